"""The commitment of one look-ahead: the relaxation, and then the solver on whatever that leaves in doubt."""

from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Flags, Floats
from clearing.dispatch.must_run import least_must_run_slack, with_must_run_slack
from clearing.errors import NoSolutionError
from clearing.model.model import Model
from clearing.program.program import INTEGER, SYSTEM, Program
from clearing.results.gap import supply_cost
from clearing.solve.adapter import Request, best_within, solve_lp, solve_mip
from clearing.solve.blocks import by_resource
from clearing.solve.clock import Clock, OutOfTimeError
from clearing.solve.extension import written_out
from clearing.solve.linear import solve_linear
from clearing.solve.reduction import local_part, reduce
from clearing.solve.rounding import fractional
from offersel.tables.faults import some_names

_FEW_BINARIES = 150
"""With more, a resource that the relaxation commits wholly stays so, unless the gap asked for is zero."""
_MOST_NODES = 300
"""A limit on work and not on time, so that a busy machine gives the same commitment."""


@dataclass(frozen=True, eq=False)
class Commitment:
    x: Floats
    gap: float
    """From the best bound known, as a share of the cost of supply."""


class NoFeasibleScheduleError(NoSolutionError):
    def __init__(self, model: Model) -> None:
        infeasible = _infeasible_resources(model)
        may_draw = model.fleet.by_resource(model.fleet.min_mw < 0).sum(axis=1) > 0
        self.resources: Flags = infeasible if infeasible.any() else may_draw
        """By resource: its own limits leave it nothing that it can do. With no such one, it may have to draw power."""
        names = some_names(model.case.book.resources["resource"].filter(self.resources))
        super().__init__(f"No schedule keeps to the limits of {names}." if names else "No commitment is feasible.")


def commit(model: Model, gap: float, clock: Clock) -> Commitment:
    """The first of these that is feasible. Raises `NoFeasibleScheduleError` or `OutOfTimeError`.

    1. Held units miss none of their periods.
    2. Each misses those that its own limits force it to.
    3. Any may miss a period, at the cost of a shortage. A held store may find nothing to charge from.
    """
    slack = model.must_run_slack[model.must_run_slack >= 0]
    found = _committed(model.dispatch.fixed(slack, 0.0), gap, clock)
    if found is None and len(slack):
        found = _committed(with_must_run_slack(model, least_must_run_slack(model, clock)), gap, clock)
    if found is None and len(slack):
        cost = model.dispatch.cost.copy()
        cost[slack] = model.case.settings.shortage_penalty * np.abs(model.fleet.min_mw).max(initial=1.0)
        found = _committed(replace(model.dispatch, cost=cost), gap, clock)
    if found is None:
        raise NoFeasibleScheduleError(model)
    return found


def _committed(program: Program, gap: float, clock: Clock) -> Commitment | None:
    if (relaxed := solve_linear(program, presolve=False)) is None:  # Presolve takes longer than so short a horizon.
        return None
    if not (in_part := fractional(program, relaxed.x) > 0).any():
        return Commitment(x=relaxed.x, gap=0.0)
    supply_dollars = supply_cost(np.bincount(program.resource - SYSTEM, program.cost * relaxed.x)[1:].astype(float))
    is_binary = (program.kind == INTEGER) & (program.lower < program.upper)
    settled = is_binary & ~np.isin(program.resource, program.resource[in_part])
    settled &= gap > 0 and is_binary.sum() > _FEW_BINARIES
    x, bound = _solved(program.fixed(settled, relaxed.x[settled].round()), gap * supply_dollars, clock)
    if x is None and settled.any():
        settled[:] = False
        x, bound = _solved(program, gap * supply_dollars, clock)
    if x is None:
        return None
    bound = relaxed.objective if settled.any() else max(bound, relaxed.objective)
    return Commitment(x=x, gap=max(program.objective(x) - bound, 0.0) / supply_dollars)


def _solved(program: Program, gap_dollars: float, clock: Clock) -> tuple[Floats | None, float]:
    """The best solution under every flow limit, and a bound."""
    if (reduction := reduce(program)) is None:
        return None, np.inf
    small = reduction.program
    limits = {"mip_max_nodes": _MOST_NODES} if gap_dollars else {}
    request = Request(gap_dollars=gap_dollars, effort="light", highs_options=limits)
    while True:
        plain = written_out(small)[0]
        answer = best_within(plain, request, clock)
        if answer.x is None and not answer.finished:  # Any solution will do.
            answer = best_within(plain, Request(effort="light"), clock, is_enough=lambda found: found.x is not None)
        if answer.x is None and not answer.finished:
            raise OutOfTimeError
        if answer.x is None:
            return None, np.inf
        x = answer.x[: len(small.cost)]
        if small.lazy is None or not small.lazy.add_violated(x):
            return reduction.expand(x), answer.bound


def _infeasible_resources(model: Model) -> Flags:
    infeasible = np.zeros(model.case.book.resources.height, bool)
    for _, own in by_resource(replace(local_part(model.dispatch), cost=np.zeros(len(model.dispatch.cost)))):
        x = solve_lp(own).x
        infeasible[own.resource[0]] = x is None or (fractional(own, x).any() and solve_mip(own, Request()).x is None)
    return infeasible
