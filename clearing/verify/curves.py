"""Offer curves: their prices, and the area under them."""

import numpy as np

from clearing.verify.cells import Cells
from clearing.verify.problems import Floats


class OfferCurves:
    """The curve of each cell. `mw` and `price` list its points, and a short curve repeats its last."""

    def __init__(self, offers: Cells) -> None:
        self.sloped = offers.flags("sloped")
        self.mw, self.price = [offers.numbers("mw1", 0.0)], [offers.numbers("price1", 0.0)]
        while f"mw{(point := len(self.mw) + 1)}" in offers.frame.columns:
            mw, price = offers.numbers(f"mw{point}"), offers.numbers(f"price{point}")
            if np.isnan(mw).all():
                break
            self.mw.append(np.fmax(mw, self.mw[-1]))
            self.price.append(np.where(np.isnan(price), self.price[-1], price))

    def area_to(self, mw: Floats) -> Floats:
        """$/h from 0 to `mw`: each stretch's width times the price at its middle. The curve is flat beyond its ends."""
        area = (np.minimum(mw, self.mw[0]) - np.minimum(0.0, self.mw[0])) * self.price[0]
        for left, right, left_price, right_price in zip(self.mw, self.mw[1:], self.price, self.price[1:], strict=False):
            start, end = np.clip(0.0, left, right), np.clip(mw, left, right)
            slope = self.sloped * (right_price - left_price) / np.where(right > left, right - left, 1.0)
            area += (end - start) * (right_price - slope * (right - (start + end) / 2))
        return np.asarray(area + (np.maximum(mw, self.mw[-1]) - np.maximum(0.0, self.mw[-1])) * self.price[-1])

    def largest_price(self, mw: Floats) -> Floats:
        """The largest price in size on the curve up to `mw`, which bounds what a rounding of `mw` can cost."""
        largest = np.abs(self.price[0])
        for left, price in zip(self.mw, self.price[1:], strict=False):
            largest = np.where(mw >= left, np.maximum(largest, np.abs(price)), largest)
        return largest

    def price_at(self, mw: Floats) -> Floats:
        """The price of the MW just below `mw`."""
        price = self.price[0]
        for left, right, left_price, right_price in zip(self.mw, self.mw[1:], self.price, self.price[1:], strict=False):
            to_go = np.maximum(right - mw, 0.0) / np.where(right > left, right - left, 1.0)
            price = np.where(mw > left, right_price - self.sloped * (right_price - left_price) * to_go, price)
        return price

    def mw_at(self, price: Floats | float) -> Floats:
        """The most output that asks no more than `price`. It is infinite beyond the curve's prices."""
        mw = np.where(price >= self.price[0], self.mw[0], -np.inf)
        for left, right, left_price, right_price in zip(self.mw, self.mw[1:], self.price, self.price[1:], strict=False):
            part = (
                self.sloped * (price - left_price) / np.where(right_price > left_price, right_price - left_price, 1.0)
            )
            mw = np.select([price >= right_price, price >= left_price], [right, left + part * (right - left)], mw)
        return np.where(price >= self.price[-1], np.inf, mw)
