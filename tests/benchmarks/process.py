"""Time a whole process and read its peak memory."""

import os
import subprocess
import sys
import threading
import time
from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Timing:
    seconds: float
    peak_gb: float
    exit_status: int
    stdout: str
    cpu_seconds: float


def timed(command, kill_after_seconds=3600):
    """Run `command` alone, from start-up to exit. Its peak memory is that of its largest process.

    A child inherits its parent's peak, so a small process stands between it and this one.
    """
    words = [sys.executable, "-S", __file__, str(kill_after_seconds), *map(str, command)]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    seconds, cpu_seconds, peak_gb, exit_status = done.stderr.split()
    return Timing(float(seconds), float(peak_gb), int(exit_status), done.stdout, float(cpu_seconds))


def _measure(kill_after_seconds, *command):
    began = time.monotonic()
    process = subprocess.Popen(command, stderr=subprocess.DEVNULL)
    killer = threading.Timer(float(kill_after_seconds), process.kill)
    killer.start()
    _, status, usage = os.wait4(process.pid, 0)
    seconds, cpu_seconds = time.monotonic() - began, usage.ru_utime + usage.ru_stime
    print(seconds, cpu_seconds, usage.ru_maxrss / 2**20, os.waitstatus_to_exitcode(status), file=sys.stderr)
    killer.cancel()


def installed(program):
    """A command of the environment that the benchmark runs in."""
    return Path(sys.executable).with_name(program)


def print_row(*cells, heading=False):
    print("| " + " | ".join(map(str, cells)) + " |" + ("\n" + "|---" * len(cells) + "|") * heading, flush=True)


if __name__ == "__main__":
    _measure(*sys.argv[1:])
