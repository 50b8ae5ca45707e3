"""Which of the equally cheap unconstrained runs is tested.

A solver would pick one by the order of the names, and the relief needed would follow. The rule here is, in turn:

1. the least cost;
2. the least overload, summed over constraints and periods, each at its worst contingency;
3. overloads of DC links as equal as can be;
4. the most even loading: equal offers at the same share of their ranges, and links as near to idle as can be.
"""

import logging
from dataclasses import replace

import numpy as np
from scipy import sparse

from clearing.arrays import Floats, Ints
from clearing.dispatch import budget
from clearing.dispatch.commitment import Committed, commit_again
from clearing.dispatch.directions import both_ways
from clearing.errors import NoSolutionError
from clearing.losses.as_load import losses_as_load_mw, with_losses_as_load
from clearing.losses.iteration import on_network
from clearing.mitigation import TOLERANCE_MW
from clearing.mitigation.least_cost import LeastCost, least_cost
from clearing.mitigation.need import Constraints
from clearing.mitigation.overload_rows import OverloadRows
from clearing.mitigation.run import UnconstrainedRun
from clearing.mitigation.ties import NOMINAL_SIZE_MW, most_even, optima_of
from clearing.model.model import Model
from clearing.program.program import INTEGER, Program, Sum
from clearing.solve.adapter import Request, solve_lp, solve_mip
from clearing.solve.clock import Clock, OutOfTimeError
from clearing.solve.reduction import Reduction, reduce

_log = logging.getLogger(__name__)

MOST_BINARIES = 400
"""Equally cheap commitments are compared only in a model with no more than this."""
MOST_VARIABLES = 100_000
"""A larger model stops at step 2. Its commitment is only near the cheapest, which matters more than any tie."""
_MOST_NODES = 200
_MOST_LOSS_ROUNDS, _MOST_LOSS_ROUNDS_IF_LARGE = 5, 2
_SAME_LOSS_MW = 0.002
_OVERLOAD_PRICE = 1e-3
"""$/MWh. Enough to part commitments of equal cost, and too little to buy a dearer one."""
_SAME_COST_DOLLARS = 0.005
_NEARLY_WHOLE = 1e-4


def check_clock(clock: Clock, doing: str) -> None:
    clock.check()
    clock.report(f"pivotal supplier test: {doing}")


def unconstrained_run(committed: Committed, constraints: Constraints, clock: Clock) -> UnconstrainedRun:
    """The run, with the losses of its own flows as load. If they do not settle, the last round stands."""
    run = by_the_rule(committed.model, committed.found.x, constraints, clock)
    clock = clock.share(budget.LOSSES_AS_LOAD_SHARE)
    for round_number in range(_MOST_LOSS_ROUNDS_IF_LARGE if _is_large(run.model) else _MOST_LOSS_ROUNDS):
        network = run.model.network
        load_mw = losses_as_load_mw(network, run.points_mw)
        if np.abs(load_mw - network.losses.load_mw).max() <= _SAME_LOSS_MW:
            break
        x = committed.found.x
        assert x is not None
        committed = on_network(committed, with_losses_as_load(network, load_mw), x)
        try:
            if round_number == 0:  # Later rounds add only the losses of supplying the losses.
                effort = replace(committed.effort, clock=clock.share(budget.SECOND_SEARCH_SHARE))
                output_mw = committed.model.energy.output.value(x)
                committed = commit_again(replace(committed, effort=effort), output_mw) or committed
            run = by_the_rule(committed.model, committed.found.x, constraints, clock)
        except (OutOfTimeError, NoSolutionError) as error:
            _log.info("the unconstrained run stops short of supplying its losses: %r", error)
            break
    return run


def by_the_rule(model: Model, commitment: Floats | None, constraints: Constraints, clock: Clock) -> UnconstrainedRun:
    """The run that the rule picks among those as cheap as this commitment's, on the model's own losses."""
    assert commitment is not None
    constraints = constraints.on(model.network)
    x, island_price, overloaded = _dispatched(model, commitment, constraints, clock)
    if overloaded and (other := _less_overloading_commitment(model, x, constraints, clock)) is not None:
        other_x, other_price, _ = _dispatched(model, other, constraints, clock)
        if model.dispatch.cost @ (other_x - x) <= _SAME_COST_DOLLARS:
            x, island_price = other_x, other_price
    return UnconstrainedRun.of(model, x, island_price)


def _dispatched(
    model: Model, commitment: Floats, constraints: Constraints, clock: Clock
) -> tuple[Floats, Floats, bool]:
    """The commitment's dispatch, its prices by island and period, and whether it overloads anything."""
    for stores_may_turn in (False,) if _is_large(model) else (True, False):
        check_clock(clock, "dispatching with no limits")
        cheapest = least_cost(model, commitment, stores_may_turn=stores_may_turn)
        x, overloaded = _least_overloading(model, cheapest, constraints, clock)
        if not both_ways(model, x).any():
            break
        _log.debug("a store would charge and discharge at once, so all keep the directions of the commitment")
    return x, cheapest.island_price, overloaded


