"""Reserve from generators that are off, and could start within the response time.

Arrays are (product, mode, period) or (mode, period). Numbers in brackets are equations of docs/formulation.md.
"""

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, earlier
from clearing.model.commitment import Commitment
from clearing.model.envelope import Envelope
from clearing.model.families.daily_starts import DailyStarts
from clearing.model.fleet import Fleet
from clearing.model.periods import INSTANT
from clearing.model.requirements import Requirements
from clearing.program.builder import Builder
from clearing.program.program import ABSENT


def add_offline_reserves(
    builder: Builder, envelope: Envelope, commitment: Commitment, needs: Requirements, offered_mw: Floats
) -> Ints:
    """Returns the variables of the awards. `offered_mw` is zero where an award would count for nothing."""
    allowed = (offered_mw > 0) & needs.products["offline"].to_numpy()[:, None, None]
    if not allowed.any():
        return np.full(allowed.shape, ABSENT)
    minutes = needs.response_minutes
    reach_mw = _reach_mw(envelope, minutes)
    name = "offline_reserve[product,mode,period]"
    most_mw = np.minimum(reach_mw, offered_mw)
    offline = builder.variables(name, allowed & (most_mw > 0), envelope.fleet.resource, most_mw)
    for product, response in enumerate(minutes):
        held = offline[product] >= 0
        _add_rested(builder, envelope, commitment, product, offline[minutes <= response], held, reach_mw[product])
    _add_start_left(builder, envelope.fleet, commitment, offline)
    return offline


def _reach_mw(envelope: Envelope, response_minutes: Floats) -> Floats:
    """Eco-min plus the ramp in the time left, up to eco-max and the start limit. Zero if it cannot start in time."""
    fleet = envelope.fleet
    minutes = response_minutes[:, None, None]
    spare_minutes = np.where(np.isfinite(minutes), minutes - envelope.lead_h * 60, -1.0)
    mw_per_min = fleet.term("ramp_up_mw_per_min", np.nan)
    ramped_mw = np.where(np.isnan(mw_per_min), np.inf, mw_per_min * np.maximum(spare_minutes, 0.0))
    reach_mw = np.minimum(np.maximum(fleet.min_mw, 0) + ramped_mw, np.minimum(fleet.max_mw, envelope.start_limit_mw))

    may_start = fleet.flag(pl.col("kind") == "generator") & envelope.has_start_time & envelope.times.rested
    may_start &= envelope.start_limit_mw >= fleet.min_mw
    return np.where(may_start & (spare_minutes > -INSTANT), reach_mw, 0.0)


def _add_rested(
    builder: Builder,
    envelope: Envelope,
    commitment: Commitment,
    product: int,
    awards: Ints,
    held: Flags,
    reach_mw: Floats,
) -> None:
    """It is off, and has served its down time. For each mode and period t in which the product may be `held`:

        sum of `awards`, those of this and faster products  <=  reach x (chosen - on[t] - sum of recent leave)    (7.3)

    Stops within the mode's shortest down time exclude each other and running, so they share that row. An older stop
    that is still within this period's down time has a row of its own.
    """
    fleet, status, rest = envelope.fleet, commitment.status, envelope.times.rest
    shortest_rest = np.where(fleet.offered, rest, fleet.shape[1]).min(axis=1, keepdims=True)
    rows = builder.rows(f"offline_{product + 1}[mode,period]", held, upper=0)
    builder.put(rows, awards)
    builder.put(rows, status.chosen, -reach_mw)
    builder.put(rows, status.on, reach_mw)
    for lag in range(rest[held].max(initial=0)):
        stop = earlier(status.leave, lag, ABSENT)
        builder.put(rows, stop, reach_mw * (lag < shortest_rest))

        is_older = held & (lag >= shortest_rest) & (lag < rest)
        older = builder.rows(f"offline_{product + 1}_after_{lag}[mode,period]", is_older, upper=0)
        builder.put(older, awards)
        builder.put(older, status.chosen, -reach_mw)
        builder.put(older, stop, reach_mw)


def _add_start_left(builder: Builder, fleet: Fleet, commitment: Commitment, offline: Ints) -> None:
    """Offline reserve needs a start that the daily limit still allows. For each mode and period t:

    sum of offline awards[t]  <=  eco-max x (limit x chosen - sum of the day's starts before t)    (7.4)
    """
    limit = fleet.lowest_of_day(DailyStarts(fleet).limit)[fleet.unit_and_day]
    periods_into_day = np.arange(fleet.shape[1]) - np.searchsorted(fleet.day, fleet.day)
    could_run_out = (offline >= 0).any(axis=0) & (2 * limit <= periods_into_day)  # Each start takes a stop as well.
    if not could_run_out.any():
        return
    rows = builder.rows("offline_start_left[mode,period]", could_run_out, upper=0)
    builder.put(rows, offline)
    builder.put(rows, commitment.status.chosen, -np.where(could_run_out, limit, 0.0) * fleet.max_mw)
    for lag in range(1, periods_into_day.max() + 1):
        builder.put(rows, earlier(commitment.start, lag, ABSENT), fleet.max_mw * (lag <= periods_into_day))
