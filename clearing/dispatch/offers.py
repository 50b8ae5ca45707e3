"""Offer curves in a run on a fixed commitment: a variable for each straight piece, so that slopes are exact."""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Flags, Floats, Ints, sum_by
from clearing.dispatch.draft import Draft
from clearing.model.curves import Curves, Pieces, pieces
from clearing.program.program import ABSENT, values
from clearing.solve.convex.program import NEGLIGIBLE


@dataclass(frozen=True, eq=False)
class Offers:
    """Arrays are by variable."""

    columns: Ints
    width_mw: Floats
    """Of the whole piece, though a start or stop limit may put part of it out of reach."""
    idle: Floats
    """The variable's value at the end of its piece that is nearest to 0 MW."""


def add_offers(draft: Draft, curves: Curves, where: Flags) -> Offers:
    """Charge for the output of these modes. A piece at `price`, filled by x MW, costs price x + slope x^2 / 2."""
    fixed, fleet = draft.fixed, draft.fixed.model.fleet
    piece = pieces(curves, fleet.min_mw, fleet.max_mw, where & (fixed.running | fixed.turning))
    cell, hours = (piece.mode, piece.period), fleet.hours[piece.period]
    least_mw = piece.filled_mw(np.where(fixed.turning, fleet.min_mw, fixed.lowest_mw))
    most_mw = piece.filled_mw(np.where(fixed.turning, fleet.max_mw, fixed.highest_mw))
    start_mw = np.clip(piece.filled_mw(fixed.model.energy.output.value(draft.model_x)), least_mw, most_mw)
    draft.fixed_cost += float((least_mw * hours) @ (piece.price + piece.slope * least_mw / 2))

    free = most_mw - least_mw > NEGLIGIBLE
    columns = np.full(len(free), ABSENT)
    columns[free] = draft.variables(
        piece.period[free],
        upper=(most_mw - least_mw)[free],
        start=(start_mw - least_mw)[free],
        cost=((piece.price + piece.slope * least_mw) * hours)[free],
        curvature=(piece.slope * hours)[free],
        part_of=fixed.rise[cell][free],
    )
    draft.hold(fixed.rise[where], 0.0)
    if fixed.turning.any():
        _tie_to_turning_stores(draft, curves, piece, columns)
    idle = piece.filled_mw(np.zeros(fleet.shape)) - least_mw
    return Offers(columns=columns[free], width_mw=(piece.to_mw - piece.from_mw)[free], idle=idle[free])


def _tie_to_turning_stores(draft: Draft, curves: Curves, piece: Pieces, columns: Ints) -> None:
    """For each direction of a store that may turn: its output in the model = its minimum + its pieces.

    Its directions add up to no more than 1.
    """
    fixed, fleet, output = draft.fixed, draft.fixed.model.fleet, draft.fixed.model.energy.output
    rows = np.full(fleet.shape, ABSENT)
    constant_mw = (fleet.min_mw - fixed.lowest_mw)[fixed.turning]
    rows[fixed.turning] = draft.rows(len(constant_mw), lower=constant_mw, upper=constant_mw)
    draft.put(rows.ravel()[output.cell], fixed.column_of(output.column), output.coefficient)
    draft.put(rows[piece.mode, piece.period], columns, -1.0)
    is_on = fleet.any_in_unit(fixed.turning)
    one_direction = np.full(is_on.shape, ABSENT)
    on = fixed.model.commitment.status.on
    decided = sum_by(fleet.unit, values(fixed.base, on), fleet.units.height)
    one_direction[is_on] = draft.rows(np.count_nonzero(is_on), upper=1 - decided[is_on])
    draft.put(one_direction[fleet.unit], fixed.column_of(on))
    draft.fixed_cost += float((curves.area_to(fleet.min_mw) * fleet.hours)[fixed.turning].sum())
