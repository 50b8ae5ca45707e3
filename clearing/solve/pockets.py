"""Solve each pocket exactly: the few resources behind a weak line, or under one stability limit.

Prices on a pocket's limits let the relaxation run its units in part, or charge and discharge a battery at once, and at
penalty prices that can be worth far more than the gap. So those limits are kept as rows, the rest stay priced, and each
pocket becomes a small MIP of its own. That is again a Lagrangian relaxation, so its bound holds for the whole program.
A lone resource is a pocket with no limits.
"""

import logging
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from clearing.arrays import Flags, Floats, Ints, largest_by
from clearing.program.program import CONTINUOUS, INTEGER, SYSTEM, Program
from clearing.solve.adapter import Answer, Request, best_within
from clearing.solve.extension import with_rows, with_slack
from clearing.solve.linear import Prices
from clearing.solve.relaxation import Relaxation
from clearing.solve.replies import valid
from clearing.solve.rounding import fractional

_log = logging.getLogger(__name__)

_MOST_RESOURCES_IN_A_ROW = 8
_MOST_ENTRIES_IN_A_ROW = 200
"""A limit within both makes a pocket."""
_SCARCITY = 5.0
"""A limit whose price is this many times the typical one makes a pocket however many resources it holds."""
_MOST_BINARIES, _MOST_COLUMNS, _MOST_OF_WHOLE = 1000, 60_000, 0.8
"""A larger pocket is not solved. One that is nearly the whole program is left to the steps that are made for that."""
_MOST_ITERATIONS = 20_000
_NEGLIGIBLE_OF_GAP, _OPEN_OF_GAP, _OPEN_OF_RISE = 0.01, 0.4, 0.03
"""A pocket is left when what is still open is under the first share, or under both of the others.

The second is divided among the pockets by their size.
"""
_WORTH_SETTLING = 0.05
"""Of the gap. A pocket whose bound rises by more keeps its own commitment in the next dive."""
_MOST_PASSES = 3
"""A pocket's solution may overload a line that was not watched, and is then solved again."""


@dataclass(frozen=True, eq=False)
class Pockets:
    settled: Flags
    """By column: the integer variables of the pockets in which being whole costs something."""
    x: Floats


@dataclass(frozen=True, eq=False)
class _Split:
    """A program whose only coupling rows are the pockets' limits, and whose costs are net of the other rows' prices."""

    program: Program
    pocket_of_column: Ints
    pocket_of_row: Ints
    priced_value: Floats
    """By pocket: its part of the Lagrangian in which its limits are priced too."""


def solve_pockets(root: Relaxation) -> Pockets:
    """Those that the relaxation does not commit whole are solved side by side, at its best prices."""
    program, best, master = root.program, root.best, root.master
    assert master is not None
    reply = root.replies.reply(program, root.proving_prices)
    in_doubt = np.isin(
        program.resource, program.resource[fractional(program, master.x) + fractional(program, reply.x) > 0]
    )
    relaxed = replace(program, kind=np.where(in_doubt, program.kind, CONTINUOUS))
    scarce = (program.row_lower < program.row_upper) & (
        np.abs(root.proving_prices.rows) > _SCARCITY * root.typical_price
    )
    most_columns = min(_MOST_COLUMNS, _MOST_OF_WHOLE * len(program.cost))
    for _ in range(_MOST_PASSES):
        split = _split(relaxed, valid(program, root.proving_prices), reply.x, scarce)
        binaries = np.bincount(split.pocket_of_column, split.program.kind == INTEGER)
        size = np.bincount(split.pocket_of_column)
        small = (binaries <= _MOST_BINARIES) & (size <= most_columns)
        pockets = np.flatnonzero(small & (binaries > 0))
        pockets = pockets[np.argsort(-size[pockets], kind="stable")]
        answers = root.replies.pool.map(partial(_solve, root, split), pockets, size[pockets] / size[pockets].sum())

        bound, x, settled = reply.value, master.x.copy(), np.zeros(len(program.cost), bool)
        for pocket, answer in zip(pockets, answers, strict=True):
            rise = max(answer.bound - split.priced_value[pocket], 0.0)
            bound += rise
            if answer.x is not None and rise > _WORTH_SETTLING * best.allowance:
                columns = np.flatnonzero(split.pocket_of_column[: len(x)] == pocket)
                x[columns], settled[columns] = answer.x[: len(columns)], True
        _log.info(
            "%.2f s: %d pockets raise the bound by %.2f", best.clock.elapsed_seconds, len(pockets), bound - reply.value
        )
        best.raise_bound(bound)
        if best.done or not settled.any() or program.lazy is None:
            break
        known = program.lazy_count
        program.lazy.add_violated(x, thorough=False)
        if not (np.diff(program.lazy.factors.indptr)[known:] <= _MOST_ENTRIES_IN_A_ROW).any():
            break
    return Pockets(settled=settled & (relaxed.kind == INTEGER), x=x)


