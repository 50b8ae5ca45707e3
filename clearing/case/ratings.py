"""Each branch's limits by direction and period, from `branches` and `ratings`."""

import numpy as np
import numpy.typing as npt
import polars as pl

from clearing.arrays import period_index, positions
from clearing.case.case import Case
from offersel.tables import by_period

FORWARD, REVERSE = 0, 1
NORMAL, EMERGENCY = ("normal_mw", "reverse_mw"), ("emergency_mw", "reverse_emergency_mw")
"""The columns of each rating, forward and reverse."""

_DEFAULTS = (
    pl.coalesce("emergency_mw", "normal_mw"),
    pl.coalesce("reverse_mw", "normal_mw"),
    pl.coalesce("reverse_emergency_mw", "reverse_mw", "emergency_mw", "normal_mw"),
)


def hourly_ratings(case: Case) -> pl.DataFrame:
    """All four limits, for each branch and period that `ratings` covers. A blank one is no limit."""
    columns = (*NORMAL, *EMERGENCY)
    rows = by_period(case.tables["ratings"], ["branch"], case.book.periods)
    rows = rows.join(case.tables["branches"], on="branch", suffix="_of_branch", maintain_order="left")
    rows = rows.select("branch", "period", *(pl.coalesce(name, f"{name}_of_branch") for name in columns))
    return rows.with_columns(_DEFAULTS)


def ratings_mw(case: Case, names: pl.Series, rating: tuple[str, str]) -> npt.NDArray[np.float64]:
    """The `NORMAL` or `EMERGENCY` limits of these branches, as (direction, branch, period). Infinite for none."""

    def limits_mw(rows: pl.DataFrame) -> npt.NDArray[np.float64]:
        return np.array([rows[column].fill_null(np.inf).to_numpy() for column in rating], float)

    if names.is_empty():
        return np.zeros((2, 0, case.book.periods))
    branches = case.tables["branches"]
    usual_mw = limits_mw(branches.with_columns(_DEFAULTS))[:, positions(names, branches["branch"]), None]
    limit_mw = usual_mw.repeat(case.book.periods, axis=2)
    if not case.tables["ratings"].is_empty():
        rows = hourly_ratings(case).filter(pl.col("branch").is_in(names.implode()))
        limit_mw[:, positions(rows["branch"], names), period_index(rows)] = limits_mw(rows)
    return limit_mw
