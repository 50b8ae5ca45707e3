"""The report of a simulation: both markets side by side, and then the day-ahead market's own report."""

from typing import Any

import polars as pl

from clearing.case.case import Case
from clearing.market.changes import HALF_A_CENT
from clearing.report import both_markets
from clearing.report.day import alarms, day_ahead_page
from clearing.report.periods import LOAD_WEIGHTED_LMP, first_of, most_series, over_periods, ranked, series
from clearing.results.simulation import Simulation
from offersel.ui.pages import (
    COLOURS,
    GREY,
    INK,
    RED,
    Chart,
    Choice,
    Listing,
    Notice,
    Page,
    Picker,
    Section,
    Tiles,
    bars,
    line,
    money,
)
from offersel.ui.pages.blocks import Json
from offersel.ui.terminal import cell_text, count

_BOTH_MARKETS = "One resource in both markets"
_STEPS = {"shape": "hvh"}
_BILL = {
    "day_ahead_revenue": "Day-ahead revenue",
    "balancing_revenue": "Balancing revenue",
    "day_ahead_make_whole": "Day-ahead make-whole",
    "balancing_make_whole": "Balancing make-whole",
    "lost_opportunity": "Lost opportunity",
    "total_payment": "Total payment",
}
_PRICE_AXIS = {
    "title": {"text": "$/MWh"},
    "overlaying": "y",
    "side": "right",
    "showgrid": False,
    "tickmode": "auto",
    "rangemode": "tozero",
}


def simulation_page(case: Case, simulation: Simulation) -> Page:
    summary, real_time = simulation.summary, simulation.summary["real_time"]
    intervals_per_period = both_markets.intervals_in_a_period(case, simulation)
    market = both_markets.market_by_interval(simulation, intervals_per_period)
    switches = both_markets.schedule_switches(simulation)
    day_ahead = day_ahead_page(case, simulation)
    notices = [
        Notice([*alarms(simulation), *both_markets.real_time_alarms(simulation)], "alarm"),
        Notice([*both_markets.coverage_notes(case, simulation), *real_time["notes"]]),
    ]
    limits = (_binding(simulation), _pivotal(simulation), _failures(simulation))
    sections = [
        Section("Both markets", [_tiles(simulation, switches), *notices, _load(market), _prices(market, switches)]),
        Section("Real time", [_switches(switches), _resources(simulation, switches, intervals_per_period), *limits]),
        Section("Bills", [_bills(simulation), _segments(simulation)]),
        Section("Day-ahead market", [block for section in day_ahead.sections for block in section.blocks]),
    ]
    looking = f"looking {real_time['look_ahead_minutes']} minutes ahead" if real_time["look_ahead_minutes"] else ""
    about = (both_markets.intervals_in_words(simulation), both_markets.actuals_in_words(summary), looking)
    return Page("Day-ahead and real-time markets", f"{day_ahead.subtitle}; {', '.join(filter(None, about))}", sections)


def _tiles(simulation: Simulation, switches: pl.DataFrame) -> Tiles:
    summary, real_time = simulation.summary, simulation.summary["real_time"]
    mean, low, high = simulation.rt_prices.select(mean=LOAD_WEIGHTED_LMP, low=pl.min("lmp"), high=pl.max("lmp")).row(0)
    checked = "verified" if summary["verified"] else "NOT verified"
    return Tiles(
        {
            "Real-time offered cost": (money(real_time["offered_cost"]), checked),
            "Average real-time LMP": (f"{mean:,.2f}", f"{low:,.2f} to {high:,.2f} $/MWh"),
            "Balancing load payments": (
                money(real_time["balancing_load_payments"]),
                f"{money(summary['load_payments'])} day-ahead",
            ),
            "Real-time uplift": (money(real_time["uplift"]), f"{money(summary['uplift'])} day-ahead"),
            "Schedule switches": (f"{switches.height:,}", count(switches["resource"].n_unique(), "resource")),
        }
    )


def _over_intervals(intervals: int, y_title: str, **more: Any) -> Json:
    return over_periods(intervals, "Interval", y_title, **more)


def _pair(market: pl.DataFrame, figure: str) -> list[Json]:
    return [
        line("Day-ahead", market["period"], market[f"day_ahead_{figure}"], line={"color": GREY, "width": 4, **_STEPS}),
        line("Real time", market["period"], market[f"real_time_{figure}"], line={"color": COLOURS[0], **_STEPS}),
    ]


def _load(market: pl.DataFrame) -> Chart:
    return Chart("Fixed load", _pair(market, "load_mw"), _over_intervals(market.height, "MW"), half=True)


def _prices(market: pl.DataFrame, switches: pl.DataFrame) -> Chart:
    switched = switches.group_by("period").agg(switches=pl.len(), first=pl.min("resource")).join(market, on="period")
    more = pl.when(pl.col("switches") > 1).then(pl.format("and {} more", pl.col("switches") - 1))
    switched = switched.sort("period").with_columns(text=pl.concat_str("first", more, separator=" ", ignore_nulls=True))
    traces = [*_pair(market, "lmp"), *_marks(switched["period"], switched["real_time_lmp"], switched["text"])]
    return Chart("Load-weighted LMP", traces, _over_intervals(market.height, "$/MWh"), half=True)


def _marks(periods: pl.Series, heights: pl.Series, texts: pl.Series) -> list[Json]:
    """A trace that marks switches of schedule, if there are any."""
    style = {
        "mode": "markers",
        "marker": {"symbol": "diamond", "size": 11, "color": RED, "line": {"color": "#fff", "width": 1}},
        "hovertext": texts.to_list(),
        "hovertemplate": "%{hovertext}",
    }
    return [line("Switch of schedule", periods, heights) | style] if len(periods) else []


