"""Minimum run and down times, in periods."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.arrays import Flags, Floats, Ints, streak
from clearing.model.periods import INSTANT, Periods


@dataclass(frozen=True, eq=False)
class Times:
    """Of things that are on or off: modes, or a plant's components. Arrays are (thing, period) unless they say not."""

    offered: Flags
    min_run_h: Floats
    min_down_h: Floats
    was_on: Flags
    """(thing, 1): before period 1."""
    history_h: Floats
    """(thing, 1): how long it had been as it was before period 1."""
    initial_min_run_h: Floats
    """(thing, 1): the minimum of the run that was under way then."""
    periods: Periods

    @cached_property
    def hold(self) -> Ints:
        """How many periods a run that begins in each period must last. A missing offer ends the duty."""
        return np.maximum(np.minimum(self.periods.forward(self.min_run_h), streak(self.offered)), 1)

    @cached_property
    def initial_hold(self) -> Ints:
        """(thing, 1): the periods that are left of the minimum run that was under way before period 1."""
        unserved = self.periods.forward(self.initial_min_run_h - self.history_h)
        offered_from_the_first = streak(self.offered)[:, :1]
        return np.where(self.was_on, np.minimum(unserved, offered_from_the_first), 0)

    @cached_property
    def rest(self) -> Ints:
        """How many periods it must have been off to begin a run in each period."""
        return np.maximum(self.periods.backward(self.min_down_h), 1)

    @cached_property
    def rested(self) -> Flags:
        """Where a run could begin at all, given the state before period 1."""
        elapsed_h = self.periods.begins_h
        longest_off_h = elapsed_h + np.where(self.was_on, 0.0, self.history_h)
        still_running = self.was_on & (elapsed_h == 0)
        return np.asarray(self.offered & (longest_off_h >= self.min_down_h - INSTANT) & ~still_running)
