"""What earlier intervals have bound each resource to, and what that allows it in one look-ahead."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clearing.arrays import Flags, Floats, Ints, earlier
from clearing.case.state import OFF
from clearing.model.envelope import Envelope
from clearing.model.model import Model
from clearing.model.periods import INSTANT
from clearing.program.program import values
from clearing.realtime.fleets import WindowFleet
from clearing.realtime.plan import Plan

_RUN_TERMS = ("min_run_h", "max_run_h")
NOT_CALLED = -1
_ROUNDING_MW = 1e-6


@dataclass(frozen=True, eq=False)
class Duties:
    """Starts and moves that are under way, and the terms on which each run began. Arrays are by resource."""

    called_mode: Ints
    """The roster's mode that it is starting or moving into, or `OFF`."""
    called: Ints
    """The interval of that call, and `due` that of its arrival."""
    due: Ints
    run_terms: dict[str, Floats]
    """By column of the offers. NaN for a run that began before the day."""
    start_dollars: Floats
    """What the start of its run cost."""
    shared_reserve_mw: Floats
    """The reserves that it last held within its ramp. They count against its stop limit."""

    @classmethod
    def none(cls, resources: int) -> "Duties":
        return cls(
            called_mode=np.full(resources, OFF),
            called=np.full(resources, NOT_CALLED),
            due=np.full(resources, NOT_CALLED),
            run_terms={column: np.full(resources, np.nan) for column in _RUN_TERMS},
            start_dollars=np.zeros(resources),
            shared_reserve_mw=np.zeros(resources),
        )

    def answered(self, mode: Ints, now: int) -> Ints:
        """The interval of the call on which it enters this mode now, or `NOT_CALLED`."""
        return np.where((self.due == now) & (mode == self.called_mode) & (mode != OFF), self.called, NOT_CALLED)

    def without_spent_calls(self, changes_mode: Flags, now: int) -> "Duties":
        """A call lapses when it is due, and when something else has started, moved or stopped the unit."""
        return replace(self, called_mode=np.where((self.due <= now) | changes_mode, OFF, self.called_mode))

    def after(self, look_ahead: "LookAhead", model: Model, x: Floats) -> "Duties":
        """Once the first period of this solution has bound. Its calls are made now, or they would come too late."""
        fleet, now = look_ahead.fleet, look_ahead.fleet.horizon.now
        on, enters = (values(x, part) > 0.5 for part in (model.commitment.status.on, model.commitment.status.enter))
        changes = fleet.by_resource(on[:, :1] != look_ahead.times.was_on)[:, 0] > 0
        kept = self.without_spent_calls(changes, now)

        called_mode, called, due = kept.called_mode.copy(), self.called.copy(), self.due.copy()
        mode, period = np.nonzero(_must_call_now(look_ahead, model, x, on) & (kept.called_mode == OFF)[fleet.resource])
        resource = fleet.resource[mode, 0]
        called_mode[resource], called[resource] = fleet.roster_mode[mode, 0], now
        due[resource] = fleet.horizon.intervals[period]

        def on_entering(by_mode: Floats, otherwise: Floats) -> Floats:
            figures = otherwise.copy()
            figures[fleet.resource[enters[:, 0], 0]] = by_mode[enters[:, 0], 0]
            return figures

        blanks = dict(zip(_RUN_TERMS, (0.0, np.inf), strict=True))
        return Duties(
            called_mode=called_mode,
            called=called,
            due=due,
            run_terms={name: on_entering(fleet.hourly(name, blanks[name]), self.run_terms[name]) for name in blanks},
            start_dollars=on_entering(look_ahead.start_dollars, self.start_dollars),
            shared_reserve_mw=fleet.by_resource(model.reserves.sharing_ramp.value(x))[:, 0],
        )


def _must_call_now(look_ahead: "LookAhead", model: Model, x: Floats, on: Flags) -> Flags:
    """(mode, period): a unit's next change is a start or a move in the first period for which notice given now fits."""
    fleet, commitment, moves = look_ahead.fleet, model.commitment, model.commitment.moves
    needed_h = np.where(values(x, commitment.start) > 0.5, look_ahead.lead_h * ~look_ahead.commits_itself, 0.0)
    np.maximum.at(needed_h, moves.target, moves.time_h * (values(x, commitment.move) > 0.5))
    cannot_wait = earlier(fleet.periods.begins_h, 1, np.inf) < needed_h - INSTANT
    changes_so_far = np.cumsum(fleet.any_in_unit(on != earlier(on, 1, on[:, :1])), axis=1)
    return np.asarray(cannot_wait & np.isfinite(look_ahead.notice_h) & (changes_so_far == 1)[fleet.unit])


@dataclass(frozen=True, eq=False)
class LookAhead(Envelope):
    """Arrays are (mode, period) unless they say otherwise."""

    fleet: WindowFleet
    plan: Plan
    duties: Duties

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
        return np.asarray(self.commits_itself | (self.notice_h >= self.lead_h - INSTANT))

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

    def initial_term(self, column: str, blank: float) -> Floats:
        at_start = self.duties.run_terms[column][self.fleet.resource]
        before_the_day = self.plan.envelope.initial_term(column, blank)[self.fleet.lineup.mode]
        return np.where(np.isnan(at_start), before_the_day, at_start)

    @cached_property
    def may_stop(self) -> Flags:
        fleet, may_stop = self.fleet, super().may_stop.copy()
        used_mw = self.initial_mw + self.duties.shared_reserve_mw[fleet.resource]
        may_stop[:, :1] &= ~(used_mw > self.stop_limit_mw[:, :1] + _ROUNDING_MW) | self.forced_end[:, :1]
        return may_stop

    @cached_property
    def runs_by_duty(self) -> Flags:
        """A fast-start unit may set the price throughout the minimum run for which it was started."""
        finishes_first_run = super().runs_by_duty & np.isnan(self.duties.run_terms["min_run_h"])[self.fleet.resource]
        return np.asarray(self.must_run | self.needs_no_commitment | finishes_first_run)

    @cached_property
    def start_dollars(self) -> Floats:
        """The cost of a start from offline in each period, for a unit that is off now. Nothing for one that is on."""
        off_h = -self.fleet.term("initial_hours")
        return np.asarray(self.fleet.start_cost(off_h + self.fleet.periods.begins_h) * (off_h > 0))

    def price_cap(self, awarded_mw: Floats) -> Floats:
        """An offer above the cap that the dispatch left unused does not become cheap enough to set the price."""
        cap = self.fleet.book.settings.price_cap
        is_used = (np.abs(awarded_mw) > _ROUNDING_MW) & (self.fleet.curves.price_at(awarded_mw - _ROUNDING_MW) > cap)
        return np.where(is_used, cap, np.inf)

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
