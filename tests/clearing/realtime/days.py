"""Small synthetic days for the real-time engine, written as a list of units and two series of load."""

import polars as pl

import clearing
from offersel import TABLES

_RESOURCE_COLUMNS = set(next(table for table in TABLES if table.name == "resources").columns) - {"status"}
IDLE_NEWS = {"settings": {"flow_penalty": 1999}}
"""Actuals that change nothing in a case with no grid, except that the day-ahead plan no longer simply stands."""


def unit(name, low_mw, high_mw, price, **terms):
    return {"resource": name, "eco_min_mw": low_mw, "eco_max_mw": high_mw, "mw1": high_mw, "price1": price, **terms}


def load(*mw, bus=None):
    return [{"bus": bus, "period": period, "mw": each} for period, each in enumerate(mw, start=1)]


def simulated(units, forecast, actual, *, minutes=60, look_ahead=120, actuals=None, options=None, **tables):
    """A verified simulation, proved to the cent. A unit's row may hold its resource's terms too."""
    offers = [
        {key: cell for key, cell in row.items() if key == "resource" or key not in _RESOURCE_COLUMNS} for row in units
    ]
    resources = {}
    for row in units:
        resources.setdefault(row["resource"], {}).update({key: row[key] for key in row.keys() & _RESOURCE_COLUMNS})
    case = clearing.read({"offers": offers, "resources": list(resources.values()), "demand": forecast, **tables})
    given = {"demand": actual, "settings": {"period_minutes": minutes}, **(actuals or {})}
    result = clearing.simulate(case, given, look_ahead_minutes=look_ahead, gap=0, **(options or {}))
    assert result.summary["problems"] == []
    return result


def path(result, name, column="mw"):
    return result.rt_awards.filter(pl.col("resource") == name).sort("period")[column].to_list()
