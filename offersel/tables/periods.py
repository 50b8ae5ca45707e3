"""The rule that a row with no period holds for every period that has no row of its own."""

from collections.abc import Sequence

import polars as pl


def by_period(frame: pl.DataFrame, keys: Sequence[str], periods: int) -> pl.DataFrame:
    """Give every row a period, repeating those with none. Rows that agree in `keys` stand in for each other."""
    if not frame["period"].has_nulls():
        return frame
    dated = frame.filter(pl.col("period").is_not_null())
    horizon = pl.select(period=pl.int_range(1, periods + 1, dtype=pl.Int64))
    repeated = frame.filter(pl.col("period").is_null()).drop("period").join(horizon, how="cross")
    gaps = repeated.join(dated, on=[*keys, "period"], how="anti", nulls_equal=True)
    return pl.concat([dated, gaps.select(frame.columns)])
