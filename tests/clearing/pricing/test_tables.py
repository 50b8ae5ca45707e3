"""What the tables of a result say of limits, links, losses and the pricing run."""

from types import SimpleNamespace as Stub

import numpy as np
import polars as pl
import pytest

import clearing
from clearing.dispatch.awards import Awards
from clearing.grid.network import Network
from clearing.grid.security import BASE_CASE
from clearing.pricing.constraints import _violation_mw, may_bind
from clearing.pricing.frames import rounded
from clearing.pricing.lmp import MarketPrices, _link_value
from clearing.pricing.losses import loss_account
from clearing.pricing.saved_run import _limits_frame
from tests.clearing.mitigation.markets import Market, line, link
from tests.clearing.pricing.islands import Islands, lmps_by_bus, runs_of
from tests.clearing.properties.cleared import cleared
from tests.clearing.verify.tampering import offer


def test_limits_and_links_in_half_hours():
    """Each pair of buses has 30 MW of load in period 1 and 100 MW in period 2, at its end `to`."""
    market = Islands(2, period_minutes=30, start="2025-06-24T10:00")

    def pair(name, branch, prices=(20, 50), reverse=False, **terms):
        ends = f"{name} from", f"{name} to"
        market.branch(branch(name, *ends[:: -1 if reverse else 1]) | terms).load(ends[1], 30, 100)
        market.unit(ends[0], ends[0], 200, prices[0]).unit(ends[1], ends[1], 200, prices[1])

    pair("line", line, (20, 20.5), normal_mw=60)
    pair("capped", line, (2500, 3000), normal_mw=60)
    pair("link", link, (20, 20.5), normal_mw=60, reverse_mw=10)
    pair("lossy", link, reverse=True, normal_mw=90, reverse_mw=40, loss_fraction=0.25)
    for name, reverse in (("held", False), ("held back", True)):
        pair(name, link, reverse=reverse, normal_mw=90)
        market.add("interfaces", interface=f"{name} seam", branch=name, weight=1, limit_mw=50)
    result = cleared(market)

    rows = result.constraints.filter(period=2)
    assert rows["constraint", "direction", "flow_mw", "limit_mw", "violation_mw", "shadow_price"].rows() == [
        ("capped", "forward", 60, 60, 0, 0),
        ("held back seam", "reverse", -50, 50, 0, 30),
        ("held seam", "forward", 50, 50, 0, 30),
        ("line", "forward", 60, 60, 0, 0.5),
        ("link", "forward", 60, 60, 0, 0.5),
        ("lossy", "reverse", -40, 40, 0, 0.75 * 50 - 20),
    ]
    assert result.summary["congestion_rent"] == (2 * 50 * 30 + 2 * 60 * 0.5 + 40 * 17.5) / 2
    assert result.pricing_limits.filter(period=2).height == 5
    assert result.flow_factors["constraint", "resource", "flow_factor"].rows() == [("line", "line from", 1)]
    assert result.losses["name", "loss_mw"].rows() == [("lossy", 10), ("lossy", 10)]
    assert (result.summary["loss_mwh"], "negative" in str(result.summary["notes"])) == (10, False)
    assert result.link_flows.columns[:3] == ["branch", "period", "timestamp"]
    assert result.link_flows.filter(branch="link")["timestamp"].str.slice(11, 5).to_list() == ["10:00", "10:30"]


def test_stability_limits_stores_and_small_awards_in_half_hours():
    market, ct = Islands(2, period_minutes=30), offer("ct", 100, 50, eco_min_mw=80, startup_h=0)
    for name, limit_mw, price, other in (
        ("binds", 100, 20, offer("other", 100, 50)),
        ("slack", 500, 20, offer("other", 100, 50)),
        ("only in the dispatch", 100, 2500, offer("other", 100, 3000)),
        ("only in pricing", 100, 20, ct),
    ):
        market.island(name, [120, 0], offer("G", 200, price), other)
        market.add("stability_limits", limit=name, resource=f"{name} G", limit_mw=limit_mw)
    market.load("stores", 200, 400).unit("G", "stores", 900, 10, hours={2: {"price1": 90}})
    market.store("free", "stores", 50, {}).store("hybrid", "stores", 50, {}, {"kind": "hybrid"})
    market.add("profiles", resource="hybrid", mw=0).store("committed", "stores", 50, {}, eco_min_mw=5)
    market.add("bids", bid="buyer", kind="dec", bus="stores", mw=0.5, price=50)
    market.add("reserves", product="spin", mw=0.5, price=850).add("reserve_providers", product="spin", resource="G")
    result = cleared(market)

    assert result.constraints["constraint", "flow_mw", "violation_mw", "shadow_price"].rows() == [
        ("binds", 100, 0, 30),
        ("only in pricing", 40, 0, 30),
        ("only in the dispatch", 100, 0, 0),
    ]
    assert result.awards.filter(resource="buyer")["on", "mw"].rows() == [(True, -0.5), (False, 0)]
    assert result.reserve_awards["mw"].to_list() == [0.5, 0.5]
    saved = result.pricing_dispatch
    assert saved.filter(pl.col("kind") != "resource")["kind", "period"].rows() == [("bid", 1)]
    assert set(saved.drop_nulls("stored_mwh")["name"]) == {"free", "hybrid", "committed"}
    for column, names in (("direction", ["free", "hybrid"]), ("battery_direction", ["hybrid"])):
        held = saved.drop_nulls(column)["name", column].rows()
        assert held == [(name, direction) for name in names for direction in ("charge", "discharge")]
    assert lmps_by_bus(result)["stores"] == [10, 90]


