"""A limit that only losses overload is tested like any other."""

from math import sqrt

import pytest

import clearing
from clearing.mitigation import unconstrained
from tests.clearing.mitigation.markets import Market, awards, line, link, mitigated, needs
from tests.clearing.verify.tampering import Cleared

UNSETTLED = "which the pivotal test's run does not supply"


def pocket(branch, load_mw, remote_mw=1000, **settings):
    market = Market([branch], [load_mw], **settings).unit("remote", "A", remote_mw, 20)
    return market.unit("local", "B", 50, 900).unit("local", "B", 50, 50, schedule="cost")


def lossy_link(ends="AB"):
    return link("D", *ends, 100) | {"loss_fraction": 0.05}


@pytest.mark.parametrize("ends", ["AB", "BA"])
def test_a_link_carries_its_own_losses(ends):
    test = mitigated(pocket(lossy_link(ends), 98))
    assert needs(test) == {("D", None, 1): pytest.approx(98 / 0.95 - 100, abs=0.003)}


def test_given_factors_weigh_the_losses_as_they_do_other_load():
    test = mitigated(pocket(lossy_link(), 98).add("buses", bus="B", loss_factor=0.1))
    assert needs(test) == {("D", None, 1): pytest.approx(98 / 0.95 - 100, abs=0.003)}


def test_a_line_carries_the_half_of_its_losses_that_is_at_its_far_end():
    test = mitigated(pocket(line("L", "A", "B", 100, resistance=0.05), 99, losses="computed"))
    flow_mw = (1 - sqrt(1 - 4 * 0.00025 * 99)) / (2 * 0.00025)  # flow - 0.05 x flow^2 / 100 / 2 = 99
    assert needs(test) == {("L", None, 1): pytest.approx(flow_mw - 100, abs=0.003)}


def test_a_unit_is_committed_for_the_losses():
    """Its 50 MW take flow off the link, so the losses fall again."""
    market = Market([lossy_link()], [98]).unit("remote", "A", 98, 20)
    test = mitigated(market.unit("spare", "B", 50, 30, eco_min_mw=50, start_cost=100))
    assert (awards(test)["spare"], test.dispatch.filter(kind="imbalance").height) == (50, 0)
    assert awards(test)["remote"] == pytest.approx(48 / 0.95, abs=0.003)


@pytest.fixture(scope="module")
def hour():
    return Cleared(pocket(lossy_link(), 98), rules="package_b")


def test_the_seller_behind_the_link_is_capped(hour):
    assert hour.result.selections.filter(resource="local").select("tps_status", "schedule").row(0) == ("failed", "cost")
    assert hour.result.prices.filter(bus="B")["lmp"].item() == 50
    assert not any(UNSETTLED in phrase for phrase in hour.result.summary["unchecked"])


def test_edited_losses_are_found(hour):
    assert "supply less demand and losses is 4.15" in hour.edited("tps_dispatch", {"kind": "loss"}, mw=1)
    assert "loss B, period 1: the case has no such thing" in hour.stricter("branches", {"branch": "D"}, loss_fraction=0)


def test_a_run_without_its_losses_verifies_and_says_what_it_lacks(monkeypatch):
    """Earlier releases made such runs."""
    monkeypatch.setattr(unconstrained, "_MOST_LOSS_ROUNDS", 0)
    summary = clearing.clear(clearing.read(pocket(lossy_link(), 98))).summary
    assert summary["verified"]
    assert any(UNSETTLED in phrase for phrase in summary["unchecked"])
