"""Faults within the `offers` table. Each takes offers that carry their resource's kind and status."""

import polars as pl

from offersel.offers.curves import point_count
from offersel.offers.defaults import STORES
from offersel.tables.faults import FILE, ROW, Checker

ROUNDING_DIP = 1e-6
"""A price may fall by this share of itself (of $1/MWh, if it is smaller) and still count as level."""

_ROUNDING_MW = 1e-6
_OFFERED = pl.col("status") != "unavailable"


def check_offers(offers: pl.DataFrame, check: Checker) -> None:
    _check_curves(offers, check)
    _check_limits(offers, check)
    _check_starts(offers, check)
    _check_charging(offers, check)
    _check_configuration_names(offers, check)
    _check_schedules(offers, check)


def check_offers_alone(offers: pl.DataFrame, check: Checker) -> None:
    """The faults that are faults whatever the resources' kind and status."""
    offers = offers.with_columns(pl.col("status").fill_null("unavailable"))
    for checks in (_check_curves, _check_limits, _check_starts):
        checks(offers, check)


def _sound(offers: pl.DataFrame, check: Checker) -> pl.DataFrame:
    """The rows with no fault so far. A cell that was refused is blank in the others."""
    return offers.filter(pl.Series([place not in check.faulty_rows for place in offers.select(FILE, ROW).iter_rows()]))


def _check_curves(offers: pl.DataFrame, check: Checker) -> None:
    no_curve = _OFFERED & pl.col("mw1").is_null() & pl.col("price1").is_null()
    check.rows(
        _sound(offers, check) if check.faults else offers,
        no_curve,
        "mw1",
        "the offer has no curve. Give mw1 and price1, or set status to unavailable.",
    )
    for point in range(1, point_count(offers) + 1):
        mw, price = f"mw{point}", f"price{point}"
        for blank, given in ((mw, price), (price, mw)):
            half = pl.col(blank).is_null() & pl.col(given).is_not_null()
            check.rows(offers, half, blank, f"it is blank but {given} is not. Give both or neither.")
        if point == 1:
            continue
        mw_before, price_before = f"mw{point - 1}", f"price{point - 1}"
        gap = pl.col(mw).is_not_null() & pl.col(mw_before).is_null() & pl.col(price_before).is_null()
        check.rows(offers, gap, mw_before, f"it is blank but {mw} is not. Move the later points to the left.")
        check.rows(
            offers,
            pl.col(mw) < pl.col(mw_before),
            mw,
            f"{{{mw}}} MW is below the {{{mw_before}}} MW of {mw_before}. Give cumulative MW, not block widths.",
        )
        check.rows(
            offers,
            pl.col(price_before) - pl.col(price) > ROUNDING_DIP * pl.col(price).abs().clip(lower_bound=1.0),
            price,
            f"{{{price}}} is below the {{{price_before}}} of {price_before}. Prices must not fall along a curve.",
        )


def check_not_widths(offers: pl.DataFrame, check: Checker) -> None:
    """For offers whose MW are headed as segments or blocks, which a desk may also give one by one."""
    names = [f"mw{point}" for point in range(1, point_count(offers) + 1)]
    if len(names) > 2:  # With two points both readings give the same curve.
        adds_up = (pl.sum_horizontal(names) - pl.col("eco_max_mw")).abs() < _ROUNDING_MW
        falls_short = pl.max_horizontal(names) < pl.col("eco_max_mw") - _ROUNDING_MW
        message = "the segments add up to eco_max_mw, so they may be widths. Give cumulative MW, up to {eco_max_mw}."
        check.rows(offers, adds_up & falls_short & pl.col("mw3").is_not_null(), "mw2", message)


def _check_limits(offers: pl.DataFrame, check: Checker) -> None:
    check.rows(offers, _OFFERED & pl.col("eco_max_mw").is_null(), "eco_max_mw", "it is blank. Give the most output.")
    check.rows(
        offers,
        _OFFERED & (pl.col("eco_min_mw") > pl.col("eco_max_mw")),
        "eco_min_mw",
        "{eco_min_mw} MW is above eco_max_mw ({eco_max_mw} MW). Lower the minimum or raise the maximum.",
    )
    check.rows(
        offers,
        pl.col("min_run_h") > pl.col("max_run_h"),
        "min_run_h",
        "{min_run_h} h is above max_run_h ({max_run_h} h). Lower the minimum or raise the maximum.",
    )


def _check_starts(offers: pl.DataFrame, check: Checker) -> None:
    costs = (pl.col(f"{tier}start_cost").is_not_null() for tier in ("", "hot_", "intermediate_", "cold_"))
    check.rows(offers, pl.all_horizontal(costs), "start_cost", "all three tiers have their own cost. Leave it blank.")
    check.rows(
        offers,
        pl.col("hot_to_intermediate_h") > pl.col("hot_to_cold_h"),
        "hot_to_intermediate_h",
        "{hot_to_intermediate_h} h is after hot_to_cold_h ({hot_to_cold_h} h). Count both from the stop.",
    )


def _check_charging(offers: pl.DataFrame, check: Checker) -> None:
    stores, eco_min, charge_max = pl.col("kind").is_in(STORES), pl.col("eco_min_mw"), pl.col("charge_max_mw")
    for column in ("charge_min_mw", "charge_max_mw"):
        check.rows(
            offers,
            (pl.col(column) > 0) & ~stores,
            column,
            "a {kind} does not charge. Set its kind to storage or hybrid in resources, or leave this blank.",
        )
    offers = offers.filter(stores)
    check.rows(
        offers,
        (eco_min < 0) & (charge_max != -eco_min),
        "charge_max_mw",
        "{charge_max_mw} MW differs from the charging that eco_min_mw gives ({eco_min_mw} MW). Give only one.",
    )
    check.rows(
        offers,
        pl.col("charge_min_mw") > pl.coalesce(charge_max, (-eco_min).clip(lower_bound=0.0)),
        "charge_min_mw",
        "{charge_min_mw} MW is above the most that it may charge. Lower it or raise charge_max_mw.",
    )
    check.rows(offers, pl.col("eco_max_mw") < 0, "eco_max_mw", "it is the most discharge. Give 0 MW or more.")


def _check_configuration_names(offers: pl.DataFrame, check: Checker) -> None:
    plant, named = pl.col("kind") == "combined_cycle", pl.col("configuration").is_not_null()
    check.rows(offers, plant & ~named, "configuration", "it is blank. Name the configuration that the offer is for.")
    check.rows(
        offers,
        ~plant & named,
        "configuration",
        "a {kind} has no configurations. Set its kind to combined_cycle in resources, or leave this blank.",
    )


def _check_schedules(offers: pl.DataFrame, check: Checker) -> None:
    """Parsing has compared the rows as they were written. Defaults can make two more of them clash."""
    schedule = ("resource", "schedule")
    if (offers["schedule"] != offers["schedule_type"]).any():
        check.rows(
            offers,
            pl.col("schedule_type") != pl.col("schedule_type").first().over(schedule),
            "schedule_type",
            "schedule {schedule} has another type in an earlier row. Give each schedule one type.",
        )
    keys = (*schedule, "configuration", "day", "period")
    if offers.select(keys).hash_rows().n_unique() < offers.height:
        check.rows(
            _sound(offers, check),
            ~pl.struct(keys).is_first_distinct(),
            "resource",
            "schedule {schedule} already has a row for this period. Delete one, or name them apart.",
        )
