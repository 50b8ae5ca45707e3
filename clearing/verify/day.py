"""The awards beside the offers that they were made on."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import polars as pl

from clearing.case.case import (
    Case,
    all_buses,
    all_products,
    at_bus,
    hourly_bids,
    hourly_reserve_offers,
    penalty_factors,
)
from clearing.verify.cells import Cells, cells_of, index_of
from clearing.verify.history import History
from clearing.verify.problems import Flags, Floats, Problems
from clearing.verify.rows import participants
from offersel import RuleSet, Selection, select

CONFIGURATION = pl.concat_str("resource", "configuration", separator="\0")
NEEDS_COMMITMENT = pl.any_horizontal(
    pl.col("no_load_cost", "hot_start_cost", "intermediate_start_cost", "cold_start_cost") != 0,
    pl.col("eco_min_mw", "charge_min_mw") > 0,
    pl.col("eco_max_mw") < 0,
    pl.col("max_run_h", "max_daily_starts").is_not_null(),
)
"""Of an offer: being on at 0 MW is impossible, costs something or uses something up."""


class Day:
    """Arrays are by resource and period. Those named `all_...` go on to the bids.

    A resource's `offer` is the row of its selected schedule, and for a plant that of the configuration awarded.
    """

    is_real_time: ClassVar[bool] = False
    """Each period was decided in turn, so any run may meet an end that nobody saw coming."""
    in_a_period = 1
    """How many of its periods make one day-ahead period."""

    def __init__(
        self,
        case: Case,
        summary: Mapping[str, Any],
        frames: Mapping[str, pl.DataFrame],
        problems: Problems,
        screen: Selection | None = None,
    ) -> None:
        """`screen` is that of another run of the same result, if there has been one."""
        self.case, self.summary, self.frames, self.problems = case, summary, frames, problems
        self.is_first_edition = "checks" not in summary
        """The result follows the rules of the first release, and lacks the tables that came later."""
        self.unchecked: list[str] = []
        """A check that leaves something out adds a phrase here, to follow "Not checked:"."""
        book = case.book
        self.periods, self.period_h = book.periods, case.settings.period_h
        self.names, self.all_names = book.resources["resource"], participants(case)["resource"]
        self.terms = Cells.fixed(at_bus(book.resources), self.names, self.names)
        self.generator, self.plant, self.storage, self.hybrid = (
            self.terms.flags(pl.col("kind") == kind) for kind in ("generator", "combined_cycle", "storage", "hybrid")
        )
        self.stores = self.storage | self.hybrid
        self.store = Cells.fixed(book.tables["storage"], book.tables["storage"]["resource"], self.names)

        self.all_awards = self.hourly(frames["awards"], "resource", self.all_names)
        self.awards = self.all_awards[: len(self.names)]
        self.all_mw = self.all_awards.numbers("mw")
        self.on, self.mw = self.awards.flags("on"), self.all_mw[: len(self.names)]
        self.charging = self.on & self.stores & self.awards.flags(pl.col("direction") == "charge")

        self.buses = all_buses(case)
        self.prices = self.hourly(frames["prices"], "bus", self.buses["bus"])
        self.bids = self.hourly(hourly_bids(case), "bid", self.all_names[len(self.names) :])
        self.bus = self.terms.lookup("bus", self.buses["bus"])[:, 0]
        bid_bus = self.bids.lookup("bus", self.buses["bus"])
        bid_bus = np.where(bid_bus < 0, bid_bus.max(axis=1, keepdims=True, initial=0), bid_bus)
        self.all_bus = np.vstack([np.broadcast_to(self.bus[:, None], self.mw.shape), bid_bus])

        self._screen = screen
        self.available = self._available_offers()
        offers = self.offers_of(self.schedules)
        self.configurations = book.configurations.with_columns(key=CONFIGURATION)
        self.plant_of = index_of(self.configurations["resource"], self.names)
        self.configuration_offers = self.hourly(offers, CONFIGURATION, self.configurations["key"])
        self.configuration = self.awards.lookup(CONFIGURATION, self.configurations["key"])
        single = self.hourly(offers, pl.when(pl.col("configuration").is_null()).then("resource"), self.names)
        by_configuration = np.vstack([self.configuration_offers.position, np.full(self.periods, -1)])
        awarded = by_configuration[self.configuration, np.arange(self.periods)]
        self.offer = Cells(offers, np.where(self.plant, awarded, single.position))

    def hourly(self, frame: pl.DataFrame, key: str | pl.Expr, names: pl.Series) -> Cells:
        return Cells.hourly(frame, cells_of(frame, key), names, self.periods)

    @property
    def schedules(self) -> pl.DataFrame:
        """The `resource` and `schedule` in use, and the `period` if that may change."""
        return self.frames["selections"]

    def offers_of(self, schedules: pl.DataFrame) -> pl.DataFrame:
        key = [column for column in ("resource", "schedule", "period") if column in schedules.columns]
        return self.available.join(schedules, on=key, how="semi")

    @cached_property
    def screen(self) -> Selection:
        """The rules applied afresh, to the test results that are reported. Nothing else is taken from the result."""
        if self._screen is not None:
            return self._screen
        failed = dict.fromkeys(self.frames["selections"].filter("tps_failed")["resource"], "as reported")
        rules = RuleSet.of_summary(self.summary)
        return select(self.case.book, rules=rules, emergency=self.summary["emergency"], tps_failures=failed)

    def _available_offers(self) -> pl.DataFrame:
        """Every schedule's offers."""
        return self._within_power(self.screen.offers(self.screen.candidates.select("resource", "schedule")))

    def _within_power(self, offers: pl.DataFrame) -> pl.DataFrame:
        """Plain storage's ranges are capped at its power."""
        if not self.storage.any():
            return offers
        power = self.case.book.tables["storage"].select("resource", "power_mw")
        cap = pl.when(pl.col("kind") == "storage").then("power_mw")
        capped = (pl.min_horizontal(column, cap).alias(column) for column in ("eco_max_mw", "charge_max_mw"))
        return offers.join(power, on="resource", how="left").with_columns(capped)

    @cached_property
    def schedule_needs_commitment(self) -> Flags:
        """One of its schedule's offers does, in some period."""
        return np.asarray(self.offer.flags(NEEDS_COMMITMENT).any(axis=1, keepdims=True))

    @cached_property
    def waived(self) -> Flags:
        """Its minimum times, ramps, stop limit, least stored energy and duty to run do not bind in this period."""
        return np.zeros(self.mw.shape, bool)

    @cached_property
    def held(self) -> Flags:
        """An earlier market's commitment binds it to run."""
        return np.zeros(self.mw.shape, bool)

    def penalty_factors(self, constraints: pl.DataFrame) -> pl.DataFrame:
        """The `dispatch` and `pricing` factors for these rows of the table of constraints."""
        return penalty_factors(self.case, constraints["constraint"])

    @cached_property
    def may_generate(self) -> Flags:
        """There is an offer, and a store's power leaves it a range of discharge."""
        return self.offer.flags(pl.col("eco_min_mw") <= pl.col("eco_max_mw"))

    @cached_property
    def running(self) -> History:
        """On and off, whatever the direction or configuration."""
        return History(self.on, self.terms.numbers("initial_hours", -np.inf), self.period_h)

    @cached_property
    def was_charging(self) -> Flags:
        return np.hstack([self.stores & (self.terms.numbers("initial_mw") < 0), self.charging[:, :-1]])

    @cached_property
    def generating(self) -> History:
        """As `running`, but charging counts as off."""
        initial_h = np.where(self.was_charging[:, :1], -np.inf, self.running.initial_h)
        return History(self.on & ~self.charging, initial_h, self.period_h)

    @cached_property
    def products(self) -> pl.DataFrame:
        return all_products(self.case)

    @cached_property
    def reserve_awards(self) -> list[Cells]:
        """For each product in turn."""
        awards = self.frames["reserve_awards"]
        return [self.hourly(awards.filter(product=name), "resource", self.names) for name in self.products["product"]]

    @cached_property
    def product_mw(self) -> Floats:
        """By product, resource and period."""
        shape = (self.products.height, *self.mw.shape)
        return np.array([awards.numbers("mw", 0.0) for awards in self.reserve_awards]).reshape(shape)

    @cached_property
    def is_upward(self) -> Flags:
        """By product: an award takes headroom."""
        return (self.products["direction"] != "down").to_numpy()

    @cached_property
    def is_downward(self) -> Flags:
        return (self.products["direction"] != "up").to_numpy()

    @cached_property
    def reserve_mw(self) -> Floats:
        """Of the upward products."""
        return np.asarray(self.product_mw[self.is_upward].sum(axis=0))

    @cached_property
    def down_reserve_mw(self) -> Floats:
        return np.asarray(self.product_mw[self.is_downward].sum(axis=0))

    @cached_property
    def reserve_offers(self) -> dict[str, Cells]:
        """By product, for those that have any."""
        by_product = hourly_reserve_offers(self.case).group_by("product")
        return {str(name): self.hourly(rows, "resource", self.names) for (name,), rows in by_product}

    @property
    def system_tolerance_mw(self) -> float:
        """For a sum over everything that is rounded."""
        return 1e-3 + 1e-6 * (len(self.all_names) + self.buses.height)
