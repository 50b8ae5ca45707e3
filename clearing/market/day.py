"""Clear one market day."""

from collections.abc import Callable
from dataclasses import replace
from os import PathLike
from pathlib import Path

from threadpoolctl import threadpool_limits

import offersel
from clearing.case.case import Case
from clearing.dispatch import budget
from clearing.dispatch.commitment import commit
from clearing.dispatch.effort import checked_effort
from clearing.dispatch.model_file import check_model_file
from clearing.dispatch.preflight import check_clearable
from clearing.grid.network import Network
from clearing.losses.iteration import commit_with_losses
from clearing.market.publication import publish
from clearing.mitigation.links import with_open_links
from clearing.mitigation.pivotal import Mitigation, mitigate, without_testing
from clearing.pricing.runs import Pricing, Runs, check_pricing, dispatch_and_price, with_hull_prices
from clearing.results.result import Result
from clearing.solve.adapter import Solver
from clearing.solve.clock import Clock
from clearing.solve.search import Effort
from clearing.verify import verify
from offersel import Rules, RuleSet

_TESTED_IN_HASTE = (
    "The time limit cut short the run without transmission limits, so the pivotal supplier test rests on a commitment "
    "that may be far from the cheapest. Allow more time."
)


def clear(
    case: Case,
    *,
    rules: Rules | RuleSet | None = None,
    emergency: bool | None = None,
    solver: Solver = "highs",
    gap: float = 0.001,
    time_limit_seconds: float | None = None,
    progress: Callable[[str], None] | None = None,
    threads: int | None = None,
    write_model: str | PathLike[str] | None = None,
    pricing: Pricing = "marginal",
) -> Result:
    """Mitigate, select, commit, price and settle a case, and verify the result.

    `rules` is a rule set's name, or a `RuleSet` of your own. It and `emergency` default to the case's settings.
    The search ends when it has proved `gap` (a fraction), on Ctrl-C, or in time for the whole call to keep to the time
    limit, with the best commitment so far. Raises `NoSolutionError` if there is none by then. `progress` is given a
    line every few seconds, perhaps from another thread. `threads` caps the cores that the search uses; default, all.
    `write_model` is a file, ending in .mps, that gets the commitment program when the search ends.
    `pricing` is `marginal`, or `convex_hull` for the prices that need the least uplift. The awards are the same.
    """
    if not isinstance(case, Case):
        raise TypeError(f"A {type(case).__name__} is not a Case. Make one with clearing.read.")
    clock = Clock(float("inf") if time_limit_seconds is None else time_limit_seconds, progress)
    effort = checked_effort(solver, gap, clock, threads)
    day = replace(case, book=case.book.with_settings(rules=rules, emergency=emergency))
    model_file = None if write_model is None else Path(write_model)
    if model_file is not None:
        check_model_file(model_file, case.book.paths)
    check_pricing(pricing)
    check_clearable(day)

    # BLAS gains nothing from threads on matrices this small, and its rounding would depend on how many it has.
    with threadpool_limits(1, user_api="blas"), clock.never_silent():
        with clock.catching_ctrl_c():
            share = budget.BEFORE_HULL_SHARE if pricing == "convex_hull" else 1.0
            mitigation, runs = _run_the_day(day, replace(effort, clock=clock.share(share)), model_file)
            if pricing == "convex_hull":
                clock.stage("Finding convex-hull prices")
                runs = with_hull_prices(runs, replace(effort, clock=clock.share(budget.HULL_SHARE)))
        clock.stage("Settling")
        result = publish(case, mitigation, runs, effort)
        clock.stage("Verifying")
        verification = verify(case, result)
    outcome = {
        "verified": verification.ok,
        "problems": list(verification.problems),
        "unchecked": list(verification.unchecked),
        "seconds": round(clock.elapsed_seconds, 3),
    }
    return replace(result, summary={**result.summary, **outcome})


def _run_the_day(day: Case, effort: Effort, model_file: Path | None) -> tuple[Mitigation, Runs]:
    clock, network = effort.clock, Network(day)
    clock.stage("Selecting schedules")
    selection = offersel.select(day.book)
    mitigation = without_testing(day, network, selection)
    unconstrained = None
    if mitigation is None:
        clock.stage("Committing without transmission limits")
        unconstrained = commit(day, with_open_links(network), selection.offers(), effort, secured=False)
        clock.stage("Testing for pivotal suppliers")
        mitigation = mitigate(unconstrained, selection, clock.share(budget.PIVOTAL_TEST_SHARE))
        if mitigation.outcome == "run" and unconstrained.found.status == "time_limit":
            mitigation = replace(mitigation, notes=(*mitigation.notes, _TESTED_IN_HASTE))
    clock.stage("Committing")
    committed = commit_with_losses(
        day, network, mitigation.selection.offers(), effort, after=unconstrained, model_file=model_file
    )
    clock.stage("Dispatching and pricing")
    return mitigation, dispatch_and_price(committed)
