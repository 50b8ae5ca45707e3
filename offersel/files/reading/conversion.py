"""From the cells of one column to its declared type. A bad cell is reported and becomes null."""

import operator
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from offersel.files.formulas import unguarded
from offersel.files.reading.cells import as_text
from offersel.files.reading.hours import excel_duration
from offersel.files.reading.numbers import EITHER_WAY, shown_decimal, to_number
from offersel.files.reading.phrases import is_a_duration, phrase, units_of
from offersel.files.reading.words import nearest_choice, to_choice, to_flag, to_moments
from offersel.tables.faults import FILE, MOST_FAULTS_PER_CHECK, ROW, Checker, Fault, excerpt, uncounted
from offersel.tables.limits import MOST_MAGNITUDE
from offersel.tables.schema import Column

Complaint = str | Callable[[Any], str]
"""What is wrong with a cell and its cure, to follow the cell's value in a sentence. It may depend on that value."""

SPACES = " \t\r\n\xa0\u2007\u202f\u200b\u3000\ufeff"
"""With the unbreakable and invisible ones that come with text pasted from a web page."""
_TOTAL_LABELS = ("total", "totals", "grand total", "sum")
_SHARE_DECIMALS = 14
"""87.3% is 0.873 to the last digit."""
_AFTER_A_NUMBER = r"[0-9.)]\s*([A-Za-z/$][A-Za-z/$ ]{0,15})$"
_IN_MINUTES = r"(?i)^([^:]*?[0-9.])\s*\(?min(?:ute)?s?\)?$"
_MOST_UNIT_SPELLINGS = 20
DATE_CURE = "Write it year first, as 2025-06-24."
_BOUNDS: dict[str, tuple[Callable[[Any, float], Any], str]] = {
    "ge": (operator.ge, "{} or more"),
    "gt": (operator.gt, "more than {}"),
    "le": (operator.le, "{} or less"),
    "lt": (operator.lt, "less than {}"),
}


def trimmed(cells: pl.Series) -> pl.Series:
    """Text without the spaces around it, and null where that leaves nothing."""
    text = as_text(cells).str.strip_chars(SPACES)
    empty = text == ""
    return text.set(empty, None) if empty.any() else text


