"""Many days of offers on a page: the findings by owner and by resource, and a calendar."""

from datetime import date

import polars as pl

from offersel.rules.roll_ups import STANDING, STANDINGS, noteworthy, schedules_by_resource
from offersel.rules.selection import Selection
from offersel.rules.wording import Cells
from offersel.ui.pages import RED, Chart, Listing, Section, money, named_rows
from offersel.ui.words import days_in_words

_MOST_RESOURCES = 60
_MOST_TICKS = 6
_COLOURS = ("#e9edf1", "#9ec5e8", "#f0b45c", RED)
"""Of each of the `STANDINGS`."""


def month_section(selection: Selection) -> Section:
    rolled = selection.roll_ups
    by_owner = Listing(
        "Findings by owner", rolled["findings_by_owner"], "Days are those with a finding. Exposure is their sum."
    )
    by_resource = Listing(
        "Findings by resource",
        rolled["findings_by_resource"].drop("first_day", "last_day"),
        "The message is that of the worst day.",
    )
    schedules = Listing("Schedules by resource", schedules_by_resource(selection.selections))
    return Section("Over the days", [_calendar(rolled["calendar"]), by_owner, by_resource, schedules])


def _calendar(calendar: pl.DataFrame) -> Chart:
    """A square for each resource and day. A trace for each standing gives the legend."""
    worth_showing = noteworthy(calendar)
    names = worth_showing[:_MOST_RESOURCES]
    days = [date.fromisoformat(day) for day in calendar["day"].unique().sort()]
    cells = calendar.filter(pl.col("resource").is_in(names)).with_columns(standing=STANDING)
    traces = []
    for standing, (meaning, colour) in enumerate(zip(STANDINGS, _COLOURS, strict=True)):
        rows = cells.filter(standing=standing).to_dicts()
        if rows:
            square = {"type": "bar", "orientation": "h", "width": 0.86, "x": [0.86] * len(rows)}
            place = {
                "base": [(date.fromisoformat(row["day"]) - days[0]).days - 0.43 for row in rows],
                "y": [names.index(row["resource"]) for row in rows],
            }
            hover = {"hovertext": [_hover(row) for row in rows], "hoverinfo": "text"}
            traces.append(
                {"name": meaning[0].upper() + meaning[1:], "marker": {"color": colour}} | square | place | hover
            )
    layout = named_rows(names, "", barmode="overlay", showlegend=True)
    ticks = days[:: -(-len(days) // _MOST_TICKS)]
    layout["xaxis"] = {
        "tickvals": [(day - days[0]).days for day in ticks],
        "ticktext": [f"{day.day} {day:%b}" for day in ticks],
        "range": [-0.5, (days[-1] - days[0]).days + 0.5],
    }
    layout["height"] += 50  # On a phone the legend takes a line for each entry.
    note = "Resources that ever failed the TPS test or had a finding, by exposure."
    if len(worth_showing) > len(names):
        note += f" The first {len(names)} of {len(worth_showing):,}."
    return Chart("Calendar", traces, layout, note)


def _hover(row: Cells) -> str:
    found = row["findings"] and row["findings"].replace("_", " ")
    exposure = None if row["exposure"] is None else money(row["exposure"])
    facts = ", ".join(filter(None, (row["schedule"] or "no schedule", found, exposure)))
    return f"{row['resource']}, {days_in_words([row['day']])}: {facts}"
