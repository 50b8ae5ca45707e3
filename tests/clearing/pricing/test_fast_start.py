"""The share of a fast-start unit: what it costs, what holds it, and how a sloped curve is priced on it."""

from dataclasses import replace

import numpy as np
import pytest

from clearing.model.curves import Pieces
from clearing.pricing import run
from clearing.pricing.fast_start import FastStart, Loading, _efficient_mw
from clearing.solve.clock import Clock
from tests.clearing.pricing.islands import Islands, lmps_by_bus, runs_of
from tests.clearing.properties.cleared import cleared
from tests.clearing.realtime.days import load, path, simulated, unit
from tests.clearing.verify.tampering import demand, offer

BASE = offer("base", 100, 20)


def ct(**terms):
    return offer("ct", 100, 50, **{"eco_min_mw": 80, "no_load_cost": 1000, "start_cost": 2000, "startup_h": 0} | terms)


def test_who_is_fast_start_and_what_its_share_costs():
    """$50 + ($1,000 + $2,000) / 100 MW. A whole unit sits at its minimum, and `base` sets the price."""
    tiers = {"cold_start_cost": 5000, "hot_to_cold_h": 3}
    cases = {
        "usual": ({}, {}, 80),
        "an hour each": ({"min_run_h": 1, "startup_h": 0.5, "notification_h": 0.5}, {}, 80),
        "long run": ({"min_run_h": 1.01}, {}, 20),
        "long notice": ({"startup_h": 0.5, "notification_h": 0.51}, {}, 20),
        "no start time": ({"startup_h": None}, {}, 20),
        "said to be": ({"startup_h": None, "min_run_h": 4}, {"fast_start": True}, 80),
        "said not to be": ({}, {"fast_start": False}, 20),
        "must run": ({"status": "must_run"}, {}, 20),
        "cold": (tiers, {"initial_hours": -1}, 110),
        "hot": (tiers, {"initial_hours": -0.5}, 80),
        "just under the cap": ({"start_cost": 193_000}, {}, 1990),
    }
    market = Islands(3)
    for name, (terms, resource, _) in cases.items():
        market.island(name, [90, 90, 120], BASE, ct(**terms), resource=resource)
    market.island("plant", [90, 90, 120], BASE)
    market.add("resources", resource="ct", bus="plant", kind="combined_cycle", fast_start=True)
    market.add("offers", **ct(configuration="CT")).add("offers", **ct(configuration="CT+ST", price1=500))
    last = {name: lmps[-1] for name, lmps in lmps_by_bus(cleared(market)).items()}
    assert last == {"plant": 80} | {name: lmp for name, (*_, lmp) in cases.items()}


def test_a_fast_start_unit_counts_for_no_more_than_the_cap_and_gives_no_more_than_eco_max():
    """In five minutes a start of $20,000 is $2,400/MWh."""
    dear = {
        "start": {"start_cost": 20_000},
        "just over": {"start_cost": 195_000 / 12},
        "no-load": {"start_cost": 0, "no_load_cost": 300_000},
        "no eco-min": {"start_cost": 20_000, "eco_min_mw": 0},
        "curve": {"price1": 2500},
    }
    market = Islands(1, period_minutes=5).island("short", [220], BASE, ct(start_cost=20_000))
    for name, terms in dear.items():
        market.island(name, [180], BASE, ct(**terms))
    result = cleared(market)
    assert lmps_by_bus(result) == {"short": [3700]} | {name: [2000] for name in dear}
    assert result.pricing_dispatch.filter(name="short ct")["mw"].item() == 100


def test_each_rise_pays_for_the_start_of_its_own_run_by_the_hours_off():
    """Half-hours. A MW costs $60, and $20, $30 or $50 more for a hot, an intermediate or a cold start."""
    tiered = ct(start_cost=1000, intermediate_start_cost=1500, cold_start_cost=2500)
    tiered |= {"hot_to_intermediate_h": 1, "hot_to_cold_h": 1.5}
    cases = {
        "no history": (None, [120, 90, 120, 90, 90, 120], [110, 20, 80, 20, 20, 90]),
        "off before": (-0.5, [90, 120, 90, 90, 90, 120], [20, 90, 20, 20, 20, 110]),
        "just off": (-0.25, [120, 90, 90, 90, 120, 90], [80, 20, 20, 20, 110, 20]),
        "stops at once": (5, [90, 90, 120, 90, 90, 90], [20, 20, 90, 20, 20, 20]),
        # A share that runs at its eco-min in period 1 need not be started in period 2.
        "runs on": (5, [120, 150, 90, 90, 90, 90], [50 + (1000 - 2 * 1000) / 80, 80, 20, 20, 20, 20]),
        "peak": (-0.25, [120, 150, 130, 90, 90, 90], [60, 80, 60, 20, 20, 20]),
    }
    market = Islands(6, period_minutes=30)
    for name, (initial_hours, load_mw, _) in cases.items():
        market.island(name, load_mw, BASE, tiered, resource={"initial_hours": initial_hours})
    assert lmps_by_bus(cleared(market)) == {name: lmps for name, (*_, lmps) in cases.items()}


