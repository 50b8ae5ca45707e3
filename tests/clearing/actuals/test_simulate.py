"""`simulate` from its options to its files, and `compare` on both markets."""

import shutil

import polars as pl
import pytest

import clearing
from clearing.report.both_markets import schedule_switches
from tests.support import FIXTURES, command

SWITCH = FIXTURES / "examples" / "rt-schedule-switch"
ACTUALS = SWITCH / "actuals"


@pytest.fixture(scope="module")
def case():
    return clearing.read(SWITCH)


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    out = tmp_path_factory.mktemp("simulation") / "out"
    return command("clearing", "simulate", SWITCH, "--actuals", ACTUALS, "--out", out), out


def test_the_terminal_and_the_page_give_each_switch_its_reason(written):
    done, out = written
    (switch,) = schedule_switches(clearing.read_result(out)).rows()
    assert switch[:4] == ("CT", 3, "price", "cost")
    assert "fails the pivotal" in switch[4] and "lowest hourly cost" in switch[4]
    assert done.status == 0
    assert switch[4] in " ".join(done.stdout.split()) and switch[4] in (out / "report.html").read_text(encoding="utf-8")


def test_the_terminal_sets_balancing_payments_apart_from_whole_costs(written):
    lines = {line.split()[0]: line for line in written[0].stdout.splitlines() if line}
    assert lines["total"].split() == ["total", "day_ahead", "real_time", "balancing"]
    # 70 MW more at $60, $60 and $50, under the last heading.
    assert lines["load_payments"].endswith("11,900.00") and len(lines["load_payments"]) == len(lines["total"])


def test_verify_holds_a_result_to_the_users_own_actuals(written, tmp_path):
    _, out = written
    done = command("clearing", "verify", SWITCH, out, "--actuals", ACTUALS)
    assert done.status == 0 and "The real-time awards are feasible" in done.stdout
    other = shutil.copytree(ACTUALS, tmp_path / "other")
    (other / "demand.csv").write_text("period,mw\n1,160\n2,161\n3,160\n")
    done = command("clearing", "verify", SWITCH, out, "--actuals", other)
    assert done.status == 1 and "other actuals" in done.stderr


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("--seed", 3), "The seed is for a synthetic"),
        (("--look-ahead", -5), "The look-ahead is -5"),
        (("--actuals", "nowhere"), "no such file"),
        (("--out", ACTUALS), "it holds the input"),
    ],
)
def test_bad_options_are_refused(words, said):
    done = command("clearing", "simulate", SWITCH, "--actuals", ACTUALS, *words)
    assert done.status == 2 and said in done.stderr


def test_check_finds_the_faults_of_actuals_without_clearing():
    assert command("clearing", "check", SWITCH, "--actuals", ACTUALS).status == 0
    done = command("clearing", "check", SWITCH, "--actuals", FIXTURES / "examples" / "rt-balancing" / "actuals")
    assert done.status == 2 and "G is not in the case" in done.stderr


def test_with_no_actuals_the_result_says_that_they_are_synthetic(case):
    simulation = clearing.simulate(case, seed=4)
    real_time = simulation.summary["real_time"]
    assert (simulation.summary["verified"], real_time["actuals"], real_time["seed"]) == (True, "synthetic", 4)
    assert simulation.rt_prices["demand_mw"].to_list() == simulation.actuals["demand"]["mw"].to_list() != [90] * 3
    assert "synthetic actuals from seed 4" in clearing.result_page(case, simulation).subtitle
    assert "is not used unless it is given" in real_time["notes"][1]


def test_an_emergency_may_arise_in_real_time_unless_the_option_forbids_it():
    offer = {"eco_max_mw": 100, "mw1": 100}
    offers = [offer | {"resource": "G", "price1": 20}, offer | {"resource": "D", "price1": 300, "status": "emergency"}]
    case = clearing.read({"offers": offers, "demand": [{"period": 1, "mw": 90}]})
    actuals = {"settings": {"emergency": True}, "demand": [{"mw": 130}]}
    for emergency, short_mwh in ((None, 0), (False, 30)):
        summary = clearing.simulate(case, actuals, emergency=emergency).summary
        assert (summary["verified"], summary["real_time"]["shortage_mwh"]) == (True, short_mwh)


def test_a_comparison_runs_both_markets_and_is_read_back(case, tmp_path):
    comparison = clearing.compare(case, rules="package_b", actuals=ACTUALS)
    # Base's 3 x 2,000, and CT's 500 + 2 x 3,900 + 3,400 on price and then cost, or 1,500 + 3 x 3,400 on cost.
    assert comparison.runs["rt_offered_cost"].to_list() == [17_700, 17_700]
    comparison.write(tmp_path / "out", report=clearing.comparison_page(case, comparison))
    again = clearing.read_comparison(tmp_path / "out")
    assert again.runs.select(pl.col("^rt_.*$")).equals(comparison.runs.select(pl.col("^rt_.*$")))
    assert clearing.verify(case, again.results["package_b"]).ok
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "lowest hourly cost" in page and "Day-ahead, Package B costs the same" in page
    assert "In balancing, load pays $1,400.00 less" in page  # 70 MW for two hours at $50, and not at $60.
