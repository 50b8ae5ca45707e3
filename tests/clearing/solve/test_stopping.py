"""A run tells the truth about how it ended, and one that is cut short still gives a verified result."""

import signal
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import clearing
from clearing.dispatch import budget, commitment
from clearing.pricing import run as pricing
from clearing.program.program import INTEGER, Program
from clearing.solve import clock, search, worker
from clearing.solve.adapter import MipRun, Request, solve_mip
from clearing.solve.incumbent import Incumbent
from tests.clearing.random_cases import GENERATOR_FEATURES, random_case
from tests.demo import cleared, lossless_case
from tests.support import FIXTURES, command


def assert_sound(summary, status):
    assert (summary["status"], summary["verified"]) == (status, True)
    assert summary["gap"] == pytest.approx((summary["objective"] - summary["bound"]) / summary["supply_cost"])


def small_case():
    return clearing.read(random_case(2, *GENERATOR_FEATURES, "reserves", size=8, periods=8))


def on_bound(monkeypatch, bounds_before, act):
    calls, raise_bound = iter(range(10**6)), Incumbent.raise_bound

    def watched(best, bound):
        raise_bound(best, bound)
        if next(calls) == bounds_before:
            act(best)

    monkeypatch.setattr(Incumbent, "raise_bound", watched)


def test_a_time_limit_too_short_for_any_search(monkeypatch):
    monkeypatch.setattr(budget, "_GRACE_SECONDS", 1e6)
    monkeypatch.setattr(budget.Budget, "overtime_seconds", lambda *_: 0.0)
    assert_sound(clearing.clear(lossless_case(), time_limit_seconds=0.001, gap=0).summary, "time_limit")


def test_a_search_with_nothing_usable_takes_the_grace(monkeypatch):
    monkeypatch.setattr(budget, "_GRACE_SECONDS", 1e6)
    summary = clearing.clear(lossless_case(), time_limit_seconds=0.001, gap=0).summary
    assert_sound(summary, "time_limit")
    assert summary["gap"] < 0.03


def test_a_limit_that_cannot_be_kept_is_refused_before_the_search(monkeypatch):
    monkeypatch.setattr(budget, "_SHORTEST_SEARCH", 1e9)
    monkeypatch.setattr(commitment, "search", None)
    with pytest.raises(clearing.NoSolutionError, match=r"too short.* Allow at least \d+ s more"):
        clearing.clear(small_case(), time_limit_seconds=60)


def test_a_pricing_run_that_has_no_time_keeps_fast_start_units_whole_and_says_so(monkeypatch):
    offer = {"resource": "F", "eco_min_mw": 50, "eco_max_mw": 100, "mw1": 100, "price1": 50, "no_load_cost": 1000}
    tables = {"resources": [{"resource": "F", "fast_start": True}], "offers": [offer], "demand": [{"mw": 60}]}
    case = clearing.read(tables | {"settings": {"periods": 1}})
    monkeypatch.setattr(pricing, "_FEW_FRACTIONAL", 0)
    in_time = clearing.clear(case, time_limit_seconds=600)
    monkeypatch.setattr(budget.Budget, "pricing_clock", lambda *_: clock.Clock(0.0))
    late = clearing.clear(case, time_limit_seconds=600)

    assert (in_time.prices["lmp"].item(), late.prices["lmp"].item()) == (60, 50)
    assert "fast_start_pricing" not in in_time.summary
    assert (late.summary["fast_start_pricing"], late.summary["verified"]) == ("cut_short", True)
    assert "Time ran out in the pricing run" in late.summary["notes"][-1]
    assert any("fast-start" in phrase for phrase in late.summary["unchecked"])
    assert not clearing.verify(case, replace(late, summary=in_time.summary | {"problems": []})).ok


def test_the_pricing_run_may_use_the_grace_and_goes_on_after_ctrl_c():
    whole = clock.Clock(100)
    whole.interrupted.set()
    small = budget.Budget(build_seconds=0.0, variables=1, has_limits=False, secured=True)
    assert small.pricing_clock(whole.share(0.1)).seconds_left > 100


