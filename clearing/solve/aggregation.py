"""The part of a program that a few known solutions span, as a program of far fewer variables.

Each variable is held to the range that it has in those solutions. A resource's variables that move in step through
all of them become one, as in Bienstock and Zuckerberg's decomposition (2010): a unit that is either off or on all day
is a single variable. Every mixture of the known solutions remains possible.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from clearing.arrays import Flags, Floats, Ints
from clearing.program.program import Program
from clearing.solve.reduction import LazyView, activity_range

_SAME_VALUE = 1e-7
_SHARE_STEPS = 1e9
"""Shares of a range that agree to one part in this many are the same."""
_ROW_STEPS = 1e9
_NO_RANGE = 1e-5
"""A local row that can move by less than this holds only rounding errors."""


@dataclass(frozen=True, eq=False)
class Aggregation:
    """The original's variables are base + spread @ z, for the variables z of `program`, which has only some `rows`."""

    program: Program
    rows: Ints
    base: Floats
    spread: sparse.csc_array

    def expand(self, z: Floats) -> Floats:
        return np.asarray(self.base + self.spread @ z[: self.spread.shape[1]])


def range_of(solutions: Sequence[Floats]) -> tuple[Floats, Floats]:
    """By column: its least and its greatest value."""
    least, most = solutions[0].copy(), solutions[0].copy()
    for x in solutions[1:]:
        np.minimum(least, x, out=least)
        np.maximum(most, x, out=most)
    return least, most


def aggregate(program: Program, by_column: sparse.csc_array, solutions: Sequence[Floats], free: Flags) -> Aggregation:
    """`by_column` is the program's matrix. A `free` variable keeps its own bounds, and stays on its own.

    The solutions must meet the local rows of every resource that is not free.
    """
    free = free | (program.lower == program.upper)
    least, most = range_of(solutions)
    lower = np.where(free, program.lower, least)
    width = np.where(free, program.upper, most) - lower
    moving = np.flatnonzero(width > _SAME_VALUE)
    shares = (np.stack([x[moving] for x in solutions]) - lower[moving]) / width[moving]
    first, group = _groups(program, moving, shares, free[moving])

    upper = np.zeros(len(first))
    np.maximum.at(upper, group, width[moving])
    spread = sparse.csc_array((width[moving] / upper[group], (moving, group)), shape=(len(lower), len(first)))
    matrix = (by_column @ spread).tocsr()
    matrix.data[np.abs(matrix.data) * upper[matrix.indices] < _SAME_VALUE] = 0.0
    matrix.eliminate_zeros()
    at_lower = program.matrix @ lower
    row_lower, row_upper = program.row_lower - at_lower, program.row_upper - at_lower
    # Rounding errors must not leave the local rows with no solution, so they give way to the first one.
    activity = matrix @ (shares[0, first] * upper)
    nearest = np.clip(activity, row_lower, row_upper)
    error = np.where(~program.coupling & (np.abs(activity - nearest) < _NO_RANGE), activity - nearest, 0.0)
    row_lower, row_upper = row_lower + error, row_upper + error
    rows = _needed_rows(matrix, upper, row_lower, row_upper, program.coupling)

    typical = moving[first]
    small = Program(
        cost=spread.T @ program.cost,
        lower=np.zeros(len(upper)),
        upper=upper,
        kind=program.kind[typical],
        resource=program.resource[typical],
        period=program.period[typical],
        matrix=matrix[rows],
        row_lower=row_lower[rows],
        row_upper=row_upper[rows],
        coupling=program.coupling[rows],
        offset=program.offset + float(program.cost @ lower),
    )
    aggregation = Aggregation(program=small, rows=rows, base=lower, spread=spread)
    if (lazy := program.lazy) is None:
        return aggregation
    seen = LazyView(lazy, (lazy.injection @ spread).tocsr(), lazy.injection @ lower, aggregation.expand)
    return replace(aggregation, program=replace(small, lazy=seen))


def _hashed(*figures: Floats | Ints) -> Ints:
    """By position: a number that is the same where all these whole figures are, and almost surely differs elsewhere."""
    salts = np.random.default_rng(len(figures)).integers(1, 2**62, len(figures))
    return np.asarray(salts @ np.stack(figures).astype(np.int64))


def _groups(program: Program, columns: Ints, shares: Floats, alone: Flags) -> tuple[Ints, Ints]:
    """The first member of each group, and each column's group. `shares` is by solution and column.

    Output that merely follows the commitment joins its group. Other output is kept apart by period, so that the
    master can price each period.
    """
    pattern = _hashed(program.resource[columns], *np.rint(shares * _SHARE_STEPS))
    follows_commitment = np.isin(pattern, pattern[program.whole[columns]])
    period = np.where(follows_commitment, -1, program.period[columns])
    key = _hashed(pattern, period, np.where(alone, columns, -1))
    _, first, group = np.unique(key, return_index=True, return_inverse=True)
    return first, group


def _needed_rows(
    matrix: sparse.csr_array, upper: Floats, row_lower: Floats, row_upper: Floats, coupling: Flags
) -> Ints:
    """The coupling rows, and one of each set of equal local rows that can bind."""
    least, most = activity_range(matrix, np.zeros(len(upper)), upper)
    can_bind = (least < row_lower - _SAME_VALUE) | (most > row_upper + _SAME_VALUE)
    local = np.flatnonzero(~coupling & can_bind & (most - least > _NO_RANGE))
    size = (most - least)[local]
    fingerprint = matrix[local] @ (upper * np.random.default_rng(0).random(len(upper)))
    figures = (np.clip(figure / size, -2, 2) for figure in (fingerprint, row_lower[local], row_upper[local]))
    _, distinct = np.unique(_hashed(*(np.rint(figure * _ROW_STEPS) for figure in figures)), return_index=True)
    return np.union1d(np.flatnonzero(coupling), local[distinct])
