"""The commitment run: which resources are on, in which mode and on which schedule."""

import time
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from clearing.arrays import Flags, Floats
from clearing.case.case import Case
from clearing.dispatch.budget import Budget
from clearing.dispatch.guidance import guidance_for
from clearing.dispatch.model_file import write_model_file
from clearing.dispatch.must_run import least_must_run_slack, short_of_supply, with_must_run_slack
from clearing.dispatch.preflight import check_each_resource, check_withdrawals
from clearing.errors import NoSolutionError, SolverError
from clearing.grid.network import Network
from clearing.grid.security import Security
from clearing.grid.watchlist import Watchlist
from clearing.model.curves import Tangents
from clearing.model.envelope import Envelope
from clearing.model.fleet import Fleet
from clearing.model.model import Model, build_model
from clearing.solve.search import Effort, Found, search

_TANGENTS_SHARE = 0.25
"""The share of the gap that may go on seeing sloped curves as steps."""
_UNCONSTRAINED_LENIENCY = 10.0
"""The run without transmission limits only feeds the pivotal test, so it is not proved unless it may be far off."""


@dataclass(frozen=True, eq=False)
class Committed:
    model: Model
    found: Found
    security: Security
    effort: Effort
    """That of the search, with its share of the time."""
    budget: Budget
    tangents: Tangents
    offers: pl.DataFrame
    may_miss: Flags
    """By unit and period: its own limits excuse it from a must-run period."""
    model_file: Path | None = None


def commit(
    case: Case,
    network: Network,
    offers: pl.DataFrame,
    effort: Effort,
    *,
    secured: bool = True,
    after: Committed | None = None,
    model_file: Path | None = None,
) -> Committed:
    """Commit these resolved offers. Unless `secured`, there are no transmission limits.

    The search starts from the prices of the run of the same day that it comes `after`. The program is written to
    `model_file` once the search has ended, whether or not it found a commitment.
    """
    began_seconds, began_cpu_seconds = effort.clock.elapsed_seconds, time.process_time()
    envelope = Envelope(Fleet.of(case.book, offers))
    security = Security(case, network, envelope.fleet.pickup_mw)
    watchlist = Watchlist(security) if secured and security.has_limits else None
    tangents = Tangents(error_share=_TANGENTS_SHARE * effort.gap)
    model = build_model(case, envelope, network, watchlist, tangents)
    build_seconds, cpu_seconds = effort.clock.elapsed_seconds - began_seconds, time.process_time() - began_cpu_seconds
    budget = Budget(
        build_seconds=build_seconds,
        variables=len(model.dispatch.cost),
        has_limits=security.has_limits,
        secured=secured,
        slowdown=build_seconds / cpu_seconds if 0 < cpu_seconds < build_seconds else 1.0,
        least_pace=0.0 if after is None else after.budget.pace,
    )
    if after is None:
        budget.check(effort.clock)
    effort = replace(
        effort,
        clock=budget.search_clock(effort.clock),
        leniency=1.0 if secured else _UNCONSTRAINED_LENIENCY,
        overtime_seconds=budget.overtime_seconds(effort.clock),
    )
    has_same_offers = after is not None and after.model.case is case and after.offers is offers
    may_miss = after.may_miss if after and has_same_offers else least_must_run_slack(model, effort.clock)
    found = _searched(model, effort, after, may_miss, model_file)
    if found.status == "infeasible" and (more := short_of_supply(model, may_miss, effort.clock)) is not None:
        found, may_miss = _searched(model, effort, after, more, model_file), more
    if found.x is None:
        raise _no_solution(model, found)
    return Committed(
        model=model,
        found=found,
        security=security,
        effort=effort,
        budget=budget,
        tangents=tangents,
        offers=offers,
        may_miss=may_miss,
        model_file=model_file,
    )


def commit_again(before: Committed, output_mw: Floats) -> Committed | None:
    """Search once more, with sloped curves exact at these outputs too. None if that brings no commitment."""
    old, tangents = before.model, replace(before.tangents, knots_mw=(*before.tangents.knots_mw, output_mw))
    model = build_model(old.case, old.envelope, old.network, old.watchlist, tangents)
    found = _searched(model, before.effort, before, before.may_miss, before.model_file)
    return None if found.x is None else replace(before, model=model, found=found, tangents=tangents)


def _searched(model: Model, effort: Effort, after: Committed | None, may_miss: Flags, model_file: Path | None) -> Found:
    earlier = None if after is None or after.found.prices is None else (after.model, after.found.prices)
    program = with_must_run_slack(model, may_miss)
    found = search(program, guidance_for(model, earlier), effort)
    if model_file is not None:
        write_model_file(model_file, model, program)
    return found


def _no_solution(model: Model, found: Found) -> BaseException:
    if found.status == "interrupted":
        return KeyboardInterrupt()
    if found.status == "time_limit":
        return NoSolutionError("No commitment was found within the time limit. Allow more time.")
    if found.status == "solver_failed":
        return SolverError(f"{found.failure} No commitment had been found by then.")
    check_each_resource(model)
    check_withdrawals(model)
    return NoSolutionError("The solver found no feasible commitment. Try another solver.")
