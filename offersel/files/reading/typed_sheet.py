"""One sheet as typed columns."""

from dataclasses import replace

import polars as pl

from offersel.files.reading import glossary
from offersel.files.reading.cells import TOP_ROWS, Cells, Sheet, as_text
from offersel.files.reading.conversion import Converter
from offersel.files.reading.layouts.arranging import Arranged, arranged
from offersel.files.reading.layouts.form import Form
from offersel.files.reading.layouts.stores import is_share_of_capacity
from offersel.files.reading.periods import (
    LAST,
    by_the_clock,
    heading_across,
    is_by_the_clock,
    on_the_day,
    one_row_a_period,
    with_dates_apart,
)
from offersel.files.reading.phrases import phrase
from offersel.files.reading.sheets import Sheets
from offersel.files.reading.words import heading_key, to_choice
from offersel.tables.faults import FILE, ROW, Checker, Fault, InputError, some_names

BAD = "_bad_"
"""Prefix of a working column that marks the refused cells of another."""

_NAMELESS = "Plant"
_NOTHING = r"(?i)^([-\u2013\u2014]+|n/?a)$"


def typed_sheet(sheet: Sheet, form: Form, sheets: Sheets, check: Checker) -> pl.DataFrame:
    """The columns that one sheet gives, each in its type, and the marks of their refused cells."""
    cells = sheet.load(form.expected, form.numeric)
    table = arranged(cells, form, check)
    sheets.places.add(table.typed)
    sheets.note(*table.notes)
    if "mw2" in table.frame.columns and not heading_key(table.terms.get("mw2", "")).startswith("mw2"):
        sheets.worded_points += sheets.places.labels(sheet.file)
    frame = _with_implied_cells(with_dates_apart(table.frame), table, sheet, form, sheets)
    frame = _with_types_from_names(frame, table, form, sheets)
    _check_required(frame, table, cells, form)
    given = {column.name: column for column in _without_dashed_points(frame).get_columns()}
    converter = Converter(sheet.file, frame.select(FILE, ROW), cells.separator, check)
    converter.find_decimal_mark(given[name] for name in given if name in form.numeric and name != "period")
    typed = {name: given.pop(name) for name in (FILE, ROW)}
    shares = [name for name in given if is_share_of_capacity(name, table.terms.get(name, ""))]
    # The resource goes first, so that faults can name it. The period goes last, as it depends on the other keys.
    for name in sorted(given, key=lambda name: (name != "resource", name == "period")):
        raw, column, heading = given[name], form.columns[name], table.terms.get(name, "")
        if name in shares:
            column = replace(column, bounds={"ge": 0, "le": 1})
        if name == "day" and not heading:  # It came out of timestamps.
            heading = table.terms.get("period", "")
        is_required = column.required and name in form.table.columns
        if is_required and raw.has_nulls():
            converter.refuse(raw, raw.is_null(), name, "is blank. Fill it in, or delete the row.")
        if name == "period" and is_by_the_clock(raw, heading := heading_across(heading, sheets.clock)):
            keys = pl.DataFrame([typed[key] for key in form.keys if key in typed] or [typed[FILE].clear(len(raw))])
            placed, typed[BAD + name] = by_the_clock(raw, keys, heading, sheets.clock, converter)
            typed |= {key: placed[key] for key in ("day", "period", LAST) if key != "day" or key in typed}
            continue
        typed[name] = converter.convert(raw, column, heading=heading).alias(name)
        if typed[name].null_count() > (0 if is_required else raw.null_count()):
            typed[BAD + name] = typed[name].is_null() & (raw.is_not_null() | is_required)
        if name == "resource":
            converter.origin = converter.origin.hstack([typed[name]])
    sheets.note(*converter.notes)
    for name in shares:
        lacks_capacity = typed[name].is_not_null() & frame["capacity_mwh"].is_null()
        converter.refuse(given[name], lacks_capacity, name, "is a share of the capacity. Give that on this row.")
        typed[name] *= typed["capacity_mwh"]
    frame = pl.DataFrame(typed)
    if "day" in typed and "day" not in form.table.columns:
        frame, notes = on_the_day(frame, sheets.clock, sheet.file)
        sheets.note(*notes)
    return one_row_a_period(frame)


