"""A request's way to a worker and back: its size, its place in the queue, its deadline, and its client's patience."""

import asyncio
import os
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from typing import Any

from fastapi import Request
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect

from offersel.service.options import Limits
from offersel.service.uploads import Body
from offersel.service.worker import Operation, Reply, Task
from offersel.service.workers import WorkerDiedError, Workers

WORKERS = min(max(os.cpu_count() or 1, 2), 8)
"""One for each core, but at least two. As many again are started if requests have to wait."""
RETRY_LATER = {"Retry-After": "2"}
WORKER_DIED = "The worker died, perhaps out of memory. Send it again, or split it."
_BODIES_HELD = 16
"""All the bodies in memory together may be this many times the largest."""
_CLIENT_LEFT = 499


class Intake:
    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.workers = Workers("offersel.service.operations", least=WORKERS, most=2 * WORKERS)
        self.stopping = asyncio.Event()
        """Set when the server can wait no longer for the requests in hand."""
        self._held_bytes = self._in_hand = 0

    @property
    def is_full(self) -> bool:
        return self._in_hand >= self.workers.most + self.limits.max_queue

    async def answer(self, request: Request, operation: Operation, options: Mapping[str, Any]) -> tuple[Reply, Body]:
        """The reply, and the body that it answers. The deadline covers sending, waiting and working."""
        ends_at = asyncio.get_running_loop().time() + self.limits.deadline_seconds
        self._refuse_if_full()
        async with self._body(request) as body:
            self._refuse_if_full()
            self._in_hand += 1
            try:
                task = Task(operation=operation, body=body, options=options, limits=self.limits)
                return await self._while_wanted(request, task, ends_at), body
            finally:
                self._in_hand -= 1

    def _refuse_if_full(self) -> None:
        if self.is_full:
            raise HTTPException(503, "Too many requests are waiting. Try again in a moment.", RETRY_LATER)

    async def _while_wanted(self, request: Request, task: Task, ends_at: float) -> Reply:
        working = asyncio.create_task(self.workers.run(task))
        leaving = asyncio.ensure_future(request.receive())  # After the body, the only message is that it has gone.
        stopping = asyncio.create_task(self.stopping.wait())
        endings: list[asyncio.Future[Any]] = [working, leaving, stopping]
        try:
            seconds_left = ends_at - asyncio.get_running_loop().time()
            done, _ = await asyncio.wait(endings, timeout=seconds_left, return_when=asyncio.FIRST_COMPLETED)
        finally:
            for ending in endings:
                ending.cancel()
        if working in done:
            try:
                return working.result()
            except WorkerDiedError:
                raise HTTPException(503, WORKER_DIED, RETRY_LATER) from None
        if leaving in done:
            raise HTTPException(_CLIENT_LEFT, "The client left.")
        if stopping in done:
            raise HTTPException(503, "The server is stopping. Send it again later.", RETRY_LATER)
        raise self._too_late(504, "answered")

    def _too_late(self, status: int, done: str) -> HTTPException:
        cure = "Split it, or raise the server's --deadline."
        return HTTPException(status, f"The request was not {done} within {self.limits.deadline_seconds:g} s. {cure}")

    @asynccontextmanager
    async def _body(self, request: Request) -> AsyncIterator[Body]:
        """A declared length is judged before anything is read. A chunked body is read only as far as the limit."""
        self._check_size(int(request.headers.get("content-length", 0)))
        if request.headers.get("content-encoding", "identity") != "identity":
            raise HTTPException(415, "The body is compressed. Send it as it is.")
        chunks: list[bytes] = []
        size = 0
        try:
            try:
                async with asyncio.timeout(self.limits.deadline_seconds):
                    async for chunk in request.stream():
                        self._check_size(size + len(chunk))
                        if self._held_bytes + len(chunk) > _BODIES_HELD * self.limits.max_body_bytes:
                            raise HTTPException(503, "Too much is being sent. Try again in a moment.", RETRY_LATER)
                        chunks.append(chunk)
                        size += len(chunk)
                        self._held_bytes += len(chunk)
            except ClientDisconnect:
                raise HTTPException(400, "The body was cut short. Send it again.") from None
            except TimeoutError:
                raise self._too_late(408, "sent") from None
            content = b"".join(chunks)
            chunks.clear()
            yield Body(content=content, content_type=request.headers.get("content-type", ""))
        finally:
            self._held_bytes -= size

    def _check_size(self, size: int) -> None:
        if size > self.limits.max_body_bytes:
            cure = "Split it, or raise the server's --max-body-mb."
            raise HTTPException(413, f"The body is over the limit of {self.limits.max_body_mb:g} MiB. {cure}")


def given(request: Request, options: BaseModel) -> Mapping[str, Any]:
    """The options that have a value. The others take the library's defaults."""
    for name in request.query_params:
        if len(request.query_params.getlist(name)) > 1:
            raise RequestValidationError([{"loc": (name,), "msg": "it is given twice. Delete one"}])
    return options.model_dump(exclude_none=True)
