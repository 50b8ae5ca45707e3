"""The linear relaxation of a large program, solved by prices.

Each round solves a small *master* LP, in which every variable is held to the range that recent replies spanned, and
then asks each resource for its best reply to the master's prices. Most variables never move, so the master stays small.
Every reply proves a bound on the whole program.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from clearing.arrays import Flags, Floats
from clearing.solve.blocks import Blocks
from clearing.solve.incumbent import Incumbent
from clearing.solve.linear import Prices, Solution, resting_columns, solve_once, woken
from clearing.solve.program import SYSTEM, Program

_REPLIES_KEPT = 10
_SCALE_STEP, _MOST_SCALE_STEPS = 0.9, 8
_FIRST_RADIUS, _RADIUS_GROWTH = 0.15, 3.0


class Relaxation:
    def __init__(self, best: Incumbent, blocks: Blocks) -> None:
        self.best, self.blocks, self.program = best, blocks, best.program
        self.replies: deque[Floats] = deque(maxlen=_REPLIES_KEPT)
        self.master: Solution | None = None
        self.resting = resting_columns(self.program)
        self._settled: Flags = self.program.owner == SYSTEM
        self._centre = self._radius = np.zeros(len(self.program.coupling))

    def start_from(self, guess: Floats) -> None:
        """Scale a guess at the coupling rows' prices up or down for as long as the bound rises."""
        tried: dict[int, tuple[Floats, float]] = {}

        def bound(step: int) -> float:
            if step not in tried:
                tried[step] = self.blocks.reply(Prices(guess * _SCALE_STEP**step, np.zeros(0)))
                self.best.raise_bound(tried[step][1])
                self.replies.append(tried[step][0])
            return tried[step][1]

        step, direction = 0, 1 if bound(1) > bound(0) else -1
        while bound(step + direction) > bound(step) and abs(step) < _MOST_SCALE_STEPS and not self.best.done:
            step += direction
        self.replies.clear()
        self.replies.extend(tried[near][0] for near in (step - 1, step + 1, step) if near in tried)
        self._centre = guess * _SCALE_STEP**step
        typical = np.abs(self._centre).sum() / max(np.count_nonzero(guess), 1)
        self._radius = np.full(len(guess), _FIRST_RADIUS * (typical or 1.0))

    def box(self, program: Program, *also: Floats, freed: Flags | bool = False) -> Program:
        """`program` with each resource's variables held to the range of the recent replies, the master and `also`."""
        seen = [*self.replies, *also, *([] if self.master is None else [self.master.x])]
        lower, upper = np.minimum.reduce(seen), np.maximum.reduce(seen)
        free = self._settled | freed | (program.lower == program.upper)
        lower, upper = np.where(free, program.lower, lower), np.where(free, program.upper, upper)
        return replace(program, lower=lower, upper=np.where(self.resting, 0.0, upper))

    def settle(self, program: Program, owners: Flags) -> None:
        """Go on with `program`, in which these columns' owners are committed and no longer reply."""
        self.program, self._settled = program, self._settled | owners

    def unsettle(self) -> None:
        self.program, self._settled = self.best.program, self.best.program.owner == SYSTEM

    def converge(self, tolerance: float, most_rounds: int, thorough: bool = False) -> bool:
        """Run rounds until the master is within `tolerance` (a fraction) of the optimum. False if it is not by then.

        Prices are kept within a band around the best so far, which widens where they keep pressing on its edge.
        """
        highest, pressed = -np.inf, np.zeros(len(self._centre))
        for _ in range(most_rounds):
            if self.best.done or (master := self._solve_master()) is None:
                return False
            reply, bound = self.blocks.reply(master.prices)
            self.best.raise_bound(bound)
            reduced_cost = master.prices.reduced_cost(self.program)
            awake = woken(self.program, self.resting, reduced_cost)
            self.resting = self.resting & ~awake
            self.replies.append(reply)
            estimate = master.objective - reduced_cost @ np.where(self._settled, 0.0, master.x - reply)
            if estimate > highest:
                move = master.prices.rows - self._centre
                pressing = np.sign(move) * (np.abs(move) > 0.999 * self._radius)
                self._radius = np.where((pressing != 0) & (pressing == pressed), _RADIUS_GROWTH, 1.0) * self._radius
                highest, pressed, self._centre = estimate, pressing, master.prices.rows
            close = master.objective - highest <= tolerance * abs(master.objective)
            debug(
                "  round",
                int((self.box(self.program).upper > self.box(self.program).lower + 1e-9).sum()) if DEBUG else 0,
                round(master.objective),
                round(master.borrowed),
                round(estimate),
                len(master.prices.lazy),
                int(awake.sum()),
            )
            if close and master.borrowed < 1e-6 and not awake.any():
                if self.program.lazy is None or not thorough or not self.program.lazy.add_violated(master.x):
                    return True
                highest = -np.inf
        return False

    def _solve_master(self) -> Solution | None:
        """Solve it, and again for as long as it overloads rows that it did not have."""
        box, band = self.box(self.program), (self._centre - self._radius, self._centre + self._radius)
        while (master := solve_once(box, band, self.best.clock.seconds_left)) is not None:
            self.master = master
            if box.lazy is None or not box.lazy.add_violated(master.x, thorough=False):
                break
        return master


import os, time

DEBUG = os.environ.get("DBG")


def debug(*a):
    if DEBUG:
        print(f"{time.process_time():6.1f}c {time.monotonic() % 1000:6.1f}w", *a, flush=True)
