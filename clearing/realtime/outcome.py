"""What binds in one interval: the first period of its look-ahead."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, sum_by
from clearing.case.state import OFF
from clearing.dispatch.awards import Awards
from clearing.model.store_terms import StoreTerms
from clearing.pricing import constraints
from clearing.pricing.advice import advise
from clearing.pricing.lmp import MarketPrices
from clearing.pricing.runs import Runs
from clearing.program.program import values
from clearing.realtime.look_ahead import LookAhead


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
        mode, is_on = np.full(len(awards.mw), OFF), awards.mode_on[:, 0] > 0
        mode[fleet.resource[is_on, 0]] = fleet.roster_mode[is_on, 0]
        return cls(
            mode=mode,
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
