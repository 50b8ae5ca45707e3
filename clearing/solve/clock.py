"""The time limit, Ctrl-C, and progress reports."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

_log = logging.getLogger(__name__)

_QUIET_SECONDS = 3.0
"""The least time between two lines of progress, and before the first, so that a quick run says nothing."""
_LONGEST_SILENCE_SECONDS = 5.0

interruption: ContextVar[threading.Event | None] = ContextVar("interruption", default=None)
"""For a thread that Ctrl-C cannot reach: an event that runs out every clock that the thread starts."""


class OutOfTimeError(Exception):
    """The clock ran out during a step that has nothing to show until it is done."""


class ProgressLine(str):
    """What `progress` is given: the seconds so far, and then what the run is `doing`."""

    doing: str

    def __new__(cls, elapsed_seconds: float, doing: str) -> "ProgressLine":
        line = super().__new__(cls, f"{elapsed_seconds:6.0f} s  {doing}")
        line.doing = doing
        return line

    def __reduce__(self) -> tuple[type[str], tuple[str]]:
        """A caller may send it to another process, where it is plain text."""
        return str, (str(self),)


@dataclass
class _Shared:
    """What a clock shares with the shorter clocks that are made from it."""

    limit_seconds: float = 0.0
    stage: str = ""
    detail: str = ""
    said_at_seconds: float = 0.0
    lock: threading.Lock = field(default_factory=threading.Lock)


@dataclass
class Clock:
    limit_seconds: float = float("inf")
    progress: Callable[[str], None] | None = None
    began: float = field(default_factory=time.monotonic)
    interrupted: threading.Event = field(default_factory=lambda: interruption.get() or threading.Event())
    _shared: _Shared = field(default_factory=_Shared)

    def __post_init__(self) -> None:
        self._shared.limit_seconds = self._shared.limit_seconds or self.limit_seconds

    @property
    def whole_limit_seconds(self) -> float:
        """The limit of the clock that this one is a share of."""
        return self._shared.limit_seconds

    @property
    def elapsed_seconds(self) -> float:
        return time.monotonic() - self.began

    @property
    def seconds_left(self) -> float:
        return 0.0 if self.interrupted.is_set() else max(self.limit_seconds - self.elapsed_seconds, 0.0)

    def check(self) -> None:
        if not self.seconds_left:
            raise OutOfTimeError

    def share(self, fraction: float) -> "Clock":
        """A clock that runs out after this fraction of the time left."""
        return replace(self, limit_seconds=self.elapsed_seconds + fraction * self.seconds_left)

    def sparing(self, seconds: float) -> "Clock":
        """A clock that runs out this much sooner."""
        return replace(self, limit_seconds=self.limit_seconds - seconds)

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

    def stage(self, name: str) -> None:
        """Name the work that begins now. Every line of progress starts with it."""
        _log.info("%.2f s: %s", self.elapsed_seconds, name)
        self._shared.stage = name
        self.report("")

    def report(self, detail: str) -> None:
        """Say how the stage stands, unless a line went out a moment ago."""
        self._shared.detail = detail
        self._say_after(_QUIET_SECONDS)

    @contextmanager
    def never_silent(self) -> Iterator[None]:
        """Repeat the latest line, from another thread, whenever a long step reports nothing."""
        over = threading.Event()

        def repeat() -> None:
            while not over.wait(1.0):
                self._say_after(_LONGEST_SILENCE_SECONDS)

        if self.progress is not None:
            threading.Thread(target=repeat, daemon=True).start()
        try:
            yield
        finally:
            over.set()

    def _say_after(self, silent_seconds: float) -> None:
        shared = self._shared
        with shared.lock:
            if self.progress is None or self.elapsed_seconds < shared.said_at_seconds + silent_seconds:
                return
            shared.said_at_seconds = self.elapsed_seconds
            text = ": ".join(part for part in (shared.stage, shared.detail) if part)
            self.progress(ProgressLine(self.elapsed_seconds, text))


NO_LIMIT = Clock(interrupted=threading.Event())
