"""The terms of storage and hybrids, as arrays."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, positions
from clearing.model.fleet import Fleet
from offersel import Book

_IS_HYBRID = pl.col("kind") == "hybrid"


@dataclass(frozen=True, eq=False)
class StoreTerms:
    """Arrays are (unit, period), but for the five levels and limits, which are (unit, 1)."""

    is_store: Flags
    is_hybrid: Flags
    profile_mw: Floats
    capacity_mwh: Floats
    min_mwh: Floats
    initial_mwh: Floats
    final_mwh: Floats
    power_mw: Floats
    gain_h: Floats
    """MWh stored for each MW of charge in a period."""
    drain_h: Floats
    """MWh drawn for each MW of discharge in a period."""
    retained: Floats
    """The share of stored energy that the standing loss leaves after the period."""

    @classmethod
    def of(cls, fleet: Fleet, resource: Ints | None = None) -> "StoreTerms":
        """With a row for each of these resources in place of the units."""
        resource = fleet.unit_resource[:, 0] if resource is None else resource
        shape = len(resource), fleet.shape[1]

        def term(cells: pl.Expr | str, blank: float = 0.0) -> Floats:
            return fleet.resource_term(cells, blank)[resource]

        return cls(
            is_store=np.broadcast_to(term("capacity_mwh", -1.0) >= 0, shape),
            is_hybrid=np.broadcast_to(term(_IS_HYBRID) > 0, shape),
            profile_mw=fleet.profile_mw[resource],
            capacity_mwh=term("capacity_mwh"),
            min_mwh=term("min_mwh"),
            initial_mwh=term("initial_mwh"),
            final_mwh=term("final_mwh"),
            power_mw=term("power_mw", np.inf),
            gain_h=fleet.hours * term("charge_efficiency", 1),
            drain_h=fleet.hours / term("discharge_efficiency", 1),
            retained=(1 - term("standing_loss_per_h")) ** fleet.hours,
        )

    def least_mwh(self, grid_charge_mw: Floats, share: float = 1.0) -> Floats:
        """At the end of each period: the least from which it can still keep to its minimum and its final level.

        It refills at this `share` of what it can take from the grid and its own site.
        """
        refill_mwh = share * np.minimum(grid_charge_mw + self.profile_mw, self.power_mw) * self.gain_h
        least_mwh, needed_mwh = np.repeat(self.min_mwh, refill_mwh.shape[1], axis=1), self.final_mwh[:, 0]
        for period in reversed(range(refill_mwh.shape[1])):
            least_mwh[:, period] = np.maximum(least_mwh[:, period], needed_mwh)
            needed_mwh = (least_mwh[:, period] - refill_mwh[:, period]) / self.retained[:, period]
        return least_mwh


def retained_by_resource(book: Book) -> Floats:
    """(resource, 1): the share of stored energy that the standing loss leaves after one period."""
    storage, retained = book.tables["storage"], np.ones(book.resources.height)
    hourly = 1 - storage["standing_loss_per_h"].to_numpy()
    retained[positions(storage["resource"], book.resources["resource"])] = hourly**book.settings.period_h
    return retained[:, None]


def idle_level_mwh(book: Book) -> Floats:
    """(resource, period): what a store would hold at the end of each period if it never charged or discharged."""
    storage, initial_mwh = book.tables["storage"], np.zeros(book.resources.height)
    initial_mwh[positions(storage["resource"], book.resources["resource"])] = storage["initial_mwh"].to_numpy()
    return np.asarray(initial_mwh[:, None] * retained_by_resource(book) ** np.arange(1, book.periods + 1))
