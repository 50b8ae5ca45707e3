"""Operators' dates and hours as operating days and periods, on days of 23, 24 or 25 hours."""

import re
from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import polars as pl

from offersel.formats.cells import each

_WRITTEN = re.compile(
    r"(\d{1,2}|\d{4})([/.])(\d{1,2})\2(\d{4}|\d{1,2})(?:\s+(\d{1,2}):(\d\d)(?::(\d\d))?\s*([AP]M)?)?", re.IGNORECASE
)
_YEARS = range(1990, 2200)
_HOUR = timedelta(hours=1)


def _moment(text: str) -> datetime | None:
    """ISO 8601, month/day/year as the operators write it, or day.month.year as a European spreadsheet does."""
    try:
        if written := _WRITTEN.fullmatch(text):
            first, mark, second, third, hours, minutes, seconds, half = written.groups()
            month_first = (third, first, second) if mark == "/" else (third, second, first)
            year, month, day = map(int, (first, second, third) if len(first) == 4 else month_first)
            hour = int(hours or 0) if half is None else int(hours) % 12 + 12 * (half.upper() == "PM")
            moment = datetime(year + 2000 * (year < 100), month, day, hour, int(minutes or 0), int(seconds or 0))
        else:
            moment = datetime.fromisoformat(text)
    except ValueError:
        return None
    return moment if moment.year in _YEARS else None


def _midnight(day: date, timezone: str) -> datetime:
    return datetime.combine(day, time(), ZoneInfo(timezone)).astimezone(UTC)


def days(text: pl.Series) -> pl.Series:
    """ISO dates, blank where the text is no date."""
    return each(text, lambda cell: (moment := _moment(cell)) and moment.date().isoformat(), pl.String)


def hours_beginning(text: pl.Series, written_in: str, timezone: str) -> dict[str, pl.Series]:
    """The `day` and `period` in `timezone` of times on the hour, `written_in` a zone with no clock changes."""

    def place(cell: str) -> tuple[str | None, int | None]:
        if (moment := _moment(cell)) is None:
            return None, None
        moment = moment.replace(tzinfo=moment.tzinfo or ZoneInfo(written_in))
        day = moment.astimezone(ZoneInfo(timezone)).date()
        hours, rest = divmod(moment - _midnight(day, timezone), _HOUR)
        return day.isoformat(), None if rest else hours + 1

    return {
        "day": each(text, lambda cell: place(cell)[0], pl.String),
        "period": each(text, lambda cell: place(cell)[1], pl.Int64),
    }


def hours_ending(rows: pl.DataFrame, timezone: str) -> pl.Series:
    """Periods from the hour-ending labels in `period`, given each row's `resource` and ISO `day`.

    A short day's labels skip 2 or 3, or run straight to 23. A long day's run straight to 25, or have a second hour 2,
    which is written 02X or is simply the resource's second row with that label.
    """

    def length(cell: str) -> int:
        day = date.fromisoformat(cell)
        return (_midnight(day + timedelta(days=1), timezone) - _midnight(day, timezone)) // _HOUR

    label = pl.col("period").str.to_uppercase().str.extract_groups(r"^([0-9]{1,2})(?:[.,]0+|(?::00){1,2})?\s*(X?)$")
    rows = rows.select(
        "resource",
        "day",
        hour=label.struct[0].cast(pl.Int64),
        marked=label.struct[1] == "X",
        hours=each(rows["day"], length, pl.Int64),
    )
    hour, marked, hours = pl.col("hour"), pl.col("marked"), pl.col("hours")
    skips = (hours == 23) & ((hour == 24).any() | ~((hour == 2).any() & (hour == 3).any())).over("day")
    repeats = (hours == 25) & ~(hour == 25).any().over("day")
    again = marked | (~marked.any().over("day") & ~pl.struct("resource", "day", "hour").is_first_distinct())
    period = (
        pl.when(marked & ~(repeats & (hour == 2)))
        .then(None)
        .when(skips & (hour > 2))
        .then(hour - 1)
        .when(repeats & ((hour > 2) | ((hour == 2) & again)))
        .then(hour + 1)
        .otherwise(hour)
    )
    return rows.select(pl.when(period.is_between(1, hours.fill_null(25))).then(period)).to_series()
