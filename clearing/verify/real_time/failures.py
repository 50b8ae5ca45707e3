"""A failed interval repeats the last awards and prices, as far as each resource's limits allow."""

import numpy as np
import polars as pl

from clearing.verify import plants, reserves
from clearing.verify.cells import Cells, before
from clearing.verify.family import families_of
from clearing.verify.problems import TOLERANCE_MW, TOLERANCE_PRICE
from clearing.verify.real_time.intervals import Intervals


def check(day: Intervals) -> None:
    if not day.failed.any():
        return
    day.unchecked.append("the flows, stability limits, minimum times and ramps in the intervals that failed")
    with day.problems.skipping(~day.failed):
        _check_awards(day)
        _check_prices(day, "bus " + day.buses["bus"], day.prices, day.day_ahead.prices)
        _check_prices(day, day.names, day.awards, day.day_ahead.awards)
        for product in day.products.iter_rows(named=True):
            price = reserves.price_earned(day, product)
            what = f"the repeated price of {product['product']}"
            day.problems.differ(day.names, what, price, before(price, 0.0), TOLERANCE_PRICE)
    failed = pl.col("period").is_in(pl.Series(np.flatnonzero(day.failed) + 1).implode())
    for name in ("constraints", "tps", "penalty_advice"):
        day.problems.rows(day.frames[name].filter(failed), f"rt_{name}, period {{period}}: the interval failed.")
    flows = day.frames["link_flows"].filter(failed, (pl.col("flow_mw") != 0) | (pl.col("rent") != 0))
    day.problems.rows(flows, "link {branch}, period {period}: it has a flow or rent, but the interval failed.")


def _check_awards(day: Intervals) -> None:
    """Stored or daily energy may take a resource further from its last output than its range does."""
    problems, names = day.problems, day.names
    enters = day.running.starts | plants.moved(day) | (day.on & (day.charging != day.was_charging))
    problems.cells(names, enters, "starts or moves in an interval that failed.")
    holds = (day.product_mw != 0).any(axis=0) | (day.awards.numbers("reserve_mw") != 0)
    problems.cells(names, holds, "holds reserves in an interval that failed.")

    initial_mw = day.terms.numbers("initial_mw")
    last_mw = before(day.mw, np.where(np.isnan(initial_mw), day.day_ahead.mw[:, :1], initial_mw))
    due_mw = np.clip(last_mw, day.offer.numbers("eco_min_mw"), day.offer.numbers("eco_max_mw"))
    limited = np.broadcast_to(day.stores, day.mw.shape)
    for family in families_of(day):
        limited = limited | np.isfinite(family.limit)
    problems.differ(names, "the repeated mw", day.mw, np.where(day.on & ~limited, due_mw, day.mw), TOLERANCE_MW)
    could_stay = day.running.was_on & day.may_generate & ~day.running.worn_out(day.offer) & ~limited
    problems.cells(names, could_stay & ~day.on, "stops in an interval that failed.")


def _check_prices(day: Intervals, names: pl.Series, rows: Cells, day_ahead: Cells) -> None:
    """The first interval falls back on the day-ahead prices."""
    for part in ("lmp", "energy", "congestion", "loss"):
        price = rows.numbers(part)
        due = before(price, day_ahead.numbers(part)[:, :1])
        day.problems.differ(names, f"the repeated {part} price", price, due, TOLERANCE_PRICE)
