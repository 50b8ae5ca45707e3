"""Losses on AC branches as a straight line through one dispatch (Li and Bo, 2007)."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Floats, Ints, period_index, positions
from clearing.case.case import Case, all_buses
from offersel.tables import by_period


@dataclass(frozen=True, eq=False)
class Losses:
    """An island's losses = the sum over its buses of factor x net injection - offset.

    Marginal losses are about twice the average, so without the offset they would be bought twice.
    """

    factor: Floats
    """By bus and period: the MW lost for each MW sent from there to the reference."""
    offset_mw: Floats
    """By island and period."""
    load_mw: Floats
    """By bus and period: the losses that flows see as load there. The rest are drawn at the reference."""
    damping: Floats
    """By period, in $/MWh for each MW: the curvature of the cost of losses, which the straight line leaves out."""

    def __bool__(self) -> bool:
        return bool(self.factor.any() or self.offset_mw.any() or self.load_mw.any())


def given_losses(case: Case, island: Ints) -> Losses:
    """From `buses` and `loss_offsets`. `island` is by bus."""
    buses, periods, islands = all_buses(case), case.book.periods, island.max(initial=0) + 1
    offset_mw, rows = np.zeros((islands, periods)), case.tables["loss_offsets"]
    if not rows.is_empty():
        rows = rows.with_columns(island=np.append(island, 0)[positions(rows["bus"], buses["bus"])])
        check = case.book.checker()
        unplaced = "the grid has several islands. Name a bus of the one that this offset is for."
        check.rows(rows, pl.col("bus").is_null() & bool(islands > 1), "bus", unplaced)
        check.raise_if_any()
        repeated = "an earlier row gives this island's offset for the same period. Keep one."
        check.rows(rows, ~pl.struct("island", "period").is_first_distinct(), "bus", repeated)
        check.raise_if_any()
        rows = by_period(rows, ["island"], periods)
        offset_mw[rows["island"].to_numpy(), period_index(rows)] = rows["mw"].to_numpy()
    factor = buses["loss_factor"].to_numpy()[:, None].repeat(periods, axis=1)
    return Losses(factor=factor, offset_mw=offset_mw, load_mw=np.zeros_like(factor), damping=np.zeros(periods))
