"""Finds the tables in paths, frames, mappings and models."""

import os
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from offersel.files.folders import listing, table_stem
from offersel.files.reading.cells import TOP_ROWS, Sheet
from offersel.files.reading.containers import content_grid, file_sheet, open_workbook, values_sheet, workbook_sheet
from offersel.files.reading.content import HEAD_BYTES, Content, read_content
from offersel.files.reading.json_text import parse_json
from offersel.files.reading.memory import is_frame, settings_rows
from offersel.files.reading.saved_map import HEADINGS
from offersel.files.reading.sheets import Sheets
from offersel.files.reading.sources import Format, Source
from offersel.files.reading.table_names import LooseName, TableNames, is_prose
from offersel.tables.faults import Fault, InputError, excerpt

SheetAs = Callable[[str], Sheet]
"""Gives a lone table's sheet, labelled as the table that it is taken for."""


@dataclass(frozen=True)
class Catalogue:
    """The tables to look for."""

    names: Sequence[str]
    required: str
    """The table that must have rows. A file or frame by itself is taken for it."""
    identify: Callable[[SheetAs, str | None, bool], str | Fault] | None = None
    """Among several inputs, tells which table a lone one is. It is also given the table that the file is named after,
    if any, and whether it is the first input."""
    later_columns: Sequence[str] = ()
    """Those of the table that a later input is by default. One with just these headings is that, even as tps.csv."""
    by_headings: Callable[[Sheet], str | None] | None = None
    """Tells which table, if any, a folder's file or a workbook's sheet is, where its name does not."""


def gather(sources: Iterable[Source], catalogue: Catalogue, formats: Sequence[Format] = ()) -> Sheets:
    """Find the tables in each source. Faults in their names are held until they are parsed."""
    sources = list(sources)
    if len(sources) == 1 and isinstance(sources[0], Sheets):
        return sources[0]
    sheets = Sheets(required=catalogue.required)
    for position, source in enumerate(sources, start=1):
        _Finder(sheets, catalogue, formats, position, only_source=len(sources) == 1).add_source(source)
    for table, sheet in sheets.fallbacks.items():
        sheets.tables.setdefault(table, [sheet])
    return sheets


