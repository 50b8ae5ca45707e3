"""Linear programs with lazy rows, and with costly columns held back until prices call for them."""

from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Flags, Floats, rank_in_group
from clearing.program.program import IMBALANCE, Program
from clearing.solve.adapter import solve_lp
from clearing.solve.clock import Clock
from clearing.solve.extension import with_slack, written_out
from clearing.solve.reduction import reduce

_FEW_INACTIVE_COLUMNS = 2000
"""With no more shortage and surplus columns than this, none is held back."""
_ACTIVATED_PER_PERIOD = 40
_WORTHWHILE_DOLLARS = 1e-6
"""What each MW of an inactive column must save for it to be taken in."""
_NOTHING_BORROWED_MW, _EXACTLY_MET_MW = 1e-6, 1e-7
"""The most that a master, and an optimum, may borrow and still count as meeting its rows."""


@dataclass(frozen=True, eq=False)
class Prices:
    """The duals of the coupling rows (zero on the others) and of the lazy rows known at the time."""

    rows: Floats
    lazy: Floats

    def of_lazy(self, count: int) -> Floats:
        return np.pad(self.lazy, (0, count - len(self.lazy)))

    def reduced_cost(self, program: Program) -> Floats:
        priced = np.flatnonzero(self.rows)
        cost = program.cost - program.matrix[priced].T @ self.rows[priced]
        if program.lazy is not None:
            factors = program.lazy.factors
            cost = cost - program.lazy.injection.T @ (factors.T @ self.of_lazy(factors.shape[0]))
        return np.asarray(cost)


@dataclass(frozen=True, eq=False)
class Solution:
    x: Floats
    prices: Prices
    objective: float
    borrowing: Prices
    """By row: the MW taken from outside the program at the edge of a price band, negative where they were dumped."""
    missed_rows: int = 0
    """How many lazy rows that it was not given it is known to overload."""

    @property
    def is_feasible(self) -> bool:
        """Whether it meets the coupling rows, and the lazy rows as far as is known."""
        return self.borrowed < _NOTHING_BORROWED_MW and not self.missed_rows

    @property
    def borrowed(self) -> float:
        return float(np.abs(self.borrowing.rows).sum() + np.abs(self.borrowing.lazy).sum())


def solve_once(
    program: Program, band: tuple[Floats, Floats] | None = None, seconds: float = np.inf, *, presolve: bool = True
) -> Solution | None:
    """The relaxation with the lazy rows known so far. A `band` keeps each row's price between two values.

    Its arrays cover the program's rows and then the lazy ones.
    """
    if (reduction := reduce(program)) is None:
        return None
    plain, live = written_out(reduction.program)
    own = len(plain.cost)
    if band is not None:
        rows = np.flatnonzero(plain.coupling)
        original = np.append(reduction.rows, len(program.coupling) + live)[rows]
        lowest, highest = (edge[original] for edge in band)
        plain = with_slack(with_slack(plain, rows, 1.0, highest, np.inf), rows, -1.0, -lowest, np.inf)
    answer = solve_lp(plain, seconds, presolve=presolve)
    if answer.x is None:
        return None
    duals, lazy_duals = np.zeros(len(program.coupling)), np.zeros(program.lazy_count)
    duals[reduction.rows], lazy_duals[live] = np.split(answer.duals, [len(reduction.rows)])
    objective = float(plain.cost @ answer.x + plain.offset)
    borrowing = np.zeros(len(duals) + len(lazy_duals))
    if band is not None:
        borrowing[original] = np.subtract(*np.split(answer.x[own:], 2))
    return Solution(
        x=reduction.expand(answer.x),
        prices=Prices(duals * program.coupling, lazy_duals),
        objective=objective,
        borrowing=Prices(*np.split(borrowing, [len(duals)])),
    )


def inactive_columns(program: Program) -> Flags:
    """Shortage and surplus at each bus of a large grid: nearly always zero, yet part of every dense lazy row."""
    inactive = (program.kind == IMBALANCE) & (program.lower == 0) & (program.upper > 0)
    return np.asarray(inactive & (inactive.sum() > _FEW_INACTIVE_COLUMNS))


def worth_activating(program: Program, inactive: Flags, reduced_cost: Floats) -> Flags:
    """The few inactive columns of each period that would lower the cost most."""
    wanted = np.flatnonzero(inactive & (reduced_cost < -_WORTHWHILE_DOLLARS))
    wanted = wanted[np.lexsort((reduced_cost[wanted], program.period[wanted]))]
    activated = np.zeros(len(inactive), bool)
    activated[wanted[rank_in_group(program.period[wanted]) < _ACTIVATED_PER_PERIOD]] = True
    return activated


def solve_linear(program: Program, seconds: float = np.inf, *, presolve: bool = True) -> Solution | None:
    """The optimum of the relaxation under every lazy row, or None if there is none or time runs out."""
    if (reduction := reduce(program)) is None:
        return None
    small, clock = reduction.program, Clock(seconds)
    inactive = inactive_columns(small)
    highest = 2 * np.abs(small.cost).max(initial=1.0)
    while True:
        edge = np.append(np.full(len(small.coupling), highest), 2 * small.lazy.penalty if small.lazy else [])
        band = (-edge, edge) if inactive.any() else None
        solution = solve_once(small.fixed(inactive, 0.0), band, clock.seconds_left, presolve=presolve)
        if solution is None:
            return None
        activated = (
            worth_activating(small, inactive, solution.prices.reduced_cost(small)) if inactive.any() else inactive
        )
        if activated.any() or solution.borrowed > _EXACTLY_MET_MW:
            inactive = inactive & ~activated if activated.any() else np.zeros_like(inactive)
        elif small.lazy is None or not small.lazy.add_violated(solution.x):
            duals = np.zeros(len(program.coupling))
            duals[reduction.rows] = solution.prices.rows
            return replace(solution, x=reduction.expand(solution.x), prices=Prices(duals, solution.prices.lazy))
