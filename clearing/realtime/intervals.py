"""Live through a day, interval by interval: test, choose schedules, commit, dispatch, price, and hand on the state."""

import logging
import math
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import polars as pl

from clearing.arrays import Flags, Ints
from clearing.case.case import Case
from clearing.case.state import State
from clearing.dispatch.run import dispatch_run
from clearing.errors import NoSolutionError, SolverError
from clearing.grid.watchlist import Watchlist
from clearing.losses.iteration import wasteful_directions
from clearing.mitigation.pivotal import has_limits
from clearing.pricing.run import pricing_run
from clearing.pricing.runs import Runs
from clearing.realtime.commitment import commit, infeasible_resources
from clearing.realtime.duties import NOT_CALLED, Duties, LookAhead
from clearing.realtime.fleets import Lineup
from clearing.realtime.horizon import Horizon, period_offsets
from clearing.realtime.market import Market
from clearing.realtime.outcome import Outcome
from clearing.realtime.pivotal import PivotalTest
from clearing.realtime.schedules import Choice, Schedules
from clearing.realtime.tables import Interval, tables_of
from clearing.results.result import Result
from clearing.settlement.cleared import Cleared
from clearing.solve.clock import OutOfTimeError
from clearing.solve.search import Effort, Found
from offersel.rules.screening import screen
from offersel.tables.faults import some_names

_log = logging.getLogger(__name__)

_KEPT_LINEUPS = 4


@dataclass(frozen=True, eq=False)
class RealTimeRun:
    tables: dict[str, pl.DataFrame]
    summary: dict[str, Any]


class _NoFeasibleScheduleError(NoSolutionError):
    """Some resource's own limits leave it nothing that it can do."""


def run_intervals(
    case: Case, day_ahead_case: Case, day_ahead: Result, *, look_ahead_minutes: int, apply_advice: bool, effort: Effort
) -> RealTimeRun:
    """`case` is that of real time. An interval that cannot be solved, or finds no time left, repeats the last."""
    operator = _Operator(case, Cleared(day_ahead_case, day_ahead.tables), effort, apply_advice=apply_advice)
    minutes, count = case.settings.period_minutes, case.book.periods
    length = min(max(math.ceil(look_ahead_minutes / minutes), 1), count)
    offsets = period_offsets(length, case.book.resources.height)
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
        "pivotal_test": operator.pivotal_outcome(intervals),
        "notes": _notes(operator.market, intervals),
    }
    return RealTimeRun(tables=tables_of(operator.market, intervals), summary=summary)


