"""Find overloads, before and after contingencies, and express any one of them as a linear row."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy import sparse

from clearing.arrays import Flags, Floats, Ints, positions, rank_in_group
from clearing.case.case import Case, penalty_factors
from clearing.case.ratings import EMERGENCY, FORWARD, NORMAL, REVERSE, ratings_mw
from clearing.grid.network import Network
from clearing.grid.outages import Outages

BASE_CASE = -1
OVERLOAD = np.dtype([("monitor", int), ("outage", int), ("period", int), ("flow_mw", float), ("excess_mw", float)])
"""A flow beyond its limit, in the direction of its sign. `outage` is a position in `Outages.all`, or `BASE_CASE`."""
SAME_FLOW_MW = 1e-5
"""Flows that differ by less are the same, and one that is no further over its limit is at it."""
MOST_HELD = 1_000_000
"""Overloads are thinned to the worst whenever so many have been found."""
_TIE_DECIMALS = 6
_BRANCHES_AT_ONCE = 32
_FEW_OUTAGES = 30
"""A branch with no more suspects has them all worked out."""


@dataclass(frozen=True, eq=False)
class Flows:
    """Some pairs of monitor and outage. `flow_mw` and `excess_mw`, over the limit, are by pair and period."""

    monitor: Ints
    outage: Ints
    flow_mw: Floats
    excess_mw: Floats

    def overloads(self, where: Flags) -> np.ndarray:
        pair, period = np.nonzero(where)
        cells = (self.monitor[pair], self.outage[pair], period, self.flow_mw[where], self.excess_mw[where])
        return np.asarray(np.rec.fromarrays(cells, dtype=OVERLOAD), dtype=OVERLOAD)


class Security:
    """A *monitor* is an AC branch or, after those, an interface: a weighted sum of flows with a limit each way."""

    def __init__(self, case: Case, network: Network, pickup_mw: Floats) -> None:
        self.network, self.outages = network, Outages(case, network, pickup_mw)
        self._contingency_names = pl.Series("contingency", [None, *(each.name for each in self.outages.all)], pl.String)
        members = case.tables["interfaces"]
        interfaces = members.group_by("interface").agg(pl.col("limit_mw").max()).sort("interface")
        monitors = pl.concat(
            [
                network.branches.select(constraint="branch", kind=pl.lit("branch")),
                interfaces.select(constraint="interface", kind=pl.lit("interface")),
            ]
        )
        self.monitors = monitors.hstack(penalty_factors(case, monitors["constraint"]))
        # Limits are by direction, monitor and period. Interfaces have none after a contingency.
        of_interfaces_mw = np.tile(interfaces["limit_mw"].to_numpy()[:, None], (2, 1, case.book.periods))
        self._normal_mw = np.hstack([ratings_mw(case, network.branches["branch"], NORMAL), of_interfaces_mw])
        self._emergency_mw = ratings_mw(case, network.branches["branch"], EMERGENCY)
        self._rated = np.flatnonzero(np.isfinite(self._emergency_mw).any(axis=(0, 2)))

        branches, elements = network.branches.height, pl.concat([network.branches["branch"], network.links["branch"]])
        members = members.filter(pl.col("branch").is_in(elements.implode()))
        cells = positions(members["interface"], interfaces["interface"]), positions(members["branch"], elements)
        of_interfaces = sparse.csr_array((members["weight"].to_numpy(), cells), (interfaces.height, len(elements)))
        weights = sparse.vstack([sparse.eye_array(branches, len(elements)), of_interfaces], format="csr")
        self._on_branches, self._on_links = weights[:, :branches], weights[:, branches:]

    def on(self, network: Network) -> "Security":
        """The same limits and outages, on a network that differs only in its losses."""
        changed = copy.copy(self)
        changed.network = network
        return changed

    def during(self, periods: Ints, network: Network, pickup_mw: Floats) -> "Security":
        """Only these periods, which are those of `network` and `pickup_mw`."""
        part = self.on(network)
        part.outages = self.outages.with_pickup(pickup_mw)
        part._normal_mw, part._emergency_mw = self._normal_mw[..., periods], self._emergency_mw[..., periods]
        return part

    @property
    def has_limits(self) -> bool:
        return bool(np.isfinite(self._normal_mw).any() or (self.outages.all and len(self._rated)))

    def overloads(
        self, points_mw: Floats, depth: Ints | int, outages: Ints | None = None, *, at_limit_too: bool = False
    ) -> np.ndarray:
        """The worst overloads of each monitor, period and direction, over the base case and these outages (else all).

        `depth` is how many, by monitor and period. Of equal ones the base case comes first, and then they go by name.
        """
        depth = np.broadcast_to(depth, (self.monitors.height, points_mw.shape[1]))
        least_excess_mw = -SAME_FLOW_MW if at_limit_too else SAME_FLOW_MW
        found, held = [], 0
        for flows in self.suspects(points_mw, depth.max(axis=1), outages):
            found.append(flows.overloads(flows.excess_mw > least_excess_mw))
            if (held := held + len(found[-1])) > MOST_HELD:
                found, held = [self._worst(np.concatenate(found), depth)], 0
        return self._worst(np.concatenate(found), depth)

    def _worst(self, overloads: np.ndarray, depth: Ints) -> np.ndarray:
        limit = self.limit_of(overloads)
        order = np.lexsort((overloads["outage"], -overloads["excess_mw"].round(_TIE_DECIMALS), limit))
        overloads = overloads[order]
        return np.asarray(overloads[rank_in_group(limit[order]) < depth[overloads["monitor"], overloads["period"]]])

    def limit_of(self, overloads: np.ndarray) -> Ints:
        """A number for each overload's monitor, period and direction, whatever its outage."""
        periods = self.network.demand_mw.shape[1]
        return np.asarray((overloads["monitor"] * periods + overloads["period"]) * 2 + (overloads["flow_mw"] > 0))

    def suspects(self, points_mw: Floats, depth: Ints | int, outages: Ints | None) -> Iterator[Flows]:
        """Every monitor's base case, and then flows after these outages (else all).

        They hold the `depth` worst overloads, by monitor, of each period and direction, and any that tie with those.
        """
        base_mw = self.network.base_flows_mw(points_mw)
        monitored_mw = self._on_branches @ base_mw + self._on_links @ points_mw[self.network.first_link_point :]
        yield _flows(np.arange(len(monitored_mw)), BASE_CASE, monitored_mw, self._normal_mw)

        outages = np.arange(len(self.outages.all)) if outages is None else outages
        is_single, rated = self.outages.single_branch[outages] >= 0, self._rated
        for outage in outages[~is_single]:
            flow_mw = self.outages.flows_after(self.outages.all[outage], base_mw, points_mw)
            yield _flows(rated, outage, flow_mw[rated], self._emergency_mw)
        if is_single.any() and len(rated):
            yield from self._after_one_branch(base_mw, np.broadcast_to(depth, len(monitored_mw)), outages[is_single])

    def _after_one_branch(self, base_mw: Floats, depth: Ints, outages: Ints) -> Iterator[Flows]:
        """flow[m] + LODF[m, k] x flow[k], for the pairs in which the peak of k could use up the least spare of m."""
        lodfs, lost = self.network.lodfs, self.outages.single_branch[outages]
        peak_mw = np.abs(base_mw).max(axis=1)
        spare_mw = -excess_mw(base_mw, self._emergency_mw).max(axis=1) - SAME_FLOW_MW
        at_risk = np.flatnonzero(lodfs.most_change_mw(lost, peak_mw) > spare_mw)
        for first in range(0, len(at_risk), _BRANCHES_AT_ONCE):
            branches = at_risk[first : first + _BRANCHES_AT_ONCE]
            factors = lodfs.rows(branches, lost)
            suspect = np.abs(factors) * peak_mw[lost] > spare_mw[branches, None]
            for crowded in np.flatnonzero(suspect.sum(axis=1) > np.maximum(depth[branches], _FEW_OUTAGES)):
                among = np.flatnonzero(suspect[crowded])
                change_mw = factors[crowded, among, None] * base_mw[lost[among]]
                suspect[crowded, among] = _moves_furthest(change_mw, depth[branches[crowded]])
            row, column = np.nonzero(suspect)
            flow_mw = base_mw[branches[row]] + factors[row, column, None] * base_mw[lost[column]]
            yield _flows(branches[row], outages[column], flow_mw, self._emergency_mw)

    def linear_rows(self, overloads: np.ndarray) -> tuple[Floats, Floats]:
        """The factors, as (overload, point), and the idle flow. In each overload's direction:

            flow = factors @ points - the buses' factors @ fixed load + the idle flow

        A lost resource or link has a factor of its own, which undoes that of its bus and adds that of the pickup.
        """
        network, buses, period = self.network, len(self.network.buses), overloads["period"]
        pairs, pair = np.unique(np.stack([overloads["monitor"], overloads["outage"]]), axis=1, return_inverse=True)
        weights, pair = self._weights_after(*pairs), pair.ravel()
        factors = np.zeros((len(overloads), network.points))
        factors[:, :buses] = network.power_flow.ptdfs(weights)[pair]
        factors[:, network.first_link_point :] = self._on_links[overloads["monitor"]].toarray()
        for index in np.setdiff1d(overloads["outage"], [BASE_CASE]):
            if (outage := self.outages.all[index]).is_single_branch:
                continue
            rows = np.flatnonzero(overloads["outage"] == index)
            ptdfs = factors[rows, :buses]
            picked_up = self.outages.pickup_ptdfs(outage, ptdfs, period[rows])
            of_resources = picked_up - ptdfs[:, network.resource_bus[outage.resources]]
            of_links = ptdfs[:, network.link_from[outage.links]] - ptdfs[:, network.link_to[outage.links]]
            factors[np.ix_(rows, buses + outage.resources)] = of_resources
            factors[np.ix_(rows, network.first_link_point + outage.links)] = of_links
        if network.losses:
            factors[:, :buses] -= network.against(network.reference, factors[:, :buses], period)
        sign = np.sign(overloads["flow_mw"])
        factors *= sign[:, None]
        return factors, (weights @ network.idle_flow_mw)[pair, period] * sign

    def _weights_after(self, monitor: Ints, outage: Ints) -> sparse.csr_array:
        """By pair and AC branch: the monitor's flow after the outage, as a weighted sum of flows before it."""
        row, branch = [np.zeros(0, int)], [np.zeros(0, int)]
        lodf: list[Floats] = [np.zeros(0)]
        for index in np.setdiff1d(outage, [BASE_CASE]):
            if len(lost := self.outages.all[index].branches):
                rows = np.flatnonzero(outage == index)
                row.append(rows.repeat(len(lost)))
                branch.append(np.tile(lost, len(rows)))
                lodf.append(self.network.lodfs.of_outage(lost)[monitor[rows]].ravel())
        before = self._on_branches[monitor]
        cells = np.concatenate(row), np.concatenate(branch)
        return before + sparse.csr_array((np.concatenate(lodf), cells), shape=before.shape)

    def contingency_names(self, overloads: np.ndarray) -> pl.Series:
        """Blank for the base case."""
        return self._contingency_names.gather(overloads["outage"] - BASE_CASE)

    def limit_mw(self, overloads: np.ndarray) -> Floats:
        direction = np.where(overloads["flow_mw"] > 0, FORWARD, REVERSE)
        cells, after = (
            np.stack([direction, overloads["monitor"], overloads["period"]]),
            overloads["outage"] != BASE_CASE,
        )
        limit_mw = self._normal_mw[tuple(cells)]
        limit_mw[after] = self._emergency_mw[tuple(cells[:, after])]
        return np.asarray(limit_mw)

    def described(self, overloads: np.ndarray) -> pl.DataFrame:
        """Each overload's names, period (from 1), direction, limit and penalty factors."""
        return self.monitors[overloads["monitor"].copy()].with_columns(
            self.contingency_names(overloads),
            period=pl.Series(overloads["period"] + 1),
            sign=pl.Series(np.sign(overloads["flow_mw"])),
            limit_mw=pl.Series(self.limit_mw(overloads)),
        )


