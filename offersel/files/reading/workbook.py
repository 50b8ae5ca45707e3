"""Sheets of an .xlsx workbook as grids of text.

fastexcel reads the values. It blanks errors, uncalculated formulas and merged cells, and takes memory for the whole
rectangle out to the farthest cell, so each sheet's XML is looked over first.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.etree import ElementTree

import polars as pl

from offersel.files.reading.cells import Flaw, Grid, as_text
from offersel.files.reading.content import Content
from offersel.tables import limits
from offersel.tables.faults import Fault, InputError, refusal

# The groups of each pattern are a cell's column letters and row number. Any tag may have a namespace prefix.
_CELL = rb"<(?:\w+:)?c\b[^<>]*?\br=[\"']([A-Z]+)(\d+)[\"'][^<>]*(?<!/)>"
_ERROR = rb"<(?:\w+:)?c\b(?=[^<>]*\bt=[\"']e[\"'])[^<>]*?\br=[\"']([A-Z]+)(\d+)"
_UNCALCULATED = (
    rb"<(?:\w+:)?c\b(?![^<>]*\bt=[\"']str)[^<>]*?\br=[\"']([A-Z]+)(\d+)[^<>]*>"
    rb"<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)(?!\s*<(?:\w+:)?v>%s[^<])"
)
"""A formula with no value after it. `%s` takes a further condition on that value."""
_MERGED = rb"mergeCell ref=[\"']([A-Z]+)(\d+):([A-Z]+)(\d+)"
"""A merged range. The other two groups are its last column and row."""


class Workbook:
    """An open workbook, whose sheets are read one at a time."""

    def __init__(self, content: Content) -> None:
        import fastexcel

        self.file = content.file
        self._grids: dict[str, Grid] = {}
        with self._damage_refused():
            self._archive = zipfile.ZipFile(io.BytesIO(content.data))
            limits.check_bytes(sum(part.file_size for part in self._archive.infolist()), self.file, "unpacks to")
            if "xl/workbook.xml" not in self._archive.namelist():
                raise refusal("it is a zip archive but no .xlsx workbook. Unpack it, or save it as .xlsx.", self.file)
            if self._archive.testzip() is not None:
                raise zipfile.BadZipFile
            book = ElementTree.fromstring(self._archive.read("xl/workbook.xml"))
            self._never_calculated = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
            self._parts = self._sheet_parts(book)
            self.names = list(self._parts)
            """Of the sheets, hidden ones last."""
            self._reader = fastexcel.read_excel(content.data)

    def _sheet_parts(self, book: ElementTree.Element) -> dict[str, str]:
        """The path in the archive of each sheet of cells, by name."""
        links = ElementTree.fromstring(self._archive.read("xl/_rels/workbook.xml.rels"))
        targets = {link.attrib["Id"]: link.attrib["Target"] for link in links}
        parts = {}
        for sheet in sorted(book.iterfind(".//{*}sheet"), key=lambda sheet: sheet.get("state", "visible") != "visible"):
            target = next(targets[link] for key, link in sheet.attrib.items() if key.endswith("}id"))
            if "chartsheets/" not in target:
                parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
        return parts

    def label(self, name: str) -> str:
        return f"{self.file} ({name})"

    def is_empty(self, name: str) -> bool:
        with self._damage_refused():
            return re.search(rb"<(\w+:)?(v|is|f)[ >]", self._archive.read(self._parts[name])) is None

    def first_grid(self) -> Grid:
        return next((self.grid(name) for name in self.names if not self.is_empty(name)), Grid(pl.DataFrame()))

    def grid(self, name: str) -> Grid:
        """A number has all of its digits, and a date is in ISO form."""
        if name not in self._grids:
            self._grids[name] = self._read(name)
        return self._grids[name]

    def _read(self, name: str) -> Grid:
        with self._damage_refused():
            xml = self._archive.read(self._parts[name])
            first_column = _check_extent(xml, self.label(name))
            flaws = _flaws(xml, self.label(name), self._never_calculated, first_column)
            text, numbers = (
                self._reader.load_sheet(name, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
                for dtype in ("string", "float")
            )
        columns = [_unrounded(*pair) for pair in zip(text.get_columns(), numbers.get_columns(), strict=True)]
        spans = []
        for left, top, right, bottom in re.findall(_MERGED, xml):  # A merged cell's value holds for each of its rows.
            index, last = (_column_number(letters) - first_column for letters in (left, right))
            rows = range(int(top), min(int(bottom), text.height))  # From 0, so these are the rows under the top one.
            if 0 <= index < len(columns) and rows:
                columns[index] = columns[index].scatter(list(rows), columns[index][rows.start - 1])
            if 0 <= index < min(last, len(columns) - 1):
                spans += [(row, index, min(last, len(columns) - 1)) for row in (rows.start - 1, *rows)]
        named = pl.DataFrame([column.alias(f"column_{index}") for index, column in enumerate(columns)])
        return Grid(text=named, first_column=first_column, spans=spans, flaws=flaws)

    @contextmanager
    def _damage_refused(self) -> Iterator[None]:
        import fastexcel

        damage = (zipfile.BadZipFile, zlib.error, ElementTree.ParseError, fastexcel.FastExcelError)
        try:
            yield
        except InputError:
            raise
        except (*damage, LookupError, ValueError, EOFError, OSError, RuntimeError, StopIteration):
            raise refusal("the workbook is damaged. Open it in a spreadsheet and save it again.", self.file) from None


def _column_number(letters: bytes) -> int:
    """A is 1 and AA is 27."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters[:8])))


def _check_extent(xml: bytes, file: str) -> int:
    """Refuse a sheet that reaches too far. Returns the number of its first column that holds anything."""
    letters, last_row = set(), 0
    for cell in re.finditer(_CELL, xml):
        letters.add(cell[1])
        last_row = max(last_row, int(cell[2]))
    columns = [_column_number(name) for name in letters] or [1]
    if last_row * max(columns) > limits.MOST_SHEET_CELLS:
        reach = f"row {last_row:,} and column {max(columns):,}, over the limit of {limits.MOST_SHEET_CELLS:,} cells"
        raise refusal(f"the sheet reaches {reach}. Delete stray cells, or use CSV or Parquet.", file)
    limits.check_shape(last_row, max(columns), file)
    return min(columns)


def _flaws(xml: bytes, file: str, never_calculated: bool, first_column: int) -> list[Flaw]:
    """A program that writes formulas without calculating them leaves no value, or a 0."""
    uncalculated = _UNCALCULATED % (b"(?!0<)" if never_calculated else b"")
    flaws = []
    for sign, pattern, complaint in (
        (rb"t=[\"']e[\"']", _ERROR, "holds an error such as #N/A or #DIV/0!. Correct it, or leave it blank."),
        (rb"[<:]f[ >/]", uncalculated, "is a formula with no value. Open the workbook in a spreadsheet and save it."),
    ):
        if re.search(sign, xml):
            for letters, row in re.findall(pattern, xml):
                cell = (letters + row).decode()
                fault = Fault(f"cell {cell} {complaint}", file, int(row), cell=cell, rule=complaint)
                flaws.append((_column_number(letters) - first_column, fault))
    return flaws


def _unrounded(text: pl.Series, numbers: pl.Series) -> pl.Series:
    """fastexcel rounds a number when it gives it as text."""
    rounded = (text.cast(pl.Float64, strict=False) != numbers).fill_null(False) & numbers.is_finite()
    return as_text(numbers).zip_with(rounded, text) if rounded.any() else text
