"""Awards and prices drawn at random for both markets, with no clearing. They reach corners that no clearing would.

Four periods of 90 minutes cross midnight, and real time has half-hours.
"""

import random

import polars as pl

import clearing
import offersel
from clearing.actuals import real_time_case
from clearing.results.result import SCHEMAS, TPS, Result
from clearing.results.simulation import RT_SCHEMAS
from tests.clearing.random_cases import settings_rows

PERIODS, PERIOD_H, IN_A_PERIOD = 4, 1.5, 3
PRODUCTS = {"spin": ("up", 10), "following": ("up", None), "lowering": ("down", None)}
GENERATORS = [f"G{number}" for number in range(24)]
STORES = {"S0": "storage", "S1": "storage", "S2": "storage", "H0": "hybrid", "H1": "hybrid"}
PLANTS = ["P0", "P1", "P2"]
BIDS = {"seller": "inc", "buyer": "dec"}


def random_markets(seed):
    """The day-ahead case, the real-time case, the day-ahead result and the real-time tables."""
    dice = random.Random(seed)
    intervals = (11, 9)[seed % 2]
    case = clearing.read(_tables(dice))
    real_time = real_time_case(case, _actuals(dice, intervals))
    selection = offersel.select(case.book)
    day_ahead = selection.tables | _drawn(dice, case)
    day_ahead["settlements"] = (
        day_ahead["awards"]
        .group_by("resource", "kind", maintain_order=True)
        .agg(mwh=pl.sum("mw") * PERIOD_H, revenue=pl.col("mw").dot("lmp") * PERIOD_H, make_whole=pl.lit(70.0))
    )
    later = _drawn(dice, real_time)
    later["awards"] = later["awards"].join(selection.selections.select("resource", "schedule"), on="resource")
    empty = {name: pl.DataFrame(schema=schema) for name, schema in {**SCHEMAS, "tps": TPS}.items()}
    rt_tables = {
        name: pl.concat([pl.DataFrame(schema=schema), later.get(name[3:], pl.DataFrame())], how="diagonal")
        for name, schema in RT_SCHEMAS.items()
    }
    return case, real_time, Result(summary={}, **empty | day_ahead), rt_tables


def _tables(dice):
    pick, resources, offers = dice.choice, [], []

    def offer(name, **terms):
        curve = {"mw1": 50, "price1": pick([20, 30]), "mw2": 100, "price2": pick([39.5, 60])}
        costs = {"no_load_cost": pick([0, 4000]), "start_cost": pick([300, 2000]), "min_run_h": pick([0, 1, 1.5])}
        offers.append({"resource": name, "eco_max_mw": 100, "eco_min_mw": pick([0, 10])} | curve | costs | terms)

    for name in GENERATORS:
        offer(name)
        initial_hours = pick([-5, 0.5, 5])
        terms = {"initial_hours": initial_hours, "initial_mw": pick([None, 40]) if initial_hours > 0 else None}
        terms |= {f"ramp_{way}_mw_per_min": pick([None, 1.5]) for way in ("up", "down")}
        terms |= {f"{way}_limit_mw": pick([None, 70]) for way in ("startup", "shutdown")}
        terms |= {"fast_start": pick([True, False]), "max_daily_mwh": pick([None, 130, 200])}
        resources.append({"resource": name, "bus": pick("AB"), **terms})
    for name, kind in STORES.items():
        offer(name, eco_min_mw=0, charge_max_mw=100, start_cost=0, min_run_h=0)
        resources.append({"resource": name, "bus": "A", "kind": kind})
    for name in PLANTS:
        offer(name, configuration="CT+ST", min_run_h=None)
        resources.append({"resource": name, "bus": "B", "kind": "combined_cycle"})
    limits = [("north", "real_power", 130, True), ("south", "real_power", 110, False), ("yard", "station", 150, None)]
    return {
        "resources": resources,
        "offers": offers,
        "components": [
            {"resource": name, "component": part, "min_run_h": hours}
            for name in PLANTS
            for part, hours in (("CT", 0.5), ("ST", 1.5))
        ],
        "storage": [
            {"resource": name, "capacity_mwh": 100, "initial_mwh": 50, "charge_efficiency": 0.8} for name in STORES
        ],
        "profiles": [{"resource": name, "mw": 40} for name, kind in STORES.items() if kind == "hybrid"],
        "branches": [{"branch": "L", "from_bus": "A", "to_bus": "B", "reactance": 0.1}],
        "demand": [{"bus": "B", "mw": 100}],
        "bids": [{"bid": name, "kind": kind, "bus": "B", "mw": 50, "price": 25} for name, kind in BIDS.items()],
        "reserves": [
            {"product": name, "direction": way, "response_minutes": minutes, "mw": 50, "price": 900}
            for name, (way, minutes) in PRODUCTS.items()
        ],
        "reserve_offers": [
            {"resource": row["resource"], "product": "spin", "mw": pick([None, 5]), "price": 2} for row in resources
        ],
        "stability_limits": [
            {"limit": limit, "resource": name, "kind": kind, "limit_mw": mw, "includes_reserves": with_reserves}
            for place, (limit, kind, mw, with_reserves) in enumerate(limits)
            for name in GENERATORS[3 * place : 3 * place + 3]
        ],
        "settings": settings_rows({"periods": PERIODS, "period_minutes": 90, "start": "2025-06-24T21:00"}),
    }


