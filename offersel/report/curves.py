"""Each resource's offer curves, overlaid, with eco-min and the crossing point marked."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

import polars as pl

from offersel.offers.book import Book
from offersel.offers.curves import CurveColumns
from offersel.offers.score import ECO_MIN_MW
from offersel.rules.dispatch_cost import with_hourly_cost
from offersel.rules.wording import Cells, dollars
from offersel.ui.pages import COLOURS, RED, Choice, Picker, axes, line

CURVES = "Offer curves"
_MOST_RESOURCES = 2000
_HEADINGS = ("Schedule", "Type", "Total dispatch cost", "Standing")


def curve_picker(book: Book, selections: pl.DataFrame, candidates: pl.DataFrame, findings: pl.DataFrame) -> Picker:
    """Resources with findings come first, the worst at the top, then those where the formula had a choice."""
    worst = findings.with_row_index("rank").unique("label", keep="first")
    found_at = pl.col("period") if "period" in findings.schema else pl.lit(None, pl.Int64)  # Older results have none.
    worst = worst.select(
        "label", "rank", "cost_schedule", "crossing_mw", "message", found_in="configuration", found_at=found_at
    )
    shown = (
        selections.drop_nulls("schedule")
        .join(worst, "label", "left")
        .sort("rank", pl.col("runner_up").is_null(), "label", nulls_last=True)
        .with_columns(configuration=pl.coalesce("found_in", "configuration"))
    )
    note = "The dots are at eco-min, the only price that the formula sees. Dotted schedules are not eligible."
    if shown.height > _MOST_RESOURCES:
        note += f" The list has the first {_MOST_RESOURCES:,} of {shown.height:,}, those with findings first."
        shown = shown.head(_MOST_RESOURCES)
    offers = {(offer["label"], offer["schedule"]): offer for offer in _offers(book, shown)}
    schedules = defaultdict(list)  # For each resource: its candidates, each with the offer to draw if it has one.
    for schedule in candidates.join(shown, "label", "semi", maintain_order="left").iter_rows(named=True):
        schedules[schedule["label"]].append((schedule, offers.get((schedule["label"], schedule["schedule"]))))
    choices = [_choice(resource, schedules[resource["label"]]) for resource in shown.iter_rows(named=True)]
    layout = axes("MW", "$/MWh", showlegend=True, height=320)
    layout["yaxis"]["rangemode"] = "tozero"
    return Picker(CURVES, choices, layout, note)


def _offers(book: Book, shown: pl.DataFrame) -> Iterator[Cells]:
    """Each schedule's offer in one period, the same for all of a resource's schedules."""
    for day, daily in book.days():
        wanted = shown.filter(pl.col("day").eq_missing(pl.lit(day, pl.String))).select(
            "resource",
            "configuration",
            "label",
            "crossing_mw",
            "found_at",
            judged=pl.coalesce("cost_schedule", "schedule"),
            own="schedule",
        )
        if wanted.is_empty():
            continue
        hourly = daily.hourly_offers().join(wanted, ["resource", "configuration"], nulls_equal=True)
        hourly = with_hourly_cost(hourly, daily)
        curve = CurveColumns.of(hourly)
        periods = _period_to_draw(hourly, curve)
        points = range(1, curve.points + 1)
        yield from (
            hourly.join(periods, ["label", "period"], "semi")
            .select(
                *("label", "schedule", "period", "sloped", "eco_max_mw", ECO_MIN_MW),
                eco_min_price=curve.price_at(ECO_MIN_MW),
                from_mw=pl.min_horizontal(0.0, "eco_min_mw", -pl.col("charge_max_mw")),
                mw=pl.concat_list(curve.mw(point) for point in points).list.drop_nulls(),
                price=pl.concat_list(curve.price(point) for point in points).list.drop_nulls(),
                crossing_price=curve.price_at(pl.col("crossing_mw")),
            )
            .iter_rows(named=True)
        )


def _period_to_draw(hourly: pl.DataFrame, curve: CurveColumns) -> pl.DataFrame:
    """For each resource, one of the periods that its own schedule offers.

    It is that of the worst finding, else the dearest at eco-min on the `judged` schedule. Ties go to its own
    schedule's highest price, then to the earliest.
    """
    schedule = pl.col("schedule")
    by_period = hourly.select(
        "label",
        "period",
        elsewhere=pl.col("period").ne_missing(pl.col("found_at")),
        cost=pl.when(schedule == pl.col("judged")).then("hourly_cost"),
        top=pl.when(schedule == pl.col("own")).then(curve.last_price()),
    )
    return (
        by_period.group_by("label", "period")
        .max()
        .sort(pl.col("top").is_null(), "elsewhere", -pl.col("cost"), -pl.col("top"), "period", nulls_last=True)
        .unique("label", keep="first")
    )


def _choice(resource: Cells, schedules: Sequence[tuple[Cells, Cells | None]]) -> Choice:
    """One resource's chart, over a table of its schedules."""
    rows: list[tuple[str, ...]] = [_HEADINGS]
    traces, layout, periods = [], {}, set()
    for index, (schedule, offer) in enumerate(schedules):
        name, total = schedule["schedule"], schedule["total_dispatch_cost"]
        standing = ("Selected. " if schedule["selected"] else "") + schedule["reason"]
        rows.append((name, schedule["schedule_type"], "" if total is None else dollars(total), standing))
        if offer is None:
            continue
        periods.add(offer["period"])
        traces += _traces(schedule, offer, COLOURS[index % len(COLOURS)])
        if name == resource["cost_schedule"] and resource["crossing_mw"] is not None:
            layout = _crossing(resource["crossing_mw"], offer["crossing_price"], offer["eco_max_mw"])
    where = ", ".join(filter(None, (resource["configuration"], *(f"period {period}" for period in periods))))
    note = f"{resource['label']} ({where}): {resource['reason']}\n{resource['message'] or ''}"
    return Choice(label=resource["label"], traces=traces, layout=layout | {"meta": where}, note=note, rows=rows)


