"""A study's report.html."""

import math
from collections.abc import Sequence

import polars as pl

from clearing.study.table import FAILED, changes_in_words, totals, totals_in_real_time
from offersel.ui.pages import Block, Chart, Choice, Listing, Notice, Page, Picker, Section, axes, bars, line
from offersel.ui.pages.blocks import Json
from offersel.ui.terminal import count
from offersel.ui.words import in_words, subtitle

_MOST_TICKS = 12
_MOST_BARS = 12
_LONGEST_TICK = 28
"""Characters. A longer label keeps its end."""
_MEASURES = {
    "load_payments": ("Load payments", "$"),
    "uplift": ("Uplift", "$"),
    "cost_based_cost": ("Cost on the cost-based offers", "$"),
    "congestion_rent": ("Congestion rent", "$"),
    "shortage_mwh": ("Shortage", "MWh"),
    "rt_offered_cost": ("Real-time offered cost", "$"),
    "rt_balancing_load_payments": ("Balancing load payments", "$"),
    "rt_uplift": ("Real-time uplift", "$"),
    "rt_shortage_mwh": ("Real-time shortage", "MWh"),
    "seconds": ("Time to clear", "seconds"),
}
_LISTED = ("case", "day", "rules", "status", "objective", "load_payments", "uplift", "shortage_mwh", "seconds")


def study_page(study: pl.DataFrame, warnings: Sequence[str], notes: Sequence[str]) -> Page:
    rule_sets = study["rules"].unique(maintain_order=True)
    chained = "chained" if study["chained"].any() else "independent"
    scope = f"{count(study['position'].n_unique(), f'{chained} case')} under {', '.join(map(in_words, rule_sets))}"
    days = study["day"].drop_nulls().cast(pl.String).unique().sort().to_list()
    if_cleared = pl.when(pl.col("status") != FAILED)
    study = study.with_columns(if_cleared.then(pl.col("objective", *_measures(study))).name.keep())

    meaning = (
        f"Summed over the cases that cleared under every rule set. The change is in the objective, against "
        f"{in_words(rule_sets[0])}. One that is within the gaps could come from the search alone."
    )
    outcome: list[Block] = [
        Notice(warnings, "warning"),
        Listing("Totals", totals(study), note=meaning),
        Notice(changes_in_words(study)),
        Listing("Real-time totals", totals_in_real_time(study)),
    ]
    runs: list[Block] = [
        Listing("Failed runs", study.filter(status=FAILED).select("case", "day", "rules", "error")),
        Listing(
            "All runs", study.select(*_LISTED, gap_percent=100 * pl.col("gap")), note="study.csv has every figure."
        ),
        Notice(notes),
    ]
    sections = [Section("Outcome", outcome), Section("By case", _charts(study, rule_sets)), Section("Runs", runs)]
    return Page("Study", subtitle(study["case"].to_list(), days, scope), sections)


def _measures(study: pl.DataFrame) -> dict[str, tuple[str, str]]:
    return {column: labels for column, labels in _MEASURES.items() if column in study.columns}


def _charts(study: pl.DataFrame, rule_sets: pl.Series) -> list[Block]:
    study = study.with_columns(change=pl.col("objective") - pl.col("objective").first().over("position"))
    changes = _traces(study, "change") if len(rule_sets) > 1 else []
    measures = [
        Choice(title, _traces(study, column), _layout(study, unit))
        for column, (title, unit) in _measures(study).items()
    ]
    return [
        Chart("Objective", _traces(study, "objective"), _layout(study, "$")),
        Chart(f"Change in the objective from {in_words(rule_sets[0])}", changes, _layout(study, "$")),
        Picker("Payments and other measures", measures),
    ]


def _traces(study: pl.DataFrame, column: str) -> list[Json]:
    """Lines for a run of days, and bars for a few cases. A failed run leaves a hole."""
    few = study["position"].n_unique() <= _MOST_BARS
    traces = []
    for (rules,), rows in study.group_by("rules", maintain_order=True):
        points = in_words(str(rules)), rows["position"], rows[column]
        named = {"hovertext": _labels(study), "hovertemplate": "%{hovertext}<br>%{y:,.2f}"}
        trace = bars(*points) if few else line(*points, mode="lines+markers", marker={"size": 4})
        traces.append(trace | named)
    return traces


def _labels(study: pl.DataFrame) -> list[str]:
    """By position: as little of the case's path and day as tells it from the others."""
    cases = study.unique("position", keep="first", maintain_order=True)
    path, file_name = pl.col("case"), pl.col("case").str.extract(r"([^/\\]*)$")
    name = pl.when(file_name.n_unique() == path.n_unique()).then(file_name).otherwise(path)
    day_is_enough = (path.n_unique() == 1) & pl.col("day").is_not_null()
    label = pl.concat_str(pl.when(~day_is_enough).then(name), "day", separator=" ", ignore_nulls=True)
    return cases.select(label).to_series().to_list()


def _layout(study: pl.DataFrame, unit: str) -> Json:
    labels = [label if len(label) <= _LONGEST_TICK else f"…{label[1 - _LONGEST_TICK :]}" for label in _labels(study)]
    step = math.ceil(len(labels) / _MOST_TICKS)
    x_axis = {
        "tickvals": list(range(1, len(labels) + 1, step)),
        "ticktext": labels[::step],
        "range": [0.5, len(labels) + 0.5],
    }
    return axes("", unit, barmode="group", showlegend=True) | {"xaxis": x_axis}
