"""Units that are not our column's own, written after each number. They then stay with it, however it is reshaped."""

from collections.abc import Sequence

import polars as pl

from offersel.files.reading.cells import as_text
from offersel.files.reading.labels import Label
from offersel.files.reading.layouts.form import Form
from offersel.files.reading.layouts.meanings import DAILY, ITEM, VALUE, is_measure
from offersel.files.reading.layouts.rows import column_of
from offersel.files.reading.phrases import MINUTES, OTHER_UNIT, is_a_duration, phrase, unit_alone

_HAS_NO_UNIT = r"^[^:]*[^\pL:]$"
"""However the number is written. 2:30 is hours and minutes under any heading."""
_MOST_MEASURES = 50


def with_units_in_cells(frame: pl.DataFrame, used: Sequence[Label], spare: Sequence[Label], form: Form) -> pl.DataFrame:
    """90 becomes `90 min` if its heading, its row's item, or a column of units beside that says minutes."""
    for label in used:
        if is_a_duration(label.name or "") and phrase(label.term).unit == MINUTES:
            frame = _with_unit(frame, label, pl.lit(MINUTES))
    item = next((frame[column_of(label)] for label in used if label.name == ITEM), None)
    if item is None:
        return frame
    in_minutes = [word for word in _words(item) if phrase(form.expected.meant(word)).unit == MINUTES]
    unit: pl.Expr = pl.when(pl.lit(as_text(item)).is_in(in_minutes)).then(pl.lit(MINUTES))
    for cells in (as_text(frame[column_of(label)]) for label in spare):
        if len(words := _words(cells)) <= _MOST_MEASURES and all(map(is_measure, words)):
            foreign = [word for word in words if unit_alone(word) in (MINUTES, OTHER_UNIT)]
            unit = unit.fill_null(pl.when(pl.lit(cells).is_in(foreign)).then(pl.lit(cells)))
    units = frame.select(unit).to_series()
    for label in used:
        if label.name in (VALUE, DAILY) and units.count():
            frame = _with_unit(frame, label, pl.lit(units))
    return frame


def _words(cells: pl.Series) -> list[str]:
    return as_text(cells.unique().drop_nulls()).to_list()


def _with_unit(frame: pl.DataFrame, label: Label, unit: pl.Expr) -> pl.DataFrame:
    text = pl.lit(as_text(frame[column_of(label)]))
    united = pl.when(text.str.contains(_HAS_NO_UNIT)).then(text + " " + unit)
    return frame.with_columns(pl.coalesce(united, text).alias(column_of(label)))
