"""The generators of gen.csv, with their stores and time series."""

import math
from pathlib import Path

from pydantic import Field

from clearing.formats.costs import limit_if_binding, start_tiers, stepped_curve
from clearing.formats.notes import Notes
from clearing.formats.records import Cells, Record, period_rows, validated
from clearing.formats.rts_gmlc.files import DaySeries, Located
from offersel.tables.faults import refusal

_A_WEEK_H = 168.0
_BASE_LOAD_MIN_RUN_H = 8.0
"""A unit with a minimum run this long is taken to be running before the day."""


class Unit(Located):
    name: str = Field(alias="GEN UID")
    bus: str = Field(alias="Bus ID")
    type: str = Field(alias="Unit Type")
    category: str = Field(alias="Category")
    max_mw: float = Field(alias="PMax MW")
    min_mw: float = Field(alias="PMin MW")
    min_down_h: float = Field(alias="Min Down Time Hr")
    min_run_h: float = Field(alias="Min Up Time Hr")
    ramp_mw_per_min: float = Field(alias="Ramp Rate MW/Min")
    cold_h: float = Field(alias="Start Time Cold Hr")
    warm_h: float = Field(alias="Start Time Warm Hr")
    hot_h: float = Field(alias="Start Time Hot Hr")
    cold_mmbtu: float = Field(alias="Start Heat Cold MBTU")
    warm_mmbtu: float = Field(alias="Start Heat Warm MBTU")
    hot_mmbtu: float = Field(alias="Start Heat Hot MBTU")
    start_cost: float = Field(0, alias="Non Fuel Start Cost $")
    stop_cost: float = Field(0, alias="Non Fuel Shutdown Cost $")
    fuel_price: float = Field(alias="Fuel Price $/MMBTU")
    vom: float = Field(0, alias="VOM")
    pump_mw: float = Field(0, alias="Pump Load MW")
    round_trip_percent: float = Field(0, alias="Storage Roundtrip Efficiency", ge=0)


class Store(Located):
    unit: str = Field(alias="GEN UID")
    name: str = Field(alias="Storage")
    capacity_gwh: float = Field(alias="Max Volume GWh")
    initial_gwh: float = Field(alias="Initial Volume GWh")
    position: str = "head"


class _HeatRates(Record):
    """The Output_pct_ and HR_ cells, of which a row may have any number."""

    __pydantic_extra__: dict[str, float]


def unit_tables(units: list[Unit], stores: list[Store], day: DaySeries, notes: Notes) -> dict[str, list[Cells]]:
    heads = {store.unit: store for store in stores if store.position == "head"}
    tables: dict[str, list[Cells]] = {"resources": [], "offers": [], "storage": [], "profiles": []}
    for unit in units:
        if unit.stop_cost:
            notes.add("Stop costs are not represented", unit.name)
        for table, rows in _rows(unit, heads.get(unit.name), day, notes).items():
            identity = {**unit.origin(), "resource": unit.name}
            if table == "resources":
                identity["bus"] = unit.bus
            tables[table] += [identity | row for row in rows]
    return tables


def real_time_unit_tables(units: list[Unit], stores: list[Store], day: DaySeries) -> dict[str, list[Cells]]:
    """Only the cells that a real-time series gives."""
    heads = {store.unit: store for store in stores if store.position == "head"}
    tables: dict[str, list[Cells]] = {"offers": [], "profiles": []}
    for unit in units:
        identity = {**unit.origin(), "resource": unit.name}
        if unit.type not in ("STORAGE", "CSP"):
            parameters = {"eco_min_mw": "PMin MW", "eco_max_mw": "PMax MW"}
            limits = {name: mw for name, key in parameters.items() if (mw := day.series("Generator", unit.name, key))}
            tables["offers"] += period_rows(identity, limits) if limits else []
        elif unit.type == "CSP" and unit.name in heads:
            inflow = day.series("Generator", heads[unit.name].name, "Natural_Inflow", unit.name)
            tables["profiles"] += period_rows(identity, {"mw": inflow}) if inflow else []
    return tables


def _rows(unit: Unit, store: Store | None, day: DaySeries, notes: Notes) -> dict[str, list[Cells]]:
    """The unit's rows by table, without its name."""
    most_mw = day.series("Generator", unit.name, "PMax MW")
    least_mw = day.series("Generator", unit.name, "PMin MW") or [unit.min_mw]
    if unit.type in ("STORAGE", "CSP"):
        if store is None:
            message = f"{unit.name} has no head store. Add its row to storage.csv."
            raise refusal(message, unit.file, unit.row, "Unit Type")
        return _battery(unit, store) if unit.type == "STORAGE" else _solar_thermal(unit, store, day, notes)
    if store is not None:
        notes.add("Reservoirs are not represented; their units follow their series", unit.name)
    limits = {"eco_min_mw": least_mw, "eco_max_mw": most_mw or [unit.max_mw]}
    if unit.max_mw == 0 and most_mw is None:
        notes.add("A unit with no real power is unavailable", unit.name)
        return {"resources": [{"status": "unavailable"}], "offers": [{}]}
    if unit.fuel_price == 0:  # Wind, solar and hydro.
        offers = period_rows({"mw1": unit.max_mw, "price1": unit.vom}, limits)
        return {"resources": [{"status": "must_run"}], "offers": offers}
    curve = stepped_curve(_cost_points(unit), unit.name, notes)
    return {"resources": [_thermal(unit)], "offers": period_rows(_commitment(unit, notes) | curve, limits)}


