"""Random markets with every feature, lived through on random actuals."""

import random

from tests.clearing.random_actuals import random_actuals
from tests.clearing.random_cases import EVERYTHING, GRID_FEATURES, LOSS_FEATURES, random_case

_UNITS = ("timing", "ramps", "hourly", "status", "period_length", "schedules")
MIXES = {
    "plain": ("timing", "sloped", "reserves", "reserve_offers", "bids", "schedules", "stability", *GRID_FEATURES),
    "units": (*_UNITS, "reserves", "sloped", "stability", "energy_limits"),
    "losses": ("ramps", "bids", *(name for name in GRID_FEATURES if name != "losses"), *LOSS_FEATURES[1:]),
    "resources": (*_UNITS, "plants", "storage", "hybrids"),
    "everything": EVERYTHING,
}


def random_simulation(mix, seed):
    """The tables of a case, those of its actuals, and the options of `simulate`."""
    dice, tables = random.Random(f"simulation {seed}"), random_case(seed, *MIXES[mix])
    for row in tables["resources"]:
        if dice.random() < 0.3 * (mix != "plain"):
            row["fast_start"] = True
        if dice.random() < 0.5:
            del row["tps_failed"]
    minutes = int(next(row["value"] for row in tables["settings"] if row["key"] == "period_minutes"))
    each = dice.choice([count for count in (1, 2, 3) if minutes % count == 0])
    options = {
        "look_ahead_minutes": dice.choice([0, 2, 4]) * minutes // each,
        "rules": dice.choice(["status_quo", "package_a", "package_b"]),
        "apply_advice": dice.random() < 0.3,
    }
    return tables, random_actuals(seed, tables, each), options
