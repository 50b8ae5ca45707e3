"""A table as it may be typed: its own columns, and those of other tables that may stand beside them."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from offersel.files.reading.spare import Neighbours
from offersel.files.reading.words import Headings
from offersel.tables.schema import Column, Table

DAY = Column("day", pl.String(), required=False, default=None, choices=(), bounds={}, description="")
_ANYWHERE = ("day", "mw", "zone")
"""Columns that a sheet may well have to spare."""


@dataclass(frozen=True)
class Form:
    table: Table
    columns: Mapping[str, Column]
    neighbours: Neighbours
    offered: Collection[str] = ()
    """The resources that are known to have offers."""
    priced_places: Mapping[str, str] = field(default_factory=dict)
    """As in `Sheets`."""

    @property
    def expected(self) -> Headings:
        return self.neighbours.expected

    @cached_property
    def numeric(self) -> set[str]:
        return {name for name, column in self.columns.items() if column.dtype.is_numeric()}

    @property
    def needs_a_resource(self) -> bool:
        """If not, a blank one has a meaning of its own, as everyone's price in a forecast."""
        return "resource" in self.table.columns and self.table.columns["resource"].required

    @property
    def needed_numbers(self) -> list[str]:
        return [name for name, column in self.table.columns.items() if column.required and column.dtype.is_float()]

    @property
    def keys(self) -> tuple[str, ...]:
        """The columns that tell rows apart. A table with no key has its names and times for them."""
        named = (name for name, column in self.table.columns.items() if column.dtype == pl.String)
        keys = self.table.key or (*named, "period")
        return tuple(name for name in dict.fromkeys((*keys, "day")) if name in self.columns)


def terms_of(table: Table) -> list[str]:
    """The columns that can hold for a whole resource."""
    return [name for name in table.columns if name not in (*table.key, *table.sparse)]


def form_of(
    table: Table, others: Sequence[Table] = (), renamed: Mapping[str, str] = {}, priced_places: Mapping[str, str] = {}
) -> Form:
    """`others` are the tables that are read with it, and `renamed` is the saved map. Hours may always bear a date."""
    own = table.columns | ({"day": DAY} if "period" in table.columns and "day" not in table.columns else {})
    beside = {
        name: other.columns[name]
        for other in others
        if other.name in table.beside
        for name in terms_of(other)
        if name not in own
    }
    columns = own | beside
    # Only a table about the same things would have taken a column that is typed here by mistake.
    kin = [other for other in reversed(others) if other.key[:1] == table.key[:1]]
    elsewhere = {name: other.name for other in kin for name in other.columns if name not in (*columns, *_ANYWHERE)}
    if "eco_max_mw" not in columns:  # A sheet of offers is no other table with columns to spare.
        elsewhere["eco_max_mw"] = "offers"
    expected = Headings(own, beside=beside, renamed=renamed, places=priced_places)
    neighbours = Neighbours(table=table.name, expected=expected, elsewhere=elsewhere)
    return Form(table=table, columns=columns, neighbours=neighbours, priced_places=priced_places)
