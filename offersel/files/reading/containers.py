"""A file that holds one table, in whichever container."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from offersel.files.reading.cells import Cells, Sheet, as_text, from_grid, refuse_flaws
from offersel.files.reading.content import Content, read_content
from offersel.files.reading.delimited import Delimited
from offersel.files.reading.json_text import parse_json
from offersel.files.reading.memory import from_values, parquet_frame, settings_rows, with_header_found
from offersel.files.reading.numbers import shown_decimal, to_number
from offersel.files.reading.words import Headings
from offersel.tables.faults import ROW

if TYPE_CHECKING:
    from offersel.files.reading.workbook import Workbook


def open_workbook(content: Content) -> "Workbook":
    """The code for workbooks is loaded only when there is one."""
    from offersel.files.reading.workbook import Workbook

    return Workbook(content)


def workbook_sheet(workbook: "Workbook", name: str) -> Sheet:
    label = workbook.label(name)
    return Sheet(label, lambda expected, _: from_grid(workbook.grid(name), expected, label))


def values_sheet(table: object, file: str, may_be_typed: bool = True) -> Sheet:
    """A data frame or rows as a sheet. Faults call it `file`. A frame may hold a sheet as somebody typed it."""
    return Sheet(file, lambda expected, _: with_header_found(from_values(table, file, may_be_typed), expected))


def file_sheet(source: Path | Content) -> Sheet:
    """A file as a sheet. Its content, and not its name, tells the container."""

    def load(expected: Headings, numeric: Collection[str]) -> Cells:
        content = read_content(source) if isinstance(source, Path) else source
        if content.kind == "text":
            return Delimited(content, expected).cells(numeric)
        if content.kind == "workbook":
            return from_grid(open_workbook(content).first_grid(), expected, content.file)
        if content.kind == "parquet":
            return with_header_found(from_values(parquet_frame(content), content.file), expected)
        value = parse_json(content.data, content.file)
        return from_values(settings_rows(value) if "key" in expected.names else value, content.file)

    return Sheet(str(source) if isinstance(source, Path) else source.file, load)


def read_grid(path: Path) -> pl.DataFrame:
    """Every row of delimited text, Parquet or a first sheet, as text in `column_0`, `column_1`... and `_row`.

    No row is taken for headings. Cells are trimmed, blank ones are null, and decimal commas become points.
    """
    return content_grid(read_content(path)).with_columns(pl.int_range(1, pl.len() + 1, dtype=pl.Int64).alias(ROW))


def content_grid(content: Content, most_rows: int | None = None) -> pl.DataFrame:
    """What `read_grid` gives, without `_row`."""
    may_have_decimal_commas = False
    if content.kind == "workbook":
        sheet = open_workbook(content).first_grid()
        refuse_flaws(sheet.flaws)
        grid = sheet.text
    elif content.kind == "parquet":
        grid = _under_headings(from_values(parquet_frame(content), content.file))
    else:
        text = Delimited(content, Headings(()))
        text.check_last_row(heading_index=0)
        grid = text.grid()
        may_have_decimal_commas = text.separator != ","
    if not grid.width:
        return pl.DataFrame(schema={"column_0": pl.String})
    grid = grid[:most_rows].select(pl.all().str.strip_chars())
    grid = grid.select(pl.when(pl.all() != "").then(pl.all()))
    if may_have_decimal_commas and shown_decimal(pl.concat(grid.get_columns())) == ",":
        return _with_decimal_points(grid)
    return grid


def _under_headings(cells: Cells) -> pl.DataFrame:
    """A grid of text whose first row is the headings."""
    columns = enumerate(zip(cells.headings, cells.columns, strict=True))
    return pl.DataFrame([pl.Series(f"column_{index}", [top]).append(as_text(rest)) for index, (top, rest) in columns])


def _with_decimal_points(grid: pl.DataFrame) -> pl.DataFrame:
    """Numbers such as 1.234,5 as 1234.5. Any other cell stays as it is."""
    has_mark = pl.all().str.contains("[.,]")
    numbers = grid.select(pl.when(has_mark).then(to_number(pl.all(), ",").cast(pl.String)))
    return pl.DataFrame([numbers[name].fill_null(grid[name]) for name in grid.columns])
