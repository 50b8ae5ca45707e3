"""How large a case's program would be, judged from its tables before any array is made. It errs on the high side."""

from dataclasses import dataclass, replace

import polars as pl

from clearing.case.case import STORES, Case, all_buses
from offersel import Book
from offersel.tables import FILE
from offersel.tables.limits import too_large

MOST_VARIABLES = 3_000_000
MOST_WINDOW_TERMS = 40_000_000
_STATUS_VARIABLES = 3
"""On, enter and leave."""
_SYSTEM_TABLES = ("bids", "reserves", "stability_limits")
"""Each of their rows gives a variable or a term in each period that it holds for."""
_SHORTER = "Shorten the horizon, lengthen period_minutes, or give fewer resources."


@dataclass(frozen=True)
class Size:
    variables: int
    window_terms: int
    """Terms in the rows that sum over earlier periods, such as those of a minimum run."""


def check_model_size(case: Case, most_variables: int = MOST_VARIABLES) -> None:
    """Refuse a case whose clearing is past a limit."""
    book, tables = case.book, case.tables
    every_schedule = book.rule_set.leaves_choice_to_optimiser(book.settings.market)
    fleet = fleet_size(book, every_schedule=every_schedule, reserve_products=tables["reserves"]["product"].n_unique())
    undated_rows = sum(tables[name]["period"].null_count() for name in _SYSTEM_TABLES)
    system_variables = sum(tables[name].height for name in _SYSTEM_TABLES) + undated_rows * (book.periods - 1)
    if tables["branches"].height:  # A shortage and a surplus at each bus, and a flow on each DC link.
        system_variables += (2 * all_buses(case).height + tables["branches"].filter(kind="dc").height) * book.periods
    check_size(book, replace(fleet, variables=fleet.variables + system_variables), most_variables)


def check_size(book: Book, size: Size, most_variables: int = MOST_VARIABLES) -> None:
    for count, most, what in (
        (size.variables, min(most_variables, MOST_VARIABLES), "variables"),
        (size.window_terms, MOST_WINDOW_TERMS, "terms for their run, down and start times"),
    ):
        if count > most:
            scale = f"{book.resources.height:,} resources over {book.periods:,} periods"
            message = f"its {scale} need about {count:,} {what}, over the limit of {most:,}. {_SHORTER}"
            raise too_large(message, book.tables["offers"][FILE][0])


def fleet_size(book: Book, *, every_schedule: bool, reserve_products: int = 0) -> Size:
    """Of the resources' own variables and rows, with all of each one's schedules or else with its largest."""
    both = pl.col("variables", "window_terms")
    parts = [_modes(book, reserve_products), _components(book)]
    by_schedule = pl.concat(parts, how="vertical_relaxed").group_by("resource", "schedule").agg(both.sum())
    moves = book.moves.group_by("resource").agg(moves=(1 + _in_periods(book, pl.col("time_h"))).sum())
    by_schedule = by_schedule.join(moves, on="resource", how="left").with_columns(
        pl.col("variables") + pl.col("moves").fill_null(0)
    )
    counted = by_schedule if every_schedule else by_schedule.group_by("resource").agg(both.max())
    variables, window_terms = counted.select(both.sum() * book.periods).row(0)
    return Size(variables=int(variables), window_terms=int(window_terms))


def _in_periods(book: Book, hours: pl.Expr) -> pl.Expr:
    """The mean length of a window of so many hours, given that the horizon cuts some short."""
    length = (hours.fill_null(0.0) / book.settings.period_h).clip(upper_bound=book.periods)
    return length * (1 - length / (2 * book.periods))


def _modes(book: Book, reserve_products: int) -> pl.DataFrame:
    """The variables and window terms in one period, for each configuration of each schedule."""

    def longest(hours: str | pl.Expr) -> pl.Expr:
        return _in_periods(book, (pl.col(hours) if isinstance(hours, str) else hours).max())

    def varies(column: str) -> pl.Expr:
        return pl.col(column).n_unique() > 1

    hot, warm, cold = (pl.col(f"{tier}_start_cost") for tier in ("hot", "intermediate", "cold"))
    to_warm_h, to_cold_h = pl.col("hot_to_intermediate_h"), pl.col("hot_to_cold_h")
    may_be_quick = pl.col("fast_start").fill_null(pl.col("startup_h") <= 1).any()

    # Where start_costs.py has no queue, it pairs each start with every stop that could make it cheaper, or dearer.
    paired = (pl.col("kind") != "generator").any() | varies("hot_to_intermediate_h") | varies("hot_to_cold_h")
    paired |= may_be_quick & (to_cold_h > to_warm_h).any()
    refund_h = pl.when((warm < cold) & to_cold_h.is_finite()).then(to_cold_h).when(hot < cold).then(to_warm_h)
    warmer_is_dearer = (((hot > warm) | (warm > cold)) & (to_cold_h > 0)).any()
    pairs = pl.when(warmer_is_dearer).then(book.periods / 2).when(paired).then(longest(refund_h)).otherwise(0.0)
    pairs += pl.when(varies("min_down_h")).then(longest("min_down_h")).otherwise(0.0)

    # A running sum makes a long window small in memory, but no quicker to solve, so it counts in full.
    terms = longest("min_run_h") + longest("min_down_h")
    terms += longest(pl.col("max_run_h").filter(pl.col("max_run_h") < book.periods * book.settings.period_h))
    if reserve_products:
        has_daily_starts = pl.col("max_daily_starts").is_not_null().any()
        offline = longest("min_down_h") + pl.when(has_daily_starts).then(_in_periods(book, pl.lit(12.0))).otherwise(0.0)
        terms += pl.when(pl.col("startup_h").is_not_null().any()).then(offline * reserve_products).otherwise(0.0)

    points = pl.sum_horizontal(pl.col(r"^mw\d+$").is_not_null()).max()
    directions = 1 + pl.col("kind").is_in(STORES).any().cast(pl.Int64)
    return (
        book.offers.join(book.resources.select("resource", "fast_start"), on="resource")
        .group_by("resource", "schedule", "configuration")
        .agg(
            variables=directions * (_STATUS_VARIABLES + points + reserve_products + pairs),
            window_terms=directions * terms,
        )
        .drop("configuration")
    )


def _components(book: Book) -> pl.DataFrame:
    """The same for each component that has a minimum time, once for each configuration that has it."""
    return book.components.filter(pl.max_horizontal("min_run_h", "min_down_h") > 0).select(
        "resource",
        "schedule",
        variables=pl.lit(float(_STATUS_VARIABLES)),
        window_terms=_in_periods(book, pl.col("min_run_h")) + _in_periods(book, pl.col("min_down_h")),
    )
