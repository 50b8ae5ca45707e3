"""Synthetic sheets as a desk would type them, and what they must come to."""

import csv
import io

import pandas as pd
import polars as pl
import pytest

import offersel
from tests.offersel.tables.support import saved, workbook

CONTAINERS = ("csv", "xlsx", "pandas", "polars")


def grid(text):
    """The cells of CSV text, with numbers as numbers."""

    def typed(cell):
        try:
            return float(cell) if not cell.startswith("0") or cell == "0" or "." in cell else cell
        except ValueError:
            return cell or None

    return [list(map(typed, row)) for row in csv.reader(io.StringIO(text))]


def held(text, container, folder):
    """The same sheet in a file or a frame."""
    if container == "csv":
        return saved(folder / "desk.csv", text)
    if container == "xlsx":
        return workbook(folder / "desk.xlsx", {"DA Offers": grid(text)})
    return pd.read_csv(io.StringIO(text)) if container == "pandas" else pl.read_csv(text.encode())


def meaning(book):
    """Everything that a book says, whatever it was read from."""
    frames = (book.hourly_offers(), book.resources, book.tables["storage"], book.tables["tps_results"])
    frames = (frame.drop("_file", "_row").select(sorted(set(frame.columns) - {"_file", "_row"})) for frame in frames)
    return book.periods, [frame.sort(pl.all()).to_dicts() for frame in frames]


def refused(*sources, read=offersel.read, **options):
    with pytest.raises(offersel.InputError) as refusal:
        read(*sources, **options)
    return refusal.value


def rows_of(**columns):
    """Rows from columns, of which a single value holds for all."""
    height = max(len(cells) if isinstance(cells, list) else 1 for cells in columns.values())
    lists = {name: cells if isinstance(cells, list) else [cells] * height for name, cells in columns.items()}
    return [dict(zip(lists, row, strict=True)) for row in zip(*lists.values(), strict=True)]
