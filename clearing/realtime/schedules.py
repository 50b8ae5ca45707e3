"""Which schedule each resource is on in each interval. docs/rules/real-time.md has the rules.

Arrays are by resource, or by unit where they say so. A unit is a resource on one schedule. An array that is
indexed by a resource's unit has one more row, last, which answers for -1: the resource that has no offers.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, numbers
from clearing.case.case import STORES
from clearing.case.state import OFF, State
from clearing.model.fleet import StartTiers
from clearing.model.periods import INSTANT
from clearing.realtime.duties import Duties
from clearing.realtime.fleets import DayFleet
from clearing.realtime.plan import Plan
from offersel.rules.screening import TIE_DOLLARS, Screening, in_merit_order

REASONS = (None, "day_ahead", "lowest_total_cost", "lowest_hourly_cost", "unavailable")
_NO_CHANGE, _DAY_AHEAD, _LOWEST_TOTAL, _LOWEST_HOURLY, _UNAVAILABLE = range(len(REASONS))


@dataclass(frozen=True, eq=False)
class Choice:
    unit: Ints
    """The resource on its schedule, or -1 if it has no offers."""
    reason: Ints
    """A position in `REASONS`."""


@dataclass(frozen=True, eq=False)
class _Terms:
    """What a screen says of each unit. Arrays are by unit."""

    eligible: Flags
    judged_mode: Ints
    """The formula's: a plant's highest configuration, or a store's discharge. -1 if it is not offered."""
    run_h: Floats
    """The minimum run over which the formula totals its cost."""
    rank: Floats
    """Its place among schedules of equal cost."""

    @classmethod
    def of(cls, fleet: DayFleet, screening: Screening) -> "_Terms":
        ranked = in_merit_order(screening.schedules.with_columns(total_dispatch_cost=0.0)).with_row_index("rank")
        rows = fleet.units.select("resource", "schedule").join(ranked, ["resource", "schedule"], maintain_order="left")
        direction = pl.when(pl.col("kind").is_in(STORES)).then(pl.lit("discharge"))
        judged = fleet.roster.mode_of(rows.with_columns(direction=direction))
        return cls(
            eligible=rows["eligible"].to_numpy(),
            judged_mode=fleet.mode_on(np.arange(rows.height), judged),
            run_h=numbers(rows, "min_run_h", 1.0),
            rank=numbers(rows, "rank", 0.0),
        )

    def unless(self, where: Flags, other: "_Terms") -> "_Terms":
        """These terms, but the other's for the units that are marked."""
        return _Terms(**{name: np.where(where, getattr(other, name), own) for name, own in vars(self).items()})


