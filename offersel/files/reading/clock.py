"""From the hours of the clock to periods, on days of 23, 24 and 25 hours."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from offersel.files.reading.hours import MOST_HOURS, Hour, Side

_USUAL_ZONE = "America/New_York"
"""With no time zone, this one tells on which days the labels may show a change of the clocks."""
_REPEATED_HOUR = 2
_GIVE_ZONE = "Give timezone in settings, such as EPT."


@dataclass(frozen=True)
class Clock:
    """What the settings and the offers say of time."""

    period_minutes: int = 60
    periods: int | None = None
    start: str | None = None
    timezone: str | None = None
    day: str | None = None
    """The one that was asked for, or else the only one that the offers name."""

    @property
    def first_day(self) -> str | None:
        return self.day or (self.start and self.start[: len("2025-06-24")])

    @property
    def start_minute(self) -> int:
        """When period 1 begins, in minutes since midnight."""
        first = datetime.fromisoformat(self.start) if self.start else datetime.min
        if first.tzinfo and self.timezone:
            first = first.astimezone(ZoneInfo(self.timezone))
        return 60 * first.hour + first.minute


class Unplaced(Exception):
    """A label has no period. The argument is the complaint, to follow the label in a sentence."""


def hours_in_day(day: str, timezone: str) -> int:
    first = date.fromisoformat(day)
    begins, ends = (datetime.combine(first + timedelta(days), time(), ZoneInfo(timezone)) for days in (0, 1))
    return (ends.astimezone(UTC) - begins.astimezone(UTC)) // timedelta(hours=1)


def minutes_covered(hour: Hour, side: Side, minutes: int) -> tuple[int, int]:
    """From when to when a label holds, by the clock on the wall. One that is no range lasts for `minutes`."""
    minutes = hour.minutes or minutes
    if (hour.side or side) == "beginning":
        return hour.minute, hour.minute + minutes
    end = hour.minute or 24 * 60
    return end - minutes, end


class Day:
    """One operating day, and the hours ending that a sheet shows for it.

    A short day's labels skip HE2 or HE3, or run straight to 23. A long day's have HE2 twice, or run straight to 25.
    """

    def __init__(self, day: str | None, clock: Clock, shown: Collection[int], has_second: bool) -> None:
        self._day, self._clock = day, clock
        self.hours = hours_in_day(day, clock.timezone or _USUAL_ZONE) if day else 24
        self._doubt: str | None = None
        missing = set(range(1, 25)) - set(shown)
        is_straight = MOST_HOURS in shown or (self.hours == 23 and missing == {24})
        if is_straight or (not missing and not has_second and clock.timezone is None):
            self._shift = 0
        elif day is None:
            self._shift = int(has_second)
            if missing in ({2}, {3}):
                self._doubt = (
                    f"follows a missing HE{min(missing)}, as on a day of 23 hours. Give the date, or that hour."
                )
        else:
            self._shift = self.hours - 24
            self._doubt = self._doubt_of_change(missing, has_second) if self._shift else None
        self._skipped = 2 if 2 in missing and 3 not in missing and self.hours == 23 else 3

    def _doubt_of_change(self, missing: set[int], has_second: bool) -> str | None:
        if self.hours == MOST_HOURS and not missing and not has_second:
            return f"is unclear: {self._day} has 25 hours, and only 24 are given. Add the second HE2, as HE2*."
        shows_change = has_second if self.hours == MOST_HOURS else missing in ({2}, {3})
        if self._clock.timezone is None and not shows_change:
            return f"is unclear, as {self._day} has {self.hours} hours where the clocks change. {_GIVE_ZONE}"
        return None

    @property
    def is_renumbered(self) -> bool:
        return self._shift != 0

    def periods(self, begins: int, ends: int, is_second: bool) -> tuple[int, int]:
        """The first and last period between two minutes of the clock."""
        first_hour, last_hour = begins // 60 + 1, math.ceil(ends / 60)
        if is_second and not (self._shift == 1 and first_hour == last_hour == _REPEATED_HOUR):
            raise Unplaced("is marked as a repeated hour. Only HE2 is, on the day that the clocks go back.")
        if self._doubt and last_hour > _REPEATED_HOUR:
            raise Unplaced(self._doubt)
        if self._shift == -1 and first_hour == last_hour == self._skipped:
            raise Unplaced(f"does not come on {self._day}, when the clocks go forward. Leave it out.")
        if last_hour == MOST_HOURS and self._day is not None and self.hours != MOST_HOURS:
            raise Unplaced(f"does not come on {self._day}, which has {self.hours} hours. Leave it out.")
        if self._shift == 1:
            moves_begin, moves_end = (is_second or hour > _REPEATED_HOUR for hour in (first_hour, last_hour))
        else:
            moves_begin, moves_end = first_hour > self._skipped, last_hour >= self._skipped
        start, length = self._clock.start_minute, self._clock.period_minutes
        start += 60 * self._shift * (start >= 60 * _REPEATED_HOUR)
        before, odd_before = divmod(begins + 60 * self._shift * moves_begin - start, length)
        last, odd_after = divmod(ends + 60 * self._shift * moves_end - start, length)
        if odd_before or odd_after:
            raise Unplaced(f"does not fit periods of {length} minutes. Set period_minutes in settings.")
        if before < 0:
            raise Unplaced("is before period 1 begins. Leave it out, or move start in settings.")
        return before + 1, last