def test_a_period_may_bind_if_a_line_or_a_link_does_or_if_there_is_a_stability_limit():
    market = Market([line("L", "A", "B", 60), link("D", "C", "A", 10), link("E", "A", "F")], [100, 0, 0])
    market.unit("remote", "A", 200, 20).unit("local", "B", 200, 50).unit("far", "C", 200, 50)
    runs = runs_of(market.add("demand", bus="C", period=2, mw=30))
    awards, prices = Awards.of(runs.model, runs.dispatch.x), MarketPrices.of(runs.model, runs.pricing)
    assert [may_bind(runs, awards, prices, period) for period in range(3)] == [True, True, False]
    assert may_bind(Stub(model=Stub(stability=Stub(limits=Stub(height=1)))), awards, prices, 2)


def test_a_link_is_worth_nothing_in_a_direction_that_is_closed_or_against_its_flow():
    """At -$20 at both ends, wasting a tenth would pay $2. The first link runs forward, and the second may not."""
    closed = np.array([[[False], [True]], [[False], [False]]])
    ends = {"link_from": np.array([0, 0]), "link_to": np.array([1, 1])}
    network = Stub(link_loss=np.array([0.1, 0.1]), link_closed=closed, **ends)
    model = Stub(network=network, balance=Stub(sent_mw=lambda _: np.array([[[5], [0]], [[0], [0]]])))
    assert _link_value(model, Stub(x=None), np.full((2, 1), -20.0), np.zeros((2, 1))).tolist() == [[2], [-2]]


def test_a_violation_stands_in_the_worst_row_and_among_equals_in_the_base_case():
    watchlist = Stub(group=np.array([0, 0, 1, 1, 2]), overloads={"outage": np.array([BASE_CASE, 4, 4, BASE_CASE, 4])})
    assert _violation_mw(watchlist, np.array([5, 8, 3 + 1e-9, 3, -2])).tolist() == [0, 8, 0, 3, 0]


def test_the_pricing_run_saves_its_priced_limits_each_with_one_violation():
    rows = [("L", -70, 900), ("L", -80, 1100), ("L", -80, 0.5), ("slack", -49, 30), ("unpriced", -50, 0)]
    limits = pl.DataFrame(rows, ["constraint", "pricing_flow_mw", "shadow_price"], orient="row", strict=False)
    saved = _limits_frame(limits.with_columns(kind=pl.lit("branch"), period=1, sign=-1.0, limit_mw=50.0))
    assert saved["flow_mw", "violation_mw"].rows() == [(-70, 0), (-80, 30), (-80, 0), (-49, 0)]


def test_figures_keep_six_decimals_and_factors_ten_and_no_zero_is_negative():
    figures = rounded(pl.DataFrame({"mw": [1 / 3, -1e-9], "flow_factor": [1 / 3, 1.0]}))
    assert str(figures.rows()) == "[(0.333333, 0.3333333333), (0.0, 1.0)]"


def test_losses_are_settled_only_if_they_are_in_every_period():
    """The factors are still zero, which is right only for the period in which nothing flows."""
    market = Market([line("L", "A", "B", resistance=0.05)], [0, 100], losses="computed").unit("G", "A", 200, 20)
    points_mw = np.array([[0, 100.0], [0, 0], [0, 100]])
    account = loss_account(Network(clearing.read(market)), points_mw, 1.0)
    assert account.summary == {"loss_mwh": pytest.approx(0), "losses_settled": False}
    assert [note.partition(".")[0] for note in account.notes] == ["Losses did not settle in these periods: 2"]
