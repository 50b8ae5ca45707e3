"""The day-ahead commitment as real time sees it. Arrays are by interval."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from clearing.arrays import Flags, Floats, Ints
from clearing.case.state import OFF
from clearing.model.envelope import Envelope
from clearing.model.fleet import SAME_MW
from clearing.model.moves import allowed_moves
from clearing.model.periods import INSTANT
from clearing.realtime.fleets import DayFleet
from clearing.settlement.cleared import Cleared


@dataclass(frozen=True, eq=False)
class Plan:
    day_ahead: Cleared
    fleet: DayFleet

    @cached_property
    def envelope(self) -> Envelope:
        """Of the whole day, on every schedule."""
        return Envelope(self.fleet)

    @cached_property
    def intervals_per_period(self) -> int:
        return self.day_ahead.case.settings.period_minutes // self.fleet.book.settings.period_minutes

    @cached_property
    def period(self) -> Ints:
        """(interval,): its day-ahead period."""
        return np.arange(self.fleet.shape[1]) // self.intervals_per_period

    @cached_property
    def unit(self) -> Ints:
        """(resource,): that of its day-ahead schedule, or -1 if that has no offers in real time."""
        return self.fleet.unit_of(self.day_ahead.tables["selections"])

    @cached_property
    def mode(self) -> Ints:
        """(resource, interval): the roster's mode that it is in day-ahead, or `OFF`."""
        return self.fleet.roster.path(self.day_ahead.tables["awards"], self.day_ahead.shape[1])[0][:, self.period]

    @cached_property
    def is_planned(self) -> Flags:
        """(mode, interval): it is the day-ahead mode, on whichever schedule."""
        return np.asarray(self.mode[self.fleet.resource[:, 0]] == self.fleet.roster_mode[:, None])

    @cached_property
    def onsite_mw(self) -> Floats:
        """(resource, day-ahead period)."""
        return self.day_ahead.awarded("onsite_mw")

    @cached_property
    def energy_price(self) -> Floats:
        """(bus, day-ahead period)."""
        prices = self.day_ahead.tables["prices"].sort("bus", "period")
        return prices["energy"].to_numpy().reshape(-1, self.day_ahead.shape[1])

    def _as_planned(self, by_mode: Flags) -> Flags:
        """(resource, interval): it holds of the day-ahead mode on the day-ahead schedule."""
        fleet = self.fleet
        on_its_schedule = self.unit[fleet.resource] == fleet.unit[:, None]
        return np.asarray(fleet.by_resource(by_mode & self.is_planned & on_its_schedule) > 0)

    @cached_property
    def holds(self) -> Flags:
        """(resource, interval): its day-ahead commitment holds. Fast-start units and free stores are decided afresh."""
        envelope, fleet = self.envelope, self.fleet
        afresh = self._as_planned(envelope.fast_start | (fleet.is_store & envelope.needs_no_commitment))
        return np.asarray((self.mode != OFF) & ~afresh)

    @cached_property
    def commits(self) -> Flags:
        """(resource, interval): it `holds`, and is a commitment, through which a unit keeps its schedule."""
        return self.holds & ~self._as_planned(self.envelope.needs_no_commitment)

    @cached_property
    def held(self) -> Flags:
        """(mode, interval): it honours the commitment. A plant may be in a configuration of greater eco-max."""
        fleet = self.fleet
        planned_max_mw = fleet.by_unit(fleet.max_mw * self.is_planned)[fleet.unit]
        honours = np.where(fleet.is_plant, fleet.max_mw >= planned_max_mw - SAME_MW, self.is_planned)
        return np.asarray(honours & fleet.offered & self.holds[fleet.resource[:, 0]])

    @cached_property
    def has_notice(self) -> Flags:
        """(mode, interval): the day-ahead result gave notice of it, or of a configuration that it stands in for."""
        fleet = self.fleet
        stands_in = ~fleet.any_in_unit(self.is_planned & fleet.offered)[fleet.unit]
        return np.asarray(self.held & (self.is_planned | stands_in) & self.envelope.has_had_notice)

    @cached_property
    def notices(self) -> Ints:
        """In intervals, and in no order: the notice of each start and each move that real time could have to call."""
        fleet, envelope = self.fleet, self.envelope
        of_starts_h = envelope.lead_h[fleet.offered & ~envelope.needs_no_commitment & ~envelope.must_run]
        moves = allowed_moves(fleet)
        of_moves_h = np.broadcast_to(moves.time_h, moves.cost.shape)[fleet.offered[moves.target]]
        return fleet.periods.of_longest(np.append(of_starts_h, of_moves_h))

    @cached_property
    def next_held(self) -> Ints:
        """(resource, interval + 1): the first interval from each on in which it `holds`, or the day's length."""
        return _next(self.holds)

    @cached_property
    def next_free(self) -> Ints:
        """The same for the first in which it does not."""
        return _next(~self.holds)

    @cached_property
    def runs_until(self) -> Ints:
        """(mode, interval + 1): how long a unit that would stop in each interval must run on, to its day-ahead start.

        That is so where the start would come within its minimum down time. Elsewhere it is the interval itself.
        """
        fleet, count = self.fleet, self.fleet.shape[1]
        start, now = self.next_held[fleet.resource[:, 0]], np.arange(count + 1)
        down_h = fleet.by_unit(self.envelope.times.min_down_h * self.is_planned)[fleet.unit]
        down_h = np.take_along_axis(np.pad(down_h, ((0, 0), (0, 1))), start, axis=1)
        return np.where(((start - now) * fleet.period_h < down_h - INSTANT) & ~fleet.is_store, start, now)

    @cached_property
    def starts_to_come(self) -> Floats:
        """(resource, interval): the starts that hold in that interval or later in its operating day."""
        fleet = self.fleet
        generates = fleet.by_resource(self.is_planned & ~fleet.is_charging) > 0
        before = np.hstack([fleet.by_resource(fleet.flag("was_on") & ~fleet.is_charging) > 0, generates[:, :-1]])
        return self.rest_of_day(generates & ~before & self.holds)

    def rest_of_day(self, amounts: Floats | Flags) -> Floats:
        """(anything, interval): the sum from each interval to the end of its operating day."""
        day = self.fleet.day
        so_far = np.cumsum(amounts, axis=1, dtype=float)
        return np.asarray(so_far[:, np.searchsorted(day, day, side="right") - 1] - so_far + amounts)


def _next(flags: Flags) -> Ints:
    count = flags.shape[1]
    position = np.pad(np.where(flags, np.arange(count), count), ((0, 0), (0, 1)), constant_values=count)
    return np.asarray(np.minimum.accumulate(position[:, ::-1], axis=1)[:, ::-1])
