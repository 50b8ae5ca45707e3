"""The report of one case under each rule set."""

from collections.abc import Mapping

import polars as pl

from clearing.case.case import Case
from clearing.market.comparison import BASELINE, SURROGATES
from clearing.report.both_markets import actuals_in_words, real_time_alarms, schedule_switches
from clearing.report.changes import in_both_markets, real_time_totals
from clearing.report.day import alarms, selection_sections
from clearing.report.periods import LOAD_WEIGHTED_LMP, about, over_periods
from clearing.results.comparison import Comparison
from clearing.results.simulation import Simulation
from offersel import Fault, InputError
from offersel.ui.pages import (
    COLOURS,
    Block,
    Chart,
    Listing,
    Notice,
    Page,
    Section,
    Tiles,
    bars,
    line,
    money,
    named_rows,
)
from offersel.ui.words import in_words

_MONEY = {
    "offered_cost": "Offered cost",
    "cost_based_cost": "At cost offers",
    "load_payments": "Load payments",
    "uplift": "Uplift",
}
_EFFORT = ("run", "status", "verified", "variables", "binaries", "rows", "search_seconds")
_DIFFERENCES = "Resources that run on another schedule than under the status quo, by the change in what they are paid."


def comparison_page(case: Case, comparison: Comparison) -> Page:
    """The report of a comparison of `case`."""
    if not comparison.results:
        raise InputError([Fault("The comparison was saved without its runs' results. Use Comparison.write.")])
    runs = comparison.runs
    troubles = [f"{in_words(name)}: {text}" for name, result in comparison.results.items() for text in alarms(result)]
    summary: list[Block] = [
        _tiles(runs),
        Notice([*troubles, *stability_alarms(runs)], "alarm"),
        Notice(in_both_markets(runs, real_time_totals(runs))),
        _changes(runs),
        _prices("Load-weighted LMP", {name: result.prices for name, result in comparison.results.items()}, "Period"),
        Listing("Totals", runs.select("run", "objective", *_MONEY, "congestion_rent", "schedules_changed")),
    ]
    # The findings shown are those of the first alternative to the status quo.
    audited = next((name for name in comparison.results if name != BASELINE), BASELINE)
    sections = [
        Section("Summary", summary),
        Section("Real time", _real_time(comparison)),
        Section("Differences", [Listing("Changed schedules", comparison.differences, note=_DIFFERENCES)]),
        Section("Solve", [Listing("Size and time", runs.select(*_EFFORT, gap_percent=pl.col("gap") * 100))]),
        *(
            Section(f"{section.title} under {in_words(audited)}", section.blocks)
            for section in selection_sections(case, comparison.results[audited])
        ),
    ]
    conditions = "Emergency" if comparison.results[BASELINE].summary["emergency"] else "Normal"
    return Page("Rule sets compared", about(case, f"{conditions} conditions"), sections)


def stability_alarms(runs: pl.DataFrame) -> list[str]:
    over = runs.filter(pl.col("over_stability_mwh") > 0).select("run", "over_stability_mwh")
    return [f"{in_words(name)} exceeds the real stability limits by {mwh:,.1f} MWh." for name, mwh in over.rows()]


def _tiles(runs: pl.DataFrame) -> Tiles:
    figures = {in_words(BASELINE): (money(runs["objective"][0]), "objective")}
    for run in runs.slice(1).iter_rows(named=True):
        plus = "+" if run["objective_change"] >= 0.5 else ""  # `money` shows whole dollars.
        where = "inside" if run["within_gaps"] else "beyond"
        figures[in_words(run["run"])] = (plus + money(run["objective_change"]), f"in cost, {where} the solvers' gaps")
    return Tiles(figures)


def _changes(runs: pl.DataFrame) -> Chart:
    baseline = runs.row(0, named=True)
    traces = []
    for index, run in enumerate(runs.slice(1).iter_rows(named=True), start=1):
        changes = [round(run[figure] - baseline[figure], 2) for figure in _MONEY]
        labels = {
            "text": [money(change) for change in changes],
            "textposition": "outside",
            "constraintext": "none",
            "cliponaxis": False,
            "hovertemplate": "%{x:$,.2f}",
        }
        colour = COLOURS[index % len(COLOURS)]
        traces.append(bars(in_words(run["run"]), changes, range(len(_MONEY)), colour, orientation="h", **labels))
    layout = named_rows(list(_MONEY.values()), "$", barmode="group", height=max(340, 80 * runs.height))
    note = "Where a gap is open, a change in payments could be noise." if runs["unproved_cases"].sum() else ""
    return Chart("Change from the status quo", traces, layout, note=note, half=True)


def _real_time(comparison: Comparison) -> list[Block]:
    simulations = {name: result for name, result in comparison.results.items() if isinstance(result, Simulation)}
    if not simulations:
        return []
    troubles = [f"{in_words(name)}: {text}" for name, each in simulations.items() for text in real_time_alarms(each)]
    switches = [
        schedule_switches(each).select(pl.lit(name).alias("run"), pl.all()) for name, each in simulations.items()
    ]
    note = f"On {actuals_in_words(simulations[BASELINE].summary)}. No gap bounds these figures."
    return [
        Notice(troubles, "alarm"),
        Listing("Real-time totals", real_time_totals(comparison.runs), note),
        _prices(
            "Load-weighted real-time LMP", {name: each.rt_prices for name, each in simulations.items()}, "Interval"
        ),
        Listing("Switches of schedule", pl.concat(switches).rename({"period": "interval"})),
    ]


def _prices(title: str, prices_by_run: Mapping[str, pl.DataFrame], x_title: str) -> Chart:
    traces = []
    for index, (name, prices) in enumerate(prices_by_run.items()):
        mean = prices.group_by("period").agg(lmp=LOAD_WEIGHTED_LMP).sort("period")
        style = {
            "color": COLOURS[index % len(COLOURS)],
            "width": 5 if name == BASELINE else 2,
            "dash": "dash" if name.endswith("+convex_hull") else "dot" if name.endswith(SURROGATES) else "solid",
        }
        traces.append(line(in_words(name), mean["period"], mean["lmp"], line=style))
    periods = prices_by_run[BASELINE]["period"].n_unique()
    layout = over_periods(periods, x_title, "$/MWh", height=max(340, 80 * len(traces)))
    return Chart(title, traces, layout, half=True)
