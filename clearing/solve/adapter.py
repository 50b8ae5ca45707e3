"""Solve a program on OR-Tools: arrays go into a MathOpt model, and arrays come back."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from types import TracebackType

import numpy as np
from ortools.math_opt import (
    model_update_pb2,
    parameters_pb2,
    result_pb2,
)
from ortools.math_opt.core.python import solver as core

from clearing.arrays import Floats
from clearing.errors import SolverError
from clearing.program.program import Program
from clearing.solve import protos
from clearing.solve.clock import Clock
from clearing.solve.protos import Answer, Request, Solver
from clearing.solve.scaling import on_lattice
from clearing.solve.worker import Message, borrow_worker, give_back

__all__ = ["Answer", "MipRun", "Request", "Solver", "WarmLp", "best_within", "solve_lp", "solve_mip"]

_log = logging.getLogger(__name__)

_EMPTY_ROW_TOLERANCE = 1e-6
_POLL_SECONDS = 0.05
_STOPPING_SECONDS = 1.0
"""How long SCIP and CP-SAT are given to hand in their bound once they are told to stop."""
_FINISHING_SECONDS = 0.1
"""A solver that is about to finish is waited for, which spares the next solve the start of a new process."""


def solve_lp(program: Program, seconds: float = np.inf, *, presolve: bool = True) -> Answer:
    """The linear relaxation. `x` is None if it has no solution or time runs out.

    HiGHS solves it. Where that fails numerically, HiGHS with the other setting of presolve is tried, and then GLOP.
    """
    if not len(program.cost):
        return _trivial(program)
    model = protos.model_of(program, integers=np.zeros(len(program.cost), bool))
    failure, clock = None, Clock(seconds)
    for solver, presolving in (("highs", presolve), ("highs", not presolve), ("glop", True)):
        parameters = parameters_pb2.SolveParametersProto()
        if not presolving:
            parameters.presolve = parameters_pb2.EMPHASIS_OFF
        if np.isfinite(seconds):
            parameters.time_limit.FromMilliseconds(max(int(clock.seconds_left * 1000), 1))
        try:
            result = core.solve(
                model,
                protos.SOLVER_TYPES[solver],
                protos.START,
                parameters,
                protos.values_and_duals(),
                None,
                protos.NO_CALLBACK,
                None,
                None,
            )
            answer = protos.answer_of(result, *program.matrix.shape)
        except Exception as error:  # OR-Tools raises no class of its own that can be imported by a stable name.
            _log.debug("%s failed on an LP: %s", solver, error)
            failure = error
            continue
        return answer if answer.finished else Answer(None)
    raise SolverError(f"The solvers failed on a linear program: {failure}") from failure


def solve_mip(program: Program, request: Request, seconds: float = np.inf) -> Answer:
    """The best solution and bound within this time. With CP-SAT only the integer variables are exact."""
    return best_within(program, request, Clock(seconds))


def best_within(
    program: Program,
    request: Request,
    clock: Clock,
    most_iterations: float = np.inf,
    is_enough: Callable[[Answer], bool] = lambda _: False,
) -> Answer:
    """The same, but left early after so many simplex iterations, or at an answer that is good enough."""
    best = Answer(None)
    with MipRun(program, request) as run:
        for answer in run.answers(lambda: not clock.seconds_left):
            best = replace(answer, x=best.x if answer.x is None else answer.x)
            if best.iterations > most_iterations or is_enough(best):
                break
    return best


class MipRun:
    """A mixed-integer solve that goes on in another process. Use it as a context manager, which ends the solve."""

    def __init__(self, program: Program, request: Request) -> None:
        self._program, self._solver, self._cutoff = program, request.solver, request.cutoff
        self._steps_per_unit: Floats = np.ones(len(program.cost))
        self.ended = False
        """Whether the last answer has been given."""
        self._worker = borrow_worker() if len(program.cost) else None
        if self._worker is None:
            return
        hint = request.hint
        if request.solver == "cp-sat":
            program, self._steps_per_unit = on_lattice(program)
            hint = None
        messages = (
            protos.model_of(program, integers=program.whole),
            protos.mip_parameters(request),
            protos.values_and_duals(hint),
        )
        self._worker.send(
            ("solve", protos.SOLVER_TYPES[request.solver], *(message.SerializeToString() for message in messages))
        )

    def __enter__(self) -> "MipRun":
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._worker is None:
            return
        try:
            if not self.ended and kind is None:
                message = self._worker.receive(_FINISHING_SECONDS)
                self.ended = message is not None and message[0] == "result"
        except SolverError:
            pass  # Nothing more was wanted of it.
        if self.ended:
            give_back(self._worker)
        else:
            self._worker.end()

    def answers(self, out_of_time: Callable[[], bool] = lambda: False) -> Iterator[Answer]:
        """Each bound and solution in turn, and last the solver's own answer. The sequence is the same on every run.

        Once `out_of_time` is true, only what the solver has already found is given.
        """
        if self._worker is None:
            self.ended = True
            yield _trivial(self._program)
            return
        while not self.ended and not out_of_time():
            if (message := self._worker.receive(_POLL_SECONDS)) is not None:
                yield self._read(message)
        patience_seconds = 0.0
        if not self.ended and self._solver != "highs":
            self._worker.send(("stop",))
            patience_seconds = _STOPPING_SECONDS
        while not self.ended and (message := self._worker.receive(patience_seconds)) is not None:
            yield self._read(message)

    def paused(self) -> AbstractContextManager[None]:
        return nullcontext() if self._worker is None else self._worker.paused()

    def _read(self, message: Message) -> Answer:
        kind, *content = message
        if kind == "error":
            raise SolverError(f"The solver {self._solver} failed: {content[0]}")
        if kind == "progress":
            iterations, bound, x = content
            answer = Answer(None if x is None else np.array(x), bound, iterations=iterations)
        else:
            self.ended = True
            answer = protos.answer_of(result_pb2.SolveResultProto.FromString(content[0]), *self._program.matrix.shape)
        if np.isfinite(self._cutoff):
            # Having ruled out everything under the cutoff, HiGHS gives the cost of any dearer solution as its bound.
            exhausted = answer.finished and answer.x is None
            answer = replace(answer, bound=self._cutoff if exhausted else min(answer.bound, self._cutoff))
        return answer if answer.x is None else replace(answer, x=answer.x / self._steps_per_unit)


class WarmLp:
    """A small linear program that is solved again and again with other costs, by GLOP from its last basis."""

    def __init__(self, program: Program) -> None:
        self._program = program
        model = protos.model_of(program, integers=np.zeros(len(program.cost), bool))
        self._solver = core.new(protos.SOLVER_TYPES["glop"], model, protos.START)
        self._parameters = protos.COLD

    def minimise(self, cost: Floats) -> Floats | None:
        """The best solution at these costs, or None if the rows have none."""
        update = model_update_pb2.ModelUpdateProto()
        protos.fill(update.objective_updates.linear_coefficients, cost)
        try:
            self._solver.update(update)
            result = self._solver.solve(self._parameters, protos.ONLY_VALUES, None, protos.NO_CALLBACK, None, None)
            self._parameters = protos.WARM
            answer = protos.answer_of(result, 0, len(cost))
        except Exception as error:
            _log.debug("glop failed on a warm LP: %s", error)
            answer = Answer(None)
        if answer.finished and answer.x is not None:
            return answer.x
        return solve_lp(replace(self._program, cost=cost)).x


def _trivial(program: Program) -> Answer:
    """The answer to a program with no variables."""
    feasible = (program.row_lower <= _EMPTY_ROW_TOLERANCE).all() and (program.row_upper >= -_EMPTY_ROW_TOLERANCE).all()
    duals = np.zeros(len(program.coupling))
    return Answer(x=np.zeros(0) if feasible else None, bound=program.offset, finished=True, duals=duals)
