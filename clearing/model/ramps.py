"""Ramp limits between consecutive running periods, across a unit's modes.

These are the two-period inequalities of Damci-Kurt, Kucukyavuz, Rajan and Atamturk (2016), with a term for each move.
A unit has one row in each period. `rows` holds it once for each of the unit's modes, so that arrays are (mode, period)
and a row sums over the modes. Numbers in brackets are equations of docs/formulation.md.
"""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats, Ints, earlier, sum_by
from clearing.model.commitment import Commitment
from clearing.model.energy import Energy
from clearing.model.envelope import Envelope
from clearing.model.fleet import SAME_MW, Fleet
from clearing.model.reserves import Reserves
from clearing.program.builder import Builder
from clearing.program.program import ABSENT, INTEGER, Sum


@dataclass(frozen=True, eq=False)
class _Direction:
    """What limits the change of output in one direction. A span is NaN where the period before has no offer."""

    name: str
    sign: int
    rate_mw: Floats
    """The offered ramp into the period."""
    pushed_mw: Floats
    """The same, or the move of an hourly limit where that is more."""
    staying_span_mw: Floats
    """The widest change that the ranges allow a unit that stays in the mode."""
    moving_span_mw: Floats
    """(move, period): the same for a unit that makes the move."""
    gap_mw: Floats
    """(move, period): how far the new range lies beyond the old one. NaN unless both are offered."""


def add_ramps(builder: Builder, envelope: Envelope, commitment: Commitment, energy: Energy, reserves: Reserves) -> None:
    """Reserves with no response time share the period's ramp in their direction with energy."""
    _add_ramp_up(builder, envelope, commitment, energy, reserves.sharing_ramp)
    _add_ramp_down(builder, envelope, commitment, energy, reserves.sharing_ramp_down)


def _add_ramp_up(builder: Builder, envelope: Envelope, commitment: Commitment, energy: Energy, reserve: Sum) -> None:
    """For each unit and period t, with the right side summed over its modes and moves:

        output[t] + reserve[t] - output[t-1]  <=  ramp x (on[t] - enter[t]) + ramp x move[t]
            + start limit x from_off[t] - eco-min[t-1] x to_off[t] - unusable x stop[t+1]    (5.1)

    A unit that is about to stop must stay under its stop limit, so that part of its ramp is `unusable`.
    """
    fleet, moves = envelope.fleet, commitment.moves
    min_before_mw = envelope.before(fleet.min_mw)
    top_mw = np.minimum(np.where(reserve.has_terms(), fleet.ceiling_mw, fleet.max_mw), envelope.reach_mw)
    up = _Direction(
        name="up",
        sign=1,
        rate_mw=envelope.ramp_rate_mw("up"),
        pushed_mw=envelope.ramp_up_mw,
        staying_span_mw=top_mw - min_before_mw,
        moving_span_mw=top_mw[moves.target] - min_before_mw[moves.source],
        gap_mw=_gap_mw(fleet, lower=moves.source, upper=moves.target),
    )
    rows = _add_rows(builder, envelope, commitment, energy.output, up)
    builder.put(rows, reserve)
    builder.put(rows, commitment.from_off, -np.minimum(envelope.start_limit_mw, top_mw))
    builder.put(rows, commitment.to_off, np.nan_to_num(min_before_mw))

    ramped_from_min_mw = np.minimum(up.rate_mw + min_before_mw, top_mw)
    unusable_mw = np.fmax(ramped_from_min_mw - earlier(envelope.stop_limit_mw, -1, np.inf), 0.0)
    builder.put(rows, earlier(commitment.stop, -1, ABSENT), unusable_mw * envelope.lasts)

    # Pushed up, it is at eco-min: output above eco-min + reserve <= (top - eco-min) x (on - pushed).
    pushed, at_limit = _add_push(builder, envelope, commitment, rows, up)
    builder.put(at_limit, energy.above_min + reserve)
    builder.put(at_limit, pushed, top_mw - fleet.min_mw)
    builder.put(at_limit, commitment.status.on, fleet.min_mw - top_mw)


