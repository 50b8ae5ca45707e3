"""What earlier intervals have bound each resource to."""

from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Flags, Floats, Ints
from clearing.case.state import OFF

RUN_TERMS = {"min_run_h": 0.0, "max_run_h": np.inf}
"""The terms that hold for a whole run from the offer on which it began, and what a blank one means."""
NOT_CALLED = -1


@dataclass(frozen=True, eq=False)
class Duties:
    """Starts and moves that are under way, and the terms on which each run began. Arrays are by resource."""

    called_mode: Ints
    """The roster's mode that it is starting or moving into, or `OFF`."""
    called: Ints
    """The interval of that call, and `due` that of its arrival."""
    due: Ints
    run_terms: dict[str, Floats]
    """By column of the offers. NaN until a run has been through an interval."""
    start_dollars: Floats
    """What the start of its run cost."""
    shared_reserve_mw: Floats
    """The reserves that it last held within its ramp. They count against its stop limit."""

    @classmethod
    def none(cls, resources: int) -> "Duties":
        return cls(
            called_mode=np.full(resources, OFF),
            called=np.full(resources, NOT_CALLED),
            due=np.full(resources, NOT_CALLED),
            run_terms={column: np.full(resources, np.nan) for column in RUN_TERMS},
            start_dollars=np.zeros(resources),
            shared_reserve_mw=np.zeros(resources),
        )

    def answered(self, mode: Ints, now: int) -> Ints:
        """The interval of the call on which it enters this mode now, or `NOT_CALLED`."""
        return np.where((self.due == now) & (mode == self.called_mode) & (mode != OFF), self.called, NOT_CALLED)

    def without_spent_calls(self, changes_mode: Flags, now: int) -> "Duties":
        """A call lapses when it is due, and when something else has started, moved or stopped the unit."""
        return replace(self, called_mode=np.where((self.due <= now) | changes_mode, OFF, self.called_mode))
