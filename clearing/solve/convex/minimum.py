"""Solve a convex program that is small enough to write down."""

import logging

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints
from clearing.program.program import CONTINUOUS, SYSTEM, Program
from clearing.solve.adapter import solve_lp
from clearing.solve.clock import NO_LIMIT, Clock
from clearing.solve.convex.interior_point import solve_quadratic
from clearing.solve.convex.program import Convex, Point

_log = logging.getLogger(__name__)

_STEPS_EACH_WAY = 4
_FIRST_STEP, _FINEST_STEP = 64.0, 1e-6
_MOST_ROUNDS = 40


def minimum(program: Convex, start: Point, clock: Clock = NO_LIMIT) -> Point | None:
    """The optimum, or None if there is none. A linear program goes to OR-Tools. May raise `OutOfTimeError`."""
    if not program.curvature.any():
        return _linear(program, clock)
    if (optimum := solve_quadratic(program, start, clock)) is not None:
        return optimum
    _log.debug("the interior point method failed on %d variables, so steps stand for the curves", len(start.x))
    return by_narrowing_steps(program, start.x, clock)


def _linear(program: Convex, clock: Clock) -> Point | None:
    rows, columns = program.matrix.shape
    linear = Program(
        cost=program.cost,
        lower=program.lower,
        upper=program.upper,
        kind=np.full(columns, CONTINUOUS),
        resource=np.full(columns, SYSTEM),
        period=np.zeros(columns, int),
        matrix=program.matrix,
        row_lower=program.row_lower,
        row_upper=program.row_upper,
        coupling=np.ones(rows, bool),
    )
    answer = solve_lp(linear, clock.seconds_left, presolve=False)  # Presolve is slow on a curve's parallel columns.
    if answer.x is None:
        clock.check()
        return None
    return Point(x=np.clip(answer.x, program.lower, program.upper), duals=answer.duals)


def by_narrowing_steps(program: Convex, x: Floats, clock: Clock = NO_LIMIT) -> Point | None:
    """The slow way, by linear programs alone. Steps stand for each curve, and narrow around the last solution."""
    curved, step, best = np.flatnonzero(program.curvature), _FIRST_STEP, None
    for _ in range(_MOST_ROUNDS):
        x = np.clip(x, program.lower, program.upper)
        stepped, stands_for = _in_steps(program, curved, x[curved], step)
        if step < _FINEST_STEP or (solved := _linear(stepped, clock)) is None:
            break
        best = Point(x=np.bincount(stands_for, solved.x).astype(float), duals=solved.duals)
        ran_out = np.abs(best.x - x)[curved].max() > (_STEPS_EACH_WAY - 1) * step
        x, step = best.x, step * 2 if ran_out else step / _STEPS_EACH_WAY
    return best


def _in_steps(program: Convex, curved: Ints, centre: Floats, step: float) -> tuple[Convex, Ints]:
    """Each curved variable is held at its centre, and gains steps up and down. The outermost run to its bounds.

    Also returns the original variable that each variable is part of.
    """
    near = step * np.arange(_STEPS_EACH_WAY)
    far = np.append(near[1:], np.inf)
    lower, upper, cost = program.lower.copy(), program.upper.copy(), [program.cost]
    lower[curved] = upper[curved] = centre
    lowers, uppers = [lower], [upper]
    stands_for: list[Ints] = [np.arange(len(lower))]
    for direction, bound in ((1.0, program.upper), (-1.0, program.lower)):
        room = np.abs(bound[curved] - centre)[:, None]
        move = direction * np.maximum(np.minimum(far, room) - near, 0.0).ravel()
        middle = centre[:, None] + direction * (near + step / 2)
        cost.append((program.cost[curved, None] + program.curvature[curved, None] * middle).ravel())
        lowers.append(np.minimum(move, 0.0))
        uppers.append(np.maximum(move, 0.0))
        stands_for.append(curved.repeat(_STEPS_EACH_WAY))
    original = np.concatenate(stands_for)
    stepped = Convex(
        cost=np.concatenate(cost),
        curvature=np.zeros(len(original)),
        lower=np.concatenate(lowers),
        upper=np.concatenate(uppers),
        matrix=sparse.csr_array(program.matrix[:, original]),
        row_lower=program.row_lower,
        row_upper=program.row_upper,
    )
    return stepped, original
