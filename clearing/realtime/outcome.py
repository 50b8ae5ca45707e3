"""What binds in one interval: the first period of its look-ahead, or the last dispatch if that failed."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, sum_by
from clearing.case.state import OFF, State
from clearing.dispatch.awards import Awards
from clearing.model.store_terms import StoreTerms
from clearing.pricing import constraints
from clearing.pricing.advice import advise
from clearing.pricing.lmp import MarketPrices
from clearing.pricing.runs import Runs
from clearing.program.program import values
from clearing.realtime.look_ahead import LookAhead
from clearing.realtime.market import Market

_PRICE_PARTS = ("lmp", "energy", "loss")


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays are by resource unless they say otherwise."""

    mode: Ints
    """The roster's, or `OFF`."""
    mw: Floats
    stored_mwh: Floats
    onsite_mw: Floats
    reserve_mw: Floats
    """(product, resource)."""
    shortage_mw: Floats
    """By bus, as is `surplus_mw`."""
    surplus_mw: Floats
    points_mw: Floats
    """What the grid sees: each bus's injection before fixed load, then each resource's and each link's."""
    link_closed: Flags
    """(direction, link)."""
    lmp: Floats
    """By bus and then resource, as are its parts `energy` and `loss`."""
    energy: Floats
    loss: Floats
    link_value: Floats
    """By link."""
    reserve_shadow: Floats
    """By demand curve."""
    constraints: pl.DataFrame | None
    advice: pl.DataFrame | None = None

    @classmethod
    def of(cls, look_ahead: LookAhead, runs: Runs, *, with_advice: bool) -> "Outcome":
        model, fleet, x = runs.model, look_ahead.fleet, runs.dispatch.x
        awards, prices = Awards.of(model, x), MarketPrices.of(model, runs.pricing)
        binding = advice = None
        if constraints.may_bind(runs, awards, prices, period=0):
            flows, links = constraints.congestion(runs, awards, prices), constraints.link_flows(runs, prices)
            binding = constraints.all_constraints(runs, awards, prices, flows, links).filter(period=1)
            if with_advice and flows is not None and flows.rows.height:
                advice = advise(runs, awards, prices, flows)[0].filter(period=1)

        def by_resource(columns_by_unit: Ints) -> Floats:
            return sum_by(fleet.unit_resource[:, 0], values(x, columns_by_unit[:, 0]), len(awards.mw))

        terms = StoreTerms.of(fleet, np.arange(len(awards.mw)))
        has_unit = fleet.lineup.unit >= 0
        stored_mwh = np.where(has_unit, by_resource(model.stores.stored), fleet.state.stored_mwh * terms.retained[:, 0])
        return cls(
            mode=fleet.by_resource(awards.mode_on[:, :1] * (fleet.roster_mode + 1))[:, 0].astype(int) + OFF,
            mw=awards.mw[:, 0],
            stored_mwh=np.clip(stored_mwh, 0.0, terms.capacity_mwh[:, 0]),
            onsite_mw=by_resource(model.stores.onsite),
            reserve_mw=awards.reserve_mw[..., 0],
            shortage_mw=values(x, model.balance.shortage[:, 0]),
            surplus_mw=values(x, model.balance.surplus[:, 0]),
            points_mw=awards.points_mw[:, 0],
            link_closed=model.network.link_closed[..., 0],
            lmp=prices.lmp[:, 0],
            energy=prices.energy[:, 0],
            loss=prices.loss[:, 0],
            link_value=prices.link_value[:, 0],
            reserve_shadow=prices.reserve_shadow[:, 0],
            constraints=binding,
            advice=advice,
        )

    @classmethod
    def before_the_day(cls, market: Market, state: State) -> "Outcome":
        """What a first interval that fails falls back on: the initial state, at the day-ahead MW and prices."""
        network, cleared, resources = market.network, market.plan.day_ahead, len(state.mode)
        at_buses = cleared.tables["prices"].filter(period=1).join(network.buses.to_frame(), on="bus").sort("bus")
        lmp, energy, loss = (np.append(at_buses[name], cleared.awarded(name)[:, 0]) for name in _PRICE_PARTS)
        needs, no_mw = market.system.requirements, np.zeros(len(network.buses))
        return cls(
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

    def repeated(self, market: Market, look_ahead: LookAhead) -> "Outcome":
        """The same awards and prices an interval later, as far as each resource's offer and energy allow.

        No reserves are held and no link flows. What is then out of balance is shortage or surplus at the reference.
        """
        fleet, state = look_ahead.fleet, look_ahead.fleet.state
        terms, hours = StoreTerms.of(fleet, np.arange(len(self.mw))), fleet.period_h
        stays = (look_ahead.times.was_on & fleet.offered & ~look_ahead.forced_end)[:, :1]
        min_mw, max_mw = (fleet.by_resource(limit[:, :1] * stays)[:, 0] for limit in (fleet.min_mw, fleet.max_mw))
        carried_mwh, is_store = state.stored_mwh * terms.retained[:, 0], terms.is_store[:, 0]
        gain_h, drain_h, profile_mw = terms.gain_h[:, 0], terms.drain_h[:, 0], terms.profile_mw[:, 0]
        power_mw = terms.power_mw[:, 0]
        may_draw_mw = np.clip((carried_mwh - terms.min_mwh[:, 0]) / drain_h, 0.0, power_mw)
        may_charge_mw = np.clip((terms.capacity_mwh[:, 0] - carried_mwh) / gain_h, 0.0, power_mw)
        daily_mw = np.maximum(fleet.resource_term("max_daily_mwh", np.inf)[:, 0] - state.daily_mwh, 0.0) / hours
        lowest_mw = np.maximum(min_mw, np.where(is_store, -may_charge_mw, -np.inf))
        highest_mw = np.minimum(np.minimum(max_mw, daily_mw), np.where(is_store, may_draw_mw + profile_mw, np.inf))
        is_on = (fleet.by_resource(stays)[:, 0] > 0) & (lowest_mw <= highest_mw)
        mw = np.clip(self.mw, lowest_mw, highest_mw) * is_on
        onsite_mw = np.clip(mw, 0.0, profile_mw)
        battery_mw = (mw - onsite_mw) * is_store

        network = market.network.during(fleet.horizon.intervals[:1])
        output_mw, delivered = sum_by(network.resource_bus, mw[:, None], len(network.buses)), 1 - network.losses.factor
        spare_mw = (
            network.island_total(delivered * (output_mw - network.demand_mw)) + network.losses.offset_mw[network.island]
        )
        load_mw = np.maximum(network.demand_mw, 0.0)
        weight = np.where((spare_mw < 0) & (network.island_total(load_mw) > 0), load_mw, network.reference)
        spare_mw = (spare_mw * weight / network.island_total(weight * delivered))[:, 0]
        return replace(
            self,
            mode=np.where(is_on, state.mode, OFF),
            mw=mw,
            stored_mwh=carried_mwh - battery_mw * np.where(battery_mw > 0, drain_h, gain_h),
            onsite_mw=onsite_mw,
            reserve_mw=np.zeros_like(self.reserve_mw),
            shortage_mw=np.maximum(-spare_mw, 0.0),
            surplus_mw=np.maximum(spare_mw, 0.0),
            points_mw=np.concatenate([output_mw[:, 0] - spare_mw, mw, np.zeros(network.links.height)]),
            constraints=None,
            advice=None,
        )
