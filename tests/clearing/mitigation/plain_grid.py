"""The grid of the slow twin. Flows come from solving each outaged network afresh, and a dfax from adding 1 MW."""

import math
from collections import defaultdict

import numpy as np

import offersel
from clearing.case.case import (
    all_buses,
    all_contingencies,
    hourly_demand,
    live_branches,
)
from tests.clearing.properties.plain_ratings import limits_mw

SMALL = 1e-3


def given(value, default):
    return default if value is None else value


def groups_of(things, pairs):
    group = {thing: frozenset([thing]) for thing in things}
    for one, other in pairs:
        group |= dict.fromkeys(group[one] | group[other], group[one] | group[other])
    return group


def spread_like_lines(nodes, edges, injection):
    """The flow on each (start, end, susceptance, pushed MW) for these injections."""
    incidence = np.array([[(n == start) - (n == end) for n in nodes] for start, end, *_ in edges], float)
    incidence = incidence.reshape(len(edges), len(nodes))
    susceptance, pushed = (np.array([edge[part] for edge in edges], float) for part in (2, 3))
    wanted = np.array([injection[node] for node in nodes]) + incidence.T @ pushed
    return susceptance * (incidence @ np.linalg.pinv(incidence.T * susceptance @ incidence) @ wanted) - pushed


class Grid:
    """A dispatch is a dict of MW by ("resource", name), ("bus", name) and ("link", name)."""

    def __init__(self, case):
        self.case, self.buses = case, all_buses(case)["bus"].to_list()
        self.delivered = {bus: 1 - factor for bus, factor in all_buses(case)["bus", "loss_factor"].rows()}
        branches = live_branches(case)
        self.lines, self.links = (branches.filter(kind=kind).to_dicts() for kind in ("ac", "dc"))
        self.island = self.islands_of(self.lines)
        self.system = self.islands_of(self.lines + self.links)
        self.resources = {row["resource"]: row for row in case.book.resources.to_dicts()}
        self.load = defaultdict(float, {(b, t): mw for b, t, mw in hourly_demand(case)["bus", "period", "mw"].rows()})
        self.size = defaultdict(float)
        for offer in offersel.select(case.book).offers().to_dicts():
            name, period = offer["resource"], offer["period"]
            mw = min(offer["eco_max_mw"], self.power(name)) * self.resources[name]["frequency_responsive"]
            self.size[name, period] = max(self.size[name, period], mw)
        self.outages = {None: set()}
        for name, branch, resource in all_contingencies(case)["contingency", "branch", "resource"].rows():
            self.outages.setdefault(name, set()).update({branch, resource} - {None})

    def power(self, name):
        store = self.case.book.tables["storage"].filter(resource=name)
        return given(store["power_mw"][0], math.inf) if self.resources[name]["kind"] == "storage" else math.inf

    def islands_of(self, branches):
        return groups_of(self.buses, [(row["from_bus"], row["to_bus"]) for row in branches])

    def joins_islands(self, link):
        return link["to_bus"] not in self.island[link["from_bus"]]

    def reference(self, island, period):
        named = self.case.settings.reference_bus
        weight = {named: 1} if named in island else {bus: max(self.load[bus, period], 0) for bus in island}
        weight = weight if sum(weight.values()) else dict.fromkeys(island, 1)
        return {bus: share / sum(weight.values()) for bus, share in weight.items()}

    def injections(self, dispatch, period, lost=()):
        """By bus, or None if nothing could pick up what is lost."""
        injection = {bus: dispatch.get(("bus", bus), 0) - self.load[bus, period] for bus in self.buses}
        for name, row in self.resources.items():
            takers = {name: 1}
            if name in lost:
                near = [n for n, other in self.resources.items() if other["bus"] in self.island[row["bus"]]]
                takers = {n: self.size[n, period] for n in near if n not in lost}
            if not sum(takers.values()):
                return None
            for taker, size in takers.items():
                injection[self.resources[taker]["bus"]] += (
                    dispatch.get(("resource", name), 0) * size / sum(takers.values())
                )
        for link in self.links:
            mw = dispatch.get(("link", link["branch"]), 0) * (link["branch"] not in lost)
            injection[link["from_bus"]] -= mw
            injection[link["to_bus"]] += mw
        return injection

    def flows(self, dispatch, period, contingency):
        """The flow and the two ratings of each limit. Empty for a contingency that is skipped."""
        lost = self.outages[contingency]
        lines, injection = (
            [row for row in self.lines if row["branch"] not in lost],
            self.injections(dispatch, period, lost),
        )
        cut_off = any(self.joins_islands(link) and link["branch"] in lost for link in self.links)
        if injection is None or cut_off or self.islands_of(lines) != self.island:
            return {}
        for island in set(self.island.values()):
            losses = sum(injection[bus] for bus in island)
            for bus, share in self.reference(island, period).items():
                injection[bus] -= share * losses
        edges = []
        for row in lines:
            susceptance = self.case.settings.base_mva / row["reactance"] / row["tap"]
            edges.append((row["from_bus"], row["to_bus"], susceptance, susceptance * math.radians(row["shift_deg"])))
        flow = dict(zip([row["branch"] for row in lines], spread_like_lines(self.buses, edges, injection), strict=True))

        def with_rating(row):
            return flow[row["branch"]], limits_mw(self.case, row, period, contingency is not None)

        if contingency is not None:
            return {row["branch"]: with_rating(row) for row in lines}
        flow |= {link["branch"]: dispatch.get(("link", link["branch"]), 0) for link in self.links}
        limits = {row["branch"]: with_rating(row) for row in lines + self.links}
        for (name,), rows in self.case.tables["interfaces"].group_by("interface"):
            weights = {branch: weight for branch, weight in rows["branch", "weight"].rows() if branch in flow}
            scale = max(map(abs, weights.values()), default=1)
            limits[name] = sum(flow[b] * w for b, w in weights.items()) / scale, [rows["limit_mw"].max() / scale] * 2
        return limits

    def overloads(self, dispatch, period):
        """The need of each limit and contingency that is tested."""
        base, needs = self.flows(dispatch, period, None), defaultdict(dict)
        for contingency in self.outages:
            for limit, (flow, ratings) in self.flows(dispatch, period, contingency).items():
                rating = ratings[int(flow < 0)]
                counted_as = None if abs(flow - base[limit][0]) < 1e-5 else contingency
                if abs(flow) - rating > SMALL:
                    needs[limit][counted_as] = max(needs[limit].get(counted_as, 0), abs(flow) - rating)
        return {
            (limit, contingency): mw
            for limit, each in needs.items()
            for contingency, mw in each.items()
            if sum(other > mw + 1e-5 for other in each.values()) < 8
        }

    def with_one_more_mw(self, dispatch, generation, name):
        """The dispatch in which the generation of its system makes way, and links carry what islands exchange."""
        bus = self.resources[name]["bus"]
        weight = {b: generation[b] for b in self.system[bus]}
        weight = weight if sum(weight.values()) > SMALL else dict.fromkeys(weight, 1)
        changed, surplus = defaultdict(float, dispatch), defaultdict(float, {self.island[bus]: 1})
        changed["resource", name] += 1
        for b, mw in weight.items():
            changed["bus", b] -= mw / sum(weight.values())
            surplus[self.island[b]] -= mw / sum(weight.values())
        edges = [(self.island[link["from_bus"]], self.island[link["to_bus"]], 1, 0) for link in self.links]
        for link, mw in zip(self.links, spread_like_lines(set(self.island.values()), edges, surplus), strict=True):
            changed["link", link["branch"]] += mw
        return changed
