"""Tables that are already values: data frames, lists of rows, and Parquet once it is read."""

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, time, timedelta
from enum import Enum
from numbers import Number
from typing import Any

import polars as pl
from pydantic import BaseModel

from offersel.files.reading.cells import Cells, as_text, numbered
from offersel.files.reading.content import Content
from offersel.files.reading.header import Header, find_header
from offersel.files.reading.words import Headings
from offersel.tables import limits
from offersel.tables.faults import FILE, ROW, excerpt, refusal

_PLAIN_TYPES: list[tuple[set[type], type[pl.DataType]]] = [
    ({str}, pl.String),
    ({bool}, pl.Boolean),
    ({int}, pl.Int64),
    ({int, float}, pl.Float64),
]
"""A column whose values are all of these Python types keeps them. Any other mixture becomes text."""
_TOP_ROWS = 10
"""Of a frame that was read from a sheet with titles or with several rows of headings."""
_REPEAT = r"\.\d+$|_duplicated_\d+$"
"""What pandas and polars add to a heading that has come before."""


def is_frame(value: object) -> bool:
    """Whether it is a polars or pandas frame, told without importing pandas."""
    return isinstance(value, pl.DataFrame | pl.LazyFrame) or (hasattr(value, "iloc") and hasattr(value, "columns"))


def parquet_frame(content: Content) -> pl.DataFrame:
    try:
        scan = pl.scan_parquet(io.BytesIO(content.data))
        limits.check_shape(scan.select(pl.len()).collect().item(), len(scan.collect_schema()), content.file)
        return scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise refusal("the Parquet file is damaged or cut short. Write it again.", content.file) from None


def from_values(table: Any, file: str, may_be_typed: bool = True) -> Cells:
    """The cells of a polars or pandas frame, of rows (mappings or models), or of a mapping of headings to lists."""
    columns: list[tuple[Any, pl.Series]]
    if isinstance(table, pl.DataFrame | pl.LazyFrame):
        frame = table.collect() if isinstance(table, pl.LazyFrame) else table
        columns = [(column.name, _flat(column, file)) for column in frame.get_columns()]
    elif is_frame(table):
        columns = _pandas_columns(table, file)
    else:
        columns = [(str(name), _series(cells, str(name), file)) for name, cells in _lists(table, file).items()]
    height = len(columns[0][1]) if columns else 0
    limits.check_shape(height, len(columns), file)
    origin = numbered(file, 1, height)
    for name, column in columns:
        if name in (FILE, ROW):  # A table of an earlier case keeps its origins, so that faults point at the files.
            given = column.cast(origin.schema[name], strict=False)
            if given.has_nulls():
                given = given.fill_null(origin[name])
            origin = origin.with_columns(given.alias(name))
    kept = [(name, column) for name, column in columns if name not in (FILE, ROW)]
    return Cells(
        file=file,
        header=Header(first=0, rows=_heading_rows([name for name, _ in kept])),
        columns=[cells for _, cells in kept],
        origin=origin,
        is_typed_by_hand=may_be_typed and is_frame(table) and len(kept) == len(columns),
    )


def _heading_rows(names: Sequence[Any]) -> list[list[str]]:
    """A row for each level of a frame's headings, as they were in the sheet that it was read from."""
    if names and all(isinstance(name, tuple) for name in names):
        levels = [
            ["" if str(part).startswith("Unnamed: ") else str(part) for part in row] for row in zip(*names, strict=True)
        ]
    else:
        levels = [list(map(str, names))]
    return [[first if (first := re.sub(_REPEAT, "", name)) in row else name for name in row] for row in levels]