def _with_implied_cells(frame: pl.DataFrame, table: Arranged, sheet: Sheet, form: Form, sheets: Sheets) -> pl.DataFrame:
    """What the sheet's name says, and a name for the one plant of a sheet that gives none."""
    for name, value in sheet.implied.items():
        frame = frame.with_columns(
            (pl.col(name).fill_null(value) if name in frame.columns else pl.lit(value)).alias(name)
        )
        sheets.note(f"{sheet.file}: took its {name} from its name, as {value}.")
    if sheet.plant and "resource" not in frame.columns:
        sheets.note(f"{sheet.file}: no column names a resource, so its rows are all of {sheet.plant}.")
        return frame.with_columns(resource=pl.lit(sheet.plant))
    is_side_by_side = "schedule_type" in frame.columns and "schedule_type" not in {*table.terms, *sheet.implied}
    is_one_plant = "price1" in form.columns and ("configuration" in frame.columns or is_side_by_side)
    if is_one_plant and "resource" not in frame.columns and not table.spare:
        sheets.note(f"{sheet.file}: no column names a resource, so its rows are all of one, called {_NAMELESS}.")
        return frame.with_columns(resource=pl.lit(_NAMELESS))
    return frame


def _with_types_from_names(frame: pl.DataFrame, table: Arranged, form: Form, sheets: Sheets) -> pl.DataFrame:
    """Among a desk's words, `Cost - Gas` is a cost schedule. Under our own headings only a whole name decides."""
    is_untyped = (
        "schedule_type" in form.columns and "schedule" in frame.columns and "schedule_type" not in frame.columns
    )
    if not is_untyped or form.expected.is_our_name(table.terms.get("resource", "resource")):
        return frame
    names, types = as_text(frame["schedule"]), {}
    for name in names.drop_nulls().unique(maintain_order=True):
        said = {to_choice(word, glossary.SCHEDULE_TYPES) for word in phrase(name).words} - {None}
        if said in ({"cost"}, {"pls"}, {"price", "pls"}) and to_choice(name, glossary.SCHEDULE_TYPES) is None:
            types[name] = "cost" if "cost" in said else "pls"
    if not types:
        return frame
    taken = some_names(f"{name} as {kind}" for name, kind in types.items())
    sheets.note(f"{table.typed.file}: with no column of types, took {taken}.")
    return frame.with_columns(schedule_type=names.replace_strict(types, default=None, return_dtype=pl.String))


def _check_required(frame: pl.DataFrame, table: Arranged, cells: Cells, form: Form) -> None:
    missing = [name for name, column in form.table.columns.items() if column.required and name not in frame.columns]
    if not missing or not frame.height:
        return
    cure = "Add it."
    if form.expected.count(as_text(cells.columns[0].head(TOP_ROWS))) > 1 and table.typed.addresses is None:
        cure = "The sheet has its terms down the first column: transpose it, to a row for each resource."
    elif table.spare:
        cure = f"Add it, or if it is {some_names(table.spare)}, say so in a table called headings."
    raise InputError(Fault(f"{form.table.name} needs this column. {cure}", cells.file, None, name) for name in missing)


def _without_dashed_points(frame: pl.DataFrame) -> pl.DataFrame:
    """A dash may mean zero or nothing. For both halves of a curve's later point, either is an unused one."""
    for price in frame.columns:
        mw = price.replace("price", "mw")
        is_later_point = price.removeprefix("price").isdigit() and price != "price1" and mw in frame.columns
        if is_later_point and frame[mw].dtype == frame[price].dtype == pl.String:
            is_used = ~pl.all_horizontal(pl.col(mw, price).str.contains(_NOTHING)).fill_null(False)
            frame = frame.with_columns(pl.when(is_used).then(pl.col(mw, price)))
    return frame
