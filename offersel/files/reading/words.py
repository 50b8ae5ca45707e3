"""Headings, choices, yes and no, and dates, as people type them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from functools import lru_cache

from offersel.files.reading import glossary
from offersel.files.reading.phrases import phrase
from offersel.files.reading.spellings import Rank, with_same_words
from offersel.tables.references import MISSPELLING, nearest

_UNIT_SUFFIX = r"_(mw_per_min|mwh|mw|h|deg)$"
_UNIT_SPELLINGS = (
    (r"[(\[] *(\$|usd)( */ *(h|hr|hour|mwh|start))? *[)\]]", ""),
    (r"(?<=\d) *[(\[]mw[)\]]", ""),
    (r"[ _(\[]+(hours|hrs|hr)[)\]]?$", "h"),
    (r"mw */ *min", "mwpermin"),
)
"""Patterns in a heading and what stands for them, in turn: "($/MWh)", the unit in "MW1 (MW)", "(hours)", "MW/min"."""
_FLAGS = {
    **dict.fromkeys(("true", "t", "yes", "y", "1", "1.0"), True),
    **dict.fromkeys(("false", "f", "no", "n", "0", "0.0"), False),
}
_VERDICTS = {"fail": True, "failed": True, "pass": False, "passed": False}
_STATES = {
    **dict.fromkeys(("on", "online", "running"), True),
    **dict.fromkeys(("off", "offline"), False),
}
_IGNORE = "ignore"
_SYNONYMS = {"market": "price", "pricepls": "pls", "marketpls": "pls", "parameterlimited": "pls"}
_DATE_LAYOUTS = {
    "month first": ("%m %d %Y", "%m %d %y"),
    "day first": ("%d %m %Y", "%d %m %y"),
    "year first": ("%y %m %d",),
    "plain": ("%Y %m %d", "%d %b %Y", "%d %B %Y", "%b %d %Y", "%B %d %Y", "%d %b %y"),
}
"""With spaces for any punctuation. A plain date can be read in only one way."""
_LONGEST_DATE = 39
_YEARS = range(1900, 2200)


def heading_key(text: str) -> str:
    """What is left of a heading without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


@dataclass(frozen=True)
class Meaning:
    name: str
    rank: Rank


@lru_cache(maxsize=256)
def _names_by_key(names: tuple[str, ...]) -> dict[str, str]:
    by_key = {name.replace("_", ""): name for name in names}
    for name in names:
        stem = re.sub(_UNIT_SUFFIX, "", name)
        is_unambiguous = stem != name and sum(other.startswith(stem) for other in names) == 1
        if is_unambiguous:
            by_key.setdefault(stem.replace("_", ""), name)
    return by_key


class Headings:
    """Tells which of some declared names a heading means. Its unit may be left out, but not be another unit.

    `beside` are other tables' names that may stand in this one. `renamed` is the saved map, by each heading's key.
    `places` are the resources and buses whose names may head columns.
    """

    def __init__(
        self,
        names: Iterable[str],
        beside: Iterable[str] = (),
        renamed: Mapping[str, str] = {},
        places: Iterable[str] = (),
    ) -> None:
        self._places = set(map(heading_key, places))
        self.names = tuple(names)
        self.all_names = (*self.names, *beside)
        self._renamed = renamed
        self._by_key = {name.replace("_", ""): name for name in self.all_names} | _names_by_key(self.names)
        self._meanings: dict[str, Meaning | None] = {}

    def meant(self, heading: str) -> str:
        """What the saved map puts in place of a heading."""
        return self._renamed.get(heading_key(heading), heading) if self._renamed else heading

    def is_a_place(self, text: str) -> bool:
        return bool(self._places) and heading_key(text) in self._places

    def is_ignored(self, heading: str) -> bool:
        return self.meant(heading) != heading and heading_key(self.meant(heading)) == _IGNORE

    def match(self, heading: str) -> str | None:
        return self.name_of(self.meant(heading))

    def name_of(self, term: str) -> str | None:
        """As `match`, of a heading to which the saved map has been applied."""
        meaning = self.meaning(term)
        return meaning.name if meaning else None

    def meaning(self, term: str) -> Meaning | None:
        if term not in self._meanings:
            name = self._our_name(term)
            self._meanings[term] = Meaning(name, Rank.OUR_NAME) if name else self._in_glossary(term)
        return self._meanings[term]

    def is_our_name(self, term: str) -> bool:
        return self._our_name(term) is not None

    def _our_name(self, term: str) -> str | None:
        name = self._by_key.get(heading_key(term))
        if name is None:
            plainly = term[:200].casefold().strip()
            for spelling, plain in _UNIT_SPELLINGS:
                plainly = re.sub(spelling, plain, plainly)
            name = self._by_key.get(heading_key(plainly))
        is_dollars_for_hours = name is not None and name.endswith("_h") and re.search(r"(?i)\$|usd", term)
        return None if is_dollars_for_hours else name

    def _in_glossary(self, term: str) -> Meaning | None:
        said = phrase(term)
        spellings = [each for each in with_same_words(said, self.all_names) if each.allows(said.unit)]
        meanings = {
            Meaning(each.name_in(said), each.rank) for each in spellings if each.name_in(said) in self.all_names
        }
        best = [meaning for meaning in meanings if meaning.rank == min(each.rank for each in meanings)]
        return best[0] if len(best) == 1 and (said.words or said.unit) else None

    def are_our_names(self, row: Sequence[str | None]) -> bool:
        """Whether each cell of a row is a different one of the table's own names, which spares any search."""
        keys = [heading_key(cell or "") for cell in row]
        names = {self._by_key.get(key) for key in keys if key not in self._renamed}
        return bool(keys) and None not in names and len(names) == len(keys) and not any("$" in (c or "") for c in row)

    def count(self, row: Iterable[str | None]) -> int:
        """How many of the names a row of cells holds. A title such as `Date:` is none."""
        cells = (cell for cell in row if cell and not cell[0].isdigit())
        return len({self.match(cell) for cell in cells if not cell.endswith(":") or self._our_name(cell)} - {None})


