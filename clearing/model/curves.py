"""Offer curves as arrays: exactly, as straight pieces, and for the search, as flat steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.arrays import Flags, Floats, Ints

_FINE_INTERVALS, _COARSE_INTERVALS = 64, 16
_FEW_SLOPED_CELLS = 2000
"""With no more sloped modes and periods than this, a curve may be cut into the finer number of intervals."""
_NO_WIDTH_MW, _SAME_PRICE = 1e-9, 1e-9


@dataclass(frozen=True, eq=False)
class Curves:
    """A curve for each mode and period. `mw` and `price` are (point, mode, period): a short curve repeats its last."""

    mw: Floats
    price: Floats
    sloped: Flags

    @cached_property
    def slope(self) -> Floats:
        """$/MWh per MW between each point and the next."""
        width, rise = np.diff(self.mw, axis=0), np.diff(self.price, axis=0)
        return np.divide(rise, width, out=np.zeros_like(rise), where=self.sloped & (width > 0))

    def price_at(self, mw: Floats) -> Floats:
        """The price of the MW just below `mw`."""
        price = self.price[0] + np.zeros_like(mw)
        for point, slope in enumerate(self.slope, start=1):
            on_piece = self.price[point] - slope * np.maximum(self.mw[point] - mw, 0.0)
            price = np.where(mw > self.mw[point - 1], on_piece, price)
        return np.asarray(price)

    def mw_under(self, price: Floats) -> Floats:
        """The output up to which the curve asks less than `price`. It is infinite beyond the curve's prices."""
        mw = np.where(self.price[0] < price, self.mw[0], -np.inf)
        for point, slope in enumerate(self.slope, start=1):
            below_price = price - self.price[point - 1]
            along_mw = np.divide(below_price, slope, out=np.zeros(mw.shape), where=slope > 0)
            on_piece_mw = np.where(self.price[point] < price, self.mw[point], self.mw[point - 1] + along_mw)
            mw = np.where(below_price > 0, on_piece_mw, mw)
        return np.where(self.price[-1] < price, np.inf, mw)

    def area_to(self, mw: Floats) -> Floats:
        """The exact area under the curve from 0 to `mw` in $/h, which is negative to the left of 0."""
        return self._integral(mw) - self._integral(np.zeros_like(mw))

    def capped(self, cap: Floats | float) -> "Curves":
        """The same curves with no price above `cap`. A slope gains a point where it reaches the cap."""
        if not (self.price > cap).any():
            return self
        crosses = (self.slope > 0) & (self.price[:-1] < cap) & (self.price[1:] > cap)
        to_cap_mw = np.divide(cap - self.price[:-1], self.slope, out=np.zeros_like(self.slope), where=crosses)
        between = np.arange(1, len(self.mw))
        mw = np.insert(self.mw, between, self.mw[:-1] + to_cap_mw, axis=0)
        price = np.insert(self.price, between, np.where(crosses, cap, self.price[:-1]), axis=0)
        return Curves(mw=mw, price=np.minimum(price, cap), sloped=self.sloped)

    def _integral(self, mw: Floats) -> Floats:
        area = self.price[0] * np.minimum(mw, self.mw[0]) + self.price[-1] * np.maximum(mw - self.mw[-1], 0.0)
        for point, slope in enumerate(self.slope, start=1):
            width = self.mw[point] - self.mw[point - 1]
            covered = np.clip(mw - self.mw[point - 1], 0.0, width)
            area += covered * (self.price[point] - slope * (width - covered / 2))
        return np.asarray(area)


@dataclass(frozen=True, eq=False)
class Steps:
    """Flat steps that cover each mode's range in each period, in rising order. Arrays are by step."""

    mode: Ints
    period: Ints
    from_mw: Floats
    to_mw: Floats
    price: Floats

    def filled_mw(self, output_mw: Floats) -> Floats:
        """How much of each step lies under this output, which is by mode and period."""
        return np.asarray(np.clip(output_mw[self.mode, self.period], self.from_mw, self.to_mw) - self.from_mw)


@dataclass(frozen=True, eq=False)
class Pieces(Steps):
    """Straight pieces of the curves. `price` is that at `from_mw`."""

    slope: Floats
    """$/MWh per MW."""


