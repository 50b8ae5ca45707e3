"""A small synthetic case, and ways to read and save it."""

import pytest
import xlsxwriter

from offersel.offers.rows import TABLES
from offersel.offers.settings import Settings
from offersel.tables import FILE, ROW, Checker, InputError, check_periods, gather, parse, parse_settings

HEADINGS = ["resource", "schedule_type", "eco_max_mw", "start_cost", "sloped", "mw1", "price1"]
ROWS = [
    ("Peña 1", "price", 100.5, 12000.0, True, 100.5, -5.5),
    ("007", "cost", 50.0, 0.0, False, 50.0, 20.25),
    ("NA", "pls", 1200.0, 300.0, False, 1200.0, 31.0),
]
CSV = """resource,schedule_type,eco_max_mw,start_cost,sloped,mw1,price1
Peña 1,price,100.5,12000,true,100.5,-5.5
007,cost,50,0,false,50,20.25
NA,pls,1200,300,false,1200,31
"""
RECORDS = [dict(zip(HEADINGS, row, strict=True)) for row in ROWS]


def load(*sources, formats=()):
    """The settings, the tables and the sheets, with none of the checks that are about the market."""
    check, sheets = Checker(), gather(sources, formats)
    settings = parse_settings(sheets, Settings, check)
    tables = parse(sheets, TABLES, check)
    check_periods(tables, settings.periods or 24, check)
    check.raise_if_any()
    return settings, tables, sheets


def offers(*sources):
    return load(*sources)[1]["offers"]


def rows(*sources):
    return offers(*sources).select(HEADINGS).rows()


def faults(*sources):
    with pytest.raises(InputError) as refusal:
        load(*sources)
    return refusal.value.faults


def values(frames):
    return {name: frame.drop(FILE, ROW).to_dicts() for name, frame in frames.items()}


def saved(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(path, sheets, edit=None, corner=(0, 0)):
    with xlsxwriter.Workbook(path, {"default_date_format": "m/d/yyyy"}) as book:
        for name, grid in sheets.items():
            sheet = book.add_worksheet(name)
            for index, row in enumerate(grid):
                sheet.write_row(corner[0] + index, corner[1], row)
            if edit:
                edit(sheet)
    return path
