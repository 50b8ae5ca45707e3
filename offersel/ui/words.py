"""Codes, days and inputs as a report's reader would say them."""

import os
import re
from collections.abc import Sequence
from datetime import date
from pathlib import Path

_SPELLINGS = {"mw": "MW", "mwh": "MWh", "lmp": "LMP", "rsi": "RSI", "tps": "TPS", "pls": "PLS", "a": "A", "b": "B"}
_HYPHENATED = re.compile(r"make_whole|runner_up|day_ahead|cost_based")
_MOST_INPUTS_NAMED = 3


def in_words(code: str) -> str:
    """`package_a` is "Package A", `top_lmp` is "Top LMP", and `status_quo+convex_hull` "Status quo + convex hull"."""
    code = _HYPHENATED.sub(lambda term: term[0].replace("_", "-"), code)
    words = " ".join(_SPELLINGS.get(word, word) for word in code.replace("+", "_+_").split("_"))
    return words[:1].upper() + words[1:]


def conditions_in_words(rules: str, emergency: bool) -> str:
    return f"{in_words(rules)} rules, {'emergency' if emergency else 'normal'} conditions"


def status_in_words(status: str, rules: str) -> str:
    """Such as "time limit under Package A rules"."""
    return f"{in_words(status).lower()} under {in_words(rules)} rules"


def days_in_words(days: Sequence[str]) -> str:
    """Of ISO dates in order: "Tuesday 14 July 2026", or "30 days from 1 June 2026 to 30 June 2026"."""
    if not days:
        return "No date given"
    first, last = date.fromisoformat(days[0]), date.fromisoformat(days[-1])
    if len(days) == 1:
        return f"{first:%A} {first.day} {first:%B %Y}"
    return f"{len(days):,} days from {first.day} {first:%B %Y} to {last.day} {last:%B %Y}"


def inputs_in_words(inputs: Sequence[str]) -> str:
    """The files' and folders' own names. A report is passed on, so it does not say where they lie."""
    names = list(dict.fromkeys(Path(os.path.abspath(path)).name for path in inputs))  # `.` has a name too.
    if len(names) > _MOST_INPUTS_NAMED:
        return f"{', '.join(names[:_MOST_INPUTS_NAMED])} and {len(names) - _MOST_INPUTS_NAMED:,} more"
    return ", ".join(names) or "Tables given in code"


def subtitle(inputs: Sequence[str], days: Sequence[str], *more: str) -> str:
    """What a report is of."""
    return " · ".join((inputs_in_words(inputs), days_in_words(days), *filter(None, more)))