class _Operator:
    """Holds all that passes from one interval to the next."""

    def __init__(self, case: Case, day_ahead: Cleared, effort: Effort, *, apply_advice: bool) -> None:
        resources = case.book.resources["resource"]
        passing = screen(case.book)
        has_choice = passing.schedules.height > len(resources)
        self.market = market = Market(case, passing.hourly, day_ahead, effort.gap)
        self._effort, self._apply_advice = effort, apply_advice
        self._schedules = Schedules(
            market.plan, passing, screen(case.book, resources.to_list()) if has_choice else passing
        )
        self._may_be_pivotal = has_limits(case, market.network)
        self._state = State.at_first(case.book, day_ahead.tables["selections"])
        self._duties = Duties.none(len(resources))
        self._schedules.begin(self._state)
        self._last: Outcome | None = None
        self._lineups: dict[bytes, Lineup] = {}
        self._watchlist = Watchlist(market.security)
        self._near_limits = self._watchlist.overloads

    @cached_property
    def _test(self) -> PivotalTest:
        return PivotalTest(self.market, self._effort.gap)

    def live_through(self, horizon: Horizon) -> Interval:
        day, now = self.market.fleet.day, horizon.now
        if now and day[now] != day[now - 1]:
            self._state = self._state.on_a_new_day()
        try:
            if not self._effort.clock.seconds_left:
                raise OutOfTimeError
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

    def _solved(self, horizon: Horizon) -> Interval:
        released = np.zeros(len(self._state.mode), bool)
        while True:
            try:
                return self._attempt(horizon, released)
            except _NoFeasibleScheduleError as error:
                if not (error.args[1] & ~released).any():
                    raise NoSolutionError(error.args[0]) from error
                released = released | error.args[1]

    def _attempt(self, horizon: Horizon, released: Flags) -> Interval:
        market, state, duties, now = self.market, self._state, self._duties, horizon.now
        look_ahead_of = partial(market.look_ahead, horizon=horizon, state=state, duties=duties, released=released)
        choose, given = partial(self._schedules.chosen, now, state, duties), self._schedules.given_failed
        choice, failed, tests = choose(given > 0), given, None
        if not self._may_be_pivotal:
            failed = np.nan_to_num(given)
        elif not np.array_equal(choice.unit, choose(given != 0).unit):
            verdicts = self._test.run(self._lineup(choice.unit), look_ahead_of, self._effort.clock)
            if verdicts is None:
                raise self._no_feasible_schedule(look_ahead_of(self._lineup(choice.unit)))
            failed, tests = np.where(np.isnan(given), verdicts.failed, given), verdicts.tests
            choice = choose(failed > 0)

        look_ahead = look_ahead_of(self._lineup(choice.unit))
        runs, gap = self._runs(look_ahead)
        outcome = Outcome.of(look_ahead, runs, with_advice=self._apply_advice)
        self._duties = duties.after(look_ahead, runs.model, runs.dispatch.x)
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
            gap=gap,
            failure=None,
        )

    def _runs(self, look_ahead: LookAhead) -> tuple[Runs, float]:
        """Commit, dispatch and price. A link with losses that would run both ways is closed in one direction."""
        market, effort = self.market, self._effort
        network = market.network.during(look_ahead.fleet.horizon.intervals)
        while True:
            security = market.security_of(look_ahead, network)
            watchlist = self._watchlist.on(security, self._in_every_period(look_ahead)) if market.has_limits else None
            model = market.model(look_ahead, network, watchlist)
            if (commitment := commit(model, effort.gap, effort.clock)) is None:
                raise self._no_feasible_schedule(look_ahead)
            dispatch = dispatch_run(model, commitment.x)
            if (
                not network.link_loss.any()
                or not (wasteful := wasteful_directions(model, dispatch, price_too=True)).any()
            ):
                break
            network = network.with_closed_links(wasteful)
        pricing = pricing_run(dispatch)
        if watchlist is not None:
            self._watchlist = watchlist
            self._near_limits = watchlist.near_limits(model.balance.points.value(dispatch.x).ravel())
        found = Found(x=commitment.x, bound=-np.inf, status="unproved")
        return Runs(model=model, found=found, dispatch=dispatch, pricing=pricing, security=security), commitment.gap

    def _in_every_period(self, look_ahead: LookAhead) -> np.ndarray:
        """The limits that mattered to the last interval are watched from the start."""
        periods = look_ahead.fleet.shape[1]
        overloads = np.tile(self._near_limits, periods)
        overloads["period"] = np.arange(periods).repeat(len(self._near_limits))
        return overloads

    def _no_feasible_schedule(self, look_ahead: LookAhead) -> _NoFeasibleScheduleError:
        network = self.market.network.during(look_ahead.fleet.horizon.intervals)
        infeasible = infeasible_resources(self.market.model(look_ahead, network, None))
        names = some_names(self._state.roster.resources.filter(pl.Series(infeasible)))
        message = f"No schedule keeps to the limits of {names}." if infeasible.any() else "No commitment is feasible."
        return _NoFeasibleScheduleError(message, infeasible)

    def _failed(self, horizon: Horizon, failure: str) -> Interval:
        market, state, given = self.market, self._state, self._schedules.given_failed
        choice: Choice = self._schedules.chosen(horizon.now, state, self._duties, given > 0)
        nobody = np.zeros(len(given), bool)
        look_ahead = market.look_ahead(self._lineup(choice.unit), horizon, state, self._duties, nobody)
        outcome = (self._last or Outcome.before_the_day(market, state)).repeated(market, look_ahead)
        self._duties = self._duties.without_spent_calls(outcome.mode != state.mode, horizon.now)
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
        lineup = self._lineups.pop(unit.tobytes(), None) or Lineup(self.market.fleet, unit)
        self._lineups = dict(list(self._lineups.items())[1 - _KEPT_LINEUPS :]) | {unit.tobytes(): lineup}
        return lineup

    def pivotal_outcome(self, intervals: list[Interval]) -> str:
        """As the day-ahead summary's `pivotal_test`."""
        if not np.isnan(self._schedules.given_failed).any():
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
