"""Writes results, and reads them back."""

import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, get_args

import polars as pl

from offersel.files.folders import listing, table_stem
from offersel.files.reading.cells import Sheet
from offersel.files.reading.containers import file_sheet, open_workbook, workbook_sheet
from offersel.files.reading.content import read_content
from offersel.files.reading.json_text import parse_json, read_json
from offersel.files.reading.saved_tables import Schema, saved_table
from offersel.files.reading.settings import refuse_newer_format
from offersel.files.writing.output import is_untouched_workbook, workbook_bytes, write_tables
from offersel.files.writing.publishing import (
    check_file,
    check_folder,
    folder_holds,
    other_kind,
    publish_file,
    publish_folder,
)
from offersel.tables.faults import Checker, Fault, InputError, refusal

_SUMMARY, _WORKBOOK = "summary.json", "results.xlsx"
REPORT = "report.html"
_REPORTS_MARK = b"<footer>Written by offersel "
_ADDED_LATER = ("owner", "profit")
"""Columns that an earlier version left out of some tables. They come back blank."""

Container = Literal["csv", "parquet", "xlsx"]
Kind = Literal["clearing", "comparison", "screen", "TPS test", "what-if", "forecast of earnings"]
"""Results replace only results of their own kind."""


def _held(path: Path) -> str | None:
    """The kind of output that we wrote at a path, if that can still be told."""
    if os.path.isdir(path):
        return folder_holds(path)
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return None
    return next((kind for kind in get_args(Kind) if is_untouched_workbook(path, kind)), None)


def is_page(out: Path) -> bool:
    """Whether a destination is one HTML file, which holds the report alone."""
    return out.suffix.lower() in (".html", ".htm") and not os.path.isdir(out)


def check_page(out: Path, inputs: Sequence[Path] = ()) -> None:
    """A report replaces an earlier report, and no other file."""
    check_file(out, lambda earlier: _REPORTS_MARK in earlier.read_bytes(), inputs)


def write_page(out: Path, html: str, inputs: Sequence[Path] = ()) -> None:
    check_page(out, inputs)
    publish_file(out, lambda draft: draft.write_bytes(html.encode()))


def check_destination(
    out: Path, inputs: Sequence[Path] = (), names: Iterable[str] = (), kind: Kind = "clearing"
) -> None:
    """Refuse now what `write_results` would refuse later. `names` are the tables and pages that will be written."""
    if is_page(out):
        if REPORT not in names:
            raise refusal(f"a file of this name would hold a report, and this {kind} has none. Name a folder.", out)
        check_page(out, inputs)
    elif out.suffix.lower() == ".xlsx":
        if (held := _held(out)) not in (None, kind):
            raise other_kind(out, held, kind)
        check_file(out, lambda _: held == kind, inputs)
    else:
        check_folder(out, kind, (_SUMMARY, _WORKBOOK, "selections", *names), inputs)


def write_results(
    out: Path,
    tables: Mapping[str, pl.DataFrame],
    *,
    kind: Kind = "clearing",
    summary: Mapping[str, Any] | None = None,
    pages: Mapping[str, str] = {},
    container: Container = "csv",
    inputs: Sequence[Path] = (),
) -> None:
    """Write a folder, whole or not at all.

    If `out` ends in .xlsx it is one workbook, which has no room for pages. If it ends in .html it is the report alone.
    """
    if container not in get_args(Container):
        raise InputError([Fault(f"The container is {container!r}. Give one of {', '.join(get_args(Container))}.")])
    check_destination(out, inputs, (*tables, *pages), kind)
    summary = None if summary is None else _finite(summary)

    def write_workbook(path: Path) -> None:
        first = {} if summary is None else {"summary": {key: _summary_cell(value) for key, value in summary.items()}}
        path.write_bytes(workbook_bytes({**first, **tables}, kind, out))

    def fill(folder: Path) -> None:
        if container == "xlsx":
            write_workbook(folder / _WORKBOOK)
        else:
            write_tables(folder, tables, container)
        if summary is not None:
            (folder / _SUMMARY).write_bytes(json.dumps(summary, indent=2).encode() + b"\n")
        for name, text in pages.items():
            (folder / name).write_bytes(text.encode())

    if is_page(out):
        write_page(out, pages[REPORT], inputs)
    elif out.suffix.lower() == ".xlsx":
        publish_file(out, write_workbook)
    else:
        publish_folder(out, kind, fill)