def excess_mw(flow_mw: Floats, limit_mw: Floats) -> Floats:
    """How far each flow is beyond the nearer of its two limits, whose first axis is the direction."""
    return np.asarray(np.maximum(flow_mw - limit_mw[FORWARD], -flow_mw - limit_mw[REVERSE]))


def _flows(monitor: Ints, outage: Ints | int, flow_mw: Floats, limit_mw: Floats) -> Flows:
    over_mw = excess_mw(flow_mw, limit_mw[:, monitor])
    return Flows(monitor=monitor, outage=np.broadcast_to(outage, len(monitor)), flow_mw=flow_mw, excess_mw=over_mw)


def _moves_furthest(change_mw: Floats, depth: int) -> Flags:
    """By outage: it is among the `depth` that move one branch's flow furthest up, or down, in some period.

    `change_mw` is by outage and period. A branch that is overloaded already is so after thousands of outages that
    leave its flow as it is. Those are ranked apart, and the first `depth` stand for all.
    """
    change_mw = np.ascontiguousarray(change_mw.T)
    unchanged = np.abs(change_mw) < SAME_FLOW_MW
    kept = unchanged & (unchanged.cumsum(axis=1) <= depth)
    for direction in (1.0, -1.0):
        moved_mw = np.where(unchanged, -np.inf, direction * change_mw)
        last_mw = np.partition(moved_mw, -depth, axis=1)[:, -depth, None]
        kept |= ~unchanged & (moved_mw >= last_mw - SAME_FLOW_MW)
    return np.asarray(kept.any(axis=0))
