"""The system's part of the proof: imbalance, bids, links, reserve demand and the shadow prices of limits."""

import numpy as np
import polars as pl

from clearing.verify import reserves
from clearing.verify.bids import SELLS
from clearing.verify.day import Day
from clearing.verify.limits import ONE_LIMIT, Limits
from clearing.verify.network import Network
from clearing.verify.problems import ROUNDING, TOLERANCE_MW, TOLERANCE_PRICE, Flags, Floats


def check(day: Day, run: Day, network: Network, limits: Limits, link_worth: Floats) -> None:
    _check_imbalance(run, network)
    _check_bids(run)
    _check_links(run, network, limits, link_worth)
    check_limits(run, limits, np.ones(run.periods, bool))
    check_reserve_demand(day, run)


def _check_reply(
    run: Day, names: pl.Series, what: str, mw: Floats, limits_mw: tuple[Floats | float, Floats | float], margin: Floats
) -> None:
    """What earns `margin` $/MWh is at its upper limit if that is a gain, and at its lower one if it is a loss."""
    would_rise = (margin > TOLERANCE_PRICE) & (mw < limits_mw[1] - TOLERANCE_MW)
    would_fall = (margin < -TOLERANCE_PRICE) & (mw > limits_mw[0] + TOLERANCE_MW)
    for wrong, way in ((would_rise, "more"), (would_fall, "less")):
        message = f"the {what} is {{mw}} MW, but at these prices {way} would gain {{gain}} $/MWh."
        run.problems.cells(names, wrong, message, mw=mw, gain=np.abs(margin))


def _check_imbalance(run: Day, network: Network) -> None:
    """Each is priced at `shortage_price`, or at its penalty in the dispatch run if that is lower."""
    settings, buses, lmp = run.case.settings, "bus " + run.buses["bus"], run.prices.numbers("lmp")
    shortage_price = min(settings.shortage_price, settings.shortage_penalty)
    surplus_price = min(settings.shortage_price, settings.surplus_penalty or settings.shortage_penalty)
    _check_reply(
        run, buses, "shortage", run.prices.numbers("shortage_mw"), (0, network.sheddable_mw), lmp - shortage_price
    )
    _check_reply(run, buses, "surplus", run.prices.numbers("surplus_mw"), (0, np.inf), -lmp - surplus_price)


def _check_bids(run: Day) -> None:
    bids = slice(len(run.names), None)
    size_mw = run.bids.numbers(pl.when(SELLS).then("mw").otherwise(-pl.col("mw")), 0.0)
    capped = pl.when(SELLS).then(pl.col("price").clip(upper_bound=run.case.settings.price_cap)).otherwise("price")
    margin = run.all_awards[bids].numbers("lmp") - run.bids.numbers(capped, 0.0)
    limits_mw = np.minimum(size_mw, 0.0), np.maximum(size_mw, 0.0)
    _check_reply(run, run.all_names[bids], "injection", run.all_mw[bids], limits_mw, margin)


def _check_links(run: Day, network: Network, limits: Limits, worth: Floats) -> None:
    """A link's shadow price is what one more MW is worth in the direction of its flow, or in either if it is idle.

    `check_limits` holds a priced link to its rating. A direction that was closed is worth nothing.
    """
    names, sign = "link " + network.links["branch"], np.array([1.0, -1.0])[:, None, None]
    sent_mw, is_open = np.maximum(sign * network.link_mw, 0.0), ~network.losses.link_closed
    has_losses = network.losses.link_fraction > 0  # Without, the shadow price tells of both directions.
    for way, direction in enumerate(("forward", "reverse")):
        limits_mw = 0.0, np.where(is_open[way], network.link_rating_mw[way], 0.0)
        run.problems.exceed(names, sent_mw[way], 0.0, f"{{used}} MW flow {direction}, which is closed.", ~is_open[way])
        _check_reply(run, names, f"{direction} flow", sent_mw[way], limits_mw, worth[way] * has_losses)
    forward, reverse = np.maximum(worth, 0.0) * is_open * ~(has_losses & (sent_mw[::-1] > ROUNDING))
    priced = run.hourly(limits.rows.filter(kind="link"), "constraint", network.links["branch"])
    given = priced.numbers(pl.col("shadow_price") * pl.col("sign"), 0.0)
    tolerance = TOLERANCE_PRICE + ROUNDING * limits.rows.height
    due = np.where(forward >= reverse, forward, -reverse)
    run.problems.differ(names, "the forward shadow price", given, due, tolerance)


def check_limits(run: Day, limits: Limits, periods: Flags) -> None:
    """A priced row is at its limit plus the limit's violation. A violated limit's prices add up to its penalty."""
    violation_mw, tolerance_mw = pl.col("violation_mw").max().over(ONE_LIMIT), run.system_tolerance_mw
    rows = limits.rows.filter(periods[limits.rows["period"].to_numpy() - 1]).with_columns(
        slack_mw=pl.col("limit_mw") + violation_mw - pl.col("sign") * pl.col("flow_mw"),
        in_all=pl.col("shadow_price").sum().over(ONE_LIMIT),
    )
    slack = rows.filter(pl.col("shadow_price") > TOLERANCE_PRICE, pl.col("slack_mw") > 2 * tolerance_mw)
    run.problems.rows(slack, "{place}: the shadow price is {shadow_price}, but it is {slack_mw} MW from binding.")
    cheap = rows.filter(pl.col("violation_mw") > tolerance_mw, pl.col("in_all") < pl.col("pricing") - TOLERANCE_PRICE)
    run.problems.rows(cheap, "{place}: it is violated, so its shadow price of {in_all} should be {pricing}.")


def check_reserve_demand(day: Day, run: Day) -> None:
    """A shadow price lies between the price of the next MW on the demand curve and that of the last one met."""
    tolerance_mw = run.system_tolerance_mw
    for product, zone, steps, met_mw in reserves.requirements(run):
        period, price = steps["period"].to_numpy() - 1, steps["price"].to_numpy()
        end_mw = steps.select(pl.col("mw").cum_sum().over("period")).to_series().to_numpy()
        width_mw = steps["mw"].to_numpy()
        step_met_mw = np.clip(met_mw[period] - (end_mw - width_mw), 0.0, width_mw)
        least, most = np.zeros(run.periods), np.full(run.periods, np.inf)
        np.maximum.at(least, period, price * (step_met_mw < width_mw - tolerance_mw))
        np.minimum.at(most, period, np.where(step_met_mw > tolerance_mw, price, np.inf))
        most[met_mw > np.bincount(period, width_mw, run.periods) + tolerance_mw] = 0.0

        rows = day.frames["reserve_prices"].filter(product=product, zone=zone)
        given = day.hourly(rows, "zone", pl.Series([zone])).numbers("shadow_price")
        wrong = (given < least - TOLERANCE_PRICE) | (given > most + TOLERANCE_PRICE)
        message = "shadow_price is {given}, but with {mw} MW held its demand curve allows {least} to {most}."
        name = pl.Series([f"{product} in zone {zone}"])
        run.problems.cells(name, wrong, message, given=given, mw=met_mw, least=least, most=most)
