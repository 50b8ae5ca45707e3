"""Day-ahead rows spread over real-time intervals, and the actuals' cells laid on them."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import polars as pl

from clearing.case.actuals.given import given_columns
from clearing.case.case import Case, case_day
from offersel.tables import FILE, ROW, Checker, by_period
from offersel.tables.faults import some_names

_NEW = "_actual"
"""Suffix of the actuals' columns beside the day-ahead ones."""


@dataclass(frozen=True)
class Merge:
    """What the merging of every table needs, and where its faults and notes go."""

    case: Case
    intervals: int
    intervals_per_period: int
    check: Checker
    notes: list[str] = field(default_factory=list)

    def spread(self, day_ahead: pl.DataFrame) -> pl.DataFrame:
        """A row of one period becomes a row for each of its intervals. A row with no period stays as it is."""
        before = (pl.col("period") - 1) * self.intervals_per_period
        intervals = pl.int_ranges(before + 1, before + self.intervals_per_period + 1)
        spread = day_ahead.with_columns(period=intervals).explode("period")
        return spread.filter(pl.col("period").fill_null(0) <= self.intervals)

    def by_interval(self, rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        return by_period(rows, keys, self.intervals)

    def overlay_by_interval(self, day_ahead: pl.DataFrame, given: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
        """Rows that agree in `keys` describe one thing. Only what the actuals name gets a row for every interval."""
        spread = self.spread(day_ahead)
        named, others = split(spread, given, keys)
        merged = overlay(self.by_interval(named, keys), self.by_interval(given, keys), [*keys, "period"])
        return pl.concat([others, merged], how="diagonal")

    def of_the_day(self, given: pl.DataFrame) -> pl.DataFrame:
        """Rows for other days are left out, so that one file may serve a whole study."""
        day, dated = case_day(self.case), given.drop_nulls("day")
        if day is None:
            second_day = pl.col("day") != pl.col("day").first()
            message = "the case names no day, and {day} is the actuals' second. Give start in the case's settings."
            self.check.rows(dated.unique("day", keep="first", maintain_order=True), second_day, "day", message)
            self.check.raise_if_any()
            return given
        if day.isoformat() not in dated["day"]:
            message = f"it is for {{day}}, and no row is for the case's day, {day}. Give that day's actuals."
            self.check.rows(dated.head(1), pl.lit(True), "day", message)
        return given.filter(pl.col("day").fill_null(day.isoformat()) == day.isoformat())

    def note(self, sentence: str, names: pl.Series) -> None:
        """Record a sentence, with no full stop, if there are any `names` that it concerns."""
        if len(names):
            self.notes.append(f"{sentence} ({some_names(names.unique().sort(), most=3)}).")

    def refuse_changes(
        self, day_ahead: pl.DataFrame, given: pl.DataFrame, keys: Sequence[str], columns: Iterable[str]
    ) -> None:
        """These columns may repeat the day-ahead value, so that an edited copy of the case serves as actuals."""
        for column in sorted(set(columns).intersection(given_columns(given)).difference(keys)):
            shown = pl.col(column).cast(pl.String).fill_null("blank").str.replace(r"\.0$", "")
            before = day_ahead.select(*keys, _before=column, _shown=shown)
            message = "it is {_shown} in the case, and cannot change in real time. Leave it blank, or change the case."
            differs = pl.col(column).is_not_null() & pl.col(column).ne_missing(pl.col("_before"))
            self.check.rows(given.join(before, on=keys, nulls_equal=True), differs, column, message)


def split(rows: pl.DataFrame, named: pl.DataFrame, keys: Sequence[str]) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows whose `keys` are among those of `named`, and the rest."""
    names = named.select(keys).unique()
    return (
        rows.join(names, on=keys, how="semi", nulls_equal=True, maintain_order="left"),
        rows.join(names, on=keys, how="anti", nulls_equal=True, maintain_order="left"),
    )


def overlay(day_ahead: pl.DataFrame, given: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """Each cell that is given replaces the day-ahead one, and a row with new `keys` is added.

    A changed row takes the origin of the actuals' row, so that a fault in it names that.
    """
    if given.is_empty():
        return day_ahead
    columns = [name for name in (*given_columns(given), FILE, ROW) if name not in keys and name in given.columns]
    both = day_ahead.join(
        given.select(*keys, pl.col(columns).name.suffix(_NEW)),
        on=keys,
        how="full",
        coalesce=True,
        nulls_equal=True,
        maintain_order="left_right",
    )
    cells = (pl.coalesce(name + _NEW, name if name in day_ahead.columns else None).alias(name) for name in columns)
    return both.with_columns(cells).drop(name + _NEW for name in columns)


def with_placeholders(
    rows: pl.DataFrame, day_ahead: pl.DataFrame, keys: Sequence[str], **cells: object
) -> pl.DataFrame:
    """Keep whatever has day-ahead rows only after the last interval, as one row with these cells and no period."""
    _, absent = split(day_ahead, rows, keys)
    placeholders = absent.unique(keys, keep="first", maintain_order=True).with_columns(
        period=pl.lit(None, pl.Int64), **{name: pl.lit(value) for name, value in cells.items()}
    )
    return pl.concat([rows, placeholders], how="diagonal")
