"""The primal active-set method (Nocedal and Wright, 2006, section 16.5), in dense arrays.

Most ties are among a few variables, where setting up the interior point method takes far longer than solving.
"""

import numpy as np

from clearing.solve.convex.program import Convex, Point

MOST_VARIABLES, MOST_ROWS = 50, 100
_MOST_STEPS = 30
_NO_MOVE, _EXACT = 1e-10, 1e-8


def from_zero(program: Convex) -> Point | None:
    """The optimum of a small program in which all zeros is feasible. None if it is not reached in a few steps."""
    rows, count = program.matrix.shape
    limits = np.vstack([program.matrix.toarray(), np.eye(count)])
    lower, upper = np.append(program.row_lower, program.lower), np.append(program.row_upper, program.upper)
    is_equality = lower == upper
    side = np.zeros(len(lower))  # -1 for a limit held at its lower end, and 1 at its upper.
    x = np.zeros(count)
    for _ in range(_MOST_STEPS):
        held = np.flatnonzero(is_equality | (side != 0))
        system = np.zeros((count + len(held),) * 2)
        system[:count, :count] = np.diag(program.curvature)
        system[count:, :count], system[:count, count:] = limits[held], -limits[held].T
        target = np.append(-program.cost - program.curvature * x, np.zeros(len(held)))
        solution = np.linalg.lstsq(system, target, rcond=None)[0]
        if np.abs(system @ solution - target).max() > _EXACT:
            return None
        step, duals = solution[:count], np.zeros(len(lower))
        duals[held] = solution[count:]

        change, value = limits @ step, limits @ x
        change[held] = 0.0
        room = np.maximum(np.where(change > 0, upper - value, value - lower), 0.0)
        share = np.divide(room, np.abs(change), out=np.full(len(room), np.inf), where=np.abs(change) > _NO_MOVE)
        blocking = share.argmin()
        x = x + min(share[blocking], 1.0) * step
        if share[blocking] < 1:
            side[blocking] = np.sign(change[blocking])
        elif (pull := duals * side).max() > _EXACT:
            side[pull.argmax()] = 0.0
        else:
            return Point(x=np.clip(x, program.lower, program.upper), duals=duals[:rows])
    return None
