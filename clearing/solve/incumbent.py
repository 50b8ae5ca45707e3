"""The best commitment and the best bound found so far."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from clearing.arrays import Floats
from clearing.program.program import INTEGER, Program
from clearing.solve.clock import Clock
from clearing.solve.linear import solve_linear

_log = logging.getLogger(__name__)

_ROW_TOLERANCE = 1e-4
"""A solver's solution that breaks a row by more than this, once its commitment is rounded, is dispatched again."""


@dataclass(frozen=True)
class Appraisal:
    """What the model knows of a solution that the program does not."""

    supply_cost: float
    """The dollars against which the gap is measured."""
    understated: float
    """The dollars by which the tangents of sloped curves fall short of the curves."""


def with_commitment(program: Program, x: Floats) -> Program:
    integer = program.kind == INTEGER
    return program.fixed(integer, x[integer].round())


class Incumbent:
    """The search is over when objective - bound <= `allowance`."""

    def __init__(self, program: Program, appraise: Callable[[Floats], Appraisal], gap: float, clock: Clock) -> None:
        self.program, self.appraise, self.gap, self.clock = program, appraise, gap, clock
        self.x: Floats | None = None
        self.objective = np.inf
        self.bound = -np.inf
        self._appraisal = Appraisal(supply_cost=1.0, understated=0.0)

    @property
    def supply_cost(self) -> float:
        return self._appraisal.supply_cost

    @property
    def allowance(self) -> float:
        """The gap in dollars, less what the tangents hide.

        They may take half of it. If they hide more, no search could make up for them, and they must be drawn closer.
        """
        dollars = self.gap * self.supply_cost
        return dollars - min(self._appraisal.understated, dollars / 2)

    @property
    def cutoff(self) -> float:
        """A bound that would prove the best commitment."""
        return self.objective - self.allowance

    @property
    def target(self) -> float:
        """A cost that the present bound would prove."""
        return self.bound + self.allowance

    @property
    def proved(self) -> bool:
        return self.x is not None and self.bound >= self.cutoff

    @property
    def done(self) -> bool:
        return self.proved or not self.clock.seconds_left

    @contextmanager
    def until(self, clock: Clock) -> Iterator[None]:
        """For a while, time is up when this clock runs out."""
        whole, self.clock = self.clock, clock
        try:
            yield
        finally:
            self.clock = whole

    def size_up(self, relaxed_x: Floats) -> None:
        """Until there is a commitment, measure the gap against a solution of the relaxation."""
        if self.x is None:
            self._appraisal = self.appraise(relaxed_x)

    def raise_bound(self, bound: float) -> None:
        self.bound = max(self.bound, float(bound))
        self.report()

    def offer(self, x: Floats, redispatch: bool = False) -> None:
        """Keep a solution if it is the best so far.

        It is first dispatched again if it is only approximate, or overloads lazy rows that were not yet known.
        """
        program = self.program
        x = np.where(program.kind == INTEGER, x.round(), x)
        if not redispatch and program.objective(x) >= self.objective:
            return
        activity = program.matrix @ x
        broken = np.maximum(program.row_lower - activity, activity - program.row_upper).max(initial=0.0)
        if redispatch or broken > _ROW_TOLERANCE or (program.lazy is not None and program.lazy.add_violated(x)):
            seconds = np.inf if self.x is None else self.clock.seconds_left
            if (solution := solve_linear(with_commitment(program, x), seconds)) is None:
                return
            x = solution.x
        if (objective := program.objective(x)) < self.objective:
            self.x, self.objective, self._appraisal = x, objective, self.appraise(x)
            _log.info(
                "%.2f s: a commitment costs %.2f, over a bound of %.2f",
                self.clock.elapsed_seconds,
                objective,
                self.bound,
            )
        self.report()

    def offer_until_proved(self, solutions: Iterator[Floats]) -> None:
        for x in solutions:
            self.offer(x)
            if self.proved:
                return

    def report(self) -> None:
        parts = ["no solution yet" if self.x is None else f"cost {self.objective:,.0f}"]
        if np.isfinite(self.bound):
            parts.append(f"bound {self.bound:,.0f}")
        if np.isfinite(self.objective - self.bound):
            parts.append(f"gap {max(self.objective - self.bound, 0.0) / self.supply_cost:.3%}")
        self.clock.report(", ".join(parts))
