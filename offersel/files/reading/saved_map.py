"""The table `headings`, in which a desk says once what its own headings mean."""

from collections.abc import Collection
from dataclasses import dataclass, field

import polars as pl
from pydantic import Field

from offersel.files.reading.table_names import SAVED_MAP, loosely_named
from offersel.files.reading.words import heading_key
from offersel.tables.faults import Checker
from offersel.tables.schema import Row, Table


class HeadingRow(Row):
    """What one of your own headings means. It settles a heading that could mean two things."""

    heading: str = Field(description="As it stands in your sheet, over a column or as a row's item.")
    means: str = Field(description="One of our columns, any other heading that we understand, or `ignore`.")
    table: str | None = Field(None, description="The table in which it means that. Default: all.")


HEADINGS = Table(SAVED_MAP, HeadingRow, key=("heading", "table"), merges=True)


@dataclass(frozen=True)
class SavedMap:
    meanings: dict[tuple[str | None, str], str] = field(default_factory=dict)
    """By table and heading, as it was typed. A table of None is every table."""

    @classmethod
    def from_rows(cls, rows: pl.DataFrame, tables: Collection[str], check: Checker) -> "SavedMap":
        """A map serves many cases, so it may name tables that are not among this one's `tables`."""
        named = {name: loosely_named(name, tables) for name in rows["table"].unique().drop_nulls()}
        scopes = {name: loose.table if loose else name for name, loose in named.items()}
        keys = pl.Series([heading_key(heading) for heading in rows["heading"]], dtype=pl.String)
        check.rows(rows, pl.lit(keys) == "", "heading", "it has no letter or digit. Give the column a word.")
        differs = pl.col("means") != pl.col("means").first().over("_key", "table")
        message = "an earlier row gives this heading, or one spelt nearly alike, another meaning. Keep one."
        check.rows(rows.with_columns(_key=keys), differs, "means", message)
        given = rows.filter(keys != "").select("table", "heading", "means").iter_rows()
        return cls({(scopes.get(table), heading): means for table, heading, means in given})

    def __or__(self, later: "SavedMap") -> "SavedMap":
        return SavedMap(self.meanings | later.meanings)

    def of(self, table: str) -> dict[str, str]:
        """By the key of each heading. A row for this very table beats one for all."""
        return {
            heading_key(heading): means
            for wanted in (None, table)
            for (scope, heading), means in self.meanings.items()
            if scope == wanted
        }
