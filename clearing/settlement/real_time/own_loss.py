"""What a seller loses by not delivering its day-ahead award for reasons of its own. Make-whole never pays it."""

import numpy as np

from clearing.arrays import Flags, Floats
from clearing.settlement.real_time.markets import Markets


def own_loss(markets: Markets, uncalled: Flags) -> Floats:
    """$ by resource and interval. `uncalled` marks the fast-start units that were scheduled and left off."""
    lowest_mw, highest_mw = _offered_range_mw(markets, uncalled)
    hourly = _on_energy(markets, lowest_mw, highest_mw) + _on_reserves(markets, highest_mw)
    loss = hourly * markets.interval_h
    loss[:, -1] += _on_kept_energy(markets)
    return loss


def _offered_range_mw(markets: Markets, uncalled: Flags) -> tuple[Floats, Floats]:
    """What it could still be asked for, widened to take in 0 MW.

    That is the range of its running mode, of either direction for a store, and of its day-ahead mode for a fast-start
    unit that was not called. Any other unit that is off while scheduled is kept off by its own offers or limits.
    """
    real_time, fleet = markets.real_time, markets.real_time.fleet
    counts = real_time.modes.on | fleet.is_store | (markets.day_ahead_modes.on & uncalled[fleet.resource[:, 0]])
    return -fleet.largest_by_resource(-fleet.min_mw * counts), fleet.largest_by_resource(fleet.max_mw * counts)


def _on_energy(markets: Markets, lowest_mw: Floats, highest_mw: Floats) -> Floats:
    """$/h on the day-ahead MW outside that range, or on the on-site MW that a hybrid no longer has if those are more.

    It is the cost of buying them back, or the loss between the two prices if that is more.
    """
    real_time, day_ahead = markets.real_time, markets.day_ahead
    outside_mw = markets.day_ahead_mw - np.clip(markets.day_ahead_mw, lowest_mw, highest_mw)
    lacking_mw = markets.scheduled(day_ahead.awarded("onsite_mw")) - real_time.fleet.profile_mw
    lmp, spread = real_time.lmp, real_time.lmp - markets.scheduled(day_ahead.lmp)
    losses = [mw * price for mw in (outside_mw, np.maximum(lacking_mw, 0.0)) for price in (lmp, spread)]
    return np.asarray(np.max(losses, axis=0, initial=0.0))


def _on_reserves(markets: Markets, highest_mw: Floats) -> Floats:
    """$/h to buy back the day-ahead reserves that it no longer offers, or has no room for above its day-ahead MW."""
    real_time, needs = markets.real_time, markets.real_time.requirements
    headroom_mw = np.maximum(highest_mw - markets.day_ahead_mw, 0.0)
    room_mw = np.where(needs.upward[:, None, None], headroom_mw, np.inf)
    room_mw = np.where(highest_mw > 0, room_mw, 0.0)
    deliverable_mw = np.maximum(np.minimum(room_mw, needs.offered_mw), real_time.reserve_mw)
    short_mw = np.maximum(markets.day_ahead_reserve_mw - deliverable_mw, 0.0)
    return np.asarray((short_mw * real_time.reserve_price).sum(axis=0))


def _on_kept_energy(markets: Markets) -> Floats:
    """$ by resource: what a store holds at the end beyond its day-ahead plan, at the dearest LMP at which it charged.

    Within a day-ahead period the plan's level moves in a straight line.
    """
    real_time, book = markets.real_time, markets.real_time.case.book
    stores = book.resources.select("resource").join(book.tables["storage"], "resource", "left", maintain_order="left")
    plan_mwh = np.column_stack([stores["initial_mwh"].fill_null(0.0), markets.day_ahead.awarded("stored_mwh")])
    whole, part = divmod(markets.intervals, markets.in_a_period)
    planned_mwh = plan_mwh[:, whole]
    if part:
        planned_mwh = planned_mwh + (plan_mwh[:, whole + 1] - planned_mwh) * part / markets.in_a_period
    kept_mwh = np.maximum(real_time.awarded("stored_mwh")[:, -1] - planned_mwh, 0.0)
    dearest = (real_time.lmp * (real_time.mw < 0)).max(axis=1, initial=0.0)
    return np.asarray(kept_mwh * dearest / stores["charge_efficiency"].fill_null(1.0).to_numpy())
