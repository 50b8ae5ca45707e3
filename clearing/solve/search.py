"""The search for a commitment: by Lagrangian relaxation and rounding first, and by the whole MIP if need be.

docs/search.md describes each step.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice
from typing import Literal

import numpy as np

from clearing.arrays import Floats
from clearing.errors import SolverError
from clearing.program.program import INTEGER, Program
from clearing.solve.adapter import Solver
from clearing.solve.branching import Tree
from clearing.solve.clock import Clock
from clearing.solve.dive import dive
from clearing.solve.guidance import Guidance
from clearing.solve.improvement import close_gap
from clearing.solve.incumbent import Incumbent
from clearing.solve.neighbourhoods import Neighbourhoods
from clearing.solve.pockets import solve_pockets
from clearing.solve.reduction import reduce
from clearing.solve.relaxation import Relaxation
from clearing.solve.replies import InfeasibleBlockError, Replies
from clearing.solve.rounding import rounded_up
from clearing.solve.whole import WholeMip

Status = Literal["optimal", "unproved", "time_limit", "interrupted", "solver_failed", "infeasible"]

FEW_BINARIES = 400
"""A program with no more than this goes straight to the solver."""
_SMALL_COLUMNS, _FAR = 20_000, 10.0
"""A small program that the dive leaves this many gaps from its bound needs the solver's cuts, and gets them at once."""
_LARGE_COLUMNS = 60_000
_PATIENCE, _LARGE_PATIENCE = 3, 6
"""Failures in a row before the whole MIP takes over. It is slow to start on a large program, so it waits longer."""
_MOST_ROUNDS = 80
_TOLERANCE_OF_GAP, _FINEST_TOLERANCE = 0.1, 1e-5
"""How nearly the relaxation is solved."""
_WORTH_ROUNDING = 0.01
"""A relaxation that has used its share of the time still goes on to this tolerance, since it rounds badly before."""
_USELESS, _LAST_ROUNDS = 0.25, 15
"""One that is further off would shed load, and pricing that takes longer than these rounds do."""
_POLISH, _POLISH_ROUNDS = 0.2, 3
"""If the first dive is not proved, the relaxation is solved to this share of that tolerance."""


@dataclass(frozen=True)
class Effort:
    """How hard to search."""

    solver: Solver
    gap: float
    clock: Clock
    threads: int
    leniency: float = 1.0
    """The first commitment of a large program aims at `gap`. Only if it is this many times further off is more done."""
    step_share: float = 1.0
    """Of the time left, for a step that only raises the bound. The rest is for finding commitments."""
    overtime_seconds: float = 0.0
    """How far past the clock's end the relaxation may go, if it is not yet worth rounding."""


@dataclass(frozen=True, eq=False)
class Found:
    x: Floats | None
    """Only its integer variables are final: the dispatch run settles the rest."""
    bound: float
    status: Status
    seconds: float = 0.0
    flow_prices: Floats | None = None
    """The relaxation's price for each lazy row that it knew."""
    prices: Floats | None = None
    """The relaxation's price for each row, if it was solved."""
    failure: str = ""
    """What went wrong, if a solver failed."""


def search(program: Program, guidance: Guidance, effort: Effort) -> Found:
    """The best solution within the time, and a bound that holds for the whole program, lazy rows included."""
    clock, began = effort.clock, effort.clock.elapsed_seconds
    if (reduction := reduce(program)) is None:
        return Found(x=None, bound=-np.inf, status="infeasible")
    guidance = guidance.reduced(reduction)
    best = Incumbent(reduction.program, guidance.appraise, effort.gap, clock)
    root, failure = None, ""
    status: Status
    with ThreadPoolExecutor(effort.threads) as pool:
        try:
            if effort.solver == "highs" and (best.program.kind == INTEGER).sum() > FEW_BINARIES:
                replies = Replies(best.program, guidance.proposer(best.program.lower, best.program.upper), pool)
                root = Relaxation(best, replies, capacity=guidance.implied)
                status = _by_relaxation(root, guidance, effort)
            else:
                status = _ending(best, WholeMip(best, guidance, effort.solver, effort.threads, None).solve())
        except InfeasibleBlockError:
            status = "infeasible"
        except SolverError as error:
            status, failure = "solver_failed", str(error)
        x = best.x
        if x is None and root is not None and root.recent and status != "infeasible":
            x = _last_resort(root)
    prices = np.zeros(len(program.coupling))
    prices[reduction.rows] = 0.0 if root is None else root.best_prices.rows
    return Found(
        x=None if x is None else reduction.expand(x),
        bound=best.bound,
        status=status,
        seconds=clock.elapsed_seconds - began,
        prices=None if root is None else prices,
        flow_prices=None if root is None else root.best_prices.lazy,
        failure=failure,
    )


