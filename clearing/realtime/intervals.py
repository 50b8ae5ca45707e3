"""Live through a day, interval by interval: test, choose schedules, commit, dispatch, price, and hand on the state."""

import logging
import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from clearing.arrays import Flags, Ints
from clearing.case.actuals.news import intervals_as_forecast
from clearing.case.actuals.timed import given_test_results, grids
from clearing.case.case import Case
from clearing.case.state import State
from clearing.errors import NoSolutionError, SolverError
from clearing.mitigation.pivotal import has_limits
from clearing.realtime.as_planned import with_planned_starts
from clearing.realtime.calls import duties_after
from clearing.realtime.commitment import NoFeasibleScheduleError
from clearing.realtime.duties import NOT_CALLED, Duties
from clearing.realtime.failed import before_the_day, repeated
from clearing.realtime.fleets import Lineup
from clearing.realtime.horizon import Horizon, period_offsets
from clearing.realtime.market import Market
from clearing.realtime.outcome import Outcome
from clearing.realtime.pivotal import PivotalTest
from clearing.realtime.runs import Dispatched, Runner
from clearing.realtime.schedules import Schedules
from clearing.realtime.tables import Interval, tables_of
from clearing.results.result import Result
from clearing.settlement.cleared import Cleared
from clearing.solve.clock import OutOfTimeError
from clearing.solve.search import Effort
from offersel.rules.screening import screen
from offersel.tables.faults import some_names

_log = logging.getLogger(__name__)

_KEPT_LINEUPS = 4
"""The most recently used. An interval needs one for its pivotal test, and one for its dispatch."""
_SLIVER_MWH = 1e-5


@dataclass(frozen=True, eq=False)
class RealTimeRun:
    tables: dict[str, pl.DataFrame]
    summary: dict[str, Any]


def run_intervals(
    case: Case, day_ahead_case: Case, day_ahead: Result, *, look_ahead_minutes: int, apply_advice: bool, effort: Effort
) -> RealTimeRun:
    """`case` is that of real time. An interval that cannot be solved, or finds no time left, repeats the last."""
    operator = _Operator(case, Cleared(day_ahead_case, day_ahead.tables), effort, apply_advice=apply_advice)
    minutes, count = case.settings.period_minutes, case.book.periods
    length = min(max(math.ceil(look_ahead_minutes / minutes), 1), count)
    offsets = period_offsets(length, case.book.resources.height, operator.market.plan.notices)
    intervals = []
    for now in range(count):
        effort.clock.report(f"interval {now + 1:,} of {count:,}")
        intervals.append(operator.live_through(Horizon.of(operator.market.fleet.periods, now, offsets, length)))
    summary = {
        "intervals": count,
        "period_minutes": minutes,
        "look_ahead_minutes": look_ahead_minutes,
        "look_ahead_steps_minutes": (np.diff(offsets, append=length) * minutes).tolist(),
        "apply_advice": apply_advice,
        "failed_intervals": sum(interval.failure is not None for interval in intervals),
        "intervals_as_planned": operator.intervals_as_planned,
        "pivotal_test": operator.pivotal_outcome(intervals),
        "notes": _notes(operator.market, intervals),
    }
    return RealTimeRun(tables=tables_of(operator.market, intervals), summary=summary)


