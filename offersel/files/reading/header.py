"""Which rows of a sheet are its headings."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from offersel.files.reading.hours import hour_headings
from offersel.files.reading.labels import Span, read_labels
from offersel.files.reading.phrases import phrase
from offersel.files.reading.words import Headings, heading_key
from offersel.tables.faults import excerpt, refusal

TextRow = Sequence[str | None]

_MOST_ROWS = 3
"""Such as a schedule over a segment over MW and Price."""
_NUMBER = re.compile(r"-?[\d.]+")


@dataclass(frozen=True)
class Header:
    first: int
    """The index of its first row."""
    rows: Sequence[Sequence[str]]
    """Equally long. There are none if the sheet's top is empty."""
    spans: Sequence[Span] = ()
    """Their rows count from the first of these."""
    notes: tuple[str, ...] = ()

    @property
    def end(self) -> int:
        """The index of the first row of data."""
        return self.first + len(self.rows)


def find_header(top: Sequence[TextRow], expected: Headings, file: str, spans: Sequence[Span] = ()) -> Header:
    """The headings among the first rows of a sheet, with a note on any titles above them."""
    is_plain = top and len(top[0]) > 1 and expected.are_our_names(top[0])
    if is_plain and (len(top) == 1 or not _is_units(_cleaned(top[1]), top[0])):
        return Header(first=0, rows=[[cell or "" for cell in top[0]]])
    width = max(map(len, top), default=0)
    rows = [_cleaned([*row, *[None] * (width - len(row))]) for row in top]
    if not any(map(any, rows)):
        return Header(first=len(top), rows=())
    main = _main_row(rows, expected)
    numbered = _with_pairs_numbered(rows, main, expected)
    first, last = _band(numbered, main, expected, spans)
    is_as_typed = first == last and numbered == rows
    kept = [[cell or "" for cell in top[first]]] if is_as_typed else numbered[first : last + 1]
    notes = _title_notes(rows, first, file)
    if numbered != rows:
        notes += (f"{file}: took each pair of MW and price for the next segment, from left to right.",)
    return Header(first=first, rows=kept, spans=_within(spans, first, last), notes=notes)


def _with_pairs_numbered(rows: list[list[str]], main: int, expected: Headings) -> list[list[str]]:
    """`MW, Price, MW, Price` are the segments of one curve, unless a heading above parts them."""
    if "mw2" not in expected.names:
        return rows
    row, above = list(rows[main]), rows[max(main - _MOST_ROWS + 1, 0) : main]
    at = 0
    while at < len(row):
        pair, end = row[at : at + 2], at + 2
        is_pair = {expected.match(cell) for cell in pair if not phrase(cell).point} == {"mw1", "price1"}
        while is_pair and row[end : end + 2] == pair and not any(any(upper[at + 1 : end + 2]) for upper in above):
            end += 2
        if end > at + 2:
            for place in range(at, end):
                term = "MW" if expected.match(row[place]) == "mw1" else "Price"
                row[place] = f"Seg {(place - at) // 2 + 1} {term}"
        at = end if is_pair else at + 1
    return [*rows[:main], row, *rows[main + 1 :]]


def _cleaned(row: TextRow) -> list[str]:
    return ["" if cell is None or cell.startswith("Unnamed: ") else cell.strip() for cell in row]


def _within(spans: Sequence[Span], first: int, last: int) -> list[Span]:
    return [(row - first, left, right) for row, left, right in spans if first <= row <= last]


def _main_row(rows: Sequence[Sequence[str]], expected: Headings) -> int:
    """The first row with two of the expected names and over half as many as any other, else the first with one, else
    the first with text. Hours across the sheet count as names.
    """
    counts, widest_words = [], 0
    for row in rows:
        filled = sum(map(bool, row))
        # Numbers under as many words are data, even if they happen to count 1, 2, 3.
        has_numbers = any(map(_NUMBER.fullmatch, row))
        may_be_hours = "period" in expected.names and not (has_numbers and widest_words >= filled)
        hours = len(hour_headings(row)) if may_be_hours else 0
        counts.append(expected.count(row) + (min(hours, 3) if hours > 1 else 0))
        widest_words = widest_words if has_numbers else max(widest_words, filled)
    likely = (index for index, count in enumerate(counts) if count > 1 and 2 * count > max(counts))

    def merit(index: int) -> tuple[int, int]:
        """A title such as DA LMP Forecast is a name too, but stands alone."""
        return counts[index], min(sum(map(bool, rows[index])), 2 if counts[index] else 1)

    return next(likely, max(range(len(rows)), key=merit))


