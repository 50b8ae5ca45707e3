"""A small synthetic case to start from, with a guide to every column."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import polars as pl

from offersel.files.writing.case_files import write_sheets
from offersel.offers.case_tables import CASE_TABLES
from offersel.offers.rows import MOST_POINTS, TABLES
from offersel.offers.settings import Settings
from offersel.tables import FORMAT_VERSION, Column, Table

_SETTINGS = {"format": FORMAT_VERSION, "rules": Settings.model_fields["rules"].default, "emergency": False}
_EXAMPLES = {
    "resources": """resource,kind,owner,tps_failed,initial_hours,initial_mw
Alder steam,generator,North Power,false,48,150
Birch turbine,generator,South Energy,true,,
Cedar plant,combined_cycle,North Power,false,,
Dogwood battery,storage,South Energy,false,,
""",
    "offers": """resource,schedule_type,schedule,configuration,period,eco_min_mw,eco_max_mw,no_load_cost,start_cost,\
min_run_h,charge_max_mw,mw1,price1,mw2,price2
Alder steam,price,,,,100,300,900,12000,4,,200,24,300,29
Alder steam,cost,,,,100,300,850,11000,4,,200,22,300,26
Birch turbine,price,,,,20,100,400,1500,1,,60,70,100,95
Birch turbine,price,,,3,20,100,400,1500,1,,60,85,100,120
Birch turbine,cost,gas,,,20,100,350,1200,1,,60,52,100,58
Birch turbine,cost,oil,,,20,100,600,1800,1,,60,140,100,155
Cedar plant,price,,CT1,,40,110,500,2500,2,,110,41,,
Cedar plant,price,,CT1+ST,,90,180,650,6000,2,,140,30,180,34
Dogwood battery,price,,,,0,40,,,,40,0,32,40,55
""",
    "storage": """resource,capacity_mwh,initial_mwh,charge_efficiency
Dogwood battery,120,40,0.9
""",
}
_DEMAND = pl.DataFrame({"period": [1, 2, 3, 4], "mw": [260, 410, 560, 450]})
_DEMAND_GUIDE = [
    ("demand", "period", "whole number", "", "Blank: every period that has no row of its own."),
    ("demand", "mw", "number", "required", "The load. Only a clearing reads this table."),
]
_GUIDE_HEADINGS = ("table", "column", "holds", "default", "meaning")
_INTRODUCTION = "Every figure here is synthetic. Only offers is needed, and columns that you do not use may be deleted."
_TYPE_WORDS = {"String": "text", "Float64": "number", "Int64": "whole number", "Boolean": "true or false"}
_POINTS_SHOWN = 3
_DROP_DOWN_ROWS = 5000


def write_template(out: Path) -> None:
    """Write a workbook if `out` ends in .xlsx, else a folder of CSV files with the guide as its README."""
    frames = {table.name: _example(table) for table in TABLES} | {"demand": _DEMAND}
    write_sheets(
        out, _SETTINGS, frames, table_names=CASE_TABLES, decorate=_add_guidance, pages={"README.md": _readme()}
    )


def _columns(table: Table) -> list[Column]:
    hidden = {f"{part}{point}" for point in range(_POINTS_SHOWN + 1, MOST_POINTS + 1) for part in ("mw", "price")}
    return [column for column in table.columns.values() if column.name not in hidden]


def _example(table: Table) -> pl.DataFrame:
    """The columns that the example fills come first."""
    schema = {column.name: column.dtype for column in _columns(table)}
    if table.name not in _EXAMPLES:
        return pl.DataFrame(schema=schema)
    text = _EXAMPLES[table.name]
    filled = pl.read_csv(text.encode(), schema={name: schema[name] for name in text.partition("\n")[0].split(",")})
    return pl.concat([filled, pl.DataFrame(schema=schema)], how="diagonal")


def _described(column: Column) -> tuple[str, str, str, str]:
    """A row of the guide: the column's name, what it holds, its default and its meaning."""
    holds = ", ".join(column.choices) or _TYPE_WORDS[str(column.dtype)]
    default = "" if column.default is None else str(column.default).lower()
    meaning = column.description
    if column.name == f"price{_POINTS_SHOWN}":
        meaning += f" Add columns up to mw{MOST_POINTS} and price{MOST_POINTS}."
    return column.name, holds, "required" if column.required else default, meaning


def _guide() -> Iterator[tuple[str, ...]]:
    for table in (Table("settings", Settings), *TABLES):
        yield from ((table.name, *_described(column)) for column in _columns(table))
    yield from _DEMAND_GUIDE


def _readme() -> str:
    rows = [_GUIDE_HEADINGS, ("---",) * len(_GUIDE_HEADINGS), *_guide()]
    return f"# A case to start from\n\n{_INTRODUCTION}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _add_guidance(workbook: Any) -> None:
    """Comments on headings, drop-down lists, and a guide sheet. Names are formatted as text, so that 007 stays 007."""
    text = workbook.add_format({"num_format": "@"})
    for table in TABLES:
        sheet = workbook.get_worksheet_by_name(table.name)
        for index, name in enumerate(_example(table).columns):
            column = table.columns[name]
            _, holds, default, meaning = _described(column)
            comment = f"{meaning}\n{holds}\n[{default}]" if default else f"{meaning}\n{holds}"
            sheet.write_comment(0, index, comment, {"x_scale": 2})
            if column.dtype == pl.String and name != "day":
                sheet.set_column(index, index, max(len(name) + 3, 18), text)
            _offer_choices(sheet, column, (1, index, _DROP_DOWN_ROWS, index))
    for row, key in enumerate(_SETTINGS, start=1):
        setting = Table("settings", Settings).columns[key]
        _offer_choices(workbook.get_worksheet_by_name("settings"), setting, (row, 1, row, 1))
    workbook.get_worksheet_by_name("offers").activate()
    _add_guide_sheet(workbook)


def _add_guide_sheet(workbook: Any) -> None:
    guide = workbook.add_worksheet("guide")
    guide.write_string(0, 0, _INTRODUCTION)
    guide.write_row(2, 0, _GUIDE_HEADINGS, workbook.add_format({"bold": True, "bottom": 1}))
    for row, cells in enumerate(_guide(), start=3):
        guide.write_row(row, 0, cells)
    for index, width in enumerate((16, 26, 42, 14, 100)):
        guide.set_column(index, index, width)
    guide.freeze_panes(3, 0)


def _offer_choices(sheet: Any, column: Column, cells: tuple[int, int, int, int]) -> None:
    """A drop-down list in the `cells` from a first row and column to a last."""
    choices = ["TRUE", "FALSE"] if column.dtype == pl.Boolean else list(column.choices)
    if choices:
        sheet.data_validation(*cells, {"validate": "list", "source": choices})
