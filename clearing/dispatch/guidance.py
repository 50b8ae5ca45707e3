"""What the search is told about a model, beyond its program."""

from functools import partial

import numpy as np

from clearing.arrays import Floats
from clearing.dispatch.quick_replies import QuickReplies
from clearing.model.cover import capacity_cover
from clearing.model.merit_order import merit_order_prices
from clearing.model.model import Model
from clearing.program.program import SYSTEM
from clearing.results.gap import supply_cost
from clearing.solve.guidance import Guidance, Substitutes
from clearing.solve.incumbent import Appraisal


def guidance_for(model: Model, earlier: tuple[Model, Floats] | None = None) -> Guidance:
    """`earlier` is another model of the same day, with the row prices of its relaxation."""
    prices = np.zeros(len(model.dispatch.coupling))
    if earlier is None:
        prices[model.balance.rows] = merit_order_prices(model.fleet, model.network) * model.fleet.period_h
    else:
        other, other_prices = earlier
        for rows, other_rows in (
            (model.balance.rows, other.balance.rows),
            (model.reserves.rows, other.reserves.rows),
            (model.stability.rows, other.stability.rows),
        ):
            prices[rows[rows >= 0]] = other_prices[other_rows[rows >= 0]]
    implied, at_least = capacity_cover(model)
    return Guidance(
        prices=prices,
        implied=implied,
        at_least=at_least,
        substitutes=_substitutes(model),
        appraise=partial(appraise, model),
        proposer=partial(QuickReplies, model),
    )


def _substitutes(model: Model) -> Substitutes:
    fleet, status = model.fleet, model.commitment.status
    size_mw = fleet.max_mw.max(axis=1, initial=0.0)
    committed = (size_mw > 0) & ~(model.envelope.needs_no_commitment | fleet.is_store)[:, 0]
    full_load_cost = (fleet.hourly("no_load_cost") + fleet.curves.area_to(fleet.max_mw))[committed].sum(axis=1)
    return Substitutes(
        on=status.on[committed],
        enter=status.enter[committed],
        leave=status.leave[committed],
        day=fleet.day,
        size_mw=size_mw[committed],
        full_load_price=full_load_cost / np.abs(fleet.max_mw[committed]).sum(axis=1),
    )


def appraise(model: Model, x: Floats) -> Appraisal:
    program, fleet, energy = model.dispatch, model.fleet, model.energy
    by_resource = np.bincount(program.resource - SYSTEM, program.cost * x)[1:].astype(float)
    understated = 0.0
    if fleet.curves.slope.any():
        # On a tangent's step the curve is a straight line, so the area between the two is found step by step.
        on = np.append(x, 0.0)[model.commitment.status.on] > 0.5
        above_min_mw = energy.above_min.value(x) * on
        on_curves = (fleet.curves.area_to(fleet.min_mw + above_min_mw) - fleet.curves.area_to(fleet.min_mw)).sum()
        counted = on[energy.steps.mode, energy.steps.period]
        on_tangents = (energy.steps.price * x[energy.step])[counted].sum()
        understated = max(float(on_curves - on_tangents) * fleet.period_h, 0.0)
    return Appraisal(supply_cost=supply_cost(by_resource), understated=understated)
