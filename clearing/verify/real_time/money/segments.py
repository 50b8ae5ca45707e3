"""Balancing make-whole recomputed, one resource and one spell at a time."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from clearing.case.case import operating_days
from clearing.results.simulation import RT_SETTLEMENT_SCHEMAS
from clearing.verify import cost, reserves, storage
from clearing.verify.history import INSTANT_H
from clearing.verify.path import OFFERS_CHARGE
from clearing.verify.problems import CENT, Flags, Floats, Indices
from clearing.verify.real_time.money.horizon import Horizon
from clearing.verify.real_time.money.opportunity import Opportunity, spells
from clearing.verify.units import MUST_RUN


def recomputed(horizon: Horizon, opportunity: Opportunity, lost: Floats) -> pl.DataFrame:
    """The rows that `rt_segments` should have. `lost` is the lost opportunity by resource and interval."""
    day, day_ahead = horizon.day, horizon.day_ahead
    costs = horizon.offered_cost.copy()
    start_cost = horizon.joined(cost.of_starts_and_moves(day) * day.running.starts)
    must_run = horizon.joined(
        day.on & day.offer.flags(MUST_RUN), (day_ahead.on & day_ahead.offer.flags(MUST_RUN))[:, horizon.period]
    )
    amounts = np.stack(
        [
            horizon.day_ahead_revenue,
            horizon.balancing_energy_revenue + horizon.balancing_reserve_revenue,
            horizon.joined(lost),
            horizon.joined(_own_loss(horizon, opportunity)),
            sum(horizon.day_ahead_costs(day_ahead)) - horizon.day_ahead_revenue,
        ],
        axis=1,
    )
    paid = dict(day_ahead.frames["settlements"].select("resource", "make_whole").iter_rows())
    in_minimum_run, days = _in_minimum_run(horizon), np.array(operating_days(day_ahead.case))[horizon.period]

    def segments_of(resource: int) -> Iterator[tuple[str, Indices]]:
        scheduled, every = horizon.scheduled[resource], np.arange(len(days))
        found = spells(horizon.on[resource] | scheduled)
        if found and day.stores[resource, 0]:
            yield "store", every
            return
        for spell in found:
            joins = spell.start + scheduled[spell].argmax()
            costs[resource, spell.start] -= start_cost[resource, spell.start]
            costs[resource, joins] += start_cost[resource, spell.start]
            committed = (scheduled | (in_minimum_run[resource] & (every >= joins)))[spell]
            for today in np.unique(days[spell]):
                for kind, where in (("commitment", committed), ("further", ~committed)):
                    if len(intervals := every[spell][where & (days[spell] == today)]):
                        yield kind, intervals

    rows = []
    for resource, name in enumerate(day.names):
        for kind, intervals in segments_of(resource):
            offered, covered = costs[resource, intervals].sum(), amounts[resource][:, intervals].sum(axis=1)
            covered[-1] = max(covered[-1], paid[name] if kind == "store" else 0.0)
            loss, is_must_run = offered - covered.sum(), bool(must_run[resource, intervals].any())
            make_whole = 0.0 if is_must_run or loss < CENT / 2 else loss
            rows.append((name, intervals[0] + 1, intervals[-1] + 1, kind, offered, *covered, is_must_run, make_whole))
    return pl.DataFrame(rows, schema=RT_SETTLEMENT_SCHEMAS["rt_segments"], orient="row")


def _in_minimum_run(horizon: Horizon) -> Flags:
    """That of the offer with which the run began, or of one of that configuration's components if longer."""
    day, key = horizon.day, ["resource", "schedule", "configuration"]
    longest = day.case.book.components.group_by(key).agg(pl.max("min_run_h"))
    of_components = day.hourly(day.frames["awards"].select(*key, "period").join(longest, key), "resource", day.names)
    run_h = np.maximum(day.offer.numbers("min_run_h", 0.0), of_components.numbers("min_run_h", 0.0))
    unserved = day.running.was_on & (day.running.age_h < day.running.at_start(run_h) - INSTANT_H)
    return horizon.joined(day.on & (day.running.starts | unserved), False)


def _own_loss(horizon: Horizon, opportunity: Opportunity) -> Floats:
    """$ by resource and interval of the actuals: on day-ahead awards that it no longer offers, and on kept energy."""
    day, plan = horizon.day, opportunity.plan
    edges_mw = []
    for column in ("eco_min_mw", "eco_max_mw"):
        own_mw = day.offer.numbers(column, 0.0) * ((day.on | day.stores) & day.may_generate)
        edges_mw.append(np.where(opportunity.uncalled, plan.offer.numbers(column, 0.0), own_mw))
    charge_mw = day.offer.numbers(pl.when(OFFERS_CHARGE).then("charge_max_mw"), 0.0) * day.stores
    low_mw, high_mw = np.minimum(edges_mw[0], -charge_mw), np.maximum(edges_mw[1], 0.0)

    outside_mw = (plan.mw - high_mw).clip(0.0) - (low_mw - plan.mw).clip(0.0)
    lacking_mw = (plan.awards.numbers("onsite_mw", 0.0) - storage.profile_mw(day)).clip(0.0)
    hourly = np.zeros(day.mw.shape)
    for mw in (outside_mw, lacking_mw):
        hourly = np.maximum(hourly, mw * horizon.lmp + (-mw * horizon.day_ahead_lmp).clip(0.0))
    for index, product in enumerate(day.products.iter_rows(named=True)):
        room_mw = (high_mw - plan.mw).clip(0.0) if day.is_upward[index] else np.inf
        may_hold = (high_mw > 0) & reserves.is_provider(day, product)
        kept_mw = np.where(may_hold, np.minimum(room_mw, reserves.offer(day, product)[0]), 0.0)
        short_mw = horizon.day_ahead_product_mw[index] - np.maximum(kept_mw, day.product_mw[index])
        hourly += short_mw.clip(0.0) * horizon.reserve_price[index]
    loss: Floats = hourly * day.period_h

    planned_mwh = horizon.day_ahead.awards.numbers("stored_mwh", 0.0)
    gain_mwh = np.diff(planned_mwh, axis=1, prepend=day.day_ahead.store.numbers("initial_mwh", 0.0))
    still_to_come_mwh = gain_mwh[:, horizon.period[day.periods :]].sum(axis=1) / day.in_a_period
    kept_mwh = day.awards.numbers("stored_mwh", 0.0)[:, -1] - (planned_mwh[:, -1] - still_to_come_mwh)
    dearest = np.where(day.mw < 0, horizon.lmp, 0.0).max(axis=1).clip(0.0)
    loss[:, -1] += kept_mwh.clip(0.0) * dearest / day.store.numbers("charge_efficiency", 1.0)[:, 0]
    return loss
