"""Which row of `tps_results` holds on a day. A dated row replaces an undated one, and either replaces `tps_failed`."""

import polars as pl

from offersel.offers.days import named_days, rows_on
from offersel.tables.faults import some_names


def results_on(results: pl.DataFrame, day: str | None) -> pl.DataFrame:
    """The row that holds for each resource on this day, with its date taken off. With no day, the undated rows."""
    holding = rows_on(results, day or "").sort("day", nulls_last=True).unique("resource", keep="first")
    return holding.with_columns(day=pl.lit(None, pl.String))


def with_results(resources: pl.DataFrame, results: pl.DataFrame, day: str | None) -> pl.DataFrame:
    """The resources, with that day's results in `tps_failed`."""
    if results.is_empty():
        return resources
    return resources.update(results_on(results, day).select("resource", tps_failed="failed"), on="resource")


def unused_result_notes(results: pl.DataFrame, days: list[str]) -> list[str]:
    """A mistyped date would let a failed seller pass. `days` are those that the offers are for."""
    unused = sorted(set(named_days(results)) - set(days))
    return (
        [f"The offers are not for {some_names(unused)}, so those days' tps_results have no effect."] if unused else []
    )
