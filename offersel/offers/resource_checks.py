"""Faults in the tables that describe resources, and between them and the offers."""

from collections.abc import Mapping

import polars as pl

from offersel.offers.defaults import STORES
from offersel.offers.plants import all_configurations
from offersel.tables.faults import Checker
from offersel.tables.references import check_known

Tables = Mapping[str, pl.DataFrame]

_ROUNDING_MW = 1e-9
_KINDS_BY_TABLE = {
    "configurations": ("combined_cycle",),
    "components": ("combined_cycle",),
    "transitions": ("combined_cycle",),
    "storage": STORES,
    "profiles": ("hybrid",),
}


def check_resources(tables: Tables, resources: pl.DataFrame, offers: pl.DataFrame, check: Checker) -> None:
    """`resources` has a row for every resource, and `offers` carry their resource's kind and status."""
    for name in ("resources", "tps_results", *_KINDS_BY_TABLE):
        if tables[name].height:
            check_known(tables[name], "resource", resources, "has no offers. Add them, or delete this row", check)
    for name, kinds in _KINDS_BY_TABLE.items():
        if tables[name].height:
            check.rows(
                tables[name].join(resources.select("resource", "kind"), on="resource"),
                ~pl.col("kind").is_in(kinds),
                "resource",
                f"a {{kind}} has no {name}. Set its kind to {' or '.join(kinds)} in resources, or delete this row.",
            )
    if tables["resources"].is_empty():
        return
    _check_basis(resources, offers, check)
    _check_initial_state(resources, check)
    _check_storage(tables["storage"], resources, check)
    counts_for_nothing = pl.col("initial_daily_mwh").is_not_null() & pl.col("max_daily_mwh").is_null()
    message = "it counts against max_daily_mwh, which is blank. Give that limit, or leave this blank too."
    check.rows(resources, counts_for_nothing, "initial_daily_mwh", message)
    limits_starts = pl.col("resource").is_in(offers.drop_nulls("max_daily_starts")["resource"].implode())
    message = "it counts against max_daily_starts, which no offer gives. Give that limit, or leave this blank too."
    check.rows(
        resources, pl.col("initial_daily_starts").is_not_null() & ~limits_starts, "initial_daily_starts", message
    )
    configurations = all_configurations(tables)
    _check_start_and_stop_limits(resources, offers, configurations, check)
    if configurations.height:
        _check_plants(tables, resources, offers, configurations, check)


def _check_basis(resources: pl.DataFrame, offers: pl.DataFrame, check: Checker) -> None:
    cost_based = resources.filter(pl.col("offer_basis") == "cost")
    if cost_based.height:
        check.rows(
            cost_based.join(
                offers.select("resource", "schedule_type").filter(schedule_type="cost"), "resource", "anti"
            ),
            pl.lit(True),
            "offer_basis",
            "it is cost-based but has no cost schedule. Add one to offers, or set this to price.",
        )


def _check_initial_state(resources: pl.DataFrame, check: Checker) -> None:
    running = pl.col("initial_hours").fill_null(0) > 0
    check.rows(
        resources,
        pl.col("initial_hours") == 0,
        "initial_hours",
        "0 is neither on nor off. Give the hours on (+) or off (-), or leave it blank.",
    )
    for column, says_running in (
        ("initial_mw", pl.col("initial_mw") != 0),
        ("initial_configuration", pl.col("initial_configuration").is_not_null()),
    ):
        message = "the resource is off before period 1. Give a positive initial_hours, or leave this blank."
        check.rows(resources, says_running & ~running, column, message)
    check.rows(
        resources,
        pl.col("initial_configuration").is_not_null() & (pl.col("kind") != "combined_cycle"),
        "initial_configuration",
        "a {kind} has no configurations. Leave it blank.",
    )


def _check_start_and_stop_limits(
    resources: pl.DataFrame, offers: pl.DataFrame, configurations: pl.DataFrame, check: Checker
) -> None:
    for column, allowed, verb in (
        ("startup_limit_mw", "can_start", "start"),
        ("shutdown_limit_mw", "can_stop", "stop"),
    ):
        limited = resources.filter(pl.col(column).is_not_null())
        if limited.is_empty():
            continue
        least = (
            offers.select("resource", "configuration", "status", "eco_min_mw")
            .join(configurations.select("resource", "configuration", allowed), ["resource", "configuration"], "left")
            .filter(pl.col(allowed).fill_null(True), pl.col("status") != "unavailable")
            .group_by("resource")
            .agg(pl.col("eco_min_mw").min())
        )
        check.rows(
            limited.join(least, on="resource"),
            pl.col(column) < pl.col("eco_min_mw") - _ROUNDING_MW,
            column,
            f"{{{column}}} MW is under eco_min_mw ({{eco_min_mw}} MW), so it could never {verb}. Raise the limit.",
        )


def _check_storage(storage: pl.DataFrame, resources: pl.DataFrame, check: Checker) -> None:
    check.rows(
        resources.join(storage, on="resource", how="anti"),
        pl.col("kind").is_in(STORES),
        "kind",
        "a {kind} resource needs a capacity. Add its row, with capacity_mwh, to the storage table.",
    )
    for column in ("min_mwh", "initial_mwh", "final_mwh"):
        message = f"{{{column}}} MWh is above capacity_mwh ({{capacity_mwh}} MWh). Lower it or raise the capacity."
        check.rows(storage, pl.col(column) > pl.col("capacity_mwh"), column, message)
    check.rows(
        storage,
        pl.col("initial_mwh") < pl.col("min_mwh"),
        "initial_mwh",
        "{initial_mwh} MWh is below min_mwh ({min_mwh} MWh). Raise it or lower the minimum.",
    )


def _check_plants(
    tables: Tables, resources: pl.DataFrame, offers: pl.DataFrame, configurations: pl.DataFrame, check: Checker
) -> None:
    for frame, column in (
        (tables["configurations"], "configuration"),
        (tables["transitions"], "from_configuration"),
        (tables["transitions"], "to_configuration"),
        (resources, "initial_configuration"),
    ):
        known = configurations.select("resource", pl.col("configuration").alias(column))
        check_known(frame, column, known, "is not a configuration in this plant's offers", check, within="resource")
    parts = configurations.select("resource", component="components").explode("component")
    schedules = offers.select("resource", "schedule").unique()
    components = tables["components"]
    check_known(components, "component", parts, "is in none of this plant's configurations", check, within="resource")
    check_known(components, "schedule", schedules, "is not one of this plant's schedules", check, within="resource")
    check.rows(
        tables["transitions"],
        pl.col("from_configuration") == pl.col("to_configuration"),
        "to_configuration",
        "the move leads from {to_configuration} to itself. Delete this row.",
    )
    _check_plant_states(resources, configurations, check)


def _check_plant_states(resources: pl.DataFrame, configurations: pl.DataFrame, check: Checker) -> None:
    state = resources.select("resource", running=pl.col("initial_hours").fill_null(0) > 0)
    none_can_start = ~pl.col("can_start").any().over("resource")
    check.rows(
        configurations.join(state, on="resource"),
        none_can_start & ~pl.col("running") & pl.col("resource").is_first_distinct(),
        "can_start",
        "the plant can never start. Set can_start to true for at least one configuration.",
    )
    check.rows(
        resources.join(configurations.group_by("resource").len(), on="resource"),
        (pl.col("initial_hours") > 0) & pl.col("initial_configuration").is_null() & (pl.col("len") > 1),
        "initial_configuration",
        "the plant is running before period 1. Name the configuration that it is in.",
    )
