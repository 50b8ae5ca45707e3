"""One label of an hour or a time of day, as people and spreadsheets write it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import lru_cache
from typing import Literal

from offersel.files.reading.phrases import phrase

Side = Literal["ending", "beginning"]
"""Which end of its period a label names."""

MOST_HOURS = 25
ALL_DAY = r"(?i)^(all( hours| day)?|daily|default)$"
PEAK_CURE = (
    "on-peak and off-peak hours differ by market and by day. Give a column HE with a row for each, "
    "such as HE8-23 for the on-peak hours and All for the rest."
)
_PEAK_BLOCK = r"(?i)(?<![a-z])((on|off)[ _-]*(peak|pk)|[57]x16|7x8|2x16)(?![a-z])"
_LONGEST = 40
_EXCEL_EPOCH = datetime(1899, 12, 31)
"""A workbook's times and durations come as moments after this one."""
_PREFIX = r"(?P<prefix>he|hb|h|hr|hour)?[ _.-]*(?P<side>ending|beginning)?[ _.-]*"
_TIME = r"(?P<hour>\d{1,2})(?:[.,]0+|:?(?P<minute>\d\d)(?::00(?:\.0+)?)?)? *(?P<half>[ap]m)?"
_AGAIN = r" *(?P<again>\*|x|b|\(?dst\)?|\(2\))?"
_LABEL = re.compile(_PREFIX + _TIME + _AGAIN)
_RANGE = r" *(?:-|\u2013|\bto\b) *"
_BLOCK = re.compile(rf"([0-9]{{1,2}})(?:{_RANGE}([0-9]{{1,2}}))?")
_DATED = re.compile(r"(.*\d.*\d)[ T]+(\d{1,2}:\d\d(?::[\d.]+)?(?: *[AaPp][Mm])?)")
_WHOLE = re.compile(r"([0-9]{1,5})(?:\.0+)?")
_LEAST_RUN = 3


@dataclass(frozen=True)
class Hour:
    minute: int
    """Since midnight: 60 for HE01, for 01:00 and for 1."""
    side: Side | None = None
    """If the label itself says."""
    is_number: bool = False
    """Whether it is a bare 1, which may also be a period's number."""
    is_second: bool = False
    """Marked as the hour that comes again when the clocks go back."""
    minutes: int | None = None
    """How long a range such as HE7-22 lasts. `minute` is its end."""


def excel_duration(text: str) -> timedelta | None:
    """A workbook's cell that is formatted as a time, with no date."""
    if not text.startswith(("1899-12-3", "1900-0")):
        return None
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None) - _EXCEL_EPOCH
    except ValueError:
        return None


def split_date(text: str) -> tuple[str | None, str]:
    """The date of a timestamp, if it is one, and its time of day."""
    dated = None if len(text) > _LONGEST or excel_duration(text) is not None else _DATED.fullmatch(text)
    return (dated[1].strip(), dated[2]) if dated and ":" not in dated[1] else (None, text)


@lru_cache(maxsize=4096)
def to_hour(text: str, side: Side | None = None) -> Hour | None:
    """`HE01`, `HE 1`, `01:00`, `1 AM`, `0100`, `2*`, `HE7-22` or `06:00-07:00`. `side` is what its heading says."""
    if (duration := excel_duration(text)) is not None:
        return Hour(minute=round(duration / timedelta(minutes=1)))
    if len(text) > _LONGEST:
        return None
    text = text.casefold().strip()
    if (single := _single(text)) is not None:
        return single
    ends = [_single(end) for end in re.split(_RANGE, text)]
    if len(ends) != 2 or ends[0] is None or ends[1] is None:
        return None
    first, last = ends[0].minute, ends[1].minute
    if ends[0].side == "ending" or (side == "ending" and ends[0].is_number):
        first -= 60
    elif not re.search(":|m", text) or ends[0].side:
        return None  # 6-7 may be one hour or two.
    last = last or 24 * 60
    return Hour(minute=last, side="ending", minutes=last - first) if 0 <= first < last else None


def are_blocks_of_hours_ending(labels: Sequence[str]) -> bool:
    """`1-7`, `8-23` and `24` include both their ends: they run from 1 to 24, and none begins where another ends."""
    blocks = [(int(ends[1]), int(ends[2] or ends[1])) for label in labels if (ends := _BLOCK.fullmatch(label))]
    firsts, lasts = ({block[end] for block in blocks if block[0] != block[1]} for end in (0, 1))
    return bool(blocks) and min(blocks)[0] == 1 and max(last for _, last in blocks) == 24 and firsts.isdisjoint(lasts)


def _single(text: str) -> Hour | None:
    label = _LABEL.fullmatch(text)
    if label is None or text.startswith(("-", ".")):
        return None
    hour, minute = int(label["hour"]), int(label["minute"] or 0)
    if label["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (label["half"] == "pm")
    if minute >= 60 or hour > MOST_HOURS:
        return None
    return Hour(
        minute=60 * hour + minute,
        side=side_in(f"{label['prefix'] or ''} {label['side'] or ''}"),
        is_number=not any(label[part] for part in ("prefix", "side", "half", "again")) and ":" not in text,
        is_second=bool(label["again"]),
    )


def is_a_peak_block(text: str) -> bool:
    """`On-Peak`, `Off Peak LMP` or `5x16`."""
    return re.search(_PEAK_BLOCK, text[:_LONGEST]) is not None


def side_in(heading: str) -> Side | None:
    words = set(phrase(heading).words)
    if words & {"he", "ending", "end"}:
        return "ending"
    return "beginning" if words & {"hb", "beginning", "begin", "starting"} else None


def hour_headings(row: Sequence[str]) -> list[int]:
    """The positions of the cells that head hours. Bare numbers do only in a run, as 1, 2, 3, or a last 1, 2."""
    numbers = [int(whole[1]) if (whole := _WHOLE.fullmatch(cell)) else None for cell in row]
    found = {
        index + ahead
        for index, first in enumerate(numbers)
        for step in (1, 100)
        if first is not None and numbers[index : index + _LEAST_RUN] == [first + step * n for n in range(_LEAST_RUN)]
        for ahead in range(_LEAST_RUN)
    }
    if [number for number in numbers if number is not None] == [1, 2] and numbers[-2:] == [1, 2]:
        found = {len(row) - 2, len(row) - 1}
    has_run = bool(found)
    for index, cell in enumerate(row):
        hour = to_hour(split_date(cell)[1]) if cell else None
        is_midnight_date = cell.endswith("00:00:00") and split_date(cell)[0] is not None
        if hour is not None and (has_run or not hour.is_number) and not is_midnight_date:
            found.add(index)
    # A workbook's date is a midnight too. It heads an hour only beside one.
    beside = {index + step for index in found for step in (-1, 1)} & set(range(len(row)))
    return sorted(found | {index for index in beside if split_date(row[index])[0] is not None})
