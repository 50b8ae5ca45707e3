"""Clear a day ahead, live through it, and settle both markets."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from os import PathLike

from threadpoolctl import threadpool_limits

from clearing.actuals import Sources, find_actuals, real_time_case
from clearing.case.actuals import merged_case, with_actuals
from clearing.case.actuals.timed import are_timed_alike
from clearing.case.case import Case
from clearing.dispatch.budget import DAY_AHEAD_SHARE, INTERVALS_SHARE
from clearing.dispatch.effort import checked_effort
from clearing.dispatch.preflight import check_clearable
from clearing.market.day import clear
from clearing.pricing.runs import Pricing
from clearing.realtime.intervals import run_intervals
from clearing.results.result import Result
from clearing.results.simulation import Simulation
from clearing.settlement.real_time.payments import settle_real_time
from clearing.solve.adapter import Solver
from clearing.solve.clock import Clock
from clearing.verify import verify
from offersel import Fault, InputError, Rules, RuleSet

LOOK_AHEAD_MINUTES = 120


@dataclass(frozen=True)
class RealTime:
    """The options that `simulate` adds to those of `clear`, for what runs it many times."""

    look_ahead_minutes: int
    apply_advice: bool
    seed: int | None

    @classmethod
    def if_asked(
        cls, asked: bool, look_ahead_minutes: int | None, apply_advice: bool, seed: int | None
    ) -> "RealTime | None":
        """Any one of its options asks for real time."""
        if not asked and not apply_advice and look_ahead_minutes is None and seed is None:
            return None
        minutes = LOOK_AHEAD_MINUTES if look_ahead_minutes is None else look_ahead_minutes
        _check_look_ahead(minutes)
        return cls(look_ahead_minutes=minutes, apply_advice=apply_advice, seed=seed)


def simulate(
    case: Case,
    actuals: Sources = None,
    *,
    look_ahead_minutes: int = LOOK_AHEAD_MINUTES,
    apply_advice: bool = False,
    seed: int | None = None,
    rules: Rules | RuleSet | None = None,
    emergency: bool | None = None,
    solver: Solver = "highs",
    gap: float = 0.001,
    time_limit_seconds: float | None = None,
    progress: Callable[[str], None] | None = None,
    threads: int | None = None,
    write_model: str | PathLike[str] | None = None,
    pricing: Pricing = "marginal",
) -> Simulation:
    """Clear the day-ahead market, run the real-time one interval by interval, settle both, and verify the result.

    `actuals` is a source that `read` takes, or a list of them. Their cells replace the case's, and blank ones keep it.
    With none, an RTS-GMLC folder supplies its five-minute series, and any other case gets a synthetic error from
    `seed`, 0 by default.
    Each interval sees `look_ahead_minutes` of the actuals, itself included. With `apply_advice`, advice to change a
    penalty factor is followed from the next interval on.
    The other options are those of `clear`. `pricing` and `write_model` concern the day-ahead market alone, which has
    half of the time limit. Intervals that the limit or Ctrl-C leaves no time for are failed ones.
    """
    if not isinstance(case, Case):
        raise TypeError(f"A {type(case).__name__} is not a Case. Make one with clearing.read.")
    clock = Clock(float("inf") if time_limit_seconds is None else time_limit_seconds, progress)
    effort = checked_effort(solver, gap, clock, threads)
    _check_look_ahead(look_ahead_minutes)
    day = replace(case, book=case.book.with_settings(rules=rules, emergency=emergency))
    check_clearable(day)
    found = find_actuals(case, actuals, seed)
    if emergency is not None:  # It overrides the settings of both markets.
        found = replace(found, settings={**found.settings, "emergency": day.settings.emergency})
    real_time = merged_case(day, found)

    day_ahead = clear(
        case,
        rules=rules,
        emergency=emergency,
        solver=solver,
        gap=gap,
        time_limit_seconds=None if time_limit_seconds is None else DAY_AHEAD_SHARE * time_limit_seconds,
        progress=progress,
        threads=threads,
        write_model=write_model,
        pricing=pricing,
    )
    began_seconds = clock.elapsed_seconds
    with threadpool_limits(1, user_api="blas"), clock.never_silent():
        with clock.catching_ctrl_c():
            run = run_intervals(
                real_time,
                day,
                day_ahead,
                look_ahead_minutes=look_ahead_minutes,
                apply_advice=apply_advice,
                effort=replace(effort, clock=clock.share(INTERVALS_SHARE)),
            )
        interval_seconds = clock.elapsed_seconds - began_seconds
        clock.stage("Settling both markets")
        money, totals = settle_real_time(day, real_time, day_ahead, run.tables)
        about_real_time = {
            **run.summary,
            **totals,
            "interrupted": clock.interrupted.is_set(),
            "seconds": round(interval_seconds, 3),
            "actuals": found.origin,
            "seed": found.seed,
            "settings": dict(found.settings),
            "notes": [*real_time.notes, *run.summary["notes"]],
        }
        summary = {**day_ahead.summary, "real_time": about_real_time}
        simulation = Simulation(summary=summary, actuals=found.plain_tables, **day_ahead.tables, **run.tables, **money)
        clock.stage("Verifying both markets")
        verification = verify(case, simulation)
    outcome = {
        "verified": verification.ok,
        "problems": list(verification.problems),
        "unchecked": list(verification.unchecked),
        "seconds": round(clock.elapsed_seconds, 3),
    }
    return replace(simulation, summary={**summary, **outcome})


def actuals_problems(case: Case, simulation: Result, actuals: Sources) -> list[str]:
    """`verify` goes by the actuals that a result keeps. This holds those to the user's own."""
    if not isinstance(simulation, Simulation):
        raise InputError([Fault("The result is of the day-ahead market alone, so it has no actuals. Leave them out.")])
    day = replace(case, book=case.book.with_settings(emergency=simulation.summary["emergency"]))
    kept = with_actuals(day, simulation.actuals, simulation.summary["real_time"]["settings"])
    given = real_time_case(day, actuals)
    if kept.digest == given.digest and are_timed_alike(kept, given):
        return []
    return ["The result was made from other actuals than these."]


def _check_look_ahead(minutes: int) -> None:
    if not isinstance(minutes, int) or minutes < 0:
        raise InputError([Fault(f"The look-ahead is {minutes}. Give a whole number of minutes, or 0 for none.")])
