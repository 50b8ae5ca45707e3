"""The time limit, Ctrl-C, and progress reports."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

_QUIET_SECONDS = 3.0


@dataclass
class Clock:
    limit_seconds: float = float("inf")
    progress: Callable[[str], None] | None = None
    began: float = field(default_factory=time.monotonic)
    interrupted: threading.Event = field(default_factory=threading.Event)
    _last_report: float = 0.0

    @property
    def elapsed_seconds(self) -> float:
        return time.monotonic() - self.began

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted.is_set() else max(self.limit_seconds - self.elapsed_seconds, 0.0)

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Let a first Ctrl-C run the clock out, and a second one abort.

        A KeyboardInterrupt would not do for the first, because one raised inside OR-Tools can be swallowed there.
        """
        ours = threading.current_thread() is threading.main_thread()
        if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def run_out(*_: object) -> None:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            self.interrupted.set()

        signal.signal(signal.SIGINT, run_out)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def share(self, fraction: float) -> "Clock":
        """A clock that runs out after this fraction of the time left."""
        return replace(self, limit_seconds=self.elapsed_seconds + fraction * self.seconds_left)

    def sparing(self, seconds: float) -> "Clock":
        """A clock that runs out this much sooner, but keeps at least two thirds of the time left."""
        return replace(self, limit_seconds=self.limit_seconds - min(seconds, self.seconds_left / 3))

    def report(self, text: str) -> None:
        """Pass on progress, at most every few seconds, so that a quick solve says nothing."""
        if self.progress is not None and self.elapsed_seconds >= self._last_report + _QUIET_SECONDS:
            self._last_report = self.elapsed_seconds
            self.progress(f"{self.elapsed_seconds:6.0f} s  {text}")