class _Operator:
    """Holds all that passes from one interval to the next."""

    def __init__(self, case: Case, day_ahead: Cleared, effort: Effort, *, apply_advice: bool) -> None:
        resources = case.book.resources["resource"]
        passing = screen(case.book)
        failing = screen(case.book, resources.to_list()) if passing.schedules.height > len(resources) else passing
        self.market = market = Market(case, passing.hourly, day_ahead, effort.gap)
        self._effort, self._apply_advice = effort, apply_advice
        self._schedules = Schedules(market.plan, passing, failing)
        self._given_failed = given_test_results(case)
        self._grids, self._may_be_pivotal = grids(case), has_limits(case, market.network)
        self._state = State.at_first(case.book, day_ahead.tables["selections"])
        self._duties = Duties.none(len(resources))
        self._schedules.begin(self._state)
        self._last: Outcome | None = None
        self._lineups: dict[bytes, Lineup] = {}
        self._runner = Runner(market, effort)
        self._test: PivotalTest | None = None
        self._intervals_as_forecast = intervals_as_forecast(day_ahead.case, case)
        self.intervals_as_planned = 0

    def live_through(self, horizon: Horizon) -> Interval:
        day, now = self.market.fleet.day, horizon.now
        if now and day[now] != day[now - 1]:
            self._state = self._state.on_a_new_day()
        try:
            if not self._effort.clock.seconds_left:
                raise OutOfTimeError
            self._switch_branches(now)
            interval = self._solved(horizon)
        except OutOfTimeError:
            stopped = self._effort.clock.interrupted.is_set()
            interval = self._failed(horizon, "The run was interrupted." if stopped else "Time ran out.")
        except (NoSolutionError, SolverError) as error:
            _log.info("interval %d failed: %s", now + 1, error)
            interval = self._failed(horizon, str(error))
        outcome = self._last = interval.outcome
        self._state = self._state.after(outcome.mode, outcome.mw, outcome.stored_mwh, self.market.fleet.period_h)
        return interval

    def _switch_branches(self, now: int) -> None:
        """The whole look-ahead is on this interval's grid."""
        market, grid = self.market, next(case for case, intervals in self._grids if intervals[now])
        if grid is not market.case:
            market.switch_branches(grid)
            self._runner, self._test = Runner(market, self._effort), None
            self._may_be_pivotal |= has_limits(grid, market.network)

    def _solved(self, horizon: Horizon) -> Interval:
        """As things stand, else with a sliver more energy, else by releasing the resources that have no way through."""
        released = np.zeros(len(self._state.mode), bool)
        try:
            return self._attempt(horizon, released)
        except NoSolutionError:
            self._state = self._with_sliver_of_energy()
        while True:
            try:
                return self._attempt(horizon, released)
            except NoFeasibleScheduleError as error:
                if not (error.resources & ~released).any():
                    raise
                released = released | error.resources

    def _with_sliver_of_energy(self) -> State:
        """The plan's energy is rounded, so a resource that has followed it may be a hair short of a later duty."""
        state, capacity_mwh = self._state, self.market.fleet.resource_term("capacity_mwh")[:, 0]
        stored_mwh = np.minimum(state.stored_mwh + _SLIVER_MWH, capacity_mwh)
        return replace(state, stored_mwh=stored_mwh, daily_mwh=np.maximum(state.daily_mwh - _SLIVER_MWH, 0.0))

    def _attempt(self, horizon: Horizon, released: Flags) -> Interval:
        market, state, duties, now = self.market, self._state, self._duties, horizon.now
        look_ahead_of = partial(market.look_ahead, horizon=horizon, state=state, duties=duties, released=released)
        choose, given = partial(self._schedules.chosen, now, state, duties), self._given_failed[:, now]
        if_all_pass, if_all_fail = given > 0, given != 0  # Who has failed. `given` is NaN where the test decides.
        choice, failed, tests = choose(if_all_pass), given, None
        if not self._may_be_pivotal:
            failed = np.nan_to_num(given)
        elif not np.array_equal(choice.unit, choose(if_all_fail).unit):
            self._test = self._test or PivotalTest(market, self._effort.gap)
            verdicts = self._test.run(self._lineup(choice.unit), look_ahead_of, self._effort.clock)
            failed, tests = np.where(np.isnan(given), verdicts.failed, given), verdicts.tests
            choice = choose(failed > 0)

        dispatched = self._as_planned(choice.unit, horizon)
        dispatched = dispatched or self._runner.dispatched(look_ahead_of(self._lineup(choice.unit)))
        look_ahead, runs = dispatched.look_ahead, self._runner.priced(dispatched)
        self.intervals_as_planned += look_ahead.off_plan_price is not None
        outcome = Outcome.of(look_ahead, runs, with_advice=self._apply_advice)
        self._duties = duties_after(look_ahead, runs.model, runs.dispatch.x)
        if outcome.advice is not None:
            market.take_advice(outcome.advice)
        return Interval(
            outcome=outcome,
            unit=choice.unit,
            reason=self._schedules.confirm(choice, now, state, outcome.mode),
            tps_failed=failed,
            called=duties.answered(outcome.mode, now),
            released=released,
            tests=tests,
            gap=dispatched.commitment.gap,
            failure=None,
        )

    def _as_planned(self, unit: Ints, horizon: Horizon) -> Dispatched | None:
        """The look-ahead that keeps to the plan, if all earlier ones have, it sees no news, and it can."""
        market, plan, nobody = self.market, self.market.plan, np.zeros(len(unit), bool)
        if self.intervals_as_planned < horizon.now or horizon.end > self._intervals_as_forecast:
            return None
        horizon = horizon.split_every(plan.intervals_per_period, market.fleet.periods)
        lineup = self._lineup(with_planned_starts(plan, unit, horizon.now, horizon.end))
        for state in (self._state, self._with_sliver_of_energy()):
            with suppress(NoSolutionError):
                return self._runner.as_planned(market.look_ahead(lineup, horizon, state, self._duties, nobody))
        return None

    def _failed(self, horizon: Horizon, failure: str) -> Interval:
        market, state, given = self.market, self._state, self._given_failed[:, horizon.now]
        choice = self._schedules.chosen(horizon.now, state, self._duties, given > 0)
        nobody = np.zeros(len(given), bool)
        look_ahead = market.look_ahead(self._lineup(choice.unit), horizon, state, self._duties, nobody)
        outcome = repeated(self._last or before_the_day(market, state), market, look_ahead)
        duties = self._duties.without_spent_calls(outcome.mode != state.mode, horizon.now)
        self._duties = replace(duties, shared_reserve_mw=np.zeros(len(given)))
        return Interval(
            outcome=outcome,
            unit=choice.unit,
            reason=self._schedules.confirm(choice, horizon.now, state, outcome.mode),
            tps_failed=given,
            called=np.full(len(given), NOT_CALLED),
            released=nobody,
            tests=None,
            gap=None,
            failure=failure,
        )

    def _lineup(self, unit: Ints) -> Lineup:
        key, lineups = unit.tobytes(), self._lineups
        lineups[key] = lineups.pop(key) if key in lineups else Lineup(self.market.fleet, unit)
        if len(lineups) > _KEPT_LINEUPS:
            del lineups[next(iter(lineups))]
        return lineups[key]

    def pivotal_outcome(self, intervals: list[Interval]) -> str:
        """As the day-ahead summary's `pivotal_test`."""
        if not np.isnan(self._given_failed).any():
            return "all_given"
        if not self._may_be_pivotal:
            return "no_limits"
        return "run" if any(interval.tests is not None for interval in intervals) else "no_effect"


def _notes(market: Market, intervals: list[Interval]) -> list[str]:
    failed = pl.Series([period for period, each in enumerate(intervals, start=1) if each.failure], dtype=pl.Int64)
    released = market.fleet.roster.resources.filter(pl.Series(np.any([each.released for each in intervals], axis=0)))
    topics = {
        "These intervals failed and keep the last dispatch, for the reasons in rt_intervals": failed,
        "Limits that left these resources nothing that they could do were waived, where rt_awards says": released,
    }
    return [f"{topic}: {some_names(names)}." for topic, names in topics.items() if len(names)]
