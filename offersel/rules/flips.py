"""How far a schedule's prices must move for the formula to choose another.

A *price change* is an amount in $/MWh added to every price of one schedule, in every period. The hours that the
formula counts may change with it, so the total is not linear in it. Newton's method is run on the formula itself.
"""

import polars as pl

from offersel.offers.curves import CurveColumns
from offersel.offers.score import score_expression
from offersel.rules.counted_hours import counted_hours
from offersel.rules.screening import Screening
from offersel.rules.tables import with_runner_up

FURTHEST_CHANGE = 10_000.0
"""$/MWh. A choice that no smaller change flips is taken never to flip."""
_NEARLY_DOLLARS = 1e-5
"""A search aims this far short of the other schedule's total, or past it, and stops within half as much."""
_PROBE = 0.01
"""$/MWh: the step over which the slope of a total is measured."""
_NEWTON_ROUNDS, _MOST_ROUNDS = 10, 50
"""PJM's formula takes two or three. Newton's steps may circle at a bend, so the rest halve, which finds any flip."""
_DECIMALS = 4


def flip_prices(screening: Screening) -> pl.DataFrame:
    """A row for each resource that has a runner-up. A change is blank where none would flip the choice.

    `flip_price_change` is the rise in the selected schedule's prices beyond which the runner-up wins.
    `runner_up_price_change` is the fall in the runner-up's own prices that does the same.
    """
    pairs = with_runner_up(screening.schedules).drop_nulls("schedule_next")
    movers = pl.concat(
        [
            pairs.select("schedule_id", sign=pl.lit(1.0), target="total_dispatch_cost_next"),
            pairs.select(schedule_id="schedule_id_next", sign=pl.lit(-1.0), target="total_dispatch_cost"),
        ]
    )
    reaching = _sizes_to_cross(screening, movers, -_NEARLY_DOLLARS).rename({"size": "to_tie"})
    passing = _sizes_to_cross(screening, movers, _NEARLY_DOLLARS).rename({"size": "to_pass"})
    sizes = reaching.join(passing, on="schedule_id", how="left")
    rise, fall = _size_to_flip(""), _size_to_flip("_next")
    return (
        pairs.join(sizes, on="schedule_id", how="left")
        .join(sizes, left_on="schedule_id_next", right_on="schedule_id", how="left", suffix="_next")
        .select(
            "resource", flip_price_change=rise, runner_up_price_change=pl.when(fall == 0).then(0.0).otherwise(-fall)
        )
    )


def _size_to_flip(suffix: str) -> pl.Expr:
    """The totals can stay tied over a range of prices, as at an eco-min of 0 MW. The cost at eco-max then decides."""
    to_tie = pl.when("tied_next").then(0.0).otherwise(f"to_tie{suffix}")
    to_win_a_tie = pl.col("full_load_price_next") - pl.col("full_load_price")
    by_tie_break = pl.when(to_tie.is_not_null() & to_win_a_tie.is_not_null()).then(
        pl.max_horizontal(to_tie, to_win_a_tie)
    )
    return pl.min_horizontal(f"to_pass{suffix}", by_tie_break).round(_DECIMALS)


def _sizes_to_cross(screening: Screening, movers: pl.DataFrame, beyond_dollars: float) -> pl.DataFrame:
    """The `size` of the change, in the direction of `sign`, that takes a schedule's total past `target`, if any does.

    It always lies between `short` and `enough`. Where a Newton step would leave that interval, it is halved instead.
    """
    found = [pl.DataFrame(schema={"schedule_id": movers.schema["schedule_id"], "size": pl.Float64})]
    if movers.is_empty():
        return found[0]
    terms = screening.schedules.select("schedule_id", "configuration", "min_run_h", "start_cost")
    movers = movers.join(terms, on="schedule_id").with_columns(pl.col("target") + pl.col("sign") * beyond_dollars)
    judged = ["schedule_id", "configuration"]
    offers = screening.hourly.join(movers, on=judged, how="semi", nulls_equal=True)

    size, excess = pl.col("size"), pl.col("excess")
    furthest = _tried(screening, offers, movers.with_columns(size=pl.lit(FURTHEST_CHANGE)))
    trials = furthest.filter(excess > 0).with_columns(size=pl.lit(0.0), short=pl.lit(0.0), enough=FURTHEST_CHANGE)
    newton = size - excess / pl.col("slope")
    is_inside = newton.is_between("short", "enough", closed="none")
    has_arrived = (excess.abs() < _NEARLY_DOLLARS / 2) | ((size == 0) & (excess > 0))
    for round_number in range(_MOST_ROUNDS):
        if trials.is_empty():
            break
        tried = _tried(screening, offers, trials)
        found.append(tried.filter(has_arrived).select("schedule_id", "size"))
        takes_step = is_inside & (round_number < _NEWTON_ROUNDS)
        trials = (
            tried.filter(~has_arrived)
            .with_columns(
                short=pl.when(excess > 0).then("short").otherwise(size),
                enough=pl.when(excess > 0).then(size).otherwise("enough"),
            )
            .with_columns(size=pl.when(takes_step).then(newton).otherwise(pl.mean_horizontal("short", "enough")))
        )
    return pl.concat([*found, trials.select("schedule_id", "size")])


def _tried(screening: Screening, offers: pl.DataFrame, trials: pl.DataFrame) -> pl.DataFrame:
    """Add the `excess` by which each total passes its target at this `size`, and its `slope` in $ per $/MWh."""
    curve, book = CurveColumns.of(offers), screening.book
    score = score_expression(book.rule_set.score, curve)

    def raised(change: pl.Expr | float) -> list[pl.Expr]:
        return [curve.price(point) + change for point in range(1, curve.points + 1)]

    hours = (
        offers.drop("min_run_h")
        .join(trials.select("schedule_id", "min_run_h", change=pl.col("sign") * pl.col("size")), on="schedule_id")
        .with_columns(raised(pl.col("change")))
        .with_columns(hourly_cost=score)
        .with_columns(raised(_PROBE))
        .select("schedule_id", "period", "min_run_h", "hourly_cost", slope=(score - pl.col("hourly_cost")) / _PROBE)
    )
    counted = counted_hours(hours, book.settings).group_by("schedule_id")
    totals = counted.agg(pl.col("slope").dot("counted_h"), running_cost=pl.col("hourly_cost").dot("counted_h"))
    over_target = pl.col("running_cost") + pl.col("start_cost") - pl.col("target")
    return (
        trials.drop("slope", "running_cost", strict=False)
        .join(totals, on="schedule_id")
        .with_columns(excess=pl.col("sign") * over_target)
    )
