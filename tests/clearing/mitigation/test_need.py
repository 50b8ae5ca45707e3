"""The unconstrained run, and the relief that it needs."""

import pytest

from clearing.mitigation import unconstrained
from tests.clearing.mitigation.markets import Market, awards, line, link, mitigated, needs, supply_by_owner

EITHER_ORDER = pytest.mark.parametrize(("first", "second"), [("a", "z"), ("z", "a")])


def with_peaker(branches, load_mw, **settings):
    return Market(branches, load_mw, **settings).unit("remote", "A", 1000, 20).unit("peaker", "B", 500, 50)


@EITHER_ORDER
def test_equal_offers_relieve_all_that_they_can_and_then_share_pro_rata(first, second):
    market = Market([line("L", "A", "B", 60)], [200, 80]).unit("peaker", "B", 100, 50)
    market.unit(first, "A", 100, 20).unit("large", "A", 330, 20, eco_min_mw=30, status="must_run")
    test = mitigated(market.unit(second, "B", 30, 20).add("bids", bid="inc", kind="inc", bus="B", mw=20, price=20))
    assert needs(test) == {("L", None, 1): 90}
    assert awards(test) == {first: 30, "large": 120, second: 30, "inc": 20}
    assert awards(test, 2) == {first: 7.5, "large": 52.5, second: 12, "inc": 8}


@EITHER_ORDER
def test_of_equally_cheap_commitments_the_one_with_least_overload_is_tested(first, second):
    market, twin = Market([line("L", "A", "B", 60)], [100]), {"eco_min_mw": 80, "start_cost": 500}
    test = mitigated(market.unit(first, "A", 100, 20, **twin).unit(second, "B", 100, 20, **twin))
    assert awards(test) == {second: 100}


def test_a_commitment_that_is_a_few_cents_dearer_is_not_taken():
    market = Market([line("L", "A", "B", 0)], [100]).unit("remote", "A", 100, 20, eco_min_mw=80)
    assert awards(mitigated(market.unit("local", "B", 100, 20, eco_min_mw=80, start_cost=0.03))) == {"remote": 100}


@pytest.mark.parametrize("kind", ["storage", "hybrid"])
def test_a_store_that_loses_nothing_by_it_moves_the_load_off_the_peak(kind, monkeypatch):
    monkeypatch.setattr(unconstrained, "MOST_BINARIES", 0)
    market = with_peaker([line("L", "A", "B", 100)], [70, 150, 100, 90, 110]).store("store", "B", 7, {}, {"kind": kind})
    test = mitigated(market)
    assert sum(needs(test).values()) == pytest.approx(20)
    assert [awards(test, period)["store"] for period in (1, 4)] == [-30, -10]


@pytest.mark.parametrize("kind", ["storage", "hybrid"])
def test_a_full_store_burns_no_energy_at_a_negative_price(kind):
    market = Market([line("L", "A", "B", 60)], [100]).unit("wind", "A", 500, -30)
    energy = {"initial_mwh": 1000, "charge_efficiency": 0.5}
    assert awards(mitigated(market.store("store", "B", 0, energy, {"kind": kind}))) == {"wind": 100}


def test_a_large_model_still_takes_the_least_overload(monkeypatch):
    monkeypatch.setattr(unconstrained, "MOST_VARIABLES", 0)
    market = with_peaker([line("L", "A", "B", 60), link("D", "B", "A", 25)], [100])
    assert needs(mitigated(market)) == {("L", None, 1): 15}


def test_the_energy_price_is_the_valid_one_nearest_the_dearest_running_offer():
    market = Market([line("L", "A", "B", 0)], [50, 110, 110, 500, 300.00005], period_minutes=30)
    market.unit("base", "A", 100, 20, hours={2: {"eco_max_mw": 110}}).unit("peaker", "B", 200, 50)
    held = {"status": "must_run", "eco_min_mw": 10}
    market.unit("held", "A", 10, 35, hours={3: held}, status="unavailable").unit("off", "A", 10, 45, start_cost=1e9)
    prices = mitigated(market).dispatch.filter(name="base")["energy_price"].to_list()
    assert prices[:4] == [20, 20, 35, 3700]