class Converter:
    """Converts the columns of one sheet. `origin` locates its rows, and may name their resources."""

    def __init__(self, file: str, origin: pl.DataFrame, separator: str | None, check: Checker) -> None:
        self.file, self.origin, self._separator, self._check = file, origin, separator, check
        self._shown_decimal: str | None = None
        self.notes: list[str] = []

    def find_decimal_mark(self, numeric: Iterable[pl.Series]) -> None:
        """Settle on point or comma for the whole sheet, from its columns of numbers. Call it before `convert`."""
        if texts := [cells.alias("") for cells in numeric if cells.dtype == pl.String]:
            self._shown_decimal = shown_decimal(pl.concat(texts))

    def convert(self, cells: pl.Series, column: Column, any_size: bool = False, heading: str = "") -> pl.Series:
        """`cells` are trimmed already if they are text. `any_size` lets fractional numbers be huge or infinite.

        The `heading` may say that numbers are percentages, or in which order dates are.
        """
        if cells.dtype == column.dtype == pl.Boolean:
            return cells
        if cells.null_count() == len(cells):
            return pl.Series(cells.name, dtype=column.dtype).clear(len(cells))
        if column.dtype.is_numeric():
            if any_size and column.dtype.is_float():
                return self._any_size(cells, column)
            if _is_share(column):
                return self._in_range(self._shares(cells, column.name, heading), column)
            is_timed = is_a_duration(column.name) and not cells.dtype.is_numeric()
            return self._in_range((self._hours if is_timed else self._numbers)(cells, column.name), column)
        text = as_text(cells)
        if column.dtype == pl.Boolean:
            flags = {word: to_flag(word, column.name) for word in _distinct(text)}
            return self._looked_up(text, flags, column, "is neither true nor false. Give yes or no.")
        if column.choices:
            return self._choices(text, column)
        if column.name == "day":
            moments = to_moments(_distinct(text), phrase(heading).date_order)
            complaint = f"is not clearly one date. {DATE_CURE} If the month comes first, you may head it Date (m/d/y)."
            return self._looked_up(text, {word: _day(moment) for word, moment in moments.items()}, column, complaint)
        return self._names(text, column.name)

    def refuse(self, cells: pl.Series, bad: pl.Series, name: str, complaint: Complaint) -> pl.Series:
        """Report the bad cells, and return the column without them."""
        rows = bad.arg_true()
        if rows.is_empty():
            return cells
        first = rows.head(MOST_FAULTS_PER_CHECK)
        for place, cell in zip(self.origin[first].iter_rows(named=True), cells.gather(first), strict=True):
            said = complaint(cell) if callable(complaint) else complaint
            message, rule = f"{_quoted(cell)} {said}", f"{name}: {said}"
            self._check.add(Fault(message, place[FILE], place[ROW], name, place.get("resource"), rule=rule))
        if more := len(rows) - len(first):
            self._check.add(uncounted(more, self.origin[FILE][0], name, rule))
            self._check.silence(self.origin[FILE][0], name)
        return cells.clone().scatter(rows, None)

    def _names(self, text: pl.Series, name: str) -> pl.Series:
        """Free text. Names that differ only in case, spacing or a last full stop stay apart, and earn a note."""
        distinct = text.unique().drop_nulls()
        if distinct.str.contains(r"[\p{Cc}\xa0]").any():
            complaint = "holds a line break or another control character. Delete it."
            text = self.refuse(text, text.str.contains(r"\p{Cc}"), name, complaint)
            text = text.str.replace_all("\xa0", " ", literal=True)
            distinct = text.unique().drop_nulls()
        looks = distinct.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"[\s\p{Cf}]|\.$", "")
        if looks.n_unique() < len(looks):
            one, other = distinct.filter(looks == looks.filter(looks.is_duplicated()).min()).sort().head(2)
            pair = f'"{excerpt(one)}" and "{excerpt(other)}"'
            self.notes.append(f"{self.file}, column {name}: {pair} look alike but count as two names.")
        self._note_total_row(text, name)
        return text if self._separator is None else unguarded(text)

    def _note_total_row(self, text: pl.Series, name: str) -> None:
        """A spreadsheet's row of sums would pass for one more resource or bus. It may also really be one."""
        last = text[-1]
        if last and last.casefold().rstrip(":") in _TOTAL_LABELS and (text == last).sum() == 1 < len(text):
            self._note(-1, name, f'"{last}" was read as a name. If that row holds sums, delete it.')

    def _note(self, index: int, name: str, note: str) -> None:
        self.notes.append(str(self._check.locate(Fault(note, self.origin[FILE][index], self.origin[ROW][index], name))))

    def _choices(self, text: pl.Series, column: Column) -> pl.Series:
        def complaint(word: str) -> str:
            near = nearest_choice(excerpt(word), column.choices)
            return f"is not one of {', '.join(column.choices)}." + (f" Did you mean {near}?" if near else "")

        meanings = {word: to_choice(word, column.choices) for word in _distinct(text)}
        return self._looked_up(text, meanings, column, complaint)

    def _looked_up(
        self, text: pl.Series, meanings: Mapping[str, Any], column: Column, complaint: Complaint
    ) -> pl.Series:
        """Each word's meaning. A word whose meaning is None is refused."""
        if all(word == meaning for word, meaning in meanings.items()):
            return text
        meant = pl.Series(list(meanings.values()), dtype=column.dtype)
        values = text.replace_strict(list(meanings), meant, default=None, return_dtype=column.dtype)
        if meant.has_nulls():
            self.refuse(text, values.is_null() & text.is_not_null(), column.name, complaint)
        return values

    def _numbers(self, cells: pl.Series, name: str) -> pl.Series:
        if cells.dtype == pl.Float64 or cells.dtype.is_integer():
            return cells.cast(pl.Float64)
        text = as_text(cells)
        if self._shown_decimal is None:
            text = self._without_doubt(text, name)
        may_be_comma = self._separator not in (",", None)
        decimal = "," if may_be_comma and self._shown_decimal == "," else "."
        numbers = pl.select(to_number(pl.lit(text), decimal)).to_series()
        if numbers.null_count() > text.null_count():
            numbers = numbers.fill_null(pl.select(to_number(pl.lit(_without_unit(text, name)), decimal)).to_series())
        if numbers.null_count() > text.null_count():
            complaint = f"is not a number. Write it like 1234{decimal}5 with no unit, or leave it blank."
            self.refuse(text, numbers.is_null() & text.is_not_null(), name, complaint)
        return numbers

    def _shares(self, cells: pl.Series, name: str, heading: str) -> pl.Series:
        """0.87 or 87%. A bare 87 is a percentage only under a heading that says so, and among its like."""
        if cells.dtype.is_numeric():
            numbers, has_sign = self._numbers(cells, name), pl.Series([False] * len(cells))
        else:
            text = as_text(cells)
            has_sign = text.str.contains(r"\d *%$").fill_null(False)
            numbers = self._numbers(text.str.replace(r"(\d) *%$", "${1}"), name)
        bare = numbers.filter(~has_sign).drop_nulls()
        if phrase(heading).unit == "%" and len(bare):
            if (bare > 1).all():
                has_sign = numbers.is_not_null()
            elif not name.endswith("efficiency"):
                index = (numbers.is_not_null() & ~has_sign).arg_true()[0]
                self._note(
                    index, name, f"{bare[0]:g} was read as {100 * bare[0]:g}%. If it is {bare[0]:g}%, write that."
                )
        return (numbers / 100).round(_SHARE_DECIMALS).zip_with(has_sign, numbers)

    def _hours(self, cells: pl.Series, name: str) -> pl.Series:
        """2.5, 150 min, or 2:30 as it is typed or as a workbook holds it."""
        text = as_text(cells)
        if (in_minutes := text.str.contains(_IN_MINUTES).fill_null(False)).any():
            hours = self._hours(text.str.replace(_IN_MINUTES, "${1}"), name)
            return (hours / 60).zip_with(in_minutes, hours)
        timed = _distinct(text.filter(text.str.contains(":", literal=True)))
        timed_h = {word: length for word in timed if (length := _duration_h(word)) is not None}
        if not timed_h:
            return self._numbers(text, name)
        lengths = text.replace_strict(timed_h, default=None, return_dtype=pl.Float64)
        return self._numbers(text.set(lengths.is_not_null(), None), name).fill_null(lengths)

    def _without_doubt(self, text: pl.Series, name: str) -> pl.Series:
        """With no number to show the decimal mark, 1,234 and 1.234 go by the separator or are refused.

        Separator        1,234              1.234
        comma, or none   1234, with a note  1.234, with a note if it ends in a 0 that a decimal does not need
        tab              refused            1.234, with a note
        any other        refused            refused
        """
        doubtful = text.str.contains(EITHER_WAY)
        if not doubtful.any():
            return text
        comma = doubtful & text.str.contains(",", literal=True)
        if self._separator in (",", None):
            assumed = comma | (doubtful & text.str.contains(r"0\D*$"))
        else:
            refused = comma if self._separator == "\t" else doubtful
            complaint = (
                "may have a decimal mark or a thousands mark. Leave out a thousands mark, or add a fourth decimal."
            )
            text = self.refuse(text, refused, name, complaint)
            assumed = doubtful & ~refused
        if assumed.any():
            row = assumed.arg_true()[0]
            number = pl.select(to_number(pl.lit(text.slice(row, 1)))).item()
            self._note(row, name, f'"{excerpt(text[row])}" was read as {number}, and the like of it in the same way.')
        return text

    def _any_size(self, cells: pl.Series, column: Column) -> pl.Series:
        infinite = cells.cast(pl.Float64, strict=False).is_infinite().fill_null(False)
        numbers = self._numbers(cells.set(infinite, None), column.name)
        numbers = self.refuse(numbers, numbers.is_nan(), column.name, "is not a number. Give one.")
        return cells.cast(pl.Float64, strict=False).zip_with(infinite, numbers).cast(column.dtype)

    def _in_range(self, numbers: pl.Series, column: Column) -> pl.Series:
        """The numbers in the column's type. The cells are searched only if the least or the greatest fails a check."""
        name = column.name
        extremes = [end for end in (numbers.min(), numbers.nan_max()) if isinstance(end, float)]
        if not all(abs(end) <= MOST_MAGNITUDE for end in extremes):
            numbers = self.refuse(numbers, ~numbers.is_finite(), name, "is not a number. Give one, or a blank.")
            too_large = f"is beyond the limit of {MOST_MAGNITUDE:g}. Check its unit; for no limit leave it blank."
            numbers = self.refuse(numbers, numbers.abs() > MOST_MAGNITUDE, name, too_large)
        for kind, bound in column.bounds.items():
            holds = _BOUNDS[kind][0]
            if not all(holds(end, bound) for end in extremes):
                numbers = self.refuse(numbers, ~holds(numbers, bound), name, _out_of_range(column))
        if column.dtype.is_integer():
            numbers = self.refuse(numbers, numbers != numbers.floor(), name, "is not a whole number. Give one.")
        return numbers.cast(column.dtype)


