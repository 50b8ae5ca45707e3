"""The moves that a unit may make between its modes without going off."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Floats, Ints
from clearing.model.fleet import STORES, Fleet
from clearing.model.times import whole_periods


@dataclass(frozen=True, eq=False)
class Moves:
    source: Ints
    """By move: the mode that it leaves."""
    target: Ints
    """By move: the mode that it enters."""
    cost: Floats
    """(move, period of arrival), in $."""
    wait: Ints
    """(move, 1): the periods that the unit spends in the old mode while it moves."""


def allowed_moves(fleet: Fleet) -> Moves:
    """A plant's moves between the configurations that its schedule offers, and a store's turns between directions.

    Where no transition gives a cost, a move costs the rise in hot start cost, in the period of arrival.
    """
    if not fleet.has_siblings.any():
        none = np.zeros(0, int)
        return Moves(source=none, target=none, cost=np.zeros((0, fleet.shape[1])), wait=none[:, None])
    modes = fleet.modes.filter(pl.col("kind") != "generator").select(
        "unit", "resource", "kind", "mode", "configuration"
    )
    of_plants = fleet.book.moves.rename({"from_configuration": "configuration", "to_configuration": "configuration_to"})
    pairs = (
        modes.join(modes, on="unit", suffix="_to")
        .join(of_plants.with_columns(allowed=True), on=["resource", "configuration", "configuration_to"], how="left")
        .filter(pl.col("mode") != pl.col("mode_to"), pl.col("kind").is_in(STORES) | pl.col("allowed"))
        .sort("mode", "mode_to")
    )
    source = pairs["mode"].to_numpy().astype(int)
    target = pairs["mode_to"].to_numpy().astype(int)
    hot_start_cost = _latest_offered(fleet, fleet.hourly("hot_start_cost"))
    rise = np.maximum(hot_start_cost[target] - hot_start_cost[source], 0.0)
    listed_cost = pairs["cost"].to_numpy()[:, None]
    wait = whole_periods(pairs["time_h"].fill_null(0.0).to_numpy(), fleet.period_h, fleet.shape[1])
    return Moves(
        source=source, target=target, cost=np.where(np.isnan(listed_cost), rise, listed_cost), wait=wait[:, None]
    )


def _latest_offered(fleet: Fleet, hourly: Floats) -> Floats:
    """By mode and period: the value in that period or, where the mode is not offered, in the last in which it was."""
    latest = np.maximum.accumulate(np.where(fleet.offered, np.arange(fleet.shape[1]), 0), axis=1)
    return np.take_along_axis(hourly, latest, axis=1)
