"""One day of the RTS-GMLC test system: the day-ahead case, and the real-time series as its actuals."""

from collections.abc import Collection
from datetime import date
from pathlib import Path

import polars as pl
from pydantic import Field

from clearing.formats.notes import Notes
from clearing.formats.records import Cells, period_rows
from clearing.formats.rts_gmlc.files import DaySeries, Located, locate, read_records
from clearing.formats.rts_gmlc.units import Store, Unit, real_time_unit_tables, unit_tables
from offersel.tables import Imported
from offersel.tables.faults import refusal

_RESERVE_PRICE = 850.0
"""$/MWh of any shortfall, since the data gives none."""


class _Bus(Located):
    name: str = Field(alias="Bus ID")
    load_mw: float = Field(alias="MW Load")
    shunt_mw: float = Field(0, alias="MW Shunt G")
    area: str = Field(alias="Area")


class _Branch(Located):
    name: str = Field(alias="UID")
    from_bus: str = Field(alias="From Bus")
    to_bus: str = Field(alias="To Bus")

    def cells(self) -> Cells:
        return {**self.origin(), "branch": self.name, "from_bus": self.from_bus, "to_bus": self.to_bus}


class _AcBranch(_Branch):
    reactance: float = Field(alias="X")
    resistance: float | None = Field(None, alias="R")
    normal_mw: float = Field(alias="Cont Rating")
    emergency_mw: float | None = Field(None, alias="STE Rating")
    tap: float = Field(0, alias="Tr Ratio")
    """0 for a line."""

    def cells(self) -> Cells:
        ratings = {"normal_mw": self.normal_mw, "emergency_mw": self.emergency_mw}
        return super().cells() | {
            "reactance": self.reactance,
            "resistance": self.resistance,
            **ratings,
            "tap": self.tap or 1.0,
        }


class _DcLink(_Branch):
    limit_mw: float = Field(alias="MW Load")

    def cells(self) -> Cells:
        return super().cells() | {"kind": "dc", "normal_mw": self.limit_mw}


class _Reserve(Located):
    product: str = Field(alias="Reserve Product")
    response_s: float = Field(alias="Timeframe (sec)")
    mw: float = Field(alias="Requirement (MW)")
    areas: str = Field(alias="Eligible Regions")
    categories: str = Field(alias="Eligible Device SubCategories")
    direction: str = Field(alias="Direction", pattern="(?i)^(up|down)$")


class _Parameter(Located):
    name: str = Field(alias="Simulation_Parameters")
    real_time: str = Field("", alias="REAL_TIME")


def source_folder(path: Path) -> Path | None:
    """The SourceData folder, given itself or one of the two folders above it."""
    found = (locate(path, f"{under}timeseries_pointers.csv") for under in ("", "SourceData/", "RTS_Data/SourceData/"))
    return next((pointers.parent for pointers in found if pointers), None)


