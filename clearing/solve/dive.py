"""From the relaxation to a commitment: round a few resources at a time, and let prices call up others."""

import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clearing.arrays import Flags, Floats
from clearing.program.program import IMBALANCE, INTEGER, SYSTEM
from clearing.solve.incumbent import with_commitment
from clearing.solve.linear import Solution, solve_once
from clearing.solve.relaxation import Relaxation
from clearing.solve.rounding import fractional, rounded, rounded_up, thinned

_log = logging.getLogger(__name__)

_UP_FROM = 0.35
"""The fraction from which the first step rounds up. It falls to zero by the last, when nothing can make up for less."""
_SHARE_AT_ONCE, _FEWEST_AT_ONCE = 0.5, 4
"""Of the resources that are still fractional."""
_MOST_STEPS, _ROUNDS_PER_STEP = 12, 1
_PATIENCE = 2
"""Steps with no cheaper trial, after which a dive that is already near its target is left."""
_LITTLE_LEFT = 2.0
"""So is one that can no longer reach its target, nor beat its cheapest trial by this many gaps."""
_LOOSER = 2.0
"""Times the tolerance of the relaxation: a step's rounds prove nothing."""
_LEAST_WEIGHT = 1e-9
"""A fractional variable that costs nothing must be rounded too."""
_NO_IMBALANCE_MW = 1e-6
_FAR_OFF, _FAULT_SHARE, _MOST_MENDINGS = 30.0, 0.02, 3
"""A trial this many gaps over the master is mended, at the resources that each account for this share of that."""


def dive(start: Relaxation, tolerance: float, *, pausing: bool = False) -> Iterator[Floats]:
    """Commitments that are dispatched under the lazy rows known at the time.

    It gives each one that the bound would seem to prove, as soon as it is met, and at the end the cheapest of all.
    If `pausing`, it also gives the cheapest so far once the bound can prove none that is still to come.
    Large resources are rounded first, so that small ones fill in.
    """
    relaxation, best = start.fork(), start.best
    cheapest_cost, cheapest_step, not_given = np.inf, 0, None
    for step in range(_MOST_STEPS + 1):
        program, master = relaxation.program, relaxation.master
        assert master is not None
        integer = program.kind == INTEGER
        dollars = fractional(program, master.x) * (np.abs(program.cost) + _LEAST_WEIGHT)
        by_resource = np.bincount(program.resource[integer], dollars[integer])
        count = int(np.count_nonzero(by_resource))
        is_whole = not count and master.is_feasible
        trial, mended = (master, np.zeros_like(integer)) if is_whole else _trial(relaxation, master)
        trial_cost = np.inf if trial is None else trial.objective
        _log.debug("dive step %d: %d fractional, master %.2f, trial %.2f", step, count, master.objective, trial_cost)
        if trial is not None and trial_cost < cheapest_cost:
            cheapest_cost, cheapest_step, not_given = trial_cost, step, trial.x
            if trial_cost <= best.target:
                yield trial.x
                not_given = None

        if pausing and not_given is not None and master.objective > best.target:
            yield not_given
            pausing, not_given = False, None

        hopeless = step > 0 and master.objective > min(best.objective, cheapest_cost) - best.allowance / 10
        is_near = cheapest_cost < best.target + best.allowance
        little_left = (
            best.target < master.objective and cheapest_cost < master.objective + _LITTLE_LEFT * best.allowance
        )
        stuck = step >= cheapest_step + _PATIENCE and (is_near or little_left)
        if is_whole or hopeless or stuck or step == _MOST_STEPS or not best.clock.seconds_left:
            break
        taken = min(max(round(count * _SHARE_AT_ONCE), _FEWEST_AT_ONCE), count)
        chosen = np.isin(program.resource, np.argsort(-by_resource, kind="stable")[:taken])
        whole = rounded(program, master, chosen, _UP_FROM * (1 - step / _MOST_STEPS), relaxation.replies.pool)
        if whole is not None:
            whole = whole if trial is None else np.where(mended, trial.x, whole)
            settled = (chosen | mended) & integer
            relaxation.commit(settled, whole[settled].round())
            relaxation.converge(_LOOSER * tolerance, _ROUNDS_PER_STEP)
    if not_given is not None:
        yield not_given


def _trial(relaxation: Relaxation, master: Solution) -> tuple[Solution | None, Flags]:
    """A commitment near the master's, dispatched, and the columns of the resources that could not just be rounded up.

    Rounding down may take away a unit that its part of the grid needs, so if that is far off, all are rounded up.
    A unit that is rounded up may overload its line even at eco-min, at a penalty that the master's prices never showed.
    The trial's prices do show it, so the few resources that lose most at those are rounded again.
    """
    best, pool = relaxation.best, relaxation.replies.pool
    program = replace(best.program, lower=relaxation.program.lower, upper=relaxation.program.upper)
    mended = np.zeros(len(program.cost), bool)
    if (up := rounded_up(relaxation.program, master, pool)) is None:
        return None, mended
    thin = thinned(relaxation.program, master, up, relaxation.capacity, pool)
    trial = _dispatched(relaxation, master, thin)
    if (thin != up).any() and (trial is None or trial.objective - master.objective >= _FAR_OFF * best.allowance):
        generous = _dispatched(relaxation, master, up)
        trial = min(filter(None, (trial, generous)), key=lambda each: each.objective, default=None)
    was_rounded = np.isin(program.resource, program.resource[fractional(program, master.x) > 0])
    for _ in range(_MOST_MENDINGS):
        if trial is None or (excess := trial.objective - master.objective) < _FAR_OFF * best.allowance:
            break
        regret = trial.prices.reduced_cost(program) * (trial.x - master.x) * (was_rounded & ~mended)
        by_resource = np.bincount(program.resource - SYSTEM, regret)
        at_fault = (by_resource > _FAULT_SHARE * excess)[program.resource - SYSTEM]
        if not at_fault.any():
            break
        whole = rounded(program, replace(master, prices=trial.prices), at_fault, _UP_FROM, pool)
        again = None if whole is None else _dispatched(relaxation, master, np.where(at_fault, whole, trial.x))
        if again is None or again.objective >= trial.objective:
            break
        trial, mended = again, mended | at_fault
    return trial, mended


def _dispatched(relaxation: Relaxation, master: Solution, whole: Floats) -> Solution | None:
    """Only the resources that differ from the master, or that recent replies moved, are dispatched."""
    program = relaxation.best.program
    lower, upper = relaxation.span(whole)
    free = np.isin(program.resource, program.resource[upper > lower]) | (program.resource == SYSTEM)
    upper = np.where(relaxation.inactive, 0.0, np.where(free, program.upper, upper))
    box = replace(program, lower=np.where(free, program.lower, lower), upper=upper)
    trial = solve_once(with_commitment(box, whole), presolve=False)
    imbalance = program.kind == IMBALANCE
    if trial is None or trial.x[imbalance].sum() > master.x[imbalance].sum() + _NO_IMBALANCE_MW:
        # The units that came on leave too little room in that range, so everyone is dispatched.
        return solve_once(with_commitment(program.fixed(relaxation.inactive, 0.0), whole), presolve=False)
    return trial
