"""The prices of an interval that stands alone, against its own awards.

A price comes from the pricing run of a whole look-ahead, which is not kept. But where nothing ties the interval to
later ones, and the pricing run has the same costs as the dispatch, the prices must support the awards.
"""

import numpy as np
import polars as pl

from clearing.verify import stability
from clearing.verify.curves import OfferCurves
from clearing.verify.family import families_of
from clearing.verify.limits import Limits
from clearing.verify.pricing import system
from clearing.verify.problems import TOLERANCE_MW, TOLERANCE_PRICE, Flags
from clearing.verify.real_time.intervals import Intervals
from clearing.verify.units import idles_freely, is_fast_start

_RAMPS = pl.any_horizontal(pl.col("ramp_up_mw_per_min", "ramp_down_mw_per_min").is_not_null())
_EDGES = pl.any_horizontal(pl.col("startup_limit_mw", "shutdown_limit_mw").is_not_null())


def check(day: Intervals, limits: Limits) -> None:
    tied = day.stores | day.terms.flags(_RAMPS)
    for family in families_of(day):
        tied = tied | np.isfinite(family.limit).any(axis=1, keepdims=True)
    alone = _priced_as_dispatched(day, limits) & (day.look_ahead == 1 or not tied.any())
    if alone.any():
        system.check_limits(day, limits, np.asarray(alone))
        with day.problems.skipping(~alone):
            system.check_reserve_demand(day, day)
            _check_replies(day, day.on & ~tied & ~day.terms.flags(_EDGES))
    day.unchecked.append(
        "that real-time prices are marginal costs, but for units with no ramp in intervals that stand alone"
    )


def _priced_as_dispatched(day: Intervals, limits: Limits) -> Flags:
    """By interval: no fast-start unit runs, and no cap on a price or a penalty has any effect."""
    settings = day.case.settings
    above_cap = OfferCurves(day.offer).price[-1] > settings.price_cap
    differs = (day.on & ((is_fast_start(day) & ~idles_freely(day)) | above_cap)).any(axis=0) | day.failed
    imbalance_mw = day.prices.numbers("shortage_mw") + day.prices.numbers("surplus_mw")
    at_cap = np.abs(day.prices.numbers("lmp")) >= settings.shortage_price - TOLERANCE_PRICE
    differs |= ((imbalance_mw > 0) | at_cap).any(axis=0)
    at_penalty = (pl.col("violation_mw") > 0) | (pl.col("shadow_price") >= pl.col("pricing") - TOLERANCE_PRICE)
    capped = limits.rows.filter(pl.col("dispatch") != pl.col("pricing"), at_penalty)
    differs[capped["period"].to_numpy() - 1] = True
    return np.asarray(~differs)


def _check_replies(day: Intervals, who: Flags) -> None:
    """A unit with room to rise asks no less than its price net of stability limits, and with room to fall no more."""
    price, curves = day.awards.numbers("lmp") - stability.shadow_prices(day)[0], OfferCurves(day.offer)
    step_mw = 2 * TOLERANCE_MW
    may_rise = day.mw + day.reserve_mw + step_mw < day.offer.numbers("eco_max_mw")
    may_fall = day.mw - day.down_reserve_mw - step_mw > day.offer.numbers("eco_min_mw")
    for may_move, sign, way in ((may_rise, 1, "more"), (may_fall, -1, "less")):
        gain = sign * (price - curves.price_at(day.mw + sign * step_mw))
        message = f"it is at {{mw}} MW, but at its LMP {way} would gain {{gain}} $/MWh."
        day.problems.cells(day.names, who & may_move & (gain > 2 * TOLERANCE_PRICE), message, mw=day.mw, gain=gain)
