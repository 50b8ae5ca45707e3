"""The flow limits that have been found to matter, out of the millions that a large grid has."""

import logging

import numpy as np
import polars as pl
from scipy import sparse

from clearing.arrays import Flags, Floats, Ints, largest_by, rank_in_group
from clearing.grid.security import BASE_CASE, OVERLOAD, SAME_FLOW_MW, Security

_log = logging.getLogger(__name__)

_NEW_ROWS_PER_PERIOD = 20
"""One call adds so many at most, or as many as are watched already."""
_ROWS_AT_ONCE = 100
_NEGLIGIBLE_FACTOR = 1e-9
_SAME_POINT_MW = 1e-7
_NEAR_SHARE = 0.02
"""Of its limit."""
_TIED_ROWS = 12
"""The most contingencies of one limit and period that may share its shadow price."""


class Watchlist:
    """A row for each watched monitor, outage, period and direction:

        factors @ points - violation[group] <= headroom

    The points are flattened by point, then period. Headroom is the limit less the flow from fixed loads and the idle
    flow. The rows of a group differ only in their outage, so no row matters unless it can be its group's worst.
    """

    def __init__(self, security: Security) -> None:
        self.security = security
        self._periods = security.network.demand_mw.shape[1]
        self.overloads = np.zeros(0, OVERLOAD)
        """By row: the overload for which it was first watched."""
        self._rows: pl.DataFrame | None = None
        self.factors = sparse.csr_array((0, security.network.points * self._periods))
        self.headroom_mw: Floats = np.zeros(0)
        self.idle_flow_mw: Floats = np.zeros(0)
        self.group: Ints = np.zeros(0, int)
        """By row: a number shared by the rows of one monitor, period and direction, which have one violation."""
        self._usual_outages: Ints | None = None
        """The losses of one branch, which are quick to screen, and any other outage that has caused an overload."""
        self._secure_points_mw: Floats | None = None
        self._bound_points_mw: Floats | None = None

    @property
    def rows(self) -> pl.DataFrame:
        """Each row's names, period, direction, limit and penalty factors."""
        if self._rows is None:
            self._rows = self.security.described(self.overloads)
        return self._rows

    def on(self, security: Security, overloads: np.ndarray | None = None) -> "Watchlist":
        """The same rows, or those of these overloads, for the same grid with other losses or in other periods.

        A contingency is left out of a period in which it cannot be secured.
        """
        changed, overloads = Watchlist(security), self.overloads if overloads is None else overloads
        changed._watch(overloads[security.outages.are_secured(overloads["outage"], overloads["period"])])
        changed._usual_outages = self._usual_outages
        return changed

    def add_violated(self, flat_points_mw: Floats, thorough: bool) -> int:
        """Watch the worst of the overloads that exceed all watched rows of their group, and return how many.

        The usual outages are tried first. If they show nothing new and `thorough` is set, every outage is checked, so
        that 0 means that no limit is missing.
        """
        if self._secure_points_mw is not None and np.array_equal(flat_points_mw, self._secure_points_mw):
            return 0
        points_mw, usual = flat_points_mw.reshape(-1, self._periods), self._usual_outages
        new = self.overloads[:0] if usual is None else self._missing(points_mw, usual)
        if usual is None or (thorough and not len(new)):
            if usual is None or len(usual) < len(self.security.outages.all):
                new = self._missing(points_mw, None)
            usual = np.flatnonzero(self.security.outages.single_branch >= 0) if usual is None else usual
            self._usual_outages = np.union1d(usual, new["outage"][new["outage"] != BASE_CASE])
            self._secure_points_mw = None if len(new) else flat_points_mw
        new = new[np.lexsort((-new["excess_mw"], new["period"]))]
        new = new[rank_in_group(new["period"]) < max(_NEW_ROWS_PER_PERIOD, len(self.overloads) // self._periods)]
        self._watch(new)
        return len(new)

    def _missing(self, points_mw: Floats, outages: Ints | None) -> np.ndarray:
        """A limit that keeps being overloaded has more of its outages taken in each time."""
        watched = np.zeros((self.security.monitors.height, self._periods), int)
        np.add.at(watched, (self.overloads["monitor"], self.overloads["period"]), 1)
        found = self.security.overloads(points_mw, 2 * watched + 1, outages)
        violation_mw = self._worst_in_group_mw(found, self._is_watched(found))
        return np.asarray(found[found["excess_mw"] > violation_mw + SAME_FLOW_MW])

    def add_binding(self, flat_points_mw: Floats) -> int:
        """Check every outage, watch the rows that are at their limits or their group's worst, and return how many.

        A row that is exactly at its limit changes no award, but it may take a part of a shadow price.
        """
        last_mw = self._bound_points_mw
        if last_mw is not None and np.allclose(flat_points_mw, last_mw, rtol=0, atol=_SAME_POINT_MW):
            return 0
        self._bound_points_mw = flat_points_mw
        found = self.security.overloads(flat_points_mw.reshape(-1, self._periods), _TIED_ROWS, at_limit_too=True)
        violation_mw = self._worst_in_group_mw(found, np.ones(len(found), bool))
        found = found[found["excess_mw"] > violation_mw - 2 * SAME_FLOW_MW]
        # A flow of zero is at its limit in each direction whose limit is zero.
        no_flow = np.abs(found["flow_mw"]) < SAME_FLOW_MW
        forward, reverse = found[no_flow], found[no_flow]
        forward["flow_mw"], reverse["flow_mw"] = SAME_FLOW_MW, -SAME_FLOW_MW
        either = np.concatenate([forward, reverse])
        closed = self.security.limit_mw(either) < 2 * SAME_FLOW_MW
        closed &= self.security.outages.are_secured(either["outage"], either["period"])
        found = np.concatenate([found[~no_flow], either[closed]])
        new = found[~self._is_watched(found)]
        self._watch(new)
        return len(new)

    def add_leads(self, flat_points_mw: Floats, most_buses: int) -> None:
        """Watch the radial branches that lead to few buses and that these injections would overload."""
        security = self.security
        found = security.overloads(flat_points_mw.reshape(-1, self._periods), 1, outages=np.zeros(0, int))
        found = found[~self._is_watched(found) & np.isin(found["monitor"], np.flatnonzero(security.network.is_radial))]
        if len(found):
            _, first, lead = np.unique(found["monitor"], return_index=True, return_inverse=True)
            buses = (np.abs(security.linear_rows(found[first])[0]) > _NEGLIGIBLE_FACTOR).sum(axis=1)
            self._watch(found[buses[lead] <= most_buses])

    def near_limits(self, flat_points_mw: Floats) -> np.ndarray:
        """One of the watched overloads for each monitor, outage and direction that is near its limit in any period."""
        spare_mw = self.headroom_mw - self.factors @ flat_points_mw
        near = self.overloads[spare_mw <= _NEAR_SHARE * self.security.limit_mw(self.overloads) + SAME_FLOW_MW]
        keys = np.column_stack([near["monitor"], near["outage"], near["flow_mw"] > 0])
        return np.asarray(near[np.unique(keys, axis=0, return_index=True)[1]])

    def factors_by_point(self, rows: Ints) -> tuple[Floats, Ints]:
        """These rows as a dense (row, point) array, and the period of each."""
        entries, factors = self.factors[rows].tocoo(), np.zeros((len(rows), self.security.network.points))
        factors[entries.row, entries.col // self._periods] = entries.data
        return factors, self.overloads["period"][rows]

    def _worst_in_group_mw(self, overloads: np.ndarray, counted: Flags) -> Floats:
        """By overload: the largest excess of those `counted` in its group, or zero."""
        group = np.unique(self.security.limit_of(overloads), return_inverse=True)[1]
        return largest_by(group, overloads["excess_mw"] * counted)[group]

    def _is_watched(self, overloads: np.ndarray) -> Flags:
        def keys(rows: np.ndarray) -> Ints:
            cases = len(self.security.outages.all) + 1
            return np.asarray(self.security.limit_of(rows) * cases + rows["outage"] - BASE_CASE)

        return np.isin(keys(overloads), keys(self.overloads))

    def _watch(self, new: np.ndarray) -> None:
        if not len(new):
            return
        # A pair's PTDFs are the same in every period, so its rows are made together.
        new = new[np.lexsort((new["period"], new["monitor"], new["outage"]))]
        batches = [self._as_rows(new[first : first + _ROWS_AT_ONCE]) for first in range(0, len(new), _ROWS_AT_ONCE)]
        factors, fixed_flow_mw, idle_flow_mw = zip(*batches, strict=True)
        self.overloads, self._rows = np.concatenate([self.overloads, new]), None
        self.group = np.unique(self.security.limit_of(self.overloads), return_inverse=True)[1]
        self.factors = sparse.vstack([self.factors, *factors], format="csr")
        self.headroom_mw = np.append(self.headroom_mw, self.security.limit_mw(new) - np.concatenate(fixed_flow_mw))
        self.idle_flow_mw = np.concatenate([self.idle_flow_mw, *idle_flow_mw])
        _log.debug("watching %d more flow limits, %d in all", len(new), len(self.overloads))

    def _as_rows(self, overloads: np.ndarray) -> tuple[sparse.csr_array, Floats, Floats]:
        """Their factors, their flows when every point is at zero, and the idle flows among those."""
        network, period = self.security.network, overloads["period"]
        factors, idle_flow_mw = self.security.linear_rows(overloads)
        kept = np.abs(factors) >= _NEGLIGIBLE_FACTOR
        factors *= kept
        load_flow_mw = np.einsum("rb,rb->r", factors[:, : len(network.buses)], network.demand_mw.T[period])
        column = np.arange(network.points, dtype=np.int32) * self._periods + period[:, None].astype(np.int32)
        row_starts = np.append(0, kept.sum(axis=1).cumsum()).astype(np.int32)
        flat = sparse.csr_array((factors[kept], column[kept], row_starts), shape=(len(period), self.factors.shape[1]))
        return flat, idle_flow_mw - load_flow_mw, idle_flow_mw
