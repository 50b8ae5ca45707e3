"""The check of a family of limits on single resources, and all that the other checks must know of it.

Each module of `clearing.verify.families` defines one subclass of `FamilyCheck`, and is found by being there.
docs/architecture.md has the recipe.
"""

import pkgutil
from abc import ABC, abstractmethod
from functools import cache, cached_property
from importlib import import_module
from typing import ClassVar

import numpy as np

from clearing.case.case import operating_days
from clearing.verify import families
from clearing.verify.day import Day
from clearing.verify.moves import Moves, Quantity
from clearing.verify.problems import Flags, Floats, Indices


class FamilyCheck(ABC):
    """A subclass gives `column` and `check`, and overrides what its family in the model does.

    Arrays are (resource, period), and one figure may stand for all.
    """

    column: ClassVar[str]
    """Of `offers` or `resources`: the one that sets the limit."""
    needs_commitment: ClassVar[bool] = True
    """Being on at 0 MW can use the limit up."""

    def __init__(self, day: Day) -> None:
        self.day = day

    @cached_property
    def limit(self) -> Floats:
        """The cells of `column`, the lowest among a plant's configurations. Infinite for a blank or a missing offer."""
        day = self.day
        if self.column not in day.offer.frame.columns:
            return np.broadcast_to(day.terms.numbers(self.column, np.inf), day.mw.shape)
        limit = day.offer.numbers(self.column, np.inf)
        np.minimum.at(limit, day.plant_of, day.configuration_offers.numbers(self.column, np.inf))
        return limit

    @cached_property
    def daily_limit(self) -> Floats:
        """The lowest `limit` in each period's operating day."""
        first_periods = np.flatnonzero(np.diff(self.operating_day, prepend=-1))
        return np.minimum.reduceat(self.limit, first_periods, axis=1)[:, self.operating_day]

    def earlier_today(self, amounts: Floats | Flags) -> Floats:
        """The sum over the earlier periods of the same operating day."""
        periods = np.arange(self.day.periods)
        return np.asarray(amounts @ (self._same_day & (periods[:, None] < periods)).astype(float))

    def all_day(self, amounts: Floats | Flags) -> Floats:
        """The sum over each period's operating day."""
        return np.asarray(amounts @ self._same_day.astype(float))

    @cached_property
    def operating_day(self) -> Indices:
        """By period, from 0."""
        return np.unique(operating_days(self.day.case), return_inverse=True)[1]

    @property
    def last_of_day(self) -> Indices:
        """By period: the last period of its operating day."""
        return np.searchsorted(self.operating_day, self.operating_day, side="right") - 1

    @property
    def _same_day(self) -> Flags:
        return np.asarray(self.operating_day[:, None] == self.operating_day)

    @abstractmethod
    def check(self) -> None:
        """Add to `day.problems` each place where the awards break the limit."""

    def may_keep_off(self) -> Flags:
        """False must imply that the limit is no reason for a must-run resource to be off."""
        return np.asarray(np.isfinite(self.limit).any(axis=1, keepdims=True))

    def could_reach_mw(self) -> Floats | float:
        """For the pivotal test: the most output in each period, given the earlier ones. -inf if it could not be on."""
        return np.inf

    def best_path_mw(self) -> Floats | float:
        """For lost opportunity: any output up to this keeps to the limit, on the same commitment."""
        return np.inf

    def best_path_daily_mwh(self) -> Floats | float:
        """The same for the energy generated in each period's operating day."""
        return np.inf

    def limit_pricing_run(self, moves: Moves, mw: Quantity, held: list[Quantity]) -> None:  # noqa: B027
        """For the proof of the prices: state with `moves.at_most` any limit on output or on each product's reserve."""


def families_of(day: Day) -> list[FamilyCheck]:
    """Those that limit any resource."""
    every = (family(day) for family in _every_family())
    return [family for family in every if np.isfinite(family.limit).any()]


@cache
def _every_family() -> list[type[FamilyCheck]]:
    for module in pkgutil.iter_modules(families.__path__, f"{families.__name__}."):
        import_module(module.name)
    return sorted(FamilyCheck.__subclasses__(), key=lambda family: family.__module__)