def _band(rows: Sequence[Sequence[str]], main: int, expected: Headings, spans: Sequence[Span]) -> tuple[int, int]:
    """The first and last row of the headings. A neighbour joins the main row if it tells more columns apart."""
    corner = next(at for at, cell in enumerate(rows[main]) if cell)
    firsts, lasts = [main], [main]
    while len(firsts) < _MOST_ROWS and firsts[-1] and _may_be_upper(rows[firsts[-1] - 1], corner):
        firsts.append(firsts[-1] - 1)
    for index in range(main + 1, min(main + _MOST_ROWS, len(rows))):
        if not _may_be_lower(rows[index], rows[main], corner):
            break
        lasts.append(index)

    def told_apart(band: tuple[int, int]) -> int:
        labels = read_labels(rows[band[0] : band[1] + 1], expected, _within(spans, *band))
        meanings = [(label.name, label.group, label.hour) for label in labels if label.name or not label.term]
        repeats = sum(count - 1 for (name, _, _), count in Counter(meanings).items() if name)
        stacks = (label.heading.split(" / ") for label in labels)
        under_places = sum(2 * len(parts) for parts in stacks if expected.is_a_place(parts[0]))
        return sum(2 if name else bool(group or hour) for name, group, hour in set(meanings)) - repeats + under_places

    bands = [(first, last) for first in firsts for last in lasts if last - first < _MOST_ROWS]
    bands.sort(key=lambda band: band[1] - band[0])
    first, last = max(bands, key=told_apart) if len(bands) > 1 else bands[0]
    while last + 1 < len(rows) and last - first < _MOST_ROWS and _is_units(rows[last + 1], rows[last]):
        last += 1
    return first, last


def _may_be_upper(row: Sequence[str], corner: int) -> bool:
    """One cell over the first heading, or left of it, is a title."""
    return any(row[corner + 1 :]) or sum(map(bool, row)) > 1


def _may_be_lower(row: Sequence[str], main: Sequence[str], corner: int) -> bool:
    """A lower row of headings leaves the first heading alone, and has no numbers but those of hours or segments."""
    numbers = {at for at, cell in enumerate(row) if _NUMBER.fullmatch(cell)}
    is_counting = [row[at] for at in sorted(numbers)] == ["1", "2"] * (len(numbers) // 2) or numbers <= set(
        hour_headings(row)
    )
    has_own_first_heading = any(row[:corner]) and 0 not in numbers  # A number there is a data frame's index.
    leaves_corner = row[corner] in ("", main[corner]) or has_own_first_heading
    return any(row) and is_counting and leaves_corner


def _is_units(row: Sequence[str], above: TextRow) -> bool:
    """A row such as MW, -, $/h, Y/N. A heading that is merged downward is in it again."""
    own = [cell for cell, heading in zip(row, above, strict=False) if cell and cell != (heading or "").strip()]
    said = [phrase(f"({cell})") for cell in own]  # In brackets, min is minutes.
    has_no_words = not any(each.words for each in said) and not any(cell[0].isdigit() for cell in own)
    return has_no_words and any(each.unit for each in said) and (not heading_key(row[0]) or row[0] == above[0])


def _title_notes(rows: Sequence[Sequence[str]], first: int, file: str) -> tuple[str, ...]:
    filled = [list(filter(None, row)) for row in rows[: first + 1]]
    titles = {number: row for number, row in enumerate(filled[:first], start=1) if row}
    if not titles:
        return ()
    for number, row in titles.items():
        is_wide = len(row) > len(filled[first]) / 2
        if is_wide and any(map(_NUMBER.fullmatch, row)):
            message = f"it looks like data, but the headings are below it, in row {first + 1}. Move it."
            raise refusal(message, file, number)
    first_title = excerpt(titles[min(titles)][0])
    return (f'{file}: passed over "{first_title}" and all else above the headings in row {first + 1}.',)
