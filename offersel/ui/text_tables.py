"""Columns of text laid out as lines of a given width. Text wraps, and numbers never do."""

import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest

_GAP = 2
_NAMES_SHARE = 0.6
"""Of the width: the most that two columns may take, to be repeated in each part of a table."""
_NARROWEST_TEXT = 20
"""Text is not wrapped to fewer characters than this, unless the terminal itself has too few."""


@dataclass(frozen=True)
class TextColumn:
    heading: str
    cells: Sequence[str]
    is_numeric: bool

    @cached_property
    def longest(self) -> int:
        return max(map(width_of, self.cells), default=0)

    @property
    def full_width(self) -> int:
        return max(len(self.heading), self.longest)

    @property
    def least_width(self) -> int:
        """With its text wrapped, and its heading broken between words."""
        longest_word = max(map(len, self.heading.split("_")))
        return max(longest_word, self.longest if self.is_numeric else min(self.longest, _NARROWEST_TEXT))


def width_of(text: str) -> int:
    """In a terminal's cells: an East Asian letter takes two, and an accent none."""
    if text.isascii():
        return len(text)
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


def fitted_lines(columns: Sequence[TextColumn], width: int) -> list[str]:
    """Lines of at most `width`. Columns that are left over form another table, after a blank line."""
    lines = [line for group in _groups(columns, width) for line in ("", *_lines(group, _widths(group, width)))]
    return lines[1:]


def _groups(columns: Sequence[TextColumn], width: int) -> Iterator[list[TextColumn]]:
    """As many columns at a time as fit. Each group begins with those that name the rows."""
    names = _naming(columns, width)
    group = list(names)
    for column in columns[len(names) :]:
        if len(group) > len(names) and _total([each.least_width for each in (*group, column)]) > width:
            yield group
            group = list(names)
        group.append(column)
    yield group


def _naming(columns: Sequence[TextColumn], width: int) -> Sequence[TextColumn]:
    """The first column. Where it repeats, as a resource does for each schedule, the second too if there is room."""
    if len(columns) < 2 or columns[1].is_numeric or len(set(columns[0].cells)) == len(columns[0].cells):
        return columns[:1]
    return (
        columns[:2] if _total([column.least_width for column in columns[:2]]) <= width * _NAMES_SHARE else columns[:1]
    )


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _widths(columns: Sequence[TextColumn], width: int) -> list[int]:
    """Spare room goes first to the text that needs least of it to stay on one line, and last to the headings."""
    widths = [column.least_width for column in columns]
    texts = [place for place, column in enumerate(columns) if not column.is_numeric]
    while texts and _total(widths) > width and widths[widest := max(texts, key=widths.__getitem__)] > 1:
        widths[widest] -= 1
    for wanted in ([column.longest for column in columns], [column.full_width for column in columns]):
        lacking = {place: wanted[place] - now for place, now in enumerate(widths) if wanted[place] > now}
        for served, place in enumerate(sorted(lacking, key=lacking.__getitem__)):
            fair_share = max(width - _total(widths), 0) // (len(lacking) - served)
            widths[place] += min(lacking[place], fair_share)
    return widths


def _lines(columns: Sequence[TextColumn], widths: Sequence[int]) -> Iterator[str]:
    headings = [
        column.heading if len(column.heading) <= width else column.heading.replace("_", " ")
        for column, width in zip(columns, widths, strict=True)
    ]
    rule = ["-" * width for width in widths]
    for row in (headings, rule, *zip(*(column.cells for column in columns), strict=True)):
        cells = (wrapped(cell, width) for cell, width in zip(row, widths, strict=True))
        for parts in zip_longest(*cells, fillvalue=""):
            yield (" " * _GAP).join(map(_padded, parts, widths, columns)).rstrip()


def _padded(text: str, width: int, column: TextColumn) -> str:
    room = " " * (width - width_of(text))
    return room + text if column.is_numeric else text + room


def wrapped(text: str, width: int) -> list[str]:
    """Broken at spaces, and inside a word only if it is longer than a line."""
    if width_of(text) <= width:
        return [text]
    lines: list[str] = []
    for word in text.split():
        if lines and width_of(lines[-1]) + 1 + width_of(word) <= width:
            lines[-1] += f" {word}"
            continue
        lines.append("")
        for letter in word:
            if lines[-1] and width_of(lines[-1] + letter) > width:
                lines.append("")
            lines[-1] += letter
    return lines