@pytest.mark.slow
def test_a_search_cut_after_a_few_rounds_is_usable(monkeypatch):
    def run_out(best):
        best.clock.limit_seconds = 0.0

    optimum = clearing.clear(lossless_case()).summary["objective"]
    searched, offer = commitment._searched, Incumbent.offer

    def cut_short(model, effort, after, *more):
        if after is not None:
            on_bound(monkeypatch, 7, run_out)  # The relaxation's share of the time, and then the rest.
            monkeypatch.setattr(Incumbent, "offer", lambda best, x: (offer(best, x), run_out(best)))
        return searched(model, effort, after, *more)

    monkeypatch.setattr(commitment, "_searched", cut_short)
    summary = clearing.clear(lossless_case()).summary
    assert summary["verified"]
    assert summary["objective"] - optimum < 0.03 * summary["supply_cost"]


@pytest.mark.parametrize("bounds_before", [2, 14])
def test_ctrl_c_at_any_stage(bounds_before, monkeypatch):
    on_bound(monkeypatch, bounds_before, lambda _: signal.raise_signal(signal.SIGINT))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    assert_sound(clearing.clear(lossless_case(), gap=0, rules="package_b").summary, "interrupted")
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def kill_solvers(monkeypatch):
    send = worker.Worker.send
    monkeypatch.setattr(worker.Worker, "send", lambda self, message: (self._process.kill(), send(self, message)))


def test_a_solver_that_dies_leaves_the_best_result_so_far(monkeypatch):
    offer = Incumbent.offer
    monkeypatch.setattr(search, "FEW_BINARIES", 0)
    monkeypatch.setattr(Incumbent, "proved", False)
    monkeypatch.setattr(Incumbent, "offer", lambda *given, **named: (offer(*given, **named), kill_solvers(monkeypatch)))
    summary = clearing.clear(small_case()).summary
    assert_sound(summary, "solver_failed")
    assert "The solver's process died" in summary["notes"][-1]


def test_a_solver_that_dies_before_any_result_is_our_own_error(monkeypatch):
    kill_solvers(monkeypatch)
    with pytest.raises(clearing.NoSolutionError, match="The solver's process died"):
        clearing.clear(small_case())


def test_a_bound_above_the_cost_is_reported_and_proves_nothing(monkeypatch):
    searched = commitment.search
    monkeypatch.setattr(commitment, "search", lambda *given: replace(searched(*given), bound=1e12))
    summary = clearing.clear(small_case()).summary
    assert (summary["status"], summary["bound"], summary["gap"]) == ("solver_failed", None, None)
    assert "is above the cost" in summary["notes"][-1]


@pytest.mark.parametrize("bid_price", [None, 3000, 26.0])
def test_load_that_is_bid_is_held_to_the_same_gap_as_fixed_load(bid_price):
    """At $26 the bid's value about cancels the cost of supply, so the objective is near zero."""
    offers = [{"resource": "G", "eco_min_mw": 20, "eco_max_mw": 200, "mw1": 200, "price1": 25, "no_load_cost": 50}]
    load = {"demand": [{"mw": 100}]}
    if bid_price is not None:
        load = {"demand": [{"mw": 0}], "bids": [{"bid": "L", "kind": "demand", "mw": 100, "price": bid_price}]}
    summary = clearing.clear(clearing.read({"offers": offers, "settings": {"periods": 2}, **load})).summary
    assert summary["supply_cost"] == 2 * (50 + 100 * 25)
    assert summary["objective"] - summary["bound"] <= 0.001 * summary["supply_cost"]


def test_the_default_gap_is_met():
    assert cleared().summary["gap"] <= 0.001


@pytest.mark.parametrize(
    "options", [{"gap": -1}, {"gap": 5}, {"time_limit_seconds": 0}, {"solver": "glpk"}, {"threads": 0}]
)
def test_bad_options_are_refused(options):
    with pytest.raises(clearing.InputError):
        clearing.clear(lossless_case(), **options)


