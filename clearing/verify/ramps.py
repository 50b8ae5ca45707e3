"""Output limits, ramps, and start and stop limits."""

import numpy as np
import polars as pl

from clearing.verify.cells import before
from clearing.verify.day import Day
from clearing.verify.plants import forced_out, moved
from clearing.verify.problems import TOLERANCE_MW, Floats


def check(day: Day) -> None:
    problems, names, mw, offer = day.problems, day.names, day.mw, day.offer
    problems.cells(names, ~day.on & (np.abs(mw) > TOLERANCE_MW), "is off, but has an award of {mw} MW.", mw=mw)
    eco_min, eco_max = offer.numbers("eco_min_mw"), offer.numbers("eco_max_mw")
    low = np.where(day.charging, -offer.numbers("charge_max_mw"), eco_min)
    high = np.where(day.charging, -offer.numbers("charge_min_mw"), eco_max)
    outside = day.on & ((mw < low - TOLERANCE_MW) | (mw > high + TOLERANCE_MW))
    problems.cells(names, outside, "{mw} MW is outside its range of {low} to {high} MW.", mw=mw, low=low, high=high)

    same_way = np.where(day.plant, ~moved(day), day.charging == day.was_charging)
    initial_mw, minutes = day.terms.numbers("initial_mw"), 60 * day.period_h
    up, down = (day.terms.numbers(f"ramp_{way}_mw_per_min", np.inf) * minutes for way in ("up", "down"))
    untimed = day.products.select(pl.col("response_minutes").is_null()).to_series().to_numpy()
    reach = mw + day.product_mw[untimed].sum(axis=0)
    previous, stays_on = before(mw, initial_mw), day.on & day.running.was_on
    lowest = _lowest_reachable(initial_mw, eco_min, eco_max, down)
    up, down = np.fmax(up, same_way * (low - previous)), np.fmax(down, same_way * (previous - high))
    problems.exceed(names, reach - previous, up, "ramps up {used} MW with its reserve; {limit} MW allowed.", stays_on)
    problems.exceed(names, previous - mw, down, "ramps down {used} MW; {limit} MW allowed.", stays_on)

    history = day.generating
    message = "starts at {used} MW with its reserve, above its start limit of {limit} MW."
    problems.exceed(names, reach, day.terms.numbers("startup_limit_mw"), message, history.starts)
    stop_limit = day.terms.numbers("shutdown_limit_mw")
    forced = history.initial_stay & (~day.may_generate | history.worn_out(offer))
    forced = np.where(day.plant, history.initial_stay & forced_out(day), forced)
    stop_limit = np.where(forced & (lowest > stop_limit + 1e-9), np.inf, stop_limit)
    message = "stops from {used} MW with its reserve, above its stop limit of {limit} MW."
    problems.exceed(names, before(reach, initial_mw), stop_limit, message, history.stops)


def _lowest_reachable(initial_mw: Floats, eco_min: Floats, eco_max: Floats, down: Floats) -> Floats:
    """The least output in the period before each one, for a run that began before the horizon."""
    lowest = np.broadcast_to(initial_mw, eco_min.shape).copy()
    for period in range(1, eco_min.shape[1]):
        ramped = np.minimum(lowest[:, period - 1] - down[:, 0], eco_max[:, period - 1])
        lowest[:, period] = np.fmax(eco_min[:, period - 1], ramped)
    return lowest
