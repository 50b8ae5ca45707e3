"""Improve a commitment by solving small mixed-integer programs around it (large neighbourhood search)."""

import logging
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Flags, Floats
from clearing.program.program import INTEGER, Program
from clearing.solve.adapter import Answer, Request, best_within
from clearing.solve.extension import with_excess, written_out
from clearing.solve.reduction import Reduction, reduce
from clearing.solve.relaxation import Relaxation
from clearing.solve.switches import Switches

_log = logging.getLogger(__name__)

_FIRST_BINARIES, _FIRST_SWITCHES, _GROWTH = 300, 200, 1.15
"""How many binaries the first of each kind frees, and the factor by which that grows after an easy one."""
_TURNS_WON = 4
"""A kind that succeeds has so many turns in hand."""
_WINDOWS_IN_HORIZON = (1, 2, 3, 4, 6)
"""A window is the horizon divided by one of these."""
_SOLVED_OF_GAP, _WORTHWHILE = 0.05, 0.02
"""How nearly each is solved, and the share of the way to a provable cost that it must gain to count as a success."""
_WORTH_DISPATCHING = 0.2
"""The share of that way for which two changes that do not fit together are dispatched anew."""
_NO_GAIN_SHARE, _FEASIBLE, _DIFFERENT = 1e-7, 1e-5, 1e-4
"""Tolerances: on a gain, as a share of the cost of supply; on a row or bound; and between two values of a binary."""
_MOST_ITERATIONS, _MOST_FOR_SWITCHES = 10_000, 6000
"""A neighbourhood is left after this many simplex iterations. A limit in seconds would not repeat."""
_SETTING_UP_ITERATIONS, _ROOT_NODE_WEIGHT = 3000, 6.0
"""A neighbourhood spends its time at the root node, where an iteration takes this much longer than in a tree."""
_LEAST_REGRET_DOLLARS = 1e-9
"""Gives every period some chance of being chosen."""
_MARGIN_PERIODS = 2
"""On either side of the window, output may still move."""
_SMALL_COLUMNS, _NEAR_PRICE = 50_000, 0.25
"""In a window with fewer columns, every MW that is this near the margin, as a share of the typical price, may move."""


@dataclass(eq=False)
class _Kind:
    binaries: float
    most_iterations: int
    wait: int
    """Each try puts its next turn this much later."""
    next_turn: int = 0


@dataclass(frozen=True, eq=False)
class _Neighbourhood:
    kind: _Kind
    reduction: Reduction
    plain: Program
    """The reduction's program with its lazy rows written out."""
    hint: Floats


