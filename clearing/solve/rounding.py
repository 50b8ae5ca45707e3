"""Whole schedules for resources that the relaxation runs in part."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy import sparse

from clearing.arrays import Flags, Floats
from clearing.program.program import INTEGER, Program
from clearing.solve.adapter import Request, solve_lp, solve_mip
from clearing.solve.blocks import by_resource
from clearing.solve.linear import Solution
from clearing.solve.reduction import reduce, resources_part

_WHOLE = 1e-5
_ATTACHMENT = 0.1
"""What it costs to round a variable the other way, as a share of its own cost."""
_LEAST_ATTACHMENT = 1e-6
"""The same for a variable that costs nothing, as a share of the dearest."""
_INSISTENCE = 1e4
"""How many times more it costs to leave off what the relaxation runs at all, when everything is rounded up."""


def fractional(program: Program, x: Floats) -> Floats:
    """How far each integer variable is from whole."""
    distance = np.abs(x - x.round())
    return np.where((program.kind == INTEGER) & (distance > _WHOLE), distance, 0.0)


def rounded(
    program: Program, solution: Solution, freed: Flags, up_from: float, pool: ThreadPoolExecutor
) -> Floats | None:
    """The solution with these columns' resources on nearby schedules that are cheap at its prices.

    Fractions above `up_from` are drawn up and the others down. The coupling rows are left unmet.
    """
    pull = np.maximum(1 - solution.x / up_from, -1.0)
    return _drawn(program, solution, freed, np.abs(program.cost), pull, pool)


def rounded_up(program: Program, solution: Solution, pool: ThreadPoolExecutor, above: float = _WHOLE) -> Floats | None:
    """Every fractional resource rounded at once, so as to run wherever it is more than `above` on."""
    freed = np.isin(program.resource, program.resource[fractional(program, solution.x) > 0])
    size = np.maximum(np.abs(program.cost), np.abs(solution.prices.reduced_cost(program)))
    return _drawn(program, solution, freed, size, np.where(solution.x > above, -_INSISTENCE, 1.0), pool)


def thinned(
    program: Program, solution: Solution, up: Floats, capacity: sparse.csr_array, pool: ThreadPoolExecutor
) -> Floats:
    """From all rounded `up`, resources are rounded down again while the MW on stay at least those of the solution.

    `capacity @ x` is the MW on, by period. Those that the solution runs least go first.
    """
    if not capacity.nnz or (down := rounded_up(program, solution, pool, above=1 - _WHOLE)) is None:
        return up
    columns = np.flatnonzero(up != down)
    resources, position = np.unique(program.resource[columns], return_inverse=True)

    def by_resource_mw(change: Floats) -> Floats:
        spread = sparse.csr_array((change[columns], (columns, position)), shape=(len(up), len(resources)))
        return np.asarray((capacity @ spread).toarray().T)

    dropped_mw, unwanted_mw = by_resource_mw(up - down), by_resource_mw(up - solution.x).sum(axis=1)
    spare_mw, goes_down = np.maximum(capacity @ (up - solution.x), 0.0), np.zeros(len(resources), bool)
    for at in np.argsort(-unwanted_mw / np.maximum(dropped_mw.sum(axis=1), _WHOLE), kind="stable"):
        if dropped_mw[at].sum() > _WHOLE and (dropped_mw[at] <= spare_mw + _WHOLE).all():
            spare_mw, goes_down[at] = spare_mw - dropped_mw[at], True
    return np.where(np.isin(program.resource, resources[goes_down]), down, up)


def _drawn(
    program: Program, solution: Solution, freed: Flags, size: Floats, pull: Floats, pool: ThreadPoolExecutor
) -> Floats | None:
    """Each freed resource's best schedule when its binaries also cost `pull` times a share of their `size`."""
    weight = _ATTACHMENT * size + _LEAST_ATTACHMENT * size[freed].max(initial=1.0)
    cost = solution.prices.reduced_cost(program) + weight * pull * (program.kind == INTEGER)
    if (own := reduce(resources_part(replace(program, cost=cost), freed, solution.x))) is None:
        return None
    whole, parts = np.where(own.program.cost < 0, own.program.upper, own.program.lower), by_resource(own.program)
    schedules = pool.map(_cheapest, (part for _, part in parts))
    for (columns, _), schedule in zip(parts, schedules, strict=True):
        if schedule is None:
            return None
        whole[columns] = schedule
    return own.expand(whole)


def _cheapest(own: Program) -> Floats | None:
    """One resource's rows are tight enough that the relaxation is nearly always whole."""
    x = solve_lp(own).x
    return (
        x
        if x is None or not fractional(own, x).any()
        else solve_mip(own, Request(effort="light", highs_options={"mip_rel_gap": 0.01, "mip_max_nodes": 100})).x
    )
