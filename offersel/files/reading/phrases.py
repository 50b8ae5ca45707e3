"""A heading taken apart into its words, its unit, and what it says of the clock."""

import re
from dataclasses import dataclass
from functools import lru_cache

from offersel.tables.references import MISSPELLING, nearest

MINUTES, OTHER_UNIT = "min", "other"
POINT = "#"
"""Stands for the number of a curve's point."""

PREVAILING_TIMES = {
    abbreviation: zone
    for zone, abbreviations in {
        "America/New_York": ("ept", "et", "edt", "eastern"),
        "America/Chicago": ("cpt", "ct", "cdt", "central"),
        "America/Denver": ("mpt", "mt", "mdt", "mountain"),
        "America/Los_Angeles": ("ppt", "pt", "pdt", "pacific"),
    }.items()
    for abbreviation in abbreviations
}
"""The markets' clocks, which follow daylight saving."""

_LONGEST = 200
_PER, _DOLLARS, _HOURS = r" *(?:/|\bper\b) *", r"(?:\$|\busd\b|\bdollars\b)", r"(?:hours?|hrs?|h)\b"
_UNITS = (
    (
        rf"\bk *\$|\$ *(?:k\b|m\b|000)|[€£¢]|\b(?:[kg] ?wh?|mmbtu|sec|seconds|days|cents|eur|cad)\b|\bmw{_PER}{_HOURS}",
        "",
    ),
    (rf"(?:{_DOLLARS}{_PER}|\bper )mwh\b", "$/mwh"),
    (rf"{_DOLLARS}{_PER}{_HOURS}", "$/h"),
    (rf"{_DOLLARS}{_PER}start\b", "$/start"),
    (_DOLLARS, "$"),
    (rf"\bmw{_PER}min(?:ute)?\b", "mw/min"),
    (r"\bmwh\b", "mwh"),
    (r"\bmws?\b", "mw"),
    (r"%|\bpct\b|\bpercent\b", "%"),
    (r"\bminutes\b|\bmins\b|[(\[]min[)\]]", MINUTES),
    (rf"\b{_HOURS}", "h"),
)
"""Each pattern is taken out in turn. A unit that no column has is blank here."""
_COMPOUNDS = (
    (r"\b(start|shut)[- ]+(up|down)\b", r"\1\2"),
    (r"\bsettlement point\b", "node"),
    (r"\bno[- ]+load\b", "noload"),
    (r"\b(eco|econ|p)(min|max)\b", r"\1 \2"),
    (r"\b(run|down|up)time\b", r"\1 time"),
    (r"\b(y|yes|t|true) */ *(n|no|f|false)\b", ""),
)
_SHORT_FORMS = {
    word: short
    for short, words in {
        "min": "minimum",
        "max": "maximum",
        "eco": "econ economic",
        "emergency": "emer emerg",
        "reg": "regulation",
        "seg": "segment block step point tier band",
        "configuration": "config configs configurations cfg",
        "schedule": "sched schedules",
        "offer": "offers",
        "cost": "costs",
        "price": "prices",
        "charge": "charging",
        "discharge": "discharging",
        "efficiency": "eff",
        "intermediate": "warm inter int",
        "incremental": "inc incr",
        "initial": "init",
        "notification": "notif notify notice",
        "operating": "op oper",
    }.items()
    for word in words.split()
}
_FILLERS = ("the", "of", "per", "for", "in")
_ZONE = r"\b(?:[ecmp]pt|[ecp]dt)\b|[(\[](?:et|eastern|central|mountain|pacific)[)\]]"
_DATE_ORDERS = {
    "month first": r"\bmonth first\b|\bmm?\W*dd?\W*y+\b",
    "day first": r"\bday first\b|\bdd?\W*mm?\W*y+\b",
    "year first": r"\by+\W*mm?\W*dd?\b",
}


@dataclass(frozen=True)
class Phrase:
    """`Minimum Run Time (hrs)` has the words min, run and time, and the unit h."""

    words: tuple[str, ...]
    unit: str | None
    point: str | None
    """The number in it, which `words` holds as `POINT`."""
    zone: str | None
    """From `HE (EPT)`."""
    date_order: str | None
    """From `Date (m/d/y)`."""

    @property
    def said(self) -> tuple[str, ...]:
        """The words, with the number itself."""
        return tuple(self.point or word if word == POINT else word for word in self.words)


@lru_cache(maxsize=4096)
def phrase(heading: str) -> Phrase:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:_LONGEST]).casefold()
    text = re.sub(r"[_\s]+|(?<=[a-z])(?=\d)|(?<=\d)(?=[a-z])", " ", text)
    zone = re.search(_ZONE, text)
    date_order = next((order for order, pattern in _DATE_ORDERS.items() if re.search(pattern, text)), None)
    text = re.sub("|".join((_ZONE, *_DATE_ORDERS.values())), " ", text)
    units = set()
    for pattern, unit in _UNITS:
        text, found = re.subn(pattern, " ", text)
        if found:
            units.add(unit or OTHER_UNIT)
    for pattern, compound in _COMPOUNDS:
        text = re.sub(pattern, compound, text)
    words = [_SHORT_FORMS.get(word, word) for word in re.findall(r"[^\W_]+", text) if word not in _FILLERS]
    numbers = [word for word in words if word.isdigit()]
    point = numbers[0] if len(numbers) == 1 else None
    return Phrase(
        words=tuple(POINT if word == point else word for word in words),
        unit=OTHER_UNIT if len(units) > 1 else next(iter(units), None),
        point=point and (point.lstrip("0") or "0"),
        zone=zone and PREVAILING_TIMES[zone[0].strip("()[]")],
        date_order=date_order,
    )


def unit_alone(text: str) -> str | None:
    """The unit, of a cell that holds nothing else. There a bare `min` is minutes."""
    said = phrase(f"({text.strip()})")
    return None if said.words else said.unit


def shortened_despite_a_slip(word: str) -> str:
    """Minimun is min."""
    return _SHORT_FORMS.get(nearest(word, _SHORT_FORMS, MISSPELLING) or "", word)


_UNITS_BY_ENDING = (
    ("_mw_per_min", ("mw/min",)),
    ("mwh", ("mwh",)),
    ("mw", ("mw",)),
    ("_per_h", ("h",)),
    ("_h", ("h", MINUTES)),
    ("_hours", ("h", MINUTES)),
    ("period", ("h",)),
    ("minutes", (MINUTES,)),
    ("no_load_cost", ("$/h", "$")),
    ("cost", ("$", "$/start")),
    ("price", ("$/mwh", "$")),
    ("lmp", ("$/mwh", "$")),
    ("efficiency", ("%",)),
    ("soc", ("%",)),
)


def units_of(name: str) -> tuple[str, ...]:
    """The units that a heading of this column may give, the usual one first."""
    stem = name.rstrip("0123456789" + POINT)
    return next((units for ending, units in _UNITS_BY_ENDING if stem.endswith(ending)), ())


def is_a_duration(name: str) -> bool:
    """Whether a column is in hours, and may be typed in minutes."""
    return units_of(name) == ("h", MINUTES)
