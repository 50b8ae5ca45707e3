"""Choose among equally good solutions by one rule after another, where a solver would go by the order of the names."""

import logging

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from clearing.arrays import Flags, Floats, Ints
from clearing.solve.convex import active_set
from clearing.solve.convex.minimum import minimum
from clearing.solve.convex.program import (
    AT_LIMIT,
    ZERO_DUAL,
    Convex,
    Point,
    cleaned,
    largest_in_row,
    reachable_rows,
    rows_divided,
)

_log = logging.getLogger(__name__)

_ROWS_AT_ONCE = 2000
"""Of more rows than this, only those that a trial solution breaks are written down, so many at a time."""
_SINGLETON_PASSES = 3
_DENSE_SIZE = 40
_PROJECTION_DAMPING, _PROJECTIONS, _PINNED = 1e-11, 4, 1e-10


class Ties:
    """The moves that keep a solution optimal: lower <= move <= upper and row_lower <= matrix @ move <= row_upper.

    No move at all is one of them. Each rule moves `x` to what it prefers, and leaves only the moves that it cannot tell
    apart.
    """

    def __init__(
        self, x: Floats, bounds: tuple[Floats, Floats], matrix: sparse.csr_array, row_limits: tuple[Floats, Floats]
    ) -> None:
        """`bounds` limit `x` itself, and `row_limits` limit the change in each row."""
        self.x = x.copy()
        self._lower, self._upper = _around_zero(bounds[0] - x, bounds[1] - x)
        self._matrix = cleaned(matrix.copy())
        self._row_lower, self._row_upper = _around_zero(*row_limits)

    def prefer_nearest(self, target: Floats | float, weight: Floats) -> None:
        """Take the least sum of weight x (x - target)^2. That leaves one value for each variable with a weight."""
        self._prefer(cost=weight * (self.x - target), curvature=weight)
        self._lower[weight > 0] = self._upper[weight > 0] = 0.0

    def prefer_lowest(self, cost: Floats) -> None:
        """Take the least cost @ x. What has a reduced cost or a dual there must stay as it is."""
        if (solved := self._prefer(cost=cost, curvature=np.zeros(len(cost)))) is None:
            return
        columns, duals = solved
        held = columns[np.abs(cost - self._matrix.T @ duals)[columns] > ZERO_DUAL]
        self._lower[held] = self._upper[held] = 0.0
        self._row_lower[np.abs(duals) > ZERO_DUAL] = self._row_upper[np.abs(duals) > ZERO_DUAL] = 0.0

    def _prefer(self, cost: Floats, curvature: Floats) -> tuple[Ints, Floats] | None:
        """Make the best move. Returns the variables that took part and the duals of all rows, if any could move."""
        columns, rows = self._involved((cost != 0) | (curvature != 0))
        if not len(columns):
            return None
        matrix, row_lower, row_upper = self._matrix[rows][:, columns], self._row_lower[rows], self._row_upper[rows]
        written = (np.minimum(-row_lower, row_upper) == 0) | (len(rows) <= max(_ROWS_AT_ONCE, 4 * len(columns)))
        while True:
            program = Convex(
                cost=cost[columns],
                curvature=curvature[columns],
                lower=self._lower[columns],
                upper=self._upper[columns],
                matrix=matrix[written],
                row_lower=row_lower[written],
                row_upper=row_upper[written],
            )
            best = _best_move(program)
            if best is None and written.all():
                _log.warning("a tie among %d variables could not be broken by its rule", len(columns))
                return None
            if best is None:
                written[:] = True
                continue
            change = matrix @ best.x
            excess = np.where(written, 0.0, np.maximum(row_lower - change, change - row_upper))
            worst = np.argsort(-excess, kind="stable")[: min(_ROWS_AT_ONCE, np.count_nonzero(excess > AT_LIMIT / 10))]
            if not len(worst):
                break
            written[worst] = True

        move, duals = np.zeros(len(self.x)), np.zeros(len(self._row_lower))
        move[columns], duals[rows[written]] = best.x, best.duals
        change = self._matrix @ move
        self.x += move
        self._lower, self._upper = _around_zero(self._lower - move, self._upper - move)
        self._row_lower, self._row_upper = _around_zero(self._row_lower - change, self._row_upper - change)
        return columns, duals

    def _simplify(self) -> None:
        """Hold the variables that the equalities pin, and turn each row with one variable left into bounds on it."""
        columns = np.flatnonzero(self._lower < self._upper)
        pinned = columns[~can_move(self._matrix[self._row_lower == self._row_upper][:, columns])]
        self._lower[pinned] = self._upper[pinned] = 0.0
        self._matrix.data[(self._lower == self._upper)[self._matrix.indices]] = 0.0
        self._matrix.eliminate_zeros()
        single = np.flatnonzero(np.diff(self._matrix.indptr) == 1)
        entry = self._matrix.indptr[single]
        ends = np.stack([self._row_lower[single], self._row_upper[single]]) / self._matrix.data[entry]
        np.maximum.at(self._lower, self._matrix.indices[entry], ends.min(axis=0))
        np.minimum.at(self._upper, self._matrix.indices[entry], ends.max(axis=0))
        self._row_lower[single], self._row_upper[single] = -np.inf, np.inf

    def _involved(self, wanted: Flags) -> tuple[Ints, Ints]:
        """The `wanted` variables that can move, with every variable and row that is connected to them."""
        if (wanted & (self._lower < self._upper)).any():
            self._simplify()
        columns = np.flatnonzero(self._lower < self._upper)
        if not wanted[columns].any():
            return columns[:0], columns[:0]
        matrix = self._matrix[:, columns]
        lower, upper = self._lower[columns], self._upper[columns]
        rows = np.flatnonzero(reachable_rows(matrix, lower, upper, self._row_lower, self._row_upper))
        in_columns, in_rows = connected_to(wanted[columns], matrix[rows])
        return columns[in_columns], rows[in_rows]


