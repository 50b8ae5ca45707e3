"""From any input to a checked book."""

from dataclasses import replace
from datetime import date
from types import MappingProxyType

import polars as pl

from offersel.formats import feeds
from offersel.formats.systems import REFUSED_SYSTEMS
from offersel.formats.unread import UNREAD
from offersel.offers import notes
from offersel.offers.book import Book
from offersel.offers.days import named_days, pick_day, rows_on
from offersel.offers.defaults import all_resources, with_paired_points, with_resource_terms
from offersel.offers.initial_state import with_initial_hours
from offersel.offers.offer_checks import check_not_widths, check_offers, check_offers_alone
from offersel.offers.resource_checks import check_resources
from offersel.offers.rows import TABLES_AS_TYPED
from offersel.offers.schedule_types import with_price_by_default
from offersel.offers.settings import MOST_PERIODS, Settings, periods_in_a_day
from offersel.offers.shorthand import with_curves_in_full, with_kinds, with_usable_capacity
from offersel.offers.size import check_size
from offersel.offers.tps_results import unused_result_notes
from offersel.tables import (
    CLEARING_TABLES,
    FILE,
    Checker,
    InputError,
    Sheets,
    Source,
    check_periods,
    gather,
    parse,
    parse_settings,
)


def read(*sources: Source, day: date | None = None) -> Book:
    """Read and check offers, or raise `InputError` with every fault found.

    A source is a path, a data frame of offers, a mapping of table names to frames or rows, or a list of resources
    built in code. Later sources add rows to earlier ones, and override their `settings` and `resources`.
    `day` picks one day of offers that name theirs.
    """
    if not isinstance(day, date | None):
        raise TypeError(f"day takes a datetime.date, not a {type(day).__name__}.")
    check = Checker()
    sheets = gather(sources, formats=(*feeds(day), *REFUSED_SYSTEMS, *UNREAD))
    settings = parse_settings(sheets, Settings, check)
    if day is not None:
        sheets.clock = replace(sheets.clock, day=f"{day:%Y-%m-%d}")
    tables = parse(sheets, TABLES_AS_TYPED, check, go_on=True)
    tables["resources"], state_notes = with_initial_hours(tables, settings.period_h, check)
    tables["storage"], capacity_notes = with_usable_capacity(tables["storage"])
    tables, kind_notes = with_kinds(tables)
    type_notes = notes.doubtful_type_notes(tables["offers"])
    offers, curve_notes = with_curves_in_full(with_paired_points(tables["offers"]))
    tables["offers"] = with_price_by_default(with_paired_points(offers) if curve_notes else offers)
    if day is not None:
        tables, settings = _on_day(f"{day:%Y-%m-%d}", tables, settings, sheets, check)

    named_periods = settings.periods or sheets.last_period()
    periods = min(named_periods or periods_in_a_day(settings), MOST_PERIODS)
    check_periods(tables, periods, check)
    resources = all_resources(tables)
    offers = with_resource_terms(tables["offers"], resources)
    if "resources" in sheets.unusable:
        check_offers_alone(tables["offers"], check)
    else:
        check_offers(offers, check)
    if sheets.worded_points:
        check_not_widths(offers.filter(pl.col(FILE).is_in(sheets.worded_points)), check)
    if not sheets.unusable:
        check_resources(tables, resources, offers, check)
    check.raise_if_any()
    check_size(offers, tables, periods)

    book = Book(
        settings=settings.model_copy(update={"periods": periods}),
        tables=MappingProxyType(tables),
        paths=sheets.paths,
        reading=sheets.reading,
        inputs=sheets.inputs,
        unchecked=tuple(name for name in CLEARING_TABLES if name in sheets.tables),
        default_horizon=named_periods is None,
        stated_horizon=settings.periods is not None,
    )
    if not sheets.imported:
        files = [label for sheet in sheets.tables["offers"] for label in sheets.places.labels(sheet.file)]
        sheets.note(*notes.short_curve_notes(offers, files))
    sheets.note(*kind_notes, *state_notes, *capacity_notes, *curve_notes)
    sheets.note(*type_notes, *notes.consuming_generator_notes(offers), *notes.stranded_configuration_notes(book))
    sheets.note(*unused_result_notes(tables["tps_results"], book.dates))
    return replace(book, notes=sheets.notes)


def _on_day(
    day: str, tables: dict[str, pl.DataFrame], settings: Settings, sheets: Sheets, check: Checker
) -> tuple[dict[str, pl.DataFrame], Settings]:
    """The tables and settings of one day. The other days' periods no longer count toward the horizon."""
    try:
        horizon = settings.model_copy(update={"periods": settings.periods or sheets.last_period()})
        picked = pick_day(tables["offers"], horizon, day, named_days(tables["tps_results"]))
    except InputError as error:
        check.faults += error.faults
        return tables, settings
    sheets.note(*picked.notes)
    if picked.no_effect:
        sheets.note_unused(day, picked.no_effect)
    sheets.last_periods["offers"] = picked.offers.select(pl.col("period").max()).item() or 0
    of_the_day = {"offers": picked.offers, "tps_results": rows_on(tables["tps_results"], day)}
    return tables | of_the_day, settings.model_copy(update={"start": picked.settings.start})
