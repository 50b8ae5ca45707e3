"""Which table a sheet or a file is named after, by our name or in a desk's words, such as `DA Offers` or `Units`."""

import calendar
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from offersel.files.reading import glossary
from offersel.files.reading.cells import TOP_ROWS, Sheet, as_text
from offersel.files.reading.hours import hour_headings
from offersel.files.reading.phrases import POINT, phrase
from offersel.files.reading.spellings import is_spelt, with_same_words
from offersel.files.reading.words import Headings, heading_key, to_choice
from offersel.tables.faults import InputError
from offersel.tables.references import did_you_mean, nearest

SAVED_MAP = "headings"
_PROSE = r"readme|guide$|notes?$|licen[cs]e|notice"
_NEAR_MISS = 0.75
"""A name that is this similar to a table's, on difflib's scale of 0 to 1, is taken for a misspelling."""
_NEAR_MISS_OF = {"tps_results": 0.9, SAVED_MAP: 1.0}
"""These resemble names that people give to sheets of their own, such as Results and Readings."""
_KINDS = ("generator", "combined_cycle", "storage", "hybrid")
_OFFER_WORDS = ("offer", "offers", "schedule", "schedules", "bid", "bids")
_ANY_COLUMN = (*(name.replace(POINT, "1") for name in glossary.COLUMNS), "heading")
_REAL_TIME = {"rt", "realtime"}
_COPY = r" \(\d+\)$"
"""How a spreadsheet ends the name of a sheet's copy."""
_ITEM_COLUMNS = 5
"""A column of items is among this many on the left."""


@dataclass(frozen=True)
class LooseName:
    table: str
    schedule_type: str | None = None
    is_a_part: bool = False
    """`Cost Offers` and `CC Offers` are read even beside a sheet called offers."""
    plant: str | None = None
    """As in `Sheet`."""


Loose = dict[str, tuple[LooseName, Sheet]]
"""Sheets that are named in a desk's words, by their names."""


