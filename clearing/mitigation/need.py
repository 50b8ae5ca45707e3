"""The relief that a dispatch needs: its overloads, and each resource's effect on them."""

import copy
from dataclasses import replace

import numpy as np
import polars as pl

from clearing.arrays import Floats, Ints, positions, rank_in_group, sum_by
from clearing.case.case import Case, live_branches
from clearing.case.ratings import NORMAL, ratings_mw
from clearing.grid.network import Network
from clearing.grid.security import BASE_CASE, MOST_HELD, OVERLOAD, SAME_FLOW_MW, Flows, Security, excess_mw
from clearing.mitigation import TOLERANCE_MW
from clearing.mitigation.links import interconnections, link_shares

WORST_TESTED = 8
"""So many overloads of one branch and period are tested, and any that tie with the last of them."""
ROWS_AT_ONCE = 250
"""Factors are dense, with a column for every bus, so they are taken for this many overloads at a time."""
_NEED = np.dtype([*OVERLOAD.descr, ("like_base_case", bool)])


class Constraints:
    """The limits that the unconstrained run leaves out: `Security`'s monitors, then the DC links.

    An interface is divided by its largest weight, so that its scale changes no MW and no dfax.
    """

    def __init__(self, case: Case, security: Security) -> None:
        self.security, self.network = security, security.network
        branches = live_branches(case)
        links = branches.filter(kind="dc")
        self.names = pl.concat([security.monitors["constraint"], links["branch"]])
        self.first_link = security.monitors.height
        self._link_rating_mw = ratings_mw(case, links["branch"], NORMAL)

        members = case.tables["interfaces"].join(branches, on="branch", how="semi")
        interfaces = security.monitors["constraint"][self.network.branches.height :]
        largest_weight = np.zeros(len(self.names))
        at = self.network.branches.height + positions(members["interface"], interfaces)
        np.maximum.at(largest_weight, at, members["weight"].abs().to_numpy())
        self._scale = np.where(largest_weight > 0, largest_weight, 1.0)

    def on(self, network: Network) -> "Constraints":
        """The same limits, on a network that differs only in its losses."""
        changed = copy.copy(self)
        changed.security, changed.network = self.security.on(network), network
        return changed

    def during(self, periods: Ints, security: Security) -> "Constraints":
        """Only these periods, whose `security` this is."""
        part = copy.copy(self)
        part.security, part.network = security, security.network
        part._link_rating_mw = self._link_rating_mw[..., periods]
        return part

    def overloads(self, points_mw: Floats, outages: Ints | None = None) -> np.ndarray:
        """The worst overloads of each constraint and period, over the base case and these outages (else all).

        Contingencies that leave a branch's flow as it is are `like_base_case`. With the base case itself they count as
        one overload, against the lower of the two ratings.
        """
        points_mw = self._balanced(points_mw)
        link_mw = points_mw[self.network.first_link_point :]
        links = self.first_link + np.arange(len(link_mw))
        over_mw = excess_mw(link_mw, self._link_rating_mw)
        on_links = Flows(monitor=links, outage=np.full(len(links), BASE_CASE), flow_mw=link_mw, excess_mw=over_mw)

        suspects = self.security.suspects(points_mw, WORST_TESTED, outages)
        base = next(suspects)
        found, held = [self._over(on_links, link_mw), self._over(base, base.flow_mw)], 0
        for flows in suspects:
            found.append(self._over(flows, base.flow_mw[flows.monitor]))
            if (held := held + len(found[-1])) > MOST_HELD:
                found, held = [_worst(np.concatenate(found))], 0
        return _worst(np.concatenate(found))

    def _balanced(self, points_mw: Floats) -> Floats:
        """What rounding leaves of an island's balance is drawn at its reference, and not at a slack bus."""
        network, buses = self.network, len(self.network.buses)
        left_mw = network.island_total(points_mw[:buses] - network.demand_mw)
        return np.vstack([points_mw[:buses] - network.reference * left_mw, points_mw[buses:]])

    def _over(self, flows: Flows, base_mw: Floats) -> np.ndarray:
        flows = replace(flows, excess_mw=flows.excess_mw / self._scale[flows.monitor, None])
        over = flows.excess_mw > TOLERANCE_MW
        overloads = flows.overloads(over)
        unchanged = np.abs(overloads["flow_mw"] - base_mw[over]) < SAME_FLOW_MW
        cells = [*(overloads[name] for name, *_ in OVERLOAD.descr), unchanged]
        return np.asarray(np.rec.fromarrays(cells, dtype=_NEED), dtype=_NEED)

    def factors(self, overloads: np.ndarray) -> Floats:
        """By overload and point: the overload that one more MW adds."""
        factors = np.zeros((len(overloads), self.network.points))
        on_link = overloads["monitor"] >= self.first_link
        if not on_link.all():
            factors[~on_link] = self.security.linear_rows(overloads[~on_link])[0]
        link = overloads["monitor"][on_link] - self.first_link
        factors[on_link, self.network.first_link_point + link] = np.sign(overloads["flow_mw"][on_link])
        return np.asarray(factors / self._scale[overloads["monitor"], None])

    def dfax(self, overloads: np.ndarray, generation_mw: Floats) -> Floats:
        """By overload and resource: the overload that 1 MW more adds, when all generation makes way for it pro rata.

        `generation_mw` is by bus and period. It makes way throughout the islands that links join.
        """
        network, buses = self.network, len(self.network.buses)
        factors = self.factors(overloads)
        at_buses, own, on_links = np.split(factors, [buses, network.first_link_point], axis=1)
        through_links = on_links + at_buses[:, network.link_to] - at_buses[:, network.link_from]
        at_buses = at_buses + (through_links @ link_shares(network))[:, network.island]

        system = interconnections(network)
        systems = system.max() + 1
        weight = np.where(sum_by(system, generation_mw, systems)[system] > TOLERANCE_MW, generation_mw, 1.0)
        share = weight / sum_by(system, weight, systems)[system]
        of_generation = sum_by(system, at_buses.T * share[:, overloads["period"]], systems).T
        return np.asarray(at_buses[:, network.resource_bus] - of_generation[:, system[network.resource_bus]] + own)

    def described(self, overloads: np.ndarray) -> pl.DataFrame:
        """Each overload's names, period (from 1) and size."""
        return pl.DataFrame(
            {
                "constraint": self.names.gather(overloads["monitor"].copy()),
                "contingency": self.security.contingency_names(overloads),
                "period": overloads["period"] + 1,
                "need_mw": overloads["excess_mw"].copy(),
            }
        )


def as_tested(overloads: np.ndarray) -> np.ndarray:
    """An overload that is like the base case's is tested as that."""
    tested = overloads.copy()
    tested["outage"][tested["like_base_case"]] = BASE_CASE
    return tested


def _worst(overloads: np.ndarray) -> np.ndarray:
    """Sort by constraint and period, the worst first, and keep those that are tested."""
    overloads = overloads[np.lexsort((-overloads["excess_mw"], overloads["period"], overloads["monitor"]))]
    cell = overloads["monitor"] * (overloads["period"].max(initial=0) + 1) + overloads["period"]
    like_base_case = np.flatnonzero(overloads["like_base_case"])
    repeats = like_base_case[rank_in_group(cell[like_base_case]) > 0]
    overloads, cell = np.delete(overloads, repeats), np.delete(cell, repeats)

    last_of_cell = np.searchsorted(cell, cell, side="right") - 1
    last_tested = np.minimum(np.searchsorted(cell, cell) + WORST_TESTED - 1, last_of_cell)
    return np.asarray(overloads[overloads["excess_mw"] >= overloads["excess_mw"][last_tested] - SAME_FLOW_MW])
