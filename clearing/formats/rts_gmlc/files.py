"""The CSV files of an RTS-GMLC folder: its tables as records, and one day of its time series."""

import re
from datetime import date
from pathlib import Path
from typing import Literal

import polars as pl
from pydantic import Field

from clearing.formats.records import R, Record, validated
from offersel.tables import FILE, ROW, read_bytes, read_grid
from offersel.tables.faults import refusal

_DATE = ("Year", "Month", "Day")


def locate(folder: Path, relative: str) -> Path | None:
    """The file at a relative path, whatever the case of its names. It must lie under `folder`."""
    for name in relative.replace("\\", "/").split("/"):
        entries = sorted(folder.iterdir()) if folder.is_dir() else []
        matches = [entry for entry in entries if entry.name.casefold() == name.casefold()]
        if not matches:
            return None
        folder = folder / name if folder / name in matches else matches[0]
    return folder if folder.is_file() else None


def _headed(path: Path) -> pl.DataFrame:
    """The file's cells as text under the headings of its first row, with each row's number. Blank rows are dropped."""
    grid = read_grid(path)
    cells = grid.drop(ROW)
    if cells.is_empty():
        raise refusal("the file is empty. Restore it.", path)
    headings = {column: heading for column, heading in cells.row(0, named=True).items() if heading}
    names = [*headings.values(), FILE, ROW]
    if len(set(names)) < len(names):
        raise refusal("two columns have the same heading. Name them apart.", path, grid[ROW][0])
    frame = cells.select(*headings).rename(headings).with_columns(grid[ROW]).slice(1)
    return frame.filter(pl.any_horizontal(False, pl.exclude(ROW).is_not_null()))


def read_records(model: type[R], source: Path, name: str, *, required: bool = True) -> list[R]:
    """A record for each row. A blank cell and NA take the field's default."""
    if (path := locate(source, name)) is None:
        if required:
            raise refusal("the file is missing. Restore it.", source / name)
        return []
    rows = _headed(path).iter_rows(named=True)
    given = ({heading: cell for heading, cell in row.items() if cell not in (None, "NA")} for row in rows)
    return [validated(model, row | {FILE: str(path)}, path, row=row[ROW]) for row in given]


class Located(Record):
    """A record that knows its file and row, so that a later fault can name them."""

    file: str = Field(alias="_file")
    row: int = Field(alias="_row")

    def origin(self) -> dict[str, str | int]:
        return {FILE: self.file, ROW: self.row}


class _Pointer(Located):
    simulation: str = Field(alias="Simulation")
    category: str = Field(alias="Category")
    name: str = Field(alias="Object")
    parameter: str = Field(alias="Parameter")
    data_file: str = Field(alias="Data File")


