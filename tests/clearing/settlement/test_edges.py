"""Day-ahead settlement where several rules meet, against arithmetic. The unit offers 100 MW at $30."""

import polars as pl
import pytest

from clearing.settlement.offered_cost import cost_schedules_by_total
from clearing.settlement.payments import settle
from tests.clearing.settlement.test_make_whole import store
from tests.clearing.settlement.test_opportunity import RAMP_20, UNIT, both, limit, lost, reserve
from tests.clearing.settlement.written_days import offer, settled, written


@pytest.mark.parametrize(
    ("mw", "lmp", "terms", "paid"),
    [
        ([-0.02, 0.02], [20, 30], {"period_h": 24}, 0),
        ([-10], [50], {}, 500),
        ([-10, 10, -10, 10], [30, 20, 20, 90], {"period_h": 12, "initial_mwh": 100}, 1200),
        ([-100, 0.5], [50, -100], {"final_mwh": 99.5}, 0.005 * 5000 + 50),
    ],
    ids=["carries half a MWh", "no target", "back at a level above zero", "a loss on selling is paid"],
)
def test_a_stores_make_whole(mw, lmp, terms, paid):
    assert store(mw, lmp, **terms) == paid


def test_the_share_of_charging_that_is_kept_allows_for_the_standing_loss():
    """Half is lost each hour, so 25 + 50 MWh of the 200 would be left. It must keep 50, which is two thirds."""
    row = settled(
        [offer(100, 0, charge_max_mw=100)],
        [-100, -100, 25],
        [15, 15, 0],
        terms={"kind": "storage"},
        awards={"stored_mwh": [100, 150, 50], "direction": ["charge", "charge", "discharge"]},
        storage=[{"resource": "unit", "capacity_mwh": 200, "final_mwh": 50, "standing_loss_per_h": 0.5}],
    )
    assert row["make_whole"] == 3000 / 3


@pytest.mark.parametrize(
    ("path", "entries"),
    [(["CT1", "CT1+ST"], 500 + 200), (["CT1", None, "CT1+ST"], 500 + 40), (["CT1+ST", "CT1"], 900 + 0)],
    ids=["the move as offered", "a hot start on the cost schedule", "a cold one"],
)
def test_a_configuration_that_the_cost_schedule_lacks_still_counts_as_running(path, entries):
    offers = [offer(100, 1, configuration=name, start_cost=cost) for name, cost in (("CT1", 500), ("CT1+ST", 700))]
    tiers = {"start_cost": 40, "cold_start_cost": 900, "hot_to_cold_h": 5}
    offers.append(offer(100, 0, configuration="CT1+ST", schedule_type="cost", **tiers))
    mw, plant = [name and 10 for name in path], {"kind": "combined_cycle"}
    row = settled(offers, mw, [0] * len(path), terms=plant, awards={"configuration": path})
    assert row["cost_based_cost"] == entries + 10  # The hour in CT1 costs what was offered.


def test_cost_schedules_of_equal_total_keep_the_screens_order(unstable_sorts):
    names = [f"fuel {number}" for number in range(200)]
    candidates = pl.DataFrame({"schedule": names, "total_dispatch_cost": [2.0, 1.0] * 100})
    candidates = candidates.with_columns(resource=pl.lit("G"), schedule_type=pl.lit("cost"))
    assert cost_schedules_by_total(candidates)["schedule"].to_list() == names[1::2] + names[::2]


def test_a_shadow_price_of_one_dollar_counts_and_that_of_a_line_of_the_same_name_does_not():
    limited = {"stability_limits": limit("north", 50), "shadow": {"north": [1]}}
    assert both([UNIT], [50], [40], **limited) == (450, 50)
    case, tables = written([UNIT], [50], [40], **limited)
    tables["constraints"] = tables["constraints"].with_columns(kind=pl.lit("branch"))
    assert settle(case, tables)["lost_opportunity"].item() == 500


def test_nothing_is_withheld_from_a_store_under_a_stability_limit():
    battery = {"terms": {"kind": "storage"}, "storage": [{"resource": "unit", "capacity_mwh": 90, "initial_mwh": 90}]}
    awards = {"direction": ["discharge"], "stored_mwh": [40]}
    limited = {"stability_limits": limit("north", 50), "shadow": {"north": [3]}}
    assert both([UNIT], [50], [40], awards=awards, **battery, **limited) == (0, 0)


@pytest.mark.parametrize(("kind", "eco_max_mw", "due"), [("generator", 0.5, 3), ("combined_cycle", 100, 0)])
def test_only_a_generator_loses_offline_reserve_and_staying_off_uses_no_start(kind, eco_max_mw, due):
    plant = {"configuration": "CT1"} if kind == "combined_cycle" else {}
    offers = [offer(eco_max_mw, 30, eco_min_mw=0.25, startup_h=0, max_daily_starts=1, **plant)]
    products = [reserve("on", 30), reserve("off", 30, offline=True), reserve("untimed")]
    shadow = {"on": [9] * 3, "off": [2] * 3}
    assert lost(offers, [None] * 3, [0] * 3, terms={"kind": kind}, reserves=products, shadow=shadow) == due


@pytest.mark.parametrize(("minutes", "held_mw"), [(None, 40), (30, 40), (10, 20)])
def test_downward_reserve_needs_footroom_and_ramp(minutes, held_mw):
    """It is derated to 50 MW, and so has 40 MW above eco-min."""
    product = {"reserves": [reserve("down", minutes, direction="down")], "shadow": {"down": [5]}}
    assert lost([offer(50, 30, eco_min_mw=10)], [50], [30], terms={"ramp_down_mw_per_min": 2}, **product) == 5 * held_mw


@pytest.mark.parametrize(("minutes", "more_mw"), [(None, 5), (60, 20)])
def test_a_day_ends_where_the_next_days_downward_reserve_can_still_be_delivered(minutes, more_mw):
    """A product with no response time takes 15 MW of the next period's ramp of 20."""
    product = {"reserves": [reserve("down", minutes, direction="down")], "held": {"down": [0, 15]}}
    midnight = {"settings": {"start": "2025-06-24T23:00"}, "terms": RAMP_20}
    assert lost([UNIT], [40, 40], [40, 30], shadow={"down": [0, 0]}, **midnight, **product) == 10 * more_mw


def test_the_start_limit_holds_only_in_the_period_of_the_start():
    assert lost([offer(100, 30, eco_min_mw=10)], [10, 10], [31, 40], terms={"startup_limit_mw": 60}) == 50 + 10 * 90


def test_the_best_path_keeps_to_each_days_energy():
    """Half-hours. The first day has used its 60 MWh by midnight, 35 of them earlier. The second has 10 MWh left."""
    terms = {"max_daily_mwh": 60, "initial_daily_mwh": 35}
    clock = {"start": "2025-06-24T23:00", "period_minutes": 30}
    assert lost([UNIT], [50, None, 50, 50], [40] * 4, terms=terms, settings=clock) == 10 * 10


def test_an_award_that_rounding_takes_past_the_days_energy_is_still_a_path():
    assert lost([offer(100, 30, eco_min_mw=50)], [50], [40], terms={"max_daily_mwh": 49.99999}) == 0
