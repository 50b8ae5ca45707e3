"""A synthetic desk's workbook: six resources, the load that they serve, and three forecasts of the price."""

from functools import cache
from pathlib import Path

import polars as pl

from offersel.files.writing.output import workbook_bytes

NAME = "synthetic-desk.xlsx"

_OFFERS = """\
Unit,Type,Schedule,Config,Eco Min,Eco Max,No-Load ($/hr),Startup Cost ($),Min Run (hrs),\
Seg 1 MW,Seg 1 Price,Seg 2 MW,Seg 2 Price,Seg 3 MW,Seg 3 Price
Alder steam,Price,Price,,100,300,900,12000,8,160,24,240,27,300,31
Alder steam,Cost,Coal,,100,300,850,11000,8,160,22,240,24,300,27
Birch turbine,Price,Price,,20,100,400,1500,2,40,58,70,70,100,95
Birch turbine,Cost,Gas,,20,100,350,1200,2,40,46,70,49,100,54
Birch turbine,Cost,Oil,,20,100,600,1800,2,40,132,70,140,100,155
Cedar plant,Price,Price,1x1,90,180,650,6000,4,140,31,180,36,,
Cedar plant,Price,Price,2x1,170,360,1100,9500,4,280,30,360,38,,
Cedar plant,Cost,Gas,1x1,90,180,600,5500,4,140,29,180,32,,
Cedar plant,Cost,Gas,2x1,170,360,1050,9000,4,280,28,360,33,,
Dogwood battery,Price,Price,,-40,40,,,,0,30,40,48,,
Elm peaker,Price,Price,,10,60,200,700,4,30,66,60,72,,
Elm peaker,Cost,Gas,,10,60,300,4200,1,30,71,60,76,,
Foxglove,Price,Price,,40,160,300,2000,2,40,33,100,120,160,260
Foxglove,Cost,Gas,,40,160,300,2000,2,40,38,100,41,160,45
"""
_RESOURCES = """\
Unit,Kind,Owner,TPS Failed,Initial Hours
Alder steam,Generator,North Power,No,48
Birch turbine,Generator,South Energy,Yes,
Cedar plant,Combined cycle,North Power,No,
Dogwood battery,Battery,South Energy,No,
Elm peaker,Generator,North Power,No,
Foxglove,Generator,South Energy,Yes,
"""
_STORAGE = """\
Unit,Capacity (MWh),Initial (MWh),Charge Efficiency
Dogwood battery,160,40,87%
"""
_LOAD_MW = (
    *(420, 395, 380, 380, 400, 450, 520, 580, 620, 650, 680, 710),
    *(740, 770, 800, 830, 860, 850, 800, 740, 670, 590, 510, 450),
)
_LMP = (24, 22, 21, 21, 22, 26, 31, 35, 38, 40, 43, 47, 53, 61, 72, 88, 104, 92, 68, 52, 43, 36, 30, 26)
_FORECASTS = {"Mild": 0.8, "Expected": 1.0, "Heat wave": 1.6}
"""Multiples of `_LMP`."""


@cache
def workbook() -> bytes:
    hours = {"HE": range(1, len(_LMP) + 1)}
    forecasts = {name: [round(multiple * lmp, 2) for lmp in _LMP] for name, multiple in _FORECASTS.items()}
    sheets = {
        "DA Offers": pl.read_csv(_OFFERS.encode()),
        "Units": pl.read_csv(_RESOURCES.encode()),
        "Storage": pl.read_csv(_STORAGE.encode()),
        "Demand": pl.DataFrame({**hours, "MW": _LOAD_MW}),
        "Prices": pl.DataFrame({**hours, **forecasts}),
        "Notes": pl.DataFrame({"About": ["Every figure here is synthetic."]}),
    }
    return workbook_bytes(sheets, "case", Path(NAME))