class Neighbourhoods:
    """Within a window of periods, each frees either a few resources wholly, or all around their starts and stops.

    They grow while they are solved easily, and the kind that has lately succeeded is tried most.
    """

    def __init__(self, root: Relaxation, threads: int) -> None:
        self._root, self._best, self._threads = root, root.best, threads
        self.failures = 0
        """How many in a row have brought little or nothing."""
        self.work = 0.0
        self._random = np.random.default_rng(0)
        self._switches = Switches(root.best.program)
        self._of_switches = _Kind(binaries=_FIRST_SWITCHES, most_iterations=_MOST_FOR_SWITCHES, wait=2)
        self._of_resources = _Kind(binaries=_FIRST_BINARIES, most_iterations=_MOST_ITERATIONS, wait=1, next_turn=2)

    def improve(self, guide: Relaxation | None = None, count: int = 2) -> None:
        """Try `count` neighbourhoods side by side, where the best commitment differs from the `guide`'s relaxation."""
        best, before, start = self._best, self._best.objective, self._best.x
        assert start is not None
        around = [self._around(start, guide or self._root) for _ in range(count)]
        tried = [neighbourhood for neighbourhood in around if neighbourhood is not None]
        with ThreadPoolExecutor(min(self._threads, count)) as pool:
            answers = list(pool.map(self._solve, tried))
        improved = []
        for neighbourhood, answer in zip(tried, answers, strict=True):
            plain, kind = neighbourhood.plain, neighbourhood.kind
            gain = 0.0 if answer.x is None else before - plain.objective(answer.x)
            _log.debug(
                "a neighbourhood %s took %d iterations and gained %.2f", plain.matrix.shape, answer.iterations, gain
            )
            self.work += _ROOT_NODE_WEIGHT * work_of(plain, answer.iterations)
            if not answer.finished:
                kind.binaries /= _GROWTH**2
            elif answer.iterations < kind.most_iterations / 2:
                kind.binaries *= _GROWTH
            if gain > _WORTHWHILE * (before - best.target):
                kind.next_turn = min(self._of_switches.next_turn, self._of_resources.next_turn) - _TURNS_WON
            if answer.x is not None and gain > _NO_GAIN_SHARE * best.supply_cost:
                improved.append(neighbourhood.reduction.expand(answer.x))
        for x in sorted(improved, key=best.program.objective):
            best.offer(x)
        if len(improved) > 1:
            self._offer_together(start, improved)
        worthwhile = before - best.objective > _WORTHWHILE * (before - best.target)
        self.failures = 0 if worthwhile else self.failures + count

    def _offer_together(self, start: Floats, improved: list[Floats]) -> None:
        """Changes in different windows usually add up. Where the windows touch, their commitments may still."""
        best, program = self._best, self._best.program
        x = start + sum(better - start for better in improved)
        activity = program.matrix @ x
        breaches = (program.lower - x, x - program.upper, program.row_lower - activity, activity - program.row_upper)
        if all((breach <= _FEASIBLE).all() for breach in breaches):
            best.offer(x)
        elif best.objective - program.objective(x) > _WORTH_DISPATCHING * (best.objective - best.target) > 0:
            best.offer(np.clip(x, program.lower, program.upper), redispatch=True)

    def _solve(self, neighbourhood: _Neighbourhood) -> Answer:
        best, plain = self._best, neighbourhood.plain
        request = Request(gap_dollars=_SOLVED_OF_GAP * best.allowance, hint=neighbourhood.hint, effort="light")

        def is_enough(answer: Answer) -> bool:
            return answer.x is not None and plain.objective(answer.x) <= best.target

        return best_within(plain, request, best.clock, neighbourhood.kind.most_iterations, is_enough)

    def _around(self, x: Floats, guide: Relaxation) -> _Neighbourhood | None:
        """Outside the window all is as in `x`. Inside it, the resources not freed keep to the relaxation's range."""
        program, relaxed = self._best.program, guide.master
        assert relaxed is not None
        kind = min(self._of_switches, self._of_resources, key=lambda kind: kind.next_turn)
        kind.next_turn += kind.wait
        reduced_cost = relaxed.prices.reduced_cost(guide.program)
        regret = reduced_cost * (x - relaxed.x)
        if kind is self._of_switches:
            freed, first, last = self._switches.choose(x, relaxed.x, _by_period(program, regret), kind.binaries)
        else:
            freed, first, last = self._choose_resources(x, guide, _by_period(program, np.abs(regret)))
        theirs = np.isin(program.resource, program.resource[freed])
        in_window = (program.period >= first - _MARGIN_PERIODS) & (program.period <= last + _MARGIN_PERIODS)
        if kind is self._of_switches:
            theirs &= in_window | program.whole  # They are many, so their output elsewhere stays as it is.
        may_move = (in_window.sum() < _SMALL_COLUMNS) & (
            program.whole | (np.abs(reduced_cost) < _NEAR_PRICE * guide.typical_price)
        )
        unbounded = theirs | (in_window & (guide.always_free | may_move)) | (program.period < 0)
        lower, upper = guide.span(x)
        lower = np.where(unbounded, program.lower, np.where(in_window, lower, x))
        upper = np.where(unbounded, program.upper, np.where(in_window, upper, x))
        kept = ((program.kind == INTEGER) & ~freed) | guide.inactive
        if (reduction := reduce(replace(program, lower=lower, upper=upper).fixed(kept, x[kept]))) is None:
            return None
        plain, _ = written_out(reduction.program)
        return _Neighbourhood(
            kind=kind, reduction=reduction, plain=plain, hint=with_excess(plain, x[reduction.columns])
        )

    def _choose_resources(self, x: Floats, guide: Relaxation, regret: Floats) -> tuple[Flags, int, int]:
        """A window where the cost most exceeds the relaxation's, and first the resources that it runs otherwise."""
        program, random, relaxed = self._best.program, self._random, guide.master
        assert relaxed is not None
        dated, periods = program.period >= 0, len(regret)
        odds = np.sqrt(regret + _LEAST_REGRET_DOLLARS)
        width = min(int(periods / random.choice(_WINDOWS_IN_HORIZON)) + 1, periods)
        first = int(np.clip(random.choice(periods, p=odds / odds.sum()) - width // 2, 0, periods - width))
        window = (program.kind == INTEGER) & (~dated | ((program.period >= first) & (program.period < first + width)))
        resource, resources = program.resource[window], int(program.resource.max()) + 1

        def differs(*others: Floats) -> Flags:
            distance = np.maximum.reduce([np.abs(other[window] - x[window]) for other in others])
            return np.bincount(resource, distance, resources) > _DIFFERENT

        # First those that the relaxation runs otherwise, then those that a recent reply did, with chance mixed in.
        interest = differs(relaxed.x) + 0.5 * differs(*guide.recent) + 0.9 * random.random(resources)
        order = np.argsort(-interest)
        taken = order[np.cumsum(np.bincount(resource, minlength=resources)[order]) <= self._of_resources.binaries]
        return np.asarray(window & np.isin(program.resource, taken)), first, first + width - 1


def _by_period(program: Program, by_column: Floats) -> Floats:
    return np.bincount(program.period + 1, by_column)[1:].astype(float)


def work_of(program: Program, iterations: int) -> float:
    """A measure of a solve's length that is the same on every run."""
    return float((iterations + _SETTING_UP_ITERATIONS) * len(program.coupling))
