"""Factorise the normal equations of the interior point method: one symmetric pattern, with new numbers each time.

Short rows belong to single resources, and long rows join them. Eliminating the short ones leaves a dense matrix on
the long ones. SuperLU does that well until the dense part grows, since it works a column at a time. A large system is
therefore eliminated in levels of rows that share no variable, each by a few matrix products.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.sparse.linalg import splu

from clearing.arrays import Flags, Floats, Ints

_LONG_ROW = 40
_MUCH_WORK = 1.5e9
"""Short rows x long rows squared. Each level has a fixed cost, so a smaller system is left to SuperLU."""
_DENSE_SHARE = 0.06
"""A level whose entries on the long rows fill more than this is multiplied as a dense matrix."""


def is_long(matrix: sparse.csr_array) -> Flags:
    """By row."""
    return np.asarray(np.diff(matrix.indptr) > _LONG_ROW)


@dataclass(frozen=True, eq=False)
class Elimination:
    order: Ints
    """Of the rows. The matrices to factorise are in this order."""
    level_sizes: tuple[int, ...] = ()

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "Elimination":
        """For the normal equations of this matrix."""
        short, long = np.flatnonzero(~is_long(matrix)), np.flatnonzero(is_long(matrix))
        if len(short) * len(long) ** 2 > _MUCH_WORK:
            levels = _levels(matrix)
            return cls(order=np.concatenate([*levels, long]), level_sizes=tuple(map(len, levels)))
        if len(short) > _LONG_ROW:
            pattern = abs(matrix[short]) @ abs(matrix[short]).T + sparse.eye_array(len(short), format="csr")
            short = short[np.argsort(_by_superlu(pattern, "MMD_AT_PLUS_A").perm_c)]
        return cls(order=np.append(short, long))

    def solver(self, normal: sparse.csr_array) -> Callable[[Floats], Floats]:
        if self.level_sizes:
            return _by_levels(normal, self.level_sizes)
        solve: Callable[[Floats], Floats] = _by_superlu(normal, "NATURAL").solve
        return solve


def _by_superlu(symmetric: sparse.csr_array, ordering: str) -> Any:
    options = {"SymmetricMode": True}
    return splu(symmetric.T, ordering, diag_pivot_thresh=0.0, relax=1, panel_size=1, options=options)


def _levels(matrix: sparse.csr_array) -> list[Ints]:
    """Each level takes the short rows that have fewer neighbours than any of their own neighbours has."""
    pattern, left = (matrix != 0).astype(np.float32), np.flatnonzero(~is_long(matrix))
    among_short = (pattern[left] @ pattern[left].T + sparse.eye_array(len(left))).tocsr()
    on_long = pattern[left] @ pattern[is_long(matrix)].T
    levels, dice = [], np.random.default_rng(0)
    while len(left):
        degree = np.diff(among_short.indptr) + np.diff(on_long.indptr) + dice.permutation(len(left)) / len(left)
        taken = np.minimum.reduceat(degree[among_short.indices], among_short.indptr[:-1]) == degree
        levels.append(left[taken])
        rest = among_short[~taken]
        joins = rest[:, taken]
        among_short = (rest[:, ~taken] + joins @ joins.T).tocsr()
        on_long, left = on_long[~taken] + joins @ on_long[taken], left[~taken]
        among_short.data[:] = on_long.data[:] = 1.0
    return levels


def _by_levels(normal: sparse.csr_array, level_sizes: tuple[int, ...]) -> Callable[[Floats], Floats]:
    """Block Gaussian elimination, in which each level's own block is diagonal."""
    shorts = sum(level_sizes)
    among_short, on_long = normal[:shorts, :shorts], normal[:shorts, shorts:]
    among_long, levels = normal[shorts:, shorts:].toarray(), []
    for size in level_sizes:
        pivot, to_later, to_long = among_short.diagonal()[:size], among_short[:size, size:], on_long[:size]
        inverse = sparse.diags_array(1 / pivot, format="csr")
        multiplier = (inverse @ to_later).T.tocsr()
        among_short = among_short[size:, size:] - multiplier @ to_later
        on_long = on_long[size:] - multiplier @ to_long
        if to_long.nnz > _DENSE_SHARE * size * len(among_long):
            dense = to_long.toarray()
            among_long -= dense.T @ (dense / pivot[:, None])
        else:
            among_long -= (to_long.T @ (inverse @ to_long)).toarray()
        levels.append((pivot, to_later, to_long))
    factors = lu_factor(among_long, check_finite=False)

    def solve(right_side: Floats) -> Floats:
        of_short, of_long, eliminated = right_side[:shorts], right_side[shorts:], []
        for pivot, to_later, to_long in levels:
            eliminated.append(of_short[: len(pivot)] / pivot)
            of_short = of_short[len(pivot) :] - eliminated[-1] @ to_later
            of_long = of_long - eliminated[-1] @ to_long
        of_long = lu_solve(factors, of_long, check_finite=False)
        for (pivot, to_later, to_long), own in zip(reversed(levels), reversed(eliminated), strict=True):
            of_short = np.append(own - (to_later @ of_short + to_long @ of_long) / pivot, of_short)
        return np.append(of_short, of_long)

    return solve
