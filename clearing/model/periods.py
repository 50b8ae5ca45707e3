"""The periods of a horizon, and how many of them a time takes.

A market day's periods are equally long. Those of a real-time look-ahead may grow longer the further off they are.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.arrays import Floats, Ints, earlier
from offersel import Settings

INSTANT = 1e-9
"""Times closer than this are equal, whether in periods, hours or minutes."""
_BEYOND_HORIZON = 8
"""A time that outlasts the horizon is cut to this many periods more than it, so that "for ever" is a whole number."""


@dataclass(frozen=True, eq=False)
class Periods:
    """Arrays are (period,)."""

    minutes: Ints
    day: Ints
    """Its operating day, from 0."""

    @classmethod
    def of(cls, settings: Settings) -> "Periods":
        day = np.array(settings.operating_days())
        return cls(minutes=np.full(len(day), settings.period_minutes), day=day)

    def __len__(self) -> int:
        return len(self.minutes)

    @cached_property
    def hours(self) -> Floats:
        return self.minutes / 60

    @cached_property
    def begins_h(self) -> Floats:
        """Counted from the beginning of the first."""
        return (np.cumsum(self.minutes) - self.minutes) / 60

    @cached_property
    def ramp_minutes(self) -> Ints:
        """The time in which output can change into each period: the length of the one before."""
        return earlier(self.minutes, 1, self.minutes[0])

    @cached_property
    def _are_equal(self) -> bool:
        return bool((self.minutes == self.minutes[0]).all())

    def of_longest(self, hours: Floats) -> Ints:
        """How many of the longest periods it takes to cover each time."""
        in_periods = np.clip(hours / self.hours.max() - INSTANT, 0, len(self) + _BEYOND_HORIZON)
        return np.asarray(np.ceil(in_periods).astype(int))

    def forward(self, hours: Floats) -> Ints:
        """How many periods cover each time, from its own period on. `hours` is (anything, period) or (anything, 1)."""
        if self._are_equal:
            return self.of_longest(hours)
        own = np.arange(hours.shape[-1])
        edges_h = np.append(self.begins_h, self.hours.sum())
        end = np.searchsorted(edges_h, self.begins_h[own] + hours - INSTANT)
        return np.where(end > len(self), len(self) + _BEYOND_HORIZON, np.maximum(end - own, 0))

    def backward(self, hours: Floats) -> Ints:
        """How many of the periods before its own cover each time. `hours` is (anything, period)."""
        if self._are_equal:
            return self.of_longest(hours)
        first = np.searchsorted(self.begins_h, self.begins_h - hours + INSTANT, side="right") - 1
        return np.where(first < 0, len(self) + _BEYOND_HORIZON, np.arange(len(self)) - first)

    def hours_since(self, lag: int) -> Floats:
        """From the beginning of the period `lag` before each. Infinite where there is none."""
        return np.asarray(self.begins_h - earlier(self.begins_h, lag, -np.inf))

    def sustained_mw(self, mwh: Floats, retained: Floats | float = 1.0) -> Floats:
        """The steady rate through each hour of the horizon that has used no more than `mwh` by the end of any period.

        Judged period by period, a resource would seem to have more MW the shorter the periods were. `mwh` is (resource,
        period). `retained` is the share of a difference in stored energy that is left after each period.
        """
        hour = (self.begins_h + INSTANT).astype(int)
        _, first_period, which_hour = np.unique(hour, return_index=True, return_inverse=True)
        retained = np.broadcast_to(retained, mwh.shape)
        mwh_per_mw = np.tile(self.hours, (len(mwh), 1))
        for period in np.flatnonzero(np.diff(hour) == 0) + 1:
            mwh_per_mw[:, period] += retained[:, period] * mwh_per_mw[:, period - 1]
        return np.minimum.reduceat(np.maximum(mwh, 0.0) / mwh_per_mw, first_period, axis=1)[:, which_hour]
