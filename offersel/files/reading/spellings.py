"""The glossary's spellings, written out for the columns of one table."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from functools import cache, lru_cache
from itertools import product

from offersel.files.reading import glossary
from offersel.files.reading.phrases import POINT, Phrase, phrase, units_of


class Rank(IntEnum):
    """How a heading came to mean a column. The lower wins."""

    OUR_NAME = 0
    DESK_WORD = 1
    LAST_RESORT = 2


@dataclass(frozen=True)
class Spelling:
    name: str
    """Of the column. That of a point has `POINT` for its number."""
    words: tuple[str, ...]
    unit: str | None
    """The unit that the heading must give, if it must."""
    rank: Rank

    def name_in(self, heading: Phrase) -> str:
        """A price or MW with no number is that of the first point."""
        return self.name.replace(POINT, heading.point or "1")

    def allows(self, unit: str | None) -> bool:
        return unit == self.unit if self.unit else unit is None or unit in units_of(self.name)


@cache
def written_out(spellings: str) -> tuple[tuple[tuple[str, ...], str | None], ...]:
    """The words and the unit of every spelling in one entry of the glossary."""
    found = []
    for spelling in spellings.split(", "):
        words, _, unit = spelling.removesuffix("]").partition("[")
        slots = [[*slot.removesuffix("?").split("|"), *[""] * slot.endswith("?")] for slot in words.split()]
        found += [(tuple(filter(None, chosen)), unit or None) for chosen in product(*slots)]
    return tuple(found)


def is_spelt(heading: Phrase, spellings: str) -> bool:
    return any(
        set(words) == set(heading.words) and unit in (None, heading.unit) for words, unit in written_out(spellings)
    )


def is_bookkeeping(heading: Phrase) -> bool:
    return not set(heading.words).isdisjoint(glossary.BOOKKEEPING.split("|"))


def _spellings_of(name: str) -> Iterator[Spelling]:
    own = phrase(name.replace(POINT, "1"))
    # One word is too little without its unit: "initial" begins three columns' names.
    needs_unit = len(own.words) < 2
    yield Spelling(name=name, words=own.words, unit=own.unit if needs_unit else None, rank=Rank.DESK_WORD)
    both_ramps = glossary.RAMP if name == glossary.RAMPS[0] else None
    for spellings, rank in (
        (glossary.COLUMNS.get(name), Rank.DESK_WORD),
        (both_ramps, Rank.DESK_WORD),
        (glossary.LAST_RESORTS.get(name), Rank.LAST_RESORT),
    ):
        for words, unit in written_out(spellings) if spellings else ():
            yield Spelling(name=name, words=words, unit=unit, rank=rank)


@lru_cache(maxsize=64)
def all_spellings(names: tuple[str, ...]) -> tuple[Spelling, ...]:
    numberless = dict.fromkeys(re.sub(r"\d+$", POINT, name) for name in names)
    return tuple(spelling for name in numberless for spelling in _spellings_of(name))


@lru_cache(maxsize=64)
def _index(names: tuple[str, ...]) -> Mapping[tuple[str, ...] | str, list[Spelling]]:
    """By their words in any order, and by those words run together, as in STARTUPCOST."""
    index: dict[tuple[str, ...] | str, list[Spelling]] = {}
    for spelling in all_spellings(names):
        index.setdefault(tuple(sorted(spelling.words)), []).append(spelling)
        index.setdefault("".join(spelling.words), []).append(spelling)
    return index


def with_same_words(heading: Phrase, names: tuple[str, ...]) -> list[Spelling]:
    """The spellings that have the heading's words, whatever its unit."""
    index = _index(names)
    return index.get(tuple(sorted(heading.words))) or index.get("".join(heading.words), [])
