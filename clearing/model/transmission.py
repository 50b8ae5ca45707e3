"""Flow limits as lazy rows of the program."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints
from clearing.grid.watchlist import Watchlist
from clearing.program.program import SYSTEM, Program, Sum

_MOST_POINTS = 30
"""A row that depends on more buses than this is not one resource's to overload."""


@dataclass(frozen=True, eq=False)
class FlowRows:
    """The watched limits, at one run's penalty factors. For each monitor, outage, period and direction:

        the sum over points of PTDF x MW - violation <= the rating - the flow from fixed loads and phase shifts

    The violation is one for all outages. Both runs share the watchlist, and each adds to it.
    """

    watchlist: Watchlist
    injection: sparse.csr_array
    """Gives each point's MW, flattened by point and then period, from the program's variables."""
    run: Literal["dispatch", "pricing"]
    hours: Floats
    """By period."""

    @property
    def factors(self) -> sparse.csr_array:
        return self.watchlist.factors

    @property
    def limit(self) -> Floats:
        return self.watchlist.headroom_mw

    @property
    def penalty(self) -> Floats:
        overloads, factor = self.watchlist.overloads, self.watchlist.security.monitors[self.run].to_numpy()
        return np.asarray(factor[overloads["monitor"]] * self.hours[overloads["period"]])

    @property
    def group(self) -> Ints:
        return self.watchlist.group

    def add_violated(self, x: Floats, thorough: bool = True) -> int:
        return self.watchlist.add_violated(self.injection @ x, thorough)


class TightFlowRows:
    """The same rows for the search, where a limit that one resource could overload is scaled by its being on:

        flow - spare x on - violation <= limit - spare,  with spare = the limit - the most that the rest can add

    With the resource on this is the row itself, and with it off the rest cannot break it. So no whole commitment is
    affected, but the relaxation can no longer run a unit behind a weak lead at a part of its no-load cost.
    """

    def __init__(self, rows: FlowRows, program: Program, running: Sum) -> None:
        """`running` is 1 for each resource and period in which the resource is on."""
        self._rows, self._program, self._periods = rows, program, running.shape[1]
        self.injection = sparse.vstack([rows.injection, running.as_matrix(len(program.cost))], "csr")
        self._factors = sparse.csr_array((0, self.injection.shape[0]))
        self._spare_mw: Floats = np.zeros(0)
        all_at_maximum = np.where(program.resource == SYSTEM, 0.0, program.upper)
        rows.watchlist.add_leads(rows.injection @ all_at_maximum, _MOST_POINTS)

    @property
    def factors(self) -> sparse.csr_array:
        self._catch_up()
        return self._factors

    @property
    def limit(self) -> Floats:
        self._catch_up()
        return self._rows.limit - self._spare_mw

    @property
    def penalty(self) -> Floats:
        return self._rows.penalty

    @property
    def group(self) -> Ints:
        return self._rows.group

    def add_violated(self, x: Floats, thorough: bool = True) -> int:
        return self._rows.add_violated(x, thorough)

    def _catch_up(self) -> None:
        """Tighten the rows that have been watched since the last call."""
        known = len(self._spare_mw)
        if known == len(self._rows.limit):
            return
        factors = self._rows.factors[known:]
        spare_mw, cell = self._spare(factors, self._rows.limit[known:])
        shape = (len(spare_mw), self.injection.shape[0] - factors.shape[1])
        entries = np.arange(len(spare_mw), dtype=np.int32), cell.astype(np.int32)  # Wider indices would spread to all.
        on_terms = sparse.csr_array((-spare_mw, entries), shape=shape)
        on_terms.eliminate_zeros()
        self._factors = sparse.vstack([self._factors, sparse.hstack([factors, on_terms], "csr")], "csr")
        self._spare_mw = np.append(self._spare_mw, spare_mw)

    def _spare(self, factors: sparse.csr_array, limit_mw: Floats) -> tuple[Floats, Ints]:
        """By row: `spare` for the resource that can add most to it, and its cell, flattened by resource and period."""
        program = self._program
        spare_mw, cell = np.zeros(len(limit_mw)), np.zeros(len(limit_mw), int)
        short = np.flatnonzero(np.diff(factors.indptr) <= _MOST_POINTS)
        terms = factors[short] @ self._rows.injection
        for row, first, end in zip(short, terms.indptr[:-1], terms.indptr[1:], strict=True):
            columns, weights = terms.indices[first:end], terms.data[first:end]
            most_mw = np.maximum(weights * program.lower[columns], weights * program.upper[columns])
            of_resources = np.flatnonzero(program.resource[columns] != SYSTEM)
            if len(of_resources):
                largest = of_resources[most_mw[of_resources].argmax()]
                rest_mw = most_mw.sum() - most_mw[largest]
                spare_mw[row] = np.clip(limit_mw[row] - rest_mw, 0.0, most_mw[largest])
                cell[row] = program.resource[columns[largest]] * self._periods + program.period[columns[largest]]
        return spare_mw, cell