class TableNames:
    """The `tables` that some inputs may hold, with the saved map. The other arguments are as in `Catalogue`."""

    def __init__(self, tables: Sequence[str], required: str, later_columns: Sequence[str]) -> None:
        self._required, self._later_columns = required, later_columns
        self._by_key = {heading_key(table): table for table in (*tables, required, SAVED_MAP)}
        self._tables = list(self._by_key.values())

    def table(self, name: str) -> str | None:
        """The one that has this name, whatever its case and spacing."""
        return self._by_key.get(heading_key(name))

    def near_miss(self, name: str) -> str | None:
        """The table for whose name this is a slip."""
        key = heading_key(name)
        near = None if _is_of_real_time(name) else nearest(key, self._by_key, _NEAR_MISS)
        if near is None or not nearest(key, [near], _NEAR_MISS_OF.get(self._by_key[near], _NEAR_MISS)):
            return None
        return self._by_key[near]

    def hint(self, name: str) -> str:
        """A sentence for the fault that no table has this name, with its leading space."""
        return did_you_mean(name, self._tables, _NEAR_MISS) or f" Use {', '.join(self._tables)}."

    def loosely_named(self, sheets: Mapping[str, Sheet], names: Iterable[str]) -> Loose:
        """The `sheets` that are named after a table in a desk's words, unless another of the `names` is its own."""
        taken = set(map(self.table, names))
        found = {name: self._loose_name(name, sheets[name]) for name in sheets if not self.table(name)}
        return {
            name: (loose, sheets[name])
            for name, loose in found.items()
            if loose and (loose.table not in taken or loose.is_a_part) and _is_a_table(sheets[name])
        }

    def _loose_name(self, name: str, sheet: Sheet) -> LooseName | None:
        """A sheet that is named after a kind of plant holds its offers, if it has any."""
        loose = loosely_named(name, self._tables)
        if loose and loose.table == "prices" and "eco_max_mw" in _columns_shown(sheet):
            return None  # Price, beside Cost, is a schedule.
        may_be_offers = "offers" in self._tables and (loose is None or loose.table == "storage")
        if may_be_offers and _is_a_fleet(name) and _has_offers(sheet):
            return LooseName("offers", is_a_part=True)
        return loose

    def why_passed_over(self, name: str, sheet: Sheet | None) -> str:
        """The end of a note on a name that is no table's. The `sheet` is given where it may well hold offers."""
        if loose := loosely_named(name, self._tables):
            return f"it is not named after a table. If it holds {loose.table}, name it so."
        if _is_a_forecast(name):
            return "only earnings use a forecast of prices."
        if sheet and self._required == "offers" and not _is_of_real_time(name) and _has_offers(sheet):
            return (
                "it is not named after a table. To read its offers too, name the sheets Offers 1, Offers 2 and so on."
            )
        return "it is not named after a table."

    def in_workbook(
        self, sheets: Mapping[str, Sheet], is_only_source: bool, is_a_case: bool
    ) -> tuple[str | None, Loose]:
        """The sheet that counts as a table by itself, where none is named after the required one, and the others
        that are named in a desk's words.
        """
        if len(sheets) <= 1:
            return next(iter(sheets), None), {}
        first, named = next(iter(sheets)), {self.table(name): name for name in sheets if self.table(name)}
        # As with a folder, one that has its offers in our words names its other tables so too, and may hold anything.
        if is_a_case and self._required in named and _is_in_our_words(sheets[named[self._required]]):
            return None, {}
        loose = self.loosely_named(sheets, sheets)
        if is_a_case and not named and first not in loose and _is_in_our_words(sheets[first]):
            return first, {}
        if is_a_case and self._required == "offers" and "offers" not in named:
            loose |= self._plants(sheets, loose)
        if self._required in (*named, *(name.table for name, _ in loose.values())):
            return None, loose
        if not named and {"eco_max_mw", "price1"} <= _columns_shown(sheets[first]):
            return first, {name: pair for name, pair in loose.items() if name != first}
        unnamed = [name for name in sheets if name not in loose and not self.table(name)]
        unnamed = [name for name in unnamed if not _is_a_forecast(name) or _has_offers(sheets[name])]
        tables = (name for name in unnamed if _is_a_table(sheets[name]) and not self.near_miss(name))
        if named:
            return next(tables, None) if is_only_source and is_a_case else None, loose
        lone = next(tables, first if is_only_source or not loose else None)
        return lone, {name: pair for name, pair in loose.items() if name != lone}

    def _plants(self, sheets: Mapping[str, Sheet], loose: Loose) -> Loose:
        """Where no sheet is named for all the offers, each of several that have some is a part: one for each plant."""
        told = {name: each for name, (each, _) in loose.items()}
        if any(each.table == "offers" and not each.is_a_part for each in told.values()):
            return {}
        parts = {}
        for name in sheets:
            table, is_numbered = told[name].table if name in told else None, any(map(str.isdigit, name))
            names_no_table = table is None or (table == "resources" and is_numbered)  # Such as Unit 2.
            if table == "offers":  # CT2 is a plant, and Peakers is not.
                parts[name] = replace(told[name], plant=_plant_in(name) if is_numbered else None)
            elif names_no_table and self._may_be_a_plant(name, sheets):
                schedule_type = to_choice(name, glossary.SCHEDULE_TYPES)
                plant = None if schedule_type else _plant_in(name)
                parts[name] = LooseName("offers", schedule_type, is_a_part=True, plant=plant)
        if len(parts) < 2 or _is_in_our_words(sheets[next(iter(parts))]):
            return {}
        return {name: (part, sheets[name]) for name, part in parts.items()}

    def _may_be_a_plant(self, name: str, sheets: Mapping[str, Sheet]) -> bool:
        is_other = self.table(name) or self.near_miss(name) or _is_of_real_time(name) or _is_set_aside(name, sheets)
        return not is_other and (_has_offers(sheets[name]) or _has_offers_as_items(sheets[name]))

    def of_later_input(self, sheet: Sheet, names: Sequence[str]) -> str | None:
        """What a lone table after the first input is, by a desk's name for it or by the saved map's headings."""
        if {"heading", "means"} <= _columns_shown(sheet):
            return SAVED_MAP
        expected = Headings(self._later_columns)
        rows = _heading_rows(sheet, expected) if self._later_columns else ()
        if len(rows) == 1 and all(expected.is_our_name(cell) for cell in rows[0] if cell.strip()):
            return None
        named = (loose.table for name in names if (loose := loosely_named(name, self._tables)))
        return next((table for table in named if table != "resources"), None)  # Units may be any table of them.


def is_prose(name: str) -> bool:
    """Files, sheets and keys with such names are for people, and are passed over without a note."""
    return re.match(_PROSE, heading_key(name)) is not None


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
        if schedule_type := to_choice(rest, glossary.SCHEDULE_TYPES):
            return LooseName("offers", schedule_type, is_a_part=True)
    return None


