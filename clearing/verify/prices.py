"""Every LMP rebuilt from the energy price, the loss factors and the shadow prices."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from clearing.verify.cells import Cells, index_of
from clearing.verify.day import Day
from clearing.verify.flows import interfaces
from clearing.verify.limits import Limits
from clearing.verify.network import Network
from clearing.verify.outages import Outages
from clearing.verify.problems import ROUNDING, TOLERANCE_PRICE, Floats

_FACTOR_TOLERANCE = 1e-5
_KEY = ["constraint", "contingency", "period"]


def check(day: Day, network: Network, outages: Outages, limits: Limits) -> Floats:
    """Returns what one more MW sent on each link is worth, in $/MWh by direction, link and period."""
    priced = limits.rows.filter(
        limits.known, pl.col("kind").is_in(["branch", "interface"]), pl.col("shadow_price") != 0
    )
    given = day.frames["flow_factors"].join(priced.select(*_KEY, "index"), on=_KEY, how="left", nulls_equal=True)
    message = (
        "flow_factors, constraint {constraint}, contingency {contingency}, period {period}: it has no shadow price."
    )
    day.problems.rows(given.filter(pl.col("index").is_null()).unique(_KEY).sort(_KEY), message)
    given = given.select("index", "flow_factor", who=index_of(given["resource"], day.all_names))
    by_row = given.partition_by("index", as_dict=True)

    at_bus, at_award = np.zeros_like(network.demand_mw), np.zeros_like(day.all_mw)
    tolerance = np.full(day.periods, TOLERANCE_PRICE)
    on_link = np.zeros_like(network.link_mw)
    for row, bus_factors, factors, link_factors in _flow_factors(day, network, outages, priced):
        period, price = row["period"] - 1, row["shadow_price"]
        at_bus[:, period] -= price * bus_factors
        at_award[:, period] -= price * factors
        on_link[:, period] -= price * link_factors
        tolerance[period] += ROUNDING * (1 + abs(price))
        if day.is_real_time:  # It publishes no flow factors.
            continue
        reported, rows = np.zeros_like(factors), by_row.get((row["index"],), given.clear())
        reported[rows["who"].to_numpy()] = rows["flow_factor"].to_numpy()
        if np.abs(reported - factors).max() > _FACTOR_TOLERANCE:
            names = day.all_names + " on " + row["place"]
            day.problems.differ(names, "flow_factor", reported, factors, _FACTOR_TOLERANCE)

    energy = day.prices.numbers("energy")[np.unique(network.island, return_index=True)[1]][network.island]
    loss = -energy * network.losses.factor
    _compare(day, "bus " + day.buses["bus"], day.prices, tolerance, energy=energy, loss=loss, congestion=at_bus)
    place = day.all_bus, np.arange(day.periods)
    _compare(day, day.all_names, day.all_awards, tolerance, energy=energy[place], loss=loss[place], congestion=at_award)
    lmp, lost = day.prices.numbers("lmp"), network.losses.link_fraction
    at_start, at_end = network.link_incidence.maximum(0) @ lmp, -network.link_incidence.minimum(0) @ lmp
    return np.array([(1 - lost) * at_end - at_start + on_link, (1 - lost) * at_start - at_end - on_link])


def _compare(day: Day, names: pl.Series, rows: Cells, tolerance: Floats, **parts: Floats) -> None:
    for part, due in parts.items():
        day.problems.differ(names, f"the {part} price", rows.numbers(part), due, tolerance)
    day.problems.differ(names, "lmp", rows.numbers("lmp"), rows.numbers(pl.sum_horizontal(*parts)), TOLERANCE_PRICE)


def _flow_factors(
    day: Day, network: Network, outages: Outages, priced: pl.DataFrame
) -> Iterator[tuple[dict[str, Any], Floats, Floats, Floats]]:
    """Each priced row, with the factors of the buses, of the resources and bids, and of the links.

    They are in its binding direction. A link's is what it adds to the factors of the buses at its ends.
    """
    sums, members = interfaces(day, network.branches)
    link_members = interfaces(day, network.links)[1]
    for (kind, name, contingency), rows in priced.group_by("kind", "constraint", "contingency", maintain_order=True):
        is_named = (sums["interface"] == name).to_numpy().astype(float) * (kind == "interface")
        if kind == "interface":
            weights = members.T @ is_named
        else:
            weights = (network.branches["branch"] == name).to_numpy().astype(float)
        if outage := outages.get(contingency):
            weights[outage.branches] += weights @ outage.spread
        sensitivity = network.sensitivity(weights)
        for row in rows.iter_rows(named=True):
            period = row["period"] - 1
            at_reference = np.bincount(network.island, sensitivity * network.reference[:, period])
            bus_factors = row["sign"] * (sensitivity - at_reference[network.island])
            factors = bus_factors[day.all_bus[:, period]]
            for lost, shares in outage.pickups if outage else ():
                factors[lost] = shares[:, period] @ bus_factors[day.bus]
            link_factors = row["sign"] * (link_members.T @ is_named)
            if outage and len(outage.links):
                link_factors[outage.links] = network.link_incidence[outage.links] @ bus_factors
            yield row, bus_factors, factors, link_factors
