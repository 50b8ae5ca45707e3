"""Both markets' dollars by resource and interval, to the end of the day-ahead case.

After the actuals end, the day-ahead awards count as delivered.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from clearing.verify import cost, reserves
from clearing.verify.day import Day
from clearing.verify.path import cheapest_cost_schedules, on_schedules
from clearing.verify.problems import Floats
from clearing.verify.real_time.intervals import Intervals


def reserve_prices(day: Day) -> Floats:
    """By product, resource and period."""
    prices = [reserves.price_earned(day, product) for product in day.products.iter_rows(named=True)]
    return np.array(prices).reshape(day.product_mw.shape)


class Horizon:
    """Arrays are (resource, interval of the horizon), unless they are said to be of the actuals."""

    def __init__(self, day: Intervals) -> None:
        self.day, self.day_ahead = day, day.day_ahead
        self.period = np.arange(self.day_ahead.periods * day.in_a_period) // day.in_a_period
        """By interval: its day-ahead period."""
        self.scheduled = self.day_ahead.on[:, self.period]
        self.on = self.joined(day.on, self.scheduled)
        # The prices cover the actuals alone.
        self.lmp, self.reserve_price = day.awards.numbers("lmp"), reserve_prices(day)
        self.day_ahead_lmp = day.scheduled(self.day_ahead.awards.numbers("lmp"))

    def joined(self, real_time: NDArray[Any], later: NDArray[Any] | float = 0.0) -> NDArray[Any]:
        """What happened in real time, and after the actuals what `later` has for the horizon."""
        whole = np.array(np.broadcast_to(later, (len(real_time), len(self.period))))
        whole[:, : self.day.periods] = real_time
        return whole

    def day_ahead_costs(self, day_ahead: Day) -> tuple[Floats, Floats]:
        """Of running, and of starts and moves, which fall in the first interval of their period."""
        switching = cost.of_starts_and_moves(day_ahead)
        running = (cost.by_period(day_ahead).value - switching) / self.day.in_a_period
        return running[:, self.period], switching[:, self.period] * (np.diff(self.period, prepend=-1) > 0)

    def costs(self, day_ahead: Day, real_time: Day) -> Floats:
        """On the offers of these two. A unit that is on as the actuals end makes no start in the next interval."""
        running, switching = self.day_ahead_costs(day_ahead)
        seam = slice(real_time.periods, real_time.periods + 1)
        switching[:, seam] *= ~(day_ahead.running.starts[:, self.period[seam]] & real_time.on[:, -1:])
        return self.joined(cost.by_period(real_time).value, running + switching)

    @cached_property
    def offered_cost(self) -> Floats:
        return self.costs(self.day_ahead, self.day)

    @cached_property
    def cost_based_cost(self) -> Floats:
        cheapest = cheapest_cost_schedules(self.day_ahead)
        if cheapest.is_empty():
            return self.offered_cost
        return self.costs(on_schedules(self.day_ahead, cheapest), on_schedules(self.day, cheapest))

    @cached_property
    def day_ahead_revenue(self) -> Floats:
        day = self.day_ahead
        hourly = day.mw * day.awards.numbers("lmp") + (day.product_mw * reserve_prices(day)).sum(axis=0)
        return np.asarray(hourly[:, self.period] * self.day.period_h)

    @cached_property
    def day_ahead_product_mw(self) -> Floats:
        """By real-time product, resource and interval of the actuals."""
        held_mw = dict(
            zip(self.day_ahead.products["product"], self.day.scheduled(self.day_ahead.product_mw), strict=True)
        )
        by_product = [held_mw.get(name, np.zeros(self.day.mw.shape)) for name in self.day.products["product"]]
        return np.array(by_product).reshape(self.day.product_mw.shape)

    @cached_property
    def balancing_energy_revenue(self) -> Floats:
        return self.joined((self.day.mw - self.day.plan.mw) * self.lmp * self.day.period_h)

    @cached_property
    def balancing_reserve_revenue(self) -> Floats:
        more_mw = self.day.product_mw - self.day_ahead_product_mw
        return self.joined((more_mw * self.reserve_price).sum(axis=0) * self.day.period_h)
