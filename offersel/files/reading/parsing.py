"""From gathered sheets to typed frames, with every fault in their cells."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from offersel.files.reading.beside import set_apart, with_borrowed_terms, with_terms_from_beside
from offersel.files.reading.layouts.form import form_of
from offersel.files.reading.saved_map import HEADINGS, SavedMap
from offersel.files.reading.sheets import Sheets
from offersel.files.reading.typed_sheet import BAD, typed_sheet
from offersel.tables import limits
from offersel.tables.faults import FILE, ROW, Checker, Fault, InputError
from offersel.tables.schema import Table

Parts = dict[int, list[pl.DataFrame]]
"""Of one table, by the input that gives them."""


def parse(sheets: Sheets, tables: Iterable[Table], check: Checker, go_on: bool = False) -> dict[str, pl.DataFrame]:
    """A frame for each table, typed, with static defaults filled in and `_file` and `_row` added.

    Faults go to `check`. They are raised here only when a whole table is unusable, which later checks would echo.
    With `go_on` that holds for the required table alone, and the caller heeds `sheets.unusable`.
    """
    sheets.hand_over_faults(check)
    check.locate = sheets.places.locate
    by_name = {table.name: table for table in tables}
    own, beside = _typed_parts(sheets, by_name, check)
    frames = {}
    must_stop = any(name == sheets.required or not go_on for name in sheets.unusable.intersection(by_name))
    for name, table in by_name.items():
        parts = _with_terms_from_elsewhere(own[name], beside[name], table, sheets, check)
        frames[name] = _combined(parts, table, check)
        last_period: Any = frames[name]["period"].max() if "period" in table.columns else None
        sheets.last_periods[name] = last_period or 0
        if name == sheets.required and frames[name].is_empty() and name not in sheets.unusable:
            must_stop = True
            check.add(_no_rows(sheets))
    if must_stop:
        check.raise_if_any()
    return frames


def _typed_parts(sheets: Sheets, tables: dict[str, Table], check: Checker) -> tuple[dict[str, Parts], dict[str, Parts]]:
    """What each table's own sheets give, and what stands beside other tables. The required one goes first, because
    it tells the others their resources, and perhaps their day.
    """
    _read_saved_map(sheets, check)
    own: dict[str, Parts] = {name: {} for name in tables}
    beside: dict[str, Parts] = {name: {} for name in tables}
    offered: set[str] = set()
    for name in sorted(tables.keys() & sheets.tables.keys(), key=lambda name: (name != sheets.required, name)):
        form = form_of(tables[name], list(tables.values()), sheets.saved_map.of(name), sheets.priced_places)
        form = replace(form, offered=offered)
        for sheet in sheets.tables[name]:
            try:
                part, others = set_apart(typed_sheet(sheet, form, sheets, check), tables[name], tables, check)
            except InputError as error:
                sheets.unusable.add(name)
                check.extend(error.faults)
                continue
            for parts, rows in ((own[name], part), *((beside[other], rows) for other, rows in others.items())):
                if rows.height:
                    parts.setdefault(sheet.input, []).append(rows)
        if name == sheets.required:
            offered, days = _distinct(own[name], "resource"), _distinct(own[name], "day")
            sheets.clock = replace(sheets.clock, day=sheets.clock.day or (days.pop() if len(days) == 1 else None))
    return own, beside


def _distinct(parts: Parts, column: str) -> set[str]:
    given = (part[column] for of_input in parts.values() for part in of_input if column in part.columns)
    return {cell for cells in given for cell in cells.unique().drop_nulls()}


def _with_terms_from_elsewhere(
    own: Parts, beside: Parts, table: Table, sheets: Sheets, check: Checker
) -> list[pl.DataFrame]:
    if table.sparse:  # Offers are many to a resource, and no term makes one.
        parts, lenders = ([part for given in each.values() for part in given] for each in (own, beside))
        return (
            parts if table.name in sheets.unusable else with_borrowed_terms(parts, lenders, table, sheets.places, check)
        )
    inputs = sorted({*own, *beside})
    return [part for at in inputs for part in with_terms_from_beside(own.get(at, ()), beside.get(at, ()), table, check)]


def _read_saved_map(sheets: Sheets, check: Checker) -> None:
    if HEADINGS.name in sheets.tables:
        alone = Sheets(required="", tables={HEADINGS.name: sheets.tables.pop(HEADINGS.name)}, places=sheets.places)
        rows = _combined(
            [typed_sheet(sheet, form_of(HEADINGS), alone, check) for sheet in alone.tables[HEADINGS.name]],
            HEADINGS,
            check,
        )
        sheets.saved_map |= SavedMap.from_rows(rows.drop_nulls(["heading", "means"]), sheets.tables, check)


def _no_rows(sheets: Sheets) -> Fault:
    name = sheets.required
    if name in sheets.tables:
        return Fault(f"the {name} table has no rows. Put them under a row of headings.", sheets.tables[name][0].file)
    cure = f"Name its file {name}.csv, or its sheet or key {name}."
    return Fault(f"there is no {name} table. {cure}", ", ".join(sheets.inputs) or None)


def _combined(parts: Sequence[pl.DataFrame], table: Table, check: Checker) -> pl.DataFrame:
    """One table from the parts that several inputs give, with its defaults, and each key once."""
    parts = [part for part in parts if part.height]
    if not parts:
        schema = {name: column.dtype for name, column in table.columns.items() if name not in table.sparse}
        return pl.DataFrame(schema={**schema, FILE: pl.String(), ROW: pl.Int64()})
    frame = parts[0] if len(parts) == 1 else pl.concat(parts, how="diagonal")
    limits.check_shape(frame.height, frame.width, frame[FILE][-1])
    if table.merges and len(parts) > 1:
        for part in parts:
            _check_unique(part, table, check)
        frame = frame.group_by(table.key, maintain_order=True).agg(pl.all().drop_nulls().last())
    frame = _with_defaults(frame, table)
    _check_unique(frame, table, check)
    present = set(frame.columns)
    return frame[[*(name for name in table.columns if name in present), FILE, ROW]]


def _with_defaults(frame: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Fill in absent columns and blank cells. A refused cell stays null, so that no later check judges its default."""
    present, filled = set(frame.columns), []
    for name, column in table.columns.items():
        if name not in present:
            if name not in table.sparse:
                filled.append(pl.lit(column.default, column.dtype).alias(name))
        elif column.default is not None and frame[name].has_nulls():
            value = pl.col(name).fill_null(pl.lit(column.default, column.dtype))
            if BAD + name in present:
                value = pl.when(~pl.col(BAD + name).fill_null(False)).then(value)
            filled.append(value)
    return frame.with_columns(filled)


def _check_unique(frame: pl.DataFrame, table: Table, check: Checker) -> None:
    if not table.key or frame.height < 2:
        return
    if spoilt := [BAD + name for name in table.key if BAD + name in frame.columns]:
        frame = frame.filter(~pl.any_horizontal(spoilt).fill_null(False))
    key = [name for name in table.key if frame[name].null_count() < frame.height]
    if key and frame[key].hash_rows().n_unique() == frame.height:  # The usual case, and quick to show.
        return
    first_file, first_row = (pl.col(name).first().over(table.key) for name in (FILE, ROW))
    place = pl.when(first_file == pl.col(FILE)).then(pl.lit("")).otherwise(" of " + first_file)
    frame = frame.with_columns(_first=first_row, _place=place, _again=~pl.struct(table.key).is_first_distinct())
    same = ", ".join(f"{name} {{{name}}}" for name in key) or "both hold for every period"
    message = f"it is a duplicate of row {{_first}}{{_place}} ({same}). Delete one, or tell them apart."
    shown = frame.with_columns(pl.col(key).cast(pl.String).fill_null("blank"))
    check.rows(shown, pl.col("_again"), table.key[0], message)
