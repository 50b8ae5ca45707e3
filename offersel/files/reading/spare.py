"""Whether a heading that means no column is spare, or is too near a real one to be passed over."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from difflib import SequenceMatcher

from offersel.files.reading import glossary
from offersel.files.reading.phrases import POINT, Phrase, phrase, shortened_despite_a_slip, units_of
from offersel.files.reading.spellings import Rank, Spelling, all_spellings, is_bookkeeping, is_spelt, with_same_words
from offersel.files.reading.words import Headings, heading_key
from offersel.tables.faults import excerpt
from offersel.tables.references import MISSPELLING, contradicts

MAP_CURE = "Rename it, or give its meaning or `ignore` in a table called headings."
_SURE_MISSPELLING = 0.9
"""How alike a heading must be to a column that the sheet has already."""
_MOST_NAMED = 3
_A_DAY = r"(?i)(/|\bper\b) *day"
"""Ends a rate, which is no date."""
_UNIT_WORDS = {"h": "hours", "mw": "MW", "mwh": "MWh", "mw/min": "MW/min", "$/mwh": "$/MWh", "min": "minutes"}


@dataclass(frozen=True)
class NearMiss:
    complaint: str
    names: tuple[str, ...] = ()
    """The columns that it may stand for. Their absence is no second fault."""


@dataclass(frozen=True)
class Neighbours:
    """What a heading is compared with."""

    table: str
    expected: Headings
    elsewhere: Mapping[str, str]
    """The table of each column that this one cannot hold."""


def near_miss(typed: str, term: str, found: Collection[str], among: Neighbours) -> NearMiss | None:
    """Why a heading cannot be passed over, if it cannot. `found` are the columns that the sheet has."""
    expected, said = among.expected, phrase(term)
    if expected.meant(typed) != typed:
        return NearMiss(f'headings says that it means "{excerpt(term)}", which {among.table} lacks. Correct that.')
    if is_bookkeeping(said):
        return None
    same_words = with_same_words(said, expected.all_names)
    if said.point and any(POINT in each.name and each.name_in(said) not in expected.names for each in same_words):
        last = sum(name.startswith("price") for name in expected.names)
        return NearMiss(f"a curve's points are numbered from 1 to {last}. Renumber them, or join some.")
    doubtful = [names for spellings, names in glossary.DOUBTFUL.items() if is_spelt(said, spellings)]
    doubtful += [names for spellings, names in glossary.BY_CELLS.items() if is_spelt(said, spellings)]
    for names in doubtful:
        meant = [name.replace(POINT, said.point or "1") for name in names]
        meant = [name for name in meant if name in expected.all_names]
        if meant:
            return None if set(meant) <= set(found) else _may_mean(meant)
    foreign = Headings(among.elsewhere).meaning(term)
    if foreign and foreign.rank != Rank.LAST_RESORT:
        return NearMiss(f"{among.table} has no such column, but {among.elsewhere[foreign.name]} has. Move it there.")
    lacking = [each for each in same_words if said.words and each.name_in(said) not in found]
    if said.unit and len({each.name for each in lacking}) == 1 and units_of(lacking[0].name):
        name, unit = lacking[0].name_in(said), units_of(lacking[0].name)[0]
        return NearMiss(f"{name} is in {_UNIT_WORDS.get(unit, unit)}. Convert the column, and its heading.", (name,))
    spellings = [each for each in all_spellings(expected.all_names) if _may_be(said, each, expected)]
    if re.search(_A_DAY, term):
        spellings = [each for each in spellings if each.name != "day"]
    if near := _misspelt(term, said, spellings, found):
        return NearMiss(f"{among.table} has no such column. Did you mean {' or '.join(near)}?", near)
    alike = _names(said, (each for each in spellings if each.name_in(said) not in found and _overlaps(said, each)))
    return _may_mean(alike) if alike else None


def _may_mean(names: Iterable[str]) -> NearMiss:
    shown = tuple(names)[:_MOST_NAMED]
    return NearMiss(f"it may mean {' or '.join(shown)}, or something else. {MAP_CURE}", shown)


def _names(said: Phrase, spellings: Iterable[Spelling]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(each.name_in(said) for each in spellings))


def _may_be(said: Phrase, spelling: Spelling, expected: Headings) -> bool:
    name = spelling.name_in(said)
    is_numbered_alike = POINT not in spelling.words or said.point is not None
    is_contradicted = contradicts(said.said, {*phrase(name).said, *set(spelling.words) - {POINT}})
    return (
        name in expected.all_names and spelling.rank != Rank.LAST_RESORT and is_numbered_alike and not is_contradicted
    )


def _misspelt(term: str, said: Phrase, spellings: Iterable[Spelling], found: Collection[str]) -> tuple[str, ...]:
    """The columns that are nearest in their letters, if they are near. `Eco Mix` is as near one as another."""
    likeness: dict[str, float] = {}
    mended = sorted(map(shortened_despite_a_slip, said.words))
    for each in spellings:
        name = each.name_in(said)
        ratios = [_likeness(heading_key(term), heading_key(name))]
        if each.unit in (None, said.unit) and sorted(said.words) != sorted(each.words):
            ratios += [_likeness("".join(order(said.words)), "".join(order(each.words))) for order in (list, sorted)]
            ratios.append(_SURE_MISSPELLING * (mended == sorted(each.words)))
        if max(ratios) >= (_SURE_MISSPELLING if name in found else MISSPELLING):
            likeness[name] = max(*ratios, likeness.get(name, 0))
    return tuple(name for name, ratio in likeness.items() if ratio == max(likeness.values()))[:_MOST_NAMED]


def _likeness(typed: str, spelt: str) -> float:
    """From 0 to 1. Letters that changed places are a sure slip."""
    match = SequenceMatcher(None, typed, spelt)
    if match.real_quick_ratio() < MISSPELLING or match.quick_ratio() < MISSPELLING:
        return 0
    return max(match.ratio(), _SURE_MISSPELLING * (sorted(typed) == sorted(spelt) and typed[:1] == spelt[:1]))


def _overlaps(said: Phrase, spelling: Spelling) -> bool:
    """The heading has all the words of a spelling, or is a part of a column's own name."""
    words, spelt = set(said.words) - {POINT}, set(spelling.words) - {POINT}
    has_them_all = bool(spelt) and spelt <= words and spelling.unit in (None, said.unit)
    is_an_hour = not spelling.words and spelling.unit == said.unit == "h" and bool(words & {"utc", "gmt", "est", "cst"})
    is_a_part = bool(words) and words <= set(phrase(spelling.name.replace(POINT, "")).words)
    return has_them_all or is_an_hour or is_a_part
