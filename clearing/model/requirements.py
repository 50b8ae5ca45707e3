"""What reserves are required, and whose awards count for each requirement."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, period_index, positions, rows_during
from clearing.case.case import (
    ALL_ZONES,
    Case,
    all_buses,
    all_products,
    at_bus,
    hourly_reserve_offers,
    reserve_steps,
)


@dataclass(frozen=True, eq=False)
class Requirements:
    """A *curve* is the demand curve of one product in one zone."""

    products: pl.DataFrame
    curves: pl.DataFrame
    steps: pl.DataFrame
    """Every step in every period, the dearest first (`is_dearest`), with the position of its `curve`."""
    required_mw: Floats
    """(curve, period)."""
    meets: Flags
    """(curve, product): the product counts for the curve."""
    covers: Flags
    """(curve, resource): the resource is in its zone."""
    offered_mw: Floats
    """(product, resource, period): the most that may be awarded. Zero if it may not provide it, and may be infinite."""
    offer_price: Floats
    """(product, resource, period), in $/MWh."""
    sustain_h: Floats
    """(product,): how long stored energy must back an award."""

    @classmethod
    def of(cls, case: Case) -> "Requirements":
        products, steps = all_products(case), reserve_steps(case)
        curves = steps.select("product", "zone").unique(maintain_order=True).with_row_index("curve")
        steps = steps.join(curves, on=["product", "zone"], maintain_order="left")
        steps = steps.with_columns(is_dearest=((pl.col("mw") > 0).cum_sum() == 1).over("curve", "period"))
        required_mw = np.zeros((curves.height, case.book.periods))
        np.add.at(required_mw, (steps["curve"].to_numpy(), period_index(steps)), steps["mw"].to_numpy())

        zones = at_bus(case.book.resources).join(all_buses(case), on="bus", maintain_order="left")["zone"]
        meets = [[name in chain for chain in products["meets"].to_list()] for name in curves["product"]]
        covers = [(zones.eq_missing(zone) | (zone == ALL_ZONES)).to_numpy() for zone in curves["zone"]]
        offered_mw, offer_price = _offers(case, products["product"])
        return cls(
            products=products,
            curves=curves,
            steps=steps,
            required_mw=required_mw,
            meets=np.array(meets, bool).reshape(curves.height, products.height),
            covers=np.array(covers, bool).reshape(curves.height, len(zones)),
            offered_mw=offered_mw,
            offer_price=offer_price,
            sustain_h=products["sustain_minutes"].fill_null(case.settings.period_minutes).to_numpy() / 60,
        )

    def during(self, periods: Ints) -> "Requirements":
        return replace(
            self,
            steps=rows_during(self.steps, periods)[0],
            required_mw=self.required_mw[:, periods],
            offered_mw=self.offered_mw[..., periods],
            offer_price=self.offer_price[..., periods],
        )

    @property
    def response_minutes(self) -> Floats:
        """(product,). Infinite for one that has no response time."""
        return self.products["response_minutes"].fill_null(np.inf).to_numpy()

    @property
    def upward(self) -> Flags:
        """(product,): an award needs headroom."""
        return self.products["upward"].to_numpy()

    @property
    def downward(self) -> Flags:
        """(product,): an award needs footroom. One of regulation needs both."""
        return self.products["downward"].to_numpy()

    @property
    def product_of_curve(self) -> Ints:
        return positions(self.curves["product"], self.products["product"])

    @property
    def in_price(self) -> Flags:
        """(curve, curve): the first one's product, in its zone, earns the second one's shadow price."""
        zones = self.curves["zone"].to_numpy()
        lies_within = (zones[:, None] == zones) | (zones == ALL_ZONES)
        return np.asarray(self.meets[:, self.product_of_curve].T & lies_within)

    def summed(self, by_curve: Floats) -> Floats:
        """From (curve, period) to (product, resource, period): the sum over the curves that an award counts for."""
        counts_for = self.meets.T[:, None, :] & self.covers.T  # (product, resource, curve)
        return np.asarray(counts_for @ by_curve, dtype=float)


def _offers(case: Case, products: pl.Series) -> tuple[Floats, Floats]:
    """The MW and the price. A product that lists providers, or has offers, is closed to all others."""
    resources = case.book.resources["resource"]
    offered_mw = np.full((len(products), len(resources), case.book.periods), np.inf)
    price = np.zeros(offered_mw.shape)

    listed = case.tables["reserve_providers"]
    product = positions(listed["product"], products)
    offered_mw[np.unique(product)] = 0.0
    offered_mw[product, positions(listed["resource"], resources)] = np.inf

    offers = hourly_reserve_offers(case)
    product = positions(offers["product"], products)
    cells = product, positions(offers["resource"], resources), period_index(offers)
    offered_mw[np.unique(product)] = 0.0
    offered_mw[cells] = offers["mw"].fill_null(np.inf).to_numpy()
    price[cells] = offers["price"].to_numpy()
    return offered_mw, price
