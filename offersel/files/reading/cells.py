"""One table as a container holds it: headings over columns of cells, not yet checked."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field

import polars as pl

from offersel.files.reading.header import Header, find_header
from offersel.files.reading.labels import Span
from offersel.files.reading.words import Headings
from offersel.tables.faults import FILE, ROW, Fault, InputError, refusal

TOP_ROWS = 50
"""The headings must be among this many rows."""
_MOST_FLAWS = 100

Flaw = tuple[int, Fault]
"""A workbook's cell that has no value to give, such as #N/A: its position in its row, and the fault."""


@dataclass(frozen=True)
class Grid:
    """Every row of a sheet, from the first, as text."""

    text: pl.DataFrame
    first_column: int = 1
    """The spreadsheet's number for the first column here, where A is 1."""
    spans: Sequence[Span] = ()
    flaws: Sequence[Flaw] = ()


@dataclass(frozen=True)
class Cells:
    file: str
    header: Header
    columns: Sequence[pl.Series]
    """Text, or whatever type the container has for them."""
    origin: pl.DataFrame
    """`_file` and `_row` of each row."""
    separator: str | None = None
    """Of delimited text. It hints at the decimal mark."""
    notes: tuple[str, ...] = ()
    first_column: int | None = None
    """As in `Grid`. None where columns have no letters."""
    spans: Sequence[Span] = ()
    """Their rows count from the first of the columns' cells."""
    flaws: Sequence[Flaw] = ()
    is_typed_by_hand: bool = True
    """False for rows that a program gave. None of those is a total, and no blank there means the cell above."""

    @property
    def shows_merges(self) -> bool:
        """It is a workbook's sheet. Text and data frames have lost their merged cells."""
        return self.first_column is not None and self.separator is None

    @property
    def headings(self) -> list[str]:
        """As the user wrote them, one for each column."""
        return [" ".join(filter(None, parts)) for parts in zip(*self.header.rows, strict=True)]

    def refuse_flaws(self, rows: Collection[int] = (), positions: Collection[int] = ()) -> None:
        """Refuse the cells with no value, except in the rows and columns that are passed over."""
        passed = {*rows, *range(self.header.first + 1)} if self.flaws else set()
        refuse_flaws([(at, fault) for at, fault in self.flaws if at not in positions and fault.row not in passed])


def refuse_flaws(flaws: Sequence[Flaw]) -> None:
    if flaws:
        raise InputError(fault for _, fault in flaws[:_MOST_FLAWS])


@dataclass(frozen=True)
class Sheet:
    """A table that is read when it is wanted, given its headings and which of its columns hold numbers."""

    file: str
    load: Callable[[Headings, Collection[str]], Cells]
    input: int = 0
    """Which of several inputs holds it."""
    implied: Mapping[str, str] = field(default_factory=dict)
    """What its name says of its blank cells: the `schedule_type` of `Cost Offers`."""
    plant: str | None = None
    """What its name says that its resource is, if no column does."""


def numbered(file: str, first_row: int, height: int) -> pl.DataFrame:
    """The origin of `height` consecutive rows of a file."""
    rows = pl.int_range(first_row, first_row + height, dtype=pl.Int64, eager=True)
    return rows.to_frame(ROW).with_columns(pl.lit(file).alias(FILE))


def from_grid(grid: Grid, expected: Headings, file: str, separator: str | None = None) -> Cells:
    """The table in a grid whose first row is row 1."""
    text = grid.text
    header = find_header(text.head(TOP_ROWS).rows(), expected, file, grid.spans)
    if not header.rows:
        refuse_flaws(grid.flaws)
        if text.height > TOP_ROWS and any(column.count() for column in text.iter_columns()):
            raise refusal(f"its first {TOP_ROWS} rows are empty. Move the headings to the top.", file)
        return Cells(file=file, header=header, columns=(), origin=numbered(file, 1, 0))
    body = text.slice(header.end)
    return Cells(
        file=file,
        header=header,
        columns=body.get_columns(),
        origin=numbered(file, header.end + 1, body.height),
        separator=separator,
        notes=header.notes,
        first_column=grid.first_column,
        spans=[(row - header.end, first, last) for row, first, last in grid.spans if header.end <= row < text.height],
        flaws=grid.flaws,
    )


def as_text(cells: pl.Series) -> pl.Series:
    """Cells of any type as text. A whole number has no decimals."""
    if cells.dtype == pl.String:
        return cells
    text = cells.cast(pl.String)
    return text.str.strip_suffix(".0") if cells.dtype.is_float() else text
