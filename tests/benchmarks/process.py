"""Time a whole process and read its peak memory."""

import os
import subprocess
import sys
import tempfile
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


def timed(command, kill_after_seconds=3600):
    """Run `command` alone, from start-up to exit."""
    with tempfile.TemporaryFile("w+") as stdout:
        began = time.monotonic()
        process = subprocess.Popen([str(word) for word in command], stdout=stdout, stderr=subprocess.DEVNULL)
        killer = threading.Timer(kill_after_seconds, process.kill)
        killer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - began
        killer.cancel()
        stdout.seek(0)
        return Timing(seconds, usage.ru_maxrss / 2**20, os.waitstatus_to_exitcode(status), stdout.read())


def installed(program):
    """A command of the environment that the benchmark runs in."""
    return Path(sys.executable).with_name(program)


def print_row(*cells, heading=False):
    print("| " + " | ".join(map(str, cells)) + " |" + ("\n" + "|---" * len(cells) + "|") * heading, flush=True)
