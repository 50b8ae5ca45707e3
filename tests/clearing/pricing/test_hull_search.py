"""The search for convex-hull prices: where it starts, how near it comes, and what it does when cut short."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from clearing.dispatch.effort import Effort
from clearing.pricing.hull import replies, run
from clearing.pricing.hull.mixture import Mixture
from clearing.solve.adapter import Answer
from clearing.solve.clock import Clock
from clearing.solve.linear import Prices
from tests.clearing.mitigation.markets import Market, line, link
from tests.clearing.pricing.islands import Islands, lmps_by_bus, runs_of
from tests.clearing.properties.cleared import cleared
from tests.clearing.verify.tampering import demand, offer

BLOCK = offer("block", 50, 40, eco_min_mw=50)
SLOPE = offer("slope", 100, 20, mw1=0, mw2=100, price2=120, sloped=True)
DUE = {"sloped": [50, 40], "far": [20, 20], "near": [40, 20], "bid": [2500, 20], "wind": [-20, -20]}


def market():
    """Half-hours. A block is worth its $40 on average. Beside a whole one, `slope` serves 30 MW at 20 + 30."""
    tables = Islands(2, period_minutes=30).island("sloped", [80, 45], SLOPE, BLOCK)
    tables.island("far", [0, 0], offer("G", 200, 20)).island("near", [80, 50], offer("dear", 100, 90), BLOCK)
    tables.island("bid", [110, 50], offer("G", 100, 20)).add(
        "bids", bid="inc", kind="inc", bus="bid", mw=50, price=2500
    )
    tables.island("wind", [50, 50], offer("G", 100, -20))
    return tables.branch(line("L", "far", "near", 60))


def test_a_small_case_is_solved_exactly():
    result = cleared(market(), pricing="convex_hull")
    assert lmps_by_bus(result, digits=2) == DUE
    assert result.summary["pricing_gap"] == pytest.approx(0, abs=1e-3)
    assert "cut short" not in str(result.summary["notes"])


def hull_of(runs, gap=0.0):
    return run.hull_run(runs.model, runs.found, runs.dispatch, runs.pricing, Effort("highs", gap, Clock(), threads=1))


# The least cost with blocks in part, island by island and period by period.
LEAST_COST = (
    (50 * 40 + 30 * 35) + (25 * 40 + 20 * 30) + (60 * 20 + 20 * 40) + 50 * 20 + (2000 + 25_000) + 1000 - 2000
) / 2


def test_a_large_case_ends_within_its_share_of_the_gap_and_its_two_figures_enclose_the_best(monkeypatch):
    runs, ask, asked = runs_of(market()), run._Ascent.ask, []
    monkeypatch.setattr(run, "_SMALL_CELLS", 0)
    monkeypatch.setattr(run._Ascent, "ask", lambda *given: asked.append(gap) or ask(*given))
    for gap, allowance in ((0.9, 0.01 * 0.9 * 20_000), (0.0, 1)):
        hull = hull_of(runs, gap)
        assert hull.pricing.objective - 1e-6 <= LEAST_COST <= hull.bound + 1e-6 < hull.pricing.objective + allowance
    assert asked.count(0.9) < asked.count(0.0)
    mixed_mw = dict(zip(runs.model.fleet.modes["resource"], hull.pricing.mode_mw, strict=True))
    assert mixed_mw["near block"] == pytest.approx([20, 0])


def from_marginal_prices(*offers, load_mw):
    runs = runs_of({"offers": offers, "demand": demand(load_mw)})
    return hull_of(replace(runs, found=replace(runs.found, prices=None)))


def test_a_small_case_is_exact_before_its_ties_are_broken_though_only_cents_are_at_stake(monkeypatch):
    """At the marginal $40.50 the Lagrangian is 20 cents short of the cost of 0.6 of the block."""
    monkeypatch.setattr(run, "_ROUNDS_FOR_TIES", 0)
    hull = from_marginal_prices(offer("block", 1, 40, eco_min_mw=1), offer("dear", 1, 40.5), load_mw=0.6)
    assert (hull.pricing.objective, hull.bound) == pytest.approx((0.6 * 40, 0.6 * 40))


def test_a_large_case_gets_away_from_marginal_prices_of_zero(monkeypatch):
    """The whole block curtails the wind. In part, it serves the 30 MW that the wind cannot."""
    monkeypatch.setattr(run, "_SMALL_CELLS", 0)
    hull = from_marginal_prices(BLOCK, offer("wind", 30, 0), load_mw=60)
    assert (hull.pricing.objective, hull.bound) == pytest.approx((30 * 40, 30 * 40))


def replies_to(runs, *lmp):
    model, program = runs.model, replies.hull_program(runs.model, runs.dispatch.x)
    prices = np.zeros(len(program.coupling))
    prices[model.balance.rows] = lmp
    with ThreadPoolExecutor(1) as pool:
        return replies.BestReplies(model, program, runs.dispatch.x, Clock(), pool).to(Prices(prices, np.zeros(0)))


def test_a_mixtures_prices_keep_to_the_band_and_it_borrows_only_at_the_edge():
    """Part of the block serves the 30 MW at $40."""
    runs = runs_of({"offers": [BLOCK, offer("dear", 100, 90)], "demand": demand(30)})
    model = runs.model
    mixture = Mixture(model, replies.hull_program(model, runs.dispatch.x), runs.dispatch.program.fixed, runs.dispatch.x)
    centres = [replies_to(runs, lmp) for lmp in (10, 42, 80)]
    assert [mixture.add(reply) for reply in centres] == [1, 1, 0]
    mixed = [mixture.cheapest(centre.prices, radius=5) for centre in centres]
    found = [(each.prices.rows[model.balance.rows].item(), each.borrows) for each in mixed]
    assert found == [(15, True), (40, False), (75, True)]


def test_a_reply_is_whole_where_its_relaxation_would_run_most_of_a_block():
    """The day's 90 MWh would allow 0.8 of a second hour."""
    runs = runs_of(
        {"offers": [BLOCK], "resources": [{"resource": "block", "max_daily_mwh": 90}], "demand": demand(50, 0)}
    )
    assert runs.model.energy.output.value(replies_to(runs, 50, 51).x).tolist() == [[0, 50]]


