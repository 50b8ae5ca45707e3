"""The moves that a unit may make between its modes without going off."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints
from clearing.case.case import STORES
from clearing.model.envelope import Envelope
from clearing.model.fleet import Fleet
from clearing.model.periods import INSTANT


@dataclass(frozen=True, eq=False)
class Moves:
    source: Ints
    """By move: the mode that it leaves."""
    target: Ints
    """By move: the mode that it enters."""
    cost: Floats
    """(move, period of arrival), in $."""
    time_h: Floats
    """(move, 1): how long the unit spends in the old mode while it moves."""
    wait: Ints
    """(move, 1): the same in periods."""

    def head_start_h(self, envelope: Envelope) -> Floats:
        """(move, period of arrival): how long before period 1 it can have begun, with notice and in the old mode."""
        times = envelope.times
        given_h = envelope.notice_h[self.target] - times.periods.begins_h
        return np.minimum(given_h, np.where(times.was_on, times.history_h, 0.0)[self.source])

    def has_had_time(self, envelope: Envelope) -> Flags:
        """(move, period of arrival)."""
        return envelope.times.periods.begins_h + self.head_start_h(envelope) >= self.time_h - INSTANT


def allowed_moves(fleet: Fleet) -> Moves:
    """A plant's moves between the configurations that its schedule offers, and a store's turns between directions.

    Where no transition gives a cost, a move costs the rise in hot start cost, in the period of arrival.
    """
    source, target, listed_cost, time_h = fleet.kept(_listed)
    hot_start_cost = _latest_offered(fleet, fleet.hourly("hot_start_cost"))
    rise = np.maximum(hot_start_cost[target] - hot_start_cost[source], 0.0)
    cost = np.where(np.isnan(listed_cost), rise, listed_cost)
    return Moves(source=source, target=target, cost=cost, time_h=time_h, wait=fleet.periods.of_longest(time_h))


def _listed(fleet: Fleet) -> tuple[Ints, Ints, Floats, Floats]:
    """Each move's two modes, its cost (NaN if none is given) and its time."""
    if not fleet.has_siblings.any():
        return np.zeros(0, int), np.zeros(0, int), np.zeros((0, 1)), np.zeros((0, 1))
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
    source, target = (pairs[end].to_numpy().astype(int) for end in ("mode", "mode_to"))
    return source, target, pairs["cost"].to_numpy()[:, None], pairs["time_h"].fill_null(0.0).to_numpy()[:, None]


def _latest_offered(fleet: Fleet, hourly: Floats) -> Floats:
    """By mode and period: the value in that period or, where the mode is not offered, in the last in which it was."""
    latest = np.maximum.accumulate(np.where(fleet.offered, np.arange(fleet.shape[1]), 0), axis=1)
    return np.take_along_axis(hourly, latest, axis=1)
