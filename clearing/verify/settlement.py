"""Revenue and make-whole recomputed, and lost opportunity kept to those who may earn it."""

import numpy as np

from clearing.verify.cells import Cells
from clearing.verify.cost import buyers
from clearing.verify.day import Day
from clearing.verify.problems import CENT, Amount
from clearing.verify.units import MUST_RUN


def check(day: Day, offered: Amount, rent: Amount) -> dict[str, Amount]:
    """Returns the summary's figures for payments."""
    problems, names, frame = day.problems, day.all_names, day.frames["settlements"]
    rows, bids = Cells.fixed(frame, frame["resource"], names), (0, len(names) - len(day.names))
    energy = Amount.product(day.all_mw, day.all_awards.numbers("lmp") * day.period_h).summed(axis=1)
    prices = np.array([awards.numbers("price", 0.0) for awards in day.reserve_awards]).reshape(day.product_mw.shape)
    reserve = Amount.product(day.product_mw, prices * day.period_h).summed(axis=0).summed(axis=1)
    reserve = Amount(np.pad(reserve.value, bids), np.pad(reserve.error, bids))

    must_run = (day.on & day.offer.flags(MUST_RUN)).any(axis=1)
    loss = offered - energy - reserve
    make_whole = Amount(np.maximum(loss.value, 0.0) * np.pad(~must_run, bids), loss.error)
    for column, due in {
        "mwh": Amount.product(day.all_mw, day.period_h).summed(axis=1),
        "energy_revenue": energy,
        "reserve_revenue": reserve,
        "revenue": energy + reserve,
        "offered_cost": offered,
        "make_whole": make_whole,
    }.items():
        problems.differ(names, column, rows.numbers(column)[:, 0], due.value, CENT + due.error)

    may_sell = day.on.any(axis=1) | (day.generator[:, 0] & day.products["offline"].any())
    earns = np.pad(may_sell & ~day.stores[:, 0], bids)
    for column in ("lost_opportunity", "unpaid_stability_opportunity"):
        given = rows.numbers(column)[:, 0]
        problems.cells(names, given < -CENT, column + " is {given}, which is negative.", given=given)
        message = column + " is {given}, but only a generator or plant with something to sell has any."
        problems.cells(names, (given > CENT) & ~earns, message, given=given)

    buys, lost = buyers(day), Amount.product(rows.numbers("lost_opportunity"), 1.0).summed()
    served = day.prices.numbers("demand_mw") - day.prices.numbers("shortage_mw")
    fixed_load = Amount.product(served, day.prices.numbers("lmp") * day.period_h).summed()
    return {
        "load_payments": fixed_load - Amount(energy.value * buys, energy.error * buys).summed(),
        "energy_payments": Amount(energy.value * (1 - buys), energy.error).summed(),
        "reserve_payments": reserve.summed(),
        "congestion_rent": rent,
        "make_whole": make_whole.summed(),
        "lost_opportunity": lost,
        "uplift": make_whole.summed() + lost,
    }