def test_every_contingency_that_ties_with_the_eighth_is_tested():
    reactances = [0.1, 0.11, 0.12, 0.13, 0.14, 0.15, 0.16, 0.2, 0.2, 0.21]
    lines = [line(f"P{n}", "A", "B", reactance=x) for n, x in enumerate(reactances)]
    market = with_peaker([line("L", "A", "B", 10), *lines], [500, 400], outage_every_branch=True)
    tested = {f"loss of branch P{n}" for n in range(9)}
    assert set(needs(mitigated(market))) == {("L", name, period) for name in tested for period in (1, 2)}


@pytest.mark.parametrize(("normal_mw", "emergency_mw"), [(60, 80), (None, 60)])
def test_outages_that_leave_a_flow_alone_are_one_test_with_the_base_case(normal_mw, emergency_mw):
    lines = [line("L", "A", "B", normal_mw, emergency_mw=emergency_mw), line("M", "A", "C"), line("N", "A", "C")]
    test = mitigated(with_peaker(lines, [100], outage_every_branch=True))
    assert (needs(test), test.tests.height) == ({("L", None, 1): 40}, 1)


@pytest.mark.parametrize("weight", [0.01, -3])
def test_the_scale_of_an_interface_changes_no_figure(weight):
    market = with_peaker([line("L", "A", "B"), line("M", "A", "B"), line("N", "A", "B", in_service=False)], [400])
    for branch, share in (("L", 1), ("M", 0.5), ("N", 9)):
        market.add("interfaces", interface="I", branch=branch, weight=weight * share, limit_mw=200 * abs(weight))
    assert mitigated(market).tests["need_mw", "effective_mw"].rows() == [pytest.approx((100, 375))]


def test_a_pocket_behind_links_is_tested_as_if_behind_lines():
    links = [link("D1", "A", "M", 100), link("D2", "M", "A", 260), link("D3", "M", "B", 350)]
    test = mitigated(with_peaker(links, [400]).unit("midway", "M", 80, 50))
    assert needs(test) == {("D1", None, 1): 20, ("D2", None, 1): 20, ("D3", None, 1): 50}
    rows = test.tests["constraint", "owner", "effective_mw"].rows()
    assert [(*names, round(mw)) for *names, mw in rows[2:]] == [
        ("D2", "peaker", 250),
        ("D2", "midway", 40),
        ("D3", "peaker", 500),
    ]


def test_a_line_within_an_island_that_imports_is_tested_against_the_exporter():
    market = with_peaker([link("D", "A", "terminal"), line("L", "terminal", "B", 60)], [100])
    assert supply_by_owner(mitigated(market), 1) == {"peaker": [500]}


def test_links_that_could_circle_power_at_a_gain_keep_their_ratings_and_are_noted():
    branches = [link("D1", "A", "B", 50), link("D2", "A", "C", 50), line("L", "B", "C"), link("D3", "B", "E", 5)]
    market = with_peaker(branches, [400]).add("buses", bus="B", loss_factor=0.05).add("demand", bus="E", mw=20)
    test = mitigated(market.unit("far peaker", "E", 50, 90))
    assert needs(test) == {("D3", None, 1): 15}
    assert "links D1, D2:" in test.notes[0]


@pytest.mark.parametrize(
    "source", [("bids", {"bid": "V", "kind": "inc", "mw": 90, "price": 1}), ("demand", {"mw": -90})]
)
def test_virtual_and_fixed_injections_count_as_generation(source):
    market = Market([line("L", "A", "B", 60)], [100]).unit("peaker", "B", 110, 50)
    assert supply_by_owner(mitigated(market.add(source[0], bus="A", **source[1])), 1) == {"peaker": [90]}


def test_a_store_that_its_ramp_keeps_off_gives_nothing():
    """It has too little energy to come down from 100 MW, so it stops. At a fraction of being on it would sell that."""
    falling_slowly = {"initial_hours": 5, "initial_mw": 100, "ramp_down_mw_per_min": 0.1}
    market = with_peaker([line("L", "A", "B", 60)], [100]).store("battery", "B", 5, {"initial_mwh": 40}, falling_slowly)
    assert awards(mitigated(market)) == {"remote": 100}
