"""Tidy tables seen as arrays, a row for each name and a column for each period."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.verify.problems import Flags, Floats, Indices

_FEW_NAMES = 2000
"""Up to here a dictionary is quicker than a join."""


def index_of(values: pl.Series, names: pl.Series) -> Indices:
    """Where each value stands in `names`, or -1."""
    if len(values) + len(names) <= _FEW_NAMES:
        place = {name: index for index, name in enumerate(names.to_list()) if name is not None}
        return np.array([place.get(value, -1) for value in values.to_list()], dtype=np.int64)
    order = names.to_frame("name").with_row_index()
    found = values.to_frame("name").join(order, on="name", how="left", maintain_order="left")
    return found["index"].cast(pl.Int64).fill_null(-1).to_numpy()


def cells_of(frame: pl.DataFrame, column: str | pl.Expr) -> pl.Series:
    """This runs hundreds of times for each result, so a plain column is taken without a query."""
    return frame[column] if isinstance(column, str) else frame.select(column).to_series()


def summed_by(values: Floats, group: Indices, groups: int) -> Floats:
    """Add up the rows of `values`, or its cells where `group` also changes by period."""
    total = np.zeros((groups, *values.shape[1:]))
    np.add.at(total, group if group.ndim == 1 else (group, np.arange(group.shape[1])), values)
    return total


def before(values: Floats, initial: Floats | float) -> Floats:
    """Each period's value in the period before."""
    return np.hstack([np.broadcast_to(initial, (len(values), 1)), values[:, :-1]])


@dataclass(frozen=True)
class Cells:
    """`position` holds the frame's row for each cell, or -1 where it has none.

    Each lookup appends its blank to the column, so that -1 picks the blank.
    """

    frame: pl.DataFrame
    position: Indices

    @classmethod
    def hourly(cls, frame: pl.DataFrame, keys: pl.Series, names: pl.Series, periods: int) -> "Cells":
        """Lay the frame out by its `keys`. Rows whose key is not in `names` are left out."""
        position = np.full((len(names) + 1, periods), -1)  # The spare last row takes the unknown keys.
        position[index_of(keys, names), frame["period"].to_numpy() - 1] = np.arange(frame.height)
        return cls(frame, position[:-1])

    @classmethod
    def fixed(cls, frame: pl.DataFrame, keys: pl.Series, names: pl.Series) -> "Cells":
        """One column, for terms that hold in every period."""
        return cls(frame, index_of(names, keys)[:, None])

    @property
    def present(self) -> Flags:
        return self.position >= 0

    def __getitem__(self, rows: Indices | Flags | slice) -> "Cells":
        return Cells(self.frame, self.position[rows])

    def numbers(self, column: str | pl.Expr, blank: float = np.nan) -> Floats:
        cells = cells_of(self.frame, column)
        if cells.null_count() == len(cells):
            return np.full(self.position.shape, blank, dtype=float)
        values = np.append(cells.cast(pl.Float64).to_numpy(), blank)
        if cells.has_nulls() and not np.isnan(blank):
            values[:-1][cells.is_null().to_numpy()] = blank
        return np.asarray(values[self.position])

    def flags(self, column: str | pl.Expr) -> Flags:
        return self.numbers(column, 0.0) > 0

    def lookup(self, column: str | pl.Expr, names: pl.Series) -> Indices:
        """Where each cell's text stands in `names`, or -1."""
        return np.append(index_of(cells_of(self.frame, column), names), -1)[self.position]
