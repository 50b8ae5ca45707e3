"""The slow twin of docs/rules/real-time-settlement.md: one resource and one interval at a time."""

from collections import defaultdict
from functools import cached_property
from itertools import groupby
from math import inf

import numpy as np
import pytest

from clearing.case.case import hourly_bids, stability_members
from tests.clearing.properties.paths import given
from tests.clearing.settlement.plain_market_rows import MarketRows
from tests.clearing.settlement.plain_settlement import area, points

LEAST_GAIN = 1.005e-4


def price_at(offer, mw):
    at_mw, prices = zip(*points(offer), strict=True)
    stepped = next((price for at, price in zip(at_mw, prices, strict=True) if mw <= at), prices[-1])
    return np.interp(mw, at_mw, prices) if offer["sloped"] else stepped


def stretches(flags):
    """The lists of neighbouring positions at which the flag holds."""
    return [list(run) for holds, run in groupby(range(len(flags)), lambda at: bool(flags[at])) if holds]


def fits(room, wanted):
    return 1.0 if wanted <= max(room, 0) else max(room, 0) / wanted


class Seller:
    """One resource in both markets. Intervals count from 0, and go on to the end of the day-ahead case."""

    def __init__(self, day_ahead, real_time, name):
        self.name, self.terms = name, real_time.resources[name]
        self.day_ahead, self.real_time = day_ahead.of(name), real_time.of(name)
        self.hours, self.each = real_time.hours, round(day_ahead.hours / real_time.hours)
        self.covered, self.horizon = range(real_time.periods), range(day_ahead.periods * self.each)
        self.store = real_time.stores.get(name)
        self.segment_days = [day_ahead.days[t // self.each] for t in self.horizon]
        self.days = real_time.case.settings.model_copy(update={"periods": len(self.horizon)}).operating_days()

    def planned(self, t):
        return self.day_ahead[t // self.each]

    def actual(self, t):
        return self.real_time[t] if t in self.covered else self.planned(t)

    def planned_switch(self, t, which="offer"):
        return self.planned(t).switching_cost(which) * (t % self.each == 0)

    def switch(self, t, which="offer"):
        if t in self.covered:
            return self.actual(t).switching_cost(which)
        needless = t == len(self.covered) and self.planned(t).starts and self.actual(t - 1).on
        return 0.0 if needless else self.planned_switch(t, which)

    def cost(self, t, which="offer"):
        return self.actual(t).hourly_cost(which) * self.hours + self.switch(t, which)

    def balancing(self, t):
        """Of energy, and of reserves."""
        if t not in self.covered:
            return 0.0, 0.0
        now, planned = self.actual(t), self.planned(t)
        reserves = sum((now.held[name] - planned.held[name]) * price for name, price in now.reserve_price.items())
        return (now.mw - planned.mw) * now.lmp * self.hours, reserves * self.hours

    def uncalled_offer(self, t):
        """The real-time offer of its day-ahead mode, if it is a fast-start unit that was left off."""
        now, planned = self.actual(t), self.planned(t)
        offer = now.offers.get(planned.mode)
        if now.on or not offer or self.store:
            return None
        lead_h = given(offer["notification_h"], 0) + given(offer["startup_h"], inf)
        return offer if given(self.terms["fast_start"], max(lead_h, given(offer["min_run_h"], 0)) <= 1 + 1e-9) else None

    def uncalled(self, t):
        """The credit, and the MW that it would have generated."""
        if not (offer := self.uncalled_offer(t)):
            return 0.0, 0.0
        now, planned = self.actual(t), self.planned(t)
        mw = min(planned.mw, offer["eco_max_mw"])
        run = next(run for run in stretches([self.planned(s).on for s in self.horizon]) if t in run)
        start = 0 if any(self.actual(s).on for s in run) else sum(map(self.planned_switch, run)) / len(run)
        profit = mw * now.lmp - area(offer, mw) - offer["no_load_cost"] - (now.hourly_revenue - now.hourly_cost())
        credit = max(0, mw * (now.lmp - planned.lmp) * self.hours, profit * self.hours - start)
        return credit, max(mw, 0) * (credit > 0)

    def gain(self, t, more_mw):
        now = self.actual(t)
        if not more_mw:
            return 0.0
        displaced = max(now.mw + more_mw + now.upward_mw - now.offer["eco_max_mw"], 0)
        cost = area(now.offer, now.mw + more_mw) - area(now.offer, now.mw)
        return (more_mw * now.lmp - cost - displaced * now.reserve_margin) * self.hours

    def wanted(self, t):
        """Bisect for the output at which one more MW stops gaining."""
        now = self.actual(t)
        if not now.on or self.store:
            return 0.0
        high = now.offer["eco_max_mw"]
        if now.starts:
            high = min(high, given(self.terms["startup_limit_mw"], inf) - now.untimed_mw("upward"))
        if t + 1 in self.covered and not self.actual(t + 1).on:
            high = min(high, given(self.terms["shutdown_limit_mw"], inf) - now.untimed_mw("upward"))
        low = now.mw
        while high - low > 1e-9:
            mw = (low + high) / 2
            given_up = now.reserve_margin * (mw + now.upward_mw > now.offer["eco_max_mw"])
            low, high = (mw, high) if now.lmp - price_at(now.offer, mw) - given_up > LEAST_GAIN else (low, mw)
        return low - now.mw if low - now.mw > 1e-5 else 0.0

    def within_ramps(self, more):
        """Cut any interval that breaks a ramp, until none does."""
        more, changed = [*more, 0.0], True  # The last stands for the interval before the first.
        up, down = (given(self.terms[f"ramp_{way}_mw_per_min"], inf) * 60 * self.hours for way in ("up", "down"))
        while changed:
            old = list(more)
            for t, now in enumerate(self.real_time):
                before_mw = self.real_time[t - 1].mw if t else self.terms["initial_mw"]
                if now.on and not now.starts and before_mw is not None:
                    rise = now.mw - before_mw
                    more[t] = min(more[t], more[t - 1] + max(up - rise - now.untimed_mw("upward"), 0))
                    more[t - 1] = min(more[t - 1], more[t] + max(down + rise - now.untimed_mw("downward"), 0))
            changed = more != old
        return more[:-1]

    @cached_property
    def unlimited(self):
        return self.within_ramps([self.wanted(t) for t in self.covered])

    def opportunity(self, shares):
        """By interval, with these shares of its more MW."""
        more = self.within_ramps([mw * share for mw, share in zip(self.unlimited, shares, strict=True)])
        credits, extra_mwh, left_mwh = [], defaultdict(float), {}
        for t in self.covered:
            credit, mw = self.uncalled(t)
            credits.append(self.gain(t, more[t]) + credit * shares[t])
            generated = max(self.actual(t).mw + more[t], 0) - max(self.actual(t).mw, 0)
            extra_mwh[self.days[t]] += (generated + mw * shares[t]) * self.hours
        for day in extra_mwh:
            used = sum(max(self.actual(t).mw, 0) * self.hours for t in self.horizon if self.days[t] == day)
            used += given(self.terms["initial_daily_mwh"], 0) * (day == 0)
            left_mwh[day] = given(self.terms["max_daily_mwh"], inf) - used
        return [credits[t] * fits(left_mwh[self.days[t]], extra_mwh[self.days[t]]) for t in self.covered]

    def own_loss(self, t):
        if t not in self.covered:
            return 0.0
        now, planned = self.actual(t), self.planned(t)
        offers = now.offers.values() if self.store else filter(None, [now.offer or self.uncalled_offer(t)])
        edges = [0, *(offer[edge] for offer in offers for edge in ("eco_min_mw", "eco_max_mw"))]
        outside = planned.mw - min(max(planned.mw, min(edges)), max(edges))
        lacking = max(planned.onsite_mw - now.profile_mw, 0)
        loss = max(0, *(mw * price for mw in (outside, lacking) for price in (now.lmp, now.lmp - planned.lmp)))
        for name, price in now.reserve_price.items():
            room = max(max(edges) - planned.mw, 0) if now.products[name]["upward"] else inf
            deliverable = min(room, now.reserve_offer(name)[0]) if max(edges) > 0 else 0
            loss += max(planned.held[name] - max(deliverable, now.held[name]), 0) * price
        return loss * self.hours + (self.kept_energy() if self.store and t == self.covered[-1] else 0)

    def kept_energy(self):
        levels = [self.store["initial_mwh"], *(period.stored_mwh for period in self.day_ahead)]
        planned = np.interp(len(self.covered) / self.each, range(len(levels)), levels)
        dearest = max([0, *(now.lmp for now in self.real_time if now.mw < 0)])
        return max(self.real_time[-1].stored_mwh - planned, 0) / self.store["charge_efficiency"] * dearest

    def in_minimum_run(self):
        intervals = set()
        for run in stretches([now.on for now in self.real_time]):
            first = self.real_time[run[0]]
            served_h = 0 if first.starts else self.terms["initial_hours"]
            intervals |= {t for t in run if served_h + (t - run[0]) * self.hours < first.min_run_h - 1e-9}
            intervals |= {run[0]} if first.starts else set()
        return intervals

    def segments(self):
        """Each segment's intervals, and the cost that counts in each interval."""
        costs, segments = [self.cost(t) for t in self.horizon], defaultdict(list)
        if self.store:
            return [list(self.horizon)], costs
        in_minimum_run = self.in_minimum_run()
        for spell in stretches([self.actual(t).on or self.planned(t).on for t in self.horizon]):
            joined = next((t for t in spell if self.planned(t).on), spell[0])
            if joined != spell[0] and self.actual(spell[0]).starts:
                costs[spell[0]] -= self.switch(spell[0])
                costs[joined] += self.switch(spell[0])
            for t in spell:
                committed = self.planned(t).on or (t in in_minimum_run and t >= joined)
                segments[spell[0], self.segment_days[t], committed].append(t)
        return list(segments.values()), costs

    def make_whole(self, lost, paid_day_ahead):
        (segments, costs), total = self.segments(), 0.0
        for segment in segments:
            revenue = sum(self.planned(t).hourly_revenue * self.hours for t in segment)
            planned_cost = sum(self.planned(t).hourly_cost() * self.hours + self.planned_switch(t) for t in segment)
            covered = revenue + max(planned_cost - revenue, paid_day_ahead if self.store else 0)
            covered += sum(sum(self.balancing(t)) + self.own_loss(t) for t in segment)
            covered += sum(lost[t] for t in segment if t in self.covered)
            if not any(self.actual(t).on and self.actual(t).offer["status"] == "must_run" for t in segment):
                total += max(sum(costs[t] for t in segment) - covered, 0)
        return total


def stability_shares(case, sellers):
    shares = {name: [1.0] * case.book.periods for name in sellers}
    for (_, period), rows in stability_members(case).group_by("limit", "period"):
        t, limit_mw, kind = period - 1, rows["limit_mw"][0], rows["kind"][0]
        now = {name: sellers[name].real_time[t] for name in rows["resource"]}
        more = {name: sellers[name].unlimited[t] + sellers[name].uncalled(t)[1] for name in now}
        size = {name: max([0, *(offer["eco_max_mw"] for offer in now[name].offers.values())]) for name in now}
        counts = dict(rows.select("resource", "includes_reserves").rows())
        used = sum(now[name].mw + now[name].upward_mw * counts[name] for name in now)
        for name in now:
            if kind == "real_power":
                shares[name][t] = min(shares[name][t], fits(limit_mw - used, sum(more.values())))
            elif kind == "station":
                own_mw = limit_mw * size[name] / (sum(size.values()) or 1)
                shares[name][t] = min(shares[name][t], fits(own_mw - now[name].mw, more[name]))
    return shares


def plain_settlements(case, real_time_case, tables):
    """The columns of `rt_settlements` for each resource and bid, and the balancing payment of each bus."""
    day_ahead, real_time = MarketRows(case, tables, ""), MarketRows(real_time_case, tables, "rt_")
    sellers = {name: Seller(day_ahead, real_time, name) for name in real_time.resources}
    shares, rows = stability_shares(real_time_case, sellers), {}
    for name, seller in sellers.items():
        paid = tables["settlements"].filter(resource=name).row(0, named=True)
        lost = seller.opportunity(shares[name])
        energy, reserves = map(sum, zip(*map(seller.balancing, seller.covered), strict=True))
        make_whole = seller.make_whole(lost, paid["make_whole"])
        total = paid["revenue"] + paid["make_whole"] + energy + reserves + make_whole + sum(lost)
        rows[name] = {
            "real_time_mwh": sum(seller.actual(t).mw for t in seller.horizon) * seller.hours,
            "balancing_energy_revenue": energy,
            "balancing_reserve_revenue": reserves,
            "balancing_make_whole": make_whole,
            "lost_opportunity": sum(lost),
            "unpaid_stability_opportunity": max(sum(seller.opportunity([1] * len(lost))) - sum(lost), 0),
            "offered_cost": sum(map(seller.cost, seller.horizon)),
            "total_payment": total,
            "profit": total - sum(seller.cost(t, "cost_offer") for t in seller.horizon),
        }

    each, bids, load = round(day_ahead.hours / real_time.hours), defaultdict(float), defaultdict(float)
    for bid in hourly_bids(case).to_dicts():
        for t in range((bid["period"] - 1) * each, min(bid["period"] * each, real_time.periods)):
            mw = day_ahead.awards[bid["bid"], t // each]["mw"]
            bids[bid["bid"]] -= mw * real_time.prices[bid["bus"], t]["lmp"] * real_time.hours
    for (bus, t), now in real_time.prices.items():
        planned = day_ahead.prices[bus, t // each]
        more_mw = now["demand_mw"] - now["shortage_mw"] - planned["demand_mw"] + planned["shortage_mw"]
        load[bus] += more_mw * now["lmp"] * real_time.hours
    return rows | {name: {"balancing_revenue": dollars} for name, dollars in bids.items()}, load


def assert_settled_as_the_twin(case, real_time, tables):
    rows, load = plain_settlements(case, real_time, tables)
    for name, due in rows.items():
        row = tables["rt_settlements"].filter(resource=name).row(0, named=True)
        assert {column: row[column] for column in due} == pytest.approx(due, abs=0.1), name
    paid = dict(tables["rt_load_settlements"].select("bus", "balancing_payment").iter_rows())
    assert {bus: paid[bus] for bus in load} == pytest.approx(load, abs=0.01)