def _best_move(program: Convex) -> Point | None:
    rows, columns = program.matrix.shape
    is_small = columns <= active_set.MOST_VARIABLES and rows <= active_set.MOST_ROWS
    best = active_set.from_zero(program) if is_small and program.curvature.any() else None
    return best or minimum(program, Point(x=np.zeros(columns), duals=np.zeros(rows)))


def _around_zero(lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """Limits on a move from a solution. One that rounding has put near zero, or beyond it, is zero."""
    return np.where(lower > -AT_LIMIT, 0.0, lower), np.where(upper < AT_LIMIT, 0.0, upper)


def connected_to(seeds: Flags, matrix: sparse.csr_array) -> tuple[Flags, Flags]:
    """The columns, and the rows, that a chain of rows joins to any of the columns `seeds`."""
    columns, size = matrix.shape[1], sum(matrix.shape)
    starts = np.append(np.zeros(columns, matrix.indptr.dtype), matrix.indptr)
    graph = sparse.csr_array((np.ones(matrix.nnz), matrix.indices, starts), shape=(size, size))
    parts, part = connected_components(graph, directed=False)
    joined = np.bincount(part[:columns][seeds], minlength=parts)[part] > 0
    return joined[:columns], joined[columns:]


def can_move(equalities: sparse.csr_array) -> Flags:
    """The variables that are not zero in every solution of equalities @ move = 0.

    A random move, projected onto those solutions, changes exactly these. Rows of one variable are settled first.
    """
    movable = np.ones(equalities.shape[1], bool)
    pattern = sparse.csr_array((np.ones(equalities.nnz), equalities.indices, equalities.indptr), equalities.shape)
    for _ in range(_SINGLETON_PASSES):
        movable &= pattern.T @ (pattern @ movable == 1) == 0
    rows = pattern @ movable > 0
    columns = np.flatnonzero(movable & (pattern.T @ rows > 0))
    if not len(columns):
        return movable
    rest = equalities[rows][:, columns]
    rest = rows_divided(rest, largest_in_row(rest))
    move = np.random.default_rng(0).uniform(1.0, 2.0, len(columns))
    movable[columns] = np.abs(_projected(move, rest)) > _PINNED
    return movable


def _projected(move: Floats, equalities: sparse.csr_array) -> Floats:
    """By damped least squares, repeated. A small matrix is quicker by its singular values, to the same effect."""
    if min(equalities.shape) <= _DENSE_SIZE and max(equalities.shape) <= _DENSE_SIZE**2:
        _, singular, directions = np.linalg.svd(equalities.toarray(), full_matrices=False)
        removed = 1 - (_PROJECTION_DAMPING / (singular**2 + _PROJECTION_DAMPING)) ** _PROJECTIONS
        return np.asarray(move - (directions @ move * removed) @ directions)
    damping = sparse.eye_array(equalities.shape[0]) * -_PROJECTION_DAMPING
    system = sparse.block_array([[sparse.eye_array(len(move)), equalities.T], [equalities, damping]], format="csc")
    factors = splu(system)
    for _ in range(_PROJECTIONS):
        move = move - factors.solve(np.append(np.zeros(len(move)), equalities @ move))[: len(move)]
    return move
