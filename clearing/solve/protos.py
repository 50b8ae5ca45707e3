"""Our programs, requests and answers as MathOpt's messages. With `adapter`, the one place that speaks to OR-Tools."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from ortools.math_opt import (
    callback_pb2,
    model_parameters_pb2,
    model_pb2,
    parameters_pb2,
    result_pb2,
    solution_pb2,
)

from clearing.arrays import Flags, Floats
from clearing.errors import SolverError
from clearing.program.program import Program

Solver = Literal["highs", "scip", "cp-sat"]
Option = bool | int | float | str

SOLVER_TYPES = {
    "highs": parameters_pb2.SOLVER_TYPE_HIGHS,
    "scip": parameters_pb2.SOLVER_TYPE_GSCIP,
    "cp-sat": parameters_pb2.SOLVER_TYPE_CP_SAT,
    "glop": parameters_pb2.SOLVER_TYPE_GLOP,
}
_NO_RESTART = {"mip_allow_restart": False, "mip_heuristic_run_root_reduced_cost": False}
_EFFORTS: dict[str, dict[str, Option]] = {
    "full": {},
    "light": {**_NO_RESTART, "mip_detect_symmetry": False, "mip_pscost_minreliable": 0},
    "proof": {
        "mip_heuristic_run_root_reduced_cost": False,
        "mip_pscost_minreliable": 0,
        "mip_heuristic_run_rins": False,
        "mip_heuristic_run_rens": False,
        "mip_heuristic_effort": 0.0,
    },
}
_INFEASIBLE = (result_pb2.TERMINATION_REASON_INFEASIBLE, result_pb2.TERMINATION_REASON_INFEASIBLE_OR_UNBOUNDED)
_AT_A_LIMIT = (result_pb2.TERMINATION_REASON_FEASIBLE, result_pb2.TERMINATION_REASON_NO_SOLUTION_FOUND)

START = parameters_pb2.SolverInitializerProto()
NO_CALLBACK = callback_pb2.CallbackRegistrationProto()
COLD, WARM = (
    parameters_pb2.SolveParametersProto(
        presolve=parameters_pb2.EMPHASIS_OFF, glop={"solution_feasibility_tolerance": 1e-4, "use_dual_simplex": dual}
    )
    for dual in (True, False)
)
"""For GLOP. The dual simplex is quicker from nothing, and the primal from a basis that only new costs have upset."""
ONLY_VALUES = model_parameters_pb2.ModelSolveParametersProto(
    variable_values_filter={"skip_zero_values": True},
    dual_values_filter={"filter_by_ids": True},
    reduced_costs_filter={"filter_by_ids": True},
)


@dataclass(frozen=True, eq=False)
class Answer:
    x: Floats | None
    bound: float = -np.inf
    finished: bool = False
    """The solver reached its gap or, with no `x`, showed that there is no solution."""
    duals: Floats = field(default_factory=lambda: np.zeros(0))
    """An LP's change in cost for each unit added to a row's limit."""
    iterations: int = 0
    """Simplex iterations so far: a measure of work that is the same on every run."""


@dataclass(frozen=True, eq=False)
class Request:
    """How to solve a mixed-integer program."""

    solver: Solver = "highs"
    gap_dollars: float = 0.0
    hint: Floats | None = None
    effort: Literal["full", "light", "proof"] = "full"
    """For HiGHS. `light` skips what pays only in a long search; `proof` spends nothing on finding solutions."""
    cutoff: float = np.inf
    """For HiGHS: look only for solutions that cost less. If there are none, it is the bound."""
    highs_options: Mapping[str, Option] = field(default_factory=dict)


def model_of(program: Program, integers: Flags) -> Any:
    model, matrix = model_pb2.ModelProto(), program.matrix
    matrix.sum_duplicates()
    model.variables.ids.extend(range(matrix.shape[1]))
    model.variables.lower_bounds.extend(program.lower.tolist())
    model.variables.upper_bounds.extend(program.upper.tolist())
    model.variables.integers.extend(integers.tolist())
    model.linear_constraints.ids.extend(range(matrix.shape[0]))
    model.linear_constraints.lower_bounds.extend(program.row_lower.tolist())
    model.linear_constraints.upper_bounds.extend(program.row_upper.tolist())
    entries = model.linear_constraint_matrix
    entries.row_ids.extend(np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr)).tolist())
    entries.column_ids.extend(matrix.indices.tolist())
    entries.coefficients.extend(matrix.data.tolist())
    model.objective.offset = program.offset
    fill(model.objective.linear_coefficients, program.cost)
    return model


def fill(vector: Any, values: Floats) -> None:
    vector.ids.extend(range(len(values)))
    vector.values.extend(values.tolist())


def _dense(vector: Any, size: int) -> Floats:
    dense = np.zeros(size)
    dense[np.array(vector.ids[:], int)] = vector.values[:]
    return dense


def mip_parameters(request: Request) -> Any:
    parameters = parameters_pb2.SolveParametersProto(
        relative_gap_tolerance=0.0, absolute_gap_tolerance=request.gap_dollars
    )
    if request.solver == "highs":
        options = {"mip_heuristic_run_feasibility_jump": False, **_EFFORTS[request.effort], **request.highs_options}
        if np.isfinite(request.cutoff):
            options["objective_bound"] = float(request.cutoff)
        by_type: dict[type, Any] = {
            bool: parameters.highs.bool_options,
            int: parameters.highs.int_options,
            float: parameters.highs.double_options,
            str: parameters.highs.string_options,
        }
        for name, value in options.items():
            by_type[type(value)][name] = value
    if request.solver == "cp-sat":
        parameters.cp_sat.mip_max_bound = 1e13
        parameters.cp_sat.num_workers = 1  # With more, which of the equal solutions it gives depends on timing.
        parameters.cp_sat.linearization_level = 2
        parameters.cp_sat.catch_sigint_signal = False
    return parameters


def values_and_duals(hint: Floats | None = None) -> Any:
    wanted = model_parameters_pb2.ModelSolveParametersProto()
    wanted.variable_values_filter.skip_zero_values = wanted.dual_values_filter.skip_zero_values = True
    wanted.reduced_costs_filter.filter_by_ids = True
    if hint is not None:
        fill(wanted.solution_hints.add().variable_values, hint)
    return wanted


def answer_of(result: Any, rows: int, columns: int) -> Answer:
    reason, bound = result.termination.reason, result.termination.objective_bounds.dual_bound
    iterations = result.solve_stats.simplex_iterations
    if reason in _INFEASIBLE:
        return Answer(x=None, finished=True, iterations=iterations)
    optimal = reason == result_pb2.TERMINATION_REASON_OPTIMAL
    if not optimal and reason not in _AT_A_LIMIT:
        raise SolverError(f"The solver gave up: {result_pb2.TerminationReasonProto.Name(reason)}.")
    best = result.solutions[0] if result.solutions else None
    if best is None or best.primal_solution.feasibility_status != solution_pb2.SOLUTION_STATUS_FEASIBLE:
        if optimal:
            raise SolverError("The solver's optimum breaks its own tolerances.")
        return Answer(x=None, bound=bound, iterations=iterations)
    x, duals = _dense(best.primal_solution.variable_values, columns), _dense(best.dual_solution.dual_values, rows)
    return Answer(x=x, bound=bound, finished=optimal, duals=duals, iterations=iterations)
