"""The real-time case: the day-ahead one, spread over intervals, with the actuals laid on it."""

from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import polars as pl

from clearing.case.actuals.given import Actuals, parse_actuals
from clearing.case.actuals.offers import real_time_offers
from clearing.case.actuals.overlay import Merge
from clearing.case.actuals.series import series_tables
from clearing.case.actuals.settings import real_time_settings
from clearing.case.actuals.standing import changed_rows, penalty_factors, standing_tables
from clearing.case.actuals.timed import SERVICE, TESTS, check_grids, standing_and_timed, timed_service, timed_tests
from clearing.case.case import Case, all_buses
from clearing.case.checked import checked_case
from offersel.files.reading.sheets import Reading
from offersel.tables import Checker, InputError, gather
from offersel.tables.limits import SizeFault

__all__ = ["Actuals", "merged_case", "with_actuals"]

MOST_ROW_INTERVALS = 3_000_000
"""Offers times intervals, and likewise buses: real time holds a row for each."""


def with_actuals(case: Case, tables: Mapping[str, pl.DataFrame], settings: Mapping[str, Any]) -> Case:
    """The real-time case again, from the `plain_tables` and `settings` that a result keeps of its actuals."""
    return merged_case(case, parse_actuals([{**tables, "settings": {"market": "real_time", **settings}}]))


def merged_case(case: Case, actuals: Actuals) -> Case:
    """A checked case with the same resources, schedules and buses, and no bids. Its notes are only the new ones.

    Raises `InputError`, with the actuals' files and rows, for whatever does not fit the case.
    """
    settings = real_time_settings(case.settings, actuals)
    assert settings.periods is not None
    merge = Merge(
        case=case,
        intervals=settings.periods,
        intervals_per_period=case.settings.period_minutes // settings.period_minutes,
        check=Checker(actuals.reading.places.locate),
    )
    _check_size(merge, actuals)
    _check_periods(merge, actuals.tables, settings.period_minutes)
    given, timed = standing_and_timed(merge, actuals.tables)
    new_statuses = changed_rows(case.book.resources, given["resources"], "resource", "status")
    tables = {
        **standing_tables(merge, given),
        **series_tables(merge, given),
        "offers": real_time_offers(merge, given["offers"], new_statuses),
    }
    tables["penalty_factors"] = penalty_factors(merge, given["penalty_factors"], tables["stability_limits"])
    tables["resources"], tests = timed_tests(merge, tables["resources"], timed["tps_results"])
    by_interval = {TESTS: tests, SERVICE: timed_service(merge, tables["branches"], timed["branches"])}
    merge.check.raise_if_any()

    # A designer's own rule set has a name that no settings table may hold, so the rules are put back afterwards.
    values = {key: value for key, value in settings if key != "rules"}
    real_time = checked_case(gather([{**tables, "settings": values}]).follow(Reading(places=actuals.reading.places)))
    book = replace(
        real_time.book,
        settings=settings,
        own_rule_set=case.book.own_rule_set,
        paths=(*case.book.paths, *actuals.paths),
    )
    all_tables = MappingProxyType({**real_time.tables, **by_interval})
    real_time = replace(real_time, book=book, tables=all_tables, notes=(*actuals.notes, *merge.notes))
    check_grids(real_time, merge.check)
    merge.check.raise_if_any()
    return real_time


def _check_size(merge: Merge, actuals: Actuals) -> None:
    """Before any row is spread."""
    offers = merge.case.book.offers.n_unique(["resource", "schedule", "configuration"])
    for number, what in ((offers, "offers"), (all_buses(merge.case).height, "buses")):
        if number * merge.intervals > MOST_ROW_INTERVALS:
            size = f"{number:,} {what} over {merge.intervals:,} intervals make over {MOST_ROW_INTERVALS:,} rows"
            fault = actuals.setting_fault("period_minutes", f"{size}. Lengthen the intervals, or give fewer periods.")
            raise InputError([SizeFault(fault.message, fault.file, fault.row, fault.column)])


def _check_periods(merge: Merge, given: Mapping[str, pl.DataFrame], minutes: int) -> None:
    """Only the first late row of a table is named: the usual cause is a missing `period_minutes`."""
    message = (
        f"{{period}} is after the last interval: real time has {merge.intervals:,} of {minutes} minutes. "
        "Give period_minutes and periods in the actuals' settings, or delete the later rows."
    )
    for name, rows in given.items():
        if "period" in rows.columns and name != "bids":
            merge.check.rows(rows.filter(pl.col("period") > merge.intervals).head(1), pl.lit(True), "period", message)
