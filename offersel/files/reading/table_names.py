"""The table that a sheet or a file is named after in a desk's words, such as `DA Offers` or `Units`."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from offersel.files.reading import glossary
from offersel.files.reading.cells import Sheet
from offersel.files.reading.hours import hour_headings
from offersel.files.reading.phrases import POINT, phrase
from offersel.files.reading.spellings import with_same_words
from offersel.files.reading.words import Headings, to_choice
from offersel.tables.faults import InputError

_SCHEDULE_TYPES = ("price", "pls", "cost")
_ANY_COLUMN = (*(name.replace(POINT, "1") for name in glossary.COLUMNS), "heading")
_REAL_TIME = {"rt", "realtime"}


@dataclass(frozen=True)
class LooseName:
    table: str
    schedule_type: str | None = None
    """`Cost Offers` is a part of offers."""


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def loosely_named(name: str, tables: Collection[str]) -> LooseName | None:
    words = _words(name)
    for telling in (words, [word for word in words if word not in glossary.TABLE_QUALIFIERS.split("|")]):
        for table in tables:
            if " ".join(telling) in (table.replace("_", " "), *glossary.TABLES.get(table, "").split(", ")) and telling:
                return LooseName(table)
    if "unit" in words and not telling and "resources" in tables:
        return LooseName("resources")
    if "offers" in tables and {"offer", "offers", "schedule", "schedules"}.intersection(telling):
        rest = " ".join(word for word in telling if not word.startswith(("offer", "schedule")))
        if schedule_type := to_choice(rest, _SCHEDULE_TYPES):
            return LooseName("offers", schedule_type)
    return None


def is_of_real_time(name: str) -> bool:
    """`RT Offers` beside `DA Offers` is another market's, and no misspelling."""
    words = _words(name)
    return bool(_REAL_TIME.intersection(words)) or {"real", "time"} <= set(words)


def columns_shown(sheet: Sheet) -> set[str]:
    """The columns, of whichever table, that a sheet's headings may be. One that cannot be read shows none."""
    try:
        rows = sheet.load(Headings(_ANY_COLUMN), ()).header.rows
    except InputError:
        return set()
    terms = [phrase(cell) for row in rows for cell in row if cell.strip()]
    names = {
        each.name_in(term) for term in terms for each in with_same_words(term, _ANY_COLUMN) if each.allows(term.unit)
    }
    return names | ({"period"} if any(map(hour_headings, rows)) else set())


def is_a_table(sheet: Sheet) -> bool:
    """A sheet called Units may as well list units of measure, and a first sheet be a cover."""
    shown = columns_shown(sheet) - {"key", "start"}
    return len(shown) > 1 or "period" in shown


def later_table(sheet: Sheet, names: Sequence[str], tables: Collection[str]) -> str | None:
    """What a table that comes after the first input is, by a desk's name for it or by the saved map's headings."""
    if {"heading", "means"} <= columns_shown(sheet):
        return "headings"
    named = (loose.table for name in names if (loose := loosely_named(name, tables)))
    return next((table for table in named if table != "resources"), None)  # Units may be any table of them.
