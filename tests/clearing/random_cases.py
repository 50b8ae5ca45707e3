"""Seeded synthetic cases, as the tables of rows that `clearing.read` takes."""

import os
import random
from collections import defaultdict

from tests.clearing import random_additions, random_grids, random_resources

GENERATOR_FEATURES = ("timing", "ramps", "hourly", "status", "period_length")
RESOURCE_FEATURES = ("plants", "storage", "hybrids")
GRID_FEATURES = ("network", "islands", "links", "losses", "interfaces", "contingencies", "penalties", "ratings")
ADDITIONS = ("energy_limits", "reserve_offers")
EVERYTHING = (
    *GENERATOR_FEATURES,
    *RESOURCE_FEATURES,
    *GRID_FEATURES,
    *("sloped", "reserves", "bids", "schedules", "stability"),
    *ADDITIONS,
)
LOSS_FEATURES = ("offsets", "lossy_links", "computed_losses")
"""Not in `EVERYTHING`, since computed losses take the place of given ones."""


class Draft(random.Random):
    """The dice, the switches and the tables so far."""

    def __init__(self, seed, features, periods):
        super().__init__(seed)
        self.features, self.periods = set(features), range(1, periods + 1)
        self.period_h = self.choice([0.25, 0.5, 0.75, 1, 2, 8]) if "period_length" in features else 1
        self.tables, self.buses = defaultdict(list), [None]
        self.settings = {"periods": periods, "period_minutes": round(60 * self.period_h)}

    def chance(self, probability, feature=None):
        return (feature is None or feature in self.features) and self.random() < probability

    def maybe(self, probability, value, feature=None):
        return value if self.chance(probability, feature) else None

    def hours(self, fewest_periods, most_periods):
        """Mostly whole periods, sometimes half a period less."""
        return max(self.randint(fewest_periods, most_periods) - 0.5 * self.chance(0.25), 0) * self.period_h

    def add(self, table, /, **cells):
        row = {column: value for column, value in cells.items() if value is not None}
        self.tables[table].append(row)
        return row

    def names(self):
        return [row["resource"] for row in self.tables["resources"]]


