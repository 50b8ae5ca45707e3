"""Actuals as they were given: a case's own tables, in which almost any cell may be blank."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import polars as pl
from pydantic import Field, create_model

import offersel
from clearing.case.actuals.spans import refuse_unusable_times, tells_a_span
from clearing.case.rows import TABLES as SYSTEM_TABLES
from offersel import Fault, InputError, Settings
from offersel.files.reading.cells import Sheet
from offersel.files.reading.gathering import Catalogue, gather
from offersel.files.reading.sheets import Reading
from offersel.files.reading.spellings import Rank
from offersel.files.reading.words import Headings
from offersel.tables import FILE, ROW, Checker, Column, Format, Row, Sheets, Source, Table, parse, parse_settings

_NO_NEED_TO_NAME = {("stability_limits", "resource"), ("interfaces", "branch"), ("reserves", "price")}
"""Parts of a key that a case must give, and that actuals may leave to it."""
_TOLD_BY_HEADINGS = (
    *("offers", "demand", "resources", "ratings", "branches"),
    *("stability_limits", "penalty_factors", "tps_results"),
)
"""A lone table that is not named after one is the first of these that has the most of its columns."""
_USUAL_VALUE = {"offers": "eco_max_mw", "demand": "mw", "profiles": "mw", "ratings": "normal_mw"}
TIMED = ("tps_results", "branches")
"""The tables that have a `period` in actuals alone."""


class _Partial(Table):
    """A table in which only the names that tell a row are required, and no blank takes a default."""

    @cached_property
    def columns(self) -> dict[str, Column]:
        def is_required(column: Column) -> bool:
            return column.required and column.name in self.key and (self.name, column.name) not in _NO_NEED_TO_NAME

        whole = Table(self.name, self.row, self.key).columns
        return {name: replace(column, required=is_required(column), default=None) for name, column in whole.items()}


def _as_actuals(table: Table) -> Table:
    partial = _Partial(**{part.name: getattr(table, part.name) for part in fields(table)})
    if table.name not in TIMED:
        return partial
    row = create_model(table.row.__name__, __base__=table.row, period=(int | None, Field(None, ge=1)))
    return replace(partial, row=row, key=(*table.key, "period"))


TABLES = {table.name: _as_actuals(table) for table in (*offersel.TABLES, *SYSTEM_TABLES)}


class _Setting(Row):
    key: str | None = Field(None)
    value: str | None = Field(None)


@dataclass(frozen=True, eq=False)
class Actuals:
    """What happened in real time, as far as it differs from the day-ahead case."""

    tables: Mapping[str, pl.DataFrame]
    """Every table of a case, typed, with each row's origin. Most are empty."""
    settings: Mapping[str, Any]
    """Only those that were given."""
    setting_places: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    """The file and row of each."""
    notes: tuple[str, ...] = ()
    paths: tuple[Path, ...] = ()
    origin: Literal["given", "rts_gmlc", "synthetic"] = "given"
    seed: int | None = None
    """Of synthetic ones."""
    reading: Reading = field(default_factory=Reading)

    @property
    def plain_tables(self) -> dict[str, pl.DataFrame]:
        """The tables and columns that say something, without their origins. This is what a result keeps."""
        return {name: rows.select(given_columns(rows)) for name, rows in self.tables.items() if rows.height}

    def setting_fault(self, key: str, message: str) -> Fault:
        file, row = self.setting_places.get(key, ("the actuals' settings", None))
        return Fault(message, file, row, key)


def given_columns(rows: pl.DataFrame) -> list[str]:
    """The declared columns that are not blank throughout."""
    return [cells.name for cells in rows if cells.name not in (FILE, ROW) and cells.null_count() < rows.height]


