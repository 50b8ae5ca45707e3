"""Each resource's part of the pricing run keeps to its limits, and is its best reply to the prices."""

import numpy as np
import polars as pl

from clearing.verify import reserves, stability
from clearing.verify.day import Day
from clearing.verify.family import families_of
from clearing.verify.moves import Moves, Quantity
from clearing.verify.pricing import fast_start, limits, offers, stores
from clearing.verify.problems import Flags, Floats


def check(day: Day, run: Day, fractional: Flags) -> None:
    """The commitment is that of `day`, and the MW are those of `run`. Only the `fractional` may run in part."""
    moves = Moves(day.names, day.periods, run.problems)
    is_part = run.awards.flags((pl.col("share") != 1) | (pl.col("capped_share") != 0) | (pl.col("capped_mw") != 0))
    run.problems.cells(day.names, is_part & ~fractional, "it has a share, but may not be fractional.")

    on_output, on_reserves = stability.shadow_prices(day)
    held = _reserves(day, run, moves, on_reserves)
    reserve = moves.total(held, day.is_upward)
    price = day.awards.numbers("lmp") - on_output
    output = offers.output(day, run, moves, fractional, reserve, price)
    moves.earn(output.mw, price)
    if fractional.any():
        fast_start.limit_starts(day, moves, output.share, fractional)
    limits.limit_output(day, moves, output.committed_mw, held, stores.range_mw(day, run))
    limits.limit_reserves(day, moves, output.committed_mw, held)
    if day.stores.any():
        stores.limit_energy(day, run, moves, output.mw, held)
    for family in families_of(day):
        family.limit_pricing_run(moves, output.committed_mw, held)
    moves.check_that_none_gains()


def _reserves(day: Day, run: Day, moves: Moves, stability_price: Floats) -> list[Quantity]:
    """The MW of each product in turn."""
    held = []
    for product, mw in zip(day.products.iter_rows(named=True), run.product_mw, strict=True):
        may_hold = day.on if product["response_minutes"] is None else day.on | reserves.offline_reach(day, product)[0]
        may_hold = may_hold & reserves.is_provider(day, product)
        offered_mw, asked = reserves.offer(day, product)
        price = reserves.price_earned(day, product) - asked - stability_price * product["upward"]
        held.append(moves.rise(may_hold & (price > 0)) - moves.rise(mw > 0) + mw)
        moves.earn(held[-1], price)
        moves.at_most(f"the {product['product']} that it may hold", held[-1], np.where(may_hold, offered_mw, 0.0))
        moves.at_most(f"holding no {product['product']}", -held[-1], 0.0)
    return held