class Schedules:
    """Remembers each resource's schedule, and until when it keeps it."""

    def __init__(self, plan: Plan, passing: Screening, failing: Screening) -> None:
        """The two screens differ in the result of every test that the case does not give for the whole day."""
        self._plan, self._fleet = plan, plan.fleet
        fleet = plan.fleet
        self._passing, self._failing = _Terms.of(fleet, passing), _Terms.of(fleet, failing)
        self._resource = fleet.unit_resource[:, 0]
        types = fleet.units.join(passing.schedules, on=["resource", "schedule"], maintain_order="left")["schedule_type"]
        self._is_cost = np.append(types.to_numpy() == "cost", False)
        self._needs_commitment = np.append(~fleet.any_in_unit(plan.envelope.needs_no_commitment)[:, 0], False)
        self._in_emergency = fleet.book.settings.emergency & (fleet.resource_term("capacity_resource")[:, 0] > 0)

        # An interval with no offer is scored as the last that has one, or else the first.
        offered, interval = fleet.offered, np.arange(fleet.shape[1])
        latest = np.maximum.accumulate(np.where(offered, interval, offered.argmax(axis=1)[:, None]), axis=1)
        self._score = np.take_along_axis(fleet.hourly("hourly_cost"), latest, axis=1)
        self._score_so_far = np.pad(np.cumsum(self._score, axis=1), ((0, 0), (1, 0))) * fleet.period_h
        self._unit_offered = np.pad(fleet.any_in_unit(offered), ((0, 1), (0, 0)))

        self._last = Choice(unit=plan.unit, reason=np.full(len(plan.unit), _DAY_AHEAD))
        self._kept_until = np.zeros(len(plan.unit), int)

    def begin(self, state: State) -> None:
        """A unit that is running as the day begins keeps its day-ahead schedule for the rest of its minimum run."""
        self._keep_through_minimum_run(state.mode, state.mode != OFF, 0, np.maximum(state.hours, 0.0))

    def chosen(self, now: int, state: State, duties: Duties, failed: Flags) -> Choice:
        """The first rule that applies. A resource that is off gets the schedule on which it would be started."""
        plan, last, terms = self._plan, self._last, self._passing.unless(failed[self._resource], self._failing)
        is_on = state.mode != OFF
        is_called = ~is_on & (duties.called_mode != OFF)
        has_lost_its_offer = is_on & ~self._unit_offered[last.unit, now]
        is_eligible = np.append(terms.eligible, False)[last.unit]
        is_judged_again = is_on & ~self._keeps(now) & (failed | self._in_emergency | ~is_eligible)
        by_hour = self._lowest(self._hourly_cost(now, state), terms)
        by_total = self._lowest(self._total_cost(now, state, terms), terms)

        rules: tuple[tuple[Flags, Ints, Ints | int], ...] = (  # Where it applies, the unit, and the reason.
            (has_lost_its_offer & (by_hour >= 0), by_hour, _UNAVAILABLE),
            (is_judged_again & (by_hour >= 0), by_hour, _LOWEST_HOURLY),
            ((is_on | is_called) & (last.unit >= 0), last.unit, last.reason),
            (plan.commits[:, now] & self._unit_offered[plan.unit, now], plan.unit, _DAY_AHEAD),
            (by_total >= 0, by_total, _LOWEST_TOTAL),
        )
        applies, units, reasons = zip(*rules, strict=True)
        unit, reason = np.select(applies, units, plan.unit), np.select(applies, reasons, _DAY_AHEAD)
        return Choice(unit=unit, reason=np.where(is_on & (unit == last.unit), last.reason, reason))

    def _keeps(self, now: int) -> Flags:
        """If it is running, it stays on its schedule whatever the test says."""
        unit = self._last.unit
        in_minimum_run = (now < self._kept_until) & self._needs_commitment[unit]
        return np.asarray(in_minimum_run | self._plan.commits[:, now] | self._is_cost[unit])

    def _hourly_cost(self, now: int, state: State) -> Floats:
        """By unit: its score in the mode that its resource is in. Infinite if that is off, or has no offer here."""
        mode = self._fleet.mode_on(np.arange(len(self._resource)), state.mode[self._resource])
        return np.where((mode >= 0) & self._fleet.offered[mode, now], self._score[mode, now], np.inf)

    def confirm(self, choice: Choice, now: int, before: State, mode: Ints) -> Ints:
        """Record an interval, in which each resource was in this mode. Returns the reasons that are news."""
        is_on, starts = mode != OFF, (mode != OFF) & (before.mode == OFF)
        is_news = is_on & (starts | (choice.unit != self._last.unit) | (now == 0))
        self._last = choice
        self._keep_through_minimum_run(mode, starts, now, 0.0)
        return np.where(is_news, choice.reason, _NO_CHANGE)

    def _keep_through_minimum_run(self, mode: Ints, where: Flags, now: int, served_h: Floats | float) -> None:
        fleet = self._fleet
        min_run_h = np.append(fleet.hourly("min_run_h")[:, now], 0.0)[fleet.mode_on(self._last.unit, mode)]
        until = now + fleet.periods.of_longest(min_run_h - served_h)
        self._kept_until = np.where(where, until, self._kept_until)

    def _total_cost(self, now: int, state: State, terms: _Terms) -> Floats:
        """By unit: its score over a minimum run from the earliest start, and that start. Infinite with no offer."""
        fleet, mode, count = self._fleet, terms.judged_mode, self._fleet.shape[1]
        if not len(mode):
            return np.zeros(0)
        first = np.minimum(now + fleet.periods.of_longest(self._plan.envelope.lead_h[mode, now]), count - 1)
        # The run covers whole intervals up to `whole`, whose score stands for the rest, even beyond the last interval.
        whole = np.minimum(first + (terms.run_h / fleet.period_h + INSTANT).astype(int), count - 1)
        rest_h = terms.run_h - (whole - first) * fleet.period_h
        running = self._score_so_far[mode, whole] - self._score_so_far[mode, first] + rest_h * self._score[mode, whole]
        off_h = (first - now) * fleet.period_h - state.hours[self._resource]
        start = StartTiers(*(part[mode, first] for part in fleet.start_tiers)).cost(off_h)
        total = np.where(mode >= 0, running + start, np.inf)

        # One that is offered for that start comes before any that is not.
        offered = self._unit_offered[np.arange(len(mode)), first] & terms.eligible
        has_offer = np.bincount(self._resource, offered, len(state.mode)) > 0
        return np.where(offered | ~has_offer[self._resource], total, np.inf)

    def _lowest(self, cost: Floats, terms: _Terms) -> Ints:
        """The eligible unit of lowest finite cost, which is by unit, or -1."""
        cost, lowest = np.where(terms.eligible, cost, np.inf), np.full(len(self._plan.unit), np.inf)
        np.minimum.at(lowest, self._resource, cost)
        tied = np.flatnonzero(np.isfinite(cost) & (cost <= lowest[self._resource] + TIE_DOLLARS))
        worst_first, unit = tied[np.argsort(-terms.rank[tied])], np.full(len(lowest), -1)
        unit[self._resource[worst_first]] = worst_first
        return unit
