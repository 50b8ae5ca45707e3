"""The reported losses against the awards, and computed ones against resistance x flow squared."""

import numpy as np
import polars as pl

from clearing.verify.assumed_losses import island_names
from clearing.verify.balance import net_injection_mw
from clearing.verify.cells import Cells, summed_by
from clearing.verify.day import Day
from clearing.verify.network import Network
from clearing.verify.problems import ROUNDING, TOLERANCE_MW, Amount, Floats, shown

_FACTOR_TOLERANCE, SETTLED_MW = 1.1e-4, 0.005
"""How near to those of the final flows settled factors and losses are."""


def check(day: Day, network: Network, injection_mw: Floats) -> dict[str, Amount]:
    """`injection_mw` balances in each island. Returns the summary's figure for losses."""
    if day.is_first_edition:
        return {}
    problems, computed = day.problems, day.case.settings.losses == "computed"
    island_mw, link_mw, by_bus = check_tables(day, network)
    settled = day.summary.get("losses_settled")
    if not (isinstance(settled, bool) if computed else settled is None):
        problems.append(f"summary: losses_settled is {shown(settled)}, but losses are {day.case.settings.losses}.")
    elif settled:
        _check_against_flows(day, network, injection_mw, by_bus, island_mw)
    elif computed:
        day.unchecked.append("that the losses and their factors are those of the final flows: they did not settle")
    error_mw = ROUNDING * (day.all_mw.size + network.demand_mw.size)
    total_mw = island_mw.sum() + link_mw.sum()
    return {"loss_mwh": Amount(np.asarray(total_mw * day.period_h), np.asarray(error_mw * day.period_h))}


def check_tables(day: Day, network: Network) -> tuple[Floats, Floats, Cells]:
    """Against the awards. Returns the MW lost by island and by link with losses, and the rows of `loss_factors`."""
    assumed, problems, table = network.losses, day.problems, day.frames["losses"]
    computed = day.case.settings.losses == "computed"
    island_mw = summed_by(net_injection_mw(day, network), network.island, network.islands)
    names = island_names(day, network.island)
    if not (computed or assumed.factor.any() or assumed.offset_mw.any()):
        names, island_mw = names[:0], island_mw[:0]
    islands, places = _rows(day, table.filter(kind="island"), "name", names), "the island of bus " + names
    problems.differ(places, "loss_mw", islands.numbers("loss_mw"), island_mw, day.system_tolerance_mw)
    problems.differ(places, "offset_mw", islands.numbers("offset_mw"), assumed.offset_mw[: len(names)], TOLERANCE_MW)

    lossy = np.flatnonzero(assumed.link_fraction)
    names, link_mw = network.links["branch"].gather(lossy), (assumed.link_fraction * np.abs(network.link_mw))[lossy]
    links = _rows(day, table.filter(pl.col("kind").ne_missing("island")), "name", names)
    problems.differ("link " + names, "loss_mw", links.numbers("loss_mw"), link_mw, TOLERANCE_MW)

    by_bus = _rows(day, day.frames["loss_factors"], "bus", day.buses["bus"] if computed else names[:0])
    return island_mw, link_mw, by_bus


def _rows(day: Day, table: pl.DataFrame, key: str, names: pl.Series) -> Cells:
    """A missing row reads as blank."""
    strangers = table.filter(~pl.col(key).is_in(names.implode()).fill_null(False))
    day.problems.rows(strangers, f"{{{key}}}, period {{period}}: it has a row for losses, but the case gives it none.")
    return day.hourly(table, key, names)


def _flow_pu(day: Day, network: Network, injection_mw: Floats) -> Floats:
    return np.asarray((network.flows(injection_mw) + network.idle_flow_mw) / day.case.settings.base_mva)


def _resistance(network: Network) -> Floats:
    return network.branches["resistance"].fill_null(0.0).to_numpy()[:, None]


def branch_losses_mw(day: Day, network: Network, injection_mw: Floats) -> Floats:
    """By bus and period. A branch loses r x flow^2, half of it at each end."""
    loss_pu = _resistance(network) * _flow_pu(day, network, injection_mw) ** 2
    return np.asarray(abs(network.incidence).T @ loss_pu * day.case.settings.base_mva / 2)


def _check_against_flows(day: Day, network: Network, injection_mw: Floats, by_bus: Cells, island_mw: Floats) -> None:
    """A bus's factor is the derivative of the sum of the losses."""
    load_mw = branch_losses_mw(day, network, injection_mw)
    marginal = 2 * _resistance(network) * _flow_pu(day, network, injection_mw)
    factor = np.column_stack([network.sensitivity(weights) for weights in marginal.T])
    factor -= network.island_total(factor * network.reference)

    buses, tolerance_mw = "bus " + day.buses["bus"], day.system_tolerance_mw + SETTLED_MW
    day.problems.differ(buses, "loss_factor", by_bus.numbers("loss_factor"), factor, _FACTOR_TOLERANCE)
    day.problems.differ(buses, "loss_mw", by_bus.numbers("loss_mw"), load_mw, tolerance_mw)
    islands = "the island of bus " + island_names(day, network.island)
    due_mw = summed_by(load_mw, network.island, network.islands)
    day.problems.differ(islands, "supply less demand", island_mw, due_mw, tolerance_mw)
