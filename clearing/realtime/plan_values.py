"""What running, and stored energy, are worth beyond a look-ahead. The day-ahead plan is the only guide there."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats
from clearing.case.case import stability_members
from clearing.model.curves import pieces
from clearing.model.store_terms import StoreTerms
from clearing.realtime.plan import Plan
from clearing.settlement.cleared import Cleared

_SLIVER = 1e-4
"""MW, or MWh. What is nearer to a limit is at it."""
TOWARD_PLAN = 0.002
"""$/MWh. Too little to show in a price, and enough to settle a tie in favour of the plan."""
_PENALTY_MULTIPLE = 2.0
"""Of the shortage penalty. It covers a store's losses."""
_CHARGING_MARGIN = 0.5
"""A store must be able to reach its final level at this share of its charging power, unless the plan cannot."""


def running_loss_dollars(plan: Plan) -> Floats:
    """(mode, interval + 1): what running in this mode in all earlier intervals would have added to the plan's cost.

    It runs as near to its day-ahead output as it can. What it adds backs off the dearest offers that have room to fall,
    and is worth no more than its own LMP.
    """
    fleet, cleared, resource = plan.fleet, plan.day_ahead, plan.fleet.resource[:, 0]
    planned_mw, lmp = (figures[resource][:, plan.period] for figures in (cleared.mw, cleared.lmp))
    mw = np.clip(planned_mw, fleet.min_mw, fleet.max_mw)
    hourly_cost = fleet.hourly("no_load_cost") + fleet.curves.area_to(mw)
    planned_cost = fleet.by_unit(hourly_cost * plan.is_planned)[fleet.unit]
    added_mw = mw - planned_mw
    worth = np.minimum(lmp * added_mw, _backed_off(plan, added_mw))
    loss = np.where(fleet.offered & ~plan.is_planned, hourly_cost - planned_cost - worth, 0.0) * fleet.period_h
    return np.pad(np.cumsum(loss, axis=1), ((0, 0), (1, 0)))


def _backed_off(plan: Plan, added_mw: Floats) -> Floats:
    """$/h that the plan saves when so much is added, by (anything, interval). What cannot be backed off is surplus."""
    cleared, settings = plan.day_ahead, plan.day_ahead.case.settings
    fleet, running = cleared.fleet, cleared.modes
    room = pieces(fleet.curves, fleet.min_mw, np.maximum(running.mw, fleet.min_mw), running.on & ~fleet.is_store)
    width_mw = room.to_mw - room.from_mw
    price, saved = room.price + room.slope * width_mw / 2, np.zeros(added_mw.shape)
    for period in np.unique(plan.period):
        stack = np.flatnonzero(room.period == period)
        stack = stack[np.argsort(-price[stack], kind="stable")]
        edge_mw, edge_dollars = (np.append(0.0, np.cumsum(part[stack])) for part in (width_mw, width_mw * price))
        mw = added_mw[:, plan.period == period]
        surplus_dollars = np.maximum(mw - edge_mw[-1], 0.0) * (settings.surplus_penalty or settings.shortage_penalty)
        saved[:, plan.period == period] = np.interp(mw, edge_mw, edge_dollars) - surplus_dollars
    return saved


@dataclass(frozen=True, eq=False)
class EnergyValue:
    """Of the energy that a resource has left as an interval begins. Arrays are (resource, interval + 1)."""

    planned_mwh: Floats
    shortfall_price: Floats
    """$/MWh under the plan: the cheapest way in which the plan could make it up."""
    surplus_price: Floats
    """$/MWh over the plan: the best use that the plan could make of it."""

    @classmethod
    def of(cls, plan: Plan, planned_mwh: Floats, shortfall_price: Floats, surplus_price: Floats) -> "EnergyValue":
        """The prices are (resource, day-ahead period + 1), and infinite where the plan has no way.

        That counts as `shortage_price`, or as the dispatch run's penalty while the plan has a shortage to come.
        """
        settings, is_short = plan.fleet.book.settings, _imbalanced(plan.day_ahead, "shortage_mw")
        shortage_to_come = np.append(np.logical_or.accumulate(is_short[::-1])[::-1], False)
        no_way = np.maximum(shortage_to_come * _PENALTY_MULTIPLE * settings.shortage_penalty, settings.shortage_price)
        prices = np.array([shortfall_price, surplus_price])
        period = np.arange(planned_mwh.shape[1]) // plan.intervals_per_period
        lowest, highest = np.sort(np.where(np.isinf(prices), np.sign(prices) * no_way, prices), axis=0)[..., period]
        return cls(planned_mwh=planned_mwh, shortfall_price=highest + TOWARD_PLAN, surplus_price=lowest - TOWARD_PLAN)


