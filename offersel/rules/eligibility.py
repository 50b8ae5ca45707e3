"""Which of a resource's schedules may be selected."""

import polars as pl

from offersel.offers.settings import Settings

TYPE_ORDER = pl.col("schedule_type").replace_strict({"cost": 0, "pls": 1, "price": 2})
"""The order of preference, both for a resource that the table leaves nothing and for ties."""


def _is(schedule_type: str) -> pl.Expr:
    return pl.col("schedule_type") == schedule_type


def _any(condition: pl.Expr) -> pl.Expr:
    return (condition & pl.col("available")).any().over("resource")


def with_eligibility(schedules: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Add `eligible`, `why` (in words), `kept` (eligible only because nothing else is) and the type then `lacking`.

    `schedules` has a row for each schedule, with `available` and its resource's terms.
    """
    failed, cost_based = pl.col("tps_failed"), pl.col("offer_basis") == "cost"
    limited = pl.col("capacity_resource") & settings.emergency
    stands_in = _is("pls") & ~_any(_is("price"))
    market = _is("price") | stands_in
    verdicts: list[tuple[pl.Expr, bool, str]] = [
        (~pl.col("available"), False, "it is not available in any period"),
        (cost_based & _is("cost"), True, "the resource is cost-based"),
        (cost_based, False, "the resource is cost-based"),
        (_is("cost") & failed, True, "the resource failed the TPS test"),
        (_is("cost"), False, "the resource has not failed the TPS test"),
    ]
    called_for = pl.lit("price")
    if settings.rules == "package_b":
        called_for = pl.when(failed).then(pl.lit("cost")).when(limited).then(pl.lit("pls")).otherwise(called_for)
        verdicts += [
            (failed, False, "package_b leaves only cost schedules to a resource that failed the TPS test"),
            (limited & _is("price"), False, "package_b holds a capacity resource to its PLS schedule in an emergency"),
        ]
    verdicts += [
        (limited & _is("pls"), True, "it is an emergency and this is a capacity resource"),
        (stands_in, True, "it stands in for a missing price schedule"),
        (market, True, "the resource is price-based"),
        (pl.lit(True), False, "PLS schedules count only for capacity resources in an emergency"),
    ]
    schedules = schedules.with_columns(
        eligible=pl.coalesce(pl.when(case).then(eligible) for case, eligible, _ in verdicts),
        why=pl.coalesce(pl.when(case).then(pl.lit(why)) for case, _, why in verdicts),
    )
    stranded = pl.col("available") & ~cost_based & ~_any(pl.col("eligible"))
    kept = stranded & (pl.when(pl.col("available")).then(TYPE_ORDER).min().over("resource") == TYPE_ORDER)
    return schedules.with_columns(kept=kept, lacking=pl.when(kept).then(called_for)).with_columns(
        eligible=pl.col("eligible") | pl.col("kept"),
        why=pl.when("kept")
        .then(pl.format("the resource lacks the {} schedule that the rules call for", "lacking"))
        .otherwise("why"),
    )
