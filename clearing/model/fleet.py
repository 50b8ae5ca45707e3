"""The offers that enter the optimiser, as arrays.

A *unit* is a resource on one schedule. A *mode* is one way for a unit to run, with one range of output: a generator has
one, a plant has one for each configuration, and storage has one for each direction.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import polars as pl

from clearing.arrays import Array, Flags, Floats, Ints, numbers, period_index, positions, sum_by
from clearing.case.case import STORES
from clearing.case.state import initial_modes
from clearing.model.curves import Curves
from clearing.model.periods import INSTANT, Periods
from offersel import Book
from offersel.tables import by_period

MODE = ["resource", "schedule", "configuration", "direction"]
FIXED_COSTS = ("no_load_cost", "hot_start_cost", "intermediate_start_cost", "cold_start_cost")
SAME_MW = 1e-9
"""Offered limits closer than this are equal."""
_Kept = TypeVar("_Kept")


class StartTiers(NamedTuple):
    """Arrays are (mode, period). A start is hot before `to_warm_h` hours off, and cold from `to_cold_h`."""

    to_warm_h: Floats
    to_cold_h: Floats
    hot_cost: Floats
    warm_cost: Floats
    cold_cost: Floats

    def cost(self, off_h: Floats | float) -> Floats:
        """Of a start after so many hours off."""
        if_not_hot = np.where(off_h < self.to_cold_h - INSTANT, self.warm_cost, self.cold_cost)
        return np.where(off_h < self.to_warm_h - INSTANT, self.hot_cost, if_not_hot)


@dataclass(frozen=True, eq=False)
class Fleet:
    """Arrays are (mode, period) unless they say otherwise. One that is (mode, 1) broadcasts over the periods."""

    book: Book
    units: pl.DataFrame
    """A row for each unit, with its resource's terms and position (`resource_index`)."""
    modes: pl.DataFrame
    """A row for each mode, with its unit's columns and position (`unit`)."""
    offers: pl.DataFrame
    """A row for each mode (`mode`) and period in which it is offered."""

    @classmethod
    def of(cls, book: Book, offers: pl.DataFrame, *, may_switch: bool = False) -> Self:
        """The fleet of these resolved offers, such as `Selection.offers()`. The book gives the resources' own terms.

        If a running resource `may_switch` schedules, each of its units has every mode that any of them has.
        """
        resources = book.resources.with_row_index("resource_index").drop("status")
        units = offers.select("resource", "schedule").unique().join(resources, on="resource")
        units = units.sort("resource", "schedule").with_row_index("unit")
        offers = book.by_mode(offers)
        modes = _modes(offers, units, book, may_switch)
        offers = offers.join(modes.select(*MODE, "mode"), on=MODE, nulls_equal=True)
        return cls(book=book, units=units, modes=modes, offers=offers)

    @cached_property
    def periods(self) -> Periods:
        return Periods.of(self.book.settings)

    @property
    def period_h(self) -> float:
        """The length of the market's periods. The model's rows use `hours`, as a look-ahead's later ones are longer."""
        return self.book.settings.period_h

    @property
    def hours(self) -> Floats:
        """(period,): its length."""
        return self.periods.hours

    @cached_property
    def shape(self) -> tuple[int, int]:
        return self.modes.height, len(self.periods)

    def kept(self, make: Callable[["Fleet"], _Kept]) -> _Kept:
        """`make(self)`, worked out once. It must depend on the units and modes alone, and not on their state."""
        if make not in self._kept:
            self._kept[make] = make(self)
        made: _Kept = self._kept[make]
        return made

    @cached_property
    def _kept(self) -> dict[Callable[["Fleet"], Any], Any]:
        return {}

    def hourly(self, cells: str | pl.Expr, blank: float = 0.0) -> Floats:
        """A column of the offers by mode and period, with `blank` for a blank cell or no offer."""
        array = np.full(self.shape, blank, dtype=float)
        array[self.offers["mode"].to_numpy(), period_index(self.offers)] = numbers(self.offers, cells, blank)
        return array

    def term(self, cells: str | pl.Expr, blank: float = 0.0) -> Floats:
        """(mode, 1): a column of the modes, and so of the resources, with `blank` for a blank cell."""
        return numbers(self.modes, cells, blank)[:, None]

    def initial_term(self, column: str, blank: float) -> Floats:
        """(mode, 1): a term of the offer on which the run under way began, for which that of period 1 stands."""
        return self.hourly(column, blank)[:, :1]

    def resource_term(self, cells: str | pl.Expr, blank: float = 0.0) -> Floats:
        """(resource, 1): a column of `resources` or of `storage`, with `blank` for a blank cell."""
        return numbers(self._resources, cells, blank)[:, None]

    @cached_property
    def _resources(self) -> pl.DataFrame:
        storage = self.book.tables["storage"].with_columns(pl.col("final_mwh").fill_null(pl.col("initial_mwh")))
        return self.book.resources.join(storage, on="resource", how="left", maintain_order="left")

    def component_hours(self, components: pl.DataFrame) -> Floats:
        """(row, 1): the `own_hours` on (+) or off (-) before period 1 of these components, or NaN for the plant's."""
        return components["own_hours"].to_numpy()[:, None]

    @cached_property
    def profile_mw(self) -> Floats:
        """(resource, period): a hybrid's on-site generation."""
        resources = self.book.resources["resource"]
        profiles = by_period(self.book.tables["profiles"], ["resource"], self.book.periods)
        profile_mw = np.zeros((len(resources), self.book.periods))
        profile_mw[positions(profiles["resource"], resources), period_index(profiles)] = profiles["mw"].to_numpy()
        return profile_mw

    def flag(self, cells: str | pl.Expr) -> Flags:
        """(mode, 1)."""
        return self.term(cells) > 0

    def by_unit(self, amounts: Array) -> Floats:
        """Add up (mode, anything) into (unit, anything)."""
        return sum_by(self.unit, amounts, self.units.height)

    def any_in_unit(self, flags: Array) -> Flags:
        """From (mode, anything) to (unit, anything). Index the answer with `unit` to go back to modes."""
        return self.by_unit(flags) > 0

    def by_resource(self, amounts: Array) -> Floats:
        """Add up (mode, anything) into (resource, anything)."""
        return sum_by(self.resource[:, 0], amounts, self.book.resources.height)

    def largest_by_resource(self, amounts: Floats) -> Floats:
        """(resource, period): the largest among its modes, or zero if that is more."""
        largest = np.zeros((self.book.resources.height, self.shape[1]))
        np.maximum.at(largest, self.resource[:, 0], amounts)
        return largest

    def lowest_of_day(self, limits: Floats) -> Floats:
        """(unit, operating day): the lowest among its modes and the day's periods."""
        lowest = np.full((self.units.height, self.day.max() + 1), np.inf)
        np.minimum.at(lowest, self.unit_and_day, limits)
        return lowest

    def earlier_today(self, amounts: Array) -> Floats:
        """(anything, period): the sum over the earlier periods of the same operating day."""
        before = np.cumsum(amounts, axis=1, dtype=float) - amounts
        first_of_day = np.searchsorted(self.day, self.day)
        return np.asarray(before - before[:, first_of_day])

    @property
    def day(self) -> Ints:
        """(period,): its operating day, from 0."""
        return self.periods.day

    @property
    def unit_and_day(self) -> tuple[Ints, Ints]:
        """Indexes a (unit, operating day) array into a (mode, period) one."""
        return self.unit[:, None], self.day

    @cached_property
    def unit(self) -> Ints:
        """(mode,): the position of its unit."""
        return self.modes["unit"].to_numpy().astype(int)

    @cached_property
    def resource(self) -> Ints:
        """(mode, 1): the position of its resource in the book."""
        return self.term("resource_index").astype(int)

    @cached_property
    def unit_resource(self) -> Ints:
        """(unit, 1): the same for each unit."""
        return self.units["resource_index"].to_numpy().astype(int)[:, None]

    @cached_property
    def has_siblings(self) -> Flags:
        """(mode, 1): its unit has other modes too."""
        return np.bincount(self.unit)[self.unit, None] > 1

    @cached_property
    def is_plant(self) -> Flags:
        return self.flag(pl.col("kind") == "combined_cycle")

    @cached_property
    def is_store(self) -> Flags:
        return self.flag(pl.col("kind").is_in(STORES))

    @cached_property
    def is_charging(self) -> Flags:
        return self.flag(pl.col("direction") == "charge")

    @cached_property
    def offered(self) -> Flags:
        return self.hourly("period") > 0

    @cached_property
    def min_mw(self) -> Floats:
        return self.hourly("eco_min_mw")

    @cached_property
    def max_mw(self) -> Floats:
        return self.hourly("eco_max_mw")

    @cached_property
    def ceiling_mw(self) -> Floats:
        """The most that output and reserves may reach. For charging storage it is the most discharge."""
        return self.hourly("ceiling_mw")

    @cached_property
    def floor_mw(self) -> Floats:
        """The least that output less downward reserves may reach. For a store that may charge it is the most charge."""
        most_charge_mw = self.by_unit(-self.min_mw * self.is_charging)[self.unit]
        return np.where(most_charge_mw > 0, -most_charge_mw, self.min_mw)

    @cached_property
    def curves(self) -> Curves:
        """A curve with fewer points than the longest repeats its last."""
        mw, price = [self.hourly("mw1")], [self.hourly("price1")]
        while f"mw{len(mw) + 1}" in self.offers.columns:
            for part, points in (("price", price), ("mw", mw)):
                point = self.hourly(f"{part}{len(points) + 1}", np.nan)
                points.append(np.where(np.isnan(point), points[-1], point))
        return Curves(mw=np.stack(mw), price=np.stack(price), sloped=self.hourly("sloped") > 0)

    @cached_property
    def pickup_mw(self) -> Floats:
        """(resource, period): the eco-max by which it shares in picking up the output lost in a contingency."""
        responsive = self.resource_term("frequency_responsive")
        return np.asarray(self.largest_by_resource(self.max_mw) * responsive)

    def start_cost(self, off_h: Floats | float) -> Floats:
        """The cost of a start in each period after so many hours off."""
        return self.start_tiers.cost(off_h)

    @cached_property
    def start_tiers(self) -> StartTiers:
        return StartTiers(
            to_warm_h=self.hourly("hot_to_intermediate_h"),
            to_cold_h=self.hourly("hot_to_cold_h"),
            hot_cost=self.hourly("hot_start_cost"),
            warm_cost=self.hourly("intermediate_start_cost"),
            cold_cost=self.hourly("cold_start_cost"),
        )


