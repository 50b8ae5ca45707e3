"""DC power flow by solving for bus angles."""

import numpy as np
import polars as pl
from scipy import sparse

from clearing.case.case import hourly_demand, live_branches
from clearing.case.ratings import EMERGENCY, NORMAL, ratings_mw
from clearing.verify.assumed_losses import AssumedLosses
from clearing.verify.cells import index_of, summed_by
from clearing.verify.day import Day
from clearing.verify.problems import Floats, Indices


class Network:
    """The AC branches, the islands that they form and the DC links. Buses are in the order of `Day.buses`."""

    def __init__(self, day: Day, *, losses_as_load: bool = False) -> None:
        """The pivotal test's run has `losses_as_load`: those computed and those of links are rows of `tps_dispatch`."""
        buses, live = day.buses["bus"], live_branches(day.case)
        self.branches, self.links = live.filter(kind="ac"), live.filter(kind="dc")
        self.normal_mw = ratings_mw(day.case, self.branches["branch"], NORMAL)
        """By direction, branch and period, as are the next two."""
        self.emergency_mw = ratings_mw(day.case, self.branches["branch"], EMERGENCY)
        self.link_rating_mw = ratings_mw(day.case, self.links["branch"], NORMAL)
        self.incidence, self.link_incidence = _incidence(self.branches, buses), _incidence(self.links, buses)
        self.island = self.islands_without(np.zeros(0, dtype=int))
        if day.case.tables["branches"].is_empty():
            self.island[:] = 0
        self.islands = int(self.island.max()) + 1
        self.first_bus = np.unique(self.island, return_index=True)[1]
        """Of each island. Its angle is held at zero."""
        self.demand_mw = day.hourly(hourly_demand(day.case), "bus", buses).numbers("mw", 0.0)
        self.link_mw = day.hourly(day.frames["link_flows"], "branch", self.links["branch"]).numbers("flow_mw")
        is_reference_bus = (buses == (day.case.settings.reference_bus or "")).to_numpy()
        self.reference = self._reference(is_reference_bus[:, None].astype(float))

        susceptance = 1 / (self.branches["reactance"] * self.branches["tap"]).to_numpy()
        self._has_angle = np.full(len(buses), not self.branches.is_empty())
        self._has_angle[self.first_bus] = False
        self._angles_to_flows = (sparse.diags_array(susceptance) @ self.incidence[:, self._has_angle]).tocsr()
        self._lu = None
        if self._has_angle.any():
            matrix = (self.incidence[:, self._has_angle].T @ self._angles_to_flows).tocsc()
            self._lu = sparse.linalg.splu(matrix, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True})
        # A phase shifter acts as a pair of injections at its ends, less the same flow on itself.
        shift_rad = np.radians(self.branches["shift_deg"].to_numpy())
        shift_mw = (susceptance * shift_rad * day.case.settings.base_mva)[:, None]
        self.losses = AssumedLosses.of(day, self.island, self.links, as_load=losses_as_load)
        lost_mw = self.losses.load_mw - self.reference * self.island_total(self.losses.load_mw)
        self.idle_flow_mw = self.flows(self.incidence.T @ shift_mw - lost_mw) - shift_mw
        """By branch and period: what phase shifts cause, and losses that are load at their buses."""

    @property
    def exports_mw(self) -> Floats:
        """By bus and period, over DC links. A link's losses are missing at its receiving end."""
        return np.asarray(self.link_incidence.T @ self.link_mw + self.link_losses_mw(self.losses.link_fraction))

    def link_losses_mw(self, fraction: Floats) -> Floats:
        """By bus and period: what is lost of the flows that arrive there. `fraction` is (link, 1)."""
        lost_mw = fraction * self.link_mw
        starts, ends = self.link_incidence.maximum(0).T, self.link_incidence.minimum(0).T
        return np.asarray(-ends @ lost_mw.clip(min=0) - starts @ lost_mw.clip(max=0))

    @property
    def sheddable_mw(self) -> Floats:
        """By bus and period: its load, and its share of the losses that would remain with no injection at all."""
        remaining_mw = np.maximum(-self.losses.offset_mw, 0.0)[self.island] * self.reference
        return np.asarray(np.maximum(self.demand_mw, 0.0) + remaining_mw / (1 - self.losses.factor))

    def _reference(self, named: Floats) -> Floats:
        """Each bus's share of its island's reference by period: the `named` bus, else loads pro rata, else all."""
        weight = np.ones_like(self.demand_mw)
        for better in (np.maximum(self.demand_mw, 0.0), named):
            weight = np.where(self.island_total(better) > 0, better, weight)
        return weight / self.island_total(weight)

    def island_total(self, by_bus: Floats) -> Floats:
        """At each bus, the sum over its island."""
        return summed_by(by_bus, self.island, self.islands)[self.island]

    def islands_without(self, lost: Indices) -> Indices:
        """Each bus's island once these branches are out."""
        if self.branches.is_empty():
            return np.arange(self.incidence.shape[1], dtype=np.int64)
        kept = self.incidence[np.setdiff1d(np.arange(self.branches.height), lost)]
        return np.asarray(sparse.csgraph.connected_components(kept.T @ kept, directed=False)[1], dtype=np.int64)

    def flows(self, injection_mw: Floats) -> Floats:
        """Branch flows for each column of injections, which must balance in each island."""
        if self._lu is None:
            return np.zeros((self.branches.height, injection_mw.shape[1]))
        return np.asarray(self._angles_to_flows @ self._lu.solve(injection_mw[self._has_angle]))

    def transfers(self, branches: Indices) -> Floats:
        """The flows of sending 1 MW from one end of each of these branches to the other."""
        return self.flows(self.incidence[branches].T.toarray())

    def sensitivity(self, weights: Floats) -> Floats:
        """How a weighted sum of flows moves with each bus's injection, taken out at its island's first bus."""
        factors = np.zeros(len(self._has_angle))
        if self._lu is not None:
            factors[self._has_angle] = self._lu.solve(self._angles_to_flows.T @ weights)
        return factors


def beyond_mw(flow_mw: Floats, limit_mw: Floats) -> Floats:
    """How far each flow is over the limit on its side. `limit_mw` holds the forward limits and then the reverse."""
    return np.asarray(np.maximum(flow_mw - limit_mw[0], -flow_mw - limit_mw[1]))


def _incidence(branches: pl.DataFrame, buses: pl.Series) -> sparse.csr_array:
    """+1 at each branch's from-bus and -1 at its to-bus."""
    ends = np.concatenate([index_of(branches[end], buses) for end in ("from_bus", "to_bus")])
    count = branches.height
    return sparse.csr_array((np.repeat([1.0, -1.0], count), (np.tile(np.arange(count), 2), ends)), (count, len(buses)))