@dataclass(frozen=True, eq=False)
class _Margins:
    """By resource and day-ahead period, in $/MWh: LMP less offer, for one MW more and one less. NaN if it cannot."""

    more: Floats
    less: Floats

    @classmethod
    def of(cls, cleared: Cleared) -> "_Margins":
        fleet, mode_mw, resource = cleared.fleet, cleared.modes.mw, cleared.fleet.resource[:, 0]
        may_turn = fleet.is_store & fleet.offered & (cleared.on & (np.abs(cleared.mw) < _SLIVER))[resource]
        usable, needs = cleared.modes.on | may_turn, cleared.requirements
        up_mw, down_mw = (cleared.reserve_mw[serves].sum(axis=0)[resource] for serves in (needs.upward, needs.downward))
        in_range = usable & (mode_mw > fleet.min_mw - _SLIVER) & (mode_mw < fleet.max_mw + _SLIVER)
        may_rise = in_range & (mode_mw < np.minimum(fleet.max_mw, fleet.ceiling_mw - up_mw) - _SLIVER)
        may_fall = in_range & (mode_mw > np.maximum(fleet.min_mw, fleet.floor_mw + down_mw) + _SLIVER)

        def margin(may: Flags, step_mw: float) -> Floats:
            price = fleet.by_resource(fleet.curves.price_at(mode_mw + step_mw) * may)
            return np.where(fleet.by_resource(may) > 0, cleared.lmp - price, np.nan)

        # An LMP leaves out a stability limit's price, and understates what imbalance costs in the dispatch run.
        limits = cleared.tables["constraints"].filter(kind="stability").select("period", limit="constraint")
        is_capped = np.zeros(cleared.shape, bool)
        is_capped[cleared.cells(stability_members(cleared.case).join(limits, on=["limit", "period"]))] = True
        may_rise &= ~is_capped[resource] & ~_imbalanced(cleared, "surplus_mw")
        may_fall &= ~_imbalanced(cleared, "shortage_mw")
        return cls(more=margin(may_rise, _SLIVER), less=margin(may_fall, -_SLIVER))


def _imbalanced(cleared: Cleared, column: str) -> Flags:
    """By day-ahead period: some bus has a shortage, or a surplus."""
    periods = cleared.tables["prices"].filter(pl.col(column) > _SLIVER)["period"].to_numpy()
    return np.isin(np.arange(cleared.shape[1]) + 1, periods)


def stored_energy_value(plan: Plan) -> EnergyValue:
    """A MWh less can be made up before the plan next runs empty, and a MWh more used before it is next full."""
    cleared = plan.day_ahead
    terms, stored_mwh = StoreTerms.of(cleared.fleet, np.arange(cleared.shape[0])), cleared.awarded("stored_mwh")
    (make_up, use), (is_empty, is_full) = _make_up_and_use(cleared, terms), _empty_and_full(cleared, terms)
    planned_mwh = _by_interval(plan, np.hstack([terms.initial_mwh, stored_mwh]))
    shortfall_price = -_best_ahead(-make_up, is_empty, terms.retained)
    return EnergyValue.of(plan, planned_mwh, shortfall_price, _best_ahead(use, is_full, terms.retained))


def _make_up_and_use(cleared: Cleared, terms: StoreTerms) -> tuple[Floats, Floats]:
    """By resource and day-ahead period, in $ for each MWh in the store, and NaN where the plan has no room for it.

    A MWh is made up by discharging less or charging more, and used by charging less or discharging more.
    """
    margins, needs, battery_mw = _Margins.of(cleared), cleared.requirements, cleared.mw - cleared.awarded("onsite_mw")
    per_charged, per_drawn = cleared.period_h / terms.gain_h, cleared.period_h / terms.drain_h  # MWh at the grid.
    make_up = np.where(battery_mw > _SLIVER, per_drawn, per_charged) * margins.less
    use = np.where(battery_mw < -_SLIVER, per_charged, per_drawn) * margins.more
    up_mw, down_mw = (cleared.reserve_mw[serves].sum(axis=0) for serves in (needs.upward, needs.downward))
    make_up[battery_mw - down_mw < _SLIVER - terms.power_mw] = np.nan
    use[battery_mw + up_mw > terms.power_mw - _SLIVER] = np.nan
    has_daily_limit = np.isfinite(cleared.term("max_daily_mwh", np.inf))  # It may forbid generating more.
    use[has_daily_limit & (cleared.mw > -_SLIVER)] = np.nan
    return make_up, use