def _switches(switches: pl.DataFrame) -> Listing:
    note = "In mid-run, or at a start on another schedule than the day-ahead one. Click a name to see its day."
    return Listing("Switches of schedule", switches.rename({"period": "interval"}), note, picks=_BOTH_MARKETS)


def _resources(simulation: Simulation, switches: pl.DataFrame, intervals_per_period: int) -> Picker:
    """Those that switch come first, and then those that stray furthest from their day-ahead awards."""
    day_ahead = simulation.awards.select("resource", day_ahead_period="period", day_ahead_mw="mw", day_ahead_lmp="lmp")
    awards = (
        simulation.rt_awards.select("resource", "period", "mw", "lmp")
        .with_columns(day_ahead_period=both_markets.day_ahead_period(intervals_per_period))
        .join(day_ahead, on=["resource", "day_ahead_period"])
        .filter(((pl.col("mw") != 0) | (pl.col("day_ahead_mw") != 0)).any().over("resource"))
    )
    straying = ranked(awards, "resource", (pl.col("mw") - pl.col("day_ahead_mw")).abs().sum())
    names = pl.concat([switches["resource"], straying]).unique(maintain_order=True)
    intervals = simulation.rt_intervals.height
    most = most_series(intervals)
    marked = switches.join(awards, on=["resource", "period"], maintain_order="left")
    choices = [
        _resource(day, marked.filter(resource=day["resource"]), simulation.rt_settlements)
        for day in series(awards, "resource", names.head(most))
    ]
    note = f"Those that switch schedules come first, then the largest deviations. {first_of(most, names, 'are listed')}"
    return Picker(_BOTH_MARKETS, choices, _over_intervals(intervals, "MW", yaxis2=_PRICE_AXIS), note=note)


def _resource(day: dict[str, Any], switches: pl.DataFrame, settlements: pl.DataFrame) -> Choice:
    periods, on_price_axis = day["period"], {"yaxis": "y2"}
    moves = switches.select(pl.format("{} to {}", "from_schedule", "to_schedule")).to_series()
    traces = [
        bars("Real-time MW", periods, day["mw"], COLOURS[5]),
        line("Day-ahead MW", periods, day["day_ahead_mw"], line={"color": INK, **_STEPS}),
        line("Real-time LMP", periods, day["lmp"], line={"color": COLOURS[1]}, **on_price_axis),
        line(
            "Day-ahead LMP", periods, day["day_ahead_lmp"], line={"color": COLOURS[1], "dash": "dot"}, **on_price_axis
        ),
        *_marks(switches["period"], switches["mw"], moves),
    ]
    reasons = (
        f"Interval {period}, {move}: {reason}"
        for period, move, reason in zip(switches["period"], moves, switches["reason"], strict=True)
    )
    bill = settlements.filter(resource=day["resource"]).select(*_BILL).row(0)
    rows = [list(_BILL.values()), [cell_text(dollars, 2) for dollars in bill]]
    return Choice(day["resource"], traces, note=" ".join(reasons), rows=rows)


def _binding(simulation: Simulation) -> Listing:
    key, price = ["constraint", "contingency"], pl.col("shadow_price")
    real_time = simulation.rt_constraints.group_by(*key, "kind").agg(
        intervals=pl.len(),
        top_shadow_price=price.max(),
        top_violation_mw=pl.max("violation_mw"),
        top_penalty_factor=pl.max("penalty_factor"),
    )
    day_ahead = simulation.constraints.group_by(key).agg(day_ahead_periods=pl.len(), day_ahead_top_price=price.max())
    rows = real_time.join(day_ahead, on=key, how="left", nulls_equal=True).sort(-pl.col("top_shadow_price"), *key)
    return Listing("Binding in real time", rows, most_rows=500)


def _pivotal(simulation: Simulation) -> Listing:
    owners = simulation.rt_tps.filter("failed").group_by("constraint", "owner")
    rows = owners.agg(first_interval=pl.min("period"), intervals=pl.col("period").n_unique(), lowest_rsi=pl.min("rsi"))
    note = "Owners that failed the test on an interval's look-ahead."
    return Listing("Pivotal in real time", rows.sort("lowest_rsi", "constraint", "owner"), note, most_rows=500)


def _failures(simulation: Simulation) -> Listing:
    failed = simulation.rt_intervals.filter(status="failed").select(interval="period", message="message")
    return Listing("Failed intervals", failed, "Each kept the last dispatch and prices.", most_rows=500)


def _bills(simulation: Simulation) -> Listing:
    rows = simulation.rt_settlements.sort(-pl.col("balancing_revenue").abs(), "resource")
    columns = ("resource", "day_ahead_mwh", "real_time_mwh", *_BILL, "unpaid_stability_opportunity")
    return Listing("Both settlements", rows.select(columns), "Click a name to see its day.", picks=_BOTH_MARKETS)


def _segments(simulation: Simulation) -> Listing:
    paid = simulation.rt_segments.filter(pl.col("balancing_make_whole") >= HALF_A_CENT)
    rows = paid.rename({"first_period": "first_interval", "last_period": "last_interval"})
    note = "The parts of runs that lost money. One part's profit does not offset another's loss."
    return Listing("Balancing make-whole", rows.sort(-pl.col("balancing_make_whole"), "resource"), note)
