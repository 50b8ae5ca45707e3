"""From the relaxation to a commitment: round a few resources at a time, and let prices call up others."""

from dataclasses import replace

import numpy as np

from clearing.arrays import Flags, Floats
from clearing.solve.adapter import Request, solve_mip
from clearing.solve.incumbent import with_commitment
from clearing.solve.linear import Solution, solve_once
from clearing.solve.program import INTEGER, Program
from clearing.solve.reduction import owned_part, reduce
from clearing.solve.relaxation import Relaxation, debug

_WHOLE = 1e-5
_NEAREST, _UPWARD = 0.35, 1e-4
"""The fraction from which a variable is rounded up: while others can still make up for it, and at the end."""
_ATTACHMENT = 0.1
"""What it costs to round a variable the other way, as a share of its own cost."""
_SHARE_AT_ONCE, _FEWEST_AT_ONCE = 0.5, 4
_MOST_STEPS, _ROUNDS_PER_STEP, _LAST_ROUNDS = 12, 2, 30


def fractional(program: Program, x: Floats) -> Floats:
    """How far each integer variable is from whole."""
    distance = np.abs(x - x.round())
    return np.where((program.kind == INTEGER) & (distance > _WHOLE), distance, 0.0)


def rounded(program: Program, x: Floats, cost: Floats, owners: Flags, up_from: float = _UPWARD) -> Floats | None:
    """`x` with these columns' owners on nearby schedules that keep to their own rows and are cheap at `cost`."""
    if not owners.any():
        return x
    weight = _ATTACHMENT * np.abs(program.cost) + 1e-6 * np.abs(program.cost[owners]).max()
    pull = np.where(x < up_from, 1 - x / up_from, -np.minimum((x - up_from) / up_from, 1.0))
    if up_from == _UPWARD:
        pull = np.where(pull < 0, pull / _ATTACHMENT, pull)
    own = reduce(owned_part(replace(program, cost=cost + weight * pull * (program.kind == INTEGER)), owners, x))
    whole = None if own is None else solve_mip(own.program, Request(gap=1e-3, light=True)).x
    return None if own is None or whole is None else own.expand(whole)


def rounded_up(program: Program, solution: Solution) -> Floats | None:
    """Every fractional resource rounded at once, toward running. The coupling rows are left unmet."""
    owners = np.isin(program.owner, program.owner[fractional(program, solution.x) > 0])
    return rounded(program, solution.x, solution.prices.reduced_cost(program), owners)


def dive(relaxation: Relaxation, tolerance: float) -> None:
    """Offer the incumbent commitments until one is proved. Large resources go first, so that small ones fill in."""
    best, integer = relaxation.best, relaxation.program.kind == INTEGER
    for step in range(_MOST_STEPS + 1):
        program, master = relaxation.program, relaxation.master
        if master is None or best.done:
            break
        size = np.bincount(
            program.owner[integer], (fractional(program, master.x) * (np.abs(program.cost) + 1e-9))[integer]
        )
        count = int(np.count_nonzero(size))
        debug(
            "dive",
            step,
            count,
            round(master.objective),
            round(master.borrowed),
            (master.objective - best.bound) / best.bound,
        )
        last = step == _MOST_STEPS or not (count or master.borrowed > 1e-6)
        _finish(relaxation, master, tolerance, last)
        if best.done or last:
            break
        owners = np.isin(
            program.owner,
            np.argsort(-size, kind="stable")[: min(max(round(count * _SHARE_AT_ONCE), _FEWEST_AT_ONCE), count)],
        )
        whole = rounded(
            program, master.x, master.prices.reduced_cost(program), owners, _NEAREST * (1 - step / _MOST_STEPS)
        )
        if whole is not None:
            relaxation.settle(program.fixed(owners & integer, whole[owners & integer].round()), owners)
            relaxation.converge(tolerance, _ROUNDS_PER_STEP)
    relaxation.unsettle()


def _finish(relaxation: Relaxation, master: Solution, tolerance: float, last: bool) -> None:
    """Round everything that is left and dispatch it. Unless it is the `last` try, only a proof is worth checking."""
    best, program = relaxation.best, relaxation.program
    if (whole := rounded_up(program, master)) is None:
        return
    box = with_commitment(
        relaxation.box(program, whole, freed=np.isin(program.owner, program.owner[whole != master.x])), whole
    )
    trial = solve_once(box)
    debug("  finish", trial and (trial.objective - best.bound) / best.bound)
    if (
        trial is not None
        and (last or trial.objective <= best.target or best.x is None)
        and not (box.lazy and box.lazy.add_violated(trial.x, thorough=False))
    ):
        best.offer(trial.x)
    elif last or (trial is not None and trial.objective <= best.target):
        best.offer(whole, redispatch=True)
