"""Base and post-contingency flows against their ratings."""

import numpy as np
import polars as pl
from scipy import sparse

from clearing.verify.cells import index_of
from clearing.verify.day import Day
from clearing.verify.limits import Limits
from clearing.verify.network import Network
from clearing.verify.outages import Outages
from clearing.verify.problems import CENT, Amount, Floats

_ENOUGH_PROBLEMS = 500
"""A result with this many has failed, and the search for more overloads ends."""


def interfaces(day: Day, branches: pl.DataFrame) -> tuple[pl.DataFrame, sparse.csr_array]:
    """Each interface's limit, and its weights on these branches."""
    members = day.case.tables["interfaces"]
    if members.is_empty():
        return members["interface", "limit_mw"], sparse.csr_array((0, branches.height))
    limits = members.group_by("interface").agg(pl.min("limit_mw")).sort("interface")
    members = members.join(branches, on="branch", how="semi")
    cells = index_of(members["interface"], limits["interface"]), index_of(members["branch"], branches["branch"])
    return limits, sparse.csr_array((members["weight"].to_numpy(), cells), (limits.height, branches.height))


def check(day: Day, network: Network, outages: Outages, limits: Limits, injection_mw: Floats) -> Amount:
    """Returns the congestion rent."""
    compare(day, network, outages, limits, injection_mw)
    return limits.rent().summed() + _link_rent(day, network, limits)


def compare(day: Day, network: Network, outages: Outages, limits: Limits, injection_mw: Floats) -> None:
    """Hand `limits` the base flows, and those after each contingency that is reported or may overload a branch."""
    names, shifted = network.branches["branch"], network.idle_flow_mw
    base = network.flows(injection_mw) + shifted
    limits.compare("branch", names, base, network.normal_mw, shifted_mw=shifted)
    limits.compare("link", network.links["branch"], network.link_mw, network.link_rating_mw)
    sums, weights = interfaces(day, network.branches)
    summed = weights @ base + interfaces(day, network.links)[1] @ network.link_mw
    limits.compare(
        "interface", sums["interface"], summed, sums["limit_mw"].to_numpy()[:, None], shifted_mw=weights @ shifted
    )

    emergency = network.emergency_mw
    suspects = outages.suspects(base, limits.with_violations("branch", names, emergency) + day.system_tolerance_mw)
    reported = limits.contingencies
    for name in sorted({*suspects, *reported}):
        if len(day.problems) > _ENOUGH_PROBLEMS and name not in reported:
            continue
        if outage := outages.get(name):
            after, rating = outages.flows_after(outage, base), np.where(outage.secured, emergency, np.inf)
            limits.compare("branch", names, after, rating, contingency=name, shifted_mw=outage.rerouted(shifted))


def _link_rent(day: Day, network: Network, limits: Limits) -> Amount:
    names = network.links["branch"]
    price = day.hourly(limits.rows.filter(kind="link"), "constraint", names)
    rent = Amount.product(network.link_mw, price.numbers(pl.col("shadow_price") * pl.col("sign"), 0.0) * day.period_h)
    given = day.hourly(day.frames["link_flows"], "branch", names).numbers("rent")
    day.problems.differ("link " + names, "rent", given, rent.value, CENT + rent.error)
    return rent.summed()
