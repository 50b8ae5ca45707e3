"""Array types and helpers. The last axis of a two-dimensional array is the period."""

from typing import Any

import numpy as np
import numpy.typing as npt
import polars as pl

Floats = npt.NDArray[np.floating[Any]]
Ints = npt.NDArray[np.integer[Any]]
Flags = npt.NDArray[np.bool_]
Array = npt.NDArray[Any]

_FEW_NAMES = 2000
"""Up to here a dictionary is quicker than a join."""


def earlier(array: Array, lag: int, fill: Any) -> Array:
    """In each period, the value of `lag` periods before (after, if negative); `fill` outside the horizon."""
    shifted = np.empty_like(array)
    shifted[...] = fill
    kept = max(array.shape[-1] - abs(lag), 0)
    if lag >= 0:
        shifted[..., array.shape[-1] - kept :] = array[..., :kept]
    else:
        shifted[..., :kept] = array[..., array.shape[-1] - kept :]
    return shifted


def lagged(array: Array, lag: Ints, fill: Any) -> Array:
    """`earlier`, with a lag of its own for each row."""
    period = np.arange(array.shape[-1]) - lag
    return np.where(period >= 0, np.take_along_axis(array, np.clip(period, 0, array.shape[-1] - 1), axis=-1), fill)


def streak(flags: Flags) -> Ints:
    """How many periods in a row hold, from each one on. A streak that reaches the end counts as twice the horizon."""
    periods = np.arange(flags.shape[-1])
    breaks = np.where(flags, 3 * len(periods), periods)
    lengths: Ints = np.minimum.accumulate(breaks[..., ::-1], axis=-1)[..., ::-1] - periods
    return lengths


def stretch_total(values: Array, begins: Flags) -> Floats:
    """In each period, the sum over its stretch. A stretch lasts from a period that `begins` one until the next."""
    begins = np.broadcast_to(begins, values.shape).copy()
    begins[:, 0] = True
    stretch = np.cumsum(begins) - 1
    return np.asarray(np.bincount(stretch, values.ravel())[stretch].reshape(values.shape))


def ever(flags: Flags) -> Flags:
    """Whether each row holds in any period, shaped to broadcast over periods."""
    return np.asarray(flags.any(axis=-1, keepdims=True))


def sum_by(group: Ints, values: Array, groups: int) -> Floats:
    """Add up the rows of `values` that belong to each group."""
    totals = np.zeros((groups, *values.shape[1:]))
    np.add.at(totals, group, values.astype(float, copy=False))
    return totals


def largest_by(group: Ints, values: Floats) -> Floats:
    """The largest of the values that belong to each group, or zero if that is more."""
    largest = np.zeros(group.max(initial=-1) + 1)
    np.maximum.at(largest, group, values)
    return largest


def rank_in_group(sorted_groups: Ints) -> Ints:
    """0, 1, 2... within each run of equal values."""
    return np.arange(len(sorted_groups)) - np.searchsorted(sorted_groups, sorted_groups)


def positions(names: pl.Series, among: pl.Series) -> Ints:
    """Where each name stands in `among`, or -1."""
    if len(names) + len(among) <= _FEW_NAMES:
        place = {name: at for at, name in enumerate(among.to_list()) if name is not None}
        return np.array([place.get(name, -1) for name in names.to_list()], dtype=np.int64)
    known = among.to_frame("name").with_row_index("at")
    found = names.to_frame("name").join(known, on="name", how="left", maintain_order="left")
    return found["at"].cast(pl.Int64).fill_null(-1).to_numpy()


def numbers(frame: pl.DataFrame, cells: str | pl.Expr, blank: float) -> Floats:
    """A column or an expression, with `blank` for a blank cell. Most need no query, which is the slow part."""
    column = frame[cells] if isinstance(cells, str) else frame.select(cells).to_series()
    if column.null_count() == len(column):
        return np.full(len(column), blank, dtype=float)
    column = column.cast(pl.Float64)
    return (column.fill_null(blank) if column.has_nulls() else column).to_numpy()


def period_index(frame: pl.DataFrame) -> Ints:
    return np.asarray(frame["period"].to_numpy() - 1)


def rows_during(frame: pl.DataFrame, periods: Ints) -> tuple[pl.DataFrame, Flags]:
    """The rows of these periods, which count from 0 and rise, with their periods renumbered. Also which were kept."""
    period = period_index(frame)
    kept = np.isin(period, periods)
    if frame.is_empty():
        return frame, kept
    rows = frame[np.flatnonzero(kept)]
    renumbered = pl.Series("period", np.searchsorted(periods, period[kept]) + 1)
    return rows.replace_column(rows.get_column_index("period"), renumbered), kept
