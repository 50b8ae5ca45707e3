"""Shrink a program to what is still undecided, so that a solver never sees the rest."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from clearing.arrays import Flags, Floats, Ints
from clearing.program.program import LazyRows, Program

_FIXED = 1e-9
"""Bounds this close are equal."""
_INFEASIBLE = 1e-5
"""A row or bound that is missed by no more than this counts as met."""
_MOST_PASSES = 6


@dataclass(frozen=True, eq=False)
class Reduction:
    """A smaller `program` over some `columns` and `rows` of the original. The other variables are as in `base`."""

    program: Program
    columns: Ints
    rows: Ints
    base: Floats

    def expand(self, x: Floats) -> Floats:
        whole = self.base.copy()
        whole[self.columns] = x[: len(self.columns)]
        return whole


@dataclass(frozen=True, eq=False)
class LazyView:
    """Lazy rows as seen from a smaller program, whose solutions `expand` turns into those of the `whole`."""

    whole: LazyRows
    injection: sparse.csr_array
    constant: Floats
    """The injections when the smaller program's variables are all zero."""
    expand: Callable[[Floats], Floats]

    @property
    def factors(self) -> sparse.csr_array:
        return self.whole.factors

    @property
    def limit(self) -> Floats:
        return np.asarray(self.whole.limit - self.whole.factors @ self.constant)

    @property
    def penalty(self) -> Floats:
        return self.whole.penalty

    @property
    def group(self) -> Ints:
        return self.whole.group

    def add_violated(self, x: Floats, thorough: bool = True) -> int:
        return self.whole.add_violated(self.expand(x), thorough)


@dataclass(frozen=True, eq=False)
class SomeLazyRows:
    """Only these `rows` of the lazy rows known so far."""

    whole: LazyRows
    rows: Ints

    @property
    def injection(self) -> sparse.csr_array:
        return self.whole.injection

    @cached_property
    def factors(self) -> sparse.csr_array:
        return self.whole.factors[self.rows]

    @cached_property
    def limit(self) -> Floats:
        return self.whole.limit[self.rows]

    @property
    def penalty(self) -> Floats:
        return self.whole.penalty[self.rows]

    @property
    def group(self) -> Ints:
        return self.whole.group[self.rows]

    def add_violated(self, x: Floats, thorough: bool = True) -> int:
        """The whole gains the rows, and this selection stays as it is."""
        return self.whole.add_violated(x, thorough)


def activity_range(matrix: sparse.csr_array, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """By row: the least and the most that matrix @ x can be within these bounds."""
    size = copy.copy(matrix)  # Making a new one would check its indices.
    size.data = np.abs(matrix.data)
    middle, swing = matrix @ ((lower + upper) / 2), size @ ((upper - lower) / 2)
    return middle - swing, middle + swing


def reduce(program: Program) -> Reduction | None:
    """Drop fixed variables and the local rows that bounds can stand for. None if that shows it infeasible.

    Coupling rows always stay, so that their duals are those of the original.
    """
    matrix, base = program.matrix, np.zeros(len(program.cost))
    columns, rows = np.arange(matrix.shape[1]), np.arange(matrix.shape[0])
    lower, upper, row_lower, row_upper = program.lower, program.upper, program.row_lower, program.row_upper
    for passes_left in range(_MOST_PASSES, -1, -1):
        free = upper - lower > _FIXED
        settled = np.where(free, 0.0, lower)
        base[columns] = settled
        if not free.all():
            moved = matrix @ settled
            matrix, columns, lower, upper = matrix[:, free], columns[free], lower[free], upper[free]
            row_lower, row_upper = row_lower - moved, row_upper - moved
        least, most = activity_range(matrix, lower, upper)
        local = ~program.coupling[rows]
        if (local & ((least > row_upper + _INFEASIBLE) | (most < row_lower - _INFEASIBLE))).any():
            return None
        slack = local & (least >= row_lower - _FIXED) & (most <= row_upper + _FIXED)
        kept = ~slack & ~(local & (np.diff(matrix.indptr) == 0))
        if passes_left:
            single = kept & local & (np.diff(matrix.indptr) == 1) & (most - least > _INFEASIBLE)
            at_least, at_most = (
                kept & local & (least >= row_upper - _FIXED),
                kept & local & (most <= row_lower + _FIXED),
            )
            lower, upper = _tightened(matrix, lower, upper, row_lower, row_upper, single, at_least, at_most)
            if (lower > upper + _INFEASIBLE).any():
                return None
            upper = np.maximum(lower, upper)
            kept &= ~single
        if not kept.all():
            matrix, rows, row_lower, row_upper = matrix[kept], rows[kept], row_lower[kept], row_upper[kept]
        if (upper - lower > _FIXED).all():
            break
    small = Program(
        cost=program.cost[columns],
        lower=lower,
        upper=upper,
        kind=program.kind[columns],
        resource=program.resource[columns],
        period=program.period[columns],
        matrix=matrix,
        row_lower=row_lower,
        row_upper=row_upper,
        coupling=program.coupling[rows],
        offset=program.offset + float(program.cost @ base),
    )
    reduction = Reduction(program=small, columns=columns, rows=rows, base=base)
    if (lazy := program.lazy) is None:
        return reduction
    seen = LazyView(lazy, lazy.injection[:, columns], lazy.injection @ base, reduction.expand)
    return replace(reduction, program=replace(small, lazy=seen))


def _tightened(
    matrix: sparse.csr_array,
    lower: Floats,
    upper: Floats,
    row_lower: Floats,
    row_upper: Floats,
    single: Flags,
    at_least: Flags,
    at_most: Flags,
) -> tuple[Floats, Floats]:
    """Bounds from rows of one variable, and from rows that hold only with every variable at one of its bounds.

    The flags are by row. `at_least` and `at_most` mark those that hold only at their least, or their most, activity.
    """
    new_lower, new_upper = lower.copy(), upper.copy()
    first = matrix.indptr[:-1][single]
    ends = np.stack([row_lower[single], row_upper[single]]) / matrix.data[first]
    np.maximum.at(new_lower, matrix.indices[first], ends.min(axis=0))
    np.minimum.at(new_upper, matrix.indices[first], ends.max(axis=0))
    for forced, sign in ((at_least, 1), (at_most, -1)):
        weight = sign * matrix.data * forced.repeat(np.diff(matrix.indptr))
        low, high = matrix.indices[weight > 0], matrix.indices[weight < 0]
        new_upper[low], new_lower[high] = (
            np.minimum(new_upper[low], lower[low]),
            np.maximum(new_lower[high], upper[high]),
        )
    return new_lower, new_upper


def local_part(program: Program) -> Program:
    """The program without its coupling and lazy rows: every resource on its own."""
    local = ~program.coupling
    rows = {name: getattr(program, name)[local] for name in ("matrix", "row_lower", "row_upper", "coupling")}
    return replace(program, lazy=None, **rows)


def resources_part(program: Program, columns: Flags, others: Floats | float = 0.0) -> Program:
    """Only the local rows of the resources of these columns, with every other variable fixed at `others`."""
    foreign = program.coupling | (program.matrix.indptr[:-1] == program.matrix.indptr[1:])
    foreign |= ~np.append(columns[program.matrix.indices], False)[program.matrix.indptr[:-1]]
    return local_part(replace(program, coupling=foreign)).fixed(
        ~columns, np.broadcast_to(others, len(columns))[~columns]
    )
