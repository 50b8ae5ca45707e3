"""What the charts share: the time axis, and the choice of a few series among many."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from clearing.case.case import Case
from offersel.ui.pages import axes
from offersel.ui.pages.charts import period_axis
from offersel.ui.terminal import count
from offersel.ui.words import subtitle

_MOST_CELLS = 60_000
"""Series times periods in one picker, which keeps the page small."""
_LOAD = pl.col("demand_mw").abs()
LOAD_WEIGHTED_LMP = ((pl.col("lmp") * _LOAD).sum() / _LOAD.sum()).fill_nan(pl.col("lmp").mean())
"""Of rows of `prices`. With no load it is the plain mean."""
NOTICEABLE_MW = 1e-3


def over_time(case: Case, y_title: str, **more: Any) -> dict[str, Any]:
    """A layout whose x is the period, numbered as in the result files."""
    return over_periods(case.book.periods, "Period", y_title, **more)


def over_periods(periods: int, x_title: str, y_title: str, **more: Any) -> dict[str, Any]:
    layout = axes(x_title, y_title, **{"hovermode": "x unified", "showlegend": True, **more})
    layout["xaxis"] |= period_axis(periods)
    return layout


def about(case: Case, conditions: str) -> str:
    """A report's subtitle."""
    return subtitle(case.book.inputs, case.book.dates, conditions, horizon(case))


def horizon(case: Case) -> str:
    starts = case.settings.period_starts()
    since = f" from {starts[0]:%H:%M %Z}".rstrip() if starts else ""
    resources, periods = count(case.book.resources.height, "resource"), count(case.book.periods, "period")
    return f"{resources}, {periods} of {case.settings.period_minutes} minutes{since}"


def most_choices(case: Case) -> int:
    """How many series over the whole horizon a picker may offer."""
    return most_series(case.book.periods)


def most_series(periods: int) -> int:
    return max(10, _MOST_CELLS // periods)


def series(frame: pl.DataFrame, key: str, names: pl.Series) -> Iterator[dict[str, Any]]:
    """For each of `names` in turn, its rows' columns as lists in period order."""
    rounded = frame.with_columns(pl.col(pl.Float64).round(3))
    lists = rounded.join(names.to_frame(key), key, "semi").sort("period").group_by(key).agg(pl.all())
    return names.to_frame(key).join(lists, key, maintain_order="left").iter_rows(named=True)


def ranked(frame: pl.DataFrame, key: str, size: pl.Expr) -> pl.Series:
    """The values of `key`, those with the largest aggregate `size` first."""
    return frame.group_by(key).agg(size=size).sort(-pl.col("size"), key)[key]


def first_of(shown: int, names: pl.Series, which: str) -> str:
    """A note that says what was left out, if anything was."""
    return f"The {shown:,} of {len(names):,} {which}." if len(names) > shown else ""
