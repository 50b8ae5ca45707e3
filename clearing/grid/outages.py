"""Contingencies, and their effect on flows as low-rank updates of the intact network."""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, positions, sum_by
from clearing.case.case import Case, all_contingencies
from clearing.grid.network import Network
from clearing.grid.topology import islands_of

_LEAST_PICKUP_MW = 1e-6
_NAMES_LISTED = 20


@dataclass(frozen=True, eq=False)
class Outage:
    """The positions of what one contingency loses."""

    name: str
    branches: Ints
    links: Ints
    resources: Ints

    @property
    def is_single_branch(self) -> bool:
        return len(self.branches) == 1 and not len(self.links) and not len(self.resources)


class Outages:
    """The contingencies that can be secured, in order of name. `notes` names those that cannot.

    A lost resource's output is picked up by the rest of its island, pro rata. A lost link's flow takes the AC branches.
    A lost branch's flow then lands on the others by their LODFs.
    """

    def __init__(self, case: Case, network: Network, pickup_mw: Floats) -> None:
        """`pickup_mw` is, by resource and period, the eco-max by which lost output is shared."""
        self._network, self._pickup_mw = network, pickup_mw
        self._resource_island = network.island[network.resource_bus]
        self._island_pickup_mw = sum_by(self._resource_island, pickup_mw, network.islands)

        self.all: list[Outage] = []
        splitting: list[Outage] = []
        for outage in _listed(case, network):
            (splitting if self._splits_the_grid(outage) else self.all).append(outage)
        self.single_branch = np.array([each.branches[0] if each.is_single_branch else -1 for each in self.all], int)
        """By outage: the AC branch if that is all that it loses, else -1."""
        unanswered = [each for each in self.all if len(each.resources) and not self._secured_periods(each).all()]
        self.notes = [
            *_skipped(splitting, "would split the grid"),
            *_skipped(unanswered, "in periods with no other resource to pick up the lost output"),
        ]

    def with_pickup(self, pickup_mw: Floats) -> "Outages":
        changed = copy.copy(self)
        changed._pickup_mw = pickup_mw
        changed._island_pickup_mw = sum_by(self._resource_island, pickup_mw, self._network.islands)
        vars(changed).pop("_flows_at_eco_max_mw", None)
        return changed

    def _splits_the_grid(self, outage: Outage) -> bool:
        network, island = self._network, self._network.island
        if (island[network.link_from[outage.links]] != island[network.link_to[outage.links]]).any():
            return True
        if len(outage.branches) < 2:
            return bool(len(outage.branches) and network.is_radial[outage.branches[0]])
        ends = (np.delete(end, outage.branches) for end in (network.from_bus, network.to_bus))
        return islands_of(len(network.buses), *ends)[0] > network.islands

    def _others_pickup_mw(self, outage: Outage) -> Floats:
        """By lost resource and period: the eco-max of the rest of its island."""
        island = self._resource_island[outage.resources]
        lost_mw = (island[:, None] == island) @ self._pickup_mw[outage.resources]
        return np.asarray(self._island_pickup_mw[island] - lost_mw)

    def _secured_periods(self, outage: Outage) -> Flags:
        return np.asarray((self._others_pickup_mw(outage) > _LEAST_PICKUP_MW).all(axis=0))

    def are_secured(self, outage: Ints, period: Ints) -> Flags:
        """For each pair of a position in `all` and a period. The base case, at a negative position, always is."""
        secured = np.ones(len(outage), bool)
        for position in np.unique(outage[outage >= 0]):
            if len(self.all[position].resources):
                secured[outage == position] = self._secured_periods(self.all[position])[period[outage == position]]
        return secured

    def pickup_ptdfs(self, outage: Outage, ptdfs: Floats, period: Ints) -> Floats:
        """By row of `ptdfs` and lost resource: the flow that the others cause when they pick up 1 MW of its output.

        `ptdfs` is by row and bus, and `period` by row.
        """
        picks_up = self._resource_island[:, None] == self._resource_island[outage.resources]
        picks_up[outage.resources] = False
        flow_mw = (ptdfs[:, self._network.resource_bus] * self._pickup_mw.T[period]) @ picks_up
        return np.asarray(flow_mw / np.maximum(self._others_pickup_mw(outage), _LEAST_PICKUP_MW).T[period])

    def flows_after(self, outage: Outage, base_mw: Floats, points_mw: Floats) -> Floats:
        """By AC branch and period, as is `base_mw`. They are zero in the periods that cannot be secured."""
        network, flow_mw = self._network, base_mw
        if len(outage.resources):
            flow_mw = flow_mw + self._pickup_flows_mw(outage, points_mw[len(network.buses) + outage.resources])
        if len(outage.links):
            ptdfs = self._ptdfs_at(network.link_from[outage.links]) - self._ptdfs_at(network.link_to[outage.links])
            flow_mw = flow_mw + ptdfs @ points_mw[network.first_link_point + outage.links]
        if len(outage.branches):
            flow_mw = flow_mw + network.lodfs.of_outage(outage.branches) @ flow_mw[outage.branches]
        return np.asarray(flow_mw * self._secured_periods(outage))

    def _pickup_flows_mw(self, outage: Outage, lost_mw: Floats) -> Floats:
        """By branch and period, the change when these outputs, by lost resource and period, are picked up.

        Every resource of the island rises by one share of its eco-max. The lost ones give up that and their output.
        """
        network, island = self._network, self._resource_island[outage.resources]
        share = sum_by(island, lost_mw / np.maximum(self._others_pickup_mw(outage), _LEAST_PICKUP_MW), network.islands)
        given_up_mw = lost_mw + share[island] * self._pickup_mw[outage.resources]
        of_rise_mw = share[network.island[network.from_bus]] * self._flows_at_eco_max_mw
        return np.asarray(of_rise_mw - self._ptdfs_at(network.resource_bus[outage.resources]) @ given_up_mw)

    @cached_property
    def _flows_at_eco_max_mw(self) -> Floats:
        network = self._network
        return network.power_flow.flows(sum_by(network.resource_bus, self._pickup_mw, len(network.buses)))

    def _ptdfs_at(self, buses: Ints) -> Floats:
        """As (branch, bus), for these buses."""
        return self._network.power_flow.flows((np.arange(len(self._network.buses))[:, None] == buses).astype(float))


def _listed(case: Case, network: Network) -> list[Outage]:
    rows = all_contingencies(case)
    lost = rows.select(
        "contingency",
        branches=positions(rows["branch"], network.branches["branch"]),
        links=positions(rows["branch"], network.links["branch"]),
        resources=positions(rows["resource"], case.book.resources["resource"]),
    )
    elements = (pl.col(kind).filter(pl.col(kind) >= 0).unique().sort() for kind in ("branches", "links", "resources"))
    by_name = lost.group_by("contingency").agg(elements).sort("contingency")
    return [
        Outage(name=name, branches=np.array(branches, int), links=np.array(links, int), resources=np.array(units, int))
        for name, branches, links, units in by_name.iter_rows()
    ]


def _skipped(outages: list[Outage], why: str) -> list[str]:
    if not outages:
        return []
    names = ", ".join(outage.name for outage in outages[:_NAMES_LISTED])
    more = ", ..." if len(outages) > _NAMES_LISTED else ""
    return [f"Contingencies skipped ({why}): {len(outages):,}. They are {names}{more}."]
