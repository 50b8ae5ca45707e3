"""The two markets side by side, interval by interval.

The *horizon* is the whole day-ahead case, cut into real-time intervals. The actuals may end before it does. The
day-ahead awards after their end count as delivered, so that a run which is cut off keeps its later revenue.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from clearing.arrays import Array, Flags, Floats, Ints, period_index, positions
from clearing.case.case import Case, all_buses, operating_days
from clearing.model.fleet import Fleet
from clearing.settlement.cleared import Cleared, ModeAwards
from clearing.settlement.offered_cost import lowest_cost_schedules, offered_cost, running_cost

_AWARD = ["resource", "period"]
_MODE = ["configuration", "direction"]


@dataclass(frozen=True, eq=False)
class Market(Cleared):
    """One market, in which each row of `awards` names its own `schedule`."""

    @cached_property
    def fleet(self) -> Fleet:
        """Each resource as one unit, whose offer in each period is that of the schedule then in use."""
        offers = self._every_offer(self.tables["awards"]).join(
            self.tables["awards"], on=[*_AWARD, "schedule"], how="semi"
        )
        return Fleet.of(self.case.book, offers.with_columns(schedule=pl.lit("in use")))

    def _every_offer(self, schedules: pl.DataFrame) -> pl.DataFrame:
        return self.case.book.offers_of(schedules.select("resource", "schedule").unique())

    def on_cost_schedules(self, candidates: pl.DataFrame) -> "Market":
        """The same awards, each on the resource's lowest-total cost schedule if that offers its mode and period."""
        key = [*_AWARD, *_MODE]
        on_cost = self.case.book.by_mode(self._every_offer(lowest_cost_schedules(candidates)))
        awards = self.tables["awards"].join(on_cost.select(*key, cost="schedule"), key, "left", nulls_equal=True)
        awards = awards.with_columns(schedule=pl.coalesce("cost", "schedule"))
        return Market(case=self.case, tables={**self.tables, "awards": awards})

    @cached_property
    def switching_cost(self) -> Floats:
        """$ of the start or move into each period."""
        return self.fleet.by_resource(offered_cost(self.fleet, self.modes) - running_cost(self.fleet, self.modes))

    @cached_property
    def running_cost(self) -> Floats:
        """$ of no-load, the area under the curve, and the reserve offers."""
        of_reserves = (self.reserve_mw * self.requirements.offer_price).sum(axis=0) * self.period_h
        return np.asarray(self.fleet.by_resource(running_cost(self.fleet, self.modes)) + of_reserves)

    @cached_property
    def revenue(self) -> Floats:
        """$ for all of its energy and reserves, at this market's prices."""
        return np.asarray((self.mw * self.lmp + (self.reserve_mw * self.reserve_price).sum(axis=0)) * self.period_h)

    @cached_property
    def must_run(self) -> Flags:
        return self.in_running_mode(self.fleet.hourly(pl.col("status") == "must_run")) > 0

    def at_buses(self, column: str) -> Floats:
        """(bus, period): a column of the prices."""
        prices, buses = self.tables["prices"], all_buses(self.case)["bus"]
        array = np.zeros((len(buses), self.shape[1]))
        array[positions(prices["bus"], buses), period_index(prices)] = prices[column].to_numpy()
        return array


