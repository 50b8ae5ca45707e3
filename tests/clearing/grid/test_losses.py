"""Losses against the slow twin, against arithmetic, and as `verify` sees them."""

from math import sqrt

import pytest

import clearing
from clearing.errors import SolverError
from clearing.losses import iteration
from clearing.solve.clock import Clock
from tests.clearing.mitigation.markets import line, link, untested_market
from tests.clearing.properties.cleared import cleared
from tests.clearing.properties.plain_market import least_cost
from tests.clearing.random_cases import EVERYTHING, GRID_FEATURES, random_case, seeds
from tests.clearing.verify.tampering import Cleared, demand, offer
from tests.support import public_data


def two_buses(branch, far_price=20, near_price=50, load_mw=100, **tables):
    return {
        "resources": [{"resource": "far", "bus": "A"}, {"resource": "near", "bus": "B"}],
        "offers": [offer("far", 300, far_price), offer("near", 300, near_price)],
        "demand": demand(load_mw, bus="B"),
        "branches": [branch],
        **tables,
    }


def computed(**terms):
    return two_buses(line("L", "A", "B", resistance=0.05), settings={"losses": "computed"}, **terms)


def by_name(frame, name, column):
    return dict(frame.select(name, column).rows())


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("kind", ["offsets lossy_links", "computed_losses lossy_links"])
def test_the_cost_is_that_of_enumeration_on_the_same_losses(kind, seed):
    tables = random_case(seed, *GRID_FEATURES, *kind.split(), "hourly", "bids", "period_length", size=2, periods=2)
    result = cleared(tables)
    assert result.summary["losses_settled"] is not False
    least = least_cost(clearing.read(tables), losses_of=result)
    proved = ("bound", "objective") if result.summary["status"] == "optimal" else ("bound",)
    assert [result.summary[key] for key in proved] == pytest.approx([least] * len(proved), rel=1e-6, abs=0.1)


@pytest.mark.parametrize("seed", seeds(1))
def test_losses_verify_with_every_other_feature(seed):
    kind = ("offsets", "computed_losses")[seed % 2]
    result = clearing.clear(clearing.read(untested_market(seed, *EVERYTHING, kind, "lossy_links", periods=2)))
    assert result.summary["problems"] == []
    assert result.summary["losses_settled"] is not False


def test_two_offers_that_would_take_turns_share_the_load():
    """$20 delivered costs $21 where the factor 2 x 0.05 x flow / 100 is 1 / 21."""
    result = cleared(computed(near_price=21))
    flow_mw = 1000 / 21
    half_loss_mw = 0.05 * flow_mw**2 / 100 / 2
    awards = {"far": flow_mw + half_loss_mw, "near": 100 - flow_mw + half_loss_mw}
    assert by_name(result.awards, "resource", "mw") == pytest.approx(awards, abs=0.01)
    assert by_name(result.prices, "bus", "lmp") == pytest.approx({"A": 20, "B": 21}, abs=0.001)
    assert (result.summary["status"], result.summary["losses_settled"]) == ("optimal", True)


def test_losses_commit_a_unit_that_the_load_alone_would_not():
    tables = computed(load_mw=298)
    tables["offers"][1] |= {"eco_min_mw": 40, "no_load_cost": 500}
    result = cleared(tables)
    flow_mw = (1 - sqrt(1 - 4 * 0.00025 * 258)) / (2 * 0.00025)  # It delivers 258 MW and the half of its loss at B.
    assert by_name(result.awards, "resource", "mw") == pytest.approx({"far": 2 * flow_mw - 258, "near": 40}, abs=0.01)
    assert result.summary["shortage_mwh"] == 0


def test_losses_that_do_not_settle_are_reported(monkeypatch):
    monkeypatch.setattr(iteration, "_MOST_ROUNDS", 2)
    result = cleared(computed() | {"demand": demand(100, 0, bus="B")})
    assert result.summary["losses_settled"] is False
    assert any("Losses did not settle in these periods: 1." in note for note in result.summary["notes"])
    assert any("did not settle" in phrase for phrase in result.summary["unchecked"])


@pytest.mark.parametrize("stop", ["time_limit", "interrupted"])
def test_a_run_cut_short_while_losses_settle_is_sound(monkeypatch, stop):
    def cut_short(committed, clock):
        settled = settle(committed, clock)
        if stop == "interrupted":
            clock.interrupted.set()
        monkeypatch.setattr(Clock, "elapsed_seconds", 1000.0)
        return settled

    settle = iteration._settled
    monkeypatch.setattr(iteration, "_settled", cut_short)
    summary = clearing.clear(clearing.read(computed()), time_limit_seconds=100).summary
    assert (summary["status"], summary["bound"], summary["verified"]) == (stop, None, True)
    assert summary["losses_settled"]


