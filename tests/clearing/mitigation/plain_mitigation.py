"""The slow twin of mitigation, written from docs/rules/mitigation.md: one test, resource and period at a time."""

import itertools
import math
from collections import defaultdict

import numpy as np
from scipy.optimize import linprog

import offersel
from clearing.case.case import (
    hourly_bids,
    hourly_demand,
)
from tests.clearing.mitigation.plain_grid import SMALL, Grid
from tests.clearing.mitigation.plain_supply import Resource, widest_supply
from tests.clearing.properties.plain_ratings import limits_mw


def indices(blocks, need_mw):
    """Each owner's MW in the market, and the MW left without it and the two largest. Blocks are (cost, MW, owner)."""
    stacked = itertools.accumulate(mw for _, mw, _ in sorted(blocks))
    meeting = [cost for (cost, _, _), total in zip(sorted(blocks), stacked, strict=True) if total >= need_mw - SMALL]
    clearing_cost, own = min(meeting, default=max(blocks)[0]), defaultdict(float)
    for cost, mw, owner in blocks:
        own[owner] += mw * (cost <= 1.5 * clearing_cost + SMALL)
    largest = sorted(own, key=own.get, reverse=True)
    removed = {owner: largest[:3] if owner in largest[:2] else [*largest[:2], owner] for owner in own}
    return {owner: (own[owner], sum(mw for other, mw in own.items() if other not in removed[owner])) for owner in own}


def dispatch_of(case, table, period):
    """The saved run as a dispatch, and the generation at each bus."""
    dispatch, generation = defaultdict(float), defaultdict(float)
    bus_of = {("bid", bid): bus for bid, bus in hourly_bids(case)["bid", "bus"].rows()}
    bus_of |= {("resource", name): bus for name, bus in case.book.resources["resource", "bus"].rows()}
    for kind, name, mw in table.filter(period=period)["kind", "name", "mw"].rows():
        dispatch[(kind, name) if kind in ("resource", "link") else ("bus", bus_of.get((kind, name), name))] += (
            -mw if kind == "loss" else mw
        )
        if kind in ("resource", "bid"):
            generation[bus_of[kind, name]] += max(mw, 0)
    for bus, mw in hourly_demand(case).filter(period=period)["bus", "mw"].rows():
        generation[bus] += max(-mw, 0)
    return dispatch, generation


def pivotal_test(case, table):
    """The need, MW in the market and verdict by limit, contingency, period and owner, and the resources that fail."""
    grid, resources, on_each, failed = Grid(case), {}, {}, set()
    screen = offersel.select(case.book, tps_failures=dict.fromkeys(grid.resources, "here"))
    for name, terms in grid.resources.items():
        rows = screen.candidates.filter(resource=name).drop_nulls("total_dispatch_cost")
        rows = rows.sort("total_dispatch_cost", maintain_order=True).to_dicts()
        schedules = [row["schedule"] for row in rows if row["schedule_type"] == "cost"]
        schedules += screen.selections.filter(resource=name)["schedule"].drop_nulls().to_list()
        schedules += [row["schedule"] for row in rows if row["schedule_type"] != "pls" or row["eligible"]]
        run = {row["period"]: row for row in table.filter(kind="resource", name=name).to_dicts()}
        offers = [screen.offers(screen.candidates.filter(resource=name, schedule=s)) for s in dict.fromkeys(schedules)]
        hourly = [{offer["period"]: offer for offer in each.to_dicts()} for each in offers] or [{}]
        on_each[name] = [Resource(case, terms, each, run) for each in hourly]
        resources[name] = on_each[name][0]

    rows = {}
    for t in range(1, case.book.periods + 1):
        dispatch, generation = dispatch_of(case, table, t)
        blocks = widest_supply(case, on_each, t)
        for (limit, contingency), need_mw in grid.overloads(dispatch, t).items():
            flow, dfax, offered = grid.flows(dispatch, t, contingency)[limit][0], {}, []
            for name in resources:
                after = grid.flows(grid.with_one_more_mw(dispatch, generation, name), t, contingency)[limit][0]
                dfax[name] = (after - flow) * np.sign(flow)
            for name, raises, mw, price in blocks:
                if dfax[name] <= -0.03 if raises else dfax[name] >= 0.03:
                    cost = max((resources[name].run[t]["energy_price"] - price) / dfax[name], 0)
                    offered.append((cost, mw * abs(dfax[name]), grid.resources[name]["owner"]))
            for owner, (own_mw, left_mw) in indices(offered, need_mw).items() if offered else ():
                rows[limit, contingency, t, owner] = (
                    need_mw,
                    own_mw,
                    (fails := own_mw > 0 and left_mw <= need_mw + SMALL),
                )
                for name, each in resources.items():
                    helps = dfax[name] <= -0.03 or (dfax[name] >= 0.03 and (each.on(t) or each.store))
                    if fails and helps and each.terms["owner"] == owner:
                        failed.add(name)
    return rows, failed


def least_cost_and_overload(case):
    """Of one period of flat offers and bids with no commitment: the least cost, and the least overload at it."""
    grid, penalty = Grid(case), case.settings.shortage_penalty
    # The point that each variable injects at, its price, and its bounds.
    variables = [(("resource", o["resource"]), o["price1"], 0, o["eco_max_mw"]) for o in case.book.offers.to_dicts()]
    for bid in hourly_bids(case).to_dicts():
        variables.append(
            (("bus", bid["bus"]), bid["price"], *((0, bid["mw"]) if bid["kind"] == "inc" else (-bid["mw"], 0)))
        )
    for bus in grid.buses:
        variables += [(("bus", bus), penalty, 0, max(grid.load[bus, 1], 0)), (("bus", bus), -penalty, None, 0)]
    for link in grid.links:
        forward_mw, reverse_mw = limits_mw(case, link, 1)
        bounds = (None, None) if grid.joins_islands(link) else (-reverse_mw, forward_mw)
        variables.append((("link", link["branch"]), 0, *bounds))

    def linear(of_dispatch):
        constant = np.array(of_dispatch({}))
        return np.array([np.array(of_dispatch({point: 1})) - constant for point, *_ in variables]).T, constant

    islands = set(grid.island.values())
    balance, unmet = linear(lambda d: [sum(grid.injections(d, 1)[b] * grid.delivered[b] for b in i) for i in islands])
    cost, bounds = [price for _, price, *_ in variables], [variable[2:] for variable in variables]
    least_cost = linprog(cost, A_eq=balance, b_eq=-unmet, bounds=bounds).fun

    limits = list(grid.flows({}, 1, None))
    rows, most = [[*cost, *[0] * len(limits)]], [least_cost + 1e-6]
    for contingency in grid.outages:
        factors, constants = linear(lambda d, c=contingency: [flow for flow, _ in grid.flows(d, 1, c).values()])
        for n, (limit, (_, ratings)) in enumerate(grid.flows({}, 1, contingency).items()):
            for sign, rating in zip((1, -1), ratings, strict=True):
                if rating < math.inf:
                    rows.append([*(sign * factors[n]), *(-(limit == other) for other in limits)])
                    most.append(rating - sign * constants[n])
    balance = np.pad(balance, [(0, 0), (0, len(limits))])
    overload = [0] * len(cost) + [1] * len(limits)
    return least_cost, linprog(overload, rows, most, balance, -unmet, bounds + [(0, None)] * len(limits)).fun
