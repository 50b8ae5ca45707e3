"""Single steps of the pivotal supplier test, on figures that a whole market seldom gives them."""

import numpy as np
import pytest
from scipy import sparse

import clearing
from clearing.mitigation.least_cost import least_cost
from clearing.mitigation.need import Constraints
from clearing.mitigation.overload_rows import OverloadRows
from clearing.mitigation.pivotal import supply_schedules
from clearing.mitigation.ties import most_even
from clearing.program.program import CONTINUOUS, SYSTEM, Program
from clearing.solve.adapter import solve_lp
from tests.clearing.mitigation.markets import Market, line, unconstrained


@pytest.fixture(scope="module")
def committed():
    """Two islands. B's load is a trace more than its $20 unit can serve, and a store ties its periods together."""
    market = Market([line("L", "A", "B", 60), line("M", "X", "Y", 60)], [100.000002] * 2).add("demand", bus="X", mw=100)
    market.unit("a", "A", 100, 20).unit("b", "B", 100, 50, status="must_run").unit("y", "Y", 200, 20)
    return unconstrained(market.store("store", "B", 0, {}))[0]


def cheapest(committed):
    return least_cost(committed.model, committed.found.x, stores_may_turn=True)


def test_load_that_passes_the_end_of_a_step_by_less_than_any_sliver_pays_the_next(committed):
    assert cheapest(committed).island_price.ravel() == pytest.approx([50, 50, 20, 20])


def test_what_is_left_of_an_islands_balance_is_drawn_at_its_load(committed):
    """Each line then carries all 110 MW, whichever of its ends is the slack bus."""
    network = committed.model.network
    points_mw = np.zeros((network.points, 2))
    points_mw[np.flatnonzero(network.buses.is_in(["A", "Y"]))] = 110
    overloads = Constraints(committed.model.case, committed.security).overloads(points_mw)
    assert overloads["excess_mw"] == pytest.approx([50] * 4)


def test_an_overload_is_charged_for_each_mw(committed):
    """Both lines carry 100 MW against 60, in both periods."""
    least = cheapest(committed)
    rows = OverloadRows(committed.model, Constraints(committed.model.case, committed.security), least.choices)
    assert rows.add_overloads_of(least.x)
    program = rows.program(least.choices.program, overload_cost=3.0)
    assert program.cost @ solve_lp(program).x == pytest.approx(3 * 4 * 40)


def test_even_loading_counts_what_is_already_fixed_and_keeps_to_the_rows():
    """Two units draw 50 MW from a row of -50. The first has 30 MW more that cannot move, so each ends at 40."""
    program = Program(
        cost=np.zeros(3),
        lower=np.array([30.0, 0, 0]),
        upper=np.array([30.0, 100, 100]),
        kind=np.full(3, CONTINUOUS),
        resource=np.full(3, SYSTEM),
        period=np.zeros(3, int),
        matrix=sparse.csr_array([[0.0, -1, -1]]),
        row_lower=np.array([-50.0]),
        row_upper=np.array([-50.0]),
        coupling=np.ones(1, bool),
    )
    units = sparse.csr_array([[1.0, 1, 0], [0, 0, 1]])
    assert most_even(program, units, np.full(2, 100.0), np.full(2, 100.0)) == pytest.approx([30, 10, 40])


def test_other_schedules_of_equal_total_add_their_supply_in_the_screens_order(unstable_sorts):
    market = Market([line("L", "A", "B", 60)], [100])
    for schedule, kind in (("z", "price"), ("y", "price"), ("x", "price"), ("gas", "cost")):
        market.unit("G", "A", 100, 20, schedule=schedule, schedule_type=kind)
    assert [each["schedule"].item() for each in supply_schedules(clearing.read(market))] == ["gas", "x", "y", "z"]
