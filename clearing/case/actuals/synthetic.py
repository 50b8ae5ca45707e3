"""A made-up forecast error, for a case that has no actuals. Its sizes are our choice."""

import math
import random

import polars as pl

from clearing.case.case import Case, hourly_demand
from offersel.tables import by_period

LOAD_ERROR = 0.02
"""Standard deviation, as a share of the forecast. All buses err together."""
WEATHER_ERROR = 0.10
"""The same for what follows the weather. Each resource errs by itself."""
_MEMORY_H = 4.0
"""Errors this far apart have a correlation of 1 / e."""


def forecast_error(case: Case, seed: int) -> dict[str, pl.DataFrame]:
    """Actuals in the case's own periods: `demand`, `offers` of wind and sun, and hybrids' `profiles`."""
    demand = _with_factors(hourly_demand(case).with_columns(_stream=pl.lit("load")), case, seed, LOAD_ERROR)
    profiles = by_period(case.tables["profiles"], ["resource"], case.book.periods)
    profiles = _with_factors(profiles.with_columns(_stream="profile " + pl.col("resource")), case, seed, WEATHER_ERROR)
    offers = _weather_driven(case).with_columns(_stream="offer " + pl.col("resource"))
    offers = _with_factors(offers, case, seed, WEATHER_ERROR)
    actual_max_mw = _within_peak("eco_max_mw")
    is_must_take = pl.col("eco_min_mw") == pl.col("eco_max_mw")
    return {
        "demand": demand.select("bus", "period", (pl.col("mw") * pl.col("_factor")).round(3)).sort("bus", "period"),
        "profiles": profiles.select("resource", "period", mw=_within_peak("mw")).sort("resource", "period"),
        "offers": offers.select(
            "resource",
            "period",
            eco_min_mw=pl.when(is_must_take)
            .then(actual_max_mw)
            .otherwise(pl.min_horizontal("eco_min_mw", actual_max_mw)),
            eco_max_mw=actual_max_mw,
        ).sort("resource", "period"),
    }


def _within_peak(column: str) -> pl.Expr:
    """The forecast times its factor, but no more than the resource's highest forecast, which stands for its size."""
    return pl.min_horizontal((pl.col(column) * pl.col("_factor")).round(3), pl.col(column).max().over("resource"))


def _weather_driven(case: Case) -> pl.DataFrame:
    """The range in each period of the generators that cost nothing to keep on, and whose eco-max varies by period."""
    offers = case.book.hourly_offers().filter(kind="generator")
    is_free = pl.all_horizontal(pl.col("no_load_cost", "hot_start_cost", "cold_start_cost") == 0)
    one_range = pl.struct("eco_min_mw", "eco_max_mw").n_unique().over("resource", "period") == 1
    offers = offers.with_columns(_fits=is_free & one_range & (pl.col("eco_min_mw") >= 0))
    driven = offers.filter((pl.col("_fits").all() & (pl.col("eco_max_mw").n_unique() > 1)).over("resource"))
    return driven.select("resource", "period", "eco_min_mw", "eco_max_mw").unique()


def _with_factors(rows: pl.DataFrame, case: Case, seed: int, deviation: float) -> pl.DataFrame:
    """Add `_factor`, 1 + a first-order autoregressive error. It depends on the seed, the day and `_stream` alone."""
    carried = math.exp(-case.settings.period_h / _MEMORY_H)
    factors = []
    for stream in rows["_stream"].unique():
        draw = random.Random(f"{seed} {case.settings.start} {stream}")
        error = draw.gauss(0, deviation)
        for period in range(1, case.book.periods + 1):
            factors.append((stream, period, max(1 + error, 0.0)))
            error = carried * error + math.sqrt(1 - carried**2) * draw.gauss(0, deviation)
    schema = {"_stream": pl.String, "period": pl.Int64, "_factor": pl.Float64}
    return rows.join(pl.DataFrame(factors, schema=schema, orient="row"), on=["_stream", "period"])