class _Finder:
    """Adds the tables of one source, the one at `position` from 1, to `sheets`."""

    def __init__(
        self, sheets: Sheets, catalogue: Catalogue, formats: Sequence[Format], position: int, only_source: bool
    ) -> None:
        self._sheets, self._catalogue, self._formats = sheets, catalogue, formats
        self._position, self._only_source = position, only_source
        self._names = TableNames(catalogue.names, catalogue.required, catalogue.later_columns)
        self._file_by_table: dict[str, str] = {}

    def add_source(self, source: Any) -> None:
        if isinstance(source, Sheets):
            self._sheets.extend(source)
        elif isinstance(source, str | os.PathLike):
            self._add_path(Path(source))
        elif isinstance(source, Mapping):
            self._add_mapping(source, file=None)
        elif is_frame(source):
            self._add_lone_values(source)
        elif isinstance(source, Iterable) and not hasattr(source, "__tables__"):
            self._add_objects(list(source))
        else:
            self._add_objects([source])

    def _add(self, table: str, sheet: Sheet) -> None:
        if table in self._file_by_table:
            self._hold(f"{self._file_by_table[table]} is the {table} table too. Keep one.", sheet.file)
        else:
            self._file_by_table[table] = sheet.file
            self._sheets.add(table, replace(sheet, input=self._position))

    def _add_loosely_named(self, sheets: Mapping[str, tuple[LooseName, Sheet]]) -> None:
        """Several may be parts of one table. Only then does `Cost Offers` tell its schedules' type."""
        tables = [*self._file_by_table, *(name.table for name, _ in sheets.values())]
        for name, sheet in sheets.values():
            is_a_part = tables.count(name.table) > 1
            implied = {"schedule_type": name.schedule_type} if name.schedule_type and is_a_part else {}
            self._sheets.add(name.table, replace(sheet, input=self._position, implied=implied, plant=name.plant))
            self._sheets.note(f"{sheet.file} was read as {name.table}.")

    def _told_by_headings(
        self, sheets: Mapping[str, Sheet], told: Container[str]
    ) -> dict[str, tuple[LooseName, Sheet]]:
        tell = self._catalogue.by_headings
        unnamed = (name for name in sheets if not (name in told or self._names.table(name) or is_prose(name)))
        tables = {name: tell(sheets[name]) for name in unnamed if tell and not self._names.near_miss(name)}
        return {name: (LooseName(table), sheets[name]) for name, table in tables.items() if table}

    def _hold(self, message: str, file: str | None) -> None:
        self._sheets.held_faults.append(Fault(message, file))

    def _label(self, table: str, file: str | None) -> str:
        """What a fault calls a table that is no file of its own."""
        if file is not None:
            return f"{file} ({table})"
        return table if self._position == 1 else f"input {self._position} ({table})"

    def _add_mapping(self, tables: Mapping[Any, Any], file: str | None, may_be_typed: bool = True) -> None:
        frames = {str(name): values for name, values in tables.items() if is_frame(values)}
        sheets = {name: values_sheet(values, self._label(name, file)) for name, values in frames.items()}
        loose = self._names.loosely_named(sheets, map(str, tables))
        for name, values in tables.items():
            if str(name) in loose:
                continue
            table = self._names.table(str(name))
            if table is None and not is_prose(str(name)):
                self._hold(f"there is no table called {excerpt(name)}.{self._names.hint(excerpt(name))}", file)
            if table is None or values is None:
                continue
            if isinstance(values, Iterator):  # A sheet may be loaded twice.
                values = list(values)
            if table == "settings":
                values = settings_rows(values)
            self._add(table, values_sheet(values, self._label(table, file), may_be_typed))
        self._add_loosely_named(loose)

    def _add_objects(self, items: list[Any]) -> None:
        """Rows of a lone table, or models that each give rows of several tables."""
        if items and all(isinstance(item, Mapping) for item in items):
            self._add_lone_values(items)
            return
        tables: dict[str, list[Any]] = {}
        for item in items:
            if not hasattr(item, "__tables__"):
                cure = "Give a path, a data frame, a mapping of tables, or resources such as Generator."
                raise InputError([Fault(f"An object of type {type(item).__name__} is not an input. {cure}")])
            for table, rows in item.__tables__().items():
                tables.setdefault(table, []).extend(rows)
        self._add_mapping(tables, file=None)

    def _add_path(self, path: Path) -> None:
        self._sheets.inputs += (str(path),)
        if os.path.isdir(path):
            self._add_folder(path)
            return
        content = read_content(path)
        self._sheets.paths += (path,)
        if self._add_if_foreign(path, content):
            return
        if content.kind == "workbook":
            self._add_workbook(content, path)
        elif content.kind == "json":
            self._add_json(content, path)
        else:
            self._add_lone(lambda _: file_sheet(content), table_stem(path))

    def _add_json(self, content: Content, path: Path) -> None:
        value = parse_json(content.data, content.file)
        self._sheets.note(*content.notes)
        if isinstance(value, dict):
            self._add_mapping(value, content.file)
        else:
            self._add_lone(lambda _: values_sheet(value, content.file), table_stem(path))

    def _add_if_foreign(self, path: Path, content: Content | None) -> bool:
        """Add a file, or a folder if there is no `content`, that is in someone else's layout. Returns whether it is."""
        head = _head(content) if content and self._formats else b""
        layout = next((layout for layout in self._formats if layout.recognises(path, head)), None)
        if layout is None:
            return False
        imported = layout.read(path)
        self._sheets.imported = True
        self._sheets.note(*(content.notes if content else ()), *imported.notes)
        # A finder of its own lets a folder hold a feed beside a table that the feed also gives, such as resources.
        finder = _Finder(self._sheets, self._catalogue, (), self._position, self._only_source)
        finder._add_mapping(imported.tables, str(path), may_be_typed=False)
        for table, values in imported.fallbacks.items():
            self._sheets.fallbacks[table] = values_sheet(values, self._label(table, str(path)), may_be_typed=False)
        return True

    def _add_folder(self, folder: Path) -> None:
        files = listing(folder)
        if self._add_if_foreign(folder, None):
            self._sheets.paths += (folder, *files)
            return
        stems = {path: stem for path in files if (stem := table_stem(path)) is not None}
        # A folder that names its offers as we do names its other tables so too, and may hold anything else.
        is_named_as_ours = self._catalogue.required in map(self._names.table, stems.values())
        sheets = {} if is_named_as_ours else {stem: file_sheet(path) for path, stem in stems.items()}
        loose = self._names.loosely_named(sheets, stems.values())
        if self._catalogue.by_headings:
            loose |= self._told_by_headings({stem: file_sheet(path) for path, stem in stems.items()}, loose)
        for path, stem in stems.items():
            if stem in loose and loose[stem][1].file == str(path):
                self._sheets.paths += (path,)
                continue
            table = self._table_or_complaint(stem, str(path))
            if table is None:
                continue
            self._sheets.paths += (path,)
            # Only the required table may be in a foreign layout. The others stay unread until they are wanted.
            content = read_content(path) if table == self._catalogue.required else None
            if content is None or not self._add_if_foreign(path, content):
                self._add(table, file_sheet(content or path))
        self._add_loosely_named(loose)

    def _add_workbook(self, content: Content, path: Path) -> None:
        workbook = open_workbook(content)
        names = [name for name in workbook.names if not is_prose(name)]
        names = [name for name in names if self._names.table(name) or not workbook.is_empty(name)]
        sheets = {name: workbook_sheet(workbook, name) for name in names}
        lone, loose = self._names.in_workbook(sheets, self._only_source, is_a_case=self._catalogue.identify is not None)
        if lone is not None:
            sheet = sheets.pop(lone)
            self._add_lone(lambda _: sheet, self._names.table(lone) or table_stem(path), lone)
        is_named_as_ours = self._catalogue.required in names
        loose |= self._told_by_headings(sheets, loose)
        for name, sheet in sheets.items():
            if name in loose:
                continue
            if table := self._table_or_complaint(name, sheet.file, None if is_named_as_ours else sheet):
                self._add(table, sheet)
        self._add_loosely_named(loose)

    def _table_or_complaint(self, name: str, file: str, sheet: Sheet | None = None) -> str | None:
        """The table that a file or a sheet is named after. A near miss is a fault, and any other name a note."""
        table = self._names.table(name)
        if table is not None or is_prose(name):
            return table
        if near := self._names.near_miss(name):
            cure = f"Did you mean {near}? Rename it, or move it away."
            self._hold(f"there is no table called {excerpt(name)}. {cure}", file)
        else:
            self._sheets.note_unused(file, f"{file} was passed over: {self._names.why_passed_over(name, sheet)}")
        return None

    def _add_lone_values(self, values: object) -> None:
        self._add_lone(lambda table: values_sheet(values, self._label(table, None)), name=None)

    def _add_lone(self, sheet_as: SheetAs, name: str | None, sheet_name: str = "") -> None:
        """Add a table that comes by itself, with no folder, workbook or mapping to name it."""
        table: str | Fault = self._catalogue.required
        if self._catalogue.identify is not None and not self._only_source:
            is_first, named_after = self._position == 1, self._names.table(name or "")
            if named_after is None and not is_first:
                named_after = self._names.of_later_input(sheet_as(self._catalogue.required), (sheet_name, name or ""))
            is_map = named_after == HEADINGS.name
            table = HEADINGS.name if is_map else self._catalogue.identify(sheet_as, named_after, is_first)
        if isinstance(table, Fault):
            self._sheets.held_faults.append(table)
        else:
            self._add(table, sheet_as(table))


def _head(content: Content) -> bytes:
    """The start of the content as text, by which a foreign layout is recognised."""
    if content.kind in ("text", "json"):
        return content.data[:HEAD_BYTES].decode(errors="ignore").encode()
    try:
        return content_grid(content, TOP_ROWS).write_csv(include_header=False).encode()[:HEAD_BYTES]
    except InputError:
        return b""
