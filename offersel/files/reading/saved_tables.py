"""Tables that we wrote, read back with their types. Headings and text are taken just as they are."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from offersel.files.formulas import unguarded
from offersel.files.plain_types import moment_layout, with_plain_types
from offersel.files.reading.cells import Sheet, as_text
from offersel.files.reading.conversion import Converter
from offersel.files.reading.words import Headings
from offersel.files.sheet_dates import with_iso_dates
from offersel.tables.faults import Checker, refusal
from offersel.tables.schema import Column

Schema = Mapping[str, Any]
"""A polars type for each column."""


def saved_table(sheet: Sheet, schema: Schema, check: Checker) -> pl.DataFrame:
    """The columns that the sheet has, in its order. Those that the schema does not name come back as text."""
    dtypes = pl.Schema(schema)
    numeric = [name for name, dtype in dtypes.items() if dtype.is_numeric()]
    cells = sheet.load(Headings(dtypes), numeric)
    cells.refuse_flaws()
    given = dict(zip(cells.headings, cells.columns, strict=True))
    if len(given) < len(cells.headings) or "" in given:
        raise refusal("a heading is repeated or missing. Write the results again.", sheet.file)
    given = with_iso_dates(given)
    converter = Converter(sheet.file, cells.origin, cells.separator, check)
    converter.find_decimal_mark(given[name] for name in numeric if name in given)
    columns = []
    for name, raw in given.items():
        dtype = dtypes.get(name, pl.String())
        if dtype.is_numeric() or dtype == pl.Boolean:
            declared = Column(name, dtype, required=False, default=None, choices=(), bounds={}, description="")
            column = converter.convert(raw, declared, any_size=True)
        else:
            column = as_text(with_plain_types(raw.to_frame()).to_series())
            if cells.separator is not None:
                column = unguarded(column)
            if dtype != pl.String:
                column = _from_text(column, dtype, name, converter)
        columns.append(column.alias(name))
    return pl.DataFrame(columns)


def _from_text(text: pl.Series, dtype: pl.DataType, name: str, converter: Converter) -> pl.Series:
    """The reverse of `with_plain_types`."""
    if isinstance(dtype, pl.Datetime):
        layout = moment_layout(dtype)
        values = text.str.to_datetime(layout, time_unit=dtype.time_unit, time_zone=dtype.time_zone, strict=False)
    elif dtype == pl.Date:
        values = text.str.to_date("%Y-%m-%d", strict=False)
    else:
        values = text.cast(dtype, strict=False)
    converter.refuse(text, values.is_null() & text.is_not_null(), name, "cannot be read. Write it again.")
    return values
