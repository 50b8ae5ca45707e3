"""The grid of a case as arrays: its buses, islands, loads, AC branches and DC links."""

import copy
from functools import cached_property

import numpy as np

from clearing.arrays import Flags, Floats, Ints, period_index, positions, sum_by
from clearing.case.case import Case, all_buses, at_bus, hourly_demand, live_branches
from clearing.case.ratings import NORMAL, ratings_mw
from clearing.grid.lodf import Lodfs
from clearing.grid.losses import Losses, given_losses
from clearing.grid.power_flow import PowerFlow
from clearing.grid.topology import islands_of, radial_branches


class Network:
    """Buses, branches and links are in order of name. An island is a set of buses that AC branches join.

    A *point* is anything whose MW a flow can depend on: each bus, then each resource, then each DC link. A bus's MW is
    all that is injected there, before fixed load. Resources and links count again because a contingency can lose them.
    """

    def __init__(self, case: Case) -> None:
        buses, branches = all_buses(case), live_branches(case)
        self.buses = buses["bus"]
        self.branches, self.links = branches.filter(kind="ac"), branches.filter(kind="dc")
        self.from_bus, self.to_bus = (positions(self.branches[end], self.buses) for end in ("from_bus", "to_bus"))
        self.link_from, self.link_to = (positions(self.links[end], self.buses) for end in ("from_bus", "to_bus"))
        self.link_rating_mw = ratings_mw(case, self.links["branch"], NORMAL)
        """By direction, link and period."""
        self.resource_bus = positions(at_bus(case.book.resources)["bus"], self.buses)
        self.first_link_point = buses.height + len(self.resource_bus)
        self.points = self.first_link_point + self.links.height

        demand = hourly_demand(case)
        self.demand_mw = np.zeros((buses.height, case.book.periods))
        """By bus and period."""
        np.add.at(self.demand_mw, (positions(demand["bus"], self.buses), period_index(demand)), demand["mw"].to_numpy())

        self.islands, self.island = islands_of(buses.height, self.from_bus, self.to_bus)
        if case.tables["branches"].is_empty():  # With no grid, all buses are one copper plate.
            self.islands, self.island = 1, np.zeros(buses.height, int)
        self.reference = self._reference(case.settings.reference_bus)
        """By bus and period: its share of its island's reference, where losses are drawn and energy is priced."""
        self.power_flow = PowerFlow(self.branches, self.from_bus, self.to_bus, self.island, case.settings.base_mva)
        self.shift_flow_mw = self.power_flow.shift_flow_mw
        self.lodfs = Lodfs(self.power_flow)

        self.losses = given_losses(case, self.island)
        self.computes_losses = case.settings.losses == "computed"
        self.resistance_per_mw: Floats = self.branches["resistance"].fill_null(0.0).to_numpy() / case.settings.base_mva
        self.link_loss: Floats = self.links["loss_fraction"].to_numpy()
        self.link_closed: Flags = np.zeros(self.link_rating_mw.shape, bool)
        """By direction, link and period: it is closed, so that it cannot run both ways at once."""
        self.idle_flow_mw: Floats = np.broadcast_to(
            self.shift_flow_mw[:, None], (len(self.from_bus), case.book.periods)
        )
        """By AC branch and period: the flow that no injection causes, but phase shifts and the losses as load."""

    def with_losses(self, losses: Losses) -> "Network":
        changed = copy.copy(self)
        changed.losses = losses
        supplied_mw = self.reference * self.island_total(losses.load_mw)
        changed.idle_flow_mw = self.power_flow.flows(supplied_mw - losses.load_mw) + self.shift_flow_mw[:, None]
        return changed

    def during(self, periods: Ints) -> "Network":
        """Only these periods. The factorisation is shared."""
        part = copy.copy(self)
        for name in ("link_rating_mw", "demand_mw", "reference", "link_closed", "idle_flow_mw"):
            setattr(part, name, getattr(self, name)[..., periods])
        part.losses = Losses(**{name: by_period[..., periods] for name, by_period in vars(self.losses).items()})
        return part

    def with_closed_links(self, closed: Flags) -> "Network":
        changed = copy.copy(self)
        changed.link_closed = self.link_closed | closed
        return changed

    def _reference(self, named_bus: str | None) -> Floats:
        """The named bus in its own island. Elsewhere the positive loads pro rata, or else all buses alike."""
        weights = np.maximum(self.demand_mw, 0.0)
        if named_bus is not None:
            at = self.buses.index_of(named_bus)
            weights[self.island == self.island[at]] = 0.0
            weights[at] = 1.0
        weights = np.where(self.island_total(weights) > 0, weights, 1.0)
        return weights / self.island_total(weights)

    @cached_property
    def is_radial(self) -> Flags:
        """By AC branch: its loss would split its island."""
        return radial_branches(self.island, self.from_bus, self.to_bus)

    def island_total(self, by_bus: Floats) -> Floats:
        """At each bus, the sum over its island."""
        return sum_by(self.island, by_bus, self.islands)[self.island]

    def against(self, shares: Floats, ptdfs: Floats, period: Ints) -> Floats:
        """What to subtract from PTDFs, as (row, bus), so that each MW is taken out at these shares of its island.

        `shares` is by bus and period, and `period` by row.
        """
        return self.island_total(ptdfs.T * shares[:, period]).T

    def base_flows_mw(self, points_mw: Floats) -> Floats:
        """By AC branch and period, in the base case. What an island has left over is its losses."""
        net_mw = points_mw[: len(self.buses)] - self.demand_mw
        if self.losses:
            net_mw = net_mw - self.reference * self.island_total(net_mw)
        return self.power_flow.flows(net_mw) + self.idle_flow_mw
