"""A family of limits on single resources: its rows, and all that the rest of the clearing must know of it.

Each module of `clearing.model.families` defines one subclass of `Family`, and is found by being there.
docs/architecture.md has the recipe.
"""

import pkgutil
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from clearing.arrays import Flags, Floats
from clearing.model import families
from clearing.model.fleet import Fleet
from clearing.program.builder import Builder

if TYPE_CHECKING:  # These are built on the envelope, which asks the families what they block.
    from clearing.model.commitment import Commitment
    from clearing.model.energy import Energy
    from clearing.model.envelope import Envelope
    from clearing.model.reserves import Reserves


@dataclass(frozen=True, eq=False)
class Variables:
    """What a family's rows may hold."""

    envelope: "Envelope"
    commitment: "Commitment"
    energy: "Energy"
    reserves: "Reserves"


@dataclass(frozen=True, eq=False)
class Dispatch:
    """What the resources did in some run. Arrays are (resource, period)."""

    on: Flags
    mw: Floats


class Family(ABC):
    """A subclass gives `column` and `add_rows`, and overrides whatever else its limit bears on.

    The methods that take a `Dispatch` are called on a fleet that has one schedule for each resource. They answer by
    resource and period, or with one figure for all.
    """

    column: ClassVar[str]
    """Of `offers` or `resources`: the one that sets the limit. A resource that cannot keep to it is refused by it."""
    needs_commitment: ClassVar[bool] = True
    """Being on at 0 MW can use the limit up, so a unit that has one is not simply left on."""

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet

    @cached_property
    def limit(self) -> Floats:
        """(mode, period): the cells of `column`, and infinity for a blank or a missing offer."""
        fleet = self.fleet
        if self.column in fleet.offers.columns:
            return fleet.hourly(self.column, np.inf)
        return np.where(fleet.offered, fleet.term(self.column, np.inf), np.inf)

    def less_used(self, limit: Floats, column: str) -> Floats:
        """A daily limit, less on the first day what this column of `resources` says was used before period 1."""
        return np.asarray(np.maximum(limit - self.fleet.term(column) * (self.fleet.day == 0), 0.0))

    @cached_property
    def daily_limit(self) -> Floats:
        """(resource, period): the lowest `limit` in the period's operating day."""
        fleet = self.fleet
        lowest = np.full((fleet.book.resources.height, fleet.shape[1]), np.inf)
        np.minimum.at(lowest, fleet.unit_resource[:, 0], fleet.lowest_of_day(self.limit)[:, fleet.day])
        return lowest

    @property
    def applies(self) -> Flags:
        """(mode, period). A must-run unit to which it ever applies may miss the periods that the rows force it to."""
        return np.isfinite(self.limit)

    @abstractmethod
    def add_rows(self, builder: Builder, variables: Variables) -> None:
        """Each row holds one resource's variables, and scales its constants by the unit's `chosen`."""

    def could_reach_mw(self, dispatch: Dispatch) -> Floats | float:
        """For the pivotal test: the most output in each period, given the earlier ones. -inf if it could not be on."""
        return np.inf

    def best_path_mw(self, dispatch: Dispatch) -> Floats | float:
        """For lost opportunity: any output up to this keeps to the limit, on the same commitment."""
        return np.inf

    def best_path_daily_mwh(self, dispatch: Dispatch) -> Floats | float:
        """The same for the energy generated in each period's operating day."""
        return np.inf


def families_of(fleet: Fleet) -> list[Family]:
    """Those that apply to any of its modes, in the order of their modules' names."""
    every = (family(fleet) for family in _every_family())
    return [family for family in every if family.applies.any()]


@cache
def _every_family() -> list[type[Family]]:
    for module in pkgutil.iter_modules(families.__path__, f"{families.__name__}."):
        import_module(module.name)
    return sorted(Family.__subclasses__(), key=lambda family: family.__module__)