def _traces(schedule: Cells, offer: Cells, colour: str) -> list[dict[str, Any]]:
    """The curve from 0 MW, or the most charging, to eco-max. It runs flat beyond its points."""
    mw, price = _between(offer["mw"], offer["price"], offer["sloped"], offer["from_mw"], offer["eco_max_mw"])
    name = f"{schedule['schedule']} (selected)" if schedule["selected"] else schedule["schedule"]
    style = {"color": colour, "width": 3.5 if schedule["selected"] else 2}
    if not schedule["eligible"]:
        return [line(name, mw, price, line=style | {"dash": "dot"}, zorder=-1)]
    eco_min = {"mode": "markers", "marker": {"color": colour, "size": 11}, "showlegend": False}
    return [
        line(name, mw, price, line=style),
        line(f"{schedule['schedule']} at eco-min", [offer["eco_min_mw"]], [offer["eco_min_price"]], **eco_min),
    ]


def _between(mw: list[float], price: list[float], sloped: bool, low: float, high: float) -> tuple[list[float], ...]:
    """The corners of a curve, cut to the outputs from `low` to `high`."""
    corners = [(min(low, mw[0]), price[0]), (mw[0], price[0])]
    for point in range(1, len(mw)):
        if not sloped:
            corners.append((mw[point - 1], price[point]))  # The top of the step.
        corners.append((mw[point], price[point]))
    corners.append((max(high, mw[-1]), price[-1]))
    kept = []
    for (x0, y0), (x1, y1) in pairwise(corners):
        if x1 > x0 and x1 > low and x0 < high:
            kept += [(x, round(y0 + (y1 - y0) * (x - x0) / (x1 - x0), 4)) for x in (max(x0, low), min(x1, high))]
    once = dict.fromkeys(kept)
    return [x for x, _ in once], [y for _, y in once]


def _crossing(mw: float, price: float, eco_max_mw: float) -> dict[str, Any]:
    """A layout with a ring and a label where two curves cross. The label leans inward, or a narrow chart would grow."""
    side = "left" if mw < eco_max_mw / 3 else "right" if mw > 2 * eco_max_mw / 3 else "center"
    ring = {"xsizemode": "pixel", "ysizemode": "pixel", "x0": -7, "x1": 7, "y0": -7, "y1": 7}
    label = {"text": f"The curves cross at {mw:,g} MW", "font": {"color": RED}, "arrowcolor": RED, "standoff": 8}
    return {
        "shapes": [{"type": "circle", "xanchor": mw, "yanchor": price, "line": {"color": RED}, **ring}],
        "annotations": [
            {
                "x": mw,
                "y": price,
                "ax": {"left": 16, "center": 0, "right": -16}[side],
                "ay": -45,
                "xanchor": side,
                "bgcolor": "white",
                **label,
            }
        ],
    }
