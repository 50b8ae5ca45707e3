"""The unconstrained run, and the relief that it needs."""

import pytest

import clearing
from clearing.grid.network import Network
from clearing.mitigation import unconstrained
from clearing.mitigation.links import on_gainful_loop
from clearing.mitigation.pivotal import mitigate
from clearing.solve.clock import Clock
from tests.clearing.mitigation import markets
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
    """The unit beside the load would overload nothing, but costs ten cents more."""
    market = Market([line("L", "A", "M", 60), line("N", "M", "B", 60)], [100], period_minutes=5)
    for name, bus, start_cost in ((first, "A", 500), (second, "M", 500), ("dearer", "B", 500.1)):
        market.unit(name, bus, 100, 20, eco_min_mw=100, start_cost=start_cost)
    assert awards(mitigated(market)) == {second: 100}


@pytest.mark.parametrize(("block_at", "other_at", "block_mw"), [("A", "B", 0), ("B", "A", 100)])
def test_a_block_that_costs_the_same_runs_only_where_it_relieves(block_at, other_at, block_mw, monkeypatch):
    monkeypatch.setattr(unconstrained, "MOST_BINARIES", 1)
    market = Market([line("L", "A", "B", 60)], [100]).unit("other", other_at, 100, 20)
    assert awards(mitigated(market.unit("block", block_at, 100, 20, eco_min_mw=100))).get("block", 0) == block_mw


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
def test_a_store_makes_room_at_a_negative_price_but_never_charges_as_it_discharges(kind):
    """It needs 50 MWh of room for the second hour, and has 10."""
    market = Market([line("L", "A", "B", 60)], [100, 100]).unit("wind", "A", 500, -30)
    energy = {"initial_mwh": 990, "charge_efficiency": 0.5}
    assert awards(mitigated(market.store("store", "B", 0, energy, {"kind": kind}))) == {"wind": 60, "store": 40}


@pytest.mark.parametrize("ends", ["AB", "BA"])
def test_a_large_model_still_takes_the_least_overload(ends, monkeypatch):
    monkeypatch.setattr(unconstrained, "MOST_VARIABLES", 0)
    market = with_peaker([line("L", "A", "B", 60), link("D", *ends, 25)], [100])
    assert needs(mitigated(market)) == {("L", None, 1): 15}


def test_a_model_that_is_one_variable_too_large_keeps_each_stores_direction(monkeypatch):
    """The empty store is committed to discharge throughout."""
    market = with_peaker([line("L", "A", "B", 100)], [70, 150, 100, 90, 110]).store("store", "B", 7, {})
    committed, selection = markets.unconstrained(market)
    model = committed.model
    stores = model.fleet.is_store[:, 0]
    committed.found.x[model.commitment.status.on[stores]] = ~model.fleet.is_charging[stores]
    monkeypatch.setattr(unconstrained, "MOST_BINARIES", 0)
    for most_variables, first_mw in ((len(model.dispatch.cost), -30), (len(model.dispatch.cost) - 1, 0)):
        monkeypatch.setattr(unconstrained, "MOST_VARIABLES", most_variables)
        assert awards(mitigate(committed, selection, Clock())).get("store", 0) == first_mw


def test_the_energy_price_is_the_valid_one_nearest_the_dearest_running_offer():
    market = Market([line("L", "A", "B", 0)], [50, 110, 110, 500, 100.00005], period_minutes=30)
    market.unit("base", "A", 100, 20, hours={2: {"eco_max_mw": 110}}).unit("peaker", "B", 200, 50)
    held = {"status": "must_run", "eco_min_mw": 10}
    market.unit("held", "A", 10, 35, hours={3: held}, status="unavailable").unit("off", "A", 10, 45, start_cost=1e9)
    prices = mitigated(market).dispatch.filter(name="base")["energy_price"].to_list()
    assert prices == [20, 20, 35, 3700, 50]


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
    for name in "HJ":
        market.add("interfaces", interface=name, branch="L", weight=7, limit_mw=9000)
    assert mitigated(market).tests["need_mw", "effective_mw"].rows() == [pytest.approx((100, 375))]


