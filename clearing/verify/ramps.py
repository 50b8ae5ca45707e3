"""Output limits, ramps, and start and stop limits."""

import numpy as np

from clearing.verify.cells import before
from clearing.verify.day import Day
from clearing.verify.plants import forced_out, moved, stays_of
from clearing.verify.problems import TOLERANCE_MW, Floats

_FLOATING_POINT_MW = 1e-9


def check(day: Day) -> None:
    offer = day.offer
    low_mw = np.where(day.charging, -offer.numbers("charge_max_mw"), offer.numbers("eco_min_mw"))
    high_mw = np.where(day.charging, -offer.numbers("charge_min_mw"), offer.numbers("eco_max_mw"))
    # Reserves with no response time share the ramp, and the start and stop limits, with energy.
    untimed = day.products["response_minutes"].is_null().to_numpy()
    with_reserve_mw = day.mw + day.product_mw[untimed & day.is_upward].sum(axis=0)
    less_reserve_mw = day.mw - day.product_mw[untimed & day.is_downward].sum(axis=0)
    _check_range(day, low_mw, high_mw)
    _check_ramps(day, low_mw, high_mw, with_reserve_mw, less_reserve_mw)
    _check_starts_and_stops(day, with_reserve_mw)


def _check_range(day: Day, low_mw: Floats, high_mw: Floats) -> None:
    problems, names, mw = day.problems, day.names, day.mw
    problems.cells(names, ~day.on & (np.abs(mw) > TOLERANCE_MW), "is off, but has an award of {mw} MW.", mw=mw)
    outside = day.on & ((mw < low_mw - TOLERANCE_MW) | (mw > high_mw + TOLERANCE_MW))
    message = "{mw} MW is outside its range of {low} to {high} MW."
    problems.cells(names, outside, message, mw=mw, low=low_mw, high=high_mw)


def _ramp_mw(day: Day, way: str) -> Floats:
    return day.terms.numbers(f"ramp_{way}_mw_per_min", np.inf) * 60 * day.period_h


def _check_ramps(day: Day, low_mw: Floats, high_mw: Floats, with_reserve_mw: Floats, less_reserve_mw: Floats) -> None:
    """Between running periods:

        output[t] + untimed reserve[t] - output[t-1] <= the ramp up, or low[t] - output[t-1] if that is more
        output[t-1] - output[t] + untimed downward reserve[t] <= the ramp down, or output[t-1] - high[t] if that is more

    The second choice is only for a resource that stays in one configuration or direction. In real time a plant
    that moves has another: the gap between its two ranges, if the ramp of a day-ahead period covers that.
    """
    before_mw = before(day.mw, day.terms.numbers("initial_mw"))
    same_mode = np.where(day.plant, ~moved(day), day.charging == day.was_charging)
    up_mw = np.fmax(_ramp_mw(day, "up"), same_mode * (low_mw - before_mw))
    down_mw = np.fmax(_ramp_mw(day, "down"), same_mode * (before_mw - high_mw))
    if day.is_real_time and day.plant.any():
        old_low_mw, old_high_mw = _range_left_mw(day)
        up_mw = np.maximum(up_mw, _crossable_mw(day, "up", low_mw - old_high_mw))
        down_mw = np.maximum(down_mw, _crossable_mw(day, "down", old_low_mw - high_mw))
    stays_on = day.on & day.running.was_on & ~day.waived
    message = "ramps up {used} MW with its reserve; {limit} MW allowed."
    day.problems.exceed(day.names, with_reserve_mw - before_mw, up_mw, message, where=stays_on)
    message = "ramps down {used} MW; {limit} MW allowed."
    day.problems.exceed(day.names, before_mw - less_reserve_mw, down_mw, message, where=stays_on)


def _range_left_mw(day: Day) -> tuple[Floats, Floats]:
    """The eco-min and eco-max now offered in the configuration that a plant has just left. NaN where there is none."""
    offers = day.configuration_offers
    left = stays_of(day).stops & offers.present
    old, period = np.nonzero(left)
    low_mw, high_mw = np.full((2, *day.mw.shape), np.nan)
    low_mw[day.plant_of[old], period] = offers.numbers("eco_min_mw")[left]
    high_mw[day.plant_of[old], period] = offers.numbers("eco_max_mw")[left]
    return low_mw, high_mw


def _crossable_mw(day: Day, way: str, gap_mw: Floats) -> Floats:
    return np.where(gap_mw <= _ramp_mw(day, way) * day.in_a_period + TOLERANCE_MW, gap_mw, 0.0)


def _check_starts_and_stops(day: Day, with_reserve_mw: Floats) -> None:
    """The stop limit lapses where an initial run is forced to end before it could have ramped down to the limit.

    In real time it lapses wherever a run is forced to end.
    """
    history = day.generating
    message = "starts at {used} MW with its reserve, above its start limit of {limit} MW."
    day.problems.exceed(day.names, with_reserve_mw, day.terms.numbers("startup_limit_mw"), message, history.starts)

    limit_mw = day.terms.numbers("shutdown_limit_mw")
    forced = np.where(day.plant, forced_out(day), ~day.may_generate | history.worn_out(day.offer))
    out_of_reach = history.initial_stay & (_lowest_reachable_mw(day) > limit_mw + _FLOATING_POINT_MW)
    lapsed = (forced & (out_of_reach | day.is_real_time)) | day.waived
    last_mw = before(with_reserve_mw, day.terms.numbers("initial_mw"))
    message = "stops from {used} MW with its reserve, above its stop limit of {limit} MW."
    day.problems.exceed(day.names, last_mw, limit_mw, message, where=history.stops & ~lapsed)


def _lowest_reachable_mw(day: Day) -> Floats:
    """The least output in the period before each one, for a run that began before the horizon."""
    eco_min_mw, eco_max_mw = day.offer.numbers("eco_min_mw"), day.offer.numbers("eco_max_mw")
    down_mw = _ramp_mw(day, "down")[:, 0]
    lowest_mw = np.broadcast_to(day.terms.numbers("initial_mw"), day.mw.shape).copy()
    for period in range(1, day.periods):
        ramped_mw = np.minimum(lowest_mw[:, period - 1] - down_mw, eco_max_mw[:, period - 1])
        lowest_mw[:, period] = np.fmax(eco_min_mw[:, period - 1], ramped_mw)
    return lowest_mw
