"""The hours that count, for hundreds of schedules in one frame, against the plain reference."""

import random

import polars as pl
import pytest

from offersel.offers.settings import Settings
from offersel.rules.counted_hours import counted_hours
from tests.clearing.random_cases import seeds
from tests.offersel.rules import reference


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("method", ["dearest_hours", "dearest_window", "peak_hour"])
def test_the_hours_and_their_weights_are_the_references(method, seed):
    pick, settings, rows, due = random.Random(seed), {"hourly_cost": method, "period_minutes": 30}, [], {}
    for schedule in range(200):
        run_h = pick.choice([0.2, 0.5, 0.75, 1, 1.5, 1.9, 2, 9])
        costs = {period: pick.uniform(-50, 100) for period in sorted(pick.sample(range(1, 9), pick.randint(1, 8)))}
        rows += [(schedule, period, cost, float(run_h)) for period, cost in costs.items()]
        due |= {(schedule, period): hours for period, hours in reference.counted(costs, run_h, settings).items()}
    hours = pl.DataFrame(rows, ["schedule_id", "period", "hourly_cost", "min_run_h"], orient="row")
    counted = counted_hours(hours, Settings(**settings))
    assert {row[:2]: row[2] for row in counted["schedule_id", "period", "counted_h"].rows()} == pytest.approx(due)
