"""Balancing make-whole, by segment.

A *spell* is an unbroken stretch in which a resource is on in either market. In each operating day it has up to two
segments: its `commitment`, and any `further` running. A store has one segment for the whole horizon.
Arrays are (resource, horizon).
"""

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, earlier, stretch_total
from clearing.case.case import STORES
from clearing.model.periods import INSTANT
from clearing.settlement.real_time.markets import Markets

_HALF_A_CENT = 0.005
"""A loss under this is the rounding of awards and prices, and counts as none."""
_COVERED_BY = ("day_ahead_revenue", "balancing_revenue", "lost_opportunity", "own_loss", "day_ahead_loss")


def segments(markets: Markets, *, lost_opportunity: Floats, own_loss: Floats) -> pl.DataFrame:
    """The rows of `rt_segments`. The two arguments are $ by resource and interval of the actuals.

        make-whole = max(0, offered cost - both markets' revenue - lost opportunity - own loss - day-ahead loss)

    The day-ahead loss is the segment's day-ahead cost less its day-ahead revenue, if positive. The day-ahead market has
    already met it, by make-whole or by that day's other profits.
    """
    day_ahead, resources = markets.day_ahead, markets.day_ahead.case.book.resources
    is_store = day_ahead.term(pl.col("kind").is_in(STORES)) > 0
    scheduled = markets.spread(day_ahead.on)
    active = markets.on | scheduled
    begins_spell = active & ~earlier(active, 1, False)

    is_early = _so_far(scheduled, begins_spell) == 0
    is_early &= active & (stretch_total(scheduled, begins_spell) > 0)
    committed = scheduled | (_in_minimum_run(markets) & ~is_early)
    revenue = markets.shared_out(day_ahead.revenue)
    by_interval = {
        "spell": np.cumsum(begins_spell, axis=1) * ~is_store,
        "day": markets.operating_day * ~is_store,
        "further": ~committed & ~is_store,
        "must_run": markets.delivered(markets.real_time.must_run, markets.spread(day_ahead.must_run)),
        "offered_cost": markets.cost + _early_start_moved(markets, is_early, begins_spell) * ~is_store,
        "day_ahead_revenue": revenue,
        "balancing_revenue": markets.delivered(markets.balancing_energy_revenue + markets.balancing_reserve_revenue),
        "lost_opportunity": markets.delivered(lost_opportunity),
        "own_loss": markets.delivered(own_loss),
        "day_ahead_loss": markets.shared_out(day_ahead.running_cost) + markets.day_ahead_switching_cost - revenue,
    }
    resource, interval = np.nonzero(active | (is_store & active.any(axis=1, keepdims=True)))
    cells = pl.DataFrame({name: array[resource, interval] for name, array in by_interval.items()})
    cells = cells.with_columns(resource=resources["resource"].gather(resource), period=interval + 1)
    rows = cells.group_by("resource", "spell", "day", "further", maintain_order=True).agg(
        pl.col("offered_cost", *_COVERED_BY).sum(),
        pl.col("must_run").any(),
        first_period=pl.min("period"),
        last_period=pl.max("period"),
    )
    paid = day_ahead.tables["settlements"].select("resource", "kind", "make_whole")
    return _with_make_whole(rows.join(paid, on="resource", maintain_order="left"))


def _with_make_whole(rows: pl.DataFrame) -> pl.DataFrame:
    """A store's day-ahead accounts may be shorter than its segment, and so may have paid more than their net loss."""
    is_store = pl.col("kind").is_in(STORES)
    loss = pl.col("offered_cost") - pl.sum_horizontal(_COVERED_BY)
    return rows.with_columns(
        day_ahead_loss=pl.max_horizontal("day_ahead_loss", pl.col("make_whole") * is_store),
        segment=pl.when(is_store)
        .then(pl.lit("store"))
        .when("further")
        .then(pl.lit("further"))
        .otherwise(pl.lit("commitment")),
    ).with_columns(balancing_make_whole=pl.when(~pl.col("must_run"), loss >= _HALF_A_CENT).then(loss).otherwise(0.0))


def _so_far(flags: Flags, begins: Flags) -> Floats:
    """How many have held since the stretch began, this interval included."""
    count = np.cumsum(flags, axis=1)
    return np.asarray(count - np.maximum.accumulate(np.where(begins, count - flags, 0), axis=1))


def _early_start_moved(markets: Markets, is_early: Flags, begins_spell: Flags) -> Floats:
    """$ to add: a start made ahead of a day-ahead run counts in that run's first interval, where day-ahead had it."""
    start_cost = markets.switching_cost * (is_early & begins_spell)
    start_cost[:, 0] *= ~markets.real_time.was_on[:, 0]  # That of a running plant is a move.
    joins = earlier(is_early, 1, False) & ~is_early
    return np.asarray(stretch_total(start_cost, begins_spell) * joins - start_cost)


def _in_minimum_run(markets: Markets) -> Flags:
    """It runs in real time, and has just started or has yet to serve the minimum run with which the run began.

    A plant's is the longest of its first configuration's and of that configuration's components'.
    """
    real_time = markets.real_time
    starts = real_time.on & ~real_time.was_on
    interval = np.arange(markets.intervals)
    latest_start = np.maximum.accumulate(np.where(starts, interval, -1), axis=1)
    first = np.maximum(latest_start, 0)
    age_h = (interval - first) * markets.interval_h + (latest_start < 0) * real_time.term("initial_hours")

    key = ["resource", "schedule", "configuration"]
    longest = real_time.case.book.components.group_by(key).agg(pl.max("min_run_h")).drop_nulls()
    of_plants = real_time.tables["awards"].select(*key, "period").join(longest, on=key)
    min_run_h = real_time.in_running_mode(real_time.fleet.hourly("min_run_h"))
    np.maximum.at(min_run_h, real_time.cells(of_plants), of_plants["min_run_h"].to_numpy())
    unserved = age_h < np.take_along_axis(min_run_h, first, axis=1) - INSTANT
    return markets.delivered(real_time.on & (starts | unserved)) > 0
