"""The dispatch run: the least-cost awards on the commitment that the search chose."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from clearing.arrays import Floats, ever
from clearing.dispatch.directions import Directions, both_ways, with_whole_directions
from clearing.dispatch.draft import Draft, RunProgram
from clearing.dispatch.fixed_commitment import FixedCommitment, without_needless_binaries
from clearing.dispatch.offers import add_offers
from clearing.dispatch.optimum import secure_optimum
from clearing.dispatch.sharing import shared_pro_rata
from clearing.dispatch.tableau import RunPoint
from clearing.model.model import Model
from clearing.program.program import values


@dataclass(frozen=True, eq=False)
class DispatchRun:
    x: Floats
    """The awards, as a solution of the model."""
    program: RunProgram
    point: RunPoint

    def duals(self, model_rows: np.ndarray) -> Floats:
        """Of these coupling rows of the model."""
        return values(self.point.duals, self.program.fixed.row_of(model_rows))


def dispatch_run(model: Model, searched_x: Floats) -> DispatchRun:
    """Stores may turn. One that would then waste energy keeps the directions of the search, in every period."""
    searched_x = without_needless_binaries(model, searched_x)
    fixed = FixedCommitment.of(model, searched_x)
    held = np.zeros(model.stores.stored.shape, bool)
    while True:
        draft = Draft(fixed, model.dispatch, searched_x)
        offers = add_offers(draft, model.fleet.curves, np.ones(model.fleet.shape, bool))
        Directions.of_commitment(model, searched_x, held).hold(draft)
        program = _damped(draft.build(), model.network.losses.damping * model.fleet.hours)
        start = RunPoint(x=program.start, duals=np.zeros(len(program.coupling)), flow_duals=np.zeros(0))
        point = secure_optimum(program, start, partial(shared_pro_rata, offers=offers))
        x = program.model_x(point.x)
        wasteful = ever(both_ways(model, x)) & ~held
        if not wasteful.any():
            return DispatchRun(x=with_whole_directions(fixed, x), program=program, point=point)
        held |= wasteful


def _damped(program: RunProgram, damping: Floats) -> RunProgram:
    """Charge damping x (MW - those of the start)^2 / 2 on all that the grid sees. `damping` is by period.

    While losses are being settled the start is the last dispatch, so the charge vanishes once they are.
    """
    if not damping.any():
        return program
    convex, start = program.convex, program.start
    added = damping[program.period] * program.injects
    convex = replace(convex, cost=convex.cost - added * start, curvature=convex.curvature + added)
    return replace(program, convex=convex, fixed_cost=program.fixed_cost + float(added @ start**2) / 2)
