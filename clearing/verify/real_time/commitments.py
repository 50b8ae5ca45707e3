"""Starts and moves had their notice, and a plant stays as high as its day-ahead commitment."""

import numpy as np

from clearing.verify import plants
from clearing.verify.cells import before, index_of
from clearing.verify.family import families_of
from clearing.verify.history import INSTANT_H
from clearing.verify.problems import TOLERANCE_MW, Flags
from clearing.verify.real_time.intervals import Intervals, has_offer
from clearing.verify.units import HAS_MAX_RUN, LEAD_H, MUST_RUN, from_now_on, idles_freely


def check(day: Intervals) -> None:
    _check_notice(day)
    _check_configurations(day)
    if day.awards.flags("released").any():
        day.unchecked.append("that the resources marked released in rt_awards could not have kept to their limits")


def _changes(day: Intervals) -> Flags:
    """It starts, stops, moves or turns."""
    return np.asarray((day.on != day.running.was_on) | (day.charging != day.was_charging) | plants.moved(day))


def _check_notice(day: Intervals) -> None:
    """A start or a move needs a call, unless the day-ahead result gave notice of it or the unit commits itself."""
    needed_h = day.offer.numbers(LEAD_H, 0.0) * day.generating.starts
    needed_h *= ~(day.offer.flags(MUST_RUN) | idles_freely(day))
    if day.plant.any():
        moves = plants.moves(day)
        arrivals = index_of(moves["resource"], day.names), moves["period"].to_numpy() - 1
        needed_h[arrivals] = moves["time_h"].fill_null(0.0).to_numpy()
    planned_is_offered = np.vstack([day.configuration_offers.present, np.ones(day.periods, bool)])
    stands_in = ~planned_is_offered[day.plan.configuration, np.arange(day.periods)]
    as_planned = (day.configuration == day.plan.configuration) & (day.charging == day.plan.charging)
    needed_h *= ~(day.held & (as_planned | stands_in))

    period, called = np.arange(1, day.periods + 1), day.awards.numbers("called_period")
    given_h = np.nan_to_num(period - called) * day.period_h
    message = "starts or moves on {given} h of notice, but needs {needed} h."
    day.problems.cells(day.names, given_h < needed_h - INSTANT_H, message, given=given_h, needed=needed_h)

    changes = _changes(day)
    last_change = before(np.maximum.accumulate(changes * period, axis=1), 0)
    is_answer = day.on & changes & (called >= np.maximum(last_change, 1)) & (called < period)
    message = "called_period is {called}, but it makes no start or move that can have been called then."
    day.problems.cells(day.names, ~np.isnan(called) & ~is_answer, message, called=called)


def _check_configurations(day: Intervals) -> None:
    """A plant that is in its day-ahead configuration, and could stay there for good, does not stop or move below it.

    That is so while the day-ahead plan itself stays there to the end of the look-ahead, and where no call binds it.
    """
    plan, interval = day.plan, np.arange(day.periods)
    plan_changes = np.cumsum(np.diff(plan.configuration, axis=1, prepend=-1) != 0, axis=1)
    plan_stays = plan_changes == plan_changes[:, np.minimum(interval + day.look_ahead, day.periods) - 1]
    in_plan_before = before(day.configuration.astype(float), -1) == plan.configuration
    may_stay = ~from_now_on(plan.on & (~has_offer(plan) | plan.offer.flags(HAS_MAX_RUN)))
    by_configuration = np.vstack([day.configuration_offers.numbers("eco_max_mw"), np.full(day.periods, np.nan)])
    planned_mw = by_configuration[plan.configuration, interval]
    lower = day.plant & (~day.on | (day.offer.numbers("eco_max_mw") < planned_mw - TOLERANCE_MW))
    was_free = day.awards.flags("called_period") | day.waived
    for family in families_of(day):
        was_free |= family.may_keep_off()
    message = "stops or moves below its day-ahead configuration, whose commitment holds."
    day.problems.cells(day.names, day.held & lower & in_plan_before & plan_stays & may_stay & ~was_free, message)
