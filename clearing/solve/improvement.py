"""Close the gap that the first dive leaves, by taking turns at whichever side of it has lately been yielding."""

from collections.abc import Callable
from dataclasses import dataclass

from clearing.solve.branching import Tree
from clearing.solve.incumbent import Incumbent
from clearing.solve.neighbourhoods import Neighbourhoods

_WORTHWHILE = 0.04
"""A turn that closes less than this share of what is still to be closed has failed."""
_GO_ON = 0.15
"""One that closes this share is followed by another of its kind."""
_WAIT_PER_FAILURE = 2
"""Turns."""
_PERIODS_PER_DELAY = 48
"""A count in one period proves little of a long horizon, so branching starts as if it had failed once for so many."""


@dataclass(eq=False)
class _Method:
    step: Callable[[], float | None]
    """It may return dollars of progress that the gap does not show yet."""
    patience: int
    """It is given up after this many failures in a row."""
    every: int = 1
    """While it does not fail, it comes once in this many turns."""
    failures: int = 0
    next_turn: int = 0


def close_gap(best: Incumbent, tree: Tree, neighbourhoods: Neighbourhoods, patience: int) -> None:
    """Go on until the best commitment is proved, or these methods have nothing more to give.

    A method that fails waits longer each time. Nothing here looks at the time, except to stop.
    """
    is_dense = best.program.lazy_count > 0  # Flow limits make a small MIP slow, so branching then goes first.
    improving = _Method(step=lambda: neighbourhoods.improve(tree.lowest), patience=2 * patience, next_turn=is_dense)
    delay = max(int(best.program.period.max()), 0) // _PERIODS_PER_DELAY * _WAIT_PER_FAILURE
    branching = _Method(step=tree.branch, patience=patience, next_turn=delay)
    diving = _Method(step=tree.dive, patience=max(patience // 2, 1), every=3, next_turn=delay + 3)
    while not best.done:
        left = [method for method in (improving, branching, diving) if method.failures < method.patience]
        if not left or (left == [improving] and improving.failures >= patience - 1):
            return  # The whole MIP can still raise the bound, and neighbourhoods go on beside it.
        method = min(left, key=lambda method: method.next_turn)
        before = best.cutoff - best.bound
        hidden_progress = method.step() or 0.0
        worthwhile = max(before - (best.cutoff - best.bound), hidden_progress) > _WORTHWHILE * before
        method.failures = 0 if worthwhile else method.failures + 1
        if before - (best.cutoff - best.bound) < _GO_ON * before:
            method.next_turn += method.every + _WAIT_PER_FAILURE * method.failures
