"""From a row and a column of a parsed table back to the cell that the user typed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import polars as pl

from offersel.tables.faults import FILE, ROW, Fault, excerpt

ROW_STRIDE = 2**14
"""A cell's address is its row x this + its position among the sheet's columns."""


@dataclass(frozen=True, eq=False)
class Typed:
    """Where the columns of one sheet were typed."""

    file: str
    headings: Mapping[int, str]
    """By position."""
    first_column: int | None
    """The spreadsheet's number for position 0, where A is 1. None where columns have no letters."""
    heading_row: int
    """The number of the last row of the headings."""
    positions: Mapping[str, int] = field(default_factory=dict)
    """Of each of our columns, in a sheet whose rows are our rows."""
    addresses: pl.DataFrame | None = None
    """In a sheet that was reshaped: for each `_file` and `_row`, the address of each of our columns' cells.

    One typed row gives several of ours, so `_file` tells them apart, as `offers.csv [HE02]`.
    """

    @cached_property
    def _index(self) -> dict[tuple[str, int], int]:
        assert self.addresses is not None
        return {place: index for index, place in enumerate(self.addresses.select(FILE, ROW).iter_rows())}

    def locate(self, fault: Fault) -> Fault:
        name = fault.column or ""
        if name in self.positions:
            return self.at(fault, fault.row, self.positions[name])
        if self.addresses is not None and name in self.addresses.columns:
            index = self._index.get((fault.file or "", fault.row or 0))
            if index is not None and (address := self.addresses[index, name]) is not None:
                return self.at(fault, *divmod(address, ROW_STRIDE))
        return replace(fault, file=self.file)

    def heading_address(self, position: int) -> int:
        return (self.heading_row if self.first_column else 0) * ROW_STRIDE + position

    def of_heading(self, message: str, position: int) -> Fault:
        """A fault in a heading. It has no row, as it is about the whole column."""
        cell = self.at(Fault(message), self.heading_row, position).cell
        return Fault(message, self.file, None, excerpt(self.headings[position]), cell=cell)

    def at(self, fault: Fault, row: int | None, position: int) -> Fault:
        """The fault at one of this sheet's cells. Row 0 is the headings of a data frame."""
        cell = f"{column_letters(self.first_column + position)}{row}" if row and self.first_column else None
        heading = excerpt(self.headings[position]) or None
        return replace(fault, file=self.file, row=row or None, heading=heading, cell=cell)


class Places:
    """The sheets of some inputs, by the `_file` of their rows. It begins with those of any `earlier` ones."""

    def __init__(self, earlier: "Places | None" = None) -> None:
        self._sheets: dict[str, Typed] = dict(earlier._sheets) if earlier else {}
        self._borrowed: dict[tuple[str, str, str], tuple[str, int]] = dict(earlier._borrowed) if earlier else {}

    def add(self, sheet: Typed) -> None:
        parts = () if sheet.addresses is None else sheet.addresses[FILE].unique()
        self._sheets |= dict.fromkeys((sheet.file, *parts), sheet)

    def borrow(self, rows: pl.DataFrame, columns: Sequence[str], lenders: pl.DataFrame) -> None:
        """These columns of these rows were typed on their resource's row of `lenders`."""
        pairs = rows.select("resource", to=FILE).unique().join(lenders, on="resource")
        for resource, label, file, row in pairs.select("resource", "to", FILE, ROW).iter_rows():
            self._borrowed |= {(label, resource, column): (file, row) for column in columns}

    def labels(self, file: str) -> list[str]:
        """Each `_file` that the rows of this file have."""
        return [label for label, sheet in self._sheets.items() if sheet.file == file]

    def locate(self, fault: Fault) -> Fault:
        """The same fault at the user's own row, heading and cell."""
        if lender := self._borrowed.get((fault.file or "", fault.resource or "", fault.column or "")):
            fault = replace(fault, file=lender[0], row=lender[1])
        sheet = self._sheets.get(fault.file or "")
        is_located = fault.heading is not None or fault.cell is not None
        return fault if sheet is None or is_located else sheet.locate(fault)


def column_letters(number: int) -> str:
    """1 is A and 27 is AA."""
    before, last = divmod(number - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + last)
