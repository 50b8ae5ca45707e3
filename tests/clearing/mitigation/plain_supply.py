"""The supply of the slow twin: generators, storage and hybrids, one resource and period at a time."""

import itertools
import math
from collections import defaultdict

import numpy as np

from clearing.case.case import (
    operating_days,
    stability_members,
)
from offersel.tables import by_period
from tests.clearing.mitigation.plain_grid import SMALL, given


def curve_steps(offer, from_mw, to_mw):
    """(MW, price) pairs."""
    points = [(offer[f"mw{n}"], offer[f"price{n}"]) for n in range(1, 21) if offer.get(f"mw{n}") is not None]
    points = [(-1e9, points[0][1]), *points, (1e9, points[-1][1])]
    for (left, left_price), (right, right_price) in itertools.pairwise(points):
        parts = 4 if offer["sloped"] and right_price > left_price else 1
        for low, high in itertools.pairwise(np.linspace(left, right, parts + 1).clip(from_mw, to_mw)):
            sloping = np.interp((low + high) / 2, (left, right), (left_price, right_price))
            if high > low:
                yield high - low, sloping if offer["sloped"] else right_price


class Resource:
    """One resource's part in the run, and its offers on the schedule that limits its supply. Periods count from 1."""

    def __init__(self, case, terms, offers, run):
        name, self.h, self.periods = terms["resource"], case.settings.period_h, range(1, case.book.periods + 1)
        self.terms, self.run, self.day = terms, run, dict(enumerate(operating_days(case), start=1))
        self.store = next(iter(case.book.tables["storage"].filter(resource=name).to_dicts()), None)
        profiles = by_period(case.book.tables["profiles"], ["resource"], case.book.periods).filter(resource=name)
        self.profile = defaultdict(float, profiles["period", "mw"].rows())
        self.power = given(self.store and self.store["power_mw"], math.inf)
        most = self.power if terms["kind"] == "storage" else math.inf
        self.offers = {
            t: o | {key: min(o[key], most) for key in ("eco_max_mw", "charge_max_mw")} for t, o in offers.items()
        }
        self.initial_h = given(terms["initial_hours"], -math.inf)

    def on(self, t):
        return self.run[t]["on"] if t else self.initial_h > 0

    def generates(self, t):
        if not self.store:
            return self.on(t)
        return self.run[t]["mw"] > SMALL if t else self.initial_h > 0 and given(self.terms["initial_mw"], 0) >= 0

    def may_generate(self, t):
        return t in self.offers and self.offers[t]["eco_min_mw"] <= self.offers[t]["eco_max_mw"]

    def charging_range(self, t):
        least, most = (self.offers[t][f"charge_{end}_mw"] if t in self.offers else 0 for end in ("min", "max"))
        return (least, most) if self.store and least <= most else (0, 0)

    def needs_no_commitment(self):
        costs = ("no_load_cost", "hot_start_cost", "cold_start_cost", "intermediate_start_cost")
        burdens = [o[key] for o in self.offers.values() for key in (*costs, "eco_min_mw", "charge_min_mw")]
        limits = [o[key] for o in self.offers.values() for key in ("max_run_h", "max_daily_starts")]
        limits += [self.terms["startup_limit_mw"], self.terms["shutdown_limit_mw"]]
        return not any(burdens) and all(limit is None for limit in limits)

    def could_start(self, t):
        if not self.may_generate(t) or self.generates(t - 1):
            return False
        offer, ran = self.offers[t], [s for s in range(t) if self.generates(s)]
        off_at_first_h = -self.initial_h if self.initial_h < 0 else math.inf
        off_h = (t - 1 - ran[-1]) * self.h if ran else (t - 1) * self.h + off_at_first_h
        today = [s for s in self.periods if self.day[s] == self.day[t]]
        starts = sum(s < t and self.generates(s) and not self.generates(s - 1) for s in today)
        notice_h = given(offer["notification_h"], 0) + given(offer["startup_h"], 0)
        return (
            (off_h >= given(offer["min_down_h"], 0) or bool(self.store and self.needs_no_commitment()))
            and (self.initial_h > 0 or (t - 1) * self.h >= notice_h - 1e-9)
            and all(starts < given(self.offers[s]["max_daily_starts"], math.inf) for s in today if s in self.offers)
            and offer["eco_min_mw"] <= given(self.terms["startup_limit_mw"], math.inf)
        )

    def could_stay(self, t):
        last = max((s for s in range(t) if self.generates(s)), default=None)
        if last is None or (t - 1 - last) * self.h >= 1 or not all(map(self.may_generate, range(last + 1, t + 1))):
            return False
        began = max(s for s in range(last + 1) if s == 0 or not self.generates(s - 1))
        run_h = (t - began) * self.h if began else (t - 1) * self.h + self.initial_h
        return run_h < given(self.offers.get(max(began, 1), {}).get("max_run_h"), math.inf)

    def ramp(self, direction):
        return given(self.terms[f"ramp_{direction}_mw_per_min"], math.inf) * 60 * self.h

    def hour_of(self, t):
        return [s for s in self.periods if int((s - 1) * self.h) == int((t - 1) * self.h)]

    def by_daily_energy(self, t):
        """Its output, plus the steady MW through the hour that what is left of its day's energy allows."""
        more_mw = []
        for count, s in enumerate(self.hour_of(t), start=1):
            used = sum(max(self.run[u]["mw"], 0) * self.h for u in range(1, s + 1) if self.day[u] == self.day[s])
            used += given(self.terms["initial_daily_mwh"], 0) * (self.day[s] == 0)
            more_mw.append(max(given(self.terms["max_daily_mwh"], math.inf) - used, 0) / (count * self.h))
        return max(self.run[t]["mw"], 0) + min(more_mw)

    def reach(self, t):
        """The highest output that it could have got to, stored energy aside. None if it could not be on."""
        if t == 0:
            return given(self.terms["initial_mw"], math.inf) if self.on(0) else None
        before = self.reach(t - 1)
        ramped, tops = -math.inf if before is None else before + self.ramp("up"), []
        if self.may_generate(t) and (self.generates(t) or self.could_stay(t) or self.could_start(t)):
            started = (
                given(self.terms["startup_limit_mw"], math.inf)
                if self.could_start(t) and not self.on(t - 1)
                else -math.inf
            )
            least = -math.inf if self.store else self.offers[t]["eco_min_mw"]
            if (lasting := self.by_daily_energy(t)) >= self.offers[t]["eco_min_mw"] - SMALL:
                tops.append(min(self.offers[t]["eco_max_mw"], lasting, max(ramped, started, least)))
        if self.charging_range(t)[1]:
            tops.append(min(0, ramped) if self.on(t - 1) else 0)
        top = max([*tops, self.run[t]["mw"] if self.on(t) else -math.inf])
        return None if top == -math.inf else top

    def depth(self, t):
        """The lowest output that it could have got to, stored energy aside."""
        if t == 0:
            return given(self.terms["initial_mw"], -math.inf)
        mw = self.run[t]["mw"]
        floor = self.offers[t]["eco_min_mw"] if self.generates(t) and self.may_generate(t) else mw
        if self.charging_range(t)[1] and not (self.generates(t) and floor > 0):
            floor = -self.charging_range(t)[1]
        return min(mw, max(floor, self.depth(t - 1) - self.ramp("down") if self.on(t - 1) else -math.inf))

    def store_allows(self, t, battery_mw):
        """Whether the store stays in bounds if its battery departs this far from the run all through the hour."""
        store = self.store

        def gain(mw):
            return -mw * store["charge_efficiency"] if mw < 0 else -mw / store["discharge_efficiency"]

        change = gain(battery_mw) - gain(self.run[t]["mw"] - self.run[t]["onsite_mw"])
        left, extra = (1 - store["standing_loss_per_h"]) ** self.h, 0

        def can_recover(level, s):
            for u in range(s + 1, len(self.periods) + 1):
                if level < store["min_mwh"]:
                    return False
                level = level * left + gain(-min(self.charging_range(u)[1] + self.profile[u], self.power)) * self.h
            return level >= max(store["min_mwh"], given(store["final_mwh"], store["initial_mwh"]))

        for s in self.hour_of(t):
            extra = extra * left + change * self.h
            level = self.run[s]["stored_mwh"] + extra
            if not can_recover(level, s) if change < 0 else level > store["capacity_mwh"]:
                return False
        return abs(battery_mw) <= self.power

    def battery_limit(self, t, towards):
        allowed = self.run[t]["mw"] - self.run[t]["onsite_mw"]
        for _ in range(45):
            middle = (allowed + towards) / 2
            allowed, towards = (middle, towards) if self.store_allows(t, middle) else (allowed, middle)
        return allowed

    def room(self, t):
        """The lowest and the highest output that count as supply."""
        mw, least_charge = self.run[t]["mw"], self.charging_range(t)[0]
        bottom, top = self.depth(t), given(self.reach(t), mw)
        if self.store:
            bottom = max(bottom, self.battery_limit(t, -1e4))
            top = min(top, self.battery_limit(t, 1e4) + self.profile[t])
            if self.may_generate(t) and SMALL < top < self.offers[t]["eco_min_mw"] - SMALL:
                top = 0
            top = -least_charge if SMALL - least_charge < top < -SMALL else top
            bottom = 0 if SMALL - least_charge < bottom < -SMALL else bottom
        return min(bottom, mw), max(top, mw)


