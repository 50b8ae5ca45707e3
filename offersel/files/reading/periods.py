"""A sheet's dates and hours as its periods."""

import math
from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from offersel.files.reading.cells import as_text
from offersel.files.reading.clock import Clock, Day, Unplaced, minutes_covered
from offersel.files.reading.conversion import Converter
from offersel.files.reading.hours import (
    ALL_DAY,
    MOST_HOURS,
    Hour,
    Side,
    are_blocks_of_hours_ending,
    side_in,
    split_date,
    to_hour,
)
from offersel.files.reading.phrases import phrase
from offersel.tables import limits
from offersel.tables.faults import FILE, excerpt, refusal, some_names

LAST = "_last_period"
"""A row holds from its `period` to this one: HE01 has four periods of 15 minutes."""
_NO_HOUR = "is not an hour. Write it like HE07, HE7-22 or 07:00, with any date and time zone elsewhere."


def is_by_the_clock(cells: pl.Series, heading: str) -> bool:
    """Whether a column gives hours of the day. If not, it gives the periods' own numbers."""
    said = phrase(heading)
    is_headed_as_hours = said.unit == "h" or side_in(heading) is not None or "time" in said.words
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.null_count() > cells.null_count():
        labels = as_text(cells.filter(numbers.is_null()).unique().drop_nulls())
        hours = (to_hour(split_date(label)[1]) for label in labels)
        return is_headed_as_hours or any(hour and not hour.is_number for hour in hours)
    if not is_headed_as_hours:
        return False
    # Hours that run on past a day count the periods, unless they are 0100, 0200 and so on.
    runs_on = side_in(heading) is None and (numbers == MOST_HOURS + 1).any()
    return not runs_on


def heading_across(over_them: str, clock: Clock) -> str:
    """What labels across a sheet would be headed if they ran down it. Bare numbers are hours only if periods are."""
    return over_them or ("hour" if clock.period_minutes == 60 else "period")


def with_dates_apart(frame: pl.DataFrame) -> pl.DataFrame:
    """Timestamps in `period` as a `day` and a time, unless the sheet has days of its own."""
    if "day" in frame.columns or "period" not in frame.columns or frame["period"].dtype.is_numeric():
        return frame
    text = as_text(frame["period"])
    parts = {cell: split_date(cell) for cell in text.unique().drop_nulls()}
    if not any(day for day, _ in parts.values()):
        return frame
    days, times = ([pair[part] for pair in parts.values()] for part in (0, 1))
    return frame.with_columns(
        day=text.replace_strict(list(parts), days, default=None, return_dtype=pl.String),
        period=text.replace_strict(list(parts), times, default=None, return_dtype=pl.String),
    )


def by_the_clock(
    cells: pl.Series, keys: pl.DataFrame, heading: str, clock: Clock, converter: Converter
) -> tuple[pl.DataFrame, pl.Series]:
    """The `day`, `period` and `LAST` of each row, and which rows were refused. `keys` tell one row's series of hours
    from another's, and may hold `day`.
    """
    text = as_text(cells)
    text = text.set(text.str.contains(ALL_DAY), None)
    clock = _in_zone(clock, heading, converter.file)
    labels = text.unique(maintain_order=True).drop_nulls().to_list()
    side_of_ranges = side_in(heading) or ("ending" if are_blocks_of_hours_ending(labels) else None)
    hours = {label: to_hour(label, side_of_ranges) for label in labels}
    readable = {label: hour for label, hour in hours.items() if hour is not None}
    minute = text.replace_strict(
        list(readable), [h.minute for h in readable.values()], default=None, return_dtype=pl.Int64
    )
    series = keys.drop("day", strict=False).with_columns(_any=minute.is_null()).hash_rows()
    day = keys["day"] if "day" in keys.columns else pl.Series(dtype=pl.String).clear(len(text))
    rows = pl.DataFrame({"label": text, "minute": minute, "series": series, "day": day})
    side, is_said = _side(rows, readable, heading)
    if side is None:
        complaint = "may begin the day or end it. Write the last hour ending as 24, or head the hours Hour Beginning."
        converter.refuse(text, rows["minute"] == 0, "period", complaint)
        rows, side = rows.with_columns(label=pl.when(pl.col("minute") != 0).then("label")), "ending"
    elif readable and not is_said:
        converter.notes.append(_side_note(next(iter(readable.values())), side, converter.file))
    if side == "ending":
        rows = _with_midnight_on_the_day_before(rows)
    is_repeat = ~pl.struct("series", "day", "minute").is_first_distinct()
    rows = rows.with_columns(again=is_repeat, date=pl.col("day").fill_null(pl.lit(clock.first_day, pl.String)))
    place = ["date", "label", "again"]
    placed = _placed(
        rows.select(place).drop_nulls("label").unique(maintain_order=True), readable, side, clock, converter
    )
    rows = rows.join(placed, on=place, how="left", nulls_equal=True, maintain_order="left")
    for complaint in rows["complaint"].drop_nulls().unique(maintain_order=True):
        converter.refuse(text, rows["complaint"] == complaint, "period", complaint)
    return rows.select("day", "period", LAST), rows["period"].is_null() & text.is_not_null()


def _in_zone(clock: Clock, heading: str, file: str) -> Clock:
    zone = phrase(heading).zone
    if zone is not None and clock.timezone not in (None, zone):
        message = f"its hours are in {zone}, and the case is in {clock.timezone}. Give them in the case's time zone."
        raise refusal(message, file, column=excerpt(heading))
    return replace(clock, timezone=clock.timezone or zone)


