"""The time limit, and progress reports."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace

_QUIET_SECONDS, _LAST_SECONDS = 3.0, 2.0


@dataclass
class Clock:
    limit_seconds: float = float("inf")
    progress: Callable[[str], None] | None = None
    began: float = field(default_factory=time.monotonic)
    interrupted: bool = False
    _last_report: float = 0.0

    @property
    def elapsed_seconds(self) -> float:
        return time.monotonic() - self.began

    @property
    def seconds_left(self) -> float:
        return max(self.limit_seconds - self.elapsed_seconds, 0.0)

    def interrupt(self) -> None:
        """Leave only a moment for whatever must still be solved."""
        self.interrupted, self.limit_seconds = True, min(self.limit_seconds, self.elapsed_seconds + _LAST_SECONDS)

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
