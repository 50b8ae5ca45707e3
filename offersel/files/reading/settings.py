"""The table of keys and values."""

import re
from dataclasses import replace
from typing import Any, TypeVar
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import polars as pl

from offersel.files.reading.cells import Sheet, as_text
from offersel.files.reading.conversion import DATE_CURE, Converter
from offersel.files.reading.layouts.arranging import arranged
from offersel.files.reading.layouts.form import form_of
from offersel.files.reading.numbers import to_number
from offersel.files.reading.phrases import PREVAILING_TIMES
from offersel.files.reading.sheets import Sheets
from offersel.files.reading.words import Headings, heading_key, to_moments
from offersel.tables.faults import FILE, ROW, Checker, Fault, InputError, excerpt, refusal
from offersel.tables.references import MISSPELLING, did_you_mean
from offersel.tables.schema import FORMAT_VERSION, Row, Table

Model = TypeVar("Model", bound=Row)

_MOST_ROWS = 1000
_SAME_ZONE = 0.9
"""Zones share their continent's name, so a misspelt one must be more alike than other words."""


class _Setting(Row):
    key: str
    value: str


def parse_settings(sheets: Sheets, model: type[Model], check: Checker) -> Model:
    """The settings of every source, later ones winning. A bad value is reported and takes its default."""
    values: dict[str, Any] = {}
    for sheet in sheets.tables.get("settings", ()):
        values |= _values(sheet, Table("settings", model), sheets, check)
    sheets.hand_over_faults(check)
    timing = {key: values[key] for key in ("period_minutes", "periods", "start", "timezone") if key in values}
    sheets.clock = replace(sheets.clock, **timing)
    return model.model_construct(**values)


def refuse_newer_format(version: object, file: str, row: int | None = None) -> None:
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        given = str(version).removesuffix(".0")
        message = f"it is in format {given}, and this version reads format {FORMAT_VERSION}. Upgrade offersel."
        raise refusal(message, file, row, "format")


def _rows(sheet: Sheet, sheets: Sheets, check: Checker) -> tuple[pl.DataFrame, str | None]:
    """The `key` and `value` of each row as text, and the file's separator."""
    form = form_of(Table("settings", _Setting, key=("key",)))
    cells = sheet.load(form.expected, ())
    table = arranged(cells, form, check)
    frame = table.frame
    sheets.note(*table.notes)
    if frame.height > _MOST_ROWS:
        raise refusal(f"it has over {_MOST_ROWS:,} rows. Give each setting once.", sheet.file)
    if {"key", "value"} <= set(frame.columns):
        return frame.with_columns(as_text(frame["key"]).fill_null(""), as_text(frame["value"])), cells.separator
    if frame.height:
        raise refusal("settings needs the headings key and value. Put them in the first row.", sheet.file)
    return frame.with_columns(key=pl.lit(""), value=pl.lit("")), None


def _values(sheet: Sheet, table: Table, sheets: Sheets, check: Checker) -> dict[str, Any]:
    """The good settings of one sheet. Each is converted as a column of one cell."""
    try:
        frame, separator = _rows(sheet, sheets, check)
    except InputError as error:
        check.extend(error.faults)
        return {}
    keys = Headings(table.columns)
    names = [keys.match(key) for key in frame["key"]]
    converter = Converter(sheet.file, frame.select(FILE, ROW), separator, check)
    numeric = [index for index, name in enumerate(names) if name and table.columns[name].dtype.is_numeric()]
    converter.find_decimal_mark([frame["value"].gather(numeric)])
    values = {}
    for index, (name, row) in enumerate(zip(names, frame.iter_rows(named=True), strict=True)):
        if name is None:
            key = excerpt(row["key"])
            hint = did_you_mean(key, keys.names, MISSPELLING) or f" The settings are {', '.join(keys.names)}."
            check.add(Fault(f'there is no setting called "{key}".{hint}', row[FILE], row[ROW], "key"))
            continue
        if name in names[:index]:
            check.add(Fault(f"{name} is set twice. Delete one.", row[FILE], row[ROW], "key"))
            continue
        cell = frame["value"].slice(index, 1)
        converter.origin = frame.slice(index, 1)
        if name == "format" and row["value"] != str(FORMAT_VERSION):
            version = pl.select(to_number(pl.lit(cell))).item()
            refuse_newer_format(version, row[FILE], row[ROW])
        value = converter.convert(cell, table.columns[name]).item()
        try:
            if value is not None:
                values[name] = _CLOCK_SETTINGS[name](value) if name in _CLOCK_SETTINGS else value
        except ValueError as error:
            check.add(Fault(f'"{excerpt(value)}" {error}', row[FILE], row[ROW], name))
    sheets.note(*converter.notes)
    return values


def _start(text: str) -> str:
    """The moment in ISO 8601."""
    moment = to_moments([text])[text]
    if moment is None:
        raise ValueError(f"is not clearly one date. {DATE_CURE} A time may follow, as 2025-06-24T06:00.")
    if re.match(r"\d{4}-\d\d-\d\dT", text):
        return text
    return moment.isoformat(timespec="seconds" if moment.second else "minutes").removesuffix("T00:00")


def _timezone(name: str) -> str:
    """EPT and Eastern Prevailing Time are America/New_York."""
    prevailing = re.sub(r"( prevailing)?( time)?$", "", name.casefold())
    if prevailing in PREVAILING_TIMES:
        return PREVAILING_TIMES[prevailing]
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError, ImportError, TypeError):
        zones = [zone for zone in available_timezones() if "/" in zone]
        cities = [zone for zone in zones if heading_key(zone.rpartition("/")[2]) == heading_key(name)]
        hint = f" Did you mean {min(cities)}?" if cities else did_you_mean(excerpt(name), zones, _SAME_ZONE)
        raise ValueError(f"is not a time zone.{hint or ' Give one such as EPT or America/New_York.'}") from None
    return name


_CLOCK_SETTINGS = {"start": _start, "timezone": _timezone}
"""Each gives the value to keep, or raises ValueError with the complaint."""
