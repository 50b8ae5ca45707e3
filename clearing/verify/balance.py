"""Supply meets demand in each island."""

import numpy as np

from clearing.verify.cells import summed_by
from clearing.verify.day import Day
from clearing.verify.network import Network
from clearing.verify.problems import TOLERANCE_MW, Floats


def check(day: Day, network: Network) -> Floats:
    """Returns each bus's net injection, with the losses drawn at the reference."""
    problems, buses, demand = day.problems, "bus " + day.buses["bus"], network.demand_mw
    shortage, surplus = day.prices.numbers("shortage_mw"), day.prices.numbers("surplus_mw")
    problems.differ(buses, "demand_mw", day.prices.numbers("demand_mw"), demand, TOLERANCE_MW)
    problems.exceed(
        buses, shortage, np.maximum(demand, 0.0), "the shortage of {used} MW is above its load, {limit} MW."
    )
    least = np.minimum(shortage, surplus)
    problems.cells(buses, least < -TOLERANCE_MW, "a shortage or surplus of {mw} MW is negative.", mw=least)

    awarded = summed_by(day.all_mw, day.all_bus, len(buses))
    injection: Floats = awarded - demand + shortage - surplus - network.link_incidence.T @ network.link_mw
    delivered = injection * (1 - day.buses["loss_factor"].to_numpy()[:, None])
    excess = summed_by(delivered, network.island, network.islands)
    islands = "the island of " + buses.gather(np.unique(network.island, return_index=True)[1])
    message = "supply less demand and losses is {mw} MW, and should be 0."
    problems.cells(islands, np.abs(excess) > day.system_tolerance_mw, message, mw=excess)
    return injection - network.reference * network.island_total(injection)
