"""The moves that a unit may make between its modes without going off."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Floats, Ints
from clearing.model.envelope import whole_periods
from clearing.model.fleet import STORES, Fleet


@dataclass(frozen=True, eq=False)
class Moves:
    source: Ints
    target: Ints
    cost: Floats
    """By move and period of arrival."""
    wait: Ints
    """Periods that the unit spends in the old mode while it moves."""


def allowed_moves(fleet: Fleet) -> Moves:
    """The listed transitions; with none listed, those that only add or only remove components. Storage may turn."""
    listed = fleet.book.tables["transitions"]
    modes = fleet.modes.filter(pl.col("kind") != "generator").select(
        "unit", "resource", "kind", "mode", "configuration", "components"
    )
    here, there = pl.col("components"), pl.col("components_to")
    nested = (here.list.set_difference(there).list.len() == 0) != (there.list.set_difference(here).list.len() == 0)
    by_default = ~pl.col("resource").is_in(listed["resource"].implode()) & nested
    pairs = (
        modes.join(modes, on="unit", suffix="_to")
        .join(
            listed.select(
                "resource", "cost", "time_h", configuration="from_configuration", configuration_to="to_configuration"
            ),
            on=["resource", "configuration", "configuration_to"],
            how="left",
        )
        .filter(
            pl.col("mode") != pl.col("mode_to"),
            pl.col("kind").is_in(STORES) | pl.col("cost").is_not_null() | by_default,
        )
        .sort("mode", "mode_to")
    )
    source, target = pairs["mode"].to_numpy().astype(int), pairs["mode_to"].to_numpy().astype(int)
    hot = _latest_offered(fleet, fleet.hourly("hot_start_cost"))
    given = pairs["cost"].to_numpy()[:, None]
    cost = np.where(np.isnan(given), np.maximum(hot[target] - hot[source], 0.0), given)
    wait = whole_periods(pairs["time_h"].fill_null(0.0).to_numpy(), fleet.period_h, fleet.shape[1])
    return Moves(source, target, cost, wait[:, None])


def _latest_offered(fleet: Fleet, hourly: Floats) -> Floats:
    latest = np.maximum.accumulate(np.where(fleet.offered, np.arange(fleet.shape[1]), 0), axis=1)
    return np.take_along_axis(hourly, latest, axis=1)
