"""The periods of a look-ahead."""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Ints
from clearing.model.periods import Periods

_MOST_RESOURCE_PERIODS = 600
"""A look-ahead has as many periods as keep resources x periods within this."""
_FEWEST_PERIODS = 4
_SHARES_OF_LONG_NOTICES = (0.5, 1.0)
"""Of the notices that end within the last period, the median and the longest get a period of their own."""


def period_offsets(intervals: int, resources: int, notices: Ints) -> Ints:
    """Where the periods of a look-ahead over so many intervals begin, counted in intervals from now.

    A small market has one for every interval. In a large one they grow in geometric steps: 0, 1, 3 and 8 of 24.
    A unit can arrive only as a period begins, so the last is split for any `notices`, in intervals, that end within it.
    """
    count = max(_MOST_RESOURCE_PERIODS // max(resources, 1), _FEWEST_PERIODS)
    if intervals <= count:
        return np.arange(intervals)
    position = np.arange(1, count)
    geometric = np.round(intervals ** ((position - 1) / (count - 1))).astype(int)
    offsets = np.append(0, np.maximum(position, geometric))
    long_notices = notices[(notices > offsets[-1]) & (notices < intervals)]
    if not len(long_notices):
        return offsets
    return np.union1d(offsets, np.quantile(long_notices, _SHARES_OF_LONG_NOTICES, method="inverted_cdf").astype(int))


@dataclass(frozen=True, eq=False)
class Horizon:
    """Each period has the load and offers of the interval with which it begins. Intervals count from 0."""

    intervals: Ints
    """By period: that interval."""
    end: int
    """The first interval beyond the look-ahead."""
    periods: Periods

    @classmethod
    def of(cls, day: Periods, now: int, offsets: Ints, length: int) -> "Horizon":
        """`length` intervals from `now`, or as many as `day` has left."""
        end = min(now + length, len(day))
        intervals = now + offsets[now + offsets < end]
        minutes = np.diff(intervals, append=end) * day.minutes[now]
        periods = Periods(minutes=minutes, day=day.day[intervals] - day.day[now])
        return cls(intervals=intervals, end=end, periods=periods)

    def split_every(self, count: int, day: Periods) -> "Horizon":
        """With a period that begins at each multiple of so many intervals too."""
        intervals = np.union1d(self.intervals, np.arange(self.now + -self.now % count, self.end, count))
        return self.of(day, self.now, intervals - self.now, self.end - self.now)

    @property
    def now(self) -> int:
        return int(self.intervals[0])