def labels(rows: pl.DataFrame, *columns: str) -> pl.Series:
    """What each of these units, modes or components is called in a written model: `Elm/cost/CT1+ST`."""
    return rows.select(pl.concat_str(*columns, separator="/", ignore_nulls=True)).to_series()


def _modes(offers: pl.DataFrame, units: pl.DataFrame, book: Book, may_switch: bool) -> pl.DataFrame:
    """Every offered mode, and the one that a unit is in before period 1 even if it is never offered.

    `history_h` is how long a mode had been on, or off, before period 1. One that was idle in a running unit has been
    off for ever, unless its configuration gives hours of its own. Start and stop limits do not apply to charging.
    """
    initial = units.filter(pl.col("initial_hours") > 0).select("resource", "schedule")
    initial = initial.join(initial_modes(book), on="resource")
    configurations = book.configurations.select(
        "resource", "configuration", "components", "can_start", "can_stop", own_hours="initial_hours"
    )
    was_on, hours, own_hours = pl.col("was_on"), pl.col("initial_hours"), pl.col("own_hours").abs()
    idle_h = pl.when(hours < 0).then(-hours)
    for_charging = pl.col("direction").eq_missing("charge")
    modes = pl.concat([offers.select(MODE), initial]).unique()
    if may_switch:
        modes = modes.drop("schedule").unique().join(units.select("resource", "schedule"), on="resource").select(MODE)
    return (
        modes.join(initial.with_columns(was_on=True), on=MODE, how="left", nulls_equal=True)
        .join(units, on=["resource", "schedule"])
        .join(configurations, on=["resource", "configuration"], how="left")
        .with_columns(was_on.fill_null(False), pl.col("can_start", "can_stop").fill_null(True))
        .with_columns(
            pl.when(~for_charging).then(pl.col("startup_limit_mw", "shutdown_limit_mw")).name.keep(),
            history_h=pl.coalesce(own_hours, pl.when(was_on).then(hours).otherwise(idle_h), float("inf")),
        )
        .sort(MODE)
        .with_row_index("mode")
    )
