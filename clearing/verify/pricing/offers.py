"""What output costs in the pricing run: the curve up to the price-setting cap, and a fast-start unit's share."""

from dataclasses import dataclass

import numpy as np

from clearing.verify.curves import OfferCurves
from clearing.verify.day import Day
from clearing.verify.moves import Moves, Quantity
from clearing.verify.problems import TOLERANCE_PRICE, Flags, Floats

_AT_CORNER_MW = 1e-4
"""Output this near to a corner of its curve is at it."""
_NO_SHARE = 1e-6
_CAPPED_EVERY_OFFER = 2
"""The edition of the rules in which a real-time market did."""


@dataclass(frozen=True, eq=False)
class Output:
    mw: Quantity
    committed_mw: Quantity
    """With all of eco-min, whatever share runs. The limits of the commitment hold this."""
    share: Quantity
    """1 for a resource that is on and whole."""


def output(day: Day, run: Day, moves: Moves, fractional: Flags, reserve: Quantity, price: Floats) -> Output:
    """A share u that makes p MW costs u x (no-load + the area to p / u). The capped share asks the cap for each MW.

    A move changes the share at the same loading p / u, or the loading. `price` is what the resource's output earns.
    """
    curves, awards, price_cap = OfferCurves(run.offer), run.awards, run.case.settings.price_cap
    eco_min_mw, eco_max_mw = (run.offer.numbers(name, 0.0) * fractional for name in ("eco_min_mw", "eco_max_mw"))
    size_mw = np.maximum(eco_max_mw, 1.0)
    given_share = np.where(fractional, awards.numbers("share", 1.0), run.on)
    capped_mw = moves.free(awards.numbers("capped_mw", 0.0) * fractional, fractional)
    capped_share = moves.free(awards.numbers("capped_share", 0.0) * fractional * size_mw, fractional) * (1 / size_mw)
    moves.earn(capped_mw, -price_cap)
    curve_cap = _curve_cap(day, curves)

    runs = given_share > _NO_SHARE
    divisor = np.where(runs, given_share, 1.0)
    loading_mw, near_mw = (run.mw - capped_mw.value) / divisor, _AT_CORNER_MW / divisor
    up, down = moves.rise(runs), moves.rise(runs)
    next_price, last_price = (np.minimum(curves.price_at(loading_mw + way * near_mw), curve_cap) for way in (1, -1))
    moves.earn(up, -next_price)
    moves.earn(down, last_price)
    share, curve_mw = moves.fixed(given_share), up - down + (run.mw - capped_mw.value)

    if fractional.any():
        no_load = run.offer.numbers("no_load_cost", 0.0)
        rounding = near_mw * (np.abs(next_price) + np.abs(last_price) + np.abs(price)) * (given_share < 1)
        changes = [(way, fractional & runs, loading_mw) for way in (1.0, -1.0)]
        # A share of zero has no loading yet, and may take up any.
        corners_mw = (eco_min_mw, eco_max_mw, curves.mw_at(price + TOLERANCE_PRICE), *curves.mw)
        changes += [(1.0, fractional & ~runs, np.clip(mw, eco_min_mw, eco_max_mw)) for mw in corners_mw]
        for way, where, at_mw in changes:
            if where.any():
                change = moves.rise(where) * (way / size_mw)
                share, curve_mw = share + change, curve_mw + change * at_mw
                moves.earn(change, -no_load - _capped_area(curves, at_mw, curve_cap) - way * rounding)

        moves.at_most("a share of zero", -share * size_mw, 0.0, fractional)
        moves.at_most("a capped share of zero", -capped_share * size_mw, 0.0, fractional)
        moves.at_most("the whole unit", (share + capped_share) * size_mw, size_mw, fractional)
        moves.at_most("its share of eco-min", share * eco_min_mw - curve_mw, 0.0, fractional)
        moves.at_most("its share of eco-max", curve_mw + reserve - share * eco_max_mw, 0.0, fractional)
        moves.at_most("its capped share of eco-min", capped_share * eco_min_mw - capped_mw, 0.0, fractional)
        moves.at_most("its capped share of eco-max", capped_mw - capped_share * eco_max_mw, 0.0, fractional)

    mw = curve_mw + capped_mw
    return Output(mw=mw, committed_mw=mw - (share + capped_share) * eco_min_mw + eco_min_mw, share=share)


def _curve_cap(day: Day, curves: OfferCurves) -> Floats | float:
    """In a real-time market, a curve is capped only where the awards use a part of it that is above the cap."""
    settings = day.case.settings
    if settings.market != "real_time" or day.summary["checks"] == _CAPPED_EVERY_OFFER:
        return settings.price_cap
    is_used = (np.abs(day.mw) > _AT_CORNER_MW) & (curves.price_at(day.mw - _AT_CORNER_MW) > settings.price_cap)
    return np.where(is_used, settings.price_cap, np.fmax(curves.price[-1], settings.price_cap))


def _capped_area(curves: OfferCurves, mw: Floats, price_cap: Floats | float) -> Floats:
    """$/h from 0 to `mw`, which is not negative, with no MW above the cap."""
    under_cap_mw = np.clip(curves.mw_at(price_cap), 0.0, np.maximum(mw, 0.0))
    return curves.area_to(under_cap_mw) + price_cap * (mw - under_cap_mw)
