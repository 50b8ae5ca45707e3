"""While the forecast comes true, the day-ahead plan stands.

The plan saw the whole day, and a look-ahead only estimates what lies beyond it. So a look-ahead with no news in it is
first solved on the plan's commitment, with a charge for leaving the plan's awards. That solution is taken only if it
is the plan itself, so the charge can never cause a shortage, an overload or a start.

Arrays are (resource, period) unless they say otherwise. Numbers in brackets are equations of docs/formulation.md.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from clearing.arrays import Flags, Floats, Ints, ever
from clearing.case.ratings import FORWARD, REVERSE
from clearing.dispatch.awards import Awards
from clearing.grid.network import Network
from clearing.model.family import Variables
from clearing.model.model import Model
from clearing.model.storage import Stores
from clearing.program.builder import Builder
from clearing.program.program import Sum, values
from clearing.realtime.look_ahead import LookAhead
from clearing.realtime.plan import Plan
from clearing.realtime.plan_values import TOWARD_PLAN

_AS_PLANNED_MW = 1e-3
"""An award that is nearer to the plan's is the same."""
_FIRMER_CHARGES = (1.0, 100.0)
"""$/MWh. The least that holds the plan is used, since a price may be off by as much where a store is marginal."""
_PENALTY_MULTIPLE = 10.0
"""Of the shortage penalty: the last charge, which outweighs any estimate of what energy is worth."""


def with_rising_charges(look_ahead: LookAhead) -> list[LookAhead]:
    """The look-aheads to try in turn."""
    firmest = _PENALTY_MULTIPLE * look_ahead.fleet.book.settings.shortage_penalty
    charges = (0.0, *_FIRMER_CHARGES, firmest) if _Planned(look_ahead).is_firm.any() else (0.0,)
    return [replace(look_ahead, off_plan_price=charge) for charge in charges]


def with_planned_starts(plan: Plan, unit: Ints, now: int, end: int) -> Ints:
    """`unit`, but with the day-ahead schedule for a resource that is idle now and that the plan starts before `end`."""
    cleared, period = plan.day_ahead, plan.period[now]
    is_idle = ~cleared.on[:, period] & ~cleared.reserve_mw[..., period].any(axis=0)
    return np.where(is_idle & (plan.next_held[:, now] < end), plan.unit, unit)


def is_as_planned(look_ahead: LookAhead, model: Model, x: Floats) -> bool:
    """The dispatch has the plan's commitment, output and reserves in every period."""
    planned, fleet, awards = _Planned(look_ahead), look_ahead.fleet, Awards.of(model, x)
    differences_mw = (
        awards.mw - planned.mw,
        awards.reserve_mw - planned.reserve_mw,
        values(x, model.stores.onsite) - planned.onsite_mw[fleet.unit_resource[:, 0]],
    )
    other_mode = (awards.mode_on != planned.mode_on) & ~look_ahead.needs_no_commitment
    return not other_mode.any() and all((np.abs(mw) < _AS_PLANNED_MW).all() for mw in differences_mw)


def planned_energy_price(look_ahead: LookAhead, network: Network) -> Floats | None:
    """$/MWh by island and period, if it is held to the plan. A store that is held leaves a range of valid prices."""
    if look_ahead.off_plan_price is None:
        return None
    a_bus_of_island = np.unique(network.island, return_index=True)[1]
    return look_ahead.plan.energy_price[a_bus_of_island][:, _Planned(look_ahead).period]


def planned_closures(look_ahead: LookAhead, network: Network) -> Flags:
    """By direction, link and period: the plan closed it, so that it would not run both ways."""
    cleared, closed = look_ahead.plan.day_ahead, np.zeros(network.link_closed.shape, bool)
    if network.link_loss.any():
        period = _Planned(look_ahead).period + 1
        for link, when, way in cleared.tables["losses"].drop_nulls("closed").select("name", "period", "closed").rows():
            closed[FORWARD if way == "forward" else REVERSE, network.links["branch"].index_of(link)] |= period == when
    return closed


def on_planned_commitment(look_ahead: LookAhead, model: Model) -> Model:
    """The model in which all but fast-start units are as planned, and so is the direction of each store and battery.

    It is for finding the commitment. The dispatch run lets stores turn again.
    """
    planned, fleet, on = _Planned(look_ahead), look_ahead.fleet, model.commitment.status.on
    is_held = (on >= 0) & ~look_ahead.fast_start & ~planned.runs_regardless
    discharging, discharges = model.stores.discharging, (planned.mw >= planned.onsite_mw)[fleet.unit_resource[:, 0]]
    program = model.dispatch.fixed(on[is_held], planned.mode_on[is_held].astype(float))
    return replace(model, dispatch=program.fixed(discharging[discharging >= 0], 1.0 * discharges[discharging >= 0]))