def supply(case, resources, t):
    """(resource, raises, MW, price) for each block."""
    room, share = {name: each.room(t) for name, each in resources.items()}, dict.fromkeys(resources, 1)
    mw = {name: each.run[t]["mw"] for name, each in resources.items()}
    for _, rows in stability_members(case).filter(kind="real_power", period=t).group_by("limit"):
        headroom = rows["limit_mw"][0] - sum(mw[name] for name in rows["resource"])
        wanted = {}
        for name in rows["resource"]:
            least = 0 if resources[name].on(t) or room[name][1] <= 0 else resources[name].offers[t]["eco_min_mw"]
            wanted[name] = (room[name][1] - mw[name]) * (least <= headroom + SMALL)
        for name in wanted:
            share[name] = min(share[name], headroom / sum(wanted.values()) if wanted[name] else 0)
    for name, (bottom, top) in room.items():
        for raises, low, high, part in ((True, mw[name], top, share[name]), (False, bottom, mw[name], 1)):
            for width, price in curve_steps(resources[name].offers[t], low, high) if high > low else ():
                if width * part > SMALL:
                    yield name, raises, width * part, price


def widest_supply(case, on_each, t):
    """Each of a resource's schedules in turn adds the MW that the earlier ones do not reach."""
    blocks = []
    for place in range(max(map(len, on_each.values()))):
        reached = defaultdict(float)
        for name, raises, mw, _ in blocks:
            reached[name, raises] += mw
        offered = supply(case, {name: each[min(place, len(each) - 1)] for name, each in on_each.items()}, t)
        for name, raises, mw, price in sorted(offered, key=lambda block: block[3] if block[1] else -block[3]):
            if (added := min(mw, mw - reached[name, raises])) > SMALL:
                blocks.append((name, raises, added, price))
            reached[name, raises] -= mw
    return blocks
