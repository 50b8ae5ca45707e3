"""What each column's heading says, over one row or several: a term, and perhaps a schedule and an hour."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from offersel.files.reading import glossary
from offersel.files.reading.hours import hour_headings
from offersel.files.reading.phrases import phrase, unit_alone
from offersel.files.reading.spellings import is_bookkeeping
from offersel.files.reading.words import Headings, heading_key, is_a_date, to_choice
from offersel.tables.references import contradicts

Span = tuple[int, int, int]
"""Cells that are merged sideways: their row, and their first and last position."""

_UNNAMED = r"(unnamed\d+(level\d+)?|index|level0|indexlevel\d+)?"
"""The key of no heading, or of one that pandas gives to a column without a name."""
_BESIDE_A_TYPE = ("schedule", "offer", "based", "curve")
_OVER_HOURS = {"hourly", "by", "value", "values", "data", "offer", "da", "day", "ahead"}
_HOUR_AMONG_WORDS = re.compile(r"(?i)(?<![a-z])h[eb] ?\d{1,2}(?!\d)\*?")
_POINT = re.compile(r"(mw|price)\d+")


@dataclass(frozen=True)
class Group:
    """Columns that belong together, as those of one schedule, forecast or day."""

    name: str
    cells: tuple[tuple[str, str], ...]
    """What its heading says of each row: one of our columns, and its value."""


@dataclass(frozen=True)
class Label:
    position: int
    heading: str
    """As it was typed."""
    term: str
    """What is left without the schedule and the hour, once the saved map has been applied."""
    name: str | None
    """Our column."""
    group: Group | None = None
    hour: str | None = None
    clock: str = ""
    """What stands over the hours, such as Hour Ending."""
    doubt: str | None = None
    """Why the heading could mean two things, with the cure."""

    @property
    def is_grouped(self) -> bool:
        return self.group is not None or self.hour is not None


def is_point(name: str | None) -> bool:
    return _POINT.fullmatch(name or "") is not None


def is_unnamed(label: Label) -> bool:
    has_no_words = re.fullmatch(_UNNAMED, heading_key(label.term)) is not None
    return has_no_words and not label.is_grouped and phrase(label.term).unit is None


def read_labels(header: Sequence[Sequence[str]], expected: Headings, spans: Sequence[Span] = ()) -> list[Label]:
    """A label for each column. The rows of `header` are equally long, and those of `spans` count from its top."""
    if len(header) == 1 and expected.are_our_names(header[0]):
        return [Label(at, cell, cell, expected.match(cell)) for at, cell in enumerate(header[0])]
    typed, assumed = _spread(header, spans)
    rows = [[expected.meant(cell) for cell in row] for row in typed]
    hour_row, hours, hour_doubt = _hours(rows, expected)
    schedules = _schedules(rows, expected)
    has_days_down = any(expected.name_of(cell) == "day" for row in rows for cell in row)
    labels = []
    for at, parts in enumerate(zip(*rows, strict=True)):
        heading = " / ".join(dict.fromkeys(filter(None, (row[at] for row in typed))))
        if len(header) > 1 and expected.meant(heading) != heading:
            labels.append(Label(at, heading, expected.meant(heading), expected.match(heading)))
            continue
        hour = parts[hour_row] if at in hours else None
        schedule = next((found[at] for found in schedules.values() if at in found), None)
        taken = {index for index, found in schedules.items() if at in found} | ({hour_row} if hour else set())
        rest = list(dict.fromkeys(part for index, part in enumerate(parts) if part and index not in taken))
        clock = [part for part in rest if hour and _heads_hours(part, expected)]
        rest = [part for part in rest if part not in clock and part != hour]
        if hour and not has_days_down and (day := next(filter(is_a_date, rest), None)):
            rest.remove(day)
            cells = (("day", day), *(schedule.cells if schedule else ()))
            schedule = Group(name=f"{day} {schedule.name}" if schedule else day, cells=cells)
        term, name = _term(rest, expected)
        doubt = hour_doubt if hour else None
        labels.append(Label(at, heading, term, name, group=schedule, hour=hour, clock=" ".join(clock), doubt=doubt))
    return _with_shared_tail(_with_joined_headings_split(labels, expected), assumed, expected)


def _heads_hours(text: str, expected: Headings) -> bool:
    """`Hour Ending` or `Hourly Offers`, which says nothing of what the hours hold."""
    name, said = expected.name_of(text), phrase(text)
    return name in ("period", "day") or (name is None and said.unit in (None, "h") and set(said.words) <= _OVER_HOURS)


def _spread(header: Sequence[Sequence[str]], spans: Sequence[Span]) -> tuple[list[list[str]], set[int]]:
    """Write a group's heading over each of its columns. Also gives the positions where no merged cell shows how far
    a group reaches, so that it is taken to reach to the next.
    """
    rows, assumed = [list(row) for row in header], set()
    for index, first, last in spans:
        for at in range(first + 1, min(last + 1, len(rows[index]))):
            rows[index][at] = rows[index][first]
    for index, row in enumerate(rows[:-1]):
        if any(span[0] == index for span in spans):
            continue
        for at in range(1, len(row)):
            below = {lower[at - 1] for lower in rows[index + 1 :]} - {""}
            is_merged_downward = below == {row[at - 1]} and _schedule_in(row[at - 1]) is None
            is_under_it = any(lower[at] for lower in rows[index + 1 :]) and not any(top[at] for top in header[:index])
            if row[at - 1] and not row[at] and below and not is_merged_downward and is_under_it:
                row[at] = row[at - 1]
                assumed.add(at)
    return rows, assumed


def _hours(rows: Sequence[Sequence[str]], expected: Headings) -> tuple[int, set[int], str | None]:
    """The row that holds hours, their positions, and the doubt if they may also be the points of a curve."""
    found = [hour_headings(row) if "period" in expected.names else [] for row in rows]
    index = max(range(len(rows)), key=lambda index: len(found[index]))
    joined = [" ".join(row[at] for row in rows) for at in found[index]]
    if not joined or not all(rows[index][at].removesuffix(".0").isdecimal() for at in found[index]):
        return index, set(found[index]), None
    if not all(is_point(expected.name_of(heading)) for heading in joined):
        return index, set(found[index]), None
    has_hours_down = any(expected.name_of(cell) == "period" for row in rows for cell in row)
    if has_hours_down or any("seg" in phrase(heading).words for heading in joined):
        return index, set(), None
    return index, set(found[index]), "its number may be an hour or a segment. Write it as HE1 or as Seg 1."


def _schedule_in(text: str, may_be_named: bool = False) -> Group | None:
    """`Price PLS Schedule` gives a type. `Cost 2` gives a name too, as does `Cost - Gas` if it `may_be_named`."""
    said = phrase(text)
    words = [word for word in said.said if word not in _BESIDE_A_TYPE]
    if said.unit not in (None, "$/mwh"):
        return None
    for length in range(len(words), 0, -1):
        kind, rest = to_choice(" ".join(words[:length]), glossary.SCHEDULE_TYPES), words[length:]
        if kind and (may_be_named or all(word.isdigit() for word in rest)):
            named = (("schedule", text),) if rest else ()
            return Group(name=text if rest else kind, cells=(("schedule_type", kind), *named))
    return None


def _schedules(rows: Sequence[Sequence[str]], expected: Headings) -> dict[int, dict[int, Group]]:
    """For each row that names schedules, the schedule at each position. `Price` alone is no schedule but a price."""
    if "schedule_type" not in expected.names:
        return {}
    columns = {expected.name_of(cell) for row in rows for cell in row}
    if "schedule_type" in columns:
        return {}
    by_row = {}
    for index, row in enumerate(rows):
        found = {}
        for at, cell in enumerate(row):
            is_a_term = expected.name_of(cell) is not None and (index == len(rows) - 1 and phrase(cell).point)
            is_group = any(lower[at] not in ("", cell) for lower in rows[index + 1 :])
            schedule = _schedule_in(cell, may_be_named=is_group and expected.name_of(cell) is None)
            if schedule and not is_a_term:
                found[at] = schedule
        others = [at for at, schedule in found.items() if ("schedule_type", "price") not in schedule.cells]
        # "Start" over "Cost" is one term.
        if all(expected.name_of(" ".join(each[at] for each in rows)) for at in others) and len(others) == len(found):
            continue
        # In a single row of terms, a bare "Cost" may be any cost.
        is_bare_cost = all(re.fullmatch(r"costs?\d*(mwh)?", heading_key(row[at])) for at in others)
        has_terms_elsewhere = len(rows) > 1 or not any(name and name.endswith("_mw") for name in columns)
        if others and (has_terms_elsewhere or not is_bare_cost):
            by_row[index] = found
    return by_row


def _term(parts: Sequence[str], expected: Headings) -> tuple[str, str | None]:
    """The parts together, or else the lowest under a heading that only groups it, as Limits does Eco Min."""
    whole = " ".join(parts)
    if len(parts) < 2 or expected.name_of(whole):
        return whole, expected.name_of(whole)
    if expected.is_a_place(parts[0]):
        return whole, None
    if unit_alone(parts[-1]) and expected.name_of(with_unit := f"{' '.join(parts[:-1])} ({parts[-1]})"):
        return with_unit, expected.name_of(with_unit)
    lowest = " ".join(parts[1:])
    name, group = expected.name_of(lowest), phrase(parts[0])
    if name and not group.point and group.unit is None and not is_bookkeeping(group):
        is_another_term = contradicts(group.words, phrase(name).words) or expected.name_of(parts[0]) not in (None, name)
        if not is_another_term:
            return lowest, name
    return whole, None


def _with_joined_headings_split(labels: list[Label], expected: Headings) -> list[Label]:
    """`HE1 Price` and `Cost MW1` say in one cell what others say in two."""
    has_schedules_down = any(label.name in ("schedule", "schedule_type") for label in labels)
    split = list(labels)
    for label in labels:
        if label.name is None and not label.hour and "period" in expected.names:
            hour = _HOUR_AMONG_WORDS.search(label.term)
            term = _HOUR_AMONG_WORDS.sub("", label.term).strip()
            if hour and expected.name_of(term):
                split[label.position] = replace(label, term=term, name=expected.name_of(term), hour=hour[0])
    if has_schedules_down or "schedule_type" not in expected.names:
        return split
    scheduled = {}
    for label in split:
        words = re.split(r"[ _:/-]+", label.term) if label.name is None and label.group is None else []
        for length in range(min(len(words) - 1, 3), 0, -1):
            schedule, term = _schedule_in(" ".join(words[:length])), " ".join(words[length:])
            if schedule and expected.name_of(term):
                scheduled[label.position] = replace(label, term=term, name=expected.name_of(term), group=schedule)
                break
    if len({label.group for label in scheduled.values()}) < 2:
        doubt = "it may be of a schedule that stands beside another. Head each schedule's columns with its type."
        lone = (label for label in scheduled.values() if label.group and label.group.name != "price")
        scheduled = {label.position: replace(label, doubt=doubt) for label in lone}
    return [scheduled.get(label.position, label) for label in split]


def _with_shared_tail(labels: list[Label], assumed: set[int], expected: Headings) -> list[Label]:
    """Where nothing shows that the last schedule ends, the columns that no other schedule has may be common to all."""
    scheduled = [label for label in labels if label.group]
    others = {label.name for label in scheduled if label.group != scheduled[-1].group}
    strays = [
        label
        for label in scheduled
        if label.position in assumed and label.term and label.name not in others - {None} and not is_point(label.name)
    ]
    strays = [label for label in strays if label.group == scheduled[-1].group]
    if not others or not strays:
        return labels
    # Every schedule needs an eco-max, which shows that the common columns have begun.
    are_common = any(label.name == "eco_max_mw" for label in strays)
    doubt = "it may be for the last schedule alone or for all. Put it left of the schedules, or under each of them."
    labels = list(labels)
    for label in strays:
        is_common = are_common or label.name not in expected.names or label.name in ("resource", "day", "period")
        heading = label.heading.rpartition(" / ")[2]
        labels[label.position] = (
            replace(label, heading=heading, group=None) if is_common else replace(label, doubt=doubt)
        )
    return labels
