"""Which hours the dispatch-cost formula counts, and for how long each."""

import polars as pl

from offersel.offers.settings import Settings

_SLACK_H = 1e-9


def counted_hours(hours: pl.DataFrame, settings: Settings, dearness: str = "hourly_cost") -> pl.DataFrame:
    """The rows of `hours` that count, with their weight in `counted_h`.

    `hours` has a row for each `schedule_id` and `period`, with the schedule's `min_run_h`. `dearness` ranks the rows.
    """
    period_h, run_h = settings.period_h, pl.col("min_run_h")
    hours = hours.sort("schedule_id", -pl.col(dearness), "period").with_columns(
        rank=pl.int_range(pl.len()).over("schedule_id"), offered=pl.len().over("schedule_id").cast(pl.Int64)
    )
    dearest = pl.col("rank") == 0
    if settings.hourly_cost == "peak_hour":
        return hours.filter(dearest).with_columns(counted_h=run_h).drop("rank", "offered")
    place = pl.col("rank")
    if settings.hourly_cost == "dearest_window":
        hours, place = _with_place_in_window(hours, period_h, dearness), pl.col("place")
    inside = pl.when(place >= 0).then((run_h - place * period_h).clip(0.0, period_h)).otherwise(0.0)
    beyond = pl.when(dearest).then((run_h - pl.col("offered") * period_h).clip(lower_bound=0.0)).otherwise(0.0)
    counted = hours.with_columns(counted_h=inside + beyond).filter(pl.col("counted_h") > _SLACK_H)
    return counted.drop("rank", "offered", "place", strict=False)


def _with_place_in_window(hours: pl.DataFrame, period_h: float, dearness: str) -> pl.DataFrame:
    """Number the periods from the first of the dearest window, whose last period may count in part."""
    run_h, cost, position = pl.col("min_run_h"), pl.col(dearness), pl.col("position")
    span = ((run_h - _SLACK_H) / period_h).ceil().cast(pl.Int64).clip(lower_bound=1)
    last = (pl.int_range(pl.len()) + span - 1).clip(upper_bound=pl.len() - 1)
    whole = pl.col("so_far").gather(last) - pl.col("so_far") + cost
    total = whole * period_h - (span * period_h - run_h) * cost.gather(last)
    return (
        hours.sort("schedule_id", "period")
        .with_columns(position=pl.int_range(pl.len()).over("schedule_id"), so_far=cost.cum_sum().over("schedule_id"))
        .with_columns(total=pl.when(position + span <= pl.col("offered")).then(total.round(8)))
        .with_columns(place=position - pl.col("total").arg_max().over("schedule_id").fill_null(0))
        .drop("position", "so_far", "total")
    )
