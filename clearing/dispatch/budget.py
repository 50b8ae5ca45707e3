"""How a time limit is shared out, so that the work after the search fits inside it too.

Each step's length is foretold as a multiple of the time that the model took to build, which allows for the size of the
case and for the pace of the machine. The multiples were measured on the days of `make bench`.
"""

import math
import threading
from dataclasses import dataclass, replace

from clearing.case.case import Case
from clearing.errors import NoSolutionError
from clearing.solve.clock import Clock

# Shares of the time that is left when a step begins, in the order of the day.
BEFORE_HULL_SHARE = 0.7
"""For all that comes before convex-hull prices."""
_UNCONSTRAINED_SHARE = 0.4
"""For the search without transmission limits, out of what there is for both searches."""
STEP_SHARE = 0.6
"""Within a search: for the relaxation, and for the pockets. The rest is for finding commitments."""
_OVERTIME_SHARE = 0.8
"""Of the overtime, for the relaxation. The rest is for rounding it."""
PIVOTAL_TEST_SHARE = 0.6
LOSSES_AS_LOAD_SHARE, SECOND_SEARCH_SHARE = 0.5, 0.5
"""Within the pivotal test: for settling its losses, and for committing again on them."""
EQUAL_COMMITMENTS_SHARE = 0.1
"""Within the pivotal test, for choosing among equally cheap commitments."""
FIRST_SEARCH_SHARE, LOSS_ROUNDS_SHARE = 0.4, 0.5
"""Where losses are computed: for the search on the first guess at them, and for settling those of one commitment."""
HULL_SHARE = 0.5
"""For convex-hull prices. The rest is for their last round, and for settling."""
DAY_AHEAD_SHARE, INTERVALS_SHARE = 0.5, 0.9
"""In a simulation: for all of the above, and then for real time. The rest is for settling and verifying both."""

# Multiples of the time that the model took to build.
_FINISHING, _FINISHING_ON_A_GRID = 10.0, 40.0
"""Dispatching, pricing, settling and verifying."""
_AFTER_PRICING_SHARE = 0.5
"""Of that: for pricing with fast-start units whole, should it come to that, and for settling and verifying."""
_PIVOTAL_TEST = 10.0
_AT_BEST_SHARE = 0.7
"""Of those. They allow for a slow day, and a limit is refused only if a quicker one would pass it too."""
_SHORTEST_SEARCH = 5.0
_SLOWEST_SECONDS_PER_VARIABLE = 2.5e-6
"""A small model's time is nearly all overhead, which foretells nothing."""

_GRACE_SHARE, _GRACE_SECONDS = 0.1, 2.0
"""A limit counts as kept unless it is passed by more than both."""
_START_UP_SECONDS, _WRITING_SECONDS_PER_CELL = 1.0, 1.5e-5


@dataclass(frozen=True)
class Budget:
    """For one search. One that is not `secured` is followed by the pivotal test and by a second search."""

    build_seconds: float
    variables: int
    has_limits: bool
    secured: bool
    slowdown: float = 1.0
    """The build's seconds over its processor's seconds, where other work shares the cores."""
    least_pace: float = 0.0
    """That of an earlier model of the same day. A later one is quicker to build, and no quicker to finish."""

    def check(self, clock: Clock) -> None:
        """Refuse a limit that leaves no time for even the shortest search."""
        searches = 1 if self.secured else 2
        searching_seconds = searches * _SHORTEST_SEARCH * self.pace
        needed_seconds = clock.elapsed_seconds + searching_seconds + _AT_BEST_SHARE * self._afterwards_seconds
        if needed_seconds > _with_grace(clock.whole_limit_seconds):
            raise NoSolutionError(
                "The time limit is too short to find, price and verify any commitment of this case. "
                f"Allow at least {math.ceil(needed_seconds - clock.whole_limit_seconds)} s more."
            )

    def search_clock(self, clock: Clock) -> Clock:
        for_searching = clock.sparing(self._afterwards_seconds)
        return for_searching if self.secured else for_searching.share(_UNCONSTRAINED_SHARE)

    def overtime_seconds(self, clock: Clock) -> float:
        """What a search with nothing usable yet may take besides: the grace, and what was kept for a slow day."""
        whole_seconds = clock.whole_limit_seconds
        if math.isinf(whole_seconds):
            return 0.0
        spare_seconds = _with_grace(whole_seconds) - whole_seconds + (1 - _AT_BEST_SHARE) * self._afterwards_seconds
        return spare_seconds * (_OVERTIME_SHARE if self.secured else _UNCONSTRAINED_SHARE)

    def pricing_clock(self, clock: Clock) -> Clock:
        """When fast-start pricing must be given up. That changes prices, so it uses the grace, and ignores Ctrl-C."""
        last_seconds = _with_grace(clock.whole_limit_seconds) - _AFTER_PRICING_SHARE * self._afterwards_seconds
        return replace(clock, limit_seconds=last_seconds, interrupted=threading.Event())

    @property
    def pace(self) -> float:
        slowest_seconds = self.variables * _SLOWEST_SECONDS_PER_VARIABLE * self.slowdown
        return max(min(self.build_seconds, slowest_seconds), self.least_pace)

    @property
    def _afterwards_seconds(self) -> float:
        finishing = _FINISHING_ON_A_GRID if self.has_limits else _FINISHING
        return self.pace * (finishing + (0.0 if self.secured else _PIVOTAL_TEST))


def _with_grace(limit_seconds: float) -> float:
    return limit_seconds + max(_GRACE_SHARE * limit_seconds, _GRACE_SECONDS)


def outside_seconds(written: Case | None) -> float:
    """About how long a command takes to start, and to write the files and the report of a case."""
    if written is None:
        return _START_UP_SECONDS
    cells = written.book.periods * (written.book.resources.height + written.tables["buses"].height)
    return _START_UP_SECONDS + _WRITING_SECONDS_PER_CELL * cells
