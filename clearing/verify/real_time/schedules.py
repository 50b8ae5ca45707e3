"""Each resource is on the schedule that the real-time rules give it, and each change has its reason."""

import numpy as np
import polars as pl

from clearing.verify.cells import Cells, index_of
from clearing.verify.history import INSTANT_H
from clearing.verify.problems import CENT, Flags, Floats, Indices
from clearing.verify.real_time.intervals import Intervals, has_offer
from clearing.verify.real_time.scores import SCHEDULE, Rivals
from clearing.verify.units import LEAD_H, idles_freely

_REASONS = pl.Series(["day_ahead", "lowest_total_cost", "lowest_hourly_cost", "unavailable"])
_DAY_AHEAD, _LOWEST_TOTAL, _LOWEST_HOURLY, _UNAVAILABLE = range(len(_REASONS))


def check(day: Intervals) -> None:
    """A blank `tps_failed` claims that the test could change nothing, so the schedule must suit either result."""
    schedules = day.case.book.offers.select("resource", "schedule").unique().sort("resource", "schedule")
    in_use = _InUse(day, schedules.select(SCHEDULE).to_series())
    in_use.check_reasons()
    if schedules.height == len(day.names):
        offered = day.hourly(day.available, "resource", day.names).present.any(axis=1, keepdims=True)
        blank = offered & ~day.stores & (in_use.now < 0)
        day.problems.cells(day.names, blank, "its schedule is blank, but it has offers.")
        return
    mark = day.awards.numbers("tps_failed")
    is_given = ~np.isnan(day.terms.numbers("tps_failed"))
    in_use.check_choices(Rivals(day, failed=False), where=is_given | (mark != 1), failed=mark == 1)
    if (may_have_failed := ~is_given & (mark != 0) & ~day.failed).any():
        in_use.check_choices(Rivals(day, failed=True), where=may_have_failed, failed=may_have_failed)


