"""Worker processes. Work that nobody waits for any more is stopped by ending its process, and another is started."""

import asyncio
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Coroutine
from contextlib import suppress
from typing import Any

from offersel.service.worker import LENGTH, Reply, Task, framed

_PATIENCE_SECONDS = 0.5
"""When a task has waited this long, a further worker is started, so that long tasks do not hold up short ones."""
_GRACE_SECONDS = 0.5
"""Abandoned work may go on for this long, since a new process would cost as much."""
_RETRY_SECONDS = 2.0
_PROGRAM = "from offersel.service.worker import main; main()"


class WorkerDiedError(Exception):
    """A worker's process ended before it had answered."""


class _Worker:
    def __init__(self, process: asyncio.subprocess.Process, scratch: "tempfile.TemporaryDirectory[str]") -> None:
        self.process, self._scratch = process, scratch

    @classmethod
    async def launched(cls, operations: str) -> "_Worker":
        scratch = tempfile.TemporaryDirectory(prefix="offersel-", ignore_cleanup_errors=True)
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-c", _PROGRAM, scratch.name, operations),
            stdin=asyncio.subprocess.PIPE,
            stdout=asyncio.subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
        )
        return cls(process, scratch)

    async def receive(self) -> str | Reply:
        assert self.process.stdout is not None
        try:
            head = await self.process.stdout.readexactly(LENGTH.size)
            message: str | Reply = pickle.loads(await self.process.stdout.readexactly(*LENGTH.unpack(head)))
        except asyncio.IncompleteReadError:
            raise WorkerDiedError from None
        return message

    async def ask(self, task: Task, progress: Callable[[str], None]) -> Reply:
        assert self.process.stdin is not None
        self.process.stdin.write(framed(task))
        while not isinstance(message := await self.receive(), Reply):
            progress(message)
        return message

    async def end(self) -> None:
        """Its solvers' processes end by themselves when it has gone."""
        with suppress(ProcessLookupError):
            self.process.kill()
        await self.process.wait()
        self._scratch.cleanup()


class Workers:
    """From `least` to `most` processes, which import the module `operations`. Tasks are taken in turn."""

    def __init__(self, operations: str, least: int, most: int) -> None:
        self._operations, self._least, self.most = operations, least, most
        self._idle: asyncio.Queue[_Worker] = asyncio.Queue()
        self._all: set[_Worker] = set()
        self._places = least
        """How many processes there are, counting those that are starting or being replaced."""
        self._chores: set[asyncio.Task[None]] = set()
        self.running = self.waiting = 0

    async def start(self) -> None:
        await asyncio.gather(*(self._add() for _ in range(self._least)))

    async def close(self) -> None:
        for chore in self._chores:
            chore.cancel()
        await asyncio.gather(*self._chores, return_exceptions=True)
        await asyncio.gather(*(worker.end() for worker in self._all))

    async def run(self, task: Task, progress: Callable[[str], None] = lambda _: None) -> Reply:
        """Cancel this to withdraw the task, begun or not. `progress` is given an empty line when it begins."""
        worker = await self._take()
        self.running += 1
        progress("")
        asking = asyncio.create_task(worker.ask(task, progress))
        try:
            await asyncio.wait([asking])
            return asking.result()
        finally:
            self._do(self._recover(worker, asking))

    async def _take(self) -> _Worker:
        self.waiting += 1
        impatience = asyncio.get_running_loop().call_later(_PATIENCE_SECONDS if self._places else 0, self._grow)
        try:
            while (worker := await self._idle.get()).process.returncode is not None:
                self._do(self._replace(worker))
            return worker
        finally:
            impatience.cancel()
            self.waiting -= 1

    def _grow(self) -> None:
        if self._places < self.most:
            self._places += 1
            self._do(self._replace(None))

    async def _recover(self, worker: _Worker, asking: asyncio.Task[Reply]) -> None:
        """Put a worker back if it has answered, or does so at once. Otherwise replace it."""
        try:
            await asyncio.wait_for(asking, _GRACE_SECONDS)
        except (TimeoutError, WorkerDiedError):
            self._do(self._replace(worker))
        else:
            self._idle.put_nowait(worker)
        finally:
            self.running -= 1

    async def _replace(self, worker: _Worker | None) -> None:
        if worker is not None:
            await self._end(worker)
        while True:
            with suppress(OSError, WorkerDiedError):  # The machine may be short of memory for a while.
                return await self._add()
            await asyncio.sleep(_RETRY_SECONDS)

    async def _add(self) -> None:
        worker = await _Worker.launched(self._operations)
        self._all.add(worker)
        try:
            await worker.receive()
        except WorkerDiedError:
            await self._end(worker)
            raise
        self._idle.put_nowait(worker)

    async def _end(self, worker: _Worker) -> None:
        await worker.end()
        self._all.discard(worker)

    def _do(self, chore: Coroutine[Any, Any, None]) -> None:
        task = asyncio.create_task(chore)
        self._chores.add(task)
        task.add_done_callback(self._chores.discard)
