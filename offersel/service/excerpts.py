"""Faults in uploaded files, each shown in the rows of the sheet around it."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import polars as pl

from offersel.files.reading.cells import TOP_ROWS
from offersel.files.reading.containers import content_grid, open_workbook
from offersel.files.reading.content import read_content
from offersel.service.uploads import Inputs
from offersel.tables.faults import Fault, InputError, excerpt, folded_text
from offersel.tables.places import column_letters

_MOST_MESSAGES, _MOST_EXCERPTS, _MOST_ROWS = 200, 30, 5
_LEADING_COLUMNS, _NEIGHBOURS, _MOST_COLUMNS = 2, 3, 14
"""An excerpt has the first columns, which say whose row it is, and so many on each side of a faulty cell."""
_LONGEST_CELL = 40


def fault_view(error: InputError, inputs: Inputs) -> dict[str, Any]:
    """The `messages` of a refusal. JSON has no cells, and gets none."""
    if not inputs.files:
        return {}
    grid_of = cache(partial(_grid, inputs.files))
    messages = []
    for number, repeats in enumerate(error.folded[:_MOST_MESSAGES]):
        located = [_with_row(fault) for fault in repeats if fault.row is not None or fault.cell]
        sheet = grid_of(repeats[0].file) if located and number < _MOST_EXCERPTS else None
        messages.append({"text": folded_text(repeats), "excerpt": sheet and _excerpt(*sheet, located)})
    return {"messages": messages}


def _with_row(fault: Fault) -> Fault:
    """A fault in a heading has a cell, but no row."""
    return fault if fault.row else replace(fault, row=int(re.sub(r"\D", "", fault.cell or "")))


def _grid(files: Sequence[Path], label: str | None) -> tuple[pl.DataFrame, int] | None:
    """The text of the file or sheet that faults call `label`, from row 1, and the number of its first column."""
    for path in files:
        if label is None or not label.startswith(str(path)):
            continue
        with suppress(InputError):
            content = read_content(path)
            if content.kind == "text" and label == content.file:
                return content_grid(content), 1
            if content.kind == "workbook":
                workbook = open_workbook(content)
                for name in workbook.names:
                    if label in (workbook.label(name), content.file) and not workbook.is_empty(name):
                        grid = workbook.grid(name)
                        return grid.text, grid.first_column
    return None


def _excerpt(grid: pl.DataFrame, first_column: int, faults: Sequence[Fault]) -> dict[str, Any] | None:
    """Column letters, and for each row its number, its cells and which of them are at fault."""
    letters = [column_letters(first_column + position) for position in range(grid.width)]
    faulty_rows = sorted({fault.row for fault in faults if fault.row and fault.row <= grid.height})[:_MOST_ROWS]
    if not faulty_rows:
        return None
    cells = {fault.cell for fault in faults if fault.cell and fault.row in faulty_rows}
    faulty_letters = {re.sub(r"\d", "", cell) for cell in cells}
    faulty_columns = [position for position, letter in enumerate(letters) if letter in faulty_letters]
    near = {position + step for position in faulty_columns for step in range(-_NEIGHBOURS, _NEIGHBOURS + 1)}
    wanted = {*range(_LEADING_COLUMNS), *near} if near else set(range(_MOST_COLUMNS))
    columns = sorted(wanted.intersection(range(grid.width)))[:_MOST_COLUMNS]
    heading_row = _heading_row(grid.head(min(faulty_rows[0], TOP_ROWS)), faults[0].heading)
    rows = [
        {
            "number": number,
            "is_heading": number == heading_row,
            "cells": [_shown(grid[number - 1, column] or "") for column in columns],
            "faulty": [f"{letters[column]}{number}" in cells for column in columns],
        }
        for number in sorted({heading_row, *faulty_rows})
    ]
    return {"letters": [letters[column] for column in columns], "rows": rows}


def _shown(cell: str) -> str:
    """A workbook's date is read with a time, which its user never typed."""
    return excerpt(re.sub(r"^(\d{4}-\d\d-\d\d) 00:00:00$", r"\1", cell), _LONGEST_CELL)


def _heading_row(top: pl.DataFrame, heading: str | None) -> int:
    """The number of the first row that holds the fault's heading, else of the fullest above the last."""
    filled = [[cell.strip() for cell in row if cell] for row in top.iter_rows()]
    numbers = range(1, len(filled) + 1)
    fullest = max(numbers[:-1] or numbers, key=lambda number: len(filled[number - 1]))
    return next((number for number in numbers if heading in filled[number - 1]), fullest)
