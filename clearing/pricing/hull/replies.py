"""Each resource's best reply to a set of prices, with its commitment free and whole."""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Floats
from clearing.dispatch.directions import Directions, with_whole_directions
from clearing.dispatch.draft import Draft
from clearing.dispatch.fixed_commitment import FixedCommitment, without_needless_binaries
from clearing.dispatch.guidance import guidance_for
from clearing.dispatch.offers import add_offers
from clearing.dispatch.optimum import optimum
from clearing.dispatch.tableau import RunPoint, Tableau
from clearing.errors import SolverError
from clearing.model.model import Model
from clearing.program.program import INTEGER, SYSTEM, Program, values
from clearing.solve.adapter import Request, solve_lp, solve_mip
from clearing.solve.blocks import blocks
from clearing.solve.clock import Clock
from clearing.solve.convex.program import AT_LIMIT, Point
from clearing.solve.linear import Prices
from clearing.solve.reduction import reduce
from clearing.solve.replies import Replies, valid

_log = logging.getLogger(__name__)

_LEAST_SECONDS, _MOST_SECONDS = 1.0, 20.0
"""For one resource's MIP, which usually takes a few hundredths."""


def hull_program(model: Model, awarded_x: Floats) -> Program:
    """The model with the offers as they were made, and the pricing run's penalties.

    Each resource keeps the schedule of its awards, and may miss only the must-run hours that they miss.
    """
    program, slack = model.pricing, model.must_run_slack[model.must_run_slack >= 0]
    offered = program.resource != SYSTEM
    offered[model.bids.injected[model.bids.injected >= 0]] = True
    upper, chosen = program.upper.copy(), model.commitment.chosen.ravel()
    upper[slack] = awarded_x[slack].round()
    program = replace(program, cost=np.where(offered, model.dispatch.cost, program.cost), upper=upper)
    return program.fixed(chosen, awarded_x[chosen].round())


def exact_cost(model: Model, x: Floats) -> Floats:
    """$ by resource for a whole solution, with the area under each curve in the place of its tangents."""
    program, fleet, energy = model.dispatch, model.fleet, model.energy
    cost = program.cost.copy()
    cost[energy.step] = 0.0
    on = values(x, model.commitment.status.on) > 0.5
    above_min = fleet.curves.area_to(energy.output.value(x)) - fleet.curves.area_to(fleet.min_mw)
    of_curves = fleet.by_resource(above_min * on).sum(axis=1) * fleet.period_h
    return np.asarray(np.bincount(program.resource - SYSTEM, cost * x, len(of_curves) + 1)[1:] + of_curves)


@dataclass(frozen=True, eq=False)
class BestReply:
    prices: Prices
    x: Floats
    """A whole solution of every resource's own rows."""
    value: float
    """The Lagrangian: the cost of `x`, with what it leaves unbalanced valued at the prices."""
    unproved: int
    """How many resources' replies were cut short. The value then counts their bounds."""


