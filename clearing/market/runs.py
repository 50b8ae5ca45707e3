"""The three optimisations of a day: commitment, the dispatch run and the pricing run."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from clearing.arrays import Floats, rank_in_group
from clearing.case.case import Case
from clearing.errors import NoSolutionError
from clearing.grid.network import Network
from clearing.grid.security import Security
from clearing.grid.watchlist import Watchlist
from clearing.market.options import Effort
from clearing.market.preflight import check_each_resource, check_withdrawals
from clearing.model.cover import capacity_cover
from clearing.model.curves import ZOOM, Focus, interval_mw
from clearing.model.energy import PRICE_SETTING_CAP
from clearing.model.envelope import Envelope
from clearing.model.fleet import Fleet
from clearing.model.merit_order import merit_order_prices
from clearing.model.model import Model, build_model
from clearing.solve.adapter import Request, solve_mip
from clearing.solve.linear import Solution, solve_linear
from clearing.solve.program import INTEGER, Program, values
from clearing.solve.reduction import owned_part, reduce
from clearing.solve.search import Found, Guidance, search

_PRICING_SECONDS_PER_VARIABLE = 1e-5
"""About how long the runs after the search take, which a time limit must leave room for."""
_NUDGE_MW = 1e-4
_PRICE_STEP = 0.004
"""$/MWh. Sloped curves are refined until their steps near the awards are no higher than this."""


@dataclass(frozen=True, eq=False)
class Runs:
    model: Model
    found: Found
    dispatch: Solution
    pricing: Solution
    security: Security


def run_day(case: Case, network: Network, schedules: pl.DataFrame, effort: Effort, *, secured: bool = True) -> Runs:
    """Commit, dispatch and price these schedules. Unless `secured`, there are no transmission limits."""
    envelope = Envelope(Fleet.of(case.book, schedules))
    fleet, responsive = envelope.fleet, case.book.resources["frequency_responsive"].to_numpy()
    security = Security(case, network, fleet.largest_by_resource(fleet.max_mw) * responsive[:, None])
    model = build_model(case, envelope, network, Watchlist(security) if secured and security.has_limits else None)
    guess = np.zeros(len(model.dispatch.coupling))
    guess[model.balance.rows] = merit_order_prices(fleet, network) * fleet.period_h
    clock = effort.clock.sparing(len(model.dispatch.cost) * _PRICING_SECONDS_PER_VARIABLE)
    found = search(
        _with_fewest_excuses(model), Guidance(guess, *capacity_cover(model)), effort.solver, effort.gap, clock
    )
    if found.x is None:
        raise _no_solution(model, found)
    commitment = found.x[model.dispatch.kind == INTEGER].round()
    dispatch, pricing = _dispatch_and_price(model, commitment)
    for rounds in range(1, _refinements(fleet) + 1):
        focus = Focus(tuple(model.energy.output.value(run.x) for run in (dispatch, pricing)), rounds)
        model = build_model(case, envelope, network, model.watchlist, focus)
        dispatch, pricing = _dispatch_and_price(model, commitment)
    return Runs(model, found, dispatch, pricing, security)


def _no_solution(model: Model, found: Found) -> BaseException:
    if found.status == "interrupted":
        return KeyboardInterrupt()
    if found.status == "time_limit":
        return NoSolutionError("No commitment was found within the time limit. Allow more time.")
    check_each_resource(model)
    check_withdrawals(model)
    return NoSolutionError("The solver found no feasible commitment. Try another solver.")


def _with_fewest_excuses(model: Model) -> Program:
    """Let each unit miss only the must-run hours that its own limits force it to, and the latest such."""
    program, excused, owner = model.for_search(), model.excused, model.fleet.unit_owner[:, 0]
    doubtful = (excused >= 0).any(axis=1)
    if not doubtful.any():
        return program
    weight, upper = np.zeros(len(program.cost)), program.upper.copy()
    weight[excused[excused >= 0]] = excused.shape[1] ** 2 - np.nonzero(excused >= 0)[1]
    alone = owned_part(replace(program, cost=weight), np.isin(program.owner, owner[doubtful]))
    rank = rank_in_group(owner)
    for turn in np.unique(rank[doubtful]):
        taken = rank == np.minimum(turn, np.bincount(owner)[owner] - 1)
        own = reduce(alone.fixed(model.commitment.chosen[taken & np.isin(owner, owner[doubtful]), 0], 1.0))
        if own is not None and (x := solve_mip(own.program, Request()).x) is not None:
            columns = excused[taken][excused[taken] >= 0]
            upper[columns] = own.expand(x)[columns].round()
    return replace(program, upper=upper)


def _refinements(fleet: Fleet) -> int:
    curves = fleet.curves
    step = (curves.slope * interval_mw(curves, fleet.min_mw, fleet.max_mw)).max(initial=0.0)
    return int(np.clip(np.ceil(np.log(step / _PRICE_STEP) / np.log(ZOOM)), 0, 8)) if step else 0


def _dispatch_and_price(model: Model, commitment: Floats) -> tuple[Solution, Solution]:
    integer = model.dispatch.kind == INTEGER
    dispatch = solve_linear(model.dispatch.fixed(integer, commitment))
    pricing = (
        None
        if dispatch is None
        else solve_linear(_for_pricing(model, model.pricing.fixed(integer, commitment), dispatch.x))
    )
    if dispatch is None or pricing is None:
        raise NoSolutionError("The commitment that the solver chose cannot be dispatched. Try another solver.")
    return dispatch, pricing


def _for_pricing(model: Model, program: Program, x: Floats) -> Program:
    """Let fast-start units be fractional and idle storage take either direction, and break ties between prices."""
    fleet, envelope, on = model.fleet, model.envelope, model.commitment.status.on
    lower, upper, cost = program.lower.copy(), program.upper.copy(), program.cost.copy()
    mw, running = model.energy.output.value(x), values(x, on) > 0.5
    lower[on[envelope.fast_start & running]] = 0.0
    idle = fleet.is_store & ~fleet.any_in_unit(np.abs(mw) > 1e-6)[fleet.unit]
    resting = values(x, model.stores.charge) + values(x, model.stores.discharge) < 1e-6
    for free in (on[idle & (on >= 0)], model.stores.discharging[resting & (model.stores.discharging >= 0)]):
        lower[free], upper[free] = 0.0, 1.0

    # A sliver of supply or demand at the dearest running offer picks, of all valid prices, the one nearest to it.
    network, nudge = model.network, model.balance.nudge
    last_price = np.where(
        running & (mw > 1e-6), np.minimum(fleet.curves.price_at(mw - 1e-6), PRICE_SETTING_CAP), -np.inf
    )
    dearest = np.full(nudge.shape, -np.inf)
    np.maximum.at(dearest, network.island[network.resource_bus[fleet.owner[:, 0]]], last_price)
    lower[nudge], upper[nudge] = -_NUDGE_MW, _NUDGE_MW
    cost[nudge] = np.where(np.isfinite(dearest), dearest, 0.0) * fleet.period_h
    return replace(program, lower=lower, upper=upper, cost=cost)
