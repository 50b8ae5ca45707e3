"""When a resource may and must run: offers, notice, daily starts, and the times of all but plants."""

import numpy as np
import polars as pl

from clearing.case.case import operating_days
from clearing.verify.cells import Cells
from clearing.verify.day import Day
from clearing.verify.history import INSTANT_H
from clearing.verify.problems import Flags, Floats, Indices

LEAD_H = pl.col("notification_h").fill_null(0.0) + pl.col("startup_h").fill_null(0.0)
MUST_RUN = pl.col("status") == "must_run"


def check(day: Day) -> None:
    problems, names, history, offer = day.problems, day.names, day.generating, day.offer
    problems.cells(names, day.on & ~offer.present, "is on with no offer on its selected schedule.")
    free = needs_no_commitment(day)
    timed = ~day.plant & ~(free & day.stores)
    history.check_minimums(names, offer, problems, lapsed=~offer.present, applies=timed)
    history.check_maximum(names, Cells(offer.frame, np.where(timed, offer.position, -1)), problems)

    everyone = np.arange(len(names))
    early = history.starts & lacks_notice(day, offer, everyone) & ~(free & day.stores)
    problems.cells(names, early, "starts before its notice and start time of {due} h.", due=offer.numbers(LEAD_H))
    message = "starts more often than its daily limit allows."
    problems.cells(names, history.starts & (starts_left(day) <= 0), message)

    barred = history.worn_out(offer) | (~history.was_on & (history.resting(offer) | cannot_start(day, offer, everyone)))
    idle = ~day.on & offer.present & ~(barred & timed)
    problems.cells(names, idle & offer.flags(MUST_RUN), "is off, but is must_run.")
    problems.cells(names, idle & free, "is off, but needs no commitment and so runs whenever it is offered.")


def needs_no_commitment(day: Day) -> Flags:
    costs = ("no_load_cost", "hot_start_cost", "intermediate_start_cost", "cold_start_cost")
    committed = pl.any_horizontal(
        pl.col(*costs) != 0,
        pl.col("eco_min_mw", "charge_min_mw") > 0,
        pl.col("eco_max_mw") < 0,
        pl.col("max_run_h", "max_daily_starts").is_not_null(),
    )
    limited = day.terms.flags(pl.any_horizontal(pl.col("startup_limit_mw", "shutdown_limit_mw").is_not_null()))
    return np.asarray(~day.offer.flags(committed).any(axis=1, keepdims=True) & ~limited & ~day.plant)


def lacks_notice(day: Day, offers: Cells, resource: Indices) -> Flags:
    """For `offers`, whose rows belong to `resource`: a first start would come too soon."""
    off_so_far = (day.generating.initial_stay & (day.running.initial_h < 0))[resource]
    return np.asarray(off_so_far & (np.arange(day.periods) * day.period_h < offers.numbers(LEAD_H) - INSTANT_H))


def cannot_start(day: Day, offers: Cells, resource: Indices) -> Flags:
    """Notice, daily starts or the start limit forbid a start on these offers."""
    too_high = offers.numbers("eco_min_mw") > day.terms.numbers("startup_limit_mw")[resource]
    return np.asarray(lacks_notice(day, offers, resource) | (starts_left(day)[resource] <= 0) | too_high)


def starts_left(day: Day) -> Floats:
    """As each period begins, against its day's lowest limit."""
    limit = day.offer.numbers("max_daily_starts", np.inf)
    np.minimum.at(limit, day.plant_of, day.configuration_offers.numbers("max_daily_starts", np.inf))
    days, starts = np.array(operating_days(day.case)), day.generating.starts
    for today in (days == number for number in np.unique(days)):
        used = starts[:, today].cumsum(axis=1) - starts[:, today]
        limit[:, today] = limit[:, today].min(axis=1, keepdims=True) - used
    return limit
