"""Hours and schedules from across a sheet into its rows, and items and segments from its rows into columns.

Beside each column `name` goes `@name`, the address of the typed cell, so that a fault can be taken back to it.
"""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import polars as pl

from offersel.files.reading import glossary
from offersel.files.reading.cells import as_text
from offersel.files.reading.labels import Group, Label
from offersel.files.reading.layouts.form import Form
from offersel.files.reading.layouts.meanings import DAILY, ITEM, SEGMENT, VALUE
from offersel.files.reading.layouts.rows import column_of
from offersel.files.reading.phrases import phrase
from offersel.files.reading.spare import near_miss
from offersel.files.reading.spellings import is_spelt
from offersel.tables import limits
from offersel.tables.faults import FILE, MOST_FAULTS_PER_CHECK, ROW, Checker, Fault, excerpt, some_names
from offersel.tables.places import ROW_STRIDE, Typed

AT = "@"
_Hour = tuple[str, int] | None
"""A label, and how many times it has come before."""


class Reshaper:
    """Reshapes one sheet."""

    def __init__(self, form: Form, typed: Typed, check: Checker) -> None:
        self._form, self._typed, self._check = form, typed, check
        self.notes: list[str] = []
        self.terms: dict[str, str] = {}
        """What the rows' items call each of our columns."""

    def long(self, frame: pl.DataFrame, labels: Sequence[Label]) -> pl.DataFrame:
        """A row for each of ours, from a frame whose columns are named by position."""
        names = {label.name for label in labels}
        if ITEM in names:
            frame = self._with_items_named(frame, labels)
        frame = self._stacked(frame, labels)
        return self._gathered(frame) if names & {ITEM, SEGMENT} else frame

    def _refuse(self, rows: pl.DataFrame, address: pl.Expr, column: str | None, complaint: str) -> None:
        for (at,) in rows.select(address).head(MOST_FAULTS_PER_CHECK).iter_rows():
            self._check.add(self._typed.at(Fault(complaint, column=column, rule=complaint), *divmod(at, ROW_STRIDE)))

    def _with_items_named(self, frame: pl.DataFrame, labels: Sequence[Label]) -> pl.DataFrame:
        """The rows whose item is one of our columns, with our name for it. Any daily value fills in its blank hours."""
        item = next(label for label in labels if label.name == ITEM)
        cells, expected = pl.col(column_of(item)), self._form.expected
        values = [column_of(label) for label in labels if label.name == VALUE]
        frame = frame.with_columns(as_text(frame[name]) for name in (column_of(item), *values))
        for daily in (label for label in labels if label.name == DAILY):
            frame = frame.with_columns(pl.col(values).fill_null(pl.lit(as_text(frame[column_of(daily)]))))
        has_values = pl.any_horizontal(pl.col(values).is_not_null())
        self._refuse(
            frame.filter(cells.is_null(), has_values), _address(item), None, "it is blank. Name the row's item."
        )
        words = frame[column_of(item)].unique(maintain_order=True).drop_nulls()
        names = {word: expected.match(word) for word in words}
        names = {word: None if name in self._form.keys else name for word, name in names.items()}
        self.terms = {name: expected.meant(word) for word, name in names.items() if name}
        spare = []
        for word in (word for word, name in names.items() if name is None):
            near = (
                None if expected.is_ignored(word) else near_miss(word, expected.meant(word), (), self._form.neighbours)
            )
            if near is None:
                spare.append(word)
                continue
            self._refuse(frame.filter(cells == word), _address(item), None, f'"{excerpt(word)}": {near.complaint}')
            for name in set(near.names) - set(names.values()):
                self._check.silence(self._typed.file, name)
        if spare:
            self.notes.append(f"{self._typed.file}: passed over the rows of {some_names(spare)}.")
        ours = {
            word: [name, *[glossary.RAMPS[1]] * is_spelt(phrase(word), glossary.RAMP)]
            for word, name in names.items()
            if name
        }
        frame = frame.filter(cells.is_in(list(ours)))
        return frame.with_columns(cells.replace_strict(ours, return_dtype=pl.List(pl.String))).explode(column_of(item))

    def _stacked(self, frame: pl.DataFrame, labels: Sequence[Label]) -> pl.DataFrame:
        """The rows again for each group and hour in the headings, where it has anything."""
        labels = [label for label in labels if label.name != DAILY]
        hour_of = _hours_by_label(labels)
        groups: list[Group | None] = [*dict.fromkeys(label.group for label in labels if label.group)] or [None]
        hours: list[_Hour] = [*dict.fromkeys(hour_of.values())] or [None]
        limits.check_shape(
            frame.height * len(groups) * len(hours), len({label.name for label in labels}), self._typed.file
        )
        grouped = [column_of(label) for label in labels if label.is_grouped]
        frame = frame.with_columns(as_text(frame[name]) for name in grouped)
        blocks = []
        for group in groups:
            of_group = [label for label in labels if label.group in (None, group)]
            for hour in hours:
                members = [label for label in of_group if hour_of.get(label) in (None, hour)]
                if hour is None or any(label.hour for label in members):
                    blocks.append(self._block(frame, members, group, hour))
        if grouped and not any(label.name == ITEM for label in labels):
            # A row with nothing under any of them stays, for the checks to judge.
            empty = frame.filter(pl.all_horizontal(pl.col(grouped).is_null()))
            if "price1" in self._form.columns:
                blocks.append(self._block(empty, [label for label in labels if not label.is_grouped], None, None))
        return pl.concat(blocks, how="diagonal").sort(ROW, maintain_order=True)

    def _block(self, frame: pl.DataFrame, members: Sequence[Label], group: Group | None, hour: _Hour) -> pl.DataFrame:
        of_hour = [label for label in members if label.hour]
        of_group = [label for label in members if label.group]
        both = [label for label in of_hour if label.group]
        for own in [both] if both else [of_hour, of_group]:
            if own:
                frame = frame.filter(pl.any_horizontal(pl.col(map(column_of, own)).is_not_null()))
        columns: dict[str, pl.Expr] = {}
        for label in members:
            columns |= {str(label.name): pl.col(column_of(label)), f"{AT}{label.name}": _address(label)}
        told = []
        if group is not None:
            columns |= {name: pl.lit(value) for name, value in group.cells}
            told.append(group.name)
        if hour is not None:
            columns["period"] = pl.lit(hour[0])
            columns[f"{AT}period"] = pl.lit(self._typed.heading_address(of_hour[0].position), pl.Int64)
            told.append(hour[0] + " again" * hour[1])
        file = f"{self._typed.file} [{', '.join(told)}]" if told else self._typed.file
        return frame.with_columns(pl.lit(file).alias(FILE), **columns).select(FILE, ROW, *columns)

    def _gathered(self, frame: pl.DataFrame) -> pl.DataFrame:
        """One row from those that give its items or its segments."""
        keys = [name for name in self._form.keys if name in frame.columns]
        self._check_schedules_named(frame, keys)
        terms = [name for name in frame.columns if name in self._form.columns and name not in keys]
        frame = frame.with_row_index("_ours").with_columns(pl.col("_ours").first().over(FILE, *keys))
        segment = self._segments(frame)
        sources = [(pl.lit(name), name) for name in terms] + [(pl.col(ITEM), VALUE)] * (ITEM in frame.columns)
        cells = pl.concat(
            frame.select("_ours", name=_of_segment(name, segment), value=as_text(frame[column]), at=AT + column)
            for name, column in sources
        ).drop_nulls(["name", "value"])
        differs = pl.col("value") != pl.col("value").first().over("_ours", "name")
        for (name,), rows in cells.filter(differs).group_by("name", maintain_order=True):
            complaint = "an earlier row gives it another value for the same offer. Keep one, or tell the offers apart."
            self._refuse(rows, pl.col("at"), name, complaint)
        kept = [name for name in frame.columns if name.removeprefix(AT) in (FILE, ROW, "_ours", *keys)]
        ours = frame.select(kept).unique("_ours", keep="first", maintain_order=True)
        for (name,), rows in cells.unique(["_ours", "name"], keep="first", maintain_order=True).group_by(
            "name", maintain_order=True
        ):
            given = rows.select("_ours", pl.col("value").alias(name), pl.col("at").alias(AT + name))
            ours = ours.join(given, on="_ours", how="left", maintain_order="left")
        return ours.drop("_ours")

    def _check_schedules_named(self, frame: pl.DataFrame, keys: Sequence[str]) -> None:
        """An item with no schedule, among items with one, may be common to all or be the price schedule's."""
        named = [name for name in ("schedule_type", "schedule") if name in keys and AT + name in frame.columns]
        if named and "resource" in keys:
            has_one = pl.any_horizontal(pl.col(named).is_not_null())
            complaint = "it is blank, and the resource's other rows name a schedule. Give a row for each schedule."
            self._refuse(
                frame.filter(~has_one, has_one.any().over("resource")).unique(ROW, maintain_order=True),
                pl.col(AT + named[0]),
                named[0],
                complaint,
            )

    def _segments(self, frame: pl.DataFrame) -> pl.Expr:
        """The number of each row's point, as text."""
        if SEGMENT not in frame.columns:
            return pl.lit(None, pl.String)
        text = as_text(frame[SEGMENT])
        numbers = {
            word: phrase(word).point if re.fullmatch(r"\D*\d+", word) else None for word in text.unique().drop_nulls()
        }
        numbers = {word: number if f"mw{number}" in self._form.columns else None for word, number in numbers.items()}
        segment = text.replace_strict(numbers, default=None, return_dtype=pl.String)
        last = sum(name.startswith("price") for name in self._form.table.columns)
        unread = frame.filter(text.is_not_null() & segment.is_null())
        self._refuse(unread, pl.col(AT + SEGMENT), None, f"it is not a segment. Number them from 1 to {last}.")
        return pl.lit(segment)


def _address(label: Label) -> pl.Expr:
    return pl.col(ROW) * ROW_STRIDE + label.position


def _of_segment(name: pl.Expr, segment: pl.Expr) -> pl.Expr:
    """The MW and the price on a segment's row are those of its point."""
    is_of_segment = name.is_in(["mw1", "price1"]) & segment.is_not_null()
    return pl.when(is_of_segment).then(name.str.strip_suffix("1") + segment).otherwise(name)


def _hours_by_label(labels: Sequence[Label]) -> Mapping[Label, _Hour]:
    seen: Counter[object] = Counter()
    hours: dict[Label, _Hour] = {}
    for label in labels:
        if label.hour:
            hours[label] = (label.hour, seen[label.name, label.group, label.hour])
            seen[label.name, label.group, label.hour] += 1
    return hours
