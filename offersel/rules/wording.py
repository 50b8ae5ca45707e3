"""Reasons in plain words. Each sentence is made from columns, and nothing reads one back."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from offersel.offers.book import Book
from offersel.offers.rule_sets import RULE_SETS
from offersel.offers.settings import Settings
from offersel.ui.words import in_words

Cells = Mapping[str, Any]
HALF_A_CENT = 0.005
REASON_IN_WORDS = pl.col("reason").str.replace_many({name: in_words(name) for name in RULE_SETS})
"""For a report, which does not call a rule set by its code."""
FLIP_MEANING = (
    "The runner-up takes over if the selected schedule's prices all rise by the flip price change, in $/MWh, "
    "or if its own fall by the runner-up price change."
)


def dollars(amount: float) -> str:
    return f"{'-' if amount <= -HALF_A_CENT else ''}${abs(amount):,.2f}"


def conditions(settings: Settings) -> str:
    return f"{settings.rules}, {'emergency' if settings.emergency else 'normal'} conditions"


def formulas_reason(best: Cells, book: Book) -> str:
    """Why the formula picks a resource's `best` schedule, whose runner-up is in the columns suffixed `_next`."""
    if not best["lowest"]:
        return "No eligible schedule is available in any period."
    runner_up = best["schedule_next"]
    if runner_up is None:
        text = f"The only schedule in the running: {best['why']}."
    elif not best["tied_next"]:
        text = f"Lowest dispatch cost, {dollars(best['margin'])} under {runner_up}."
    elif best["full_load_price"] != best["full_load_price_next"]:
        text = f"Ties with {runner_up}, and is cheaper at eco-max."
    elif best["schedule_type"] != best["schedule_type_next"]:
        text = f"Ties with {runner_up}; cost goes before pls, and pls before price."
    else:
        text = f"Ties with {runner_up}, and comes first by name."
    text += _failure(best)
    if runner_up is not None and book.rule_set.leaves_choice_to_optimiser(book.settings.market):
        text += f" Advisory: under {book.rule_set.name} the optimiser chooses."
    return text


def optimisers_reason(best: Cells, *, runs: bool) -> str:
    """The optimiser took `schedule_used`, where the formula's pick is `best`."""
    idle = "" if runs else ", though it does not run"
    formula = "agrees" if best["schedule_used"] == best["schedule"] else f"picks {best['schedule']}"
    among = f"among {best['eligible_schedules']} eligible schedules"
    return f"Chosen by the optimiser {among}{idle}; the formula {formula}.{_failure(best)}"


def _failure(best: Cells) -> str:
    if best["tps_failed_where"] is not None:
        return f" Failed the TPS test {best['tps_failed_where']}."
    return " Failed the TPS test." if best["tps_failed"] and best["schedule_next"] is not None else ""