def test_a_pocket_behind_links_is_tested_as_if_behind_lines():
    links = [link("D1", "A", "M", 100), link("D2", "M", "A", 260), link("D3", "M", "B", 350)]
    test = mitigated(with_peaker([line("spur", "B", "C", 5), *links], [400]).unit("midway", "M", 80, 50))
    assert needs(test) == {("D1", None, 1): 20, ("D2", None, 1): 20, ("D3", None, 1): 50}
    rows = test.tests["constraint", "owner", "effective_mw"].rows()
    assert [(*names, round(mw)) for *names, mw in rows[2:]] == [
        ("D2", "peaker", 250),
        ("D2", "midway", 40),
        ("D3", "peaker", 500),
    ]


def test_a_line_within_an_island_that_imports_is_tested_against_the_exporter():
    """So are the link and the line that feeds it. An island that no link joins has no part."""
    branches = [line("K", "A", "out", 90), link("D", "out", "in", 80), line("L", "in", "B", 60), line("far", "X", "Y")]
    market = with_peaker(branches, [100]).unit("apart", "X", 500, 5).add("demand", bus="Y", mw=300)
    rows = mitigated(market).tests["constraint", "owner", "need_mw", "effective_mw"].rows()
    assert rows == [pytest.approx((name, "peaker", mw, 500)) for name, mw in (("D", 20), ("K", 10), ("L", 40))]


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
    market = Market([line("L", "A", "B", 60)], [100, 90])
    market.unit("peaker", "B", 110, 50, hours={2: {"status": "unavailable"}})
    assert supply_by_owner(mitigated(market.add(source[0], bus="A", **source[1])), 2) == {"peaker": [90, 0]}


def test_a_store_that_its_ramp_keeps_off_gives_nothing():
    """It has too little energy to come down from 100 MW, so it stops. At a fraction of being on it would sell that."""
    falling_slowly = {"initial_hours": 5, "initial_mw": 100, "ramp_down_mw_per_min": 0.1}
    market = with_peaker([line("L", "A", "B", 60)], [100]).store("battery", "B", 5, {"initial_mwh": 40}, falling_slowly)
    assert awards(mitigated(market)) == {"remote": 100}


def test_an_overload_of_a_thousandth_of_a_mw_is_rounding():
    assert needs(mitigated(with_peaker([line("L", "A", "B", 60)], [60.0009, 60.002]))) == {("L", None, 2): 0.002}


def test_shortage_and_surplus_never_reach_the_line():
    market = Market([line("L", "A", "B", 60)], [300, 100], reference_bus="A").unit("remote", "A", 200, 20)
    run = mitigated(market.add("demand", bus="A", period=2, mw=-150).unit("local", "B", 10, 10))
    assert needs(run)["L", None, 1] == 140
    assert (awards(run), awards(run, 2)) == ({"remote": 200, "local": 10, "B": 90}, {"A": -50})


def test_given_losses_are_drawn_at_the_reference():
    """0.8 x 150 MW sent make 1.2 x 100 MW served. Half of the 50 MW lost is drawn at each load."""
    market = with_peaker([line("L", "A", "B", 60)], [100]).add("demand", bus="A", mw=100)
    market.add("buses", bus="A", loss_factor=0.2).add("buses", bus="B", loss_factor=-0.2)
    assert needs(mitigated(market)) == {("L", None, 1): 65}


def test_equal_offers_relieve_a_limit_that_only_a_contingency_would_overload():
    market = Market([line(name, "A", "B", 60) for name in "LM"], [100], outage_every_branch=True)
    assert awards(mitigated(market.unit("a", "A", 400, 20).unit("b", "B", 100, 20))) == {"a": 60, "b": 40}