def _is_large(model: Model) -> bool:
    return len(model.dispatch.cost) > MOST_VARIABLES


def _least_overloading(
    model: Model, cheapest: LeastCost, constraints: Constraints, clock: Clock
) -> tuple[Floats, bool]:
    """Steps 2 to 4. The overloads are too many to write down, so each is added when a dispatch shows it."""
    choices, x = cheapest.choices, cheapest.x
    rows = OverloadRows(model, constraints, choices)
    if not rows.add_overloads_of(x) and _is_large(model):
        return x, False
    while True:
        check_clock(clock, f"looking for the least overload, with {len(rows):,} limits in view")
        program = rows.program(choices.program, 1.0)
        if (solution := solve_lp(program).x) is not None:
            x = choices.expand(solution)
            if rows.add_overloads_of(x, thorough=False):
                continue
        solution = None if _is_large(model) else _evened_out(model, choices, program, rows.link_overloads)
        if solution is not None:
            x = choices.expand(solution)
        if not rows.add_overloads_of(x):
            return x, rows.last_overloaded


def _evened_out(model: Model, choices: Reduction, program: Program, link_overloads: Ints) -> Floats | None:
    """Steps 3 and 4, among the optima of `program`, whose variables are those of `choices` and then the overloads."""
    if (optima := optima_of(program)) is None:
        return None
    program, count = optima.program, len(link_overloads)
    if count:
        overloads = sparse.eye_array(len(program.cost), format="csr")[link_overloads]
        if (x := most_even(program, overloads, np.zeros(count), np.full(count, NOMINAL_SIZE_MW))) is not None:
            program = program.fixed(link_overloads, x[link_overloads])
    quantities, target_mw, size_mw = _loading(model)
    target_mw = target_mw - quantities @ choices.base
    quantities = quantities[:, choices.columns]
    quantities.resize((len(size_mw), len(program.cost)))
    return most_even(program, quantities, target_mw, size_mw)


def _loading(model: Model) -> tuple[sparse.csr_array, Floats, Floats]:
    """Each MW figure of a dispatch as a row over the model's variables, with its value when idle and its range."""
    fleet, program, balance, stores = model.fleet, model.dispatch, model.balance, model.stores
    with_range = np.concatenate([model.bids.injected.ravel(), balance.shortage.ravel()])
    without = (balance.surplus, balance.link_flow, stores.charge, stores.discharge)
    without_range = np.concatenate([columns.ravel() for columns in without])
    with_range, without_range = with_range[with_range >= 0], without_range[without_range >= 0]
    single = np.concatenate([with_range, without_range])

    quantities = [terms.as_matrix(len(program.cost)) for terms in (model.energy.output, Sum.of(single[None, :]))]
    idle_mw = [np.clip(0.0, fleet.min_mw, fleet.max_mw).ravel(), np.zeros(len(single))]
    size_mw = [
        (fleet.max_mw - fleet.min_mw).ravel(),
        (program.upper - program.lower)[with_range],
        np.full(len(without_range), NOMINAL_SIZE_MW),
    ]
    return sparse.vstack(quantities, "csr"), np.concatenate(idle_mw), np.maximum(np.concatenate(size_mw), TOLERANCE_MW)


def _less_overloading_commitment(model: Model, x: Floats, constraints: Constraints, clock: Clock) -> Floats | None:
    """The commitment with the least cost plus a trifle for its overloads. None if it is `x`'s or the model is large."""
    program, integer = model.dispatch, model.dispatch.kind == INTEGER
    must_run_slack = model.must_run_slack[model.must_run_slack >= 0]
    upper = program.upper.copy()
    upper[must_run_slack] = x[must_run_slack]
    choices = None if _is_large(model) else reduce(replace(program, upper=upper))
    if choices is None or not 0 < (choices.program.kind == INTEGER).sum() <= MOST_BINARIES:
        return None

    rows, other, clock = OverloadRows(model, constraints, choices), x, clock.share(budget.EQUAL_COMMITMENTS_SHARE)
    while rows.add_overloads_of(other) and clock.seconds_left:
        request = Request(highs_options={"mip_max_nodes": _MOST_NODES})
        answer = solve_mip(
            rows.program(choices.program, _OVERLOAD_PRICE * model.fleet.period_h), request, clock.seconds_left
        )
        if answer.x is None:
            return None
        other = choices.expand(answer.x)
    return None if np.allclose(other[integer], x[integer], atol=_NEARLY_WHOLE) else other
