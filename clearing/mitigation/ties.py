"""The optima of a linear program, and the most even of them."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clearing.arrays import Floats
from clearing.program.program import Program
from clearing.solve.adapter import solve_lp
from clearing.solve.convex.program import ZERO_DUAL
from clearing.solve.convex.ties import Ties
from clearing.solve.reduction import Reduction, activity_range, reduce

NOMINAL_SIZE_MW = 100.0
"""The size, for even loading, of what has no range of its own. Weights are relative to it, which keeps them near 1."""


@dataclass(frozen=True, eq=False)
class Optima:
    """Every optimal solution of a linear program."""

    program: Program
    """The same program, with the bounds that all optima meet made equalities."""
    duals: Floats
    """By row, for the coupling rows."""


def optima_of(program: Program) -> Optima | None:
    """None if there is no solution.

    By complementary slackness, a solution is optimal exactly when each variable with a reduced cost and each row with a
    dual is at its bound. Any one optimal dual solution shows this.
    """
    if (reduction := reduce(program)) is None:
        return None
    small = reduction.program
    if (answer := solve_lp(small)).x is None:
        return None
    reduced_cost = small.cost - small.matrix.T @ answer.duals
    lower, upper = reduction.base.copy(), reduction.base.copy()
    lower[reduction.columns], upper[reduction.columns] = _held(small.lower, small.upper, reduced_cost)
    duals = np.zeros(len(program.coupling))
    duals[reduction.rows] = answer.duals
    row_lower, row_upper = _held(program.row_lower, program.row_upper, duals)
    return Optima(replace(program, lower=lower, upper=upper, row_lower=row_lower, row_upper=row_upper), duals)


def _held(lower: Floats, upper: Floats, duals: Floats) -> tuple[Floats, Floats]:
    """The bounds, closed onto the lower one where the dual is positive and the upper one where it is negative."""
    at_lower = (duals > ZERO_DUAL) & np.isfinite(lower)
    at_upper = (duals < -ZERO_DUAL) & np.isfinite(upper)
    return np.where(at_upper, upper, lower), np.where(at_lower, lower, upper)


def undecided(program: Program) -> Reduction | None:
    """What is left to choose, with no costs. No duals are wanted, so coupling rows may be dropped too."""
    return reduce(replace(program, cost=np.zeros_like(program.cost), coupling=np.zeros_like(program.coupling)))


def most_even(program: Program, quantities: sparse.csr_array, target_mw: Floats, size_mw: Floats) -> Floats | None:
    """The solution with the least sum of (quantities @ x - target)^2 / size, or None if there is no solution.

    That sum is strictly convex, so only one set of quantities attains it, and quantities that trade MW for MW end at
    the same share of their sizes.
    """
    if (reduction := undecided(program)) is None:
        return None
    small = reduction.program
    if (x := solve_lp(small).x) is None:
        return None
    target_mw = target_mw - quantities @ reduction.base
    quantities = quantities[:, reduction.columns]
    free = np.diff(quantities.indptr) > 0
    quantities, target_mw, size_mw = quantities[free], target_mw[free], size_mw[free]
    if not free.any():
        return reduction.expand(x)

    # Each quantity becomes a variable after the program's, and a row holds it to its sum.
    activity, no_change = small.matrix @ x, np.zeros(len(size_mw))
    least_mw, most_mw = activity_range(quantities, small.lower, small.upper)
    ties = Ties(
        np.append(x, quantities @ x),
        bounds=(np.append(small.lower, least_mw), np.append(small.upper, most_mw)),
        matrix=sparse.block_array([[small.matrix, None], [quantities, -sparse.eye_array(len(size_mw))]], format="csr"),
        row_limits=(np.append(small.row_lower - activity, no_change), np.append(small.row_upper - activity, no_change)),
    )
    unweighted = np.zeros(len(x))
    ties.prefer_nearest(np.append(unweighted, target_mw), np.append(unweighted, NOMINAL_SIZE_MW / size_mw))
    return reduction.expand(ties.x[: len(x)])
