"""A result's tables as arrays, beside the offers on which the awards were made."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, earlier, numbers, period_index, positions
from clearing.case.case import Case, operating_days
from clearing.model.family import Dispatch, Family, families_of
from clearing.model.fleet import Fleet
from clearing.model.requirements import Requirements


@dataclass(frozen=True, eq=False)
class ModeAwards:
    """Which mode of a fleet runs, and at what output. Arrays are (mode, period)."""

    on: Flags
    mw: Floats

    @classmethod
    def of(cls, fleet: Fleet, awards: pl.DataFrame) -> "ModeAwards":
        """`fleet` has at most one schedule for each resource. An award in a mode that it lacks is left out."""
        key = ["resource", "configuration", "direction"]
        running = awards.filter("on").select(*key, "period", "mw")
        running = running.join(fleet.modes.select(*key, "mode"), on=key, nulls_equal=True)
        cells = running["mode"].to_numpy(), period_index(running)
        on, mw = np.zeros(fleet.shape, bool), np.zeros(fleet.shape)
        on[cells] = True
        mw[cells] = running["mw"].to_numpy()
        return cls(on=on, mw=mw)


@dataclass(frozen=True, eq=False)
class Cleared:
    """What the settlement knows. Arrays are (resource, period), in the book's order, unless they say otherwise."""

    case: Case
    tables: Mapping[str, pl.DataFrame]
    """A result's `selections`, `candidates`, `awards`, `reserve_awards`, `reserve_prices` and `constraints`."""

    @cached_property
    def fleet(self) -> Fleet:
        """Each resource on its selected schedule."""
        return Fleet.of(self.case.book, self.case.book.offers_of(self.tables["selections"]))

    @property
    def period_h(self) -> float:
        return self.case.settings.period_h

    @property
    def shape(self) -> tuple[int, int]:
        return self.case.book.resources.height, self.case.book.periods

    def cells(self, rows: pl.DataFrame) -> tuple[Ints, Ints]:
        """The array position of each row's `resource` and `period`."""
        return positions(rows["resource"], self.case.book.resources["resource"]), period_index(rows)

    def term(self, column: str | pl.Expr, blank: float = 0.0) -> Floats:
        """A column of the resources, shaped to broadcast over periods."""
        return numbers(self.case.book.resources, column, blank)[:, None]

    def awarded(self, column: str) -> Floats:
        """A column of the awards, with zero for a blank."""
        awards, cells = self._resource_awards
        array = np.zeros(self.shape)
        array[cells] = numbers(awards, column, 0.0)
        return array

    @cached_property
    def _resource_awards(self) -> tuple[pl.DataFrame, tuple[Ints, Ints]]:
        awards = self.tables["awards"].join(self.case.book.resources, on="resource", how="semi")
        return awards, self.cells(awards)

    @cached_property
    def on(self) -> Flags:
        return self.awarded("on") > 0

    @cached_property
    def was_on(self) -> Flags:
        """In the period before."""
        return earlier(self.on, 1, self.term("initial_hours") > 0)

    @cached_property
    def mw(self) -> Floats:
        return self.awarded("mw")

    @cached_property
    def lmp(self) -> Floats:
        return self.awarded("lmp")

    @property
    def dispatch(self) -> Dispatch:
        return Dispatch(on=self.on, mw=self.mw)

    @cached_property
    def families(self) -> list[Family]:
        return families_of(self.fleet)

    @cached_property
    def modes(self) -> ModeAwards:
        return ModeAwards.of(self.fleet, self.tables["awards"])

    def in_running_mode(self, by_mode: Floats | Flags) -> Floats:
        """From (mode, period) to (resource, period): the value of the mode that runs, and zero while off."""
        return self.fleet.by_resource(np.where(self.modes.on, by_mode, 0.0))

    @cached_property
    def requirements(self) -> Requirements:
        return Requirements.of(self.case)

    @cached_property
    def response_minutes(self) -> Floats:
        """(product,). NaN for one that has no response time."""
        return self.requirements.products["response_minutes"].to_numpy().astype(float)

    @cached_property
    def reserve_mw(self) -> Floats:
        """(product, resource, period)."""
        awards, products = self.tables["reserve_awards"], self.requirements.products["product"]
        reserve_mw = np.zeros((len(products), *self.shape))
        reserve_mw[positions(awards["product"], products), *self.cells(awards)] = awards["mw"].to_numpy()
        return reserve_mw

    @cached_property
    def upward_reserve_mw(self) -> Floats:
        return np.asarray(self.reserve_mw[self.requirements.upward].sum(axis=0))

    @cached_property
    def reserve_price(self) -> Floats:
        """(product, resource, period): what a MW would earn, whether or not the resource holds any."""
        rows = self.tables["reserve_prices"].join(self.requirements.curves, on=["product", "zone"])
        shadow_price = np.zeros(self.requirements.required_mw.shape)
        shadow_price[rows["curve"].to_numpy(), period_index(rows)] = rows["shadow_price"].to_numpy()
        return self.requirements.summed(shadow_price)

    @cached_property
    def begins_day(self) -> Flags:
        """(period,): it is the first of an operating day, or of the horizon."""
        return np.asarray(np.diff(operating_days(self.case), prepend=-1) != 0)

    def by_day(self, amounts: Floats) -> Floats:
        """Add up (anything, period) into (anything, operating day)."""
        return np.add.reduceat(amounts, np.flatnonzero(self.begins_day), axis=-1)
