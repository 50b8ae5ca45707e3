"""When a resource may and must run: offers, notice, daily starts, and the times of all but plants."""

import numpy as np
import polars as pl

from clearing.case.case import operating_days
from clearing.verify.cells import Cells
from clearing.verify.day import Day
from clearing.verify.family import families_of
from clearing.verify.history import INSTANT_H
from clearing.verify.problems import Flags, Floats, Indices

LEAD_H = pl.col("notification_h").fill_null(0.0) + pl.col("startup_h").fill_null(0.0)
MUST_RUN = pl.col("status") == "must_run"
HAS_MAX_RUN = pl.col("max_run_h").is_not_null()
_FAST_START_H = 1.0


def check(day: Day) -> None:
    problems, names, history, offer = day.problems, day.names, day.generating, day.offer
    problems.cells(names, day.on & ~offer.present, "is on with no offer on its selected schedule.")
    needs_none = needs_no_commitment(day)
    timed = ~day.plant & ~(needs_none & day.stores)
    history.check_minimums(names, offer, problems, lapsed=~day.may_generate | day.waived, applies=timed)
    history.check_maximum(names, offer, problems, applies=timed)

    everyone = np.arange(len(names))
    early = history.starts & lacks_notice(day, offer, everyone)
    problems.cells(names, early, "starts before its notice and start time of {due} h.", due=offer.numbers(LEAD_H))
    message = "starts more often than its daily limit allows."
    problems.cells(names, history.starts & (starts_left(day) <= 0), message)

    for family in families_of(day):
        family.check()
    idle = _off_needlessly(day, needs_none)
    problems.cells(names, idle & offer.flags(MUST_RUN), "is off, but is must_run.")
    problems.cells(names, idle & needs_none, "is off, but needs no commitment and so runs whenever it is offered.")
    problems.cells(names, idle & day.held & ~needs_none, "is off, but its day-ahead commitment holds.")


def _off_needlessly(day: Day, needs_none: Flags) -> Flags:
    idle = ~day.on & day.offer.present & _could_run(day, needs_none) & ~day.waived
    for family in families_of(day):
        idle &= ~family.may_keep_off()
    return idle


def _could_run(day: Day, needs_none: Flags) -> Flags:
    """Its own limits allow it to be on, and that would surely cost it no later period in which it must run.

    True must imply that being off is wrong. A case in doubt is False. `needs_none` is `needs_no_commitment`.
    """
    history, offer, terms = day.generating, day.offer, day.terms
    may_start = ~history.was_on & ~cannot_start(day, offer, np.arange(len(day.names)))
    may_stay = history.was_on & ~history.worn_out(offer)
    allowed = may_stay | (may_start & ~history.resting(offer))
    never_has_to_stop = ~from_now_on(~offer.present | offer.flags(HAS_MAX_RUN))
    serves_later_duty = from_now_on(day.on & (needs_none | offer.flags(MUST_RUN) | day.held))
    stops_freely = np.isnan(terms.numbers("shutdown_limit_mw"))
    generator_could = allowed & (never_has_to_stop | (~serves_later_duty & stops_freely))

    # A store could surely be on only at 0 MW, which a ramp might not let it reach or leave.
    unramped = terms.flags(pl.all_horizontal(pl.col("ramp_up_mw_per_min", "ramp_down_mw_per_min").is_null()))
    may_charge_nothing = offer.flags((pl.col("charge_max_mw") > 0) & (pl.col("charge_min_mw") == 0)) & ~history.was_on
    may_discharge_nothing = needs_none & (history.was_on | may_start)
    store_could = unramped & (may_charge_nothing | may_discharge_nothing)
    return np.where(day.stores, store_could, generator_could)


def from_now_on(flags: Flags) -> Flags:
    """It holds in this period or a later one."""
    return np.logical_or.accumulate(flags[:, ::-1], axis=1)[:, ::-1]


def needs_no_commitment(day: Day) -> Flags:
    """It is no plant, and `idles_freely`."""
    return idles_freely(day) & ~day.plant


def idles_freely(day: Day) -> Flags:
    """In every period of its schedule it can run at 0 MW at no cost, and nothing limits its starts or stops."""
    limited = day.terms.flags(pl.any_horizontal(pl.col("startup_limit_mw", "shutdown_limit_mw").is_not_null()))
    for family in families_of(day):
        limited |= np.isfinite(family.limit).any(axis=1, keepdims=True) & family.needs_commitment
    return np.asarray(~day.schedule_needs_commitment & ~limited)


def is_fast_start(day: Day) -> Flags:
    """As given, else if it has a start time, and its lead time and its minimum run are each within an hour."""
    lead_h = day.offer.numbers(pl.when(pl.col("startup_h").is_not_null()).then(LEAD_H))
    by_times = np.maximum(lead_h, day.offer.numbers("min_run_h", 0.0)) <= _FAST_START_H + INSTANT_H
    given = day.terms.numbers("fast_start")
    return np.where(np.isnan(given), by_times, given > 0) & ~day.stores


def lacks_notice(day: Day, offers: Cells, resource: Indices) -> Flags:
    """For `offers`, whose rows belong to `resource`: it was off at first, and a start would come too soon."""
    off_at_first = (day.running.initial_h < 0)[resource]
    notice_h = day.terms.numbers("initial_notice_h", 0.0)[resource] + np.arange(day.periods) * day.period_h
    return np.asarray(off_at_first & (notice_h < offers.numbers(LEAD_H) - INSTANT_H))


def cannot_start(day: Day, offers: Cells, resource: Indices) -> Flags:
    """Notice, daily starts or the start limit forbid a start on these offers."""
    too_high = offers.numbers("eco_min_mw") > day.terms.numbers("startup_limit_mw")[resource]
    return np.asarray(lacks_notice(day, offers, resource) | (starts_left(day)[resource] <= 0) | too_high)


def starts_left(day: Day) -> Floats:
    """By resource, as each period begins: its day's lowest limit on starts, less those that it has made that day."""
    limit = day.offer.numbers("max_daily_starts", np.inf)
    np.minimum.at(limit, day.plant_of, day.configuration_offers.numbers("max_daily_starts", np.inf))
    days, starts = np.array(operating_days(day.case)), day.generating.starts
    limit -= day.terms.numbers("initial_daily_starts", 0.0) * (days == 0)
    for today in (days == number for number in np.unique(days)):
        used = starts[:, today].cumsum(axis=1) - starts[:, today]
        # In real time each offer already carries the day's lowest limit on its own schedule.
        lowest = limit[:, today] if day.is_real_time else limit[:, today].min(axis=1, keepdims=True)
        limit[:, today] = lowest - used
    return limit
