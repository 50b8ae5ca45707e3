"""The pricing run's rules hold whichever of the equal optima a solver happens to give."""

from dataclasses import replace

import numpy as np
import pytest

from clearing.dispatch.directions import both_ways
from clearing.dispatch.run import dispatch_run
from clearing.dispatch.sharing import shared_pro_rata
from clearing.dispatch.tableau import Tableau
from clearing.model.periods import Periods
from clearing.pricing import run
from clearing.pricing.lmp import MarketPrices
from clearing.pricing.price_tiebreak import _effects, with_ties_broken
from tests.clearing.mitigation.markets import Market, line, link
from tests.clearing.pricing.islands import Islands, runs_of
from tests.clearing.verify.tampering import demand, offer


def test_a_reserve_that_is_exactly_met_falls_to_no_price_from_any_other():
    """The ramp gives just the 20 MW, so any price up to $850 is valid."""
    market = Market([], [50]).unit("G", "B", 200, 20, {"ramp_up_mw_per_min": 2})
    runs = runs_of(market.add("reserves", product="spin", mw=20, price=850, response_minutes=10))
    tableau = Tableau(runs.pricing.program)
    point, row = tableau.point(runs.pricing.point), tableau.program.fixed.row_of(runs.model.reserves.rows).item()
    point.duals[row] = 500
    assert with_ties_broken(tableau, point, np.array([[20.0]])).duals[row] == pytest.approx(0)


def test_a_longer_period_of_a_look_ahead_takes_the_price_of_its_dearest_running_offer_too(monkeypatch):
    """Any price from $20 to $50 is valid. The second period lasts two hours, so its dual is twice its price."""
    monkeypatch.setattr(Periods, "of", lambda _: Periods(minutes=np.array([60, 120]), day=np.zeros(2, int)))
    stuck = offer("stuck", 40, 35, eco_min_mw=40, status="must_run")
    runs = runs_of({"offers": [offer("base", 100, 20), offer("next", 50, 50), stuck], "demand": demand(140, 140)})
    assert runs.pricing.duals(runs.model.balance.rows).ravel() == pytest.approx([35, 70])


def test_a_full_links_price_counts_once_in_the_sum_of_congestion_prices():
    """$20 power goes from A through M to B, where it is worth $50. Both legs are exactly full.

    A dollar on the first leg counts twice, on its line and its link. On the second it counts 1 + x times, since C has
    that many times M's flow factor on the line from C to B.
    """
    market = Islands(1)
    for x in (0.5, 1.5):
        a, m, c, b = (f"{bus} {x}" for bus in "AMCB")
        market.island(a, [0], offer("G", 200, 20)).island(b, [100], offer("G", 200, 50))
        market.branch(line(f"AM {x}", a, m, 40)).branch(link(f"link {x}", a, m, 30)).branch(line(f"MB {x}", m, b))
        market.branch(line(f"MC {x}", m, c, reactance=0.1 * x)).branch(line(f"CB {x}", c, b, 70 / (2 + x)))
        market.load(m, 0).load(c, 0)
    runs = runs_of(market)
    at_m = [runs.model.network.buses.index_of(bus) for bus in ("M 0.5", "M 1.5")]
    assert MarketPrices.of(runs.model, runs.pricing).lmp[at_m, 0] == pytest.approx([20, 50])


def test_a_limit_that_no_injection_affects_counts_in_full_in_that_sum():
    """Only the phase shifter makes the flows on the twin lines differ, and it overloads the interface."""
    market = Market([line("L", "A", "B", shift_deg=5), line("M", "A", "B")], [50, 50]).unit("G", "A", 100, 20)
    for branch, weight in (("L", -1), ("M", 1)):
        market.add("interfaces", interface="difference", branch=branch, weight=weight, limit_mw=1)
    tableau = Tableau(runs_of(market).pricing.program)
    _, size = _effects(tableau, np.ones(len(tableau.row_lower), bool))
    assert size[tableau.first_flow_row :] == pytest.approx([1, 1])


def test_a_derate_holds_no_unit_whose_ramp_would_have_sufficed_for_its_awards():
    """The search ran G at 100 MW, so its derate pushed it to 20. From the 0 MW awarded, it is free to set the price."""

    def runs_at(first_price):
        hours = {1: {"price1": first_price}, 2: {"eco_max_mw": 20}}
        market = Market([], [100, 210]).unit("other", "B", 200, 10)
        return runs_of(market.unit("G", "B", 200, 30, {"ramp_down_mw_per_min": 1}, hours, status="must_run"))

    model = runs_at(30).model
    dispatch = dispatch_run(model, runs_at(-50).found.x)
    assert model.energy.output.value(dispatch.x)[0] == pytest.approx([0, 20])
    assert run.pricing_run(dispatch).duals(model.balance.rows).ravel() == pytest.approx([10, 30])


def test_a_store_that_goes_both_ways_only_in_a_tie_is_made_to_stop():
    """It has no losses, so charging and discharging at once cost nothing."""
    runs = runs_of(Market([], [50]).unit("G", "B", 100, 20).store("S", "B", 20, {"initial_mwh": 500}))
    model, priced = runs.model, runs.pricing
    free = replace(priced.directions, site_discharges=np.zeros_like(priced.directions.site_discharges))
    program, offers, _ = run._program(priced.program.fixed, priced.x, np.zeros(model.fleet.shape, bool), free, None)
    tableau = Tableau(program)

    def wastes(point):
        return both_ways(model, program.model_x(tableau.run_point(point).x)).any()

    half_way = shared_pro_rata(tableau, tableau.point(priced.point), replace(offers, idle=offers.width_mw / 2))
    assert wastes(half_way)
    assert not wastes(run._without_needless_waste(tableau, half_way, offers))