def pieces(curves: Curves, min_mw: Floats, max_mw: Floats, where: Flags) -> Pieces:
    """The curves of these modes and periods, exactly. Neighbouring flat pieces at one price are one piece."""
    point_mw, point_price = curves.mw[:, where].T, curves.price[:, where].T
    # Stretch k ends at point k. The first and the last run flat beyond the curve's ends. Arrays are (cell, stretch).
    low_mw, high_mw = min_mw[where][:, None], max_mw[where][:, None]
    edge_mw = np.hstack([low_mw, np.clip(point_mw, low_mw, high_mw), high_mw])
    slope = np.pad(curves.slope[:, where].T, ((0, 0), (1, 1)))
    end_mw, end_price = (np.hstack([points, points[:, -1:]]) for points in (point_mw, point_price))
    price = end_price - slope * (end_mw - edge_mw[:, :-1])

    cell, stretch = np.nonzero(np.diff(edge_mw, axis=1) > _NO_WIDTH_MW)
    price, slope = price[cell, stretch], slope[cell, stretch]
    begins = np.ones(len(cell), bool)
    begins[1:] = (np.diff(cell) != 0) | (np.abs(np.diff(price)) > _SAME_PRICE) | (slope[1:] != 0) | (slope[:-1] != 0)
    mode, period = np.nonzero(where)
    return Pieces(
        mode=mode[cell[begins]],
        period=period[cell[begins]],
        from_mw=edge_mw[cell, stretch][begins],
        to_mw=edge_mw[cell, stretch + 1][np.roll(begins, -1)],
        price=price[begins],
        slope=slope[begins],
    )


@dataclass(frozen=True, eq=False)
class Tangents:
    """How closely the steps follow a sloped curve."""

    error_share: float = 0.0
    """The most by which they should fall short of it, as a share of the cost at eco-max."""
    knots_mw: tuple[Floats, ...] = ()
    """Outputs, by mode and period, at which they must be exact."""


def steps(curves: Curves, min_mw: Floats, max_mw: Floats, tangents: Tangents) -> Steps:
    """The curves as steps. A stepped curve is exact.

    A sloped one is replaced by its tangents at evenly spaced knots, so its cost is exact there and never too high.
    Between knots w MW apart, on a slope of s $/MWh per MW, it is at most s x w^2 / 8 $/h too low.
    """
    knots = [min_mw, max_mw, *curves.mw]
    if curves.slope.any():
        allowed_dollars = tangents.error_share * np.abs(curves.area_to(max_mw)) + _SAME_PRICE
        needed = (max_mw - min_mw) * np.sqrt(curves.slope.max(axis=0) / (8 * allowed_dollars))
        most = _FINE_INTERVALS if curves.sloped.sum() <= _FEW_SLOPED_CELLS else _COARSE_INTERVALS
        intervals = np.ceil(np.clip(needed, 1, most))
        knots += [min_mw + (max_mw - min_mw) * index / intervals for index in range(1, int(intervals.max()))]
        knots += [np.where(curves.sloped, knot_mw, min_mw) for knot_mw in tangents.knots_mw]
    edges = np.sort(np.clip(np.stack(knots), min_mw, max_mw), axis=0)
    left, right = edges[:-1], edges[1:]
    middle, right_price = (left + right) / 2, curves.price_at(right)
    left_price = 2 * curves.price_at(middle) - right_price
    mode, period, interval = np.nonzero(np.moveaxis(right - left > _NO_WIDTH_MW, 0, -1))

    def halves(first: Floats, second: Floats) -> Floats:
        """The tangents at an interval's two ends meet at its middle, so each half is a step."""
        return np.column_stack([first[interval, mode, period], second[interval, mode, period]]).ravel()

    price = halves(left_price, right_price)
    from_mw, to_mw = halves(left, middle), halves(middle, right)
    mode, period = mode.repeat(2), period.repeat(2)
    begins = np.ones(len(price), bool)
    begins[1:] = (np.diff(mode) != 0) | (np.diff(period) != 0) | (np.abs(np.diff(price)) > _SAME_PRICE)
    ends = np.roll(begins, -1)
    return Steps(
        mode=mode[begins], period=period[begins], from_mw=from_mw[begins], to_mw=to_mw[ends], price=price[begins]
    )