def test_a_limit_counts_once_at_its_worst_contingency_when_overloads_are_traded():
    """Each MW moved from C to A takes 1 MW off the link, and adds 0.5 MW to L after either outage."""
    branches = [line("L", "A", "B", 10), line("P", "A", "B"), line("Q", "A", "B"), link("D", "C", "B", 10)]
    market = Market(branches, [100], outage_every_branch=True).unit("a", "A", 100, 20).unit("c", "C", 100, 20)
    assert awards(mitigated(market)) == {"a": 90, "c": 10, "D": 10}


def test_equal_offers_keep_a_closed_line_idle_in_both_directions():
    market = Market([line("L", "A", "B", 0)], [0.5, 0.3]).unit("a", "A", 1, 20).unit("b", "B", 1, 20)
    run = mitigated(market.add("demand", bus="A", period=1, mw=0.3).add("demand", bus="A", period=2, mw=0.5))
    assert (awards(run), awards(run, 2)) == ({"a": 0.3, "b": 0.5}, {"a": 0.5, "b": 0.3})


def test_a_link_is_loaded_as_if_its_range_were_100_mw_and_equal_bids_share_pro_rata():
    """In period 1, (a^2 + b^2 + flow^2) / 100 is least with a = flow = 30. In period 2 the bids take the last 40 MW."""
    market = Market([link("D", "A", "B", 500)], [90, 160]).unit("a", "A", 100, 20).unit("b", "B", 100, 20)
    for name, mw in (("small", 30), ("large", 90)):
        market.add("bids", bid=name, kind="dec", bus="B", period=2, mw=mw, price=25)
    run = mitigated(market)
    assert awards(run) == {"a": 30, "b": 60, "D": 30}
    assert awards(run, 2) == {"a": 100, "b": 100, "D": 100, "small": -10, "large": -30}


def test_a_store_that_needs_commitment_keeps_its_eco_min():
    market = Market([line("L", "A", "B", 60)], [120]).unit("remote", "A", 100, 20)
    market.store("store", "B", 50, {"initial_mwh": 500}, eco_min_mw=50, charge_max_mw=0)
    assert awards(mitigated(market)) == {"remote": 70, "store": 50}


@pytest.mark.parametrize("held_prices", [(25, 35), (35, 25)])
def test_where_a_store_ties_two_prices_together_the_earlier_period_settles_them(held_prices):
    """`base` is exactly full in both, so any one price from $20 to $50 would do."""
    market = Market([line("L", "A", "B", 60)], [90.5, 110.5]).unit("base", "A", 100, 20).unit("peaker", "B", 100, 50)
    later = {2: {"price1": held_prices[1]}}
    market.unit("held", "B", 0.5, held_prices[0], hours=later, eco_min_mw=0.5, status="must_run")
    run = mitigated(market.store("store", "B", 0, {})).dispatch
    assert run.filter(name="store")["mw", "energy_price"].rows() == [(-10, held_prices[0]), (10, held_prices[0])]


def test_a_dfax_of_exactly_three_percent_counts():
    market = Market([line("L", "A", "B", 50)], [100]).unit("remote", "A", 200, 20).unit("local", "B", 3, 10)
    assert supply_by_owner(mitigated(market), 1) == {"remote": [2.91]}


@pytest.mark.parametrize(("loss_factor", "gains"), [(0.19, False), (0.2, True)])
def test_power_circles_at_a_gain_unless_each_link_delivers_the_same_share(loss_factor, gains):
    """From A to B a MW is worth 0.9 as much. So it is from C to E, at 0.81 / 0.9."""
    branches = [link("D1", "A", "B"), link("D2", "C", "E"), line("L", "A", "C"), line("M", "B", "E")]
    market = with_peaker([*branches, link("within", "A", "C", 5)], [100], reference_bus="A")
    for bus, factor in {"B": 0.1, "C": 0.1, "E": loss_factor}.items():
        market.add("buses", bus=bus, loss_factor=factor)
    assert on_gainful_loop(Network(clearing.read(market))).tolist() == [gains, gains, False]
