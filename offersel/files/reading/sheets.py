"""The tables found in some inputs, before they are parsed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from offersel.files.reading.cells import Sheet
from offersel.files.reading.clock import Clock
from offersel.files.reading.horizon import last_period_in
from offersel.files.reading.saved_map import SavedMap
from offersel.tables.faults import Checker, Fault, InputError
from offersel.tables.places import Places


@dataclass(frozen=True, eq=False)
class Reading:
    """How a case was read. A forecast or actuals that come later are read in the same way."""

    clock: Clock = field(default_factory=Clock)
    saved_map: SavedMap = field(default_factory=SavedMap)
    places: Places = field(default_factory=Places)
    unused: Mapping[str, str] = field(default_factory=dict)
    """As in `Sheets`."""


@dataclass(eq=False, repr=False)
class Sheets:
    """Made by `gather`. Each table has a sheet from each input that holds it, in the inputs' order."""

    required: str
    """The table that a lone file or frame is taken for, and that must have rows."""
    tables: dict[str, list[Sheet]] = field(default_factory=dict)
    inputs: tuple[str, ...] = ()
    """The paths that the user gave."""
    paths: tuple[Path, ...] = ()
    """The files found there, which no output may replace."""
    notes: tuple[str, ...] = ()
    """What was passed over or assumed."""
    held_faults: list[Fault] = field(default_factory=list)
    """Faults in the tables' names, kept to be reported with those in their cells."""
    last_periods: dict[str, int] = field(default_factory=dict)
    """Of the tables read so far; 0 where none is named."""
    unusable: set[str] = field(default_factory=set)
    """The tables that could not be parsed."""
    imported: bool = False
    """Whether any input was in someone else's layout."""
    fallbacks: dict[str, Sheet] = field(default_factory=dict)
    """Sheets that stand in for a table that no input gives."""
    clock: Clock = field(default_factory=Clock)
    """By which hours become periods. Parsing the settings and the offers fills it in."""
    saved_map: SavedMap = field(default_factory=SavedMap)
    """Parsing moves the table `headings` into it."""
    places: Places = field(default_factory=Places)
    """Where the cells of the tables parsed so far were typed."""
    worded_points: list[str] = field(default_factory=list)
    """The `_file` of the rows whose MW are not headed mw2, mw3 and so on, which alone says that they are cumulative."""
    unused: dict[str, str] = field(default_factory=dict)
    """The notes that say that a file was passed over, or that a day has no effect, by that file or day."""
    priced_places: dict[str, str] = field(default_factory=dict)
    """The names that may head a forecast's columns, each with what it is: `resource` or `bus`."""

    @property
    def reading(self) -> Reading:
        return Reading(clock=self.clock, saved_map=self.saved_map, places=self.places, unused=self.unused)

    def follow(self, earlier: Reading) -> "Sheets":
        """Take the clock, the saved map and the places of what was read before. Returns itself."""
        self.clock, self.saved_map, self.places = earlier.clock, earlier.saved_map, Places(earlier.places)
        return self

    def add(self, table: str, sheet: Sheet) -> None:
        self.tables.setdefault(table, []).append(sheet)

    def extend(self, other: "Sheets") -> None:
        """Take over what an earlier `gather` found."""
        for table, parts in other.tables.items():
            self.tables.setdefault(table, []).extend(parts)
        self.inputs += other.inputs
        self.paths += other.paths
        self.note(*other.notes)
        self.unused |= other.unused
        self.held_faults += other.held_faults
        self.imported |= other.imported
        self.saved_map |= other.saved_map

    def note(self, *notes: str) -> None:
        self.notes = tuple(dict.fromkeys((*self.notes, *notes)))

    def note_unused(self, file_or_day: str, note: str) -> None:
        """A note that a later table, such as a forecast, may make untrue."""
        self.unused[file_or_day] = note
        self.note(note)

    def hand_over_faults(self, check: Checker) -> None:
        check.extend(self.held_faults)
        self.held_faults.clear()

    def last_period(self) -> int | None:
        """The largest period named in any table. Tables that have been parsed are not read again."""
        for table in sorted(self.tables.keys() - self.last_periods.keys() - {"settings"}):
            self.last_periods[table] = max(self._last_period_in(sheet, table) for sheet in self.tables[table])
        return max(self.last_periods.values(), default=0) or None

    def _last_period_in(self, sheet: Sheet, table: str) -> int:
        try:
            return last_period_in(sheet, self.clock, self.saved_map.of(table))
        except InputError:
            self.note(f"{sheet.file} cannot be read, so its periods do not count toward the horizon.")
            return 0
