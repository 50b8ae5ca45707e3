"""The least-cost dispatches of one commitment with no transmission limits, and their energy prices."""

from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Floats
from clearing.dispatch.fixed_commitment import CANNOT_DISPATCH
from clearing.errors import NoSolutionError
from clearing.mitigation.links import interconnections
from clearing.mitigation.ties import optima_of, undecided
from clearing.model.model import Model
from clearing.program.program import INTEGER, Program, values
from clearing.solve.adapter import solve_lp
from clearing.solve.extension import with_slack
from clearing.solve.reduction import Reduction

_SLIVERS_MW = (1e-4, 4e-6, 0.0)
"""A sliver that reaches the end of a step gives the duals of no true dispatch. Then a thinner one is tried."""


@dataclass(frozen=True, eq=False)
class LeastCost:
    choices: Reduction
    """Its program's solutions are the least-cost dispatches."""
    x: Floats
    """One of them, over all of the model's variables."""
    island_price: Floats
    """$/MWh by island and period."""


def least_cost(model: Model, commitment: Floats, *, stores_may_turn: bool) -> LeastCost:
    """Dispatch the integer variables of `commitment`.

    If `stores_may_turn`, those that need no commitment may take either direction, or both: the caller checks for that.
    """
    decided = model.dispatch.kind == INTEGER
    if stores_may_turn:
        fleet, on = model.fleet, model.commitment.status.on
        is_on = fleet.any_in_unit(values(commitment, on) > 0.5)[fleet.unit]  # Its ramps may have kept it off.
        for directions in (on[fleet.is_store & model.envelope.needs_no_commitment & is_on], model.stores.discharging):
            decided[directions[directions >= 0]] = False
    program = model.dispatch.fixed(decided, commitment[decided].round())
    for sliver_mw in _SLIVERS_MW:
        if (found := _solved(model, program, _dearest_committed_offer(model, commitment), sliver_mw)) is not None:
            return found
    raise NoSolutionError(CANNOT_DISPATCH)


def _solved(model: Model, program: Program, preferred_price: Floats, sliver_mw: float) -> LeastCost | None:
    """A sliver of supply or demand at the preferred price picks, of all valid prices, the one nearest to it.

    Where a store or a ramp ties periods together, the earlier ones have wider slivers and so settle any tie.
    """
    balance, hours, periods = model.balance.rows, model.fleet.hours, model.fleet.shape[1]
    width_mw = np.broadcast_to(sliver_mw * 0.5 ** ((np.arange(periods) + 0.5) / periods), balance.shape)
    with_slivers = program
    for sign in (1.0, -1.0):
        cost = sign * preferred_price * hours
        with_slivers = with_slack(with_slivers, balance.ravel(), sign, cost.ravel(), width_mw.ravel())
    if (optima := optima_of(with_slivers)) is None:
        return None

    own, held = slice(len(program.cost)), optima.program
    program = replace(program, lower=held.lower[own], upper=held.upper[own])
    choices = undecided(replace(program, row_lower=held.row_lower, row_upper=held.row_upper))
    if choices is None or (x := solve_lp(choices.program).x) is None:
        return None
    shortage_price = model.case.settings.shortage_price
    island_price = np.clip(optima.duals[balance] / hours, -shortage_price, shortage_price)
    return LeastCost(choices=choices, x=choices.expand(x), island_price=island_price)


def _dearest_committed_offer(model: Model, commitment: Floats) -> Floats:
    """By island and period: the highest price at eco-min of the units that run above 0 MW in its interconnection.

    With none it is the lowest price offered. Every step that is dispatched above eco-min bounds the valid prices from
    below, so the one nearest to this is also the one nearest to the dearest running offer.
    """
    fleet, network = model.fleet, model.network
    price = fleet.curves.price_at(fleet.min_mw)
    running = (values(commitment, model.commitment.status.on) > 0.5) & (fleet.min_mw > 0)
    system_of_bus = interconnections(network)
    system_of_island = np.zeros(network.islands, int)
    system_of_island[network.island] = system_of_bus

    lowest = price.min(axis=0, where=fleet.offered, initial=model.case.settings.shortage_price)
    dearest = np.tile(lowest, (network.islands, 1))
    np.maximum.at(dearest, system_of_bus[network.resource_bus[fleet.resource[:, 0]]], np.where(running, price, -np.inf))
    return dearest[system_of_island]