def to_flag(text: str, column: str = "") -> bool | None:
    """Yes or no. Where the column says whether a test was failed, also Fail or Pass, and so for On or Off."""
    own = _VERDICTS if column.endswith("failed") else _STATES if column.endswith("online") else {}
    return _FLAGS.get(text.casefold(), own.get(heading_key(text)))


def to_choice(text: str, choices: Iterable[str]) -> str | None:
    """The choice that a word means: "Cost-based" is `cost`, "market" is `price`, and "Battery" is `storage`."""
    key = heading_key(text).replace("based", "")
    by_key = _choices_by_key(tuple(choices))
    return by_key.get(key) or by_key.get(_SYNONYMS.get(key, ""))


def nearest_choice(text: str, choices: Iterable[str]) -> str | None:
    """The choice for one of whose words this is a slip."""
    by_key = _choices_by_key(tuple(choices))
    return by_key.get(nearest(heading_key(text), by_key, MISSPELLING) or "")


@lru_cache(maxsize=64)
def _choices_by_key(choices: tuple[str, ...]) -> dict[str, str]:
    others = ((word, choice) for choice in choices for word in glossary.CHOICES.get(choice, choice).split(", "))
    return {heading_key(word): choice for word, choice in (*others, *zip(choices, choices, strict=True))}


def to_moments(texts: Iterable[str], told: str | None = None) -> dict[str, datetime | None]:
    """Read dates, with or without a time. 3/4/2025 is read only if another shows whether day or month is first,
    or if that order is `told`.
    """
    readings = {text: _readings(text) for text in texts}
    if told is not None:
        return {text: ways.get("plain") or ways.get(told) for text, ways in readings.items()}
    orders_shown = {order for ways in readings.values() if len(ways) == 1 for order in ways} - {"plain"}
    order = orders_shown.pop() if len(orders_shown) == 1 else ""
    moments: dict[str, datetime | None] = {}
    for text, ways in readings.items():
        distinct = set(ways.values())
        moments[text] = distinct.pop() if len(distinct) == 1 else ways.get(order)
    return moments


def is_a_date(text: str) -> bool:
    """In whichever order of day and month."""
    return any(map(str.isdigit, text)) and bool(_readings(text))


def _readings(text: str) -> dict[str, datetime]:
    """The moment that the text gives under each order of day and month."""
    ways = {}
    with suppress(ValueError):
        ways["plain"] = datetime.fromisoformat(text)
    if not ways and len(text) <= _LONGEST_DATE:
        date, time, time_layout = _split_off_time(text)
        spaced = re.sub(r"[-/., ]+", " ", date)
        for order, layouts in _DATE_LAYOUTS.items():
            for layout in layouts:
                with suppress(ValueError):
                    ways[order] = datetime.strptime(spaced + time, layout + time_layout)
    return {order: moment for order, moment in ways.items() if moment.year in _YEARS}


def _split_off_time(text: str) -> tuple[str, str, str]:
    """The date, any time after it, and that time's layout for strptime."""
    clock = re.search(r" +\d+:\d+(?P<seconds>:\d+)?(?P<half> [AP]M)?$", text, re.IGNORECASE)
    if clock is None:
        return text, "", ""
    seconds = ":%S" if clock["seconds"] else ""
    layout = f" %I:%M{seconds} %p" if clock["half"] else f" %H:%M{seconds}"
    return text[: clock.start()], clock[0], layout
