"""CSV and its relatives. Regular files are read by polars, the rest by the slower and more forgiving `csv`."""

import csv
import io
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice, zip_longest
from typing import Any

import polars as pl

from offersel.files.reading.cells import TOP_ROWS, Cells, Grid, from_grid, numbered
from offersel.files.reading.content import HEAD_BYTES, Content
from offersel.files.reading.header import find_header
from offersel.files.reading.words import Headings
from offersel.tables import limits
from offersel.tables.faults import refusal

_SEPARATORS = ",;\t|"
_DECLARED_SEPARATOR = rb'"?sep=([,;\t|: ])"?[,;\t]*(?=\r?\n)'
"""A first line such as `sep=;`, which Excel heeds."""
_BATCH_ROWS = 20_000
_PLAIN_DECIMAL = rb"[\t;|]-?\d+\.(\d{1,2}|\d{4,})[\t;|\r\n]"
"""A whole cell such as 1.5 or 1.2345, whose point cannot be a thousands mark."""
_PADDED_OR_THOUSANDS = rb"(?<![\d.])[1-9]\d{0,2}\.\d\d0(?!\d)"
"""10.000 or 1.250, which earns a note even among commas unless another number shows the decimal mark."""
_DECIMAL_AMONG_COMMAS = rb",-?(\d+\.(\d{1,2}|\d{4,})|(0|\d{4,})\.\d+)[,\r\n]"
_RAGGED_ROWS: dict[str, Any] = (
    {} if pl.__version__.startswith("1.") else {"extra_columns": "raise", "missing_columns": "insert"}
)
"""Refuse long rows and pad short ones, which polars 1 does unasked."""


