"""The search for a commitment."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from clearing.arrays import Floats
from clearing.solve.adapter import Answer, Request, Solver, solve_mip
from clearing.solve.clock import Clock
from clearing.solve.incumbent import Incumbent
from clearing.solve.linear import solve_linear
from clearing.solve.program import INTEGER, Program
from clearing.solve.reduction import reduce, written_out
from clearing.solve.worker import Worker

Status = Literal["optimal", "time_limit", "interrupted", "infeasible"]
_QUICK_SECONDS, _QUICK_ENTRIES = 2.0, 30_000


@dataclass(frozen=True, eq=False)
class Found:
    x: Floats | None
    bound: float
    status: Status
    seconds: float = 0.0


def search(program: Program, solver: Solver, gap: float, clock: Clock) -> Found:
    """The best solution within the time, and a bound that holds for the whole program, lazy rows included."""
    if (reduction := reduce(program)) is None:
        return Found(None, -np.inf, "infeasible")
    began, best = clock.elapsed_seconds, Incumbent(reduction.program, gap, clock)
    try:
        status = _solve_whole(best, solver)
    except KeyboardInterrupt:
        status = "interrupted"
    return Found(
        None if best.x is None else reduction.expand(best.x), best.bound, status, clock.elapsed_seconds - began
    )


def _solve_whole(best: Incumbent, solver: Solver) -> Status:
    program = best.program
    if program.lazy is not None or not (program.kind == INTEGER).any():
        relaxed = solve_linear(program, best.clock.seconds_left)
        if relaxed is not None:
            best.raise_bound(relaxed.objective)
            if not (program.kind == INTEGER).any():
                best.offer(relaxed.x)
                return "optimal"
    while not best.done:
        plain, _ = written_out(program)
        request = Request(solver, best.gap, best.clock.seconds_left)
        answer = Answer(None)
        if plain.matrix.nnz < _QUICK_ENTRIES:
            answer = solve_mip(plain, replace(request, seconds=min(request.seconds, _QUICK_SECONDS)))
        missed = _take(best, answer, solver)
        if not answer.finished and not best.done:
            answer, missed = _watch(best, plain, request)
        if answer.finished and not missed:
            return "infeasible" if best.x is None else "optimal"
    return "optimal" if best.proved else "time_limit"


def _take(best: Incumbent, answer: Answer, solver: Solver) -> bool:
    best.raise_bound(answer.bound)
    return answer.x is not None and best.offer(answer.x[: len(best.program.cost)], redispatch=solver == "cp-sat")


def _watch(best: Incumbent, plain: Program, request: Request) -> tuple[Answer, bool]:
    with Worker(plain, request) as worker:
        try:
            while not worker.wait(0.1) and not best.done:
                _take(best, worker.news(), request.solver)
        finally:
            worker.stop()
            answer = worker.news()
            missed = _take(best, answer, request.solver)
    return answer, missed