def hold_to_plan(builder: Builder, variables: Variables, stores: Stores) -> None:
    """For each resource's output, on-site generation and award of each reserve product:

        MW - above + below = its day-ahead MW    (11.5)

    `above` and `below` cost a trifle in the dispatch run, which settles ties. What is firm also bears the charge.
    """
    look_ahead, fleet, reserves = variables.envelope, variables.envelope.fleet, variables.reserves
    assert isinstance(look_ahead, LookAhead) and look_ahead.off_plan_price is not None
    planned = _Planned(look_ahead)
    resource, resources = fleet.resource[:, 0], np.arange(len(planned.mw))[:, None]
    price = look_ahead.off_plan_price * planned.is_firm
    pricing_price = np.minimum(price, fleet.book.settings.shortage_price)
    range_mw = fleet.largest_by_resource(fleet.ceiling_mw) + fleet.largest_by_resource(-fleet.min_mw) + fleet.profile_mw

    def hold(stem: str, mw: Sum, planned_mw: Floats) -> None:
        where = mw.has_terms()
        rows = builder.rows(f"planned_{stem}[resource,period]", where, lower=planned_mw, upper=planned_mw)
        builder.put(rows, mw)
        for side, sign in (("above", -1), ("below", 1)):
            most_mw = range_mw + np.abs(planned_mw)
            off_mw = builder.variables(f"{side}_planned_{stem}[resource,period]", where, resources, most_mw)
            builder.charge(off_mw, (TOWARD_PLAN + price) * fleet.hours, pricing_price * fleet.hours)
            builder.put(rows, off_mw, sign)

    hold("output", variables.energy.output.by_group(resource, len(resources)), planned.mw)
    hold("onsite", Sum.of(stores.onsite).by_group(fleet.unit_resource[:, 0], len(resources)), planned.onsite_mw)
    for product, planned_mw in enumerate(planned.reserve_mw):
        awards = Sum.of(reserves.online[product]) + Sum.of(reserves.offline[product])
        hold(f"reserve_{product + 1}", awards.by_group(resource, len(resources)), planned_mw)


class _Planned:
    """The day-ahead awards in the periods of a look-ahead."""

    def __init__(self, look_ahead: LookAhead) -> None:
        self._look_ahead, plan, fleet = look_ahead, look_ahead.plan, look_ahead.fleet
        self.period = period = plan.period[fleet.horizon.intervals]
        """(period,): the day-ahead one."""
        self.mode_on: Flags = plan.is_planned[fleet.cells]
        """(mode, period)."""
        self.mw, self.onsite_mw = plan.day_ahead.mw[:, period], plan.onsite_mw[:, period]
        self.reserve_mw = plan.day_ahead.reserve_mw[..., period]
        """(product, resource, period)."""
        self._is_off = ~plan.day_ahead.on[:, period]

    @cached_property
    def runs_regardless(self) -> Flags:
        """(mode, period): the plan has it off, but its own status puts it on as soon as its times allow."""
        look_ahead, fleet = self._look_ahead, self._look_ahead.fleet
        is_unlimited = ~fleet.is_store
        for family in look_ahead.families:
            is_unlimited = is_unlimited & ~ever(family.applies)
        by_status = look_ahead.needs_no_commitment | (look_ahead.must_run & is_unlimited)
        return np.asarray(by_status & self._is_off[fleet.resource[:, 0]])

    @cached_property
    def is_firm(self) -> Flags:
        """Its energy is limited, or all that it holds is offline reserve, which shorter intervals could allow more of.

        One that has been put on another schedule is free to follow that.
        """
        look_ahead, fleet = self._look_ahead, self._look_ahead.fleet
        is_limited = np.maximum(*(fleet.resource_term(name, -1.0) for name in ("capacity_mwh", "max_daily_mwh"))) >= 0
        keeps_schedule = (fleet.lineup.unit == look_ahead.plan.unit)[:, None]
        stays_off = self._is_off & (fleet.by_resource(look_ahead.fast_start | self.runs_regardless) == 0)
        return np.asarray((is_limited & keeps_schedule) | (stays_off & (len(self.reserve_mw) > 0)))
