"""Workers on this machine. Each has a pipe of its own, so a death costs only the job in hand."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Hashable
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any

from clearing.study.job import Job, Outcome, work

_TRIES = 2
_GRACE_SECONDS = 3.0


class Processes:
    """None is started until there is a job."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._processes: dict[Any, BaseProcess] = {}
        self._busy: dict[Any, tuple[Hashable, Job, int]] = {}

    def has_room(self) -> bool:
        return len(self._busy) < self._most

    def submit(self, key: Hashable, job: Job, tries: int = _TRIES) -> None:
        while len(self._processes) < self._most:
            self._start()
        pipe = next(pipe for pipe in self._processes if pipe not in self._busy)
        self._busy[pipe] = key, job, tries
        with suppress(OSError):  # A dead worker is noticed when its answer is awaited.
            pipe.send(job)

    def next_finished(self) -> tuple[Any, Outcome]:
        while True:
            pipe: Any = wait(self._busy)[0]
            key, job, tries = self._busy.pop(pipe)
            with suppress(EOFError, OSError):
                return key, pipe.recv()
            status = self._end(pipe)
            if tries == 1:
                cure = "If memory ran out, give fewer --workers."
                return key, Outcome(error=f"Its worker died {_TRIES} times, the last with status {status}. {cure}")
            self.submit(key, job, tries - 1)

    def close(self) -> None:
        for process in self._processes.values():
            process.terminate()
        for pipe in list(self._processes):
            self._end(pipe)

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_serve, args=(theirs,))
        on_ctrl_c = signal.signal(signal.SIGINT, signal.SIG_IGN)  # Inherited: Ctrl-C is for the study alone.
        try:
            process.start()
            self._processes[ours] = process
        finally:
            signal.signal(signal.SIGINT, on_ctrl_c)
            theirs.close()

    def _end(self, pipe: Any) -> int | None:
        process = self._processes.pop(pipe)
        pipe.close()
        process.join(_GRACE_SECONDS)
        process.kill()
        process.join()
        return process.exitcode


def _serve(pipe: Connection) -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # Unwinding stops the solver and removes its files.
    threading.Thread(target=_follow_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(work(pipe.recv()))
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _follow_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    os._exit(1)
