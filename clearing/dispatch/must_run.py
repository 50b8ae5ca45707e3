"""Which of its must-run periods each unit misses, where its own limits forbid some of them."""

from dataclasses import replace

import numpy as np

from clearing.arrays import Flags, Floats, ever, rank_in_group
from clearing.model.model import Model
from clearing.program.program import Program, values
from clearing.solve.adapter import Answer, Request, best_within, solve_lp, solve_mip
from clearing.solve.blocks import by_resource
from clearing.solve.clock import Clock
from clearing.solve.reduction import reduce, resources_part
from clearing.solve.rounding import fractional

_MOST_ITERATIONS = 3000
"""Under a daily energy limit the choice is a knapsack. The best one is found long before it is proved."""


def with_must_run_slack(model: Model, may_miss: Flags) -> Program:
    """The program for the search, in which each unit may miss only these must-run periods."""
    slack = model.must_run_slack
    return model.for_search().fixed(slack[(slack >= 0) & ~may_miss], 0.0)


def least_must_run_slack(model: Model, clock: Clock) -> Flags:
    """By unit and period: the fewest periods that it must miss, and the latest such. They follow from its offers."""
    program, slack, resource = model.dispatch, model.must_run_slack, model.fleet.unit_resource[:, 0]
    doubtful = (slack >= 0).any(axis=1)
    if not doubtful.any():
        return slack >= 0
    upper = program.upper.copy()
    alone = resources_part(
        replace(program, cost=_weight_of_missing(model)), np.isin(program.resource, resource[doubtful])
    )
    # A resource is on one schedule at a time: every resource's first, then its second, and so on.
    rank = rank_in_group(resource)
    for turn in np.unique(rank[doubtful]):
        taken = rank == np.minimum(turn, np.bincount(resource)[resource] - 1)
        chosen = model.commitment.chosen[taken & np.isin(resource, resource[doubtful]), 0]
        if (own := reduce(alone.fixed(chosen, 1.0))) is None:
            continue
        x = own.program.lower.copy()
        for columns, part in by_resource(own.program):
            x[columns] = _least(part, clock)
        columns = slack[taken][slack[taken] >= 0]
        upper[columns] = own.expand(x)[columns].round()
    return values(upper, slack) > 0


def short_of_supply(model: Model, may_miss: Flags, clock: Clock) -> Flags | None:
    """`may_miss` anew, for a day on which stores could keep to it only by charging more than their islands can supply.

    Between them they miss the fewest periods, and the latest such. None if that is not what stops the day.
    """
    slack, program = model.must_run_slack, replace(model.dispatch, cost=_weight_of_missing(model), lazy=None)
    of_stores = model.fleet.any_in_unit(model.fleet.is_store) & (slack >= 0)
    if not (of_stores & ~may_miss).any():
        return None
    program = program.fixed(slack[(slack >= 0) & ~may_miss & ~of_stores], 0.0)
    if (x := solve_mip(program, Request(), clock.seconds_left).x) is None:
        return None
    missed = values(x, slack) > 0.5
    return np.where(ever(missed & ~may_miss), missed, may_miss)


def _weight_of_missing(model: Model) -> Floats:
    """By variable. One more period outweighs any choice of which, and a later one weighs less."""
    slack, weight = model.must_run_slack, np.zeros(len(model.dispatch.cost))
    weight[slack[slack >= 0]] = slack.shape[1] ** 2 - np.nonzero(slack >= 0)[1]
    return weight


def _least(own: Program, clock: Clock) -> Floats:
    """One resource's best. If its rows have no solution, all slack is allowed, and the search will say so."""
    x = solve_lp(own).x
    if x is not None and fractional(own, x).any():

        def is_enough(answer: Answer) -> bool:
            return answer.x is not None and (answer.iterations > _MOST_ITERATIONS or not clock.seconds_left)

        x = best_within(own, Request(effort="light"), Clock(), is_enough=is_enough).x
    return own.upper if x is None else x
