"""What each mode may do and when: its times in periods, its ramps, and its start and stop limits."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, earlier, ever, streak
from clearing.model.family import Family, families_of
from clearing.model.fleet import FIXED_COSTS, SAME_MW, Fleet
from clearing.model.periods import INSTANT
from clearing.model.times import Times

_FAST_START_H = 1.0
"""A unit is fast-start if both its lead time and its minimum run are within this."""
_UNUSED_MW = 1e-4
"""A part of an offer of which no more is awarded is unused."""
_OUT_OF_REACH_MW = -1e12
"""The output of a unit that cannot be running. It is finite, so that an infinite ramp can be added to it."""


@dataclass(frozen=True, eq=False)
class Envelope:
    """Arrays are (mode, period) unless they say otherwise. A limit that is not given is infinite."""

    fleet: Fleet

    @cached_property
    def families(self) -> list[Family]:
        """The families of limits on single resources that apply to any mode."""
        return families_of(self.fleet)

    @cached_property
    def needs_no_commitment(self) -> Flags:
        """(mode, 1): its unit loses nothing by being on, because it can always idle at 0 MW for free."""
        fleet = self.fleet
        burdened = (fleet.min_mw > 0) | (fleet.max_mw < 0)
        burdened |= fleet.hourly(pl.any_horizontal(pl.col(FIXED_COSTS) != 0)) > 0
        burdened |= fleet.flag(pl.any_horizontal(pl.col("startup_limit_mw", "shutdown_limit_mw").is_not_null()))
        burdened |= fleet.is_plant & fleet.has_siblings
        for family in self.families:
            burdened |= family.applies & family.needs_commitment
        return ~fleet.any_in_unit(ever(burdened))[fleet.unit]

    @cached_property
    def must_run(self) -> Flags:
        return self.fleet.hourly(pl.col("status") == "must_run") > 0

    @cached_property
    def times(self) -> Times:
        """Minimum times do not apply to a store that needs no commitment."""
        fleet = self.fleet
        timed = ~(fleet.is_store & self.needs_no_commitment)
        return Times(
            offered=fleet.offered,
            min_run_h=fleet.hourly("min_run_h") * timed,
            min_down_h=fleet.hourly("min_down_h") * timed,
            was_on=fleet.flag("was_on"),
            history_h=fleet.term("history_h"),
            initial_min_run_h=fleet.initial_term("min_run_h", 0.0) * timed * ~self.is_released(fleet.resource),
            periods=fleet.periods,
        )

    def is_released(self, resource: Ints) -> Flags:
        """For each of these: the minimum runs under way before period 1, its components' too, are waived."""
        return np.zeros(resource.shape, bool)

    @cached_property
    def held(self) -> Flags:
        """Where an earlier commitment keeps its unit on, in this mode or in another that is marked."""
        return np.zeros(self.fleet.shape, bool)

    @cached_property
    def runs_by_duty(self) -> Flags:
        """It is on whatever the operator chooses, so its fixed costs set no price."""
        finishes_initial_run = np.arange(self.fleet.shape[1]) < self.times.initial_hold
        return np.asarray(self.must_run | self.needs_no_commitment | finishes_initial_run)

    def price_cap(self, awarded_mw: Floats) -> Floats | float:
        """The most that each offer counts for in the pricing run, after these awards.

        In real time, one that the dispatch did not use above the cap does not become cheap enough to set the price.
        """
        settings = self.fleet.book.settings
        if settings.market != "real_time":
            return settings.price_cap
        last_price = self.fleet.curves.price_at(awarded_mw - _UNUSED_MW)
        return np.where(
            (np.abs(awarded_mw) > _UNUSED_MW) & (last_price > settings.price_cap), settings.price_cap, np.inf
        )

    def spread_start_dollars(self, running: Flags) -> Floats | None:
        """What each period of these runs bears of their starts in prices. None leaves that to the pricing run."""
        return None

    @cached_property
    def lasts(self) -> Flags:
        """Where a mode cannot be entered and then left in the very next period."""
        return ~self.times.rested | (self.times.hold > 1)

    @cached_property
    def lead_h(self) -> Floats:
        """From being called to running."""
        return self.fleet.hourly("notification_h") + self.fleet.hourly("startup_h")

    @cached_property
    def notice_h(self) -> Floats:
        """The most notice that it can have had by each period, of a start or a move into the mode."""
        return self.fleet.term("initial_notice_h") + self.fleet.periods.begins_h

    @cached_property
    def has_had_notice(self) -> Flags:
        """Of a start. A unit that was on at first has had all that it needs to start again."""
        return np.asarray((self.fleet.term("initial_hours") > 0) | (self.notice_h >= self.lead_h - INSTANT))

    @cached_property
    def has_start_time(self) -> Flags:
        """A blank `startup_h` is an unknown time, which does not make a unit quick."""
        return self.fleet.hourly(pl.col("startup_h").is_not_null()) > 0

    @cached_property
    def fast_start(self) -> Flags:
        """Its start and no-load costs may set the price."""
        longest_h = np.maximum(self.lead_h, self.times.min_run_h)
        by_times = self.has_start_time & (longest_h <= _FAST_START_H + INSTANT)
        given = self.fleet.term("fast_start", np.nan)
        return np.asarray(np.where(np.isnan(given), by_times, given > 0) & ~self.fleet.is_store)

    @cached_property
    def max_run(self) -> Ints:
        """The most periods that a run which begins in each period may last."""
        return self.fleet.periods.forward(self.fleet.hourly("max_run_h", np.inf))

    @cached_property
    def initial_max_run(self) -> Ints:
        """(mode, 1): the periods that are left of the maximum run that was under way before period 1."""
        served_h = np.where(self.times.was_on, self.times.history_h, 0.0)
        return self.fleet.periods.forward(self.fleet.initial_term("max_run_h", np.inf) - served_h)

    @cached_property
    def forced_end(self) -> Flags:
        """True in the period by which a missing offer or the maximum run ends the initial run."""
        end = np.minimum(streak(self.fleet.offered)[:, :1], self.initial_max_run)
        return np.asarray(self.times.was_on & (np.arange(self.fleet.shape[1]) == end))

    @cached_property
    def initial_mw(self) -> Floats:
        """(mode, 1): output before period 1 in the mode that was on, or NaN."""
        return np.where(self.times.was_on, self.fleet.term("initial_mw", np.nan), np.nan)

    def before(self, mw: Floats) -> Floats:
        """A limit of the period before, for which `initial_mw` stands in period 1. NaN where there is none."""
        return earlier(np.where(self.fleet.offered, mw, np.nan), 1, self.initial_mw)

    def ramp_rate_mw(self, direction: str) -> Floats:
        """The offered ramp into each period, `up` or `down`."""
        return self.fleet.term(f"ramp_{direction}_mw_per_min", np.inf) * self.fleet.periods.ramp_minutes

    def widest_gap_mw(self, direction: str) -> Floats:
        """(mode, 1): the widest gap between two ranges that a move may cross although the period's ramp is less."""
        return np.full((self.fleet.shape[0], 1), -np.inf)

    @cached_property
    def ramp_up_mw(self) -> Floats:
        """The most rise into each period: the ramp, or eco-min's own rise if that is more."""
        return np.fmax(self.ramp_rate_mw("up"), self.fleet.min_mw - self.before(self.fleet.min_mw))

    @cached_property
    def ramp_down_mw(self) -> Floats:
        """The most fall into each period: the ramp, or eco-max's own fall if that is more."""
        return np.fmax(self.ramp_rate_mw("down"), self.before(self.fleet.max_mw) - self.fleet.max_mw)

    @cached_property
    def start_limit_mw(self) -> Floats:
        """The most output in the period of a start."""
        return np.broadcast_to(self.fleet.term("startup_limit_mw", np.inf), self.fleet.shape)

    @cached_property
    def reach_mw(self) -> Floats:
        """The most that a unit can have ramped to, and infinite for a unit of several modes:

        reach[t] = the greater of reach[t-1] + ramp_up[t] and, if it may start at t, its start limit
        """
        fleet = self.fleet
        started_mw = np.where(self.may_start, self.start_limit_mw, _OUT_OF_REACH_MW)
        at_first_mw = np.nan_to_num(self.initial_mw, nan=np.inf)
        last_mw = np.where(self.times.was_on, at_first_mw, _OUT_OF_REACH_MW)[:, 0]
        reach_mw = np.empty(fleet.shape)
        for period in range(fleet.shape[1]):
            last_mw = np.maximum(last_mw + self.ramp_up_mw[:, period], started_mw[:, period])
            reach_mw[:, period] = last_mw
        return np.where(fleet.has_siblings, np.inf, np.maximum(reach_mw, fleet.min_mw))

    @cached_property
    def stop_limit_mw(self) -> Floats:
        """The most output in the period before a stop in each period. It lapses if a forced stop cannot meet it."""
        fleet = self.fleet
        ramp_mw = self.ramp_rate_mw("down")
        # Cell t holds the least output in period t - 1 of the run that was under way at first.
        lowest_mw = np.repeat(self.initial_mw, fleet.shape[1], axis=1)
        for period in range(1, fleet.shape[1]):
            ramped_mw = np.minimum(lowest_mw[:, period - 1] - ramp_mw[:, period - 1], fleet.max_mw[:, period - 1])
            lowest_mw[:, period] = np.fmax(ramped_mw, fleet.min_mw[:, period - 1])
        limit_mw = fleet.term("shutdown_limit_mw", np.inf)
        lapses = self.forced_end & (lowest_mw > limit_mw + SAME_MW)
        return np.where(lapses, np.inf, limit_mw)

    @cached_property
    def may_start(self) -> Flags:
        """Where a start is allowed. For a plant that is a start from offline; for others, entering the mode."""
        fleet = self.fleet
        within_limit = self.start_limit_mw >= fleet.min_mw - SAME_MW
        return np.asarray(self.times.rested & self.has_had_notice & within_limit & fleet.flag("can_start"))

    @cached_property
    def may_stop(self) -> Flags:
        """Where a stop is allowed. A configuration that cannot stop still may when it is forced to end."""
        fleet = self.fleet
        over_limit = self.before(fleet.min_mw) > self.stop_limit_mw + SAME_MW
        forced = ~fleet.offered | self.forced_end
        return np.asarray(~over_limit & (fleet.flag("can_stop") | forced))