def _without_unit(text: pl.Series, name: str) -> pl.Series:
    """`50 MW`, `4 hrs` or `$30/MWh` without its unit, if that is the column's own."""
    endings = text.str.extract(_AFTER_A_NUMBER)
    own, units = [], ("h",) if is_a_duration(name) else units_of(name)
    for ending in endings.drop_nulls().unique(maintain_order=True).head(_MOST_UNIT_SPELLINGS):
        said = phrase("$" + ending if ending.startswith(("/", "per ")) else ending)
        if not said.words and said.unit in units and name != "period":
            own.append(ending)
    return text.str.strip_suffix(endings.set(~endings.is_in(own).fill_null(False), ""))


def _quoted(cell: object) -> str:
    """A cell as the subject of a complaint."""
    if cell is None:
        return "it"
    return f"{cell:.12g}" if isinstance(cell, float) else f'"{excerpt(cell)}"'


def _day(moment: datetime | None) -> str | None:
    """The ISO date of a midnight. Any other time is not clearly one operating day."""
    if moment is None or moment.hour or moment.minute:
        return None
    return f"{moment:%Y-%m-%d}"


def _out_of_range(column: Column) -> str:
    allowed = " and ".join(_BOUNDS[kind][1].format(f"{bound:,}") for kind, bound in column.bounds.items())
    return f"is out of range. Give {allowed}{', or a percentage with its % sign' * _is_share(column)}."


def _is_share(column: Column) -> bool:
    return 1 in (column.bounds.get("le"), column.bounds.get("lt")) or column.name == "dfax"


def _duration_h(text: str) -> float | None:
    if (duration := excel_duration(text)) is not None:
        return round(duration / timedelta(seconds=1)) / 3600
    typed = re.fullmatch(r"(\d{1,4}):([0-5]\d)(:00)?", text)
    return int(typed[1]) + int(typed[2]) / 60 if typed else None


def _distinct(text: pl.Series) -> list[str]:
    return text.unique().drop_nulls().to_list()
