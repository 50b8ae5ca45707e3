"""Branch and bound on counts: of like units that run in a period, of their starts or stops in a day, or of one unit.

Where a few large units are fractional, forcing one of them on or off may prove little, since its twin takes its place.
Forcing the *number* of such units up or down then proves much. Which count proves most is learnt as the tree grows.
Each part is bounded by its own Lagrangian relaxation.
"""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from clearing.arrays import Flags, Floats, Ints
from clearing.program.program import values
from clearing.solve.dive import dive
from clearing.solve.guidance import Substitutes
from clearing.solve.relaxation import Relaxation

_log = logging.getLogger(__name__)

_LIKE_SIZE, _LIKE_PRICE = 1.6, 0.3
"""Units are of one kind if their sizes are within this factor, and their full-load prices within this share."""
_UNITS_TRIED = 8
_WHOLE_COUNT = 0.02
"""A count this near to a whole number is not worth branching on."""
_NEARBY_PERIODS, _NEARBY_WEIGHT = 2, 0.3
"""A period is preferred if the count is fractional on either side of it too."""
_ROUNDS_PER_NODE = 12
_USUAL_RISE_SHARE, _GREATER_RISE_WEIGHT, _MOST_MERIT = 0.05, 0.1, 30.0
"""A branching is judged by its lesser rise and a little of its greater, as a share of what its part had to prove."""
_FIRST_MERITS = {"running": 1.0, "starts": 1.5, "stops": 1.2, "one unit": 1.3}
"""Of each thing that may be counted, until it has been tried."""
_LEAST_RISE_SHARE = 0.04
"""One that is judged at less is undone, since it would only double the work."""
_TINY_DOLLARS = 1e-9
_FAR_BEHIND = 0.5
"""Of the gap. A tree whose bound is further than this under one proved in another way is unlikely to catch up."""


@dataclass(frozen=True, eq=False)
class _Count:
    what: str
    columns: Ints
    """The variables that are counted."""
    alike: Flags
    """By unit."""
    value: float
    dollars: float
    """A rough cost of making it whole."""
    score: float


