"""The last period that a sheet names, found without knowing its other columns."""

from collections.abc import Mapping

import polars as pl

from offersel.files.reading.cells import Sheet, as_text, numbered
from offersel.files.reading.clock import Clock
from offersel.files.reading.conversion import Converter, trimmed
from offersel.files.reading.labels import read_labels
from offersel.files.reading.layouts.form import DAY
from offersel.files.reading.numbers import to_number
from offersel.files.reading.periods import LAST, by_the_clock, heading_across, is_by_the_clock, with_dates_apart
from offersel.files.reading.spellings import Rank
from offersel.files.reading.words import Headings
from offersel.tables.faults import Checker
from offersel.tables.limits import MOST_MAGNITUDE

_FIND_THE_HEADINGS = ("period", "day", "mw", "bus", "resource")


def last_period_in(sheet: Sheet, clock: Clock, renamed: Mapping[str, str]) -> int:
    """0 if it names none. Its faults are left for whoever parses it."""
    expected = Headings(_FIND_THE_HEADINGS, renamed=renamed)
    cells = sheet.load(expected, ["period"])
    labels = read_labels(cells.header.rows, expected, cells.header.spans) if cells.columns else []
    ranked = sorted(labels, key=lambda label: getattr(expected.meaning(label.term), "rank", Rank.OUR_NAME))
    down = {label.name: label for label in reversed(ranked) if label.name in ("day", "period") and not label.hour}
    columns = {name: cells.columns[label.position] for name, label in down.items()}
    frame = pl.DataFrame({name: each if each.dtype.is_numeric() else trimmed(each) for name, each in columns.items()})
    headings = {name: label.term for name, label in down.items()}
    if across := [label for label in labels if label.hour and cells.columns[label.position].count()]:
        hours = pl.DataFrame({"period": [label.hour for label in across]})
        frame = frame.select("day").unique().join(hours, how="cross") if "day" in columns else hours
        headings["period"] = heading_across(across[0].clock or headings.get("period", ""), clock)
    if "period" not in frame.columns:
        return 0
    frame = with_dates_apart(frame)
    periods = frame["period"]
    if is_by_the_clock(periods, headings["period"]):
        converter = Converter(sheet.file, numbered(sheet.file, 1, frame.height), None, Checker())
        days = frame.select(pl.lit(None, pl.String).alias("day"), "period")["day"]
        if "day" in frame.columns:
            days = converter.convert(frame["day"], DAY, heading=headings.get("day", ""))
        placed, _ = by_the_clock(periods, days.alias("day").to_frame(), headings["period"], clock, converter)
        is_of_the_day = pl.col("day").is_null() | (pl.col("day") == pl.lit(clock.first_day, pl.String)).fill_null(True)
        periods = placed.filter(is_of_the_day)[LAST]
    period = pl.lit(periods) if periods.dtype == pl.Float64 else to_number(pl.lit(as_text(periods)))
    return int(pl.select(period.filter(period.is_between(1, MOST_MAGNITUDE)).max()).item() or 0)
