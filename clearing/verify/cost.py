"""The cost of the awards, and the objective."""

import numpy as np
import polars as pl

from clearing.verify import bids, plants, reserves
from clearing.verify.cells import index_of
from clearing.verify.curves import OfferCurves
from clearing.verify.day import Day
from clearing.verify.limits import Limits
from clearing.verify.path import OFFERS_CHARGE, OFFERS_OUTPUT, cheapest_cost_schedules, on_schedules
from clearing.verify.problems import ROUNDING, Amount, Floats


def offered(day: Day) -> Amount:
    """The day's offered cost of each resource, then of each bid."""
    of_resources, of_bids = by_period(day).summed(axis=1), bids.offered_cost(day).summed(axis=1)
    return Amount(np.append(of_resources.value, of_bids.value), np.append(of_resources.error, of_bids.error))


def cost_based(day: Day, offered_cost: Amount) -> Amount:
    """As `offered`, but on each resource's lowest-total cost schedule wherever that offers what was awarded.

    It is NaN for a plant or store whose cost schedule lacks a configuration or direction that the selected one offers,
    since a move out of one is costed on the selected schedule, which this does not follow.
    """
    others = cheapest_cost_schedules(day).join(day.schedules, on=["resource", "schedule"], how="anti")
    if others.is_empty():
        return offered_cost
    selected, other = _modes(day, day.schedules.join(others, on="resource", how="semi")), _modes(day, others)
    uncovered = selected.join(other, on=selected.columns, how="anti", nulls_equal=True)["resource"]
    due = offered(on_schedules(day, others))
    return Amount(np.where(day.all_names.is_in(uncovered.implode()), np.nan, due.value), due.error)


def _modes(day: Day, schedules: pl.DataFrame) -> pl.DataFrame:
    """The configurations and directions that plants and stores offer on these schedules, by period."""
    offers = day.offers_of(schedules).filter(pl.col("kind") != "generator")
    return offers.select("resource", "period", "configuration", charges=OFFERS_CHARGE, runs=OFFERS_OUTPUT)


def by_period(day: Day) -> Amount:
    """Each resource's offered cost in each period. A start or a move counts in the period of arrival."""
    offer, history = day.offer, day.generating
    running = day.on & offer.present
    area, steepest = np.zeros((2, *day.mw.shape))
    curves = OfferCurves(offer[running])
    area[running], steepest[running] = curves.area_to(day.mw[running]), curves.largest_price(day.mw[running])
    hourly = area + offer.numbers("no_load_cost", 0.0) * history.on
    cost = hourly * day.period_h + of_starts_and_moves(day)
    return Amount(cost, ROUNDING * day.period_h * steepest) + reserves.offered_cost(day)


def of_starts_and_moves(day: Day) -> Floats:
    """$ by resource and period of arrival."""
    offer, history = day.offer, day.generating
    hot = day.running.short_of(offer.numbers("hot_to_intermediate_h")) | day.was_charging
    tiers = [offer.numbers(f"{tier}_start_cost", 0.0) for tier in ("hot", "intermediate", "cold")]
    warm = day.running.short_of(offer.numbers("hot_to_cold_h"))
    cost: Floats = np.select([hot, warm], tiers[:2], tiers[2]) * history.starts
    if day.plant.any():
        moves = plants.moves(day)
        arrivals = index_of(moves["resource"], day.names), moves["period"].to_numpy() - 1
        np.add.at(cost, arrivals, moves["cost"].fill_null(0.0).to_numpy())
    return cost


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
    of_resources = Amount(*(figures[: len(day.names)] for figures in (offered_cost.value, offered_cost.error)))
    paid, paying = (np.maximum(sign * of_resources.value, 0.0).sum() for sign in (1, -1))
    supply = Amount(np.array(max(paid, paying, 1.0)), of_resources.summed().error)
    return {
        **({} if day.is_first_edition else {"supply_cost": supply}),
        "objective": sold - bought + penalties,
        "offered_cost": sold,
        "bid_value": bought,
        "penalty_cost": penalties,
        "shortage_mwh": Amount.product(shortage, day.period_h).summed(),
        "surplus_mwh": Amount.product(surplus, day.period_h).summed(),
    }