def _actuals(dice, intervals):
    changes = [{"status": "unavailable"}, {"eco_max_mw": 30}, {"eco_max_mw": 0.5, "eco_min_mw": 0}]
    offers = [
        {"resource": name, "period": period} | dice.choice(changes)
        for name in GENERATORS
        for period in dice.sample(range(2, intervals + 1), 2)
    ]
    offers += [{"resource": name, "period": 1, "status": "must_run"} for name in GENERATORS[::6]]
    return {
        "offers": offers,
        "profiles": [{"resource": "H0", "mw": 10}],
        "settings": settings_rows({"periods": intervals, "period_minutes": 30}),
    }


def _drawn(dice, case):
    """Each award is within its offer's range, and has room for its reserves."""
    pick, periods = dice.choice, range(1, case.book.periods + 1)
    offered = {(row["resource"], row["period"]): row for row in case.book.hourly_offers().to_dicts()}
    rows = {name: [] for name in ("awards", "reserve_awards")}
    for name, kind in case.book.resources["resource", "kind"].rows():
        on = pick([True, False])
        for period in periods:
            place, offer = {"resource": name, "period": period}, offered.get((name, period))
            on = offer is not None and on != (dice.random() < 0.3)
            award = place | {"kind": kind, "on": on, "mw": 0, "lmp": pick([-20, 0.5, 20.005, 30, 40, 65, 90])}
            if name in STORES:
                award |= {"stored_mwh": dice.uniform(0, 100), "onsite_mw": 30 if kind == "hybrid" else None}
            if on:
                held = {product: pick([0, 0.5, 8]) * (offer["eco_max_mw"] > 20) for product in PRODUCTS}
                high_mw = offer["eco_max_mw"] - held["spin"] - held["following"]
                award["mw"] = mw = pick([offer["eco_min_mw"], high_mw * 0.995, max(high_mw / 2, offer["eco_min_mw"])])
                award["configuration"] = offer["configuration"]
                if name in STORES:
                    award |= pick([{"direction": "discharge"}, {"direction": "charge", "mw": -mw}])
                rows["reserve_awards"] += [place | {"product": product, "mw": mw} for product, mw in held.items()]
            rows["awards"].append(award)
    rows["awards"] += [
        {"resource": name, "kind": kind, "period": period, "on": True, "mw": sign * dice.randint(1, 50), "lmp": 30}
        for (name, kind), sign in zip(BIDS.items(), (1, -1), strict=True)
        for period in periods
    ]
    figures = ("lmp", "energy", "demand_mw", "shortage_mw", "surplus_mw")
    rows["prices"] = [
        {"bus": bus, "period": period} | {name: dice.randint(2, 90) for name in figures}
        for bus in "AB"
        for period in periods
    ]
    rows["reserve_prices"] = [
        {"product": product, "zone": "all", "period": period, "shadow_price": pick([0, 6, 25])}
        for product in PRODUCTS
        for period in periods
    ]
    rows["losses"] = [{"kind": "island", "name": "A", "period": t, "offset_mw": dice.randint(1, 9)} for t in periods]
    rows["losses"] += [{"kind": "link", "name": "D", "period": period, "loss_mw": 1} for period in periods]
    return {name: pl.DataFrame(rows[name], SCHEMAS[name]) for name in rows}