@dataclass(frozen=True, eq=False)
class Markets:
    """Arrays are (resource, interval of the actuals) unless they say otherwise."""

    day_ahead: Market
    real_time: Market

    @classmethod
    def of(
        cls, case: Case, real_time: Case, tables: Mapping[str, pl.DataFrame], rt_tables: Mapping[str, pl.DataFrame]
    ) -> "Markets":
        schedules = tables["selections"].select("resource", "schedule")
        awards = tables["awards"].join(schedules, on="resource", how="left")
        return cls(
            day_ahead=Market(case=case, tables={**tables, "awards": awards}),
            real_time=Market(case=real_time, tables={name.removeprefix("rt_"): t for name, t in rt_tables.items()}),
        )

    def on_cost_schedules(self) -> "Markets":
        candidates = self.day_ahead.tables["candidates"]
        return Markets(
            day_ahead=self.day_ahead.on_cost_schedules(candidates),
            real_time=self.real_time.on_cost_schedules(candidates),
        )

    @property
    def intervals(self) -> int:
        """How many the actuals cover."""
        return self.real_time.shape[1]

    @property
    def interval_h(self) -> float:
        return self.real_time.period_h

    @property
    def in_a_period(self) -> int:
        """The intervals in one day-ahead period."""
        return self.day_ahead.case.settings.period_minutes // self.real_time.case.settings.period_minutes

    @cached_property
    def operating_day(self) -> Ints:
        """(horizon,): that of the interval's day-ahead period."""
        return self.spread(np.array(operating_days(self.day_ahead.case)))

    def spread(self, by_period: Array) -> Array:
        """From day-ahead periods to the horizon: MW, prices and flags hold in each of a period's intervals."""
        return np.repeat(by_period, self.in_a_period, axis=-1)

    def scheduled(self, by_period: Array) -> Array:
        """The same, for the intervals of the actuals alone."""
        return self.spread(by_period)[..., : self.intervals]

    def shared_out(self, dollars: Floats) -> Floats:
        """From day-ahead periods to the horizon, for an amount that accrues evenly."""
        return self.spread(dollars) / self.in_a_period

    def delivered(self, by_interval: Array, later: Array | float = 0.0) -> Array:
        """(anything, horizon): what happened in real time, and after the actuals what `later` has for the horizon."""
        horizon = np.broadcast_to(later, (len(by_interval), len(self.operating_day)))
        return np.hstack([by_interval, horizon[:, self.intervals :]])

    @cached_property
    def on(self) -> Flags:
        """(resource, horizon)."""
        return self.delivered(self.real_time.on, self.spread(self.day_ahead.on))

    @cached_property
    def day_ahead_switching_cost(self) -> Floats:
        """(resource, horizon): $ of each day-ahead start or move, in the first interval of its period."""
        cost = np.zeros(self.on.shape)
        cost[:, :: self.in_a_period] = self.day_ahead.switching_cost
        return cost

    @cached_property
    def switching_cost(self) -> Floats:
        """(resource, horizon). A unit that is on as the actuals end needs no start in the next interval."""
        later = self.day_ahead_switching_cost.copy()
        if self.intervals < later.shape[1]:
            starts = self.spread(~self.day_ahead.was_on)[:, self.intervals]
            later[starts & self.real_time.on[:, -1], self.intervals] = 0.0
        return self.delivered(self.real_time.switching_cost, later)

    @cached_property
    def cost(self) -> Floats:
        """(resource, horizon): $ offered for all that it did."""
        running = self.delivered(self.real_time.running_cost, self.shared_out(self.day_ahead.running_cost))
        return np.asarray(running + self.switching_cost)

    @cached_property
    def day_ahead_mw(self) -> Floats:
        return self.scheduled(self.day_ahead.mw)

    @cached_property
    def day_ahead_reserve_mw(self) -> Floats:
        """(real-time product, resource, interval). A product that real time lacks has no price to be bought back at."""
        products = (market.requirements.products["product"] for market in (self.real_time, self.day_ahead))
        with_none_last = np.concatenate([self.day_ahead.reserve_mw, np.zeros((1, *self.day_ahead.shape))])
        return self.scheduled(with_none_last[positions(*products)])

    @cached_property
    def day_ahead_modes(self) -> ModeAwards:
        """The day-ahead awards on the modes of the real-time fleet."""
        periods = pl.DataFrame({"period": self.scheduled(np.arange(self.day_ahead.shape[1])) + 1})
        awards = self.day_ahead.tables["awards"].select(*_AWARD, *_MODE, "on", "mw")
        awards = awards.join(periods.with_row_index("interval", offset=1), on="period")
        return ModeAwards.of(self.real_time.fleet, awards.with_columns(period=pl.col("interval").cast(pl.Int64)))

    @cached_property
    def balancing_energy_revenue(self) -> Floats:
        return (self.real_time.mw - self.day_ahead_mw) * self.real_time.lmp * self.interval_h

    @cached_property
    def balancing_reserve_revenue(self) -> Floats:
        more_mw = self.real_time.reserve_mw - self.day_ahead_reserve_mw
        return np.asarray((more_mw * self.real_time.reserve_price).sum(axis=0) * self.interval_h)
