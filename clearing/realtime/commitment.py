"""The commitment of one look-ahead: the relaxation, and then the solver on whatever that leaves in doubt."""

from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Flags, Floats
from clearing.dispatch.must_run import least_must_run_slack, with_must_run_slack
from clearing.model.model import Model
from clearing.program.program import INTEGER, SYSTEM, Program
from clearing.solve.adapter import Request, solve_lp, solve_mip
from clearing.solve.blocks import by_resource
from clearing.solve.clock import Clock
from clearing.solve.extension import written_out
from clearing.solve.linear import solve_linear
from clearing.solve.reduction import local_part, reduce
from clearing.solve.rounding import fractional

_FEW_BINARIES = 150
"""With more, a resource that the relaxation commits wholly stays so, unless the gap asked for is zero."""
_MOST_NODES = 300
"""A limit on work and not on time, so that a busy machine gives the same commitment."""


@dataclass(frozen=True, eq=False)
class Commitment:
    x: Floats
    gap: float
    """From the best bound known, as a share of the cost of supply."""


def commit(model: Model, gap: float, clock: Clock) -> Commitment | None:
    """None if some resource has no feasible schedule. Held units miss only the periods that they must."""
    slack = model.must_run_slack[model.must_run_slack >= 0]
    found = _committed(model.dispatch.fixed(slack, 0.0), gap)
    if found is None and len(slack):
        return _committed(with_must_run_slack(model, least_must_run_slack(model, clock)), gap)
    return found


def _committed(program: Program, gap: float) -> Commitment | None:
    if (relaxed := solve_linear(program, presolve=False)) is None:  # Presolve takes longer than so short a horizon.
        return None
    if not (in_part := fractional(program, relaxed.x) > 0).any():
        return Commitment(x=relaxed.x, gap=0.0)
    supply_cost = max(float(np.abs(program.cost * relaxed.x)[program.resource != SYSTEM].sum()), 1.0)
    is_binary = (program.kind == INTEGER) & (program.lower < program.upper)
    settled = is_binary & ~np.isin(program.resource, program.resource[in_part])
    settled &= gap > 0 and is_binary.sum() > _FEW_BINARIES
    x, bound = _solved(program.fixed(settled, relaxed.x[settled].round()), gap * supply_cost)
    if x is None:
        return None
    bound = relaxed.objective if settled.any() else max(bound, relaxed.objective)
    return Commitment(x=x, gap=max(program.objective(x) - bound, 0.0) / supply_cost)


def _solved(program: Program, gap_dollars: float) -> tuple[Floats | None, float]:
    """The best solution under every flow limit, and a bound."""
    if (reduction := reduce(program)) is None:
        return None, np.inf
    small = reduction.program
    request = Request(gap_dollars=gap_dollars, effort="light")
    while True:
        plain = written_out(small)[0]
        answer = solve_mip(
            plain, replace(request, highs_options={"mip_max_nodes": _MOST_NODES}) if gap_dollars else request
        )
        if answer.x is None and not answer.finished:
            answer = solve_mip(plain, replace(request, highs_options={"mip_max_improving_sols": 1}))
        if answer.x is None:
            return None, np.inf
        x = answer.x[: len(small.cost)]
        if small.lazy is None or not small.lazy.add_violated(x):
            return reduction.expand(x), answer.bound


def infeasible_resources(model: Model) -> Flags:
    """By resource: its own rows have no solution."""
    infeasible = np.zeros(model.case.book.resources.height, bool)
    for _, own in by_resource(replace(local_part(model.dispatch), cost=np.zeros(len(model.dispatch.cost)))):
        x = solve_lp(own).x
        infeasible[own.resource[0]] = x is None or (fractional(own, x).any() and solve_mip(own, Request()).x is None)
    return infeasible
