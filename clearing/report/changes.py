"""The changes between runs in words, for the terminal and the reports alike."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from clearing.market.changes import HALF_A_CENT
from clearing.results.comparison import REAL_TIME_FIGURES
from offersel.ui.terminal import count
from offersel.ui.words import in_words

_NO_BOUND = (
    "A gap bounds cost alone: payments can be out by far more, and a change in them even in sign. "
    "Use --gap 0 to remove this noise, or a smaller --gap to see how far they move."
)


def change_sentences(changes: pl.DataFrame, cases: int = 1) -> list[str]:
    """A line for each run after the first. `changes` has the columns of `changes_from_first`, summed over `cases`."""
    later = changes.slice(1).to_dicts()
    return [f"{_cost(run, changes['run'][0])} {_payments(run)} {_noise(run, cases)}" for run in later]


def real_time_totals(runs: pl.DataFrame, name: str = "run") -> pl.DataFrame:
    """Real time's figures for each `name`, summed over cases. It has no rows if only the day-ahead market was run."""
    if not REAL_TIME_FIGURES.keys() <= set(runs.columns):
        return pl.DataFrame()
    sums = (pl.sum(figure).alias(figure.removeprefix("rt_")) for figure in REAL_TIME_FIGURES)
    return runs.group_by(name, maintain_order=True).agg(sums)


def in_both_markets(day_ahead: pl.DataFrame, totals: pl.DataFrame, cases: int = 1) -> list[str]:
    """The `change_sentences`, a caution if a gap is open, and a line for each later row of any `real_time_totals`."""
    of_runs = change_sentences(day_ahead, cases)
    cautions = [_NO_BOUND] if day_ahead["unproved_cases"].slice(1).sum() else []
    if totals.height < 2:
        return [*of_runs, *cautions]
    names = list(map(in_words, totals.to_series()))
    figures = pl.exclude(totals.columns[0])
    changes = totals.select(figures - figures.first())
    real_time_lines = [
        f"In real time, beside {names[0]}, {name} costs {_more_or_less(change['offered_cost'])}. In balancing, load "
        f"pays {_more_or_less(change['balancing_load_payments'])}, and uplift is {_more_or_less(change['uplift'])}."
        for name, change in zip(names[1:], changes[1:].to_dicts(), strict=True)
    ]
    return [*(f"Day-ahead, {line}" for line in of_runs), *cautions, *real_time_lines]


def _more_or_less(change: float) -> str:
    if abs(change) < HALF_A_CENT:
        return "the same"
    return f"${abs(change):,.2f} {'more' if change > 0 else 'less'}"


def _cost(run: Mapping[str, Any], baseline: str) -> str:
    name, baseline = in_words(run["run"]), in_words(baseline)
    if abs(run["objective_change"]) < HALF_A_CENT:
        return f"{name} costs the same as {baseline}."
    verdict = ", which is inside the solvers' gaps" if run["within_gaps"] else ""
    return f"{name} costs {_more_or_less(run['objective_change'])} than {baseline}{verdict}."


def _payments(run: Mapping[str, Any]) -> str:
    load, uplift = _more_or_less(run["load_payments_change"]), _more_or_less(run["uplift_change"])
    return f"Load pays {load}, and uplift is {uplift}."


def _noise(run: Mapping[str, Any], cases: int) -> str:
    if not run["unproved_cases"]:
        return "Both are proved optimal, so none of this is noise from the gaps."
    if run["unproved_cases"] == cases:
        return "All of any change in these payments could be noise from the gaps."
    return (
        f"In {run['unproved_cases']:,} of {count(cases, 'case')} a gap is open, so ${run['load_payments_noise']:,.2f} "
        f"of the change in load payments and ${run['uplift_noise']:,.2f} of that in uplift could be noise."
    )
