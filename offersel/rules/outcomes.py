"""A what-if for people: the scenarios in which a resource fares alike, on one row."""

from collections.abc import Collection, Sequence
from functools import cache

import polars as pl

from offersel.rules.audit import TOTAL_EXPOSURE
from offersel.rules.roll_ups import with_day
from offersel.rules.scenarios import WhatIf
from offersel.ui.words import in_words

CHOICE = ("schedule", "runner_up", "margin", "flip_price_change", "runner_up_price_change")
AUDIT = ("findings", "exposure")
_OVER_DAYS = {
    "margin": pl.min("margin"),
    "flip_price_change": pl.min("flip_price_change"),
    "runner_up_price_change": pl.max("runner_up_price_change"),
    "exposure": TOTAL_EXPOSURE,
}
OVER_DAYS_MEANING = "Over several days, margins and price changes are the narrowest, and exposure is the total."
_STATES = ((False, False), (False, True), (True, False), (True, True))
"""Whether it failed, and whether there is an emergency."""
_COMBINATIONS = {
    "always": _STATES,
    "passing": _STATES[:2],
    "failing": _STATES[2:],
    "normal": _STATES[::2],
    "emergency": _STATES[1::2],
    "passing, normal": _STATES[:1],
    "passing, emergency": _STATES[1:2],
    "failing, normal": _STATES[2:3],
    "failing, emergency": _STATES[3:],
}
"""Words for sets of states, the broadest first."""


def outcomes(what_if: WhatIf, outcome: Sequence[str]) -> pl.DataFrame:
    """A row for each resource and each value of the columns `outcome`, with its scenarios in words in `when`.

    Days that differ only in their figures share the row, and `days` counts them. It has their narrowest margin and
    price changes, and their total exposure. Resources with several outcomes come first.
    """
    names = tuple(rule_set.name for rule_set in what_if.rule_sets)
    figures = {name: figure for name, figure in _OVER_DAYS.items() if name in outcome}
    scenario = pl.struct("rules", "tps_failed", "emergency")
    rows = with_day(what_if.choices).group_by("resource", "day", *outcome, maintain_order=True)
    alike = rows.agg(pl.col("as_given").any(), scenarios=scenario)
    words = [_when(frozenset(tuple(one.values()) for one in scenarios), names) for scenarios in alike["scenarios"]]
    return (
        alike.with_columns(when=pl.Series(words, dtype=pl.String))
        .group_by("resource", "when", *(name for name in outcome if name not in figures), maintain_order=True)
        .agg(pl.col("as_given").any(), **figures, days=pl.len(), first_day=pl.col("day").min())
        .select("resource", "when", *outcome, "as_given", "days", "first_day")
        .sort(pl.len().over("resource") == 1, maintain_order=True)
    )


@cache
def _when(scenarios: frozenset[tuple[str, bool, bool]], rule_sets: tuple[str, ...]) -> str:
    """Such as "failing (Status quo, Package A)". Rule sets are not named where all of them agree."""
    under: dict[str, list[str]] = {}
    for name in rule_sets:
        for words in _covering({(failed, emergency) for rules, failed, emergency in scenarios if rules == name}):
            under.setdefault(words, []).append(in_words(name))
    return "; ".join(
        words if len(names) == len(rule_sets) else f"{words} ({', '.join(names)})" for words, names in under.items()
    )


def _covering(states: Collection[tuple[bool, bool]]) -> list[str]:
    """The fewest words that cover just these states."""
    left, found = set(states), []
    for words, covered in _COMBINATIONS.items():
        if left.issuperset(covered):
            left.difference_update(covered)
            found.append(words)
    return found