def _empty_and_full(cleared: Cleared, terms: StoreTerms) -> tuple[Flags, Flags]:
    """At the end of each day-ahead period, apart from the energy and the room that back its reserves."""
    needs, stored_mwh = cleared.requirements, cleared.awarded("stored_mwh")
    up_mwh, down_mwh = (
        np.tensordot(needs.sustain_h * serves, cleared.reserve_mw, 1) for serves in (needs.upward, needs.downward)
    )
    is_empty = stored_mwh < terms.min_mwh + up_mwh * terms.drain_h / cleared.period_h + _SLIVER
    is_empty[:, -1:] |= stored_mwh[:, -1:] < terms.final_mwh + _SLIVER
    return is_empty, stored_mwh > terms.capacity_mwh - down_mwh * terms.gain_h / cleared.period_h - _SLIVER


def _by_interval(plan: Plan, level_mwh: Floats, change_mwh: Floats | None = None) -> Floats:
    """(resource, interval + 1): a level as each interval begins, which moves evenly through each day-ahead period.

    `level_mwh` is (resource, day-ahead period + 1). Its change in a period leads to the next level, unless it is given.
    """
    if change_mwh is None:
        change_mwh = np.diff(level_mwh, axis=1, append=level_mwh[:, -1:])
    period, into_period = np.divmod(np.arange(plan.fleet.shape[1] + 1), plan.intervals_per_period)
    return np.asarray(level_mwh[:, period] + change_mwh[:, period] * into_period / plan.intervals_per_period)


def daily_energy_value(plan: Plan) -> EnergyValue:
    """What is left of a daily energy limit is like a store that cannot charge, and that holds until midnight."""
    cleared = plan.day_ahead
    margins, generated_mwh = _Margins.of(cleared), np.maximum(cleared.mw, 0.0) * cleared.period_h
    day, ends_day = cleared.fleet.day, np.append(cleared.begins_day[1:], True)
    has_no_store = cleared.fleet.resource_term("capacity_mwh", -1.0) < 0  # Its level might forbid either change.
    make_up = np.where(has_no_store & (cleared.mw > _SLIVER), margins.less, np.nan)
    use = np.where(has_no_store & (cleared.mw > -_SLIVER), margins.more, np.nan)
    ends = np.broadcast_to(ends_day, cleared.shape)
    shortfall_price, surplus_price = -_best_ahead(-make_up, ends, 1.0), np.maximum(_best_ahead(use, ends, 1.0), 0.0)

    later_mwh = cleared.by_day(generated_mwh)[:, day] - cleared.fleet.earlier_today(generated_mwh)
    planned_mwh = _by_interval(plan, *(np.pad(mwh, ((0, 0), (0, 1))) for mwh in (later_mwh, -generated_mwh)))
    return EnergyValue.of(plan, planned_mwh, np.maximum(shortfall_price, 0.0), surplus_price)


def _best_ahead(worth: Floats, blocked: Flags, retained: Floats | float) -> Floats:
    """(resource, period + 1): the most `worth` from each period up to the first whose end is `blocked`. NaN is none.

    Energy that is left at the very end is worth nothing.
    """
    best, retained = np.zeros((len(worth), worth.shape[1] + 1)), np.broadcast_to(retained, worth.shape)
    for period in reversed(range(worth.shape[1])):
        carried = np.where(blocked[:, period], -np.inf, best[:, period + 1])
        best[:, period] = np.fmax(worth[:, period], carried) * retained[:, period]
    return best


def least_stored_mwh(plan: Plan, value: EnergyValue) -> Floats:
    """(resource, interval): the level at its end under which a store could miss its final one."""
    fleet = plan.fleet
    terms = StoreTerms.of(fleet, np.arange(fleet.book.resources.height))
    charge_mw = fleet.largest_by_resource(-fleet.min_mw)
    with_margin_mwh = np.minimum(terms.least_mwh(charge_mw, _CHARGING_MARGIN), value.planned_mwh[:, 1:])
    return np.asarray(np.maximum(with_margin_mwh, terms.least_mwh(charge_mw)))
