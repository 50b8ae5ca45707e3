"""In which modes each resource could have run in each period, given what it did earlier in the unconstrained run.

This covers offers, times and starts. Any other family of limits says for itself what it allows, in `supply`.
Arrays are (mode, period).
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, earlier, positions, sum_by
from clearing.mitigation import TOLERANCE_MW
from clearing.mitigation.run import UnconstrainedRun, configuration_of
from clearing.model.envelope import Envelope
from clearing.model.families.daily_starts import DailyStarts
from clearing.model.fleet import Fleet
from clearing.model.moves import allowed_moves
from clearing.model.periods import Periods

STAY_ON_H = 1.0
"""For so long after the run stops a unit, it counts as one that could have stayed on."""
_INSTANT_H = 1e-7


@dataclass(frozen=True, eq=False)
class Availability:
    running: Flags
    """The run has it in this mode. A store is in a direction only while it moves energy."""
    may_start: Flags
    """It could begin a run in this very period. A store may always begin to charge."""
    ready: Flags
    """It runs, or could have stayed on, or could start, or could have moved here from another configuration."""


def availability(envelope: Envelope, run: UnconstrainedRun) -> Availability:
    fleet, times, resource = envelope.fleet, envelope.times, envelope.fleet.resource[:, 0]
    charges = fleet.is_charging
    moves_energy = np.where(charges, -run.mw[resource], run.mw[resource]) > TOLERANCE_MW
    running = run.on[resource] & (run.configuration[resource] == fleet.kept(configuration_of))
    running &= moves_energy | ~fleet.is_store
    was_running = earlier(running, 1, times.was_on)
    idle_h = _idle_hours(running, np.where(times.was_on, 0.0, times.history_h), fleet.periods)

    rested = fleet.offered & ~was_running & (idle_h >= times.min_down_h - _INSTANT_H)
    rested &= ~_component_is_resting(fleet, run)
    was_online = earlier(run.on[resource], 1, fleet.term("initial_hours") > 0)
    may_begin = ~(fleet.is_plant & was_online)  # A running plant moves between configurations, and does not start.
    has_a_start = DailyStarts(fleet).left(running & ~was_running & may_begin & ~charges) > 0
    may_start = np.where(charges, fleet.offered, rested & may_begin & envelope.may_start & has_a_start)

    ready = (running & fleet.offered) | _could_stay(envelope, running, idle_h) | may_start
    return Availability(running=running, may_start=may_start, ready=_with_moves(envelope, ready, rested))


def _idle_hours(running: Flags, initial_idle_h: Floats, periods: Periods) -> Floats:
    """As each period begins, the hours since it last ran."""
    period = np.arange(running.shape[1])
    last_ran = earlier(np.maximum.accumulate(np.where(running, period, -1), axis=1), 1, -1)
    return np.asarray(periods.begins_h - periods.begins_h[last_ran + 1] + np.where(last_ran < 0, initial_idle_h, 0.0))


def _could_stay(envelope: Envelope, running: Flags, idle_h: Floats) -> Flags:
    """It ran less than `STAY_ON_H` ago, has been offered since, and has not reached its maximum run."""
    fleet, times = envelope.fleet, envelope.times
    max_run_h = fleet.hourly("max_run_h", np.inf)
    was_running = stayed = times.was_on[:, 0]
    run_left_h = fleet.initial_term("max_run_h", np.inf)[:, 0] - np.where(was_running, times.history_h[:, 0], 0.0)
    could_stay = np.zeros(fleet.shape, bool)
    for period in range(fleet.shape[1]):
        recent = was_running | (stayed & (idle_h[:, period] < STAY_ON_H - _INSTANT_H))
        could_stay[:, period] = stayed = recent & fleet.offered[:, period] & (run_left_h > _INSTANT_H)
        run_left_h = np.where(running[:, period] & ~was_running, max_run_h[:, period], run_left_h) - fleet.hours[period]
        was_running = running[:, period]
    return could_stay


def _timed_components(fleet: Fleet) -> tuple[pl.DataFrame, Ints, Ints, Ints]:
    """A row for each component with a down time in each mode, and the pairs of such a row and a configuration of its
    plant that uses the same turbine: the row's position, the configuration's, and the plant's."""
    book = fleet.book
    members = book.configurations.with_row_index("position").explode("components").rename({"components": "component"})
    timed = book.components.filter(pl.col("min_down_h") > 0).rename({"initial_hours": "own_hours"})
    modes = fleet.modes.select("resource", "schedule", "configuration", "mode")
    parts = timed.join(modes, on=["resource", "schedule", "configuration"]).with_row_index("part")
    uses = parts.select("part", "resource", "component").join(members, on=["resource", "component"])
    plant = positions(uses["resource"], book.resources["resource"])
    return parts, uses["part"].to_numpy(), uses["position"].to_numpy(), plant


def _component_is_resting(fleet: Fleet, run: UnconstrainedRun) -> Flags:
    """One of the configuration's turbines is off in the run, and has yet to serve its minimum down time."""
    parts, part, position, plant = fleet.kept(_timed_components)
    mode = parts["mode"].to_numpy()
    in_use = sum_by(part, run.configuration[plant] == position[:, None], parts.height) > 0
    initial_configurations = fleet.kept(configuration_of)[fleet.flag("was_on")]
    was_in_use = sum_by(part, np.isin(position, initial_configurations)[:, None], parts.height) > 0

    own_h, plant_h = fleet.component_hours(parts), fleet.term("initial_hours")[mode]
    off_h = np.where(np.isnan(own_h), np.where(plant_h < 0, -plant_h, np.inf), np.abs(own_h))
    idle_h = _idle_hours(in_use, np.where(was_in_use, 0.0, off_h), fleet.periods)
    resting = ~earlier(in_use, 1, was_in_use) & (idle_h < parts["min_down_h"].to_numpy()[:, None] - _INSTANT_H)
    return sum_by(mode, resting, fleet.shape[0]) > 0


def _with_moves(envelope: Envelope, ready: Flags, rested: Flags) -> Flags:
    """Add the configurations that a plant could have moved to, after the move's time and the old one's minimum run."""
    fleet, times = envelope.fleet, envelope.times
    moves = allowed_moves(fleet)
    of_plants = fleet.is_plant[moves.source, 0]
    source, target, time_h = moves.source[of_plants], moves.target[of_plants], moves.time_h[of_plants, 0]
    has_had_time = moves.has_had_time(envelope)[of_plants]

    ready, was_ready = ready.copy(), times.was_on[:, 0]
    ready_h = np.where(was_ready, times.history_h[:, 0], 0.0)
    for period in range(fleet.shape[1]):
        may_leave = was_ready & (ready_h >= times.min_run_h[:, period] - _INSTANT_H)
        waited = has_had_time[:, period] & (ready_h[source] >= time_h - _INSTANT_H)
        possible = may_leave[source] & waited & rested[target, period]
        ready[target[possible], period] = True
        was_ready = ready[:, period]
        ready_h = np.where(was_ready, ready_h + fleet.hours[period], 0.0)
    return ready