def random_case(seed, *features, size=3, periods=4):
    """`size` generators, and for each five of them (or fewer) one of each other kind of resource switched on.

    One more generator, `backstop`, is dear and needs no commitment. Every TPS result is given.
    """
    assert not set(features) - {*EVERYTHING, *LOSS_FEATURES}
    draft = Draft(seed, features, periods)
    if "network" in features:
        random_grids.add_network(draft, buses=3 + size // 2)
    for number in range(size):
        random_resources.add_generator(draft, f"G{number}")
    for number in range(1 + size // 5):
        if "plants" in features:
            random_resources.add_plant(draft, f"P{number}")
        if "storage" in features:
            random_resources.add_store(draft, f"S{number}", "storage")
        if "hybrids" in features:
            random_resources.add_store(draft, f"H{number}", "hybrid")
    capacity_mw = 80 * (size + 2 * ("plants" in features) * (1 + size // 5)) + 20
    draft.add("resources", resource="backstop", bus=draft.choice(draft.buses), tps_failed=False)
    draft.add("offers", resource="backstop", eco_max_mw=capacity_mw, mw1=capacity_mw, price1=draft.randint(90, 200))
    _add_demand(draft, capacity_mw)
    for feature, add in (("reserves", _add_reserves), ("bids", _add_bids), ("stability", _add_stability)):
        if feature in features:
            add(draft, capacity_mw)
    if "network" in features:
        random_grids.add_limits(draft, capacity_mw)
    if draft.chance(0.3, "status") or draft.chance(0.3, "schedules"):
        draft.settings["emergency"] = True
    if draft.chance(0.3, "period_length"):
        draft.settings["start"] = "2025-06-24T23:00"
    if "energy_limits" in features:
        random_additions.add_energy_limits(draft)
    if "reserve_offers" in features:
        random_additions.add_reserve_offers(draft, capacity_mw)
    if {"network", "ratings"} <= draft.features:
        random_grids.add_ratings(draft, capacity_mw)
    if "network" in features:
        random_grids.add_losses(draft)
    return {**{name: rows for name, rows in draft.tables.items() if rows}, "settings": settings_rows(draft.settings)}


def settings_rows(settings):
    return [
        {"key": key, "value": str(value).lower() if value is True else str(value)} for key, value in settings.items()
    ]


def with_settings(tables, **changes):
    settings = {row["key"]: row["value"] for row in tables["settings"]} | changes
    return {**tables, "settings": settings_rows({key: value for key, value in settings.items() if value is not None})}


def _add_demand(draft, capacity_mw):
    loaded = draft.sample(draft.buses, max(1, 2 * len(draft.buses) // 3))
    for period in draft.periods:
        level = draft.uniform(0.1, 1.05) * capacity_mw / len(loaded)
        for bus in loaded:
            injects = len(loaded) > 1 and draft.chance(0.05)
            draft.add(
                "demand", bus=bus, period=period, mw=round(level * draft.uniform(0.8, 1.2) * (-0.2) ** injects, 1)
            )


def _add_reserves(draft, capacity_mw):
    products = [("synchronized", 10), ("primary", 10), ("thirty_minute", 30), ("spinning", None)]
    for product, minutes in draft.sample(products, draft.randint(1, 3)):
        for zone in draft.choice([[None], [None], [None, "north"], ["north"]]) if len(draft.buses) > 1 else [None]:
            for price in draft.sample([850, 300, 40, 8], draft.randint(1, 2)):
                mw = round(draft.uniform(0.03, 0.2) * capacity_mw)
                draft.add("reserves", product=product, zone=zone, mw=mw, price=price, response_minutes=minutes)
            if draft.chance(0.3):
                period = draft.choice(draft.periods)
                draft.add("reserves", product=product, zone=zone, period=period, mw=50, price=500)
                draft.tables["reserves"][-1] |= {"response_minutes": minutes} if minutes else {}
        if draft.chance(0.6):
            for name in draft.names()[:-1]:
                if draft.chance(0.8):
                    draft.add("reserve_providers", product=product, resource=name)


def _add_bids(draft, capacity_mw):
    for kind in draft.sample(["inc", "dec", "demand"], draft.randint(1, 3)):
        bus = draft.choice(draft.buses)
        for period in draft.choice([[None], draft.sample(draft.periods, 1 + len(draft.periods) // 2)]):
            mw, price = round(draft.uniform(0.05, 0.2) * capacity_mw), round(draft.uniform(10, 90), 2)
            draft.add("bids", bid=f"{kind} bid", kind=kind, bus=bus, period=period, mw=mw, price=price)


def _add_stability(draft, _capacity_mw):
    names = draft.names()
    for limit in ("pocket", "station")[: draft.randint(1, 2)]:
        kind = "real_power" if limit == "pocket" else draft.choice(["real_power", "station", "reactive"])
        members, reserves = draft.sample(names, min(len(names), draft.randint(1, 3))), draft.chance(0.7)
        for period in draft.choice([[None], [None, draft.choice(draft.periods)], [draft.choice(draft.periods)]]):
            terms = {"period": period, "limit_mw": draft.randint(20, 60) * len(members), "includes_reserves": reserves}
            for name in members:
                draft.add("stability_limits", limit=limit, resource=name, kind=kind, **terms)
    if draft.chance(0.5, "penalties"):
        draft.add(
            "penalty_factors", constraint="pocket", dispatch=draft.choice([25, 900]), pricing=draft.choice([25, 700])
        )


def seeds(count):
    """The first half of so many seeds. Set SEEDS to a range, such as 100:400, to search further."""
    wanted = os.environ.get("SEEDS")
    return range(*map(int, wanted.split(":"))) if wanted else range((count + 1) // 2)