def test_a_share_keeps_to_its_times_and_its_curve():
    """Half-hours. A MW costs $60 and $40 of start. One that is not needed loses $10 + 0.8 x ($50 - $20) = $34."""
    resting, running = ct(start_cost=0, min_down_h=1), {"initial_hours": 5}
    stepped = ct(eco_min_mw=20, start_cost=0, mw1=50, price1=30, mw2=100, price2=90)
    # (800 + 2 x 500 + 20 x + x^2 / 2) / x is least at 60 MW, where it is the curve's own $80.
    sloped = ct(eco_min_mw=10, no_load_cost=800, start_cost=500, sloped=True, mw1=0, price1=20, mw2=100, price2=120)
    cases = {
        "no minimum run": (ct(), {}, [150, 120, 90], [100, 60, 20]),
        "lasts": (ct(min_run_h=1), {}, [150, 100, 90], [134, 20, 20]),
        "cannot rise as it ends": (ct(min_run_h=1), {}, [120, 150, 90], [20, 134, 20]),
        "finishing its minimum run": (ct(min_run_h=1), {"initial_hours": 0.5}, [120, 120, 90], [20, 60, 20]),
        "no rest": (ct(start_cost=0), {}, [190, 110, 190], [60, 60, 60]),
        "was whole, and must rest": (resting | {"min_down_h": 2}, running, [120, 150, 90], [20, 94, 20]),
        "stepped": (stepped, {}, [120, 90, 90], [50, 20, 20]),
        "sloped": (sloped, {}, [120, 90, 90], [80, 20, 20]),
    }
    market = Islands(3, period_minutes=30).island("rests", [190, 110, 190], BASE, resting)
    for name, (terms, resource, load_mw, _) in cases.items():
        market.island(name, load_mw, BASE, terms, resource=resource)
    result = cleared(market)
    assert result.pricing_dispatch.filter(name="rests ct")["share"].to_list() == [0.9, 0.8, 0.9]
    assert lmps_by_bus(result) == {"rests": [94, 20, 94]} | {name: lmps for name, (*_, lmps) in cases.items()}


def test_in_real_time_a_block_bears_its_start_and_never_runs_at_less_than_nothing():
    """$50 + $500 / 50 MW. In the second hour of its minimum run it is not needed."""
    units = [unit("base", 0, 200, 20), unit("block", 50, 50, 50, start_cost=1000, min_run_h=2, fast_start=True)]
    result = simulated(units, load(150, 150), load(220, 150))
    assert (path(result, "block"), path(result, "block", "lmp")) == ([50, 50], [60, 20])


@pytest.mark.parametrize(("few", "cut_short"), [(0, True), (1, False)])
def test_when_time_runs_out_fast_start_units_stay_whole_unless_they_are_few(few, cut_short, monkeypatch):
    runs, clock = runs_of({"offers": [BASE, ct()], "demand": demand(120)}), Clock()
    clock.interrupted.set()
    monkeypatch.setattr(run, "_FEW_FRACTIONAL", few)
    runs = replace(runs, pricing=run.pricing_run(runs.dispatch, clock))
    assert runs.pricing.duals(runs.model.balance.rows).item() == pytest.approx(20 if cut_short else 80)
    assert any("priced whole" in note for note in runs.notes) == cut_short


def pieces_of(*rows):
    """Each row is a mode, its MW from and to, its first price and its slope."""
    mode, from_mw, to_mw, price, slope = np.array(rows, float).T
    mode = mode.astype(int)
    return Pieces(mode=mode, period=0 * mode, from_mw=from_mw, to_mw=to_mw, price=price, slope=slope)


def test_a_part_of_a_unit_runs_where_its_average_cost_is_least():
    """Against a search in hundredths of a MW. Each curve rises from $20 at 10 MW to $30, and then to $150."""
    minimum_dollars = np.array([100.0, 300, 2400, 90_000])
    piece = pieces_of(*(row for mode in range(4) for row in ((mode, 10, 30, 20, 0.5), (mode, 30, 70, 30, 3))))
    mw = np.arange(10, 70.005, 0.01)
    area = np.cumsum(np.interp(mw - 0.005, [10, 30, 70], [20, 30, 150]) * 0.01) - 0.2
    best_mw = mw[((minimum_dollars[:, None] + area) / mw).argmin(axis=1)]
    filled_mw = _efficient_mw(piece, piece.mode, minimum_dollars).reshape(4, 2)
    assert 10 + filled_mw.sum(axis=1) == pytest.approx(best_mw, abs=0.01)


@pytest.mark.parametrize(("from_mw", "old_mw", "new_mw"), [(10, 40, 34), (0, 40, 5), (0, 0, 0)])
@pytest.mark.parametrize("new_share", [0.2, 0.75])
def test_the_error_of_an_expansion_is_what_it_misses_of_a_mw_and_of_the_share(from_mw, old_mw, new_mw, new_share):
    """A slope of 2 was expanded about half a unit. A second unit does not run, and keeps its loading."""
    indices = np.array([[0], [1]])
    fast_start = FastStart(
        unused=indices,
        capped_share=indices,
        capped_above_min=indices,
        piece=pieces_of((0, from_mw, 100, 20, 2), (1, 0, 100, 20, 2)),
        piece_mw=np.array([2, 3]),
        sloped=np.array([0, 1]),
        beyond_mw=np.array([4, 5]),
        loading=Loading(share=np.array([0.5, 1]), filled_mw=np.array([old_mw, 7.0])),
    )
    x = np.array([1 - new_share, 1, new_mw * new_share, 0, 0, 0])
    loading = fast_start.loading_of(x)
    assert (*loading.share, *loading.filled_mw) == pytest.approx((new_share, 1, new_mw, 7))

    beyond_mw = (new_mw - old_mw) * new_share
    assert fast_start.recentred(x)[4:] == pytest.approx([beyond_mw, 0])
    of_a_mw = abs(2 * new_mw - 2 * (old_mw + beyond_mw / 0.5))
    of_the_share = (new_mw - old_mw) ** 2 / max(from_mw + new_mw, abs(new_mw - old_mw), 1)
    assert fast_start.price_error(x) == pytest.approx(of_a_mw + of_the_share)
