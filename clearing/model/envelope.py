"""What each mode may do and when: its times in periods, its ramps, and its start and stop limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, earlier, ever, streak
from clearing.model.fleet import Fleet

_SLACK = 1e-9


def whole_periods(hours: Floats, period_h: float, periods: int) -> Ints:
    """Times round up. One beyond the horizon is cut to a little more than it."""
    return np.asarray(np.ceil(np.clip(hours / period_h - _SLACK, 0, periods + 8)).astype(int))


@dataclass(frozen=True, eq=False)
class Times:
    """Minimum times of things that are on or off: modes, or a plant's components."""

    offered: Flags
    min_run_h: Floats
    min_down_h: Floats
    was_on: Flags
    history_h: Floats
    """How long each had been as it was before period 1."""
    period_h: float

    def in_periods(self, hours: Floats) -> Ints:
        return whole_periods(hours, self.period_h, self.offered.shape[1])

    @cached_property
    def hold(self) -> Ints:
        """How long a run that begins in each period must last. A missing offer ends the duty."""
        return np.maximum(np.minimum(self.in_periods(self.min_run_h), streak(self.offered)), 1)

    @cached_property
    def initial_hold(self) -> Ints:
        left = np.minimum(self.in_periods(self.min_run_h[:, :1] - self.history_h), streak(self.offered)[:, :1])
        return np.where(self.was_on, left, 0)

    @cached_property
    def rest(self) -> Ints:
        """How long it must have been off to begin a run in each period."""
        return np.maximum(self.in_periods(self.min_down_h), 1)

    @cached_property
    def rested(self) -> Flags:
        """Where a run could begin at all, given the state before period 1."""
        elapsed_h = np.arange(self.offered.shape[1]) * self.period_h
        off_h = elapsed_h + np.where(self.was_on, 0.0, self.history_h)
        return np.asarray(self.offered & (off_h >= self.min_down_h - _SLACK) & ~(self.was_on & (elapsed_h == 0)))


