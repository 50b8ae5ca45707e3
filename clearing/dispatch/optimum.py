"""The optimum of a run, from a solution that is near it.

Most variables are far from the margin, and most flow limits far from binding. Each round solves for the rest, and takes
in whatever that solution shows to matter. The last round shows nothing, which proves it optimal for the whole program.
"""

import logging
from collections.abc import Callable

import numpy as np

from clearing.arrays import Flags, Floats, rank_in_group
from clearing.dispatch.draft import RunProgram
from clearing.dispatch.fixed_commitment import CANNOT_DISPATCH
from clearing.dispatch.tableau import RunPoint, Tableau
from clearing.errors import NoSolutionError
from clearing.solve.clock import NO_LIMIT, Clock
from clearing.solve.convex.minimum import minimum
from clearing.solve.convex.program import AT_LIMIT, NEGLIGIBLE, Convex, Point, could_gain, reachable_rows
from clearing.solve.convex.ties import connected_to

_log = logging.getLogger(__name__)

_FEW_VARIABLES = 3000
"""A program with no more is solved whole."""
_MUCH_SHARE = 0.2
"""So is a linear one with no flow limits, once this share of it is at the margin: one solve is quicker than several."""
_NEAR_PRICE = 2.0
"""$/MWh. A variable whose reduced cost is smaller is at the margin."""
_NEAR_MW = 1.0
"""A flow that is nearer to its limit is written down."""
_TAKEN_PER_PERIOD = 150
"""A round takes in up to so many variables of a period, or half as many as are in between their bounds.

Poor prices would otherwise call for all of them.
"""
_TIED_PER_GAIN = 3
"""Prices move less when few variables would gain, so fewer of those at the margin are taken in with them."""


def secure_optimum(
    program: RunProgram,
    start: RunPoint,
    choose: Callable[[Tableau, Point], Point] | None = None,
    clock: Clock = NO_LIMIT,
) -> RunPoint:
    """The optimum under every flow limit, watched or not. All that bind at it are then watched.

    `choose` picks one of the optima under the limits that are watched so far. May raise `OutOfTimeError`.
    """
    watchlist = None if program.flows is None else program.flows.watchlist
    tableau = Tableau(program)
    point = optimum(tableau, tableau.point(start), clock)
    while True:
        run = tableau.run_point(point)
        if watchlist is None or not watchlist.add_violated(program.injection_mw(run.x), thorough=False):
            run = tableau.run_point(point if choose is None else choose(tableau, point))
            if watchlist is None or not watchlist.add_binding(program.injection_mw(run.x)):
                return run
        tableau = Tableau(program)
        point = optimum(tableau, tableau.point(run), clock)


def optimum(tableau: Tableau, point: Point, clock: Clock = NO_LIMIT) -> Point:
    """The optimum under the limits that are watched. It is `point` itself if that is one."""
    movable = tableau.lower < tableau.upper
    is_own_row = np.arange(len(tableau.row_upper)) < tableau.first_flow_row
    is_small = np.count_nonzero(movable) <= _FEW_VARIABLES
    is_sparse_lp = is_own_row.all() and not tableau.curvature.any()
    columns, rows, is_solved = movable & is_small, is_own_row | is_small, False
    while True:
        activity, reduced_cost = tableau.activity(point.x), tableau.reduced_cost(point)
        gains = could_gain(point.x, tableau.lower, tableau.upper, reduced_cost)
        mispriced = could_gain(activity, tableau.row_lower, tableau.row_upper, point.duals)
        broken = (activity < tableau.row_lower - AT_LIMIT) | (activity > tableau.row_upper + AT_LIMIT)
        near_rows = activity > tableau.row_upper - _NEAR_MW
        if is_solved:  # What was solved for is right to the solver's tolerance, whatever rounding makes of it here.
            at_limit = activity > tableau.row_upper - AT_LIMIT
            gains[tableau.first_violation :] = False
            gains, mispriced, broken = gains & ~columns, mispriced & False, at_limit & ~rows
        if not (gains.any() or mispriced.any() or broken.any()):
            return point
        clock.check()
        rows = rows | near_rows | (point.duals != 0)
        columns = columns | _at_the_margin(tableau, point, activity, reduced_cost, gains)
        if is_sparse_lp and columns.sum() > _MUCH_SHARE * movable.sum():
            columns = movable.copy()
        columns[tableau.violations_of(rows)] = True
        solved = _solved(tableau, point, rows, columns, clock)
        if solved is None and (columns | ~movable).all():
            raise NoSolutionError(CANNOT_DISPATCH)
        point, columns, is_solved = (point, movable.copy(), False) if solved is None else (solved, columns, True)