def read(path: Path, day: date | None) -> Imported:
    if day is None:
        raise refusal("an RTS-GMLC folder holds many days. Pass --day, such as --day 2020-07-06.", path)
    source = source_folder(path) or path
    notes = Notes()
    notes.add(
        "The data has no initial state: units with a minimum run of 8 h or more have been on for a week and the rest "
        "off. Nuclear must run, and a run's first and last hours are limited to one hour's ramp or the minimum"
    )
    notes.add("Reactive power, voltages, LTE ratings, outage rates, emissions and inertia are not used")
    series = DaySeries(source, day, "DAY_AHEAD")
    buses = read_records(_Bus, source, "bus.csv")
    units = read_records(Unit, source, "gen.csv")
    branches: list[_Branch] = [
        *read_records(_AcBranch, source, "branch.csv"),
        *read_records(_DcLink, source, "dc_branch.csv", required=False),
    ]
    areas = {bus.name: bus.area for bus in buses}
    _check_buses(areas, units, branches)
    tables = {
        "buses": [{**bus.origin(), "bus": bus.name, "zone": bus.area} for bus in buses],
        "demand": _demand(buses, series),
        "branches": [branch.cells() for branch in branches],
        **unit_tables(units, read_records(Store, source, "storage.csv", required=False), series, notes),
        **_reserves(read_records(_Reserve, source, "reserves.csv", required=False), units, areas, series, notes),
    }
    if unused := series.unused():
        notes.add("Some day-ahead series are not used", *unused)
    periods = series.periods or 24
    settings = {"periods": periods, "period_minutes": 1440 // periods, "start": day.isoformat()}
    return Imported({"settings": settings, **_frames(tables)}, notes.sentences())


def has_real_time_series(path: Path, day: date) -> bool:
    """Some copies of the folder point to five-minute files that they leave out."""
    source = source_folder(path)
    return source is not None and DaySeries(source, day, "REAL_TIME").any_file_exists()


def read_actuals(path: Path, day: date | None) -> Imported:
    """The real-time series of the day. Whatever has none keeps its day-ahead values."""
    if day is None:
        raise refusal("an RTS-GMLC folder holds many days, and the case names none. Give start in its settings.", path)
    source = source_folder(path) or path
    notes = Notes()
    series = DaySeries(source, day, "REAL_TIME")
    buses = read_records(_Bus, source, "bus.csv")
    stores = read_records(Store, source, "storage.csv", required=False)
    tables = {
        "demand": _demand([bus for bus in buses if series.series("Area", bus.area, "MW Load")], series),
        **real_time_unit_tables(read_records(Unit, source, "gen.csv"), stores, series),
        "reserves": _real_time_reserves(source, day, series),
    }
    if not series.periods:
        raise refusal("it points to no REAL_TIME series. Give other actuals.", source / "timeseries_pointers.csv")
    if unused := series.unused():
        notes.add("Some real-time series are not used", *unused)
    settings = {"periods": series.periods, "period_minutes": 1440 // series.periods}
    return Imported({"settings": settings, **_frames(tables)}, notes.sentences())


def _real_time_reserves(source: Path, day: date, series: DaySeries) -> list[Cells]:
    """A product with a day-ahead series alone has no requirement, unless simulation_objects.csv lists it for real time.

    The products are taken from the pointers, since some copies of the folder have no reserves.csv.
    """
    parameters = read_records(_Parameter, source, "simulation_objects.csv", required=False)
    scheduled = next((tuple(_listed(row.real_time)) for row in parameters if row.name == "Reserve_Products"), ("",))
    rows = []
    for product, pointer in (
        DaySeries(source, day, "DAY_AHEAD").objects("Reserve") | series.objects("Reserve")
    ).items():
        mw = series.series("Reserve", product, "Requirement")
        if mw is not None or not product.startswith(scheduled):
            rows += period_rows({**pointer.origin(), "product": product}, {"mw": mw or [0.0]})
    return rows


def _frames(tables: dict[str, list[Cells]]) -> dict[str, pl.DataFrame]:
    return {name: pl.from_dicts(rows, infer_schema_length=None) for name, rows in tables.items() if rows}


def read_as_first_released(path: Path, day: date | None) -> Imported:
    """With no resistances and no downward reserves."""
    tables = dict(read(path, day).tables)
    if "reserves" in tables:
        tables["reserves"] = tables["reserves"].filter(pl.col("direction").is_null())
        tables["reserve_providers"] = tables["reserve_providers"].join(tables["reserves"], on="product", how="semi")
    return Imported({**tables, "branches": tables["branches"].drop("resistance", strict=False)})


def _check_buses(known: Collection[str], units: list[Unit], branches: list[_Branch]) -> None:
    named: list[tuple[Located, str, str]] = [(unit, "Bus ID", unit.bus) for unit in units]
    for branch in branches:
        named += [(branch, "From Bus", branch.from_bus), (branch, "To Bus", branch.to_bus)]
    for record, column, bus in named:
        if bus not in known:
            message = f"bus {bus} is not in bus.csv. Add it there, or correct the name."
            raise refusal(message, record.file, record.row, column)


def _demand(buses: list[_Bus], day: DaySeries) -> list[Cells]:
    """Each area's load is spread over its buses in proportion to their MW Load."""
    rows = []
    for area in dict.fromkeys(bus.area for bus in buses):
        members = [bus for bus in buses if bus.area == area]
        total_mw = sum(bus.load_mw for bus in members)
        load = day.series("Area", area, "MW Load") or [total_mw]
        if any(load) and not total_mw:
            message = f"area {area} has a load series but no bus with load. Give its buses their shares."
            raise refusal(message, members[0].file, members[0].row, "MW Load")
        for bus in members:
            if bus.load_mw or bus.shunt_mw:
                drawn = [mw * bus.load_mw / (total_mw or 1) + bus.shunt_mw for mw in load]
                rows += period_rows({**bus.origin(), "bus": bus.name}, {"mw": drawn})
    return rows


def _listed(cell: str) -> set[str]:
    """The names in a cell such as "(1,2,3)"."""
    return {name.strip() for name in cell.strip("()").split(",")}


def _reserves(
    reserves: list[_Reserve], units: list[Unit], areas: dict[str, str], day: DaySeries, notes: Notes
) -> dict[str, list[Cells]]:
    steps, providers = [], []
    for reserve in reserves:
        zones, categories = _listed(reserve.areas), _listed(reserve.categories)
        eligible = [unit.name for unit in units if unit.category in categories and areas[unit.bus] in zones]
        mw = day.series("Reserve", reserve.product, "Requirement") or [reserve.mw]
        if not eligible:
            notes.add("A reserve that no unit may provide is left out", reserve.product)
        else:
            notes.add(f"The data has no reserve prices, so a shortfall costs ${_RESERVE_PRICE:,.0f}/MWh")
            product = {**reserve.origin(), "product": reserve.product}
            zone = min(zones) if len(zones) == 1 else None
            terms = {"zone": zone, "price": _RESERVE_PRICE, "response_minutes": reserve.response_s / 60}
            terms["direction"] = "down" if reserve.direction.lower() == "down" else None
            steps += period_rows(product | terms, {"mw": mw})
            providers += [product | {"resource": name} for name in eligible]
    return {"reserves": steps, "reserve_providers": providers}
