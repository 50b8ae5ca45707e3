"""Rows of a feed that cannot be used. They are counted and explained, and do not stop the rest."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from offersel.offers.rows import OFFERS
from offersel.tables import ROW, Checker, to_number

_MOST_EXAMPLES = 3
_POINT = re.compile(r"(mw|price)\d+")


@dataclass(frozen=True)
class _Failure:
    rows: pl.DataFrame
    column: str
    message: str


def counted(rows: pl.Series) -> str:
    """Such as `12 rows (5, 8, 9 and 9 more)`."""
    if len(rows) == 1:
        return f"1 row ({rows[0]})"
    more = f" and {len(rows) - _MOST_EXAMPLES:,} more" if len(rows) > _MOST_EXAMPLES else ""
    return f"{len(rows):,} rows ({', '.join(map(str, rows.sort().head(_MOST_EXAMPLES)))}{more})"


class Unusable(Checker):
    """Takes the checks that would refuse a user's own offers, and remembers the rows that fail them instead."""

    def __init__(self, headings: Mapping[str, str]) -> None:
        super().__init__()
        self._headings = headings
        self._failures: list[_Failure] = []

    def rows(self, frame: pl.DataFrame, bad: pl.Expr, column: str, message: str) -> None:
        if (failing := frame.filter(bad)).height:
            self._failures.append(_Failure(failing, column, message))

    def parsed(self, rows: pl.DataFrame, **values: pl.Expr | pl.Series) -> pl.DataFrame:
        """The rows with these columns' text replaced by their values. Text that gives no value fails."""
        parsed = rows.with_columns(**values)
        for column in values:
            if parsed[column].null_count() > rows[column].null_count():
                lost = rows.select(ROW, cell=pl.col(column).str.head(40)).filter(parsed[column].is_null())
                self.rows(lost, pl.col("cell").is_not_null(), column, "{cell} cannot be read.")
        return parsed

    def numbers(self, rows: pl.DataFrame, *others: str) -> pl.DataFrame:
        """Parse the amounts among the columns of `offers`, and these others."""
        declared = [c for c in OFFERS.columns.values() if c.name in rows.schema and c.dtype.is_numeric()]
        amounts = [column for column in declared if column.name != "period"]
        values = {name: to_number(pl.col(name)) for name in (*(column.name for column in amounts), *others)}
        rows = self.parsed(rows, **{name: pl.when(value.is_finite()).then(value) for name, value in values.items()})
        for column in amounts:
            value, shown = pl.col(column.name), f"{{{column.name}}}"
            if "ge" in column.bounds:
                self.rows(rows, value < column.bounds["ge"], column.name, f"{shown} is under {column.bounds['ge']}.")
            if column.dtype.is_integer():
                whole = value.cast(pl.Int64, strict=False)
                self.rows(rows, whole.ne_missing(value), column.name, f"{shown} is not a whole number.")
                rows = rows.with_columns(whole)
        return rows

    def withdrawn(self, offers: pl.DataFrame) -> pl.DataFrame:
        """The offers with each failed row unavailable and its bad cells blank. A bad point takes the whole curve."""
        curve = [name for name in offers.columns if _POINT.fullmatch(name)]
        for failure in self._failures:
            failed = pl.col(ROW).is_in(failure.rows[ROW].implode())
            bad = curve if failure.column in curve else {failure.column} & {*offers.columns} - {"status", *OFFERS.key}
            offers = offers.with_columns(
                *(pl.when(~failed).then(name).alias(name) for name in bad),
                status=pl.when(failed).then(pl.lit("unavailable")).otherwise("status"),
            )
        return offers

    def explained(self, among: pl.Series, outcome: str) -> list[str]:
        """A note for each cause, with an example. A row counts once, for the first check that it fails."""
        causes: dict[str, tuple[str, list[pl.Series]]] = {}
        for failure in self._failures:
            rows = failure.rows.filter(pl.col(ROW).is_in(among.implode()))
            if rows.height:
                among = among.filter(~among.is_in(rows[ROW].implode()))
                cause = re.sub(r"\d+", "", failure.column + failure.message)
                causes.setdefault(cause, (self._example(failure, rows), []))[1].append(rows[ROW])
        return [f"{counted(pl.concat(rows))} {outcome}. {example}" for example, rows in causes.values()]

    def _example(self, failure: _Failure, rows: pl.DataFrame) -> str:
        """The check's complaint in the file's own headings, without its cure: the user did not write the file."""
        row = rows.row(0, named=True)
        complaint = failure.message.split(". ")[0].rstrip(".")
        parts = re.split(r"(\{\w+\}|\w+[_\d]\w*)", complaint)
        cells = {f"{{{name}}}": f"{cell:.10g}" if isinstance(cell, float) else str(cell) for name, cell in row.items()}
        words = [cells.get(part) or self._headings.get(part, part) if n % 2 else part for n, part in enumerate(parts)]
        return f"Row {row[ROW]}, column {self._headings.get(failure.column, failure.column)}: {''.join(words)}."
