"""Every resource's best reply to a set of prices, and the bound that those replies prove."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from clearing.arrays import Floats, Ints
from clearing.solve.adapter import WarmLp
from clearing.solve.linear import Prices
from clearing.solve.program import Program
from clearing.solve.reduction import local_part

_COLUMNS_PER_BLOCK = 500


class InfeasibleBlockError(Exception):
    """Some resource's own rows have no solution."""


class Blocks:
    """The local rows, as small linear programs of a few resources each, which keep their bases between replies."""

    def __init__(self, program: Program, pool: ThreadPoolExecutor) -> None:
        self.program, self._pool = program, pool
        local = local_part(program)
        columns = np.flatnonzero(np.bincount(local.matrix.indices, minlength=len(local.cost)))
        columns = columns[np.argsort(local.owner[columns], kind="stable")]
        first_of_owner = np.searchsorted(local.owner[columns], local.owner[columns])
        block = np.zeros(len(local.cost), int)
        block[columns] = np.unique(first_of_owner // _COLUMNS_PER_BLOCK, return_inverse=True)[1]
        row_block = block[local.matrix.indices[local.matrix.indptr[:-1]]]
        rows = np.argsort(row_block, kind="stable")
        matrix, edges = local.matrix[rows][:, columns], np.arange(block.max(initial=0) + 2)
        column_edges, row_edges = np.searchsorted(block[columns], edges), np.searchsorted(row_block[rows], edges)

        def part(index: int) -> tuple[Ints, WarmLp]:
            across, down = slice(*column_edges[index : index + 2]), slice(*row_edges[index : index + 2])
            by_column = {name: getattr(local, name)[columns[across]] for name in ("cost", "lower", "upper")}
            by_row = {name: getattr(local, name)[rows[down]] for name in ("row_lower", "row_upper")}
            return columns[across], WarmLp(
                replace(local, matrix=matrix[down][:, across], offset=0.0, **by_column, **by_row)
            )

        self._parts = list(pool.map(part, edges[:-1])) if len(columns) else []

    def reply(self, prices: Prices) -> tuple[Floats, float]:
        """The cheapest solution of the local rows net of these prices, and a lower bound on the whole program.

        The bound holds for any prices, once each is kept to the sign of its row and within its row's penalty.
        """
        program = self.program
        duals = np.clip(
            prices.rows,
            np.where(np.isinf(program.row_upper), 0, -np.inf),
            np.where(np.isinf(program.row_lower), 0, np.inf),
        )
        priced = duals != 0
        bound = program.offset + duals[priced] @ np.where(duals > 0, program.row_lower, program.row_upper)[priced]
        if (lazy := program.lazy) is not None:
            prices = replace(prices, lazy=np.clip(prices.of_lazy(len(lazy.penalty)), -lazy.penalty, 0.0))
            bound += prices.lazy @ lazy.limit
        cost = replace(prices, rows=duals).reduced_cost(program)
        x = np.where(cost < -1e-9, program.upper, program.lower)

        def solve(part: tuple[Ints, WarmLp]) -> None:
            columns, lp = part
            if (reply := lp.minimise(cost[columns])) is None:
                raise InfeasibleBlockError
            x[columns] = reply

        list(self._pool.map(solve, self._parts))
        return x, float(bound + cost @ x)
