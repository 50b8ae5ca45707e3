"""One market's case and tables as plain rows, for the slow twin of the real-time settlement. Periods count from 0."""

from collections import defaultdict
from math import inf

from clearing.case.case import all_buses, hourly_reserve_offers, reserve_products
from offersel.tables import by_period
from tests.clearing.properties.paths import given
from tests.clearing.settlement.plain_settlement import area


def keyed(frame, *columns):
    return {(*(row[column] for column in columns), row["period"] - 1): row for row in frame.to_dicts()}


class MarketRows:
    def __init__(self, case, tables, prefix):
        book = case.book
        self.case, self.periods, self.hours = case, book.periods, case.settings.period_h
        self.days = case.settings.operating_days()
        self.resources = {row["resource"]: row for row in book.resources.to_dicts()}
        self.stores = {row["resource"]: row for row in book.tables["storage"].to_dicts()}
        self.products = {row["product"]: row for row in reserve_products(case.tables["reserves"]).to_dicts()}
        self.zones = dict(all_buses(case).select("bus", "zone").iter_rows())
        self.profiles = keyed(by_period(book.tables["profiles"], ["resource"], book.periods), "resource")
        self.reserve_offers = keyed(hourly_reserve_offers(case), "resource", "product")
        self.offered_products = set(case.tables["reserve_offers"]["product"])
        self.providers = case.tables["reserve_providers"]["product", "resource"].rows()
        self.awards, self.prices = keyed(tables[prefix + "awards"], "resource"), keyed(tables[prefix + "prices"], "bus")
        self.held = keyed(tables[prefix + "reserve_awards"], "resource", "product")
        self.shadow = keyed(tables[prefix + "reserve_prices"], "product", "zone")
        self.selected = dict(tables["selections"].select("resource", "schedule").iter_rows())
        self.cost_schedule = {}
        costs = tables["candidates"].filter(schedule_type="cost").drop_nulls("total_dispatch_cost").to_dicts()
        for row in sorted(costs, key=lambda row: row["total_dispatch_cost"]):
            self.cost_schedule.setdefault(row["resource"], row["schedule"])
        self.offers = defaultdict(dict)
        for row in book.by_mode(book.hourly_offers()).to_dicts():
            self.offers[row["resource"], row["schedule"], row["period"] - 1][mode_of(row)] = row

    def of(self, name):
        periods = []
        for period in range(self.periods):
            periods.append(Period(self, name, period, periods[-1] if periods else None))
        return periods


def mode_of(row):
    return row["configuration"] or row["direction"] or "run"


class Period:
    """One resource's award. `offer` is that of its mode on the schedule in use, and `cost_offer` its cost-based one."""

    def __init__(self, market, name, period, before):
        self.market, self.name, self.period, self.before = market, name, period, before
        award, self.terms, self.products = market.awards[name, period], market.resources[name], market.products
        self.on, self.mw, self.lmp = award["on"], award["mw"], award["lmp"]
        self.stored_mwh, self.onsite_mw = award["stored_mwh"], award["onsite_mw"] or 0
        self.profile_mw = market.profiles.get((name, period), {"mw": 0})["mw"]
        self.mode = mode_of(award) if self.on else None
        self.schedule = award.get("schedule", market.selected[name])
        self.offers = market.offers[name, self.schedule, period]
        on_cost = market.offers[name, market.cost_schedule.get(name), period]
        self.cost_offers = on_cost if self.mode in on_cost else self.offers
        self.offer, self.cost_offer = self.offers.get(self.mode), self.cost_offers.get(self.mode)

        initial_h = given(self.terms["initial_hours"], -inf)
        self.starts = self.on and not (before.on if before else initial_h > 0)
        self.off_h = max(-initial_h, 0) if not before else 0 if before.on else before.off_h + market.hours

        self.held, self.reserve_price = defaultdict(float), {}
        zone = market.zones[self.terms["bus"] or "system"]
        for product, terms in self.products.items():
            self.held[product] = market.held.get((name, product, period), {"mw": 0})["mw"]
            met = [(slower, where, period) for slower in terms["meets"] for where in {zone, "all"}]
            self.reserve_price[product] = sum(market.shadow[key]["shadow_price"] for key in met if key in market.shadow)
        upward = [product for product, terms in self.products.items() if terms["upward"]]
        self.upward_mw = sum(self.held[product] for product in upward)
        margin = sum(self.held[p] * (self.reserve_price[p] - self.reserve_offer(p)[1]) for p in upward)
        self.reserve_margin = max(margin / self.upward_mw, 0) if self.upward_mw > 0 else 0
        self.hourly_revenue = self.mw * self.lmp + sum(self.held[p] * self.reserve_price[p] for p in self.products)

    def reserve_offer(self, product):
        """Its MW and price."""
        if product in self.market.offered_products:
            row = self.market.reserve_offers.get((self.name, product, self.period), {"mw": 0, "price": 0})
            return given(row["mw"], inf), row["price"]
        providers = [name for listed, name in self.market.providers if listed == product]
        return inf if self.name in providers or not providers else 0, 0

    def untimed_mw(self, way):
        return sum(self.held[p] for p, terms in self.products.items() if terms[way] and not terms["response_minutes"])

    def hourly_cost(self, which="offer"):
        offer = getattr(self, which)
        reserves = sum(self.held[product] * self.reserve_offer(product)[1] for product in self.products)
        return reserves + (offer["no_load_cost"] + area(offer, self.mw) if self.on else 0)

    @property
    def min_run_h(self):
        components = self.market.case.book.components.filter(resource=self.name, schedule=self.schedule)
        times = [row["min_run_h"] for row in components.to_dicts() if row["configuration"] == self.mode]
        return max(given(hours, 0) for hours in [self.offer["min_run_h"], *times])

    def _mode_before(self):
        if self.before:
            return self.before.mode
        if self.name in self.market.stores:
            return "charge" if given(self.terms["initial_mw"], 0) < 0 else "discharge"
        sole = self.market.case.book.configurations.filter(resource=self.name)["configuration"].to_list()
        return self.terms["initial_configuration"] or next(iter(sole), "run")

    def switching_cost(self, which="offer"):
        offer = getattr(self, which)
        if self.starts:
            is_hot, is_warm = (self.off_h < offer[f"hot_to_{tier}_h"] - 1e-9 for tier in ("intermediate", "cold"))
            return offer["hot_start_cost" if is_hot else "intermediate_start_cost" if is_warm else "cold_start_cost"]
        if not self.on or (old := self._mode_before()) == self.mode:
            return 0.0
        transitions = self.market.case.book.tables["transitions"]
        for cost in transitions.filter(resource=self.name, from_configuration=old, to_configuration=self.mode)["cost"]:
            return cost
        left = getattr(self, which + "s").get(old) or (self.before and getattr(self.before, which))
        return max(offer["hot_start_cost"] - (left["hot_start_cost"] if left else 0), 0)