class Delimited:
    """Delimited text, its separator and its first rows."""

    def __init__(self, content: Content, expected: Headings) -> None:
        self.file, self._expected, self._notes = content.file, expected, content.notes
        data = _with_usual_line_ends(content.data)
        declared = re.match(_DECLARED_SEPARATOR, data, re.IGNORECASE)
        self._data = data[declared.end() :] if declared else data
        self._lines = self._data.count(b"\n")
        if self._data and not self._data.endswith(b"\n"):
            self._lines += 1
        head = self._data[:HEAD_BYTES].decode(errors="ignore")
        self.separator = declared[1].decode() if declared else self._likeliest_separator(head)
        self.top = _top_rows(head, self.separator)
        self._width = max(map(len, self.top), default=0)
        limits.check_shape(self._lines, self._width, self.file)

    def _likeliest_separator(self, head: str) -> str:
        """The one that shows the most expected headings, then splits the most rows, then gives the most cells."""

        def merit(separator: str) -> tuple[int, int, int]:
            rows = [row for row in _top_rows(head, separator) if len(row) > 1]
            return max(map(self._expected.count, rows), default=0), len(rows), sum(map(len, rows))

        present = [separator for separator in _SEPARATORS if separator in head] or [","]
        return max(present, key=merit) if len(present) > 1 else present[0]

    def cells(self, numeric: Collection[str]) -> Cells:
        """The table. The columns named in `numeric` are read straight into numbers if all their cells are plain."""
        header = find_header(self.top, self._expected, self.file)
        body = None
        if len(header.rows) == 1 and self._point_is_decimal():
            dtypes = [pl.Float64 if self._expected.match(top) in numeric else pl.String for top in header.rows[0]]
            body = self._regular(dtypes, header.end)
        if body is None:
            cells = from_grid(Grid(self.grid()), self._expected, self.file, self.separator)
        else:
            cells = Cells(
                file=self.file,
                header=header,
                columns=body.get_columns(),
                origin=numbered(self.file, header.end + 1, body.height),
                separator=self.separator,
                notes=header.notes,
                first_column=1,
            )
        self.check_last_row(header.first)
        return replace(cells, notes=self._notes + cells.notes)

    def grid(self) -> pl.DataFrame:
        """Every row, from the first, as text."""
        regular = self._regular([pl.String] * self._width, 0)
        return self._irregular() if regular is None else regular

    def _point_is_decimal(self) -> bool:
        """Whether polars may read 1.234 as it stands, since no point here can be a thousands mark."""
        head = self._data[:HEAD_BYTES]
        if self.separator == ",":
            return bool(re.search(_DECIMAL_AMONG_COMMAS, head)) or not re.search(_PADDED_OR_THOUSANDS, head)
        return bool(re.search(_PLAIN_DECIMAL, head)) or b"." not in self._data

    @cached_property
    def _quotes_are_regular(self) -> bool:
        """Whether each quotation mark wraps a whole cell on one line. polars misreads or crashes on any other."""
        if b'"' not in self._data:
            return True
        cell = rf'(?:"(?:[^"\n]|"")*"|[^"\n{self.separator}]*)'
        text = pl.Series([self._data]).cast(pl.String)
        return bool(text.str.contains(rf"\A(?:{cell}(?:[{self.separator}]|\r?\n))*{cell}\z").item())

    def _regular(self, dtypes: Sequence[type[pl.DataType]], skip_lines: int) -> pl.DataFrame | None:
        """The rows, if each is one line, none is too long, and every cell is of its column's type."""
        if not dtypes or not self._quotes_are_regular:
            return None
        try:
            frame = pl.read_csv(
                self._data,
                has_header=False,
                separator=self.separator,
                skip_lines=skip_lines,
                schema={f"column_{index}": dtype for index, dtype in enumerate(dtypes)},
                truncate_ragged_lines=False,
                **_RAGGED_ROWS,
            )
        except pl.exceptions.PolarsError:
            return None
        return frame if frame.height == self._lines - skip_lines else None

    def _irregular(self) -> pl.DataFrame:
        """Rows of any length, in batches, so that the limits are checked before the memory is taken."""
        rows = self._rows()
        batches, height = [], 0
        while batch := list(islice(rows, _BATCH_ROWS)):
            height += len(batch)
            self._width = max(self._width, *map(len, batch))
            limits.check_shape(max(height, self._lines), self._width, self.file)
            columns = list(zip_longest(*batch)) or [(None,) * len(batch)]
            frame = pl.DataFrame([pl.Series(f"column_{i}", cells, pl.String) for i, cells in enumerate(columns)])
            batches.append(frame.select(pl.all().replace("", None)))
        return pl.concat(batches, how="diagonal") if batches else pl.DataFrame()

    def _rows(self) -> Iterator[list[str]]:
        # Strict reading would refuse spaces after a closing quotation mark.
        unpadded = re.sub(rb'" +(?=[%s\r\n]|$)' % self.separator.encode(), b'"', self._data)
        text = io.TextIOWrapper(io.BytesIO(unpadded), encoding="utf-8", newline="")
        done = 0
        try:
            for row in csv.reader(text, delimiter=self.separator, skipinitialspace=True, strict=True):
                done += 1
                yield row
        except csv.Error:
            message = 'a cell has a stray quotation mark or is far too long. Close the quotes, or write "" for one.'
            raise refusal(message, self.file, done + 1) from None

    def check_last_row(self, heading_index: int) -> None:
        """A download or a copy that broke off ends in a short row with no line end."""
        unended = self._data[self._data.rfind(b"\n") + 1 :]
        rows_before = self.top[heading_index : self._lines - 1]
        if not unended.strip() or len(rows_before) < 2:
            return
        if len(self._data) > HEAD_BYTES:
            rows_before = rows_before[:-1]  # The end of the head may have cut this one.
        widths = {len(row) for row in rows_before}
        if len(widths) == 1 and unended.count(self.separator.encode()) + 1 < widths.pop():
            message = "the file ends in the middle of this row. Get all of the file, or end the row with a line break."
            raise refusal(message, self.file, self._lines)


def _with_usual_line_ends(data: bytes) -> bytes:
    """LF for the lone CR of a classic Mac, and for the CR CR LF of text that was converted twice."""
    if not re.search(rb"\r(?!\n)", data[:HEAD_BYTES].removesuffix(b"\r")):
        return data
    if b"\n" not in data:
        return data.replace(b"\r", b"\n")
    return re.sub(rb"\r*\n|\r", b"\n", data.replace(b"\r\r\n", b"\n"))


def _top_rows(head: str, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    reader = csv.reader(io.StringIO(head, newline=""), delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):  # The rows before a broken one are kept. Reading the whole file reports it.
        rows.extend(islice(reader, TOP_ROWS))
    return rows