def test_a_case_is_small_by_its_modes_times_its_periods_and_only_then_are_its_ties_broken(monkeypatch):
    runs, calls = runs_of(Market([line("L", "A", "B")], [50] * 3).unit("a", "A", 90, 20).unit("b", "B", 90, 30)), []
    monkeypatch.setattr(run._Ascent, "break_ties", lambda ascent: calls.append(cells) or ascent._mixture.cheapest())
    for cells in (5, 6):
        monkeypatch.setattr(run, "_SMALL_CELLS", cells)
        hull_of(runs)
    assert calls == [6]


def test_the_searchs_prices_are_tried_only_if_they_keep_to_the_pricing_runs_penalties():
    """Those are $3,700 for surplus and $850 for the reserve. A link with no rating allows its ends one price."""
    tables = (
        Market([link("D", "A", "B")], [50]).unit("G", "A", 100, 20).add("reserves", product="spin", mw=9, price=850)
    )
    runs = runs_of(tables.add("bids", bid="inc", kind="inc", bus="B", mw=5, price=1))
    model, program = runs.model, replies.hull_program(runs.model, runs.dispatch.x)

    def is_tried(at_a, at_b, reserve):
        prices = np.zeros(len(program.coupling))
        prices[model.balance.rows.ravel()], prices[model.reserves.rows.ravel()] = (at_a, at_b), reserve
        found = replace(runs.found, prices=prices, flow_prices=None)
        first = run._first_prices(model, program, found, runs.pricing)
        return len(first) == 2 and np.array_equal(first[1].rows, prices)

    within = [(30, 30, 5), (3700, 3700, 850), (-3700, -3700, 0)]
    beyond = [(-3701, -3701, 5), (30, 30, 851), (30, 31, 5), (31, 30, 5)]
    assert [prices for prices in within + beyond if is_tried(*prices)] == within


def test_a_step_goes_part_of_the_way_and_a_flow_row_that_is_new_starts_from_no_price():
    between = run._between(
        Prices(np.array([20.0]), np.array([-4.0])), Prices(np.array([60.0]), np.array([-8.0, -12])), 0.25
    )
    assert (*between.rows, *between.lazy) == (30, -5, -3)


@pytest.mark.parametrize(("lmp", "mw"), [(30, 0), (50, 100)])
def test_a_reply_that_is_cut_short_takes_the_better_commitment_and_counts_its_bound(lmp, mw, monkeypatch):
    """The unit was awarded 50 MW. Its MIP has only got as far as staying off, and has no bound of its own."""
    runs, allowed = runs_of({"offers": [offer("G", 100, 40, eco_min_mw=50)], "demand": demand(50)}), []
    monkeypatch.setattr(replies, "AT_LIMIT", -1.0)  # Every reply is taken for fractional.
    monkeypatch.setattr(replies, "solve_mip", lambda own, _, seconds: allowed.append(seconds) or Answer(own.lower))
    reply = replies_to(runs, lmp)
    assert (runs.model.energy.output.value(reply.x).item(), reply.unproved, allowed) == (mw, 1, [20])
    assert reply.value == pytest.approx(50 * lmp - mw * (lmp - 40))


def test_of_the_prices_that_need_no_uplift_the_nearest_to_the_dearest_running_offer_is_taken():
    """Any price from the block's average cost of $50 up to $90 needs none."""
    runs = runs_of({"offers": [BLOCK | {"start_cost": 500}, offer("dear", 100, 90)], "demand": demand(50)})
    prices = np.zeros(len(runs.model.dispatch.coupling))
    prices[runs.model.balance.rows] = 70
    runs = replace(runs, found=replace(runs.found, prices=prices, flow_prices=None))
    assert hull_of(runs).pricing.duals(runs.model.balance.rows).item() == pytest.approx(50)
