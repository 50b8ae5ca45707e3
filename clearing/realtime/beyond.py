"""Rows and costs that keep a look-ahead from spending what the rest of the day needs.

Arrays are (mode, period) unless they say otherwise. Numbers in brackets are equations of docs/formulation.md.
"""

from functools import cached_property

import numpy as np

from clearing.arrays import Flags, Floats, Ints
from clearing.model.families.daily_energy import DailyEnergy
from clearing.model.families.daily_starts import DailyStarts
from clearing.model.family import Variables
from clearing.model.periods import INSTANT
from clearing.model.storage import Stores
from clearing.model.store_terms import StoreTerms
from clearing.program.builder import Builder
from clearing.program.program import INTEGER
from clearing.realtime import plan_values
from clearing.realtime.as_planned import hold_to_plan
from clearing.realtime.look_ahead import LookAhead
from clearing.realtime.plan import Plan
from clearing.realtime.plan_values import EnergyValue
from clearing.realtime.run_out import RunOut

_LACK_MULTIPLE = 2.0
"""Of a shortage's cost, so that load is shed before a unit is left without the energy to stop."""


class Beyond:
    """The plan's values, worked out once for the day."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    @cached_property
    def running_loss_dollars(self) -> Floats:
        return plan_values.running_loss_dollars(self.plan)

    @cached_property
    def stored_energy(self) -> EnergyValue:
        return plan_values.stored_energy_value(self.plan)

    @cached_property
    def daily_energy(self) -> EnergyValue:
        return plan_values.daily_energy_value(self.plan)

    @cached_property
    def least_stored_mwh(self) -> Floats:
        return plan_values.least_stored_mwh(self.plan, self.stored_energy)

    def add_rows(self, builder: Builder, variables: Variables, stores: Stores) -> None:
        rows = _Rows(self, builder, variables)
        if rows.is_held_to_plan:
            hold_to_plan(builder, variables, stores)
        rows.keep_starts()
        rows.keep_plants_on()
        if rows.end < self.plan.fleet.shape[1]:
            rows.charge_for_running_on()
            rows.ease_down_to_stops()
            rows.value_daily_energy()
        if rows.end < self.plan.intervals_per_period * self.plan.day_ahead.shape[1] and rows.fleet.is_store.any():
            rows.value_stored_energy(stores)


class _Rows:
    def __init__(self, beyond: Beyond, builder: Builder, variables: Variables) -> None:
        assert isinstance(variables.envelope, LookAhead)
        self.beyond, self.plan, self.builder, self.variables = beyond, beyond.plan, builder, variables
        self.envelope, self.fleet = variables.envelope, variables.envelope.fleet
        self.status, self.chosen = variables.commitment.status, variables.commitment.chosen
        self.mode, self.intervals = self.fleet.cells
        self.end = self.fleet.horizon.end
        self.is_held_to_plan = self.envelope.off_plan_price is not None

    def _after(self, first: Ints | int, hours: Floats) -> Ints:
        """The first interval after so many hours from this one, or the day's length."""
        intervals = np.ceil(np.clip(hours / self.fleet.period_h - INSTANT, 0, self.plan.fleet.shape[1])).astype(int)
        return np.asarray(np.minimum(first + intervals, self.plan.fleet.shape[1]))

    @cached_property
    def _run_ends(self) -> Ints:
        """The first interval after the minimum run that begins in each period."""
        return self._after(self.intervals, np.maximum(self.envelope.times.min_run_h, self.fleet.period_h))

    def _loss(self, first: Ints | int, end: Ints) -> Floats:
        """What running from one interval until another adds to the plan's cost, if anything."""
        so_far = self.beyond.running_loss_dollars
        return np.asarray(np.maximum(so_far[self.mode, np.maximum(end, first)] - so_far[self.mode, first], 0.0))

    def charge_for_running_on(self) -> None:
        """A start pays for the part of its minimum run that lies beyond, and staying on for a stop that it forgoes.

        Either may bring a unit so near to its day-ahead start that it must run on until then.
        """
        runs_until = self.plan.runs_until
        self.builder.charge(self.status.enter, self._loss(self.end, runs_until[self.mode, self._run_ends]), 0.0)
        next_begins = np.append(self.intervals[1:], self.end)
        until = runs_until[self.mode, next_begins]
        forgoes_stop = (runs_until[self.mode, self.intervals] == self.intervals) & (until >= self.end)
        self.builder.charge(self.status.on, self._loss(next_begins, until) * forgoes_stop, 0.0)

    def ease_down_to_stops(self) -> None:
        """In the last period, for a unit whose day-ahead stop lies beyond:

            output + reserves that share its ramp - excess  <=  (stop limit + its ramp until then) x on    (11.1)

        Each ramp's worth of `excess` delays the stop by an interval, and pays for that.
        """
        fleet, plan, last = self.fleet, self.plan, self.intervals[-1]
        stop, limit_mw = plan.next_free[fleet.resource, last], fleet.term("shutdown_limit_mw", np.inf)
        spare_mw = np.maximum(fleet.ceiling_mw[:, -1:] - limit_mw, 0.0)
        ramp_mw = np.minimum(fleet.term("ramp_down_mw_per_min", np.inf) * fleet.periods.minutes[0], spare_mw)
        may_ramp_mw = ramp_mw * (stop - 1 - last)
        delay_dollars = self._loss(stop, np.minimum(stop + 1, plan.fleet.shape[1]))
        binds = (stop >= self.end) & (ramp_mw > 0) & (may_ramp_mw < spare_mw) & (delay_dollars > 0)
        if not binds.any():
            return
        where = binds & (self.status.on >= 0) & (self.intervals == last)
        excess = self.builder.variables("above_stop[mode,period]", where, fleet.resource, spare_mw)
        self.builder.charge(excess, delay_dollars / np.where(binds, ramp_mw, 1.0))
        rows = self.builder.rows("ease_down[mode,period]", where, upper=0)
        self.builder.put(rows, self.variables.energy.output + self.variables.reserves.sharing_ramp)
        self.builder.put(rows, excess, -1)
        self.builder.put(rows, self.status.on, -(limit_mw + may_ramp_mw))

    def keep_plants_on(self) -> None:
        """A held plant that cannot be in its day-ahead configuration still stops only if it must."""
        fleet, settings = self.fleet, self.fleet.book.settings
        if (held := fleet.is_plant & self.plan.holds[fleet.resource, self.intervals]).any():
            most_mw = fleet.largest_by_resource(fleet.max_mw)
            dollars = _LACK_MULTIPLE * settings.shortage_penalty * most_mw[fleet.resource[:, 0]] * fleet.hours
            self.builder.charge(self.variables.commitment.to_off, dollars * (held & fleet.offered), 0.0)

    def keep_starts(self) -> None:
        """Starts that the plan does not hold  <=  what its own starts leave of the day's limit    (11.2)"""
        fleet = self.fleet
        if not any(isinstance(family, DailyStarts) for family in self.envelope.families):
            return
        planned = np.zeros((fleet.units.height, fleet.day.max() + 1))
        np.maximum.at(planned, fleet.unit_and_day, self.plan.starts_to_come[fleet.resource, self.intervals])
        spare = np.maximum(fleet.lowest_of_day(DailyStarts(fleet).limit) - planned, 0.0)
        rows = self.builder.rows("spare_starts[unit,day]", np.isfinite(spare) & (planned > 0), upper=0)
        is_extra = ~fleet.is_charging & ~fleet.any_in_unit(self.envelope.held)[fleet.unit]
        self.builder.put(rows[fleet.unit_and_day], self.variables.commitment.start, is_extra)
        self.builder.put(rows, self.chosen, -spare)

    def value_stored_energy(self, stores: Stores) -> None:
        """(11.3) and (11.4), on the level at the end of the last period."""
        fleet, terms = self.fleet, StoreTerms.of(self.fleet)
        rows = self._add_value("stored", terms.is_store[:, :1], self.beyond.stored_energy, terms.capacity_mwh)
        self.builder.put(rows, stores.stored[:, -1:])

        drawn_per_mwh = (terms.drain_h / fleet.hours)[fleet.unit, :1]
        onsite_mw = terms.profile_mw[fleet.unit, -1:]
        rows = self._add_run_out("stored", terms.is_store[:, :1], self.plan.fleet.shape[1], drawn_per_mwh, onsite_mw)
        self.builder.put(rows, stores.stored[:, -1:], -1)
        self.builder.put(rows, self.chosen, np.maximum(terms.min_mwh, terms.final_mwh))

    def value_daily_energy(self) -> None:
        """The same, on what is left of the limit of the operating day in which the look-ahead ends."""
        fleet, day = self.fleet, self.plan.fleet.day
        is_limited = any(isinstance(family, DailyEnergy) for family in self.envelope.families)
        if not is_limited or day[self.end] != day[self.intervals[-1]]:
            return
        left_mwh = fleet.lowest_of_day(DailyEnergy(fleet).limit)[:, -1:]
        limited, midnight = np.isfinite(left_mwh), int(np.searchsorted(day, day[self.end], side="right"))
        counted_h = fleet.hours * (fleet.day == fleet.day[-1]) * (fleet.min_mw >= 0)
        for rows, sign in (
            (self._add_value("daily", limited, self.beyond.daily_energy, left_mwh), 1),
            (self._add_run_out("daily", limited, midnight), -1),
        ):
            self.builder.put(rows, self.chosen, sign * left_mwh)
            self.builder.put(rows[fleet.unit], self.variables.energy.output, -sign * counted_h)

    def _add_value(self, stem: str, where: Flags, value: EnergyValue, most_mwh: Floats) -> Ints:
        """(unit, 1). The caller puts the energy left into:  left - surplus + shortfall = planned x chosen    (11.3)"""
        builder, resource, last = self.builder, self.fleet.unit_resource, self.fleet.shape[1] - 1
        planned_mwh = value.planned_mwh[resource, self.end]
        surplus = builder.variables(f"{stem}_surplus[unit]", where, resource, most_mwh, period=last)
        shortfall = builder.variables(f"{stem}_shortfall[unit]", where, resource, planned_mwh, period=last)
        cap = self.fleet.book.settings.shortage_price
        for mwh, price in ((surplus, -value.surplus_price), (shortfall, value.shortfall_price)):
            builder.charge(mwh, price[resource, self.end], np.clip(price[resource, self.end], -cap, cap))
        rows = builder.equations(f"{stem}_plan[unit]", where)
        builder.put(rows, surplus, -1)
        builder.put(rows, shortfall)
        builder.put(rows, self.chosen, -planned_mwh)
        return rows

    def _add_run_out(
        self, stem: str, where: Flags, until: int, per_mwh: Floats | float = 1.0, onsite_mw: Floats | float = 0.0
    ) -> Ints:
        """(unit, 1). The caller subtracts the energy left from the most that it must yet generate before `until`:

            eco-min x (the hours of minimum runs beyond + `late` x those that it takes to reach its stop limit)
                + the energy of ramping down from the last period's output - lack  <=  left    (11.4)

        The binary `late` lets that output exceed the stop limit. A `lack` costs more than a shortage. Each MWh of
        output takes `per_mwh` of what is left, and a hybrid's `onsite_mw` meet a part of its eco-min.
        """
        builder, fleet, times, status = self.builder, self.fleet, self.envelope.times, self.status
        initial_ends = self._after(self.intervals[0], times.initial_min_run_h - times.history_h)
        run_out = RunOut.of(self.envelope, initial_ends, self._run_ends, status.enter >= 0, until)
        may_be_generating = where[fleet.unit] & ~fleet.is_charging & (status.on[:, -1:] >= 0)
        mwh_per_mw = fleet.period_h * per_mwh * may_be_generating  # In one interval, as is the next.
        eco_min_mwh = np.maximum(fleet.min_mw[:, -1:] - onsite_mw, 0.0) * mwh_per_mw
        ramping_mwh_per_mw = run_out.ramping_intervals * mwh_per_mw

        needed = fleet.any_in_unit(run_out.longest_intervals * eco_min_mwh + ramping_mwh_per_mw > 0)
        needed &= not self.is_held_to_plan  # The row is cautious, and the plan is known to have enough.
        rows = builder.rows(f"{stem}_lasts[unit]", needed, upper=0)
        if not needed.any():
            return rows
        is_last, easing_mwh = self.intervals == self.intervals[-1], run_out.easing_intervals * eco_min_mwh
        late = self._add_late(stem, is_last & (easing_mwh > 0), run_out)
        builder.put(rows[fleet.unit], status.chosen, run_out.initial_intervals * eco_min_mwh)
        builder.put(rows[fleet.unit], status.enter, run_out.entered_intervals * eco_min_mwh)
        builder.put(rows[fleet.unit], late, easing_mwh)
        builder.put(rows[fleet.unit], self.variables.energy.above_min, is_last * ramping_mwh_per_mw)

        terms = fleet.shape[1] + 2  # A start in each period, the initial run and easing down.
        most_mwh = fleet.by_unit(terms * run_out.longest_intervals * (eco_min_mwh + run_out.range_mw * mwh_per_mw))
        lack = builder.variables(f"{stem}_lack[unit]", needed, fleet.unit_resource, most_mwh, period=fleet.shape[1] - 1)
        settings = fleet.book.settings
        builder.charge(lack, _LACK_MULTIPLE * settings.shortage_penalty, _LACK_MULTIPLE * settings.shortage_price)
        builder.put(rows, lack, -1)
        return rows

    def _add_late(self, stem: str, where: Flags, run_out: RunOut) -> Ints:
        """output + reserves that share its ramp  <=  stop limit x on + (eco-max - stop limit) x late"""
        builder = self.builder
        late = builder.variables(f"{stem}_late[mode,period]", where, self.fleet.resource, kind=INTEGER)
        rows = builder.rows(f"{stem}_may_stop[mode,period]", where, upper=0)
        builder.put(rows, self.variables.energy.above_min + self.variables.reserves.sharing_ramp)
        builder.put(rows, self.status.on, run_out.over_limit_mw - run_out.range_mw)
        builder.put(rows, late, -run_out.over_limit_mw)
        return late