def test_a_solver_that_fails_on_the_settled_losses_leaves_the_first_commitment(monkeypatch):
    def fails_later(*arguments, after, **options):
        if after is not None:
            raise SolverError("It died.")
        return commit(*arguments, after=after, **options)

    commit = iteration.commit
    monkeypatch.setattr(iteration, "commit", fails_later)
    summary = cleared(computed()).summary
    assert (summary["status"], summary["losses_settled"]) == ("solver_failed", True)


def test_an_offset_keeps_losses_from_being_bought_twice():
    tables = two_buses(line("L", "A", "B"), buses=[{"bus": "A", "loss_factor": 0.02}], load_mw=99)
    assert cleared(tables | {"loss_offsets": [{"mw": 1}]}).summary["loss_mwh"] == pytest.approx(1)
    notes = cleared(tables | {"loss_offsets": [{"mw": 1}, {"period": 1, "mw": 5}]}).summary["notes"]
    assert any("losses negative in these periods: 1." in note for note in notes)


@pytest.mark.parametrize("ends", ["AB", "BA"])
def test_a_link_loses_its_fraction_either_way(ends):
    result = cleared(two_buses(link("D", *ends, 50) | {"loss_fraction": 0.02}))
    assert by_name(result.awards, "resource", "mw") == {"far": 50, "near": 51}
    assert result.summary["congestion_rent"] == pytest.approx(49 * 50 - 50 * 20)


def test_a_link_wastes_no_energy_at_negative_prices():
    result = cleared(two_buses(link("D", "A", "B", 500) | {"loss_fraction": 0.2}, far_price=-10))
    assert by_name(result.awards, "resource", "mw") == {"far": 125, "near": 0}
    assert result.losses["loss_mw", "closed"].rows() == [(25, "reverse")]
    assert result.summary["status"] == "optimal"


@pytest.fixture(scope="module")
def hour():
    tables = computed()
    tables["branches"].append(link("D", "A", "B", 10) | {"loss_fraction": 0.02})
    return Cleared(tables)


@pytest.mark.parametrize(
    ("table", "where", "cells", "problem"),
    [
        ("loss_factors", {"bus": "A"}, {"loss_factor": 0.05}, "bus A, period 1: loss_factor is 0.05, but should be"),
        ("loss_factors", {"bus": "B"}, {"loss_mw": 0}, "bus B, period 1: loss_mw is 0, but should be 2."),
        ("loss_factors", {"bus": "B"}, {"period": 9}, "the case has no such period"),
        ("losses", {"kind": "island"}, {"offset_mw": 0}, "supply less demand and losses is -4."),
        ("losses", {"kind": "island"}, {"loss_mw": 1}, "the island of bus A, period 1: loss_mw is 1, but should be 4."),
        ("losses", {"kind": "link"}, {"loss_mw": 0}, "link D, period 1: loss_mw is 0, but should be 0.2."),
        ("losses", {"kind": "link"}, {"closed": "forward"}, "link D, period 1: 10 MW flow forward, which is closed."),
    ],
)
def test_an_edited_loss_is_named(hour, table, where, cells, problem):
    assert problem in hour.edited(table, where, **cells)


def test_losses_are_held_to_the_resistances(hour):
    assert "supply less demand is 4." in hour.stricter("branches", {"branch": "L"}, resistance=0.06)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"buses": [{"bus": "A", "loss_factor": 0.1}]}, "loss_factor: losses are computed"),
        ({"branches": [line("L", "A", "B")]}, "no AC branch has a resistance"),
        ({"branches": [line("L", "A", "B", resistance=0.1, loss_fraction=0.1)]}, "L is an AC branch"),
        ({"settings": {}, "loss_offsets": [{"bus": "A", "mw": 1}, {"bus": "B", "mw": 2}]}, "an earlier row gives"),
        ({"settings": {}, "branches": [link("D", "A", "B")], "loss_offsets": [{"mw": 1}]}, "several islands"),
    ],
)
def test_losses_that_would_be_ignored_are_refused(changes, message):
    with pytest.raises(clearing.InputError, match=message):
        clearing.clear(clearing.read(computed() | changes))


def test_losses_settle_on_a_public_network():
    case = clearing.read(public_data("pglib-opf/pglib_opf_case118_ieee.m"), {"settings": {"losses": "computed"}})
    summary = clearing.clear(case, gap=0).summary
    assert (summary["status"], summary["losses_settled"], summary["verified"]) == ("optimal", True, True)
