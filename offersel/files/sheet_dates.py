"""Days and timestamps are ISO text in a frame, and real dates in a workbook. This goes both ways without loss.

A spreadsheet's dates have no time zone. So a timestamp is the market's wall clock there, with its offset in a column of
its own, which tells the two hours apart when the clocks go back.
"""

import polars as pl

_DAYS = ("day", "first_day", "last_day", "worst_day")
_TIMESTAMP, _OFFSET = "timestamp", "utc_offset"
_DATE = r"(?:19[1-9]|2\d\d)\d-\d\d-\d\d"
"""Spreadsheets miscount the days of early 1900, and have none before."""
_TIME = r"\d\d:\d\d:\d\d"


def with_real_dates(frame: pl.DataFrame) -> pl.DataFrame:
    """A column that holds anything but such dates stays text."""

    def is_all(name: str, pattern: str) -> bool:
        return frame.schema.get(name) == pl.String and frame[name].str.contains(f"^{pattern}$").all()

    frame = frame.with_columns(pl.col(name).str.to_date("%Y-%m-%d") for name in _DAYS if is_all(name, _DATE))
    if not is_all(_TIMESTAMP, rf"{_DATE}T{_TIME}([+-]\d\d:\d\d)?") or _OFFSET in frame.schema:
        return frame
    wall_clock, offset = frame[_TIMESTAMP].str.head(19), frame[_TIMESTAMP].str.slice(19)
    frame = frame.with_columns(wall_clock.str.to_datetime("%Y-%m-%dT%H:%M:%S"))
    return frame.with_columns(offset.alias(_OFFSET)) if (offset != "").any() else frame


def with_iso_dates(columns: dict[str, pl.Series]) -> dict[str, pl.Series]:
    """From the columns of a sheet as they are read, where a date is text such as 2025-06-24 00:00:00."""
    columns = dict(columns)
    for name in (*_DAYS, _TIMESTAMP):
        if name in columns and columns[name].dtype == pl.String:
            iso = "${1}T${2}" if name == _TIMESTAMP else "${1}"
            columns[name] = columns[name].str.replace(f"^({_DATE}) ({_TIME})$", iso)
    if _TIMESTAMP in columns and _OFFSET in columns and columns[_TIMESTAMP].dtype == pl.String:
        columns[_TIMESTAMP] += columns.pop(_OFFSET).cast(pl.String).fill_null("")
    return columns
