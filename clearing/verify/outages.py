"""Contingencies, by compensation: a lost branch is a transfer across its ends that cancels its flow."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from clearing.case.case import all_contingencies
from clearing.verify.cells import index_of, summed_by
from clearing.verify.day import Day
from clearing.verify.network import Network, beyond_mw
from clearing.verify.problems import Flags, Floats, Indices

_CHUNK = 128
"""Outages whose LODFs are held at once."""
_SPLITS_ISLAND = 1e-6
"""Losing a branch may split its island if less than this share of a transfer across it takes other paths."""


class _Lost(NamedTuple):
    """The positions of what a contingency loses."""

    branches: list[int]
    links: list[int]
    resources: list[int]


@dataclass(frozen=True)
class Outage:
    """One contingency that leaves the islands as they are."""

    branches: Indices
    links: Indices
    resources: Indices
    spread: Floats
    """The LODFs, as (branch, lost branch): the change in flow for each MW that the lost branch carried."""
    pickups: list[tuple[Indices, Floats]]
    """For each island that loses resources: those, and every resource's share of their output by period."""
    secured: Flags
    """By period: something can pick up what is lost."""

    def rerouted(self, flow_mw: Floats) -> Floats:
        return np.asarray(flow_mw + self.spread @ flow_mw[self.branches])


class Outages:
    def __init__(self, day: Day, network: Network, competing: pl.DataFrame) -> None:
        """`competing` names the schedules whose eco-max sets the shares of a pickup."""
        self._day, self._network = day, network
        rows = all_contingencies(day.case)
        rows = rows.with_columns(
            branch=index_of(rows["branch"], network.branches["branch"]),
            link=index_of(rows["branch"], network.links["branch"]),
            resource=index_of(rows["resource"], day.names),
        )
        parts = (pl.col(name).filter(pl.col(name) >= 0).unique() for name in ("branch", "link", "resource"))
        by_name = rows.group_by("contingency").agg(parts).sort("contingency")
        self._lost = {name: _Lost(*lost) for name, *lost in by_name.rows()}
        self.names = list(self._lost)
        self.single_branches = {
            name: lost.branches[0]
            for name, lost in self._lost.items()
            if len(lost.branches) == 1 and not lost.links and not lost.resources
        }
        """The branch of each contingency that loses nothing else."""
        if any(lost.resources for lost in self._lost.values()):
            offers = day.offers_of(competing)
            largest = day.hourly(offers.group_by("resource", "period").agg(pl.max("eco_max_mw")), "resource", day.names)
            responds = day.terms.flags("frequency_responsive")
            self._size_mw = np.maximum(largest.numbers("eco_max_mw", 0.0), 0.0) * responds

    def get(self, name: str) -> Outage | None:
        """None for a contingency that is unknown, loses a link between islands, or splits an island."""
        if name not in self._lost:
            return None
        network = self._network
        branches, links, resources = (np.array(part, dtype=np.int64) for part in self._lost[name])
        if (network.link_incidence[links] @ network.island).any():
            return None
        if len(branches) and network.islands_without(branches).max() >= network.islands:
            return None
        pickups, secured = self._pickups(resources)
        spread = self._spread(branches)
        return Outage(
            branches=branches, links=links, resources=resources, spread=spread, pickups=pickups, secured=secured
        )

    def _spread(self, lost: Indices) -> Floats:
        """LODF = PTDF x (I - the PTDFs among the lost branches)^-1, for transfers across the lost branches."""
        if not len(lost):
            return np.zeros((self._network.branches.height, 0))
        transfers = self._network.transfers(lost)
        spread: Floats = transfers @ np.linalg.pinv(np.eye(len(lost)) - transfers[lost])
        spread[lost] = -np.eye(len(lost))
        return spread

    def _pickups(self, lost: Indices) -> tuple[list[tuple[Indices, Floats]], Flags]:
        """`Outage.pickups` and `Outage.secured`. The rest of each island picks up pro rata to eco-max."""
        island = self._network.island[self._day.bus]
        pickups = []
        secured = np.full(self._day.periods, True)
        for number in np.unique(island[lost]):
            size_mw = self._size_mw * (island == number)[:, None]
            size_mw[lost] = 0.0
            total_mw = size_mw.sum(axis=0)
            secured &= total_mw > 0
            pickups.append((lost[island[lost] == number], size_mw / np.where(total_mw > 0, total_mw, 1.0)))
        return pickups, secured

    def flows_after(self, outage: Outage, base_mw: Floats) -> Floats:
        """By branch and period, as is `base_mw`."""
        day, network = self._day, self._network
        if len(outage.links) or outage.pickups:
            change = np.zeros_like(day.mw)
            for lost, shares in outage.pickups:
                change += shares * day.mw[lost].sum(axis=0)
                change[lost] = -day.mw[lost]
            stranded = network.link_incidence[outage.links].T @ network.link_mw[outage.links]
            base_mw = base_mw + network.flows(summed_by(change, day.bus, len(network.island)) + stranded)
        return outage.rerouted(base_mw)

    def single_branch_spread(self, lost: Indices) -> tuple[Floats, Flags]:
        """A column of `Outage.spread` for the loss of each branch alone, and which losses may split an island."""
        transfers, own = self._network.transfers(lost), (lost, np.arange(len(lost)))
        rest = 1 - transfers[own]
        may_split = np.abs(rest) < _SPLITS_ISLAND
        spread = transfers / np.where(may_split, np.inf, rest)
        spread[own] = -1.0
        return spread, may_split

    def suspects(self, base_mw: Floats, limit_mw: Floats) -> Iterator[str]:
        """Every contingency, less the losses of one branch that are shown here to overload nothing.

        `limit_mw` is by direction, branch and period.
        """
        single = self.single_branches
        yield from (name for name in self._lost if name not in single)
        if not single:
            return
        names, branches = list(single), np.array(list(single.values()))
        peak_mw, spare_mw = np.abs(base_mw).max(axis=1), -beyond_mw(base_mw, limit_mw).max(axis=1)
        for first in range(0, len(names), _CHUNK):
            lost = branches[first : first + _CHUNK]
            spread, doubtful = self.single_branch_spread(lost)
            # A pair is safe in every period if the lost branch's peak cannot use up the other's least spare.
            branch, column = np.nonzero(np.abs(spread) * peak_mw[lost] > spare_mw[:, None])
            after_mw = base_mw[branch] + spread[branch, column, None] * base_mw[lost[column]]
            doubtful[column[(beyond_mw(after_mw, limit_mw[:, branch]) > 0).any(axis=1)]] = True
            yield from (names[first + index] for index in np.flatnonzero(doubtful))
