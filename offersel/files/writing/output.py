"""Frames as CSV, JSON, Parquet or sheets of a workbook."""

import io
import json
import math
from collections.abc import Callable, Mapping
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import polars as pl

from offersel.files.formulas import guarded
from offersel.files.plain_types import with_plain_types
from offersel.files.sheet_dates import with_real_dates
from offersel.files.writing.sheet_formats import column_width, number_format
from offersel.tables.faults import refusal

_SEPARATORS = {"csv": ",", "tsv": "\t"}
_MOST_SHEET_ROWS = 1_048_575
_MOST_CELL_LETTERS = 32_767
_KEY_WIDTH = 28


def csv_text(frame: pl.DataFrame, separator: str = ",") -> str:
    """CSV in which no text is a formula to a spreadsheet."""
    frame = with_plain_types(frame)
    texts = [name for name, dtype in frame.schema.items() if dtype == pl.String and frame.height]
    return frame.with_columns(guarded(pl.col(name)).alias(name) for name in texts).write_csv(separator=separator)


def json_object(members: Mapping[str, Any]) -> str:
    """One JSON object, in which a frame is a list of rows."""
    texts = (value.write_json() if isinstance(value, pl.DataFrame) else json.dumps(value) for value in members.values())
    return "{" + ",".join(f"{json.dumps(name)}:{text}" for name, text in zip(members, texts, strict=True)) + "}"


def write_tables(folder: Path, tables: Mapping[str, pl.DataFrame], container: str) -> None:
    """A csv, tsv or parquet file for each table. Python writes the bytes, so that a full disk is an OSError."""
    for name, frame in tables.items():
        if container == "parquet":
            buffer = io.BytesIO()
            frame.write_parquet(buffer)
            data = buffer.getvalue()
        else:
            data = csv_text(frame, _SEPARATORS[container]).encode()
        (folder / f"{name}.{container}").write_bytes(data)


class _AllDigits(float):
    """XlsxWriter formats numbers to 16 digits, one short of what brings every float back."""

    def __format__(self, _: str) -> str:
        return repr(float(self)).removesuffix(".0").upper()


class _Styles:
    """A workbook's cell formats, each made once."""

    def __init__(self, workbook: Any) -> None:
        self.heading = workbook.add_format({"bold": True, "bottom": 1})
        self._by_code = cache(lambda code: workbook.add_format({"num_format": code}))

    def of(self, column: pl.Series) -> Any:
        return (code := number_format(column)) and self._by_code(code)


def workbook_bytes(
    sheets: Mapping[str, pl.DataFrame | Mapping[str, Any]],
    holds: str,
    out: Path,
    decorate: Callable[[Any], None] | None = None,
) -> bytes:
    """A sheet for each frame, or of keys and values for a mapping. `decorate` may add to the XlsxWriter workbook."""
    import zipfile

    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        styles = _Styles(workbook)
        for name, table in sheets.items():
            if len(table) > _MOST_SHEET_ROWS:
                raise refusal(f"{name} has {len(table):,} rows, more than a sheet holds. Write CSV or Parquet.", out)
            if isinstance(table, pl.DataFrame):
                _write_table(workbook.add_worksheet(name), table, styles, out)
            else:
                _write_keys(workbook.add_worksheet(name), table, styles, out)
        if decorate is not None:
            decorate(workbook)
    with zipfile.ZipFile(buffer, "a") as archive:
        archive.comment = _signature(holds)
    return buffer.getvalue()


def _write_table(sheet: Any, table: pl.DataFrame, styles: _Styles, out: Path) -> None:
    table = with_real_dates(with_plain_types(table))
    sheet.freeze_panes(1, 0)
    if table.width:
        sheet.autofilter(0, 0, table.height, table.width - 1)
    for column, cells in enumerate(table.iter_columns()):
        style = styles.of(cells)
        sheet.set_column(column, column, column_width(cells), style)
        sheet.write_string(0, column, cells.name, styles.heading)
        for row, value in enumerate(cells.to_list(), start=1):
            _write_cell(sheet, row, column, value, style, out)


def _write_keys(sheet: Any, values: Mapping[str, Any], styles: _Styles, out: Path) -> None:
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, 1, _KEY_WIDTH)
    sheet.write_row(0, 0, ("key", "value"), styles.heading)
    for row, (key, value) in enumerate(values.items(), start=1):
        _write_cell(sheet, row, 0, key, None, out)
        _write_cell(sheet, row, 1, value, styles.of(pl.Series(key, [value])) if isinstance(value, float) else None, out)


def _write_cell(sheet: Any, row: int, column: int, value: Any, style: Any, out: Path) -> None:
    """Text is written as text, and never as a formula or a link."""
    if value is None:
        return
    if isinstance(value, bool):
        sheet.write_boolean(row, column, value)
    elif isinstance(value, int | float) and math.isfinite(value):
        sheet.write_number(row, column, _AllDigits(value), style)
    elif isinstance(value, date):
        sheet.write_datetime(row, column, value, style)
    elif len(text := str(value)) > _MOST_CELL_LETTERS:
        raise refusal(f"{sheet.name} has more text than a cell holds. Write CSV or Parquet.", out, row + 1)
    elif text.startswith("<r>") and text.endswith("</r>"):
        sheet.write_rich_string(row, column, "<", "r", text[2:])  # XlsxWriter would take it for its own markup.
    else:
        sheet.write_string(row, column, text)


def _signature(holds: str) -> bytes:
    return f"offersel {holds}".encode()


def is_untouched_workbook(path: Path, holds: str) -> bool:
    """Whether we wrote it. The signature is the zip archive's comment, which saving in a spreadsheet drops."""
    signature = _signature(holds)
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - len(signature), 0))
        return stream.read() == signature
