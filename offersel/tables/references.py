"""Names that must exist somewhere else."""

import difflib
import re
from collections.abc import Iterable

import polars as pl

from offersel.tables.faults import Checker

_MOST_HINTS = 20
"""Each hint searches every known name, so only the first faults of a check get one."""
MISSPELLING = 0.8
"""How alike two of our own words must be, on difflib's scale of 0 to 1, for one to be a slip for the other."""
_CANDIDATES = 5
_ALTERNATIVES = (
    ("min", "max"),
    ("up", "down"),
    ("run", "down"),
    ("hot", "intermediate", "cold"),
    ("charge", "discharge"),
    ("from", "to"),
    ("initial", "final"),
    ("start startup", "shutdown stop"),
    ("eco normal", "emergency reg"),
    ("daily", "weekly", "monthly", "annual"),
    ("cost price", "time"),
    ("available", "unavailable"),
    ("failed fail", "passed pass"),
    ("north", "south", "east", "west"),
    ("a", "b", "c", "d"),
)
"""Words that rule each other out. Those in one string mean the same."""


def contradicts(words: Iterable[str], others: Iterable[str]) -> bool:
    """Whether two names, as lowercase words, mean different things however alike they look: min and max, 1 and 2."""
    one, other = set(words), set(others)
    for alternatives in _ALTERNATIVES:
        said, also_said = ({each for each in alternatives if side.intersection(each.split())} for side in (one, other))
        if said and also_said and said != also_said:
            return True
    numbers, other_numbers = ({word.lstrip("0") for word in side if word.isdigit()} for side in (one, other))
    return bool(numbers and other_numbers and numbers != other_numbers)


def nearest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that a misspelt one most resembles, whatever its case, and does not contradict."""
    folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name.casefold(), folded, n=_CANDIDATES, cutoff=cutoff)
    return next((folded[match] for match in matches if not contradicts(_words(name), _words(match))), None)


def _words(name: str) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", name.casefold())


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """A sentence to add to a fault, with its leading space, or nothing if no known name is near."""
    match = nearest(name, known, cutoff)
    return f" Did you mean {match}?" if match else ""


def check_known(
    frame: pl.DataFrame, column: str, known: pl.DataFrame, complaint: str, check: Checker, within: str | None = None
) -> None:
    """Refuse each name in `column` that the same column of `known` lacks, among rows that agree in `within`."""
    keys = [column] if within is None else [within, column]
    unknown = frame.filter(pl.col(column).is_not_null()).join(known.select(keys), on=keys, how="anti")
    if unknown.is_empty():
        return
    hints = [" Check the spelling."] * unknown.height
    for index, row in enumerate(unknown.head(_MOST_HINTS).iter_rows(named=True)):
        among = known if within is None else known.filter(pl.col(within) == row[within])
        hints[index] = did_you_mean(row[column], among[column].drop_nulls().unique()) or hints[index]
    message = f"{{{column}}} {complaint}.{{_hint}}"
    check.rows(unknown.with_columns(_hint=pl.Series(hints)), pl.lit(True), column, message)