def _add_ramp_down(builder: Builder, envelope: Envelope, commitment: Commitment, energy: Energy, reserve: Sum) -> None:
    """For each unit and period t, with the right side summed over its modes and moves:

        output[t-1] - output[t] + reserve[t]  <=  ramp x (on[t] - enter[t]) + ramp x move[t]
            + stop limit x to_off[t] - bottom[t] x from_off[t] - unusable x start[t-1]    (5.2)

    A unit that has just started was under its start limit, so that part of its ramp is `unusable`. `bottom` is the
    least that output less the reserve can be.
    """
    fleet, moves = envelope.fleet, commitment.moves
    max_before_mw = envelope.before(fleet.max_mw)
    bottom_mw = np.where(reserve.has_terms(), fleet.floor_mw, fleet.min_mw)
    down = _Direction(
        name="down",
        sign=-1,
        rate_mw=envelope.ramp_rate_mw("down"),
        pushed_mw=envelope.ramp_down_mw,
        staying_span_mw=max_before_mw - bottom_mw,
        moving_span_mw=max_before_mw[moves.source] - bottom_mw[moves.target],
        gap_mw=_gap_mw(fleet, lower=moves.target, upper=moves.source),
    )
    rows = _add_rows(builder, envelope, commitment, energy.output, down)
    builder.put(rows, reserve)
    builder.put(rows, commitment.from_off, bottom_mw)
    builder.put(rows, commitment.to_off, -np.nan_to_num(np.minimum(envelope.stop_limit_mw, max_before_mw)))

    ramps_to_min_from_mw = np.minimum(down.rate_mw + bottom_mw, max_before_mw)
    unusable_mw = np.fmax(ramps_to_min_from_mw - envelope.start_limit_mw, 0.0)
    lasting_start = np.where(envelope.lasts, commitment.start, ABSENT)
    builder.put(rows, earlier(lasting_start, 1, ABSENT), unusable_mw)

    # Pushed down, it is at eco-max: (eco-max - bottom) x pushed <= output - reserve - bottom x on.
    pushed, at_limit = _add_push(builder, envelope, commitment, rows, down)
    builder.put(at_limit, energy.above_min, -1)
    builder.put(at_limit, reserve)
    builder.put(at_limit, pushed, fleet.max_mw - bottom_mw)
    builder.put(at_limit, commitment.status.on, bottom_mw - fleet.min_mw)


def _gap_mw(fleet: Fleet, lower: Ints, upper: Ints) -> Floats:
    return np.where(fleet.offered[lower] & fleet.offered[upper], fleet.min_mw[upper] - fleet.max_mw[lower], np.nan)


def _add_rows(builder: Builder, envelope: Envelope, commitment: Commitment, output: Sum, way: _Direction) -> Ints:
    """A row wherever the ramp is less than a span, with the change in output and what staying and moving allow."""
    fleet, status, source = envelope.fleet, commitment.status, commitment.moves.source
    crosses_gap = way.gap_mw <= envelope.widest_gap_mw(way.name)[source] + SAME_MW
    moving_rate_mw = np.maximum(way.rate_mw[source], np.where(crosses_gap, way.gap_mw, 0.0))
    binds_staying = (way.rate_mw < way.staying_span_mw - SAME_MW) & (status.on >= 0)
    binds_moving = (moving_rate_mw < way.moving_span_mw - SAME_MW) & (commitment.move >= 0)
    binds = binds_staying | (sum_by(source, binds_moving, fleet.shape[0]) > 0)
    rows = builder.rows(f"ramp_{way.name}[unit,period]", fleet.any_in_unit(binds), upper=0)[fleet.unit]

    next_rows = earlier(rows, -1, ABSENT)
    builder.put(rows, output, way.sign)
    builder.put(next_rows, output, -way.sign)
    builder.put(rows[:, :1], status.chosen, -way.sign * np.nan_to_num(envelope.initial_mw))

    staying_mw = np.nan_to_num(np.minimum(way.rate_mw, way.staying_span_mw))
    builder.put(rows, status.on, -staying_mw)
    builder.put(rows, status.enter, staying_mw)
    moving_mw = np.nan_to_num(np.minimum(moving_rate_mw, way.moving_span_mw))
    builder.put(rows[source], commitment.move, -moving_mw)
    return rows


def _add_push(
    builder: Builder, envelope: Envelope, commitment: Commitment, rows: Ints, way: _Direction
) -> tuple[Ints, Ints]:
    """Where an hourly limit moves further than the ramp, it may push along a unit that stays in the mode:

        pushed  <=  on - enter    (5.3)

    The binary `pushed` widens the ramp's row to the limit's move. Returns it, and an empty row for each, with which
    the caller must hold a pushed unit at that limit.
    """
    status = commitment.status
    may_push = (way.pushed_mw > way.rate_mw) & (status.on >= 0) & (rows >= 0)
    name = f"pushed_{way.name}"
    pushed = builder.variables(f"{name}[mode,period]", may_push, envelope.fleet.resource, kind=INTEGER)
    further_mw = np.subtract(way.pushed_mw, way.rate_mw, out=np.zeros(may_push.shape), where=may_push)
    builder.put(rows, pushed, -further_mw)

    stays = builder.rows(f"{name}_stays[mode,period]", may_push, upper=0)
    builder.put(stays, pushed)
    builder.put(stays, status.enter)
    builder.put(stays, status.on, -1)
    return pushed, builder.rows(f"{name}_at_limit[mode,period]", may_push, upper=0)