def _at_the_margin(tableau: Tableau, point: Point, activity: Floats, reduced_cost: Floats, gains: Flags) -> Flags:
    """The variables that are between their bounds, nearly tied or worth moving, and those held to them by a row."""
    program, own = tableau.program, slice(tableau.first_violation)
    x, lower, upper, reduced_cost = point.x[own], tableau.lower[own], tableau.upper[own], reduced_cost[own]
    chosen = (x > lower + AT_LIMIT) & (x < upper - AT_LIMIT)
    if point.duals.any():
        nearly_tied = np.abs(reduced_cost) < _NEAR_PRICE * program.fixed.model.fleet.period_h
        periods = program.fixed.model.fleet.shape[1]
        most_gaining = max(_TAKEN_PER_PERIOD, chosen.sum() / (2 * periods))
        most_tied = min(most_gaining, _TIED_PER_GAIN * (1 + gains.sum() / periods))
        for wanted, urgency, most in (
            (gains[own], np.abs(reduced_cost), most_gaining),
            (nearly_tied, -np.abs(reduced_cost), most_tied),
        ):
            candidates = np.flatnonzero(wanted & ~chosen & (lower < upper))
            candidates = candidates[np.lexsort((-urgency[candidates], program.period[candidates]))]
            chosen[candidates[rank_in_group(program.period[candidates]) < most]] = True
    elif not chosen.any() or not gains[own][chosen].any():
        chosen |= gains[own]
    broken = (activity < tableau.row_lower - AT_LIMIT) | (activity > tableau.row_upper + AT_LIMIT)
    chosen[program.convex.matrix[broken[: tableau.first_flow_row] & ~program.coupling].indices] = True
    binds = (activity < tableau.row_lower + AT_LIMIT) | (activity > tableau.row_upper - AT_LIMIT)
    chosen = connected_to(chosen, program.convex.matrix[binds[: tableau.first_flow_row] & ~program.coupling])[0]
    return np.pad(chosen & (lower < upper), (0, len(point.x) - len(x)))


def _solved(tableau: Tableau, point: Point, rows: Flags, columns: Flags, clock: Clock) -> Point | None:
    """The optimum with only these rows, and with every other variable where it is."""
    matrix, lower, upper = tableau.block(rows, columns), tableau.lower[columns], tableau.upper[columns]
    held = tableau.activity(np.where(columns, 0.0, point.x))[rows]
    row_lower, row_upper = tableau.row_lower[rows] - held, tableau.row_upper[rows] - held
    is_empty = np.diff(matrix.indptr) == 0
    if (is_empty & ((row_lower > AT_LIMIT) | (row_upper < -AT_LIMIT))).any():
        return None
    written = reachable_rows(matrix, lower, upper, row_lower + 2 * NEGLIGIBLE, row_upper - 2 * NEGLIGIBLE)
    program = Convex(
        cost=tableau.cost[columns],
        curvature=tableau.curvature[columns],
        lower=lower,
        upper=upper,
        matrix=matrix[written],
        row_lower=row_lower[written],
        row_upper=row_upper[written],
    )
    _log.debug("solving for %d of %d variables in %d rows", len(lower), len(columns), np.count_nonzero(written))
    written_rows, empty_rows = np.flatnonzero(rows)[written], np.flatnonzero(rows)[is_empty]
    if (best := minimum(program, Point(x=point.x[columns], duals=point.duals[written_rows]), clock)) is None:
        return None
    x, duals = point.x.copy(), np.zeros(len(rows))
    x[columns], duals[written_rows] = best.x, best.duals
    still_due = ~could_gain(
        np.zeros(len(empty_rows)), row_lower[is_empty], row_upper[is_empty], point.duals[empty_rows]
    )
    duals[empty_rows] = point.duals[empty_rows] * still_due
    return Point(x=tableau.with_violations(x), duals=duals)