def with_header_found(cells: Cells, expected: Headings) -> Cells:
    """A frame that was read from a sheet may have its headings, or their second row, among its first rows."""
    if not cells.is_typed_by_hand or len(cells.header.rows) != 1 or expected.are_our_names(cells.headings):
        return cells
    is_numbered = cells.headings[:2] in (["0", "1"], ["column_0", "column_1"], ["column_1", "column_2"])
    own = ["" if is_numbered or name.startswith("__UNNAMED__") else name for name in cells.headings]
    top = [own, *zip(*(as_text(column.head(_TOP_ROWS)) for column in cells.columns), strict=True)]
    header = find_header(top, expected, cells.file)
    if header.end <= 1 or not header.rows:
        return cells
    taken = header.end - 1
    columns = [column.slice(taken) for column in cells.columns]
    return replace(cells, header=header, columns=columns, origin=cells.origin.slice(taken), notes=header.notes)


def settings_rows(settings: Any) -> Any:
    """Settings given as an object or a model, as rows of key and value. Any other form is returned as it is."""
    if isinstance(settings, BaseModel):
        settings = {key: value for key, value in settings if key in settings.model_fields_set}
    if isinstance(settings, Mapping) and set(settings) != {"key", "value"}:
        return [{"key": key, "value": value} for key, value in settings.items()]
    return settings


def _lists(table: Any, file: str) -> Mapping[Any, Sequence[Any]]:
    """A list of cells for each heading."""
    if isinstance(table, Mapping) and all(isinstance(cells, list | tuple) for cells in table.values()):
        if len({len(cells) for cells in table.values()}) > 1:
            raise refusal("its columns differ in length. Give each a value or null for every row.", file)
        return table
    if isinstance(table, str | bytes | Mapping | BaseModel) or not isinstance(table, Iterable):
        raise refusal("it is not a table. Give a list of rows, each an object of column names and values.", file)
    rows = [vars(row) if isinstance(row, BaseModel) else row for row in table]
    for number, row in enumerate(rows, start=1):
        if type(row) is not dict and not isinstance(row, Mapping):
            raise refusal(f"{excerpt(row)} is not a row. Give an object of column names and values.", file, number)
    names = dict.fromkeys(name for row in rows for name in row)
    limits.check_shape(len(rows), len(names), file)
    return {name: [row.get(name) for row in rows] for name in names}


def _pandas_columns(frame: Any, file: str) -> list[tuple[Any, pl.Series]]:
    """pandas marks a blank with NaN. An index counts as a column if it has a name of its own."""
    if named := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(named)
    columns = []
    for heading, column in frame.items():
        if str(column.dtype) in ("float64", "float32", "int64", "bool"):
            cells = pl.Series(column.to_numpy(), nan_to_null=True)
        else:
            cells = _series(column.astype(object).where(column.notna(), None).tolist(), str(heading), file)
        columns.append((heading, cells))
    return columns


def _flat(column: pl.Series, file: str) -> pl.Series:
    """A column of lists or objects is judged cell by cell, so that a fault has its row."""
    if column.dtype.is_nested() or column.dtype in (pl.Object, pl.Binary, pl.Duration):
        return _series(column.to_list(), column.name, file)
    return column


def _series(values: Sequence[Any], heading: str, file: str) -> pl.Series:
    types = set(map(type, values)) - {type(None)}
    dtype = next((dtype for plain, dtype in _PLAIN_TYPES if types <= plain), None)
    if dtype is not None:
        with suppress(OverflowError, TypeError, UnicodeError, pl.exceptions.PolarsError):
            return pl.Series(values=values, dtype=dtype)
    return pl.Series(values=[_text(value, heading, file, row) for row, value in enumerate(values, 1)], dtype=pl.String)


def _text(value: Any, heading: str, file: str, row: int) -> str | None:
    if value is None:
        return None
    if isinstance(value, Enum):
        value = value.value
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return "{}:{:02}".format(*divmod(round(value / timedelta(minutes=1)), 60))
    if isinstance(value, str) and not any("\ud800" <= letter <= "\udfff" for letter in value):  # Half a UTF-16 pair.
        return str(value)
    if isinstance(value, Number) or type(value).__name__ == "bool":  # NumPy's is no Number.
        return str(value).removesuffix(".0")
    raise refusal(f"{excerpt(value)} cannot be a cell. Give one number or one text.", file, row, excerpt(heading))
