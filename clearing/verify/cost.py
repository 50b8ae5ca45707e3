"""The cost of the awards, and the objective."""

import numpy as np
import polars as pl

from clearing.verify import bids, plants, reserves
from clearing.verify.cells import Cells, index_of, summed_by
from clearing.verify.day import Day
from clearing.verify.limits import Limits
from clearing.verify.problems import ROUNDING, Amount, Floats


def offered(day: Day) -> Amount:
    """The day's offered cost of each resource, then of each bid."""
    offer, history = day.offer, day.generating
    running = day.on & offer.present
    area, steepest = np.zeros((2, *day.mw.shape))
    area[running], steepest[running] = _area(Cells(offer.frame, offer.position[running]), day.mw[running])
    hourly = area + offer.numbers("no_load_cost", 0.0) * history.on

    hot = day.running.short_of(offer.numbers("hot_to_intermediate_h")) | day.was_charging
    tiers = [offer.numbers(f"{tier}_start_cost", 0.0) for tier in ("hot", "intermediate", "cold")]
    starts = (
        np.select([hot, day.running.short_of(offer.numbers("hot_to_cold_h"))], tiers[:2], tiers[2]) * history.starts
    )
    cost = (hourly * day.period_h + starts).sum(axis=1)
    if day.plant.any():
        moves = plants.moves(day)
        cost += summed_by(moves["cost"].fill_null(0.0).to_numpy(), index_of(moves["resource"], day.names), len(cost))
    of_bids = bids.offered_cost(day).summed(axis=1)
    error = ROUNDING * day.period_h * steepest.sum(axis=1)
    return Amount(np.append(cost, of_bids.value), np.append(error, of_bids.error))


def _area(curves: Cells, mw: Floats) -> tuple[Floats, Floats]:
    """The area under each curve from 0 to `mw`, stretch by stretch, and the largest price on the way."""
    left, left_price = curves.numbers("mw1"), curves.numbers("price1")
    area = (np.minimum(mw, left) - np.minimum(0.0, left)) * left_price
    sloped, steepest, point = curves.flags("sloped"), np.abs(left_price), 2
    while f"mw{point}" in curves.frame.schema:
        right, right_price = np.fmax(curves.numbers(f"mw{point}"), left), curves.numbers(f"price{point}")
        right_price = np.where(np.isnan(right_price), left_price, right_price)
        start, end = np.clip(0.0, left, right), np.clip(mw, left, right)
        remaining = (right - (start + end) / 2) / np.where(right > left, right - left, 1.0)
        area += (end - start) * (right_price - sloped * remaining * (right_price - left_price))
        steepest = np.where(mw >= left, np.maximum(steepest, np.abs(right_price)), steepest)
        left, left_price, point = right, right_price, point + 1
    return area + (np.maximum(mw, left) - np.maximum(0.0, left)) * left_price, steepest


def buyers(day: Day) -> Floats:
    """1 for each decrement or demand bid, 0 for everyone else."""
    return day.all_awards.numbers(pl.col("kind").is_in(["dec", "demand"]))[:, 0]


def totals(day: Day, limits: Limits, offered_cost: Amount) -> dict[str, Amount]:
    """The summary's figures for cost and imbalance."""
    buys = buyers(day)
    sold = Amount(offered_cost.value * (1 - buys), offered_cost.error).summed()
    bought = Amount(-offered_cost.value * buys, offered_cost.error * buys).summed()
    shortage, surplus = day.prices.numbers("shortage_mw"), day.prices.numbers("surplus_mw")
    settings = day.case.settings
    imbalance = Amount.product(shortage, settings.shortage_penalty * day.period_h).summed()
    imbalance += Amount.product(
        surplus, (settings.surplus_penalty or settings.shortage_penalty) * day.period_h
    ).summed()
    penalties = imbalance + reserves.unmet_cost(day) + limits.violation_cost()
    return {
        "objective": sold - bought + penalties,
        "offered_cost": sold,
        "bid_value": bought,
        "penalty_cost": penalties,
        "shortage_mwh": Amount.product(shortage, day.period_h).summed(),
        "surplus_mwh": Amount.product(surplus, day.period_h).summed(),
    }