def _thermal(unit: Unit) -> Cells:
    """The data has no initial state, and no start or stop limit beyond the ramp."""
    first_hour_mw = limit_if_binding(max(unit.min_mw, 60 * unit.ramp_mw_per_min), unit.max_mw)
    return {
        "status": "must_run" if unit.type == "NUCLEAR" else "economic",
        "initial_hours": _A_WEEK_H if unit.min_run_h >= _BASE_LOAD_MIN_RUN_H else -_A_WEEK_H,
        "ramp_up_mw_per_min": unit.ramp_mw_per_min,
        "ramp_down_mw_per_min": unit.ramp_mw_per_min,
        "startup_limit_mw": first_hour_mw,
        "shutdown_limit_mw": first_hour_mw,
    }


def _commitment(unit: Unit, notes: Notes) -> Cells:
    """The start times are the hours off from which each tier applies."""
    heat = [(unit.hot_h, unit.hot_mmbtu), (unit.warm_h, unit.warm_mmbtu), (unit.cold_h, unit.cold_mmbtu)]
    distinct = sorted(dict(heat).items())  # Of tiers that begin together, the coldest stands.
    tiers = [(hours, mmbtu * unit.fuel_price + unit.start_cost) for hours, mmbtu in distinct]
    return {"min_run_h": unit.min_run_h, "min_down_h": unit.min_down_h, **start_tiers(tiers, unit.name, notes)}


def _cost_points(unit: Unit) -> list[tuple[float, float]]:
    """Heat rates are Btu/kWh: an average up to the first point, then an increment for each segment."""
    cells = {key: cell for key, cell in (unit.model_extra or {}).items() if key.startswith(("Output_pct_", "HR_"))}
    figures = validated(_HeatRates, cells, Path(unit.file), row=unit.row).model_extra or {}
    points: list[tuple[float, float]] = []
    mw = cost = 0.0
    while not points or f"Output_pct_{len(points)}" in figures:
        share, rate = f"Output_pct_{len(points)}", f"HR_incr_{len(points)}" if points else "HR_avg_0"
        for heading in (share, rate):
            if heading not in figures:
                raise refusal("it is missing. Add it.", unit.file, unit.row, heading)
        step_mw = figures[share] * unit.max_mw - mw
        if step_mw < 0:
            raise refusal("it is below the point before. Give rising shares.", unit.file, unit.row, share)
        price = figures[rate] / 1000 * unit.fuel_price + unit.vom
        mw += step_mw
        cost += step_mw * price
        points.append((mw, cost))
    return points


def _energy(store: Store) -> Cells:
    return {**store.origin(), "capacity_mwh": 1000 * store.capacity_gwh, "initial_mwh": 1000 * store.initial_gwh}


def _battery(unit: Unit, store: Store) -> dict[str, list[Cells]]:
    each_way = math.sqrt(unit.round_trip_percent / 100)
    curve = {"mw1": 0.0, "price1": 0.0, "mw2": unit.max_mw, "price2": unit.vom}
    return {
        "resources": [{"kind": "storage"}],
        "offers": [{"eco_min_mw": unit.min_mw, "eco_max_mw": unit.max_mw, "charge_max_mw": unit.pump_mw, **curve}],
        "storage": [_energy(store) | {"charge_efficiency": each_way, "discharge_efficiency": each_way}],
    }


def _solar_thermal(unit: Unit, store: Store, day: DaySeries, notes: Notes) -> dict[str, list[Cells]]:
    notes.add("Concentrating solar is a hybrid whose inflow and store count as electricity, with no losses", unit.name)
    inflow = day.series("Generator", store.name, "Natural_Inflow", unit.name) or [0.0]
    limits = {"eco_min_mw": unit.min_mw, "eco_max_mw": unit.max_mw, "mw1": unit.max_mw, "price1": unit.vom}
    return {
        "resources": [_thermal(unit) | {"kind": "hybrid"}],
        "offers": [limits | _commitment(unit, notes)],
        "storage": [_energy(store) | {"power_mw": unit.max_mw}],
        "profiles": period_rows({}, {"mw": inflow}),
    }
