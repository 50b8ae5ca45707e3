"""Each participant's revenue and uplift recomputed, and the summary's figures for payments."""

import numpy as np

from clearing.verify import cost, hull, make_whole, opportunity
from clearing.verify.cells import Cells
from clearing.verify.day import Day
from clearing.verify.problems import CENT, Amount, Floats
from offersel.tables.faults import some_names


def check(day: Day, offered: Amount, rent: Amount) -> dict[str, Amount]:
    """`offered` is the cost of each resource and bid. Returns the summary's figures for payments."""
    frame, resources = day.frames["settlements"], len(day.names)
    rows = Cells.fixed(frame, frame["resource"], day.all_names)

    def with_bids(of_resources: Amount) -> Amount:
        """Bids get none."""
        bids = 0, len(day.all_names) - resources
        return Amount(np.pad(of_resources.value, bids), np.pad(of_resources.error, bids))

    energy = Amount.product(day.all_mw, day.all_awards.numbers("lmp") * day.period_h)
    prices = np.array([awards.numbers("price", 0.0) for awards in day.reserve_awards]).reshape(day.product_mw.shape)
    reserve = Amount.product(day.product_mw, prices * day.period_h).summed(axis=0)
    cost_by_period = cost.by_period(day)
    loss = cost_by_period - Amount(energy.value[:resources], energy.error[:resources]) - reserve
    energy_revenue, reserve_revenue = energy.summed(axis=1), with_bids(reserve.summed(axis=1))

    make_whole_rule = make_whole.over_the_horizon if day.is_first_edition else make_whole.by_operating_day
    due = {
        "mwh": Amount.product(day.all_mw, day.period_h).summed(axis=1),
        "energy_revenue": energy_revenue,
        "reserve_revenue": reserve_revenue,
        "revenue": energy_revenue + reserve_revenue,
        "offered_cost": offered,
        "make_whole": with_bids(make_whole_rule(day, loss)),
    }
    if day.is_first_edition:
        day.unchecked.append("the amounts of cost_based_cost, lost_opportunity and unpaid_stability_opportunity")
        _check_who_has_opportunity(day, rows)
    else:
        due["cost_based_cost"] = _cost_based(day, offered, rows)
        due |= {column: with_bids(amount) for column, amount in opportunity.recomputed(day, cost_by_period).items()}
    if hull.is_used(day) and (uplift := hull.uplift(day)) is not None:
        error = uplift.error + due["make_whole"].error
        due["make_whole"] = Amount(np.minimum(due["make_whole"].value, uplift.value), error)
        due["lost_opportunity"] = uplift - due["make_whole"]
    for column, amount in due.items():
        day.problems.differ(day.all_names, column, rows.numbers(column)[:, 0], amount.value, CENT + amount.error)
    _check_profit(day, rows)

    buys = cost.buyers(day)
    served_mw = day.prices.numbers("demand_mw") - day.prices.numbers("shortage_mw")
    fixed_load = Amount.product(served_mw, day.prices.numbers("lmp") * day.period_h).summed()

    def column_total(column: str, weight: Floats | float = 1.0) -> Amount:
        return Amount.product(rows.numbers(column, 0.0)[:, 0], weight).summed()

    lost = column_total("lost_opportunity")
    return {
        "load_payments": fixed_load - Amount(energy_revenue.value * buys, energy_revenue.error * buys).summed(),
        "energy_payments": Amount(energy_revenue.value * (1 - buys), energy_revenue.error).summed(),
        "reserve_payments": reserve_revenue.summed(),
        "congestion_rent": rent,
        "make_whole": due["make_whole"].summed(),
        "lost_opportunity": lost,
        "uplift": due["make_whole"].summed() + lost,
        "unpaid_stability_opportunity": column_total("unpaid_stability_opportunity"),
        "cost_based_cost": column_total("cost_based_cost", 1 - buys),
    }


def _cost_based(day: Day, offered: Amount, rows: Cells) -> Amount:
    """The result's own figure stands where there is none to hold it to."""
    due = cost.cost_based(day, offered)
    if (is_unknown := np.isnan(due.value)).any():
        whose = some_names(day.all_names.filter(is_unknown))
        day.unchecked.append(f"the cost_based_cost of {whose}, whose cost schedule offers less than the selected one")
    return Amount(np.where(is_unknown, rows.numbers("cost_based_cost")[:, 0], due.value), due.error)


def _check_profit(day: Day, rows: Cells) -> None:
    """Its parts are checked by themselves. A result of an earlier version has no such column."""
    if day.frames["settlements"]["profit"].count():
        due = rows.numbers("revenue") + rows.numbers("make_whole") - rows.numbers("cost_based_cost", 0.0)
        day.problems.differ(day.all_names, "profit", rows.numbers("profit", 0.0)[:, 0], due[:, 0], CENT)


def _check_who_has_opportunity(day: Day, rows: Cells) -> None:
    """Edition 1 reckoned lost opportunity by other rules, so only its sign and who has it are checked."""
    names = day.all_names
    may_sell = day.on.any(axis=1) | (day.generator[:, 0] & day.products["offline"].any())
    earns = np.pad(may_sell & ~day.stores[:, 0], (0, len(names) - len(day.names)))
    for column in ("lost_opportunity", "unpaid_stability_opportunity"):
        given = rows.numbers(column)[:, 0]
        day.problems.cells(names, given < -CENT, column + " is {given}, which is negative.", given=given)
        message = column + " is {given}, but only a generator or plant with something to sell has any."
        day.problems.cells(names, (given > CENT) & ~earns, message, given=given)