def _solve(root: Relaxation, split: _Split, pocket: int, share: float) -> Answer:
    """`share` is its part of the columns of all the pockets that are solved."""
    own = split.program.part(
        np.flatnonzero(split.pocket_of_column == pocket), np.flatnonzero(split.pocket_of_row == pocket)
    )
    own = replace(own, kind=np.where(own.kind == INTEGER, INTEGER, CONTINUOUS))
    allowance = root.best.allowance

    def is_enough(answer: Answer) -> bool:
        rise = answer.bound - split.priced_value[pocket]
        most_open = min(_OPEN_OF_GAP * share * allowance, _OPEN_OF_RISE * rise)
        return answer.x is not None and own.objective(answer.x) - answer.bound <= most_open

    request = Request(gap_dollars=_NEGLIGIBLE_OF_GAP * allowance, effort="light")
    return best_within(own, request, root.best.clock, _MOST_ITERATIONS, is_enough)


def _split(program: Program, prices: Prices, reply: Floats, scarce: Flags) -> _Split:
    """`reply` is everyone's best at `prices`."""
    limits = scarce | _is_short(program, program.matrix, program.coupling)
    kept, row_prices = replace(program, lazy=None), prices.rows
    reduced_cost = prices.reduced_cost(program)
    if (lazy := program.lazy) is not None:
        group = lazy.group
        candidates = np.flatnonzero(np.diff(lazy.factors.indptr) <= _MOST_ENTRIES_IN_A_ROW)
        matrix = lazy.factors[candidates] @ lazy.injection
        is_long = np.ones(len(group))
        is_long[candidates] = ~_is_short(program, matrix, np.ones(len(candidates), bool))
        short = largest_by(group, is_long)[group[candidates]] == 0  # A group shares a violation, so it stays together.
        rows = candidates[short]
        _, first, slack_of_row = np.unique(group[rows], return_index=True, return_inverse=True)
        kept = with_rows(kept, matrix[short], -np.inf, lazy.limit[rows])
        new_rows = len(limits) + np.arange(len(rows))
        kept = with_slack(kept, new_rows, -1.0, lazy.penalty[rows[first]], np.inf, slack_of_row)
        limits, row_prices = np.append(limits, np.ones(len(rows), bool)), np.append(row_prices, prices.lazy[rows])

    columns = len(program.cost)
    limit_prices = np.where(limits, row_prices, 0.0)
    cost = np.append(reduced_cost + (kept.matrix.T @ limit_prices)[:columns], kept.cost[columns:])
    pocket_of_column, pocket_of_row = _connected(kept, limits)
    pockets = pocket_of_column.max() + 1
    priced = np.flatnonzero(limit_prices)
    limit_mw = np.where(limit_prices > 0, kept.row_lower, kept.row_upper)[priced]
    priced_value = np.bincount(pocket_of_column[:columns], reduced_cost * reply, pockets)
    priced_value += np.bincount(pocket_of_row[priced], limit_prices[priced] * limit_mw, pockets)
    return _Split(
        program=replace(kept, cost=cost),
        pocket_of_column=pocket_of_column,
        pocket_of_row=pocket_of_row,
        priced_value=priced_value.astype(float),
    )


def _is_short(program: Program, matrix: sparse.csr_array, among: Flags) -> Flags:
    """By row of `matrix`, `among` these: it holds some resources, but only a few."""
    entries = np.diff(matrix.indptr)
    rows = np.flatnonzero(among & (entries <= _MOST_ENTRIES_IN_A_ROW))
    terms = matrix[rows].tocoo()
    resource = program.resource[terms.col]
    pairs = np.unique(np.column_stack([terms.row, resource])[resource != SYSTEM], axis=0)
    resources = np.bincount(rows[pairs[:, 0]], minlength=len(entries))
    return np.asarray((resources > 0) & (resources <= _MOST_RESOURCES_IN_A_ROW))


def _connected(program: Program, limits: Flags) -> tuple[Ints, Ints]:
    """The pocket of each column and of each row. A row that stays priced, or is empty, has -1."""
    from scipy.sparse.csgraph import connected_components  # Slow to load, and most runs never get here.

    resources = program.resource.max() + 1
    node = np.where(program.resource == SYSTEM, resources + np.arange(len(program.cost)), program.resource)
    first_node = np.append(node[program.matrix.indices], 0)[program.matrix.indptr[:-1]]
    rows = np.flatnonzero(limits)
    terms = program.matrix[rows].tocoo()
    edges = first_node[rows[terms.row]], node[terms.col]
    graph = sparse.coo_array((np.ones(terms.nnz), edges), shape=(resources + len(node),) * 2)
    pocket_of_node = connected_components(graph, directed=False)[1]
    inside = (limits | ~program.coupling) & (np.diff(program.matrix.indptr) > 0)
    return pocket_of_node[node], np.where(inside, pocket_of_node[first_node], -1)