def _side(rows: pl.DataFrame, hours: dict[str, Hour], heading: str) -> tuple[Side | None, bool]:
    """Whether labels end their periods or begin them, and whether anything says so in words.

    Otherwise midnight decides, by coming first or last. The side is None where it does neither, or both.
    """
    sides = {side_in(heading), *(hour.side for hour in hours.values())} - {None}
    if side_in(heading) == "beginning" or sides == {"beginning"}:
        return "beginning", True
    minute = pl.col("minute")
    if not (rows["minute"] == 0).any():
        return "ending", bool(sides)
    midnights = rows.with_columns(
        begins=minute.first().over("series") == 0, ends=minute.shift().over("series") == minute.max().over("series")
    ).filter(minute == 0)
    if midnights["begins"].all() and not sides and not (rows["minute"] == 24 * 60).any():
        return "beginning", False
    ends = (midnights["ends"].fill_null(False) & ~midnights["begins"]).all() and (rows["minute"] >= 23 * 60).any()
    return "ending" if ends else None, bool(sides)


def _side_note(first: Hour, side: Side, file: str) -> str:
    verb, other = ("ends", "Beginning") if side == "ending" else ("begins", "Ending")
    hour, minute = divmod(first.minute, 60)
    label = hour if first.is_number else f"{hour:02}:{minute:02}"
    return f"{file}: took {label} for the time at which its period {verb}. If it is not, head the hours Hour {other}."


def _with_midnight_on_the_day_before(rows: pl.DataFrame) -> pl.DataFrame:
    """The midnight that ends a day may bear the next day's date."""
    if not (rows["minute"] == 0).any():
        return rows
    before = pl.col("day").shift().over("series")
    is_next_day = (pl.col("day").str.to_date() - before.str.to_date()).dt.total_days() == 1
    return rows.with_columns(day=pl.when((pl.col("minute") == 0) & is_next_day).then(before).otherwise("day"))


def _placed(
    labels: pl.DataFrame, hours: dict[str, Hour], side: Side, clock: Clock, converter: Converter
) -> pl.DataFrame:
    """Each distinct `date`, `label` and `again`, with its `period` and `LAST`, or else a `complaint`."""
    is_hourly = all(hour.minute % 60 == 0 for hour in hours.values())
    covers = {
        label: minutes_covered(hour, side, 60 if is_hourly else clock.period_minutes) for label, hour in hours.items()
    }
    if is_hourly and clock.period_minutes < 60:
        converter.notes.append(
            f"{converter.file}: each hour holds for all its periods of {clock.period_minutes} minutes."
        )
    placed: list[tuple[str | None, str, bool, int | None, int | None, str | None]] = []
    for (date,), of_day in labels.group_by("date", maintain_order=True):
        known = [(label, again) for _, label, again in of_day.iter_rows() if label in hours]
        shown = {
            hour + 1 for label, _ in known for hour in range(covers[label][0] // 60, math.ceil(covers[label][1] / 60))
        }
        is_marked = any(hours[label].is_second for label, _ in known)
        # With no mark, only a date can show that a second HE2 is no duplicate.
        seconds = [(label, again) for label, again in known if hours[label].is_second]
        if not is_marked and date is not None and Day(date, clock, (), False).hours == MOST_HOURS:
            seconds = [(label, again) for label, again in known if again and 60 < covers[label][1] <= 120]
        day = Day(date, clock, shown, has_second=bool(seconds))
        if day.is_renumbered:
            converter.notes.append(
                f"{converter.file}: the clocks change on {date or 'this day'}, so periods count the hours that pass, "
                "and differ from the hours ending."
            )
        for _, label, again in of_day.iter_rows():
            try:
                if label not in hours:
                    raise Unplaced(_NO_HOUR)
                placed.append((date, label, again, *day.periods(*covers[label], (label, again) in seconds), None))
            except Unplaced as complaint:
                placed.append((date, label, again, None, None, str(complaint)))
    schema = {**labels.schema, "period": pl.Int64(), LAST: pl.Int64(), "complaint": pl.String()}
    return pl.DataFrame(placed, schema=schema, orient="row")


def one_row_a_period(frame: pl.DataFrame) -> pl.DataFrame:
    """Repeat each row that holds for several periods."""
    if LAST not in frame.columns:
        return frame
    spans = (frame[LAST] - frame["period"] + 1).fill_null(1)
    if (spans > 1).any():
        limits.check_shape(int(spans.sum()), frame.width, frame[FILE][0])
        frame = frame.with_columns(period=pl.int_ranges("period", pl.col(LAST) + 1)).explode("period")
    return frame.drop(LAST)


def on_the_day(frame: pl.DataFrame, clock: Clock, file: str) -> tuple[pl.DataFrame, Sequence[str]]:
    """The rows of the case's day, without their dates, and any note. This is for a table that has no `day` of ours."""
    days = frame["day"].drop_nulls().unique().sort().to_list()
    day = clock.first_day
    if day is not None and days and day not in days:
        raise refusal(
            f"its rows are for {some_names(days)}, and the case is for {day}. Give that day's.", file, column="day"
        )
    if len(days) < 2:
        return frame.drop("day"), ()
    if (clock.periods or 0) * clock.period_minutes > 60 * MOST_HOURS:
        cure = "Number its periods from the start of the case, under the heading period, and delete the dates."
        raise refusal(
            f"the case runs over several days, and its hours begin again each day. {cure}", file, column="day"
        )
    if day is None:
        raise refusal(f"it has rows for {len(days)} days. Give --day one of {some_names(days)}.", file, column="day")
    kept = frame.filter(pl.col("day").fill_null(day) == day).drop("day")
    return kept, (f"{file}: passed over the rows of days other than {day}.",)
