"""Which binaries to free so that starts and stops can move, in one stretch of the horizon after another.

A dive rounds each resource for the whole horizon, and so leaves some starts too early and some units on for nothing.
Those faults lie near a start or a stop, or where the relaxation disagrees (Danna, Rothberg and Le Pape's RINS, 2005).
Such cells are few, so one small program can hold those of every resource for many periods.
"""

import numpy as np

from clearing.arrays import Flags, Floats, earlier, rank_in_group
from clearing.program.program import INTEGER, Program

_REACHES = (1, 2, 4, 8)
"""Periods on either side of such a cell that are freed with it, in one pass over the horizon after another."""
_SHORTEST_WINDOW = 6
_EDGE_SHARE = 0.15
"""So much of a window at either end is held by what lies outside it, and does not count as tried."""
_PASS_ENDS = 0.1
"""A pass ends when the periods not yet tried hold this share of the regret."""
_SMOOTHING_PERIODS = 5
_LEAST_REGRET_DOLLARS = 1e-9
_DIFFERENT = 1e-4


class Switches:
    def __init__(self, program: Program) -> None:
        self._program, self._passes = program, 0
        self._columns = np.flatnonzero((program.kind == INTEGER) & (program.period >= 0))
        self._cells = program.resource[self._columns], program.period[self._columns]
        self._shape = int(program.resource.max()) + 1, int(program.period.max()) + 1
        self._untried = np.ones(self._shape[1], bool)
        cell = np.ravel_multi_index(self._cells, self._shape)
        order = np.argsort(cell, kind="stable")
        self._mode = np.zeros(len(cell))
        """By column here: a number that tells it from its resource's others in the period."""
        self._mode[order] = 1 + rank_in_group(cell[order])

    def choose(self, x: Floats, relaxed_x: Floats, regret: Floats, binaries: float) -> tuple[Flags, int, int]:
        """About this many columns, and the first and last period of their window. It is the costliest not yet tried.

        `regret` is by period: what `x` costs beyond `relaxed_x`, at the relaxation's prices.
        """
        periods = self._shape[1]
        smoothed = np.convolve(regret, np.ones(_SMOOTHING_PERIODS))[_SMOOTHING_PERIODS // 2 :][:periods]
        regret = np.maximum(smoothed, _LEAST_REGRET_DOLLARS)
        if regret @ self._untried <= _PASS_ENDS * regret.sum():
            self._passes, self._untried = self._passes + 1, np.ones(periods, bool)
        in_doubt = self._in_doubt(x, relaxed_x, _REACHES[self._passes % len(_REACHES)])

        # These are by the period in which a window begins.
        so_far = np.append(0, np.bincount(self._program.period[in_doubt], minlength=periods).cumsum())
        begins = np.arange(periods)
        ends = np.searchsorted(so_far, so_far[:-1] + binaries, side="right") - 1
        ends = np.minimum(np.maximum(ends, begins + _SHORTEST_WINDOW), periods)
        edge = (_EDGE_SHARE * (ends - begins)).astype(int)
        inner_begins, inner_ends = begins + edge * (begins > 0), ends - edge * (ends < periods)
        regret_so_far = np.append(0, np.cumsum(regret * self._untried))
        first = int(np.argmax(regret_so_far[inner_ends] - regret_so_far[inner_begins]))

        self._untried[inner_begins[first] : inner_ends[first]] = False
        period, last = self._program.period, int(ends[first]) - 1
        return in_doubt & (period >= first) & (period <= last), first, last

    def _in_doubt(self, x: Floats, relaxed_x: Floats, reach: int) -> Flags:
        """By column."""
        running, differs = np.zeros((2, *self._shape))
        np.add.at(running, self._cells, self._mode * x[self._columns].round())
        np.add.at(differs, self._cells, np.abs(x - relaxed_x)[self._columns])
        switches = np.diff(running, axis=1, prepend=running[:, :1]) != 0  # Between this period and the one before.
        near = differs > _DIFFERENT
        for _ in range(reach):
            near = near | earlier(near, 1, False) | earlier(near, -1, False) | switches | earlier(switches, -1, False)
        in_doubt = np.zeros(len(x), bool)
        in_doubt[self._columns] = near[self._cells]
        return in_doubt
