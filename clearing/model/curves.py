"""Offer curves as arrays, and their steps for a linear program."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.arrays import Flags, Floats, Ints

_FINE_INTERVALS, _COARSE_INTERVALS, _FEW_SLOPED_CELLS = 64, 16, 2000
ZOOM = 4
"""Each round of refinement makes the steps near an award this many times narrower."""


@dataclass(frozen=True, eq=False)
class Curves:
    """A curve for each mode and period. The first axis is the point; short curves repeat their last one."""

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

    def area_to(self, mw: Floats) -> Floats:
        """The exact area under the curve from 0 to `mw` in $/h, which is negative to the left of 0."""
        return self._integral(mw) - self._integral(np.zeros_like(mw))

    def _integral(self, mw: Floats) -> Floats:
        area = self.price[0] * np.minimum(mw, self.mw[0]) + self.price[-1] * np.maximum(mw - self.mw[-1], 0.0)
        for point, slope in enumerate(self.slope, start=1):
            width = self.mw[point] - self.mw[point - 1]
            covered = np.clip(mw - self.mw[point - 1], 0.0, width)
            area += covered * (self.price[point] - slope * (width - covered / 2))
        return np.asarray(area)


@dataclass(frozen=True, eq=False)
class Steps:
    """Flat steps that cover each mode's range in each period, in rising order."""

    mode: Ints
    period: Ints
    from_mw: Floats
    to_mw: Floats
    price: Floats


@dataclass(frozen=True, eq=False)
class Focus:
    """Outputs around which sloped curves get narrow steps, after `rounds` of refinement."""

    outputs_mw: tuple[Floats, ...]
    rounds: int


def interval_mw(curves: Curves, min_mw: Floats, max_mw: Floats, rounds: int = 0) -> Floats:
    """The distance between tangents on a sloped curve."""
    return np.asarray(np.where(curves.sloped, max_mw - min_mw, 0.0) / _interval_count(curves) / ZOOM**rounds)


def _interval_count(curves: Curves) -> int:
    return _FINE_INTERVALS if curves.sloped.sum() <= _FEW_SLOPED_CELLS else _COARSE_INTERVALS


def steps(curves: Curves, min_mw: Floats, max_mw: Floats, focus: Focus | None = None) -> Steps:
    """The curves as steps. A stepped curve is exact.

    A sloped one is replaced by its tangents at evenly spaced knots, so its cost is exact there and never too high.
    Between knots w MW and d $/MWh apart it is at most w x d / 8 $/h too low.
    """
    knots = [min_mw, max_mw, *curves.mw]
    if curves.slope.any():
        spacing = interval_mw(curves, min_mw, max_mw)
        knots += [min_mw + spacing * index for index in range(1, _interval_count(curves))]
    if focus is not None:
        spacing = interval_mw(curves, min_mw, max_mw, focus.rounds)
        for mw in focus.outputs_mw:
            knots += [np.where(curves.sloped, mw, min_mw) + spacing * index for index in range(-ZOOM, ZOOM + 1)]
    edges = np.sort(np.clip(np.stack(knots), min_mw, max_mw), axis=0)
    left, right = edges[:-1], edges[1:]
    middle, right_price = (left + right) / 2, curves.price_at(right)
    left_price = 2 * curves.price_at(middle) - right_price
    mode, period, interval = np.nonzero(np.moveaxis(right - left > 1e-9, 0, -1))

    def halves(first: Floats, second: Floats) -> Floats:
        return np.column_stack([first[interval, mode, period], second[interval, mode, period]]).ravel()

    price = halves(left_price, right_price)
    from_mw, to_mw = halves(left, middle), halves(middle, right)
    mode, period = mode.repeat(2), period.repeat(2)
    begins = np.ones(len(price), bool)
    begins[1:] = (np.diff(mode) != 0) | (np.diff(period) != 0) | (np.abs(np.diff(price)) > 1e-9)
    ends = np.roll(begins, -1)
    return Steps(mode[begins], period[begins], from_mw[begins], to_mw[ends], price[begins])
