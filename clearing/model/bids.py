"""Increment offers, decrement bids and price-sensitive demand."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Floats, Ints, period_index, positions
from clearing.case.case import Case, hourly_bids
from clearing.model.fleet import Fleet
from clearing.program.builder import Builder
from clearing.program.program import SYSTEM


@dataclass(frozen=True, eq=False)
class BidTerms:
    names: pl.DataFrame
    """A row for each bid: `bid`, `kind` and `bus`."""
    mw: Floats
    """(bid, period), as is `price`, in $/MWh."""
    price: Floats

    @classmethod
    def of(cls, case: Case) -> "BidTerms":
        hourly = hourly_bids(case)
        names = hourly.select("bid", "kind", "bus").unique("bid", keep="first", maintain_order=True)
        mw, price = np.zeros((2, names.height, case.book.periods))
        cells = positions(hourly["bid"], names["bid"]), period_index(hourly)
        mw[cells] = hourly["mw"].to_numpy()
        price[cells] = hourly["price"].to_numpy()
        return cls(names=names, mw=mw, price=price)

    def during(self, periods: Ints) -> "BidTerms":
        return BidTerms(names=self.names, mw=self.mw[:, periods], price=self.price[:, periods])


@dataclass(frozen=True, eq=False)
class Bids(BidTerms):
    injected: Ints
    """(bid, period): the variable for the MW cleared, which are negative for a buyer."""


def add_bids(builder: Builder, terms: BidTerms, fleet: Fleet) -> Bids:
    """0 <= injected <= its MW for an increment offer, and -its MW <= injected <= 0 for a buyer, at price x injected.

    The pricing run counts an increment offer at no more than the cap.
    """
    names, mw, price = terms.names, terms.mw, terms.price
    sells = names["kind"].to_numpy()[:, None] == "inc"
    builder.label("bid", lambda: names["bid"])
    injected = builder.variables("injected[bid,period]", mw > 0, SYSTEM, upper=mw * sells, lower=-mw * ~sells)
    capped = np.where(sells, np.minimum(price, fleet.book.settings.price_cap), price)
    builder.charge(injected, price * fleet.hours, pricing_dollars=capped * fleet.hours)
    return Bids(names=names, mw=mw, price=price, injected=injected)
