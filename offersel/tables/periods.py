"""The rule that a row with no period holds for every period that has no row of its own."""

from collections.abc import Mapping, Sequence

import polars as pl

from offersel.tables import limits
from offersel.tables.faults import FILE, Checker


def by_period(frame: pl.DataFrame, keys: Sequence[str], periods: int) -> pl.DataFrame:
    """Give every row a period, repeating those with none. Rows that agree in `keys` stand in for each other."""
    if not frame["period"].has_nulls():
        return frame
    horizon = pl.Series("period", range(1, periods + 1), dtype=pl.Int64).to_frame()
    if frame["period"].null_count() == frame.height:
        return frame.drop("period").join(horizon, how="cross")[frame.columns]
    dated = frame.filter(pl.col("period").is_not_null())
    repeated = frame.filter(pl.col("period").is_null()).drop("period").join(horizon, how="cross")
    gaps = repeated.join(dated, on=[*keys, "period"], how="anti", nulls_equal=True)
    return pl.concat([dated, gaps.select(frame.columns)])


def check_periods(tables: Mapping[str, pl.DataFrame], periods: int, check: Checker) -> None:
    """Refuse rows beyond the horizon, and tables that `by_period` would make too long."""
    for frame in tables.values():
        if frame.is_empty() or "period" not in frame.columns:
            continue
        late = frame["period"] > periods
        if late.any():
            message = f"{{period}} is after the last period, {periods:,}. Raise periods in settings, or delete the row."
            check.rows(frame, pl.lit(late), "period", message)
        repeated = frame["period"].null_count()
        if (rows := frame.height + repeated * (periods - 1)) > limits.MOST_ROWS:
            size = f"{rows:,} rows over {periods:,} periods, over the limit of {limits.MOST_ROWS:,}"
            check.add(limits.SizeFault(f"its rows with no period make {size}. Shorten the horizon.", frame[FILE][0]))