class Tree:
    """The parts of the problem that may still hold a cheaper commitment. The lowest of their bounds holds for all.

    Work goes on in two lanes, each with replies of its own, however many threads there are. So results repeat.
    """

    def __init__(self, root: Relaxation, substitutes: Substitutes, tolerance: float, threads: int) -> None:
        self._best, self._substitutes, self._tolerance = root.best, substitutes, tolerance
        self._lanes = root.replies, root.replies.twin()
        self._threads = min(threads, len(self._lanes))
        self._leaves, self._not_dived = [root], list[Relaxation]()
        self._merit = {what: np.full(len(substitutes.size_mw), merit) for what, merit in _FIRST_MERITS.items()}
        """By count and unit: how well it last raised the bound for that kind, against what is usual (a pseudo-cost)."""

    @property
    def lowest(self) -> Relaxation:
        return min(self._leaves, key=lambda leaf: leaf.bound)

    def branch(self) -> float:
        """Split the part with the lowest bound in two, if it has a fractional count. Returns its worth in dollars."""
        parent, best = self.lowest, self._best
        if parent.bound < best.bound - _FAR_BEHIND * best.allowance or (count := self._choose(parent)) is None:
            return 0.0
        ones = np.ones(len(count.columns))
        row = sparse.csr_array((ones, count.columns, [0, len(ones)]), shape=(1, len(parent.program.cost)))
        fewer, more = (parent.fork(replies) for replies in self._lanes)
        fewer.add_row(row, -np.inf, np.floor(count.value), count.dollars)
        more.add_row(row, np.ceil(count.value), np.inf, count.dollars)

        def bound(child: Relaxation) -> None:
            child.adds_lazy_rows = False
            child.converge(self._tolerance, _ROUNDS_PER_NODE, enough=best.cutoff)

        with ThreadPoolExecutor(self._threads) as pool:
            list(pool.map(bound, (fewer, more)))
        rises = [min(child.bound, best.cutoff) - parent.bound for child in (fewer, more)]
        worth = min(rises) + _GREATER_RISE_WEIGHT * max(rises)
        rise_share = worth / max(best.cutoff - parent.bound, _TINY_DOLLARS)
        self._merit[count.what][count.alike] = np.clip(rise_share / _USUAL_RISE_SHARE, 1 / _MOST_MERIT, _MOST_MERIT)
        if rise_share > _LEAST_RISE_SHARE:
            self._leaves = [leaf for leaf in self._leaves if leaf is not parent] + [fewer, more]
            self._not_dived = [leaf for leaf in self._not_dived if leaf is not parent] + [fewer, more]
            best.raise_bound(self.lowest.bound)
        _log.info(
            "%s of %.2f splits %.2f into %.2f and %.2f", count.what, count.value, parent.bound, fewer.bound, more.bound
        )
        return worth

    def dive(self) -> None:
        """Look for a commitment in the lowest parts that have not been tried."""
        self._not_dived.sort(key=lambda leaf: leaf.bound)
        starts = [leaf.fork(replies) for leaf, replies in zip(self._not_dived, self._lanes, strict=False)]
        del self._not_dived[: len(starts)]
        with ThreadPoolExecutor(self._threads) as pool:
            found = list(pool.map(lambda start: next(dive(start, self._tolerance), None), starts))
        for x in found:
            if x is not None:
                self._best.offer(x)

    def _choose(self, leaf: Relaxation) -> _Count | None:
        """Among the kinds of the largest fractional units, the count that is furthest from whole, in MW."""
        assert leaf.master is not None
        units, x = self._substitutes, leaf.master.x
        on = values(x, units.on)
        fraction = np.abs(on - on.round())
        counts, weight = [], units.size_mw * np.max(list(self._merit.values()), axis=0)
        for unit in np.argsort(-fraction.max(axis=1, initial=0) * weight, kind="stable")[:_UNITS_TRIED]:
            alike, is_fractional = _alike(units, unit), fraction[unit] > _WHOLE_COUNT
            period = _most_fractional_period(on[alike].sum(axis=0), is_fractional)
            same_day = units.day == units.day[period]
            own = (units.enter[unit, same_day], units.leave[unit, same_day], units.on[unit, [fraction[unit].argmax()]])
            candidates = {
                "running": units.on[alike, period],
                "starts": units.enter[alike][:, same_day],
                "stops": units.leave[alike][:, same_day],
                "one unit": max(own, key=lambda columns: float(_from_whole(values(x, columns).sum()).round(2))),
            }
            for what, columns in candidates.items():
                value = float(values(x, columns).sum())
                if (distance := float(_from_whole(value))) > _WHOLE_COUNT:
                    count = _Count(
                        what=what,
                        columns=np.sort(columns[columns >= 0]),
                        alike=alike,
                        value=value,
                        dollars=abs(leaf.program.cost[units.on[unit, period]]),
                        score=distance * units.size_mw[unit] * np.sqrt(is_fractional.sum()) * self._merit[what][unit],
                    )
                    counts.append(count)
        return max(counts, key=lambda count: count.score, default=None)


def _most_fractional_period(running: Floats, among: Flags) -> int:
    distance, width = _from_whole(running) * among, 2 * _NEARBY_PERIODS + 1
    nearby = np.convolve(distance, np.ones(width) / width)[_NEARBY_PERIODS:-_NEARBY_PERIODS]
    return int(np.argmax(distance * (1 + _NEARBY_WEIGHT * nearby) + _WHOLE_COUNT * among))


def _from_whole(count: Floats | float) -> Floats:
    return np.asarray(np.abs(count - np.round(count)))


def _alike(units: Substitutes, unit: int) -> Flags:
    ratio, price = units.size_mw / units.size_mw[unit], units.full_load_price
    like_price = np.abs(price - price[unit]) <= _LIKE_PRICE * abs(price[unit])
    return np.asarray((ratio < _LIKE_SIZE) & (ratio > 1 / _LIKE_SIZE) & like_price)
