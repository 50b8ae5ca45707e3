"""Prices from the pricing run's duals, in $/MWh."""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats, Ints, period_index, positions, sum_by
from clearing.model.model import Model
from clearing.pricing.run import PricingRun
from clearing.solve.convex.program import AT_LIMIT


@dataclass(frozen=True, eq=False)
class MarketPrices:
    """LMPs and their parts are by period, for each bus, then each resource, then each bid: see `bus`."""

    bus: Ints
    lmp: Floats
    energy: Floats
    loss: Floats
    resources: slice
    bids: slice
    flow_shadow: Floats
    """By row of the watchlist."""
    link_value: Floats
    """What one more MW on each DC link is worth. It is negative where that MW would flow in reverse."""
    stability_shadow: Floats
    """By stability limit and period."""
    reserve_shadow: Floats
    """By demand curve and period."""
    reserve: Floats
    """By product, resource and period."""

    @classmethod
    def of(cls, model: Model, run: PricingRun) -> "MarketPrices":
        network, hours = model.network, model.fleet.hours
        buses, periods = network.demand_mw.shape
        flow_shadow, congestion = np.zeros(0), np.zeros((network.points, periods))
        if (watchlist := model.watchlist) is not None:
            flow_shadow = np.maximum(-run.point.flow_duals, 0.0) / hours[watchlist.overloads["period"]]
            congestion = -(watchlist.factors.T @ flow_shadow).reshape(congestion.shape)
        balance, loss_factor = run.duals(model.balance.rows)[network.island] / hours, network.losses.factor
        at_buses = balance * (1 - loss_factor) + congestion[:buses]
        energy = (
            balance + sum_by(network.island, network.reference * congestion[:buses], network.islands)[network.island]
        )

        bus = np.concatenate(
            [np.arange(buses), network.resource_bus, positions(model.bids.names["bus"], network.buses)]
        )
        resources, bids = slice(buses, network.first_link_point), slice(network.first_link_point, None)
        lmp = at_buses[bus]
        lmp[resources] += congestion[resources]
        link_value = _link_value(model, run, at_buses, congestion[network.first_link_point :])
        reserve_shadow = np.maximum(run.duals(model.reserves.rows) / hours, 0.0)
        stability_h = hours[period_index(model.stability.limits)]
        return cls(
            bus=bus,
            lmp=lmp,
            energy=energy[bus],
            loss=-(energy * loss_factor)[bus],
            resources=resources,
            bids=bids,
            flow_shadow=flow_shadow,
            link_value=link_value,
            stability_shadow=np.maximum(-run.duals(model.stability.rows) / stability_h, 0.0),
            reserve_shadow=reserve_shadow,
            reserve=model.reserves.requirements.summed(reserve_shadow),
        )


def _link_value(model: Model, run: PricingRun, bus_lmp: Floats, own_congestion: Floats) -> Floats:
    """What arrives less what is sent, at their LMPs, in the direction of its flow or, if idle, in the better one."""
    network = model.network
    arrives, at_from, at_to = 1 - network.link_loss[:, None], bus_lmp[network.link_from], bus_lmp[network.link_to]
    worth = np.stack([arrives * at_to - at_from + own_congestion, arrives * at_from - at_to - own_congestion])
    runs_other_way = model.balance.sent_mw(run.x)[::-1] > AT_LIMIT
    forward, reverse = np.maximum(worth, 0.0) * ~(network.link_closed | runs_other_way)
    return np.asarray(np.where(forward >= reverse, forward, -reverse))
