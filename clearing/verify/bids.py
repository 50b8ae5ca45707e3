"""Virtual bids and price-sensitive demand."""

import numpy as np
import polars as pl

from clearing.verify.day import Day
from clearing.verify.problems import TOLERANCE_MW, Amount

SELLS = pl.col("kind") == "inc"


def check(day: Day) -> None:
    first = len(day.names)
    names, mw, awards = day.all_names[first:], day.all_mw[first:], day.all_awards[first:]
    size = day.bids.numbers(pl.when(SELLS).then("mw").otherwise(-pl.col("mw")), 0.0)
    outside = (mw < np.minimum(size, 0) - TOLERANCE_MW) | (mw > np.maximum(size, 0) + TOLERANCE_MW)
    day.problems.cells(names, outside, "{mw} MW is not between 0 and its bid of {size} MW.", mw=mw, size=size)
    physical = pl.any_horizontal(
        pl.col("reserve_mw", "stored_mwh", "onsite_mw") != 0, pl.col("configuration", "direction").is_not_null()
    )
    day.problems.cells(names, awards.flags(physical), "is a bid, so it can be awarded only energy.")


def offered_cost(day: Day) -> Amount:
    """By bid and period. What buyers bid is negative."""
    return Amount.product(day.all_mw[len(day.names) :], day.bids.numbers("price", 0.0) * day.period_h)