class BestReplies:
    """The search's replies are those of each resource's relaxation. One that is not whole is solved again as a MIP."""

    def __init__(
        self, model: Model, program: Program, awarded_x: Floats | None, clock: Clock, pool: ThreadPoolExecutor
    ) -> None:
        """A resource whose MIP runs out of time may fall back on its commitment in `awarded_x`."""
        if (reduction := reduce(program)) is None:
            raise SolverError("The awards do not keep to the resources' own limits. Try another solver.")
        self._model, self._program, self._reduction, small = model, program, reduction, reduction.program
        self._awarded_x, self._clock = None if awarded_x is None else awarded_x[reduction.columns], clock
        propose = guidance_for(model).reduced(reduction).proposer(small.lower, small.upper)
        self._relaxed = Replies(small, propose, pool)
        self._blocks = {small.resource[columns[0]]: (columns, rows) for columns, rows in blocks(small, 1)}

    def to(self, prices: Prices) -> BestReply:
        """Sloped curves are seen through their tangents, so the value is a little too low."""
        small, prices = self._reduction.program, valid(self._program, prices)
        relaxed = self._relaxed.reply(small, replace(prices, rows=prices.rows[self._reduction.rows]))
        x, cost = relaxed.x.copy(), relaxed.reduced_cost
        fractional = np.unique(small.resource[(small.kind == INTEGER) & (np.abs(x - x.round()) > AT_LIMIT)])
        _log.debug("%d resources need a MIP", len(fractional))
        value, unproved = relaxed.value, 0
        for resource in fractional:
            columns, rows = self._blocks[resource]
            own, relaxed_cost = replace(small.part(columns, rows), cost=cost[columns]), cost[columns] @ x[columns]
            seconds = float(np.clip(self._clock.seconds_left, _LEAST_SECONDS, _MOST_SECONDS))
            answer = solve_mip(own, Request(effort="light"), seconds)
            if answer.finished and answer.x is not None:
                x[columns], least_cost = answer.x, float(own.cost @ answer.x)
            else:
                awarded_x = None if self._awarded_x is None else self._awarded_x[columns]
                x[columns] = _on_better_commitment(own, awarded_x, answer.x)
                least_cost, unproved = max(answer.bound, float(relaxed_cost)), unproved + 1
            value += float(least_cost - relaxed_cost)
        return BestReply(prices=prices, x=self._reduction.expand(x), value=value, unproved=unproved)

    def on_exact_curves(self, reply: BestReply) -> BestReply:
        """The best output on the same commitment. The value is then that of this reply at its exact cost."""
        model, is_own = self._model, self._program.resource != SYSTEM
        if not model.fleet.curves.slope.any():
            return reply
        x = without_needless_binaries(model, reply.x)
        fixed, directions = FixedCommitment.of(model, x), Directions.of_flows(model, x)
        while True:
            exact_x = _best_output(fixed, x, directions, reply.prices)
            if (narrower := directions.with_net_flows(model, exact_x)) is None:
                break
            directions = narrower
        exact_x = np.where(is_own, with_whole_directions(fixed, exact_x), reply.x)
        understated = exact_cost(model, exact_x).sum() - self._program.cost @ (exact_x * is_own)
        value = reply.value + reply.prices.reduced_cost(self._program) @ (exact_x - reply.x) + understated
        return replace(reply, x=exact_x, value=float(value))


def _on_better_commitment(own: Program, *solutions: Floats | None) -> Floats:
    """The best reply among those that keep the commitment of one of these solutions."""
    integer = own.kind == INTEGER
    replies = (solve_lp(own.fixed(integer, x[integer].round())).x for x in solutions if x is not None)
    if not (found := [x for x in replies if x is not None]):
        raise SolverError("The solver found no best reply for a resource in the time allowed.")
    return min(found, key=lambda x: float(own.cost @ x))


def _best_output(fixed: FixedCommitment, x: Floats, directions: Directions, prices: Prices) -> Floats:
    """A dispatch run in which the prices stand for the rows that join the resources."""
    model = fixed.model
    draft = Draft(fixed, model.dispatch, x)
    add_offers(draft, model.fleet.curves, np.ones(model.fleet.shape, bool))
    directions.hold(draft)
    of_system = np.flatnonzero(model.dispatch.resource[fixed.columns] == SYSTEM)
    draft.hold(of_system, fixed.lower[of_system])
    program = draft.build()
    duals = np.pad(prices.rows[fixed.rows], (0, len(program.coupling) - len(fixed.rows)))
    priced = Tableau(program)
    at_zero = priced.point(RunPoint(x=np.zeros(len(program.start)), duals=duals, flow_duals=prices.lazy))
    own = ~program.coupling
    convex = replace(
        program.convex,
        cost=priced.reduced_cost(at_zero)[: len(program.start)],
        matrix=program.convex.matrix[own],
        row_lower=program.convex.row_lower[own],
        row_upper=program.convex.row_upper[own],
    )
    alone = Tableau(replace(program, convex=convex, coupling=program.coupling[own], flows=None))
    return program.model_x(optimum(alone, Point(x=program.start, duals=np.zeros(np.count_nonzero(own)))).x)
