"""The exact solver of the dispatch and pricing runs, against linear programs on a dispatch with ramps."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from clearing.solve.convex import interior_point, normal_equations
from clearing.solve.convex.interior_point import solve_quadratic
from clearing.solve.convex.minimum import by_narrowing_steps
from clearing.solve.convex.program import Convex, Point

UNITS, PERIODS = 45, 3


def ramped_dispatch():
    dice, count, load_mw = np.random.default_rng(0), UNITS * PERIODS, np.array([1500.0, 1900.0, 1600.0])
    ramps = sparse.kron(sparse.eye_array(UNITS), np.diff(np.eye(PERIODS), axis=0))
    ramp_mw = np.full(ramps.shape[0], 15.0)
    program = Convex(
        cost=dice.uniform(10, 50, count),
        curvature=dice.choice([0.0, 0.1, 0.3], count),
        lower=np.zeros(count),
        upper=np.full(count, 100.0),
        matrix=sparse.vstack([sparse.kron(np.ones((1, UNITS)), np.eye(PERIODS)), ramps], format="csr"),
        row_lower=np.append(load_mw, -ramp_mw),
        row_upper=np.append(load_mw, ramp_mw),
    )
    program.matrix.eliminate_zeros()
    return program, Point(x=np.zeros(count), duals=np.zeros(program.matrix.shape[0]))


@pytest.mark.parametrize("in_levels", [False, True])
def test_the_interior_point_method_agrees_with_narrowing_steps(in_levels, monkeypatch):
    if in_levels:
        monkeypatch.setattr(normal_equations, "_MUCH_WORK", -1)
    program, cold = ramped_dispatch()
    assert bool(normal_equations.Elimination.of(program.matrix).level_sizes) == in_levels
    exact = solve_quadratic(program, cold)
    stepped = by_narrowing_steps(program, cold.x)
    assert exact.x == pytest.approx(stepped.x, abs=1e-3)
    assert exact.duals[:PERIODS] == pytest.approx(stepped.duals[:PERIODS], abs=1e-4)


def test_a_start_from_a_nearby_optimum_reaches_the_same_one_in_fewer_steps(monkeypatch):
    program, cold = ramped_dispatch()
    nearby = solve_quadratic(replace(program, cost=program.cost + 0.01 * np.sin(np.arange(UNITS * PERIODS))), cold)
    steps, corrected = [], interior_point._corrected
    monkeypatch.setattr(interior_point, "_corrected", lambda *given: steps.append(1) or corrected(*given))
    from_cold, cold_steps = solve_quadratic(program, cold), len(steps)
    assert solve_quadratic(program, nearby).x == pytest.approx(from_cold.x, abs=1e-6)
    assert len(steps) - cold_steps < cold_steps
