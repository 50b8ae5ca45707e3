"""Located faults in users' input, and the collector that lets one run report all of them."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl

FILE, ROW = "_file", "_row"
"""Columns that every parsed table carries: where each row came from, numbered as the user's editor shows it."""

MOST_FAULTS_PER_CHECK = 1000
"""Further rows that fail the same check are only counted."""
_MOST_LISTED = 5
"""Of the rows, cells or resources of a fault that repeats."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with the input: where it is, what is wrong and the cure."""

    message: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    resource: str | None = None
    heading: str | None = field(default=None, compare=False)
    """What the user wrote above the cell. `column` is our name for what it holds."""
    cell: str | None = field(default=None, compare=False)
    """Such as E5, in a workbook or delimited text."""
    rule: str | None = field(default=None, compare=False, repr=False)
    """What the repeats of one fault have in common, whatever their values."""
    count: int = field(default=1, compare=False, repr=False)
    """More than 1 where it stands for rows that were only counted."""

    def __str__(self) -> str:
        column = self.column
        if self.heading and re.sub(r"\W+", "_", self.heading.casefold()) != column:
            column = f"{self.heading} ({column})" if column else self.heading
        labelled = (("", self.file), ("row ", self.row), ("column ", column), ("resource ", self.resource))
        place = ", ".join(f"{label}{value}" for label, value in labelled if value is not None)
        return f"{place}: {self.message}" if place else self.message


class OfferselError(Exception):
    """The base of every error that `offersel` and `clearing` define."""


class InputError(OfferselError, ValueError):
    """The input cannot be used. `faults` lists every reason found."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = tuple(faults)
        super().__init__(self.faults)

    @property
    def folded(self) -> tuple[tuple[Fault, ...], ...]:
        """The faults in groups, each with every repeat of one fault in one file. A group is printed as one message."""
        groups: dict[object, list[Fault]] = {}
        for index, fault in enumerate(self.faults):
            alike = fault.rule or (index if fault.row is None else (fault.column, fault.message))
            groups.setdefault((fault.file, alike), []).append(fault)
        return tuple(tuple(sorted(group, key=lambda fault: fault.row is None)) for group in groups.values())

    def __str__(self) -> str:
        return "\n".join(map(folded_text, self.folded))


def folded_text(repeats: Sequence[Fault]) -> str:
    """The first of a group of faults in full, then how many there are and where."""
    first, total = repeats[0], sum(fault.count for fault in repeats)
    if len(repeats) == 1:
        return str(first)
    located = [fault for fault in repeats if fault.row is not None]
    rows = sorted({fault.row for fault in located if fault.row is not None})
    is_one_to_a_row = len(rows) == len(located)
    places = _runs(rows) if is_one_to_a_row else [fault.cell or f"row {fault.row} {fault.heading}" for fault in located]
    is_cut_short = len(places) > _MOST_LISTED or total > len(located)
    where = ", ".join(places[:_MOST_LISTED]) + ", ..." * is_cut_short
    resources = dict.fromkeys(fault.resource for fault in located if fault.resource is not None)
    whose = f", of {some_names(resources, _MOST_LISTED)}" if len(resources) > 1 else ""
    return f"{first} This fault is in {total:,} {'rows' if is_one_to_a_row else 'cells'} ({where}){whose}."


def _runs(rows: Sequence[int]) -> list[str]:
    """Rising numbers as runs: 2, 3, 4, 7 are "2 to 4" and "7"."""
    present = set(rows)
    firsts, lasts = ([row for row in rows if row + step not in present] for step in (-1, 1))
    return [str(first) if first == last else f"{first} to {last}" for first, last in zip(firsts, lasts, strict=True)]


def uncounted(more: int, file: str, column: str, rule: str) -> Fault:
    """Stands for the rows beyond `MOST_FAULTS_PER_CHECK`."""
    return Fault(f"{more:,} more rows have the same fault in {column}.", file, rule=rule, count=more)


def refusal(message: str, file: object, row: int | None = None, column: str | None = None) -> InputError:
    """The error for a single fault that stops the reading or writing of a file."""
    return InputError([Fault(message, str(file), row, column)])


def excerpt(value: object, most: int = 60) -> str:
    """A user's text as a message may show it: short, and with control characters spelt out."""
    text = str(value)
    shown = "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text[:most])
    return f"{shown}..." if len(text) > most else shown


def some_names(names: Iterable[object], most: int = 10) -> str:
    """The first few of some names, for a message."""
    names = list(names)
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(excerpt, names[:most])) + more


def _shown(value: Any) -> Any:
    return f"{value:.10g}" if isinstance(value, float) else value


class Checker:
    """Collects faults. A cell is reported once, for the first check that it fails.

    `locate` takes a fault from a row of a parsed table to the cell that the user typed.
    """

    def __init__(self, locate: Callable[[Fault], Fault] | None = None) -> None:
        self.faults: list[Fault] = []
        self.locate = locate or (lambda fault: fault)
        self.faulty_rows: set[tuple[str | None, int | None]] = set()
        """The `_file` and `_row` of each row of a parsed table that has a fault."""
        self._reported: set[tuple[str | None, int | None, str | None, str | None]] = set()

    def add(self, fault: Fault) -> None:
        """Record a fault. One about a whole column (it has no row) silences those about its cells."""
        self.faulty_rows.add((fault.file, fault.row))
        fault = self.locate(fault)
        if fault.column is not None:
            place = (fault.file, fault.row, fault.column, None if fault.row is None else fault.heading)
            if {place, (fault.file, None, fault.column, None)} & self._reported:
                return
            self._reported.add(place)
        self.faults.append(fault)

    def extend(self, faults: Iterable[Fault]) -> None:
        for fault in faults:
            self.add(fault)

    def silence(self, file: str, column: str) -> None:
        """Report nothing about a column's cells, because another fault already explains them."""
        self._reported.add((self.locate(Fault("", file)).file, None, column, None))

    def rows(self, frame: pl.DataFrame, bad: pl.Expr, column: str, message: str) -> None:
        """Record a fault for each row where `bad` holds. `{name}` in the message is that row's cell.

        Rows that differ in a column `_hint` have different faults, so that no hint is folded away.
        """
        if frame.is_empty():
            return
        failing = frame.filter(bad)
        for row in failing.head(MOST_FAULTS_PER_CHECK).iter_rows(named=True):
            text = message.format_map({name: _shown(value) for name, value in row.items()})
            rule = f"{column}: {message}{row.get('_hint', '')}"
            self.add(Fault(text, row.get(FILE), row.get(ROW), column, row.get("resource"), rule=rule))
        if (more := failing.height - MOST_FAULTS_PER_CHECK) > 0:
            self.add(uncounted(more, failing[FILE][-1], column, rule))

    def raise_if_any(self) -> None:
        """Raise `InputError` with the faults so far, by file and row."""
        if self.faults:
            raise InputError(sorted(self.faults, key=lambda fault: (fault.file or "", fault.row or 0)))
