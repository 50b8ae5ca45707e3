"""What binds in an interval that cannot be solved: the last dispatch and prices. Arrays are by resource."""

from dataclasses import replace

import numpy as np

from clearing.arrays import Flags, Floats, sum_by
from clearing.case.state import OFF, State
from clearing.grid.network import Network
from clearing.model.store_terms import StoreTerms
from clearing.realtime.look_ahead import LookAhead
from clearing.realtime.market import Market
from clearing.realtime.outcome import Outcome

_PRICE_PARTS = ("lmp", "energy", "loss")


def before_the_day(market: Market, state: State) -> Outcome:
    """What a first interval that fails falls back on: the initial state, at the day-ahead MW and prices."""
    network, cleared, resources = market.network, market.plan.day_ahead, len(state.mode)
    at_buses = cleared.tables["prices"].filter(period=1).join(network.buses.to_frame(), on="bus").sort("bus")
    lmp, energy, loss = (np.append(at_buses[name], cleared.awarded(name)[:, 0]) for name in _PRICE_PARTS)
    needs, no_mw = market.system.requirements, np.zeros(len(network.buses))
    return Outcome(
        mode=state.mode,
        mw=np.where(np.isnan(state.mw), cleared.mw[:, 0], state.mw),
        stored_mwh=state.stored_mwh,
        onsite_mw=np.zeros(resources),
        reserve_mw=np.zeros((needs.products.height, resources)),
        shortage_mw=no_mw,
        surplus_mw=no_mw,
        points_mw=np.zeros(network.points),
        link_closed=network.link_closed[..., 0],
        link_value=np.zeros(network.links.height),
        reserve_shadow=np.zeros(needs.curves.height),
        constraints=None,
        lmp=lmp,
        energy=energy,
        loss=loss,
    )


def repeated(last: Outcome, market: Market, look_ahead: LookAhead) -> Outcome:
    """The same awards and prices an interval later, as far as each resource's offer and energy allow.

    No reserves are held and no link flows. What is then out of balance is shortage or surplus.
    """
    fleet, state = look_ahead.fleet, look_ahead.fleet.state
    terms = StoreTerms.of(fleet, np.arange(len(last.mw)))
    carried_mwh = state.stored_mwh * terms.retained[:, 0]
    is_on, lowest_mw, highest_mw = _range_if_it_stays(look_ahead, terms, carried_mwh)
    mw = np.clip(last.mw, lowest_mw, highest_mw) * is_on
    onsite_mw = np.clip(mw, 0.0, terms.profile_mw[:, 0])
    battery_mw = (mw - onsite_mw) * terms.is_store[:, 0]
    drawn_mwh = battery_mw * np.where(battery_mw > 0, terms.drain_h[:, 0], terms.gain_h[:, 0])

    network = market.network.during(fleet.horizon.intervals[:1])
    output_mw = sum_by(network.resource_bus, mw, len(network.buses))
    excess_mw = _excess_mw(network, output_mw)
    return replace(
        last,
        mode=np.where(is_on, state.mode, OFF),
        mw=mw,
        stored_mwh=carried_mwh - drawn_mwh,
        onsite_mw=onsite_mw,
        reserve_mw=np.zeros_like(last.reserve_mw),
        shortage_mw=np.maximum(-excess_mw, 0.0),
        surplus_mw=np.maximum(excess_mw, 0.0),
        points_mw=np.concatenate([output_mw - excess_mw, mw, np.zeros(network.links.height)]),
        constraints=None,
        advice=None,
    )


def _range_if_it_stays(look_ahead: LookAhead, terms: StoreTerms, carried_mwh: Floats) -> tuple[Flags, Floats, Floats]:
    """Whether it can stay in the mode that it is in, and its lowest and highest MW there."""
    fleet = look_ahead.fleet
    mode_stays = (look_ahead.times.was_on & fleet.offered & ~look_ahead.forced_end)[:, :1]
    min_mw, max_mw = (fleet.by_resource(limit[:, :1] * mode_stays)[:, 0] for limit in (fleet.min_mw, fleet.max_mw))

    is_store, power_mw = terms.is_store[:, 0], terms.power_mw[:, 0]
    may_draw_mw = np.clip((carried_mwh - terms.min_mwh[:, 0]) / terms.drain_h[:, 0], 0.0, power_mw)
    may_charge_mw = np.clip((terms.capacity_mwh[:, 0] - carried_mwh) / terms.gain_h[:, 0], 0.0, power_mw)
    left_today_mwh = np.maximum(fleet.resource_term("max_daily_mwh", np.inf)[:, 0] - fleet.state.daily_mwh, 0.0)

    lowest_mw = np.maximum(min_mw, np.where(is_store, -may_charge_mw, -np.inf))
    highest_mw = np.minimum(max_mw, left_today_mwh / fleet.period_h)
    highest_mw = np.minimum(highest_mw, np.where(is_store, may_draw_mw + terms.profile_mw[:, 0], np.inf))
    return (fleet.by_resource(mode_stays)[:, 0] > 0) & (lowest_mw <= highest_mw), lowest_mw, highest_mw


def _excess_mw(network: Network, output_mw: Floats) -> Floats:
    """By bus, as is `output_mw`: the surplus (+) or shortage (-) that balances each island of a one-period network.

    A shortage is shared pro rata to load. A surplus, or a shortage where there is no load, goes to the reference.
    """
    delivered = 1 - network.losses.factor
    net_mw = delivered * (output_mw[:, None] - network.demand_mw)
    island_excess_mw = network.island_total(net_mw) + network.losses.offset_mw[network.island]
    load_mw = np.maximum(network.demand_mw, 0.0)
    sheds_load = (island_excess_mw < 0) & (network.island_total(load_mw) > 0)
    weight = np.where(sheds_load, load_mw, network.reference)
    return np.asarray((island_excess_mw * weight / network.island_total(weight * delivered))[:, 0])
