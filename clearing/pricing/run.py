"""The pricing run: the dispatch run again, with capped offers, lower penalties and fractional fast-start units."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from clearing.arrays import Flags, Floats, Ints
from clearing.dispatch.directions import Directions, both_ways, with_whole_directions
from clearing.dispatch.draft import Draft, RunProgram
from clearing.dispatch.fixed_commitment import FixedCommitment, without_needless_binaries
from clearing.dispatch.offers import Offers, add_offers
from clearing.dispatch.optimum import secure_optimum
from clearing.dispatch.run import DispatchRun
from clearing.dispatch.sharing import shared_pro_rata
from clearing.dispatch.tableau import RunPoint, Tableau
from clearing.pricing.fast_start import FastStart, Loading, add_fast_start, fractional_modes
from clearing.pricing.price_tiebreak import dearest_running_offer, with_ties_broken
from clearing.program.program import values
from clearing.solve.clock import NO_LIMIT, Clock, OutOfTimeError
from clearing.solve.convex.program import Point

_log = logging.getLogger(__name__)

_SLOPE_TOLERANCE = 1e-4
"""$/MWh. A fractional unit's sloped curve is expanded again until it is right to this."""
_MOST_EXPANSIONS = 20
_FEW_FRACTIONAL = 200
"""Periods of fast-start units. With no more, giving up would save no time."""

_Expansion = tuple[RunProgram, Offers, FastStart]


@dataclass(frozen=True, eq=False)
class PricingRun:
    """Arrays are (mode, period) unless they say otherwise."""

    x: Floats
    """A solution of the model, in which fast-start units are still whole."""
    mode_mw: Floats
    share: Floats
    """Of a running fast-start unit that may be fractional, and NaN elsewhere, as are the next two."""
    capped_share: Floats
    capped_mw: Floats
    directions: Directions
    objective: float
    program: RunProgram
    point: RunPoint
    is_cut_short: bool = False
    """Time ran out, so no unit is fractional."""

    def duals(self, model_rows: Ints) -> Floats:
        """Of these coupling rows of the model."""
        return values(self.point.duals, self.program.fixed.row_of(model_rows))


@dataclass(frozen=True, eq=False)
class _Solved:
    program: RunProgram
    point: RunPoint
    fast_start: FastStart


def pricing_run(dispatch: DispatchRun, clock: Clock = NO_LIMIT, nearest_to: Floats | None = None) -> PricingRun:
    """If the clock runs out, fast-start units stay whole. That run is near the dispatch run, and so is quick.

    Of equally valid energy prices it takes those `nearest_to` these, by island and period, else to the dearest offers.
    """
    if nearest_to is None:
        nearest_to = dearest_running_offer(dispatch.program.fixed.model, dispatch.x)
    fractional = fractional_modes(dispatch.program.fixed)
    try:
        return _priced(dispatch, fractional, nearest_to, clock if fractional.sum() > _FEW_FRACTIONAL else NO_LIMIT)
    except OutOfTimeError:
        return replace(_priced(dispatch, np.zeros_like(fractional), nearest_to, NO_LIMIT), is_cut_short=True)


def _priced(dispatch: DispatchRun, fractional: Flags, nearest_to: Floats, clock: Clock) -> PricingRun:
    """A store keeps its direction, and may take either where it is idle. It never takes both."""
    fixed, model = dispatch.program.fixed, dispatch.program.fixed.model
    awarded_x = dispatch.program.model_x(dispatch.point.x)
    known = dispatch.point
    if not np.array_equal(needed_x := without_needless_binaries(model, awarded_x), awarded_x):
        fixed, awarded_x, known = FixedCommitment.of(model, needed_x), needed_x, replace(known, duals=np.zeros(0))
    directions = Directions.of_flows(model, dispatch.x)
    solved = None
    while True:
        solved = _solved(partial(_program, fixed, awarded_x, fractional, directions), solved or known, clock)
        x = solved.program.model_x(solved.point.x)
        if (narrower := directions.with_net_flows(model, x)) is None:
            break
        directions = narrower

    tableau = Tableau(solved.program)
    point = with_ties_broken(tableau, tableau.point(solved.point), nearest_to)
    x, fast_start = with_whole_directions(fixed, x), solved.fast_start
    blank = np.where(fast_start.unused >= 0, 0.0, np.nan)
    unused, capped_share = values(point.x, fast_start.unused), values(point.x, fast_start.capped_share)
    return PricingRun(
        x=x,
        mode_mw=model.energy.output.value(x) - model.fleet.min_mw * (unused - capped_share),
        share=blank + 1 - unused,
        capped_share=blank + capped_share,
        capped_mw=blank + model.fleet.min_mw * capped_share + values(point.x, fast_start.capped_above_min),
        directions=directions,
        objective=tableau.objective(point.x),
        program=solved.program,
        point=tableau.run_point(point),
    )


def _solved(expanded_at: Callable[[Loading | None], _Expansion], known: _Solved | RunPoint, clock: Clock) -> _Solved:
    """The optimum at the loading that it settles on, from that under wider directions or from the dispatch run's."""
    if isinstance(known, _Solved):
        program, offers, fast_start = expanded_at(known.fast_start.loading)
        point = replace(known.point, x=np.clip(known.point.x, program.convex.lower, program.convex.upper))
    else:
        program, offers, fast_start = expanded_at(None)
        duals = np.pad(known.duals, (0, len(program.coupling) - len(known.duals)))
        point = RunPoint(x=program.start, duals=duals, flow_duals=known.flow_duals)
    for _ in range(_MOST_EXPANSIONS):
        point = secure_optimum(
            program, point, lambda tableau, best: _without_needless_waste(tableau, best, offers), clock
        )
        if fast_start.price_error(point.x) <= _SLOPE_TOLERANCE:
            break
        program, _, fast_start = expanded_at(fast_start.loading_of(point.x))
        point = replace(point, x=fast_start.recentred(point.x))
    else:
        _log.warning("the sloped curves of fast-start units did not settle")
    return _Solved(program=program, point=point, fast_start=fast_start)


def _program(
    fixed: FixedCommitment, awarded_x: Floats, fractional: Flags, directions: Directions, loading: Loading | None
) -> _Expansion:
    model = fixed.model
    curves = model.fleet.curves.capped(model.envelope.price_cap(model.energy.output.value(awarded_x)))
    draft = Draft(fixed, fixed.model.pricing, awarded_x)
    offers = add_offers(draft, curves, ~fractional)
    fast_start = add_fast_start(draft, curves, fractional, loading)
    directions.hold(draft)
    return draft.build(), offers, fast_start


def _without_needless_waste(tableau: Tableau, point: Point, offers: Offers) -> Point:
    """Any optimum gives the same prices. But a store that goes both ways only in a tie must not lose a direction."""
    program = tableau.program
    wastes = both_ways(program.fixed.model, program.model_x(tableau.run_point(point).x))
    return shared_pro_rata(tableau, point, offers) if wastes.any() else point
