"""The arithmetic of the real-time pivotal tests, and who is marked as failing them."""

import polars as pl

from clearing.case.actuals.timed import TESTS
from clearing.verify.problems import ROUNDING, TOLERANCE_MW
from clearing.verify.real_time.intervals import Intervals

_PLACE = "rt_tps, owner {owner} on {constraint}, period {period}: "


def check(day: Intervals) -> None:
    _check_marks(day)
    tests, outcome = day.frames["tps"], day.summary.get("pivotal_test")
    if outcome == "run":
        day.unchecked.append("the supply and the need in the real-time pivotal tests, whose runs are not kept")
        _check_arithmetic(day, tests)
    elif tests.height:
        day.problems.append(f"rt_tps: it has rows, but the summary's pivotal_test is {outcome}.")


def _check_marks(day: Intervals) -> None:
    """A result that the case or the actuals give stands. Any other failure needs a test that the owner failed."""
    given = day.case.book.resources.select("resource", "owner", given="tps_failed")
    awards = day.frames["awards"].select("resource", "period", "tps_failed").join(given, on="resource")
    awards = awards.update(day.case.tables[TESTS].rename({"tps_failed": "given"}), on=["resource", "period"])
    awards, place = awards.sort("resource", "period"), "{resource}, period {period}: tps_failed is {tps_failed}, but "
    wrong = awards.drop_nulls("given").filter(pl.col("tps_failed").ne_missing(pl.col("given")))
    day.problems.rows(wrong, place + "the case gives {given}.")
    failing = awards.filter("tps_failed", pl.col("given").is_null())
    unfounded = failing.join(day.frames["tps"].filter("failed"), ["owner", "period"], "anti", maintain_order="left")
    day.problems.rows(unfounded, place + "its owner fails no test in rt_tps.")


def _check_arithmetic(day: Intervals, tests: pl.DataFrame) -> None:
    """rsi x need = the market - the two largest - the lesser of the owner's supply and the third largest's.

    The table keeps only each owner's worst test, so the third largest is known only to be under the second.
    """
    own_mw, two_mw, need_mw = pl.col("effective_mw"), pl.col("two_largest_mw"), pl.col("need_mw")
    is_third_or_later, rest_mw = pl.col("rank") >= 3, pl.col("market_mw") - two_mw
    most_taken_mw = pl.when(is_third_or_later).then(own_mw).otherwise(pl.min_horizontal(own_mw, two_mw - own_mw))
    least_taken_mw = pl.when(is_third_or_later).then(own_mw).otherwise(0.0)
    residual_mw, within_mw = pl.col("rsi") * need_mw, 2 * TOLERANCE_MW + ROUNDING * (need_mw + pl.col("rsi"))
    bounds_mw = ((rest_mw - most_taken_mw).clip(0.0) - within_mw, (rest_mw - least_taken_mw).clip(0.0) + within_mw)
    in_market = pl.col("rsi").is_not_null()
    contradicts = pl.when("failed").then(residual_mw > need_mw + within_mw).otherwise(residual_mw < need_mw - within_mw)
    ahead = pl.col("look_ahead_period") - pl.col("period")
    for wrong, message in (
        (~ahead.is_between(0, day.look_ahead - 1), "look_ahead_period {look_ahead_period} is outside its look-ahead."),
        (need_mw <= 0, "need_mw is {need_mw}, so nothing was overloaded."),
        (
            (own_mw < 0) | (own_mw > two_mw + TOLERANCE_MW) | (rest_mw < -TOLERANCE_MW),
            "effective_mw, two_largest_mw and market_mw are not in rising order.",
        ),
        (~in_market & ((own_mw > TOLERANCE_MW) | pl.col("failed")), "it has supply or has failed, but has no rsi."),
        (in_market & pl.col("rank").is_null(), "it has an rsi, but no rank."),
        (~residual_mw.is_between(*bounds_mw), "rsi is {rsi}, which its MW do not give."),
        (contradicts, "failed is {failed}, but its rsi is {rsi}."),
    ):
        day.problems.rows(tests.filter(wrong), _PLACE + message)