class _InUse:
    """Arrays are (resource, interval). A schedule is a position among all the resources' schedules, or -1."""

    def __init__(self, day: Intervals, keys: pl.Series) -> None:
        self.day, self.was_on = day, day.running.was_on
        self.now = day.awards.lookup(SCHEDULE, keys)
        self.day_ahead = day.plan.awards.lookup(SCHEDULE, keys)
        self.last = np.hstack([self.day_ahead[:, :1], self.now[:, :-1]])
        self.reason = day.awards.lookup("schedule_reason", _REASONS)
        self.committed = day.held & ~(has_offer(day.plan) & idles_freely(day.plan))
        """A day-ahead commitment holds, and it needs one."""

    def check_reasons(self) -> None:
        day, starts = self.day, self.day.running.starts
        switches = day.on & self.was_on & (self.now != self.last)
        goes_on = day.on & self.was_on & ~switches & (np.arange(day.periods) == 0)
        as_day_ahead = (self.reason == _DAY_AHEAD) & (self.now == self.day_ahead)
        period = np.arange(1, day.periods + 1)
        chosen = day.awards.numbers("called_period", np.inf).clip(1, period).astype(int) - 1
        by_commitment = np.take_along_axis(self.committed, chosen, axis=1) | day.stores  # One may offer only to charge.
        right = np.select(
            [starts, switches, goes_on],
            [
                (as_day_ahead & by_commitment) | (self.reason == _LOWEST_TOTAL),
                self.reason >= _LOWEST_HOURLY,
                as_day_ahead,
            ],
            ~day.awards.flags(pl.col("schedule_reason").is_not_null()),
        )
        day.problems.cells(day.names, ~right, "its schedule_reason does not fit its start, or its change of schedule.")

    def check_choices(self, rivals: Rivals, *, where: Flags, failed: Flags) -> None:
        self._check_running(rivals, where & self.was_on, failed)
        self._check_off(rivals, where & ~self.was_on)

    def _check_running(self, rivals: Rivals, where: Flags, failed: Flags) -> None:
        """It keeps its schedule, unless that has no offer or it is judged again. It then takes the cheapest hour."""
        day = self.day
        on_cost = _of(self.last, (rivals.rows["schedule_type"] == "cost").to_numpy()[:, None], False)
        keeps = self.committed | on_cost | self._in_minimum_run()
        in_emergency = day.terms.flags("capacity_resource") & day.case.settings.emergency
        is_judged = ~keeps & (failed | in_emergency | ~_of(self.last, rivals.eligible, False))
        is_gone = ~_of(self.last, rivals.offered, False)
        lowest, own = self._lowest(rivals, rivals.hourly_cost)
        chooses = (is_gone | is_judged) & np.isfinite(lowest)

        changed = (self.now != self.last) & _of(self.last, np.asarray(rivals.offered.any(axis=1, keepdims=True)), False)
        day.problems.cells(day.names, where & ~chooses & changed, "changes a schedule that it should keep.")
        message = "its schedule costs {own} $/h, but it should be on the eligible one of lowest hourly cost, {lowest}."
        day.problems.cells(day.names, where & chooses & ~(own <= lowest + CENT), message, own=own, lowest=lowest)
        misnamed = where & day.on & (self.now != self.last) & (is_gone != (self.reason == _UNAVAILABLE))
        day.problems.cells(day.names, misnamed, "its schedule_reason is not the reason for the change.")

    def _check_off(self, rivals: Rivals, where: Flags) -> None:
        """It starts, or would start, on its day-ahead schedule if committed, else on the one of lowest total cost.

        A call fixes the choice. One that lapsed leaves no record, so a unit that needs notice may keep its schedule.
        """
        day, interval = self.day, np.arange(self.day.periods)
        called = day.awards.numbers("called_period", np.inf) - 1
        called = np.where(day.running.starts, called, np.inf)
        next_call = np.minimum.accumulate(called[:, ::-1], axis=1)[:, ::-1]
        is_under_call = next_call < interval
        day.problems.cells(day.names, where & is_under_call & (self.now != self.last), "changes schedule once called.")
        needs_notice = day.names.is_in(day.available.filter(LEAD_H > 0)["resource"].implode()).to_numpy()[:, None]
        may_be_under_call = needs_notice & ~day.on & (self.now == self.last) & (interval > 0) & (next_call != interval)
        where = where & ~is_under_call & ~may_be_under_call

        as_day_ahead = self.committed & _of(self.day_ahead, rivals.offered, False)
        message = "is not on its day-ahead schedule, though that commitment holds."
        day.problems.cells(day.names, where & as_day_ahead & (self.now != self.day_ahead), message)
        where = where & ~as_day_ahead
        lowest, own = self._lowest(rivals, rivals.total_cost)
        message = "its schedule totals {own} for a start, but an eligible one totals {lowest}."
        day.problems.cells(day.names, where & (own > lowest + CENT), message, own=own, lowest=lowest)
        has_choice = where & np.isfinite(lowest)
        message = "its schedule is not eligible for a start."
        day.problems.cells(day.names, has_choice & ~_of(self.now, rivals.eligible, False), message)
        misnamed = has_choice & day.on & (self.reason != _LOWEST_TOTAL)
        day.problems.cells(day.names, misnamed, "its schedule_reason is not the reason for its start's schedule.")
        phrase = "the total cost of a schedule that is not offered throughout the minimum run of a real-time start"
        if (where & day.on & np.isnan(own)).any() and phrase not in day.unchecked:
            day.unchecked.append(phrase)

    def _lowest(self, rivals: Rivals, cost: Floats) -> tuple[Floats, Floats]:
        """The lowest cost among the eligible schedules, or infinity, and that of the one in use if it is eligible."""
        cost, lowest = np.where(rivals.eligible, cost, np.nan), np.full(self.now.shape, np.inf)
        np.fmin.at(lowest, rivals.resource, cost)
        return lowest, _of(self.now, cost, np.nan)

    def _in_minimum_run(self) -> Flags:
        """Of the offer that it started on. A run from before the first interval goes by its day-ahead schedule's."""
        day, history = self.day, self.day.running
        first = day.offers_of(day.day_ahead.schedules).filter(period=1)
        first = first.join(day.case.book.resources.select("resource", "initial_configuration"), on="resource")
        first = first.filter(pl.col("configuration").eq_missing(pl.coalesce("initial_configuration", "configuration")))
        initial_h = Cells(first, index_of(day.names, first["resource"])[:, None]).numbers("min_run_h", 0.0)
        at_start_h = history.at_start(day.offer.numbers("min_run_h", 0.0) * ~day.charging)
        run_h = np.where(history.initial_stay, initial_h * ~day.was_charging[:, :1], at_start_h)
        idled_freely = np.hstack([idles_freely(day.plan)[:, :1], idles_freely(day)[:, :-1]])
        return np.asarray((history.age_h < run_h - INSTANT_H) & ~idled_freely)


def _of(schedule: Indices, by_schedule: Floats | Flags, blank: float) -> np.ndarray:
    """From (schedule, interval) to (resource, interval), for these schedules."""
    padded = np.vstack([by_schedule, np.full((1, by_schedule.shape[1]), blank)])
    return np.take_along_axis(np.broadcast_to(padded, (len(padded), schedule.shape[1])), schedule, axis=0)