def _by_relaxation(root: Relaxation, guidance: Guidance, effort: Effort) -> Status:
    best, tolerance = root.best, max(_TOLERANCE_OF_GAP * effort.gap, _FINEST_TOLERANCE)
    root.start_from(guidance.prices)
    with best.until(best.clock.share(effort.step_share)):
        root.converge(tolerance, _MOST_ROUNDS, thorough=True)
        cut_short = not best.clock.seconds_left
    if cut_short:
        _make_worth_rounding(root, effort)
    pausing = effort.leniency == 1  # A lenient search would be content with the commitment at the pause.
    first_dive = iter(()) if root.master is None else dive(root, tolerance, pausing=pausing)
    best.offer_until_proved(islice(first_dive, 1) if pausing else first_dive)
    best.gap *= effort.leniency
    guide = root if best.x is None or best.done else _with_pockets_settled(root, tolerance, effort)
    if guide is root and not best.done:
        best.offer_until_proved(first_dive)
    neighbourhoods = None
    if best.x is not None and not best.done:
        neighbourhoods, columns = Neighbourhoods(root, effort.threads), len(best.program.cost)
        if columns > _SMALL_COLUMNS or best.objective - best.bound < _FAR * best.allowance:
            tree = Tree(guide, guidance.substitutes, tolerance, effort.threads)
            close_gap(best, tree, neighbourhoods, _LARGE_PATIENCE if columns > _LARGE_COLUMNS else _PATIENCE)
    return _ending(best, best.proved or WholeMip(best, guidance, effort.solver, effort.threads, neighbourhoods).solve())


def _make_worth_rounding(root: Relaxation, effort: Effort) -> None:
    """Go on into the overtime. If the result would still be useless, a few more rounds are taken whatever the time."""
    best = root.best
    for seconds, rounds, enough in (
        (effort.overtime_seconds, _MOST_ROUNDS, _WORTH_ROUNDING),
        (np.inf, _LAST_ROUNDS, _USELESS),
    ):
        if not root.is_within(enough):
            with best.until(best.clock.sparing(-seconds)):
                root.converge(_WORTH_ROUNDING, rounds)
            root.meet_coupling_rows()


def _with_pockets_settled(root: Relaxation, tolerance: float, effort: Effort) -> Relaxation:
    """Raise the bound by solving the pockets, and dive again from their commitments."""
    best = root.best
    if root.master is not None and root.master.objective - root.bound > _POLISH * tolerance * best.supply_cost:
        root.converge(_POLISH * tolerance, _POLISH_ROUNDS)
    if best.done:
        return root
    with best.until(best.clock.share(effort.step_share)):
        pockets = solve_pockets(root)
    if best.done or not pockets.settled.any():
        return root
    guide = root.fork()
    guide.commit(pockets.settled, pockets.x[pockets.settled].round())
    guide.converge(tolerance, _MOST_ROUNDS, thorough=True)
    best.offer_until_proved(dive(guide, tolerance))
    return guide


def _ending(best: Incumbent, finished: bool) -> Status:
    if finished:
        return "infeasible" if best.x is None else "optimal"
    return "interrupted" if best.clock.interrupted.is_set() else "time_limit"


def _last_resort(root: Relaxation) -> Floats | None:
    """A search that is cut short before its first commitment rounds up what it has."""
    root.meet_coupling_rows()
    return None if root.master is None else rounded_up(root.program, root.master, root.replies.pool)