def _is_a_fleet(name: str) -> bool:
    passed = (*_OFFER_WORDS, *glossary.TABLE_QUALIFIERS.split("|"), "units")
    plural = " ".join(word for word in _words(name) if word not in passed)
    return any(
        to_choice(each, _KINDS) or each in glossary.FLEETS.split(", ") for each in (plural, plural.removesuffix("s"))
    )


def _is_a_forecast(name: str) -> bool:
    return _words(name) in (["forecast"], ["forecasts"]) or loosely_named(name, ("prices",)) is not None


def _has_offers(sheet: Sheet) -> bool:
    """It has prices and MW. A sheet of fuel or market prices has no MW."""
    shown = _columns_shown(sheet)
    return "price1" in shown and not shown.isdisjoint(("mw1", "eco_min_mw", "eco_max_mw", "power_mw"))


def _has_offers_as_items(sheet: Sheet) -> bool:
    """The same, named down a column beside hours or schedules."""
    if _columns_shown(sheet).isdisjoint(("period", "price1")):
        return False
    expected = Headings(("resource", "period", "schedule_type", "eco_max_mw", "mw1", "price1"))
    columns = sheet.load(expected, ()).columns[:_ITEM_COLUMNS]
    shown = {expected.match(cell) for cells in columns for cell in as_text(cells.head(TOP_ROWS)).drop_nulls()}
    return "price1" in shown and not shown.isdisjoint(("mw1", "eco_max_mw"))


def _is_set_aside(name: str, names: Iterable[str]) -> bool:
    """`Yesterday`, `Birch (2)`, or `Birch old` beside `Birch`. Old Mill is a plant."""
    words, marks = set(_words(name)), set(glossary.SET_ASIDE.split("|"))
    rest = words - marks - {*glossary.TABLE_QUALIFIERS.split("|"), *_OFFER_WORDS, "s", "of", "week", "month", "year"}
    is_of_another = any(rest <= set(_words(other)) for other in names if other != name)
    return re.search(_COPY, name) is not None or (is_of_another and not words.isdisjoint(marks))


def _plant_in(name: str) -> str | None:
    """`Riverside` and `Riverside DA Offers` name a plant. `Sheet2`, `Monday` and `Jul 15` do not."""
    plant = re.sub(rf"(?i)(?<![^ _-])(da|{'|'.join(_OFFER_WORDS)})(?![^ _-])", "", name).strip(" _-")
    days = {day.casefold() for day in (*calendar.day_name, *calendar.day_abbr, "today", "tomorrow")}
    no_names = {*glossary.TABLE_QUALIFIERS.split("|"), *days} - {"unit"}
    return None if no_names.issuperset(_words(plant)) else plant


def _is_of_real_time(name: str) -> bool:
    """`RT Offers` beside `DA Offers` is another market's, and no misspelling."""
    words = _words(name)
    return bool(_REAL_TIME.intersection(words)) or {"real", "time"} <= set(words)


def _heading_rows(sheet: Sheet, expected: Headings) -> Sequence[Sequence[str]]:
    """A sheet that cannot be read has none. Parsing reports it, if it is wanted."""
    try:
        return sheet.load(expected, ()).header.rows
    except InputError:
        return ()


def _is_in_our_words(sheet: Sheet) -> bool:
    """Whether it has the columns that every offer needs, by our own names."""
    expected = Headings(("resource", "eco_max_mw", "mw1", "price1"))
    cells = (cell for row in _heading_rows(sheet, expected) for cell in row)
    return len({expected.match(cell) for cell in cells if expected.is_our_name(cell)}) == len(expected.names)


def _columns_shown(sheet: Sheet) -> set[str]:
    """The columns, of whichever table, that a sheet's headings may be."""
    rows = _heading_rows(sheet, Headings(_ANY_COLUMN))
    terms = [phrase(cell) for row in rows for cell in row if cell.strip()]
    names = {
        each.name_in(term) for term in terms for each in with_same_words(term, _ANY_COLUMN) if each.allows(term.unit)
    }
    if any(is_spelt(term, glossary.CHARGE_BID) for term in terms):
        names.add("price1")
    return names | ({"period"} if any(map(hour_headings, rows)) else set())


def _is_a_table(sheet: Sheet) -> bool:
    """A sheet called Units may as well list units of measure, and a first sheet be a cover."""
    shown = _columns_shown(sheet) - {"key", "start"}
    return len(shown) > 1 or "period" in shown