def test_progress_names_each_stage(monkeypatch):
    monkeypatch.setattr(clock, "_QUIET_SECONDS", 0.0)
    clearing.clear(small_case(), progress=(lines := []).append)
    stages = dict.fromkeys(line.split(" s  ")[1].partition(":")[0] for line in lines)
    assert list(stages)[-4:] == ["Committing", "Dispatching and pricing", "Settling", "Verifying"]


@pytest.mark.parametrize("solver", ["highs", "scip", "cp-sat"])
def test_no_solver_prints_and_a_path_object_on_sys_path_does_no_harm(solver, capfd, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path, Path("elsewhere")])
    worker.end_idle_workers()
    case = clearing.read(FIXTURES / "examples" / "combined-cycle-transitions")
    assert clearing.clear(case, solver=solver).summary["status"] == "optimal"
    assert capfd.readouterr() == ("", "")


def test_the_command_takes_a_limit_and_threads():
    done = command(
        "clearing", "run", FIXTURES / "examples" / "combined-cycle-transitions", "--threads", 1, "--time-limit", 0.5
    )
    assert done.status == 0, done.stderr


def knapsack(size, rows):
    dice, zeros = np.random.default_rng(0), np.zeros(size, int)
    weights = dice.integers(20, 60, (rows, size)).astype(float)
    return Program(
        cost=-weights.mean(axis=0) - dice.random(size),
        lower=zeros + 0.0,
        upper=zeros + 1.0,
        kind=zeros + INTEGER,
        resource=zeros,
        period=zeros,
        matrix=sparse.csr_array(weights),
        row_lower=np.full(rows, -np.inf),
        row_upper=weights.sum(axis=1) / 2,
        coupling=np.ones(rows, bool),
    )


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_solver_that_is_stopped_keeps_its_solution_and_its_bound(solver):
    hard, answers = knapsack(size=150, rows=30), []

    def has_both():
        solutions = [answer.x for answer in answers if answer.x is not None and answer.x.any()]
        return len(solutions) > 3 if solver == "scip" else bool(solutions) and np.isfinite(answers[-1].bound)

    with MipRun(hard, Request(solver=solver)) as run:
        for answer in run.answers(has_both):
            answers.append(answer)
    cost = min(hard.objective(answer.x) for answer in answers if answer.x is not None)
    assert not answers[-1].finished
    assert -np.inf < max(answer.bound for answer in answers) < cost < 0


def test_the_bounds_read_from_the_solvers_log_are_true():
    program = knapsack(size=20, rows=3)
    optimum = program.objective(solve_mip(program, Request()).x)
    with MipRun(program, Request()) as run:
        *progress, _ = run.answers()
    assert progress
    assert max(answer.bound for answer in progress) <= optimum + 1e-9


def test_more_time_is_kept_back_on_busy_cores_and_no_less_for_a_later_model():
    idle = budget.Budget(build_seconds=0.5, variables=200_000, has_limits=True, secured=True)
    busy = replace(idle, build_seconds=2.0, slowdown=4.0)
    later = replace(idle, build_seconds=0.1, least_pace=idle.pace)
    kept = [1000 - each.search_clock(clock.Clock(1000)).limit_seconds for each in (idle, busy, later)]
    assert kept[1:] == pytest.approx([4 * kept[0], kept[0]])


def test_a_pivotal_test_on_a_commitment_that_was_cut_short_says_so(monkeypatch):
    searched = commitment.search
    monkeypatch.setattr(commitment, "search", lambda *given: replace(searched(*given), status="time_limit"))
    summary = clearing.clear(clearing.read(FIXTURES / "examples" / "load-pocket")).summary
    assert summary["pivotal_test"] == "run"
    assert any("rests on a commitment" in note for note in summary["notes"])


def test_a_share_of_the_time_is_not_mistaken_for_the_limit():
    needs_100_seconds = budget.Budget(build_seconds=100 / 12, variables=10**9, has_limits=False, secured=True)
    needs_100_seconds.check(clock.Clock(120).share(0.4))
    with pytest.raises(clearing.NoSolutionError, match=r"Allow at least 5[01] s more"):
        needs_100_seconds.check(clock.Clock(50).share(0.4))
