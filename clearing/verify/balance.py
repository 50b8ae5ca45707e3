"""Supply meets demand in each island."""

import numpy as np
import polars as pl

from clearing.verify.cells import summed_by
from clearing.verify.day import Day
from clearing.verify.network import Network
from clearing.verify.problems import TOLERANCE_MW, Flags, Floats, Problems


def check(day: Day, network: Network, dispatched: Flags | bool = True) -> Floats:
    """Returns the net injection by bus and period, with the losses drawn at the reference.

    In a period that was not `dispatched`, a shortage may also stand for power that resources went on drawing.
    """
    problems, buses = day.problems, "bus " + day.buses["bus"]
    shortage_mw, surplus_mw = day.prices.numbers("shortage_mw"), day.prices.numbers("surplus_mw")
    problems.differ(buses, "demand_mw", day.prices.numbers("demand_mw"), network.demand_mw, TOLERANCE_MW)
    message = "the shortage of {used} MW is above its load, {limit} MW."
    problems.exceed(buses, shortage_mw, network.sheddable_mw, message, where=dispatched)
    least_mw = np.minimum(shortage_mw, surplus_mw)
    problems.cells(buses, least_mw < -TOLERANCE_MW, "a shortage or surplus of {mw} MW is negative.", mw=least_mw)
    return balanced(day, network, net_injection_mw(day, network), "the island of " + buses, problems)


def net_injection_mw(day: Day, network: Network) -> Floats:
    """By bus and period: awards - demand + shortage - surplus - DC exports."""
    imbalance_mw = day.prices.numbers("shortage_mw") - day.prices.numbers("surplus_mw")
    awarded_mw = summed_by(day.all_mw, day.all_bus, day.buses.height)
    return awarded_mw - network.demand_mw + imbalance_mw - network.exports_mw


def balanced(day: Day, network: Network, net_mw: Floats, places: pl.Series, problems: Problems) -> Floats:
    """Check that, in each island and period:

        the sum over its buses of (1 - loss factor) x net injection + the loss offset = 0

    Returns `net_mw` with the losses drawn at the reference. `places` names each bus's island.
    """
    losses = network.losses
    excess_mw = summed_by(net_mw * (1 - losses.factor), network.island, network.islands) + losses.offset_mw
    message = "supply less demand and losses is {mw} MW, and should be 0."
    problems.cells(places.gather(network.first_bus), np.abs(excess_mw) > day.system_tolerance_mw, message, mw=excess_mw)
    return net_mw - network.reference * network.island_total(net_mw)