@dataclass(frozen=True, eq=False)
class Envelope:
    fleet: Fleet

    @cached_property
    def needs_no_commitment(self) -> Flags:
        """Modes of generators and stores that lose nothing by being on."""
        fleet = self.fleet
        costs = pl.any_horizontal(pl.col("no_load_cost", "^.*_start_cost$") != 0)
        counted = pl.col("max_run_h").is_not_null() | pl.col("max_daily_starts").is_not_null()
        limited = pl.col("startup_limit_mw").is_not_null() | pl.col("shutdown_limit_mw").is_not_null()
        burdened = (fleet.min_mw > 0) | (fleet.max_mw < 0) | (fleet.hourly(costs | counted) > 0) | fleet.flag(limited)
        burdened |= fleet.is_plant & fleet.has_siblings
        return ~fleet.any_in_unit(ever(burdened))[fleet.unit]

    @cached_property
    def must_run(self) -> Flags:
        return self.fleet.hourly(pl.col("status") == "must_run") > 0

    @cached_property
    def times(self) -> Times:
        fleet = self.fleet
        timed = ~(fleet.is_store & self.needs_no_commitment)
        run_h, down_h = fleet.hourly("min_run_h") * timed, fleet.hourly("min_down_h") * timed
        return Times(fleet.offered, run_h, down_h, fleet.flag("was_on"), fleet.term("history_h"), fleet.period_h)

    @cached_property
    def lasts(self) -> Flags:
        """Where a mode cannot be entered and then left in the very next period."""
        return ~self.times.rested | (self.times.hold > 1)

    @cached_property
    def lead_h(self) -> Floats:
        return self.fleet.hourly("notification_h") + self.fleet.hourly("startup_h")

    @cached_property
    def fast_start(self) -> Flags:
        fleet = self.fleet
        timed = fleet.hourly(pl.col("startup_h").is_not_null()) > 0
        by_times = timed & (self.lead_h <= 1 + _SLACK) & (self.times.min_run_h <= 1 + _SLACK)
        given = fleet.term("fast_start", np.nan)
        return np.asarray(np.where(np.isnan(given), by_times, given > 0) & ~fleet.is_store)

    @cached_property
    def max_run(self) -> Ints:
        return self.times.in_periods(self.fleet.hourly("max_run_h", np.inf))

    @cached_property
    def initial_max_run(self) -> Ints:
        served_h = np.where(self.times.was_on, self.times.history_h, 0.0)
        return self.times.in_periods(self.fleet.hourly("max_run_h", np.inf)[:, :1] - served_h)

    @cached_property
    def forced_end(self) -> Flags:
        """The period by which a missing offer or the maximum run ends the initial run."""
        end = np.minimum(streak(self.fleet.offered)[:, :1], self.initial_max_run)
        return np.asarray(self.times.was_on & (np.arange(self.fleet.shape[1]) == end))

    @cached_property
    def initial_mw(self) -> Floats:
        """Output before period 1 in the mode that was on, or NaN."""
        return np.where(self.times.was_on, self.fleet.term("initial_mw", np.nan), np.nan)

    def before(self, mw: Floats) -> Floats:
        """A limit of the period before, for which `initial_mw` stands in period 1. NaN where there is none."""
        return earlier(np.where(self.fleet.offered, mw, np.nan), 1, self.initial_mw)

    def ramp_rate_mw(self, direction: str) -> Floats:
        return self.fleet.term(f"ramp_{direction}_mw_per_min", np.inf) * self.fleet.period_h * 60

    @cached_property
    def ramp_up_mw(self) -> Floats:
        """The most rise into each period: the ramp, or eco-min's own rise if that is more."""
        return np.fmax(self.ramp_rate_mw("up"), self.fleet.min_mw - self.before(self.fleet.min_mw))

    @cached_property
    def ramp_down_mw(self) -> Floats:
        return np.fmax(self.ramp_rate_mw("down"), self.before(self.fleet.max_mw) - self.fleet.max_mw)

    @cached_property
    def start_limit_mw(self) -> Floats:
        return np.broadcast_to(self.fleet.term("startup_limit_mw", np.inf), self.fleet.shape)

    @cached_property
    def reach_mw(self) -> Floats:
        """The most that a unit of one mode can have ramped to, from its initial output or from a start."""
        fleet = self.fleet
        reach_mw = np.full(fleet.shape, np.inf)
        last_mw = np.where(self.times.was_on, np.nan_to_num(self.initial_mw, nan=np.inf), -1e12)[:, 0]
        for period in range(fleet.shape[1]):
            started_mw = np.where(self.may_start[:, period], self.start_limit_mw[:, period], -1e12)
            reach_mw[:, period] = last_mw = np.maximum(last_mw + self.ramp_up_mw[:, period], started_mw)
        return np.where(fleet.has_siblings, np.inf, np.maximum(reach_mw, fleet.min_mw))

    @cached_property
    def stop_limit_mw(self) -> Floats:
        """The most output in the period before a stop in each period. It lapses if a forced stop cannot meet it."""
        fleet, ramp_mw = self.fleet, self.ramp_rate_mw("down")[:, 0]
        lowest_mw = np.repeat(self.initial_mw, fleet.shape[1], axis=1)
        for period in range(1, fleet.shape[1]):
            ramped_mw = np.minimum(lowest_mw[:, period - 1] - ramp_mw, fleet.max_mw[:, period - 1])
            lowest_mw[:, period] = np.fmax(ramped_mw, fleet.min_mw[:, period - 1])
        limit_mw = fleet.term("shutdown_limit_mw", np.inf)
        return np.where(self.forced_end & (lowest_mw > limit_mw + _SLACK), np.inf, limit_mw)

    @cached_property
    def may_start(self) -> Flags:
        """Where a start is allowed. For a plant that is a start from offline; for others, entering the mode."""
        fleet = self.fleet
        elapsed_h = np.arange(fleet.shape[1]) * fleet.period_h
        noticed = fleet.flag(pl.col("initial_hours") > 0) | (elapsed_h >= self.lead_h - _SLACK)
        within_limit = self.start_limit_mw >= fleet.min_mw - _SLACK
        return np.asarray(self.times.rested & noticed & within_limit & fleet.flag("can_start"))

    @cached_property
    def may_stop(self) -> Flags:
        fleet = self.fleet
        over_limit = self.before(fleet.min_mw) > self.stop_limit_mw + _SLACK
        return np.asarray(~over_limit & (fleet.flag("can_stop") | ~fleet.offered | self.forced_end))
