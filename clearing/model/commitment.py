"""Which schedule each resource uses and which mode it is in, as flows on the graph of its moves.

Arrays are (mode, period) unless they say otherwise. Numbers in brackets are equations of docs/formulation.md.
"""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Flags, Ints, earlier
from clearing.model.envelope import Envelope
from clearing.model.fleet import MODE, Fleet, labels
from clearing.model.moves import Moves, allowed_moves
from clearing.model.status import Status, add_status
from clearing.program.builder import Builder
from clearing.program.program import ABSENT, IMPLIED, INTEGER


@dataclass(frozen=True, eq=False)
class Commitment:
    """Variables, but for `moves`."""

    chosen: Ints
    """(unit, 1): its schedule is the one used."""
    status: Status
    from_off: Ints
    """It enters the mode from offline. For a unit of one mode this is `status.enter` itself."""
    to_off: Ints
    moves: Moves
    move: Ints
    """(move, period of arrival)."""
    start: Ints
    """What start limits and daily starts apply to: a plant's start from offline, or anything else's entering."""
    stop: Ints


def add_commitment(builder: Builder, envelope: Envelope) -> Commitment:
    """Every mode has a status, and a unit's modes are joined by its moves. For each mode and period:

    enter = from_off + sum of the moves into it      (2.5)
    leave = to_off + sum of the moves out of it      (2.6)
    """
    fleet = envelope.fleet
    chosen = _add_schedule_choice(builder, fleet)
    plant_with_moves = fleet.is_plant & fleet.has_siblings  # What forbids its start or stop does not forbid a move.
    status = add_status(
        builder,
        "mode",
        envelope.times,
        fleet.resource,
        chosen[fleet.unit],
        kind=INTEGER,
        may_enter=np.where(plant_with_moves, envelope.times.rested, envelope.may_start),
        may_leave=plant_with_moves | envelope.may_stop,
    )
    moves = allowed_moves(fleet)
    move = _add_moves(builder, envelope, status, moves)

    def offline_part(name: str, total: Ints, allowed: Flags, mode_of_move: Ints) -> Ints:
        splits = fleet.has_siblings & (total >= 0)
        part = builder.variables(f"{name}[mode,period]", splits & allowed, fleet.resource, kind=IMPLIED)
        rows = builder.equations(f"{name}_or_move[mode,period]", splits)
        builder.put(rows, total, -1)
        builder.put(rows, part)
        builder.put(rows[mode_of_move], move)
        return np.where(fleet.has_siblings, part, total)

    from_off = offline_part("from_off", status.enter, envelope.may_start, moves.target)
    to_off = offline_part("to_off", status.leave, envelope.may_stop, moves.source)
    _add_one_mode(builder, fleet, status, to_off, chosen)
    _add_move_times(builder, status, moves, move)
    return Commitment(
        chosen=chosen,
        status=status,
        from_off=from_off,
        to_off=to_off,
        moves=moves,
        move=move,
        start=np.where(fleet.is_plant, from_off, status.enter),
        stop=np.where(fleet.is_plant, to_off, status.leave),
    )


def _add_schedule_choice(builder: Builder, fleet: Fleet) -> Ints:
    """Each resource uses one of its schedules for the whole horizon:

        sum of chosen over its units = 1    (2.1)

    Where it has one schedule, that unit's `chosen` is fixed at 1.
    """
    resource = fleet.unit_resource
    schedules = np.bincount(resource[:, 0])
    every_unit, is_sole = np.ones(resource.shape, bool), schedules[resource] == 1
    chosen = builder.variables("chosen[unit]", every_unit, resource, lower=is_sole, kind=INTEGER, period=-1)
    rows = builder.rows("one_schedule[resource]", schedules > 1, lower=1, upper=1)
    builder.put(rows[resource], chosen)
    return chosen


def _add_moves(builder: Builder, envelope: Envelope, status: Status, moves: Moves) -> Ints:
    """A variable for each move and each period in which it could arrive, at the move's cost."""
    fleet = envelope.fleet

    def move_labels() -> list[str]:
        modes = labels(fleet.modes, *MODE)
        return (modes.gather(moves.source) + ">" + modes.gather(moves.target)).to_list()

    possible = (status.leave[moves.source] >= 0) & (status.enter[moves.target] >= 0) & moves.has_had_time(envelope)
    builder.label("move", move_labels)
    move = builder.variables("move[move,period]", possible, fleet.resource[moves.source], kind=IMPLIED)
    builder.charge(move, moves.cost)
    return move


def _add_one_mode(builder: Builder, fleet: Fleet, status: Status, to_off: Ints, chosen: Ints) -> None:
    """A unit is in one mode at most, and cannot get round its moves by stopping and starting at once:

    sum over its modes of (on + to_off)  <=  chosen    (2.7)
    """
    rows = builder.rows("one_mode[unit,period]", fleet.any_in_unit(fleet.has_siblings & (status.on >= 0)), upper=0)
    builder.put(rows[fleet.unit], status.on)
    builder.put(rows[fleet.unit], to_off)
    builder.put(rows, chosen, -1)


def _add_move_times(builder: Builder, status: Status, moves: Moves, move: Ints) -> None:
    """A move that takes n periods spends them in the old mode. For that mode, each period t, and lag from 1 to n - 1:

    sum of move[t] over its moves that take n or more  <=  on[t - lag] - enter[t - lag]    (2.8)
    """
    for wait in np.unique(moves.wait[moves.wait > 1]):
        as_slow = np.where(moves.wait >= wait, move, ABSENT)
        has_such_a_move = np.zeros(status.on.shape, bool)
        np.logical_or.at(has_such_a_move, moves.source, (move >= 0) & (moves.wait == wait))
        for lag in range(1, wait):
            within_horizon = np.arange(move.shape[1]) >= lag
            rows = builder.rows(f"move_time_{lag}_of_{wait}[mode,period]", has_such_a_move & within_horizon, upper=0)
            builder.put(rows[moves.source], as_slow)
            builder.put(rows, earlier(status.enter, lag, ABSENT))
            builder.put(rows, earlier(status.on, lag, ABSENT), -1)