class DaySeries:
    """One market's series of one day. Their values are MW as they stand, so scaling factors are not applied."""

    def __init__(self, source: Path, day: date, simulation: Literal["DAY_AHEAD", "REAL_TIME"]) -> None:
        self._source, self._day = source, day
        pointers = read_records(_Pointer, source, "timeseries_pointers.csv")
        self._pointers = {(p.category, p.name, p.parameter): p for p in pointers if p.simulation == simulation}
        self._asked: set[tuple[str, str, str]] = set()
        self._files: dict[str, tuple[Path, pl.DataFrame]] = {}
        self.periods = 0
        """Those of the first series read, which every other must match."""

    def any_file_exists(self) -> bool:
        return any(map(self._path, {pointer.data_file for pointer in self._pointers.values()}))

    def objects(self, category: str) -> dict[str, Located]:
        """The names that have a series of this category, each with its pointer."""
        return {pointer.name: pointer for pointer in self._pointers.values() if pointer.category == category}

    def unused(self) -> list[str]:
        return [f"{p.name} {p.parameter}" for key, p in self._pointers.items() if key not in self._asked]

    def series(self, category: str, name: str, parameter: str, column: str | None = None) -> list[float] | None:
        """None if there is no pointer.

        A file has either a row for each day and a column for each period, or a row for each period and a column for
        each object. That column is headed `column` if there is one such, and otherwise `name`.
        """
        self._asked.add((category, name, parameter))
        if (pointer := self._pointers.get((category, name, parameter))) is None:
            return None
        if pointer.data_file not in self._files:
            self._files[pointer.data_file] = self._rows_of_day(pointer)
        path, rows = self._files[pointer.data_file]
        if "Period" in rows.columns:
            columns = [column if column in rows.columns else name]
        else:
            columns = [str(period) for period in range(1, rows.width - len(_DATE))]
        values = [value for heading in columns for value in _numbers(rows, heading, path)]
        self.periods = self.periods or len(values)
        if not values or len(values) != self.periods or 1440 % len(values):
            message = f"{self._day} has {len(values)} periods. Every series must cover the day in the same periods."
            raise refusal(message, path, rows[ROW][0])
        return values

    def _path(self, data_file: str) -> Path | None:
        relative = data_file.replace("\\", "/")
        beside = relative.startswith("../")
        return locate(self._source.resolve().parent if beside else self._source, relative.removeprefix("../"))

    def _rows_of_day(self, pointer: _Pointer) -> tuple[Path, pl.DataFrame]:
        path = self._path(pointer.data_file)
        if path is None:
            message = f"{pointer.data_file} is not in the RTS-GMLC folder. Restore it, or correct the path."
            raise refusal(message, pointer.file, pointer.row, "Data File")
        frame = _plain_lines_of(self._day, path)
        if frame is None:
            frame = _headed(path)
        year, month, day = (_column(frame, part, path).cast(pl.Float64, strict=False) for part in _DATE)
        rows = frame.filter(year == self._day.year, month == self._day.month, day == self._day.day)
        if rows.is_empty():
            raise refusal(f"it has no row for {self._day}. Choose a day that the series cover.", path)
        if "Period" in rows.columns:
            periods = _numbers(rows, "Period", path)
            if sorted(periods) != list(range(1, rows.height + 1)):
                message = f"a period of {self._day} is missing or repeated. Give each once."
                raise refusal(message, path, rows[ROW][0], "Period")
            rows = rows[pl.Series(periods).arg_sort()]
        return path, rows


def _plain_lines_of(day: date, path: Path) -> pl.DataFrame | None:
    """What `_headed` gives, from the day's first line to its last, without parsing a year of five-minute rows.

    None unless the file is written as plainly as it was published.
    """
    data = read_bytes(path)
    top = data[: data.find(b"\n")]
    headings = top.decode(errors="replace").replace('"', "").strip().split(",")
    opening = f"\n{day.year},{day.month},{day.day},".encode()
    first, last = data.find(opening), data.rfind(opening)
    end = data.find(b"\n", last + 1)
    is_plain = all(re.fullmatch(r"[A-Za-z0-9][\w.-]*", heading) for heading in headings)
    if min(first, end) < 0 or not is_plain or tuple(headings[:3]) != _DATE or len(set(headings)) < len(headings):
        return None
    lines = data[first + 1 : end].replace(b"\r", b"")
    rows = [line.split(",") for line in lines.decode(errors="replace").split("\n")]
    if not re.fullmatch(rb"[0-9eE+.,\n-]*", lines) or any(len(row) != len(headings) for row in rows):
        return None
    first_row = data.count(b"\n", 0, first) + 2
    frame = pl.DataFrame(rows, schema=dict.fromkeys(headings, pl.String), orient="row")
    return frame.with_columns(pl.int_range(first_row, first_row + len(rows), dtype=pl.Int64).alias(ROW))


def _column(frame: pl.DataFrame, heading: str, path: Path) -> pl.Series:
    if heading not in frame.columns:
        raise refusal("the column is missing. Add it.", path, column=heading)
    return frame[heading]


def _numbers(rows: pl.DataFrame, heading: str, path: Path) -> list[float]:
    text = _column(rows, heading, path)
    numbers = text.cast(pl.Float64, strict=False)
    if (bad := ~numbers.is_finite().fill_null(False)).any():
        raise refusal("it is not a number. Give one.", path, rows[ROW].filter(bad)[0], heading)
    return numbers.to_list()
