"""Work that outlasts a request. Only so many jobs may be unfinished, and only so many finished ones are kept."""

import asyncio
import json
import secrets
import shutil
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from starlette.exceptions import HTTPException

from offersel import Fault
from offersel.service.intake import WORKER_DIED
from offersel.service.worker import Reply, Task, refusal_reply
from offersel.service.workers import WorkerDiedError, Workers

MOST_RUNNING, MOST_UNFINISHED, MOST_KEPT = 2, 8, 20
_RETRY_LATER = {"Retry-After": "10"}

State = Literal["queued", "running", "done", "failed", "cancelled"]


@dataclass(eq=False)
class Job:
    id: str
    kind: str
    folder: Path
    """Its files, once it is done."""
    state: State = "queued"
    progress: str = ""
    began: float | None = None
    ended: float | None = None
    reply: dict[str, Any] | None = None
    """The result or the refusal."""

    def view(self) -> dict[str, Any]:
        seconds = 0.0 if self.began is None else (self.ended or time.monotonic()) - self.began
        return {
            "id": self.id,
            "kind": self.kind,
            "state": self.state,
            "progress": self.progress,
            "seconds": round(seconds, 1),
            "result": self.reply if self.state == "done" else None,
            "refusal": self.reply if self.state == "failed" else None,
        }


class Jobs:
    """A job has `deadline_seconds` from when a worker takes it."""

    def __init__(self, deadline_seconds: float) -> None:
        self._deadline_seconds = deadline_seconds
        self._workers = Workers("clearing.service.operations", least=0, most=MOST_RUNNING)
        self._unfinished: dict[Job, asyncio.Task[None]] = {}
        self.all: dict[str, Job] = {}
        """By id, the oldest first."""

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        with tempfile.TemporaryDirectory(prefix="clearing-jobs-", ignore_cleanup_errors=True) as folder:
            self._folder = Path(folder)
            try:
                yield
            finally:
                for job in list(self._unfinished):
                    await self.cancel(job)
                await self._workers.close()

    def refuse_if_full(self) -> None:
        if len(self._unfinished) >= MOST_UNFINISHED:
            raise HTTPException(
                429, f"{MOST_UNFINISHED} jobs are unfinished. Wait for one, or cancel it.", _RETRY_LATER
            )

    def submit(self, task: Task) -> Job:
        """The task's operation is also given `out`, the folder for its files."""
        self.refuse_if_full()
        name = secrets.token_hex(8)
        job = self.all[name] = Job(id=name, kind=task.operation.__name__, folder=self._folder / name)
        task = replace(task, options={**task.options, "out": job.folder})
        self._unfinished[job] = asyncio.create_task(self._run(job, task))
        return job

    def named(self, name: str) -> Job:
        if name not in self.all:
            raise HTTPException(404, f"There is no such job. Only the last {MOST_KEPT} finished ones are kept.")
        return self.all[name]

    async def cancel(self, job: Job) -> None:
        """Stop an unfinished job, or else forget a finished one."""
        if job not in self._unfinished:
            self._forget(job)
            return
        work = self._unfinished[job]
        work.cancel()
        self._finish(job, "cancelled")
        await asyncio.wait([work])

    async def _run(self, job: Job, task: Task) -> None:
        def note(line: str) -> None:
            if job.state == "queued":
                job.state, job.began = "running", time.monotonic()
                deadline.reschedule(asyncio.get_running_loop().time() + self._deadline_seconds)
            if job.state == "running":
                job.progress = line

        reply: Reply
        try:
            async with asyncio.timeout(None) as deadline:
                reply = await self._workers.run(task, note)
        except TimeoutError:
            cure = "Give a smaller case, or raise the server's --job-deadline."
            reply = refusal_reply(504, [Fault(f"It was not done within {self._deadline_seconds:g} s. {cure}")])
        except WorkerDiedError:
            reply = refusal_reply(503, [Fault(WORKER_DIED)])
        job.reply = json.loads(reply.content)
        self._finish(job, "done" if reply.status == 200 else "failed")

    def _finish(self, job: Job, state: State) -> None:
        job.state, job.progress, job.ended = state, "", time.monotonic()
        del self._unfinished[job]
        finished = sorted((each for each in self.all.values() if each.ended), key=lambda each: each.ended or 0.0)
        for oldest in finished[:-MOST_KEPT]:
            self._forget(oldest)

    def _forget(self, job: Job) -> None:
        del self.all[job.id]
        shutil.rmtree(job.folder, ignore_errors=True)
