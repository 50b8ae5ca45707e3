"""Workers on a Dask cluster. Its scheduler gives a dead worker's job to another."""

import logging
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from typing import Any

from clearing.solve.clock import interruption
from clearing.study.job import Job, Outcome, failure, work
from offersel import Fault, InputError, OfferselError

CONNECT_SECONDS = 15.0
MOST_SECONDS_WITHOUT_WORKERS = 300.0
_POLL_SECONDS = 0.1


class ClusterLostError(OfferselError, RuntimeError):
    """The cluster can do no more work."""


class Cluster:
    def __init__(self, address: str, progress: Callable[[str], None]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError([Fault("--scheduler needs Dask. Install it: pip install 'offersel[cluster]'")]) from None
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # It logs tracebacks when a scheduler goes.
        refusal = f'No Dask scheduler answers at "{address}". Give the address that `dask scheduler` prints.'
        if not address.strip():  # Dask would start a cluster of its own.
            raise InputError([Fault(refusal)])
        try:
            self._client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError([Fault(f"{refusal} ({error})")]) from None
        self._address, self._progress = address, progress
        self._key_of_future: dict[Any, Hashable] = {}

    def has_room(self) -> bool:
        """One job more than the cluster can run, so that a cluster that grows on demand sees some."""
        return len(self._key_of_future) <= self._threads()

    def submit(self, key: Hashable, job: Job) -> None:
        with self._scheduler_needed():
            self._key_of_future[self._client.submit(_work_while_wanted, job, pure=False)] = key

    def next_finished(self) -> tuple[Any, Outcome]:
        no_workers_since = None
        while (future := next((future for future in self._key_of_future if future.done()), None)) is None:
            if self._threads():
                no_workers_since = None
            elif no_workers_since is None:
                no_workers_since = time.monotonic()
                self._progress(f"The cluster has no workers. Waiting up to {MOST_SECONDS_WITHOUT_WORKERS:g} s for one.")
            elif time.monotonic() - no_workers_since > MOST_SECONDS_WITHOUT_WORKERS:
                raise ClusterLostError(f"No worker came. Start one: dask worker {self._address} --nthreads 1")
            time.sleep(_POLL_SECONDS)
        key = self._key_of_future.pop(future)
        try:
            return key, future.result(timeout=MOST_SECONDS_WITHOUT_WORKERS)
        except Exception as error:
            self._threads()  # If the scheduler is gone, the run is not to blame.
            return key, failure(error)

    def close(self) -> None:
        self._client.close()

    def _threads(self) -> int:
        with self._scheduler_needed():
            return sum(self._client.nthreads().values())

    @contextmanager
    def _scheduler_needed(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # Dask raises many types once its connection has closed.
            raise ClusterLostError(f"The scheduler at {self._address} is lost ({error}).") from None


def _work_while_wanted(job: Job) -> Outcome:
    """Runs on a worker. Dask cannot stop a task's thread, and only marks the task as cancelled when its client goes."""
    from distributed import get_worker

    worker = get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    stop = threading.Event()

    def watch() -> None:
        while not stop.wait(_POLL_SECONDS):
            if task.state == "cancelled":
                stop.set()

    threading.Thread(target=watch, daemon=True).start()
    before = interruption.set(stop)
    try:
        return work(job)
    finally:
        interruption.reset(before)
        stop.set()
