"""What a page is made of. A block with nothing to show is left out of the page."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import polars as pl

from offersel.ui.terminal import cell_text
from offersel.ui.words import in_words

Json = dict[str, Any]
_CODES = ("rules", "run", "status", "kind", "finding", "findings")
"""Columns whose text is our own codes, and never a user's names. They are shown in words."""


@dataclass(frozen=True)
class Notice:
    """Sentences that the reader should not miss."""

    lines: Sequence[str]
    tone: Literal["plain", "warning", "alarm"] = "plain"

    def __bool__(self) -> bool:
        return bool(self.lines)


@dataclass(frozen=True)
class Tiles:
    """Headline figures: for each label, a value and a line of small print."""

    figures: Mapping[str, tuple[str, str]]


@dataclass(frozen=True)
class Chart:
    """A plotly.js figure as plain JSON. Every string is shown as text, except `hovertemplate`: keep names out of it."""

    title: str
    traces: Sequence[Json]
    layout: Json = field(default_factory=dict)
    note: str = ""
    half: bool = False
    """Share a row with a neighbour on a wide screen."""

    def __bool__(self) -> bool:
        return bool(self.traces)


@dataclass(frozen=True)
class Choice:
    """One of a picker's charts, with a small table of text under it whose first row is its headings."""

    label: str
    traces: Sequence[Json]
    layout: Json = field(default_factory=dict)
    note: str = ""
    rows: Sequence[Sequence[str]] = ()


@dataclass(frozen=True)
class Picker:
    """One chart at a time, the first to begin with. Each choice's layout is laid over the shared one."""

    title: str
    choices: Sequence[Choice]
    layout: Json = field(default_factory=dict)
    note: str = ""
    half: bool = False

    def __bool__(self) -> bool:
        return bool(self.choices)


@dataclass(frozen=True)
class Listing:
    """The first rows of a frame, which the reader can filter and sort. Blank columns are left out."""

    title: str
    frame: pl.DataFrame
    note: str = ""
    most_rows: int = 2000
    picks: str = ""
    """The title of a picker. A first cell that is one of its labels then opens that choice."""
    half: bool = False

    def __bool__(self) -> bool:
        return self.frame.height > 0

    def shown(self) -> tuple[list[tuple[str, bool]], list[tuple[str, ...]]]:
        """Each column's heading and whether it holds numbers, and the rows as text."""
        columns = [series for series in self.frame.head(self.most_rows) if series.null_count() < len(series)]
        headings = [(in_words(series.name), series.dtype.is_numeric()) for series in columns]
        texts = [_texts(series) for series in columns]
        return headings, list(zip(*texts, strict=True))


def _texts(column: pl.Series) -> list[str]:
    texts = [cell_text(value, 2) for value in column]
    return list(map(in_words, texts)) if column.name in _CODES else texts


Block = Notice | Tiles | Chart | Picker | Listing
