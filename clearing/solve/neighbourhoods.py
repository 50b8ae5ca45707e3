"""Improve a commitment by solving small mixed-integer programs around it."""

from dataclasses import replace

import numpy as np

from clearing.arrays import Flags
from clearing.solve.adapter import Request, solve_mip
from clearing.solve.linear import Solution
from clearing.solve.program import INTEGER
from clearing.solve.reduction import reduce, with_excess, written_out
from clearing.solve.relaxation import Relaxation, debug

_FIRST_BINARIES, _GROWTH = 300, 1.15
_LEAST_SECONDS, _MOST_SECONDS, _COLUMNS_PER_SECOND = 2.0, 8.0, 50_000
_SMALL_COLUMNS = 30_000


class Neighbourhoods:
    """Each frees some resources in a window of periods: first those that the relaxation runs otherwise."""

    def __init__(self, relaxation: Relaxation, root: Solution) -> None:
        self.relaxation, self.root, self.program = relaxation, root, relaxation.best.program
        self.failures = 0
        self._random = np.random.default_rng(0)
        self._binaries = float(_FIRST_BINARIES)
        self._seconds = min(_LEAST_SECONDS + len(self.program.cost) / _COLUMNS_PER_SECOND, _MOST_SECONDS)

    def improve(self) -> None:
        best, program = self.relaxation.best, self.program
        assert best.x is not None
        freed, before, began = self._choose(), best.objective, best.clock.elapsed_seconds
        integer = program.kind == INTEGER
        owners = np.isin(program.owner, program.owner[freed])
        box = self.relaxation.box(program, best.x, self.root.x, freed=owners | (len(owners) < _SMALL_COLUMNS))
        if (reduction := reduce(box.fixed(integer & ~freed, best.x[integer & ~freed].round()))) is not None:
            plain, _ = written_out(reduction.program)
            hint = with_excess(plain, best.x[reduction.columns])
            seconds = min(self._seconds, best.clock.seconds_left)
            answer = solve_mip(
                plain, Request(gap=best.gap / 10, seconds=seconds, hint=hint, target=best.target, light=True)
            )
            if answer.x is not None and plain.objective(answer.x) < before - 1e-7 * abs(before):
                best.offer(reduction.expand(answer.x))
            quick = best.clock.elapsed_seconds - began < self._seconds / 3
            self._binaries *= _GROWTH if quick else 1 / _GROWTH**2 if not answer.finished else 1
            debug(
                "lns",
                freed.sum(),
                plain.matrix.shape,
                answer.finished,
                round(best.objective),
                (best.objective - best.bound) / best.bound,
            )
        progress = before - best.objective > 0.02 * (before - best.target)
        self.failures = 0 if progress else self.failures + 1

    def _choose(self) -> Flags:
        program, x, random = self.program, self.relaxation.best.x, self._random
        assert x is not None
        integer, periods = program.kind == INTEGER, int(program.period.max()) + 1
        apart = np.abs(x - self.root.x) * integer
        wavers = np.maximum.reduce([np.abs(reply - x) for reply in self.relaxation.replies]) * integer
        # Where the cost exceeds the relaxation's at its prices is where there is most to gain.
        regret = np.abs(self.root.prices.reduced_cost(program) * (x - self.root.x))
        by_period = np.bincount(program.period[program.period >= 0], regret[program.period >= 0], periods) + 1e-9
        width = int(periods / random.choice([1, 2, 3, 4, 6])) + 1
        first = np.clip(
            random.choice(periods, p=np.sqrt(by_period) / np.sqrt(by_period).sum()) - width // 2,
            0,
            max(periods - width, 0),
        )
        window = integer & (((program.period >= first) & (program.period < first + width)) | (program.period < 0))
        owner, owners = program.owner[window], int(program.owner.max()) + 1
        interest = 1.0 * (np.bincount(owner, apart[window], owners) > 1e-4) + 0.5 * (
            np.bincount(owner, wavers[window], owners) > 1e-4
        )
        order = np.argsort(-(interest + 0.9 * random.random(owners)))
        taken = order[np.cumsum(np.bincount(owner, minlength=owners)[order]) <= self._binaries]
        return window & np.isin(program.owner, taken)
