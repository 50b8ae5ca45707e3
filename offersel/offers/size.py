"""How much work some offers are, judged from their rows before any is repeated over periods and days."""

from collections.abc import Mapping

import polars as pl

from offersel.tables import FILE
from offersel.tables.faults import excerpt
from offersel.tables.limits import allowance, too_large

MOST_SCHEDULES, MOST_CONFIGURATIONS, MOST_COMPONENTS, MOST_DAYS = 200, 100, 30, 1100
MOST_OFFER_PERIODS_A_DAY = 3_000_000
"""Days are screened one at a time, so this is what bounds memory."""
_MOVES_TO_AN_OFFER = 5
"""The audit compares the cost of each move in each period, in rows that are this much narrower than an offer's."""


def check_size(offers: pl.DataFrame, tables: Mapping[str, pl.DataFrame], periods: int) -> None:
    """Refuse offers that are past a limit. `offers` have a `schedule` on every row."""
    file = offers[FILE][0]
    distinct = offers.select("day", "resource", "schedule", "configuration").unique()
    counts = distinct.group_by("resource").agg(pl.col("schedule", "configuration").n_unique()).sort("resource")
    for column, most in (("schedule", MOST_SCHEDULES), ("configuration", MOST_CONFIGURATIONS)):
        for resource, number in counts.filter(pl.col(column) > most).select("resource", column).iter_rows():
            cure = f"Keep those that it may be run on, and give each period's row the same {column} name."
            raise too_large(f"it has {number:,} {column}s, over the limit of {most}. {cure}", file, excerpt(resource))
    for table, column in ((distinct, "configuration"), (tables["configurations"], "components")):
        crowded = table[column].str.count_matches("+", literal=True) >= MOST_COMPONENTS
        if crowded.any():
            message = f"a configuration has over {MOST_COMPONENTS} components. Make one of those that run together."
            raise too_large(message, file, excerpt(table.filter(crowded)["resource"][0]))
    dated_days = distinct["day"].drop_nulls().n_unique()
    days = dated_days or tables["tps_results"]["day"].drop_nulls().n_unique()  # Undated offers stand on each of those.
    if days > MOST_DAYS:
        raise too_large(f"it names {days:,} days, over the limit of {MOST_DAYS:,}. Split it, or give --day.", file)

    on_each_day = _offers_by_day(distinct, tables["transitions"]) * (1 if dated_days else max(days, 1))
    cure = "Shorten the horizon, lengthen period_minutes, or split the resources among files."
    for count, most, span, advice in (
        (max(on_each_day), MOST_OFFER_PERIODS_A_DAY, "", cure),
        (sum(on_each_day), allowance().most_offer_periods, f" of {days:,} days" if days > 1 else "", "Split it."),
    ):
        if count * periods > most:
            size = f"{count:,} offers{span} over {periods:,} periods make {count * periods:,} offer-periods"
            raise too_large(f"its {size}, over the limit of {most:,}. {advice}", file)


def _offers_by_day(distinct: pl.DataFrame, transitions: pl.DataFrame) -> list[int]:
    """How many offers hold on each day, at most. An undated one holds on all of them."""
    configurations = pl.col("configurations")
    moves = pl.coalesce("listed_moves", configurations * (configurations - 1))
    by_day = (
        distinct.group_by("day", "resource", "schedule")
        .agg(configurations=pl.len().cast(pl.Int64))
        .join(transitions.group_by("resource").len("listed_moves"), on="resource", how="left")
        .group_by("day")
        .agg(offers=(configurations + moves // _MOVES_TO_AN_OFFER).sum())
    )
    undated = int(by_day.filter(pl.col("day").is_null())["offers"].sum())
    return [undated + dated for dated in by_day.drop_nulls("day")["offers"]] or [undated]