def parse_actuals(sources: Sequence[Source], formats: Sequence[Format] = (), earlier: Reading | None = None) -> Actuals:
    """Read the cells, by the clock and saved map of an `earlier` case. Raises `InputError` with every fault in them."""
    catalogue = Catalogue(
        names=("settings", *TABLES), required="offers", identify=_which_table, by_headings=_by_headings
    )
    sheets = gather([*sources, {}], catalogue, formats)  # Only among several inputs is a lone table identified.
    sheets.required = ""
    sheets.follow(earlier or Reading())
    check = Checker()
    settings = parse_settings(sheets, Settings, check)
    columns = {name: tuple(table.columns) for name, table in TABLES.items()}
    refuse_unusable_times(sheets, {"settings": ("key", "value"), **columns}, check)
    tables = parse(sheets, TABLES.values(), check)
    if not check.faults:
        _check_values_are_given(tables, check)
    if not check.faults and not settings.model_fields_set and not any(rows.height for rows in tables.values()):
        message = "the actuals hold no rows. Give tables such as demand.csv or offers.csv."
        check.add(Fault(message, ", ".join(sheets.inputs) or None))
    check.raise_if_any()
    return Actuals(
        tables=tables,
        settings={key: value for key, value in settings if key in settings.model_fields_set},
        setting_places=_setting_places(sheets),
        notes=sheets.notes,
        paths=sheets.paths,
        reading=sheets.reading,
    )


def _check_values_are_given(tables: Mapping[str, pl.DataFrame], check: Checker) -> None:
    """Blanks are allowed, so a series whose heading was not understood would otherwise change nothing."""
    for name, column in (("tps_results", "failed"), ("branches", "in_service")):
        is_blank = pl.col("period").is_not_null() & pl.col(column).is_null().all().over(FILE)
        message = f"a row of {name} with a period needs it. Add this column."
        check.rows(tables[name].filter(is_blank).unique(FILE, keep="first"), pl.lit(True), column, message)
    files_of_terms = pl.concat([tables[name][FILE] for name in ("resources", "storage", "tps_results")])
    for name, usual in _USUAL_VALUE.items():
        for (file,), rows in tables[name].group_by(FILE, maintain_order=True):
            values = set(given_columns(rows)).difference(TABLES[name].key)
            if values == {"mw1"}:
                message = "by itself it moves a point of the curve, and no limit. Head it eco_max_mw, or add price1."
                check.add(Fault(message, str(file), None, "mw1"))
            elif not values and file not in files_of_terms:
                check.add(Fault(f"no row gives {name} a value. Add a column such as {usual}.", str(file)))


def _which_table(sheet_as: Callable[[str], Sheet], named_after: str | None, _is_first: bool) -> str:
    if named_after is not None:
        return named_after

    def known_headings(name: str) -> tuple[int, int]:
        """How many it has, and how many by their own names: MW is a desk's word in offers, and demand's own."""
        expected = Headings({*TABLES[name].columns, "period"})
        meanings = {expected.meaning(heading) for heading in sheet_as(name).load(expected, ()).headings}
        ranks = [meaning.rank for meaning in meanings if meaning]
        return len(ranks), ranks.count(Rank.OUR_NAME)

    return max(_TOLD_BY_HEADINGS, key=known_headings)


def _by_headings(sheet: Sheet) -> str | None:
    """Among other files, such as `wind.csv` beside `settings.csv`, a table must know every heading or have eco-max."""
    with suppress(InputError):
        name = _which_table(lambda _: sheet, None, False)
        expected = Headings({*TABLES[name].columns, "period"})
        headings = [heading for heading in sheet.load(expected, ()).headings if heading.strip()]
        # A span is refused later, by name. It must not make the whole file count as none of ours.
        columns = [expected.match(each) for each in headings if not tells_a_span(each, TABLES[name].columns)]
        if len(columns) > 1 and (all(columns) or "eco_max_mw" in columns):
            return name
    return None


def _setting_places(sheets: Sheets) -> dict[str, tuple[str, int]]:
    settings_alone = Sheets(required="", tables={"settings": sheets.tables.get("settings", [])})
    rows = parse(settings_alone, [Table("settings", _Setting)], Checker(), go_on=True)["settings"].drop_nulls("key")
    keys = Headings(Settings.model_fields)
    return {keys.match(key) or key: (file, row) for key, file, row in rows.select("key", FILE, ROW).iter_rows()}