def _finite(value: Any) -> Any:
    """JSON has no infinity, so a bound or gap that is unknown becomes null."""
    if isinstance(value, Mapping):
        return {key: _finite(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(member) for member in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _summary_cell(value: Any) -> Any:
    """A value that its cell would not give back is written as JSON."""
    if value is None or isinstance(value, int | float):
        return value
    if isinstance(value, str) and _summary_value(value) == value:
        return value
    return json.dumps(value, ensure_ascii=False)


def _summary_value(cell: str | None) -> Any:
    try:
        return parse_json(cell.encode(), "summary") if cell else None
    except InputError:
        return cell


@dataclass(frozen=True)
class SavedResults:
    """Results on disk, whose tables are read when they are asked for."""

    path: Path
    summary: dict[str, Any]
    sheets: Mapping[str, Sheet]

    def tables(self, schemas: Mapping[str, Schema], *, blank_if_absent: bool = False) -> dict[str, pl.DataFrame]:
        """Read these tables. Columns that a schema does not name come back as text.

        A missing table is refused. So is a missing column, unless it is one of `_ADDED_LATER`, or `blank_if_absent`
        says that these results are older still.
        """
        check, frames = Checker(), {}
        for name, schema in schemas.items():
            if name not in self.sheets:
                check.add(Fault(f"the results have no {name} table. Write them again.", str(self.path)))
                continue
            sheet = self.sheets[name]
            frame = saved_table(sheet, schema, check)
            absent = [column for column in schema if column not in frame.columns]
            if not blank_if_absent or len(absent) == len(schema):
                for column in (column for column in absent if column not in _ADDED_LATER):
                    check.add(Fault("the column is missing. Write the results again.", sheet.file, None, column))
            frames[name] = frame.with_columns(pl.lit(None, schema[column]).alias(column) for column in absent)
        check.raise_if_any()
        return frames


def open_results(path: Path, kind: Kind) -> SavedResults:
    """The folder or workbook of results at `path`. Results of another kind are refused."""
    if (held := _held(path)) not in (None, kind):
        raise refusal(f"it holds a {held}, not a {kind}. Give the folder or workbook of a {kind}.", path)
    return _opened(path)


def read_results(path: Path, schemas: Mapping[str, Schema]) -> tuple[dict[str, Any], dict[str, pl.DataFrame]]:
    """The summary and the tables named in `schemas`. Columns that a schema does not name come back as text."""
    saved = _opened(path)
    if schemas.keys() - saved.sheets.keys():  # Results of another kind are the likeliest cause, and one fault.
        saved = open_results(path, "clearing")
    return saved.summary, saved.tables(schemas)


def _opened(path: Path) -> SavedResults:
    summary, sheets = _in_folder(path) if path.is_dir() else _in_workbook(path)
    return SavedResults(path, summary, sheets)


def _in_folder(folder: Path) -> tuple[dict[str, Any], dict[str, Sheet]]:
    files = {path.name: path for path in listing(folder)}
    if _WORKBOOK in files:
        summary, sheets = _in_workbook(files[_WORKBOOK])
    else:
        tables = [path for path in files.values() if path.suffix in (".csv", ".parquet")]
        summary, sheets = {}, {table_stem(path) or "": file_sheet(path) for path in tables}
    if _SUMMARY in files:
        summary = read_json(files[_SUMMARY])
        if not isinstance(summary, dict):
            raise refusal("it is not a summary of results. Write them again.", files[_SUMMARY])
        refuse_newer_format(summary.get("format"), str(files[_SUMMARY]))
    return summary, sheets


def _in_workbook(path: Path) -> tuple[dict[str, Any], dict[str, Sheet]]:
    content = read_content(path)
    if content.kind != "workbook":
        raise refusal("it is not a set of results. Give their folder or workbook.", path)
    workbook = open_workbook(content)
    sheets = {name: workbook_sheet(workbook, name) for name in workbook.names}
    summary = {}
    if "summary" in sheets:
        rows = SavedResults(path, {}, sheets).tables({"summary": {"key": pl.String, "value": pl.String}})["summary"]
        summary = {key: _summary_value(cell) for key, cell in rows.select("key", "value").iter_rows()}
        refuse_newer_format(summary.get("format"), workbook.label("summary"))
    return summary, sheets
