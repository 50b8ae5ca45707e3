"""Which reserves a generator or plant could have held with the commitment that it was given, and how much."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats
from clearing.model.families.daily_starts import DailyStarts
from clearing.model.periods import INSTANT
from clearing.settlement.cleared import Cleared
from clearing.settlement.offered_cost import hours_off


@dataclass(frozen=True, eq=False)
class ReserveRoom:
    """Arrays are (product, resource, period)."""

    may_hold: Flags
    response_mw: Floats
    """What it can reach in the product's response time. Zero for a product that has none."""
    down_response_mw: Floats
    """What its ramp down allows in that time."""


def reserve_room(cleared: Cleared, range_mw: Floats) -> ReserveRoom:
    """`range_mw` is by resource and period: the headroom of a running resource at its lowest output."""
    products = cleared.requirements.products
    timed = ~np.isnan(cleared.response_minutes)[:, None, None]
    minutes = np.nan_to_num(cleared.response_minutes)[:, None, None]
    response_mw = np.minimum(_ramped_mw(cleared, minutes), range_mw)
    may_hold = cleared.on
    if products["offline"].any():
        ready, offline_mw = _offline(cleared, minutes)
        response_mw = np.where(cleared.on, response_mw, offline_mw)
        may_hold = cleared.on | (ready & timed & products["offline"].to_numpy()[:, None, None])
    return ReserveRoom(
        may_hold=may_hold & (cleared.requirements.offered_mw > 0),
        response_mw=response_mw * timed,
        down_response_mw=np.broadcast_to(_ramped_mw(cleared, minutes, "down"), response_mw.shape),
    )


def _ramped_mw(cleared: Cleared, minutes: Floats, direction: str = "up") -> Floats:
    """How far each resource ramps in so many minutes. With no ramp rate there is no limit, even in no time."""
    return np.nan_to_num(cleared.term(f"ramp_{direction}_mw_per_min", np.nan) * minutes, nan=np.inf)


def _offline(cleared: Cleared, response_minutes: Floats) -> tuple[Flags, Floats]:
    """By product, resource and period: whether a generator that is off could start in time, and what it could reach."""

    def offer(column: str | pl.Expr) -> Floats:
        return cleared.fleet.by_resource(cleared.fleet.hourly(column))

    off_h = hours_off(cleared.was_on, -cleared.term("initial_hours", -np.inf), cleared.period_h)
    spare_minutes = response_minutes - 60 * (offer("notification_h") + offer("startup_h"))
    min_mw, start_limit_mw = offer("eco_min_mw"), cleared.term("startup_limit_mw", np.inf)
    ready = (
        (cleared.term(pl.col("kind") == "generator") > 0)
        & (offer(pl.col("startup_h").is_not_null()) > 0)
        & ~cleared.was_on
        & (off_h >= offer("min_down_h") - INSTANT)
        & (min_mw <= start_limit_mw)
        & _has_start_left(cleared)
        & (spare_minutes >= -INSTANT)
    )
    ramped_mw = np.maximum(min_mw, 0.0) + _ramped_mw(cleared, spare_minutes)
    reach_mw = np.minimum(ramped_mw, np.minimum(offer("eco_max_mw"), start_limit_mw))
    return ready, np.where(ready, np.maximum(reach_mw, 0.0), 0.0)


def _has_start_left(cleared: Cleared) -> Flags:
    """By resource and period, for a generator: its starts so far that day are under the day's lowest limit."""
    fleet, starts = cleared.fleet, cleared.on & ~cleared.was_on
    return fleet.by_resource(DailyStarts(fleet).left(starts[fleet.resource[:, 0]]) > 0) > 0
