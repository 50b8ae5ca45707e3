"""The options of a search, checked."""

import math
import os
from typing import get_args

from clearing.dispatch.budget import STEP_SHARE
from clearing.solve.adapter import Solver
from clearing.solve.clock import Clock
from clearing.solve.search import Effort
from offersel import Fault, InputError


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def checked_effort(solver: Solver, gap: float, clock: Clock, threads: int | None = None) -> Effort:
    """With no `threads`, every core that this process may use."""
    faults = []
    if solver not in get_args(Solver):
        faults.append(Fault(f"There is no solver {solver}. Use one of {', '.join(get_args(Solver))}."))
    if not 0 <= gap < 1:
        faults.append(Fault(f"The gap is {gap}. Give a fraction from 0 to under 1; 0.1% is 0.001."))
    if math.isnan(clock.limit_seconds) or clock.limit_seconds <= 0:
        faults.append(Fault(f"The time limit is {clock.limit_seconds}. Give a positive number of seconds."))
    if threads is not None and not (isinstance(threads, int) and threads >= 1):
        faults.append(Fault(f"The number of threads is {threads}. Give a whole number from 1."))
    if faults:
        raise InputError(faults)
    return Effort(solver=solver, gap=gap, clock=clock, threads=threads or available_cores(), step_share=STEP_SHARE)
