"""Whether a solution is each resource's best reply: it is, if no small move from it gains.

Profit is concave and the limits are linear, so only the limits that bind matter, and only the prices at the margin.
What is left is a linear program over the moves, whose optimum is zero. SciPy solves the parts that are not plain.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from clearing.verify.cells import before
from clearing.verify.problems import (
    MOST_PER_CHECK,
    TOLERANCE_MW,
    TOLERANCE_PRICE,
    Flags,
    Floats,
    Indices,
    Problems,
    shown,
)

_NO_MOVE, _NO_GAIN = 1e-6, 1e-9
_BLOCKING_PASSES = 4


@dataclass(frozen=True, eq=False)
class Quantity:
    """A figure for each resource and period, and how it changes: by `weight` in `cell` for each unit of `move`."""

    value: Floats
    cell: Indices
    """Flattened by resource and then period."""
    move: Indices
    weight: Floats

    __array_ufunc__ = None  # So that an array on the left of an operator leaves the work to this class.

    def __add__(self, other: "Quantity | Floats | float") -> "Quantity":
        if not isinstance(other, Quantity):
            return replace(self, value=self.value + other)
        return Quantity(
            value=self.value + other.value,
            cell=np.append(self.cell, other.cell),
            move=np.append(self.move, other.move),
            weight=np.append(self.weight, other.weight),
        )

    def __mul__(self, factor: Floats | Flags | float) -> "Quantity":
        weight = self.weight * np.broadcast_to(factor, self.value.shape).ravel()[self.cell]
        kept = weight != 0
        return Quantity(value=self.value * factor, cell=self.cell[kept], move=self.move[kept], weight=weight[kept])

    def __neg__(self) -> "Quantity":
        return self * -1.0

    def __sub__(self, other: "Quantity | Floats | float") -> "Quantity":
        return self + -other

    def before(self, initial: Floats | float = 0.0) -> "Quantity":
        """That of the period before. `initial` stands for it in period 1, and cannot move."""
        kept = (self.cell + 1) % self.value.shape[1] > 0
        value = before(self.value, initial)
        return Quantity(value=value, cell=self.cell[kept] + 1, move=self.move[kept], weight=self.weight[kept])

    def summed_into(self, period: Indices) -> "Quantity":
        """Each period's figure is added to that of `period[t]`, such as the last of its day."""
        value, own_period = np.zeros(self.value.shape), self.cell % len(period)
        np.add.at(value.T, period, self.value.T)
        return replace(self, value=value, cell=self.cell - own_period + period[own_period])


