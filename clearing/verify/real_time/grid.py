"""Balance, reserves, flows, losses and prices, by the day-ahead checks, and what can be proved of a price alone."""

import copy

import numpy as np
import polars as pl

from clearing.case.actuals.timed import grids
from clearing.verify import balance, flows, losses, prices, reserves, stability
from clearing.verify.cells import summed_by
from clearing.verify.limits import Limits
from clearing.verify.network import Network
from clearing.verify.outages import Outages
from clearing.verify.problems import CENT, ROUNDING, TOLERANCE_MW, TOLERANCE_PRICE, Floats
from clearing.verify.real_time import margins
from clearing.verify.real_time.intervals import Intervals


def check(day: Intervals) -> None:
    network, limits = Network(day), Limits(day)
    injection_mw = balance.check(day, network, ~day.failed)
    losses.check_tables(day, network)
    if day.case.settings.losses == "computed":
        _check_loss_factors(day, network)
    with day.problems.skipping(day.failed):
        reserves.check(day)
        stability.check(day, limits)
    for case, intervals in grids(day.case):  # They differ in their AC branches alone, and have the same islands.
        on_grid = copy.copy(day)
        on_grid.case = case
        with day.problems.skipping(day.failed | ~intervals):
            _check_flows(
                on_grid, network if case is day.case else Network(on_grid), limits.during(intervals), injection_mw
            )
    with day.problems.skipping(day.failed):
        limits.check_rest()
    _check_rent(day, limits)
    margins.check(day, limits)


def _check_flows(day: Intervals, network: Network, limits: Limits, injection_mw: Floats) -> None:
    """And the prices that follow from them."""
    outages = Outages(day, network, day.schedules)
    flows.check(day, network, outages, limits, injection_mw)
    _check_link_prices(day, network, limits, prices.check(day, network, outages, limits))


def _check_loss_factors(day: Intervals, network: Network) -> None:
    """Computed losses are those that settled day-ahead. An outage may part an island, and the offset stays whole."""
    buses, day_ahead = day.buses["bus"], day.day_ahead
    by_bus = day_ahead.hourly(day_ahead.frames["loss_factors"], "bus", buses)
    for column, given in (("loss_factor", network.losses.factor), ("loss_mw", network.losses.load_mw)):
        day.problems.differ("bus " + buses, column, given, day.scheduled(by_bus.numbers(column, 0.0)), 2 * ROUNDING)
    islands = day_ahead.hourly(day_ahead.frames["losses"].filter(kind="island"), "name", buses)
    due_mw = summed_by(day.scheduled(islands.numbers("offset_mw", 0.0)), network.island, network.islands)
    places = "the island of bus " + buses.gather(network.first_bus)
    day.problems.differ(places, "offset_mw", network.losses.offset_mw, due_mw, TOLERANCE_MW)
    day.unchecked.append("that the day-ahead loss factors, which real time keeps, are those of the real-time flows")


def _check_link_prices(day: Intervals, network: Network, limits: Limits, worth: Floats) -> None:
    """A link's shadow price is what one more MW is worth. With losses, the pricing run decides which way."""
    names = network.links["branch"]
    priced = day.hourly(limits.rows.filter(kind="link"), "constraint", names)
    given = priced.numbers(pl.col("shadow_price") * pl.col("sign"), 0.0)
    if_lossy = np.select([given > 0, given < 0], [worth[0], -worth[1]], 0.0)
    due = np.where(network.losses.link_fraction > 0, if_lossy, worth[0])
    tolerance = TOLERANCE_PRICE + ROUNDING * np.bincount(limits.rows["period"].to_numpy() - 1, minlength=day.periods)
    day.problems.differ("link " + names, "the forward shadow price", given, due, tolerance)


def _check_rent(day: Intervals, limits: Limits) -> None:
    due, error = np.full(limits.rows.height, np.nan), np.zeros(limits.rows.height)
    rent = limits.rent()
    due[limits.earns_rent], error[limits.earns_rent] = rent.value, rent.error
    day.problems.differ(limits.rows["place"], "rent", limits.rows["rent"].to_numpy(), due, CENT + error)
