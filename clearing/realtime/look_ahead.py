"""What each mode may do in one look-ahead, given the day-ahead plan and what earlier intervals have bound it to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.arrays import Flags, Floats, Ints, earlier
from clearing.case.state import OFF
from clearing.model.envelope import Envelope
from clearing.model.periods import INSTANT
from clearing.realtime.duties import Duties
from clearing.realtime.fleets import WindowFleet
from clearing.realtime.plan import Plan

ROUNDING_MW = 1e-6


@dataclass(frozen=True, eq=False)
class LookAhead(Envelope):
    """Arrays are (mode, period) unless they say otherwise."""

    fleet: WindowFleet
    plan: Plan
    duties: Duties
    released: Flags
    """By resource, in this look-ahead alone."""
    off_plan_price: float | None = None
    """$/MWh. With one, it is held to the day-ahead plan, as `as_planned` says."""

    def is_released(self, resource: Ints) -> Flags:
        return self.released[resource]

    @cached_property
    def needs_no_commitment(self) -> Flags:
        """As judged over the whole day."""
        return self.plan.envelope.needs_no_commitment[self.fleet.lineup.mode]

    @cached_property
    def _is_called(self) -> Flags:
        """(mode, 1)."""
        return np.asarray(self.duties.called_mode[self.fleet.resource] == self.fleet.roster_mode)

    @cached_property
    def _is_due(self) -> Flags:
        """Its unit's call is due by this period."""
        fleet, duties = self.fleet, self.duties
        return np.asarray(
            (duties.called_mode != OFF)[fleet.resource] & (fleet.horizon.intervals >= duties.due[fleet.resource])
        )

    @cached_property
    def commits_itself(self) -> Flags:
        """It runs by its own status, of which it has had notice all day."""
        by_status = self.must_run | self.needs_no_commitment
        return np.asarray(by_status & self.plan.envelope.has_had_notice[self.fleet.cells])

    @cached_property
    def notice_h(self) -> Floats:
        """Notice counts from now, unless the day-ahead result or an earlier call gave it."""
        given = self.plan.has_notice[self.fleet.cells] | (self._is_called & self._is_due)
        return np.where(given, np.inf, self.fleet.periods.begins_h)

    @cached_property
    def has_had_notice(self) -> Flags:
        """A unit that is generating can be called to start again only once it has stopped, in a later interval."""
        notice_h = np.maximum(self.notice_h - self.fleet.period_h * self.is_generating, 0.0)
        return np.asarray(self.commits_itself | (notice_h >= self.lead_h - INSTANT))

    @cached_property
    def is_generating(self) -> Flags:
        """(mode, 1): its unit was on in the last interval, and was not charging."""
        fleet = self.fleet
        return np.asarray(fleet.any_in_unit(fleet.flag("was_on") & ~fleet.is_charging)[fleet.unit])

    @cached_property
    def held(self) -> Flags:
        """By the day-ahead commitment, by a day-ahead start that a stop now would forbid, or by a call.

        A called unit arrives when it is due. Until then a plant that is moving stays in its old configuration.
        """
        fleet, plan, was_on = self.fleet, self.plan, self.times.was_on
        runs_until = fleet.by_unit(was_on * plan.runs_until[fleet.lineup.mode, fleet.horizon.now, None])[fleet.unit]
        held = plan.held[fleet.cells] | (fleet.horizon.intervals < runs_until)
        arrives = self._is_due & ~earlier(self._is_due, 1, False)
        is_moving = fleet.is_plant & fleet.any_in_unit(self._is_called)[fleet.unit] & ~self._is_due
        by_call = ((arrives & self._is_called) | (is_moving & was_on)) & fleet.offered
        return np.where(fleet.any_in_unit(by_call)[fleet.unit], by_call, held)

    @cached_property
    def may_stop(self) -> Flags:
        fleet, may_stop = self.fleet, super().may_stop.copy()
        used_mw = self.initial_mw + self.duties.shared_reserve_mw[fleet.resource]
        may_stop[:, :1] &= ~(used_mw > self.stop_limit_mw[:, :1] + ROUNDING_MW) | self.forced_end[:, :1]
        return may_stop

    def widest_gap_mw(self, direction: str) -> Floats:
        """Any that a plant could cross day-ahead. Otherwise short intervals would trap it in its configuration."""
        minutes = self.plan.day_ahead.case.settings.period_minutes
        day_ahead_mw = self.fleet.term(f"ramp_{direction}_mw_per_min", np.inf) * minutes
        return np.where(self.fleet.is_plant, day_ahead_mw, -np.inf)

    @cached_property
    def runs_by_duty(self) -> Flags:
        """A fast-start unit may set the price throughout the minimum run for which it was started."""
        began_before_the_day = self.times.history_h > self.fleet.horizon.now * self.fleet.period_h + INSTANT
        finishes_first_run = super().runs_by_duty & began_before_the_day
        return np.asarray(self.must_run | self.needs_no_commitment | finishes_first_run)

    @cached_property
    def start_dollars(self) -> Floats:
        """The cost of a start from offline in each period, for a unit that is off now. Nothing for one that is on."""
        off_h = -self.fleet.term("initial_hours")
        return np.asarray(self.fleet.start_cost(off_h + self.fleet.periods.begins_h) * (off_h > 0))

    def spread_start_dollars(self, running: Flags) -> Floats:
        """A start is spread evenly over the minimum run, or over one interval if that is longer."""
        fleet, times, periods = self.fleet, self.times, self.fleet.periods
        begins = running & ~earlier(running, 1, times.was_on)
        first = np.maximum.accumulate(np.where(begins, np.arange(len(periods)), -1), axis=1)

        def of_run(by_period: Floats, before: Floats) -> Floats:
            return np.where(
                first < 0, before, np.take_along_axis(np.broadcast_to(by_period, fleet.shape), first, axis=1)
            )

        dollars = of_run(self.start_dollars, self.duties.start_dollars[fleet.resource])
        spread_h = np.maximum(of_run(times.min_run_h, times.initial_min_run_h), fleet.period_h)
        age_h = periods.begins_h - of_run(periods.begins_h, -times.history_h)
        return np.asarray(dollars * np.clip(spread_h - age_h, 0.0, periods.hours) / spread_h)
