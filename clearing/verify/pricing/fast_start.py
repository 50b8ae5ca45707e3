"""Which units may be fractional in the pricing run, and what a rise in their share costs and obliges them to."""

import numpy as np

from clearing.verify.day import Day
from clearing.verify.history import INSTANT_H
from clearing.verify.moves import Moves, Quantity
from clearing.verify.plants import moved
from clearing.verify.problems import Flags, Floats, Indices
from clearing.verify.units import MUST_RUN, is_fast_start, needs_no_commitment


def fractional(day: Day) -> Flags:
    """By resource and period: a fast-start unit runs, and is neither must-run nor finishing an earlier minimum run."""
    min_run_h = day.offer.numbers("min_run_h", 0.0)
    own_h = np.append(day.configurations["initial_hours"].abs().to_numpy(), np.nan)[day.configuration[:, :1]]
    age_h = np.where(np.isnan(own_h), day.running.initial_h, own_h) + np.arange(day.periods) * day.period_h
    in_initial_run = np.logical_and.accumulate(day.on & day.running.was_on & ~moved(day), axis=1)
    obliged = in_initial_run & (age_h < min_run_h[:, :1] - INSTANT_H)
    obliged |= day.offer.flags(MUST_RUN) | needs_no_commitment(day)
    return np.asarray(day.on & is_fast_start(day) & ~obliged & (day.offer.numbers("eco_min_mw") >= 0))


def limit_starts(day: Day, moves: Moves, share: Quantity, where: Flags) -> None:
    """For the resources that are fractional anywhere in `where`, in each period t of a run:

    started[t] >= share[t] - share[t-1], at the cost of the run's own start
    the sum of started over the minimum runs that still last at t <= share[t]
    share[t - minimum down time] + the sum of started since <= 1, counting from the run's beginning at the earliest
    """
    who = np.asarray(where.any(axis=1, keepdims=True))
    on, period = day.on & who, np.arange(day.periods)
    size_mw = np.maximum(day.offer.numbers("eco_max_mw", 0.0).max(axis=1, keepdims=True), 1.0)
    share_mw, initial_mw = share * size_mw * who, size_mw * day.running.was_on[:, :1] * who
    rise_mw = share_mw - share_mw.before(initial_mw)
    started_mw = moves.free(np.maximum(rise_mw.value, 0.0), on)
    first_period = np.maximum.accumulate(np.where(day.running.starts, period, -1), axis=1)
    moves.earn(started_mw, -_start_cost(day, first_period) / size_mw / day.period_h)
    moves.at_most("no start", -started_mw, 0.0, on)
    moves.at_most("its starts", rise_mw - started_mw, 0.0, on)

    hold = np.maximum(np.minimum(_in_periods(day, "min_run_h"), _periods_offered(day)), 1) * on
    held_mw = started_mw * 0.0
    for lag in reversed(range(hold.max())):
        held_mw = held_mw.before() + started_mw * (hold > lag)
    moves.at_most("its minimum run", held_mw - share_mw, 0.0, who)

    rest = np.minimum(np.maximum(_in_periods(day, "min_down_h"), 1), period + 1 - np.maximum(first_period, 0)) * on
    used_mw, lagged_start_mw, lagged_share_mw = started_mw * 0.0, started_mw, share_mw.before(initial_mw)
    for lag in range(rest.max()):
        used_mw += lagged_start_mw * (rest > lag) + lagged_share_mw * (rest == lag + 1)
        lagged_start_mw, lagged_share_mw = lagged_start_mw.before(), lagged_share_mw.before()
    moves.at_most("its minimum down time", used_mw, size_mw, on)


def _in_periods(day: Day, column: str) -> Indices:
    periods = np.ceil((day.offer.numbers(column, 0.0) - INSTANT_H) / day.period_h)
    return np.asarray(np.minimum(periods, day.periods), np.int64)


def _periods_offered(day: Day) -> Indices:
    """For how many periods from each one the offer, or that of the plant's configuration, goes on."""
    offered = np.vstack([day.configuration_offers.present, day.offer.present])
    period = np.arange(day.periods)
    next_gap = np.minimum.accumulate(np.where(offered, day.periods, period)[:, ::-1], axis=1)[:, ::-1]
    own_row = day.configurations.height + np.arange(len(day.names))[:, None]
    return np.asarray(next_gap[np.where(day.configuration >= 0, day.configuration, own_row), period] - period)


def _start_cost(day: Day, first_period: Indices) -> Floats:
    """In the tier of the run's own start. A run from before the horizon counts as hot."""
    off_h = np.where(first_period < 0, 0.0, np.take_along_axis(day.running.age_h, np.maximum(first_period, 0), axis=1))
    under = [off_h < day.offer.numbers(f"hot_to_{tier}_h") - INSTANT_H for tier in ("intermediate", "cold")]
    hot, intermediate, cold = (day.offer.numbers(f"{tier}_start_cost", 0.0) for tier in ("hot", "intermediate", "cold"))
    return np.select(under, [hot, intermediate], cold)