class Moves:
    """Collects what can move, what it earns, and the limits on it. A unit of any move is about one MW."""

    def __init__(self, names: pl.Series, periods: int, problems: Problems) -> None:
        self._names, self._shape, self._problems = names, (len(names), periods), problems
        self._cell: Indices = np.zeros(0, np.int64)
        self._earnings: list[Quantity] = []
        self._binding: list[Quantity] = []
        self._exclusive: list[tuple[Indices, Indices]] = []

    def rise(self, where: Flags) -> Quantity:
        """A quantity that is zero, and that can only rise, and only `where`."""
        cell = np.flatnonzero(np.broadcast_to(where, self._shape))
        move = len(self._cell) + np.arange(len(cell))
        self._cell = np.append(self._cell, cell)
        return Quantity(value=np.zeros(self._shape), cell=cell, move=move, weight=np.ones(len(cell)))

    def fixed(self, value: Floats | float) -> Quantity:
        return self.rise(np.zeros(self._shape, bool)) + value

    def free(self, value: Floats, where: Flags) -> Quantity:
        return self.rise(where) - self.rise(where) + value

    def total(self, quantities: list[Quantity], weights: Floats | Flags) -> Quantity:
        """The sum of each quantity times its weight."""
        weighted = (each * float(weight) for each, weight in zip(quantities, weights, strict=True) if weight)
        return sum(weighted, self.fixed(0.0))

    def not_both(self, first: Quantity, second: Quantity) -> None:
        """Of these two rises, which are in the same cells, a reply may make only one in each."""
        self._exclusive.append((first.move, second.move))

    def earn(self, quantity: Quantity, price: Floats | float) -> None:
        """`price` is in $/h for each unit of the quantity. A cost is negative."""
        self._earnings.append(quantity * price)

    def at_most(self, what: str, used: Quantity, limit: Floats | float, where: Flags | bool = True) -> None:
        """The solution must keep to this limit, and so must a move. A blank (NaN) limit is none."""
        excess = np.where(where, used.value - limit, np.nan)
        self._problems.cells(self._names, excess > TOLERANCE_MW, f"it is {{excess}} beyond {what}.", excess=excess)
        self._binding.append(used * (excess > -TOLERANCE_MW))

    def equal(self, what: str, first: Quantity, second: Quantity, where: Flags) -> None:
        self.at_most(what, first - second, 0.0, where)
        self.at_most(what, second - first, 0.0, where)

    def check_that_none_gains(self) -> None:
        count, (resources, periods) = len(self._cell), self._shape
        gain = sum(np.bincount(earned.move, earned.weight, count) for earned in self._earnings)
        gain = gain - np.full(count, TOLERANCE_PRICE)
        best = self._best_move(gain)
        resource, period = np.divmod(self._cell, periods)
        total = np.bincount(resource, gain * best, resources)
        for index in np.flatnonzero(total > TOLERANCE_PRICE)[:MOST_PER_CHECK]:
            where = period[np.where(resource == index, gain * best, -np.inf).argmax()] + 1
            self._problems.append(
                f"{self._names[int(index)]}, period {where}: its part is not its best reply to the prices. "
                f"Moving by a MW would gain about {shown(round(total[index], 2))} $/h."
            )

    def _best_move(self, gain: Floats) -> Floats:
        """The most gainful move of up to one unit each. Where it makes both of a pair, it keeps only the larger."""
        rows, allowed = self._rows(), np.ones(len(gain), bool)
        while True:
            best = _maximum(gain, rows, allowed)
            was_allowed = allowed.copy()
            for first, second in self._exclusive:
                both = np.minimum(best[first], best[second]) > _NO_MOVE
                allowed[np.where(best[first] < best[second], first, second)[both]] = False
            if (allowed == was_allowed).all():
                return best

    def _rows(self) -> sparse.csr_array:
        """The limits that bind: rows @ move <= 0."""
        blocks = []
        for used in self._binding:
            cells, row = np.unique(used.cell, return_inverse=True)
            blocks.append(sparse.csr_array((used.weight, (row, used.move)), shape=(len(cells), len(self._cell))))
        rows = sparse.vstack(blocks, format="csr")
        rows.eliminate_zeros()
        return rows


def _maximum(gain: Floats, rows: sparse.csr_array, allowed: Flags) -> Floats:
    """Maximise gain @ move with rows @ move <= 0 and each allowed move between 0 and 1."""
    uses, frees = (rows > 0).astype(float), (rows < 0).astype(float)
    for _ in range(_BLOCKING_PASSES):
        cannot_be_freed = frees @ allowed == 0
        allowed = allowed & (uses.T @ cannot_be_freed == 0)
        allowed &= (gain > 0) | (frees.T @ (uses @ allowed > 0) > 0)  # A move that loses must make room for another.
    columns, best = np.flatnonzero(allowed), np.zeros(len(gain))
    rows = rows[uses @ allowed > 0][:, columns]
    part = connected_components(sparse.block_array([[None, rows.T], [rows, None]]), directed=False)[1]
    may_gain = np.isin(part, part[: len(columns)][_net_gain(gain[columns], rows) > _NO_GAIN])
    in_columns, in_rows = np.split(may_gain, [len(columns)])
    if in_columns.any():
        from scipy.optimize import linprog  # Slow to import, and not needed for most small cases.

        rows, columns = rows[in_rows][:, in_columns], columns[in_columns]
        found = linprog(-gain[columns], A_ub=rows, b_ub=np.zeros(rows.shape[0]), bounds=(0, 1))
        if found.x is None:
            raise RuntimeError(f"The resources' best replies could not be found: {found.message}")
        best[columns] = found.x
    return best


def _net_gain(gain: Floats, rows: sparse.csr_array) -> Floats:
    """Each move's gain after it pays a rent on the limits that it uses, and is paid on those that it frees.

    Whatever the rents, no allowed combination gains unless some move still does. Each rent is what the limit's users
    would pay, up to what freeing it costs. That settles nearly every limit that lies within one period.
    """
    terms = rows.tocoo()
    worth, is_use = gain[terms.col] / terms.data, terms.data > 0
    bid, asked = np.zeros(rows.shape[0]), np.full(rows.shape[0], np.inf)
    np.maximum.at(bid, terms.row[is_use], worth[is_use])
    np.minimum.at(asked, terms.row[~is_use], worth[~is_use])
    return np.asarray(gain - rows.T @ np.clip(asked, 0.0, bid))
