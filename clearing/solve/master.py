"""The master LP of the Lagrangian relaxation: the best mixture of known replies, at prices within a band."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clearing.arrays import Flags, Floats, Ints, largest_by
from clearing.program.program import LazyRows, Program
from clearing.solve.aggregation import aggregate
from clearing.solve.linear import Prices, Solution, solve_once
from clearing.solve.price_band import PriceBand
from clearing.solve.reduction import SomeLazyRows

_log = logging.getLogger(__name__)

_IDLE_ROUNDS = 2
"""A lazy row that has had no price for this many masters is left out of the next, since it is dense."""
_OVERLOAD_MW = 1e-4
_MANY_COUPLING_ROWS = 500
"""With fewer, the solver's presolve takes longer than it saves."""
_NEW_ROW_RADIUS = 3.0
"""Times the usual radius."""


@dataclass(frozen=True, eq=False)
class Master:
    """What one master hands on to the next."""

    usual_radius: float
    row_band: PriceBand
    lazy_band: PriceBand
    rounds_left: Floats
    """By lazy row: for how many more masters it stays in without a price. One that had to come back stays for good."""

    @classmethod
    def around(cls, prices: Floats, radius: float) -> "Master":
        no_rows = np.zeros(0)
        return cls(radius, PriceBand.around(prices, radius), PriceBand.around(no_rows, radius), rounds_left=no_rows)

    def solved(
        self, program: Program, by_column: sparse.csc_array, solutions: Sequence[Floats], free: Flags, seconds: float
    ) -> tuple["Master", Solution] | None:
        """Solve it over what `solutions` span (see `aggregate`). None if time runs out."""
        count = program.lazy_count
        lazy_band = self.lazy_band.extended(count, _NEW_ROW_RADIUS * self.usual_radius, -1)
        rounds_left = np.append(self.rounds_left, np.full(count - len(self.rounds_left), _IDLE_ROUNDS))
        included = np.flatnonzero(rounds_left > 0)
        some = None if program.lazy is None else SomeLazyRows(program.lazy, included)
        small = aggregate(replace(program, lazy=some), by_column, solutions, free)
        edges = zip(self.row_band.edges, lazy_band.edges, strict=True)
        lowest, highest = (np.append(of_rows[small.rows], of_lazy[included]) for of_rows, of_lazy in edges)
        presolve = small.program.coupling.sum() > _MANY_COUPLING_ROWS
        if (found := solve_once(small.program, (lowest, highest), seconds, presolve=presolve)) is None:
            return None
        _log.debug(
            "solved a master of shape %s, with %d of %d lazy rows", small.program.matrix.shape, len(included), count
        )

        def in_whole(figures: Prices) -> Prices:
            of_rows, of_lazy = np.zeros(len(program.coupling)), np.zeros(count)
            of_rows[small.rows], of_lazy[included] = figures.rows, figures.lazy
            return Prices(of_rows, of_lazy)

        x, prices = small.expand(found.x), in_whole(found.prices)
        solution = replace(found, x=x, prices=prices, borrowing=in_whole(found.borrowing))
        is_priced = (prices.lazy != 0) | (lazy_band.centre != 0)
        rounds_left = np.where(is_priced, np.maximum(rounds_left, _IDLE_ROUNDS), rounds_left - 1)
        missed = np.zeros(count, bool) if program.lazy is None else _overloaded(program.lazy, x, included)
        rounds_left[missed] = np.inf
        return replace(self, lazy_band=lazy_band, rounds_left=rounds_left), replace(
            solution, missed_rows=int(missed.sum())
        )

    def moved_to(self, solution: Solution, trusted: bool) -> "Master":
        """After prices that raised the bound."""
        prices, borrowing = solution.prices, solution.borrowing
        return replace(
            self,
            row_band=self.row_band.moved_to(prices.rows, borrowing.rows, trusted),
            lazy_band=self.lazy_band.moved_to(prices.lazy, borrowing.lazy, trusted),
        )

    def drawn_in(self, solution: Solution) -> "Master":
        """After prices that did not."""
        prices, borrowing = solution.prices, solution.borrowing
        return replace(
            self,
            row_band=self.row_band.drawn_in(prices.rows, borrowing.rows, self.usual_radius),
            lazy_band=self.lazy_band.drawn_in(prices.lazy, borrowing.lazy, self.usual_radius),
        )

    def scaled(self, factor: float) -> "Master":
        return replace(self, row_band=self.row_band.scaled(factor), lazy_band=self.lazy_band.scaled(factor))

    def at_least(self, radius: float) -> "Master":
        return replace(self, row_band=self.row_band.at_least(radius), lazy_band=self.lazy_band.at_least(radius))


def _overloaded(lazy: LazyRows, x: Floats, included: Ints) -> Flags:
    """By row: `x` exceeds its limit by more than that of any included row of its group."""
    excess_mw, group = lazy.factors @ (lazy.injection @ x) - lazy.limit, lazy.group
    of_included = np.zeros(len(group))
    of_included[included] = excess_mw[included]
    return np.asarray(excess_mw > largest_by(group, of_included)[group] + _OVERLOAD_MW)
