"""Each island's power balance, with shortage and surplus by bus and flows on DC links."""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats, Ints, positions, sum_by
from clearing.grid.network import Network
from clearing.model.bids import Bids
from clearing.model.fleet import Fleet
from clearing.program.builder import Builder
from clearing.program.program import IMBALANCE, SYSTEM, Sum, values


@dataclass(frozen=True, eq=False)
class Balance:
    rows: Ints
    """By island and period."""
    shortage: Ints
    """By bus and period, as is `surplus`."""
    surplus: Ints
    link_flow: Ints
    """By link and period: the MW sent from its from_bus. Without losses it is negative in reverse."""
    link_return: Ints
    """The MW sent from its to_bus, for a link with losses."""
    points: Sum
    """What the grid sees: the injection at each bus before fixed load, then each resource's, then each link's."""

    def link_mw(self, x: Floats) -> Floats:
        """By link and period: its flow at the sending end, negative in reverse."""
        return values(x, self.link_flow) - values(x, self.link_return)

    def sent_mw(self, x: Floats) -> Floats:
        """By direction, link and period."""
        flow_mw = values(x, self.link_flow)
        return np.stack([np.maximum(flow_mw, 0.0), np.maximum(-flow_mw, 0.0) + values(x, self.link_return)])


def add_balance(builder: Builder, network: Network, fleet: Fleet, output: Sum, bids: Bids, most_mw: float) -> Balance:
    """For each island and period:

        the sum over its buses of (1 - loss factor) x (injection - fixed load) + the loss offset = 0

        injection = output + cleared bids + shortage - surplus + what links deliver - what they take

    `output` is by resource and period. `most_mw` stands in for no limit.
    """
    buses, losses = len(network.buses), network.losses
    shortage, surplus = _add_imbalance(builder, network, fleet, most_mw)
    link_flow, link_return = _add_links(builder, network, most_mw)

    arrives = 1 - network.link_loss[:, None]
    injection = Sum.of(shortage) + Sum.of(surplus, -1)
    injection += output.by_group(network.resource_bus, buses)
    injection += Sum.of(bids.injected).by_group(positions(bids.names["bus"], network.buses), buses)
    injection += (Sum.of(link_flow, -1) + Sum.of(link_return, arrives)).by_group(network.link_from, buses)
    injection += (Sum.of(link_flow, arrives) + Sum.of(link_return, -1)).by_group(network.link_to, buses)

    delivered = 1 - losses.factor
    load_mw = sum_by(network.island, delivered * network.demand_mw, network.islands) - losses.offset_mw
    rows = builder.rows("balance[island,period]", np.ones(load_mw.shape, bool), load_mw, load_mw, coupling=True)
    builder.put(rows[network.island], injection, delivered)

    point = np.arange(network.points)
    points = injection.by_group(point, network.points)
    points += output.by_group(point[buses:], network.points)
    points += (Sum.of(link_flow) + Sum.of(link_return, -1)).by_group(point[network.first_link_point :], network.points)
    return Balance(
        rows=rows, shortage=shortage, surplus=surplus, link_flow=link_flow, link_return=link_return, points=points
    )


def _add_imbalance(builder: Builder, network: Network, fleet: Fleet, most_mw: float) -> tuple[Ints, Ints]:
    """0 <= shortage <= the bus's load, and 0 <= surplus, each at its penalty.

    Flows that circle behind a phase shifter have losses even when all load is shed, which is a negative offset. The
    reference may be short of those too, so that there is always a solution.
    """
    losses, settings = network.losses, fleet.book.settings
    fixed_losses_mw = np.maximum(-losses.offset_mw, 0.0)[network.island] * network.reference / (1 - losses.factor)
    sheddable_mw = np.maximum(network.demand_mw, 0.0) + fixed_losses_mw
    may_be_short = (network.demand_mw > 0) | ((network.reference > 0) & network.computes_losses)
    shortage = builder.variables("shortage[bus,period]", may_be_short, SYSTEM, sheddable_mw, kind=IMBALANCE)
    surplus = builder.variables("surplus[bus,period]", np.ones_like(may_be_short), SYSTEM, most_mw, kind=IMBALANCE)
    surplus_penalty = settings.surplus_penalty or settings.shortage_penalty
    for imbalance, penalty in ((shortage, settings.shortage_penalty), (surplus, surplus_penalty)):
        price = min(settings.shortage_price, penalty)  # Never above the penalty at which the dispatch run accepted it.
        builder.charge(imbalance, penalty * fleet.hours, pricing_dollars=price * fleet.hours)
    return shortage, surplus


def _add_links(builder: Builder, network: Network, most_mw: float) -> tuple[Ints, Ints]:
    """-reverse rating <= flow <= forward rating. With losses, each direction has its own variable from 0."""
    rating_mw = np.where(np.isfinite(network.link_rating_mw), network.link_rating_mw, most_mw)
    forward_mw, reverse_mw = np.where(network.link_closed, 0.0, rating_mw)
    lossy = np.broadcast_to(network.link_loss[:, None] > 0, forward_mw.shape)
    least_mw = np.where(lossy, 0.0, -reverse_mw)
    link_flow = builder.variables("link_flow[link,period]", np.ones_like(lossy), SYSTEM, forward_mw, lower=least_mw)
    return link_flow, builder.variables("link_return[link,period]", lossy, SYSTEM, reverse_mw)
