"""The day's offers on every schedule, and the part of them that one look-ahead sees.

Reading a column out of a table takes longer than solving a small interval, so each is read once for the whole day.
"""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from clearing.arrays import Floats, Ints
from clearing.case.state import Roster, State
from clearing.model.curves import Curves
from clearing.model.fleet import Fleet
from clearing.model.periods import Periods
from clearing.realtime.horizon import Horizon


@dataclass(frozen=True, eq=False)
class DayFleet(Fleet):
    """Every resource on every schedule, by interval."""

    _read: dict[Hashable, Floats] = field(default_factory=dict, init=False)

    def hourly(self, cells: str | pl.Expr, blank: float = 0.0) -> Floats:
        return self._once(Fleet.hourly, cells, blank)

    def term(self, cells: str | pl.Expr, blank: float = 0.0) -> Floats:
        return self._once(Fleet.term, cells, blank)

    def resource_term(self, cells: str | pl.Expr, blank: float = 0.0) -> Floats:
        return self._once(Fleet.resource_term, cells, blank)

    def _once(
        self, read: Callable[[Fleet, str | pl.Expr, float], Floats], cells: str | pl.Expr, blank: float
    ) -> Floats:
        key = read, cells if isinstance(cells, str) else cells.meta.serialize(), repr(blank)
        if key not in self._read:
            self._read[key] = read(self, cells, blank)
        return self._read[key]

    @cached_property
    def roster(self) -> Roster:
        return Roster.of(self.book)

    @cached_property
    def roster_mode(self) -> Ints:
        """(mode,): its position in the roster."""
        return self.roster.mode_of(self.modes)

    @cached_property
    def _mode_on_unit(self) -> Ints:
        found = np.full((self.units.height + 1, self.roster.modes.height + 1), -1, np.int32)
        found[self.unit, self.roster_mode] = np.arange(self.shape[0])
        return found

    def mode_on(self, unit: Ints, roster_mode: Ints) -> Ints:
        """The mode that is this one of the roster's, on this unit's schedule. -1 for none, and where either is -1."""
        return self._mode_on_unit[unit, roster_mode]

    def unit_of(self, schedules: pl.DataFrame) -> Ints:
        """By resource: its unit on the schedule that this table gives it, or -1 if that has no offers."""
        units = self.units.join(schedules, on=["resource", "schedule"], how="semi")
        unit = np.full(self.book.resources.height, -1)
        unit[units["resource_index"].to_numpy()] = units["unit"].to_numpy()
        return unit


class Lineup:
    """One schedule for each resource. What depends on that alone is kept from one interval to the next."""

    def __init__(self, day: DayFleet, unit: Ints) -> None:
        """`unit` is by resource, and -1 for one with no offers."""
        self.day, self.unit = day, unit
        chosen = unit[unit >= 0]
        self.mode = np.flatnonzero(np.isin(day.unit, chosen))
        """By mode of the lineup: that of the day."""
        self.units = day.units[chosen].with_columns(unit=np.arange(len(chosen)))
        renumbered = {"unit": np.searchsorted(chosen, day.unit[self.mode]), "mode": np.arange(len(self.mode))}
        self.modes = day.modes[self.mode].with_columns(**renumbered)
        self.kept: dict[Callable[[Fleet], Any], Any] = {}
        self.component_positions: dict[int, Ints] = {}

    def during(
        self, horizon: Horizon, state: State, levels_mwh: dict[str, Floats], run_terms: dict[str, Floats]
    ) -> "WindowFleet":
        """`levels_mwh` replaces columns of `storage`, by resource."""
        day = self.day
        overrides = {
            "initial_hours": state.hours,
            "initial_mw": state.mw,
            "initial_mwh": state.stored_mwh,
            "initial_daily_starts": state.daily_starts,
            "initial_daily_mwh": state.daily_mwh,
            **levels_mwh,
        }
        return WindowFleet(
            book=day.book,
            units=self.units,
            modes=self.modes,
            offers=day.offers,
            lineup=self,
            horizon=horizon,
            state=state,
            overrides=overrides,
            run_terms=run_terms,
        )


@dataclass(frozen=True, eq=False)
class WindowFleet(Fleet):
    """A lineup in the periods of one look-ahead, beginning from a state. Of `offers` only the columns' names count."""

    lineup: Lineup
    horizon: Horizon
    state: State
    overrides: dict[str, Floats]
    """What stands in for columns of `resources` and `storage`."""
    run_terms: dict[str, Floats]
    """Those of `Duties`."""

    @cached_property
    def periods(self) -> Periods:
        return self.horizon.periods

    @cached_property
    def _kept(self) -> dict[Callable[[Fleet], Any], Any]:
        return self.lineup.kept

    @cached_property
    def cells(self) -> tuple[Ints, Ints]:
        """Indexes a (mode, interval) array of the day into a (mode, period) one."""
        return self.lineup.mode[:, None], self.horizon.intervals

    @cached_property
    def roster_mode(self) -> Ints:
        """(mode, 1)."""
        return self.lineup.day.roster_mode[self.lineup.mode, None]

    def hourly(self, cells: str | pl.Expr, blank: float = 0.0) -> Floats:
        return self.lineup.day.hourly(cells, blank)[self.cells]

    def term(self, cells: str | pl.Expr, blank: float = 0.0) -> Floats:
        match cells:
            case str("was_on"):
                return (self.state.mode_hours[self.roster_mode] > 0).astype(float)
            case str("history_h"):
                return np.abs(self.state.mode_hours[self.roster_mode])
            case str() if cells in self.overrides:
                return self.resource_term(cells, blank)[self.resource[:, 0]]
        return self.lineup.day.term(cells, blank)[self.lineup.mode]

    def resource_term(self, cells: str | pl.Expr, blank: float = 0.0) -> Floats:
        if isinstance(cells, str) and cells in self.overrides:
            figures = self.overrides[cells][:, None]
            return np.where(np.isnan(figures), blank, figures)
        return self.lineup.day.resource_term(cells, blank)

    def initial_term(self, column: str, blank: float) -> Floats:
        at_start = self.run_terms[column][self.resource]
        return np.where(np.isnan(at_start), self.lineup.day.initial_term(column, blank)[self.lineup.mode], at_start)

    def component_hours(self, components: pl.DataFrame) -> Floats:
        known = self.lineup.component_positions  # The tables are among what the lineup keeps, so their ids last.
        if id(components) not in known:
            known[id(components)] = self.state.roster.component_of(components)
        return self.state.component_hours[known[id(components)], None]

    @cached_property
    def profile_mw(self) -> Floats:
        return self.lineup.day.profile_mw[:, self.horizon.intervals]

    @cached_property
    def curves(self) -> Curves:
        curves, cells = self.lineup.day.curves, self.cells
        return Curves(mw=curves.mw[:, *cells], price=curves.price[:, *cells], sloped=curves.sloped[cells])
