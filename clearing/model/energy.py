"""Output and its cost: the minimum whenever a mode is on, and steps of the curve above it."""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Ints, rank_in_group
from clearing.model.curves import Steps, Tangents, steps
from clearing.model.envelope import Envelope
from clearing.model.fleet import MODE, Fleet, labels
from clearing.program.builder import Builder
from clearing.program.program import Sum


@dataclass(frozen=True, eq=False)
class Energy:
    steps: Steps
    step: Ints
    """(step,): the variable for the MW on each of `steps`."""
    above_min: Sum
    """(mode, period), as is `output`."""
    output: Sum


def add_energy(builder: Builder, envelope: Envelope, on: Ints, tangents: Tangents) -> Energy:
    """For each mode and period:

        output = eco-min x on + sum of the steps, each between 0 and its width    (4.1)

    Prices rise from step to step, so the cheaper fill first. Steps that no ramp can reach are left out.
    Being on costs no-load and the area up to eco-min. The pricing run counts the curve at no more than the cap.
    """
    fleet = envelope.fleet
    curves, hours = fleet.curves, fleet.hours
    no_load = fleet.hourly("no_load_cost")
    minimum_dollars = (no_load + curves.area_to(fleet.min_mw)) * hours
    capped_dollars = (no_load + curves.capped(fleet.book.settings.price_cap).area_to(fleet.min_mw)) * hours
    builder.charge(on, minimum_dollars, pricing_dollars=capped_dollars)

    top_mw = np.where(on >= 0, np.minimum(fleet.max_mw, envelope.reach_mw), fleet.min_mw)
    flat = steps(curves, fleet.min_mw, top_mw, tangents)
    everywhere = np.ones(len(flat.price), bool)
    width_mw = flat.to_mw - flat.from_mw
    builder.label("step", lambda: _step_labels(fleet, flat))
    step = builder.variables("step[step]", everywhere, fleet.resource[flat.mode, 0], width_mw, period=flat.period)
    builder.charge(step, flat.price * hours[flat.period])  # The pricing run puts pieces of its own in their place.

    cell = flat.mode * fleet.shape[1] + flat.period
    above_min = Sum(shape=fleet.shape, cell=cell, column=step, coefficient=np.ones(len(step)))
    return Energy(steps=flat, step=step, above_min=above_min, output=above_min + Sum.of(on, fleet.min_mw))


def _step_labels(fleet: Fleet, flat: Steps) -> list[str]:
    """Its mode, its period, and its place on the curve."""
    modes = labels(fleet.modes, *MODE).gather(flat.mode)
    places = rank_in_group(flat.mode * fleet.shape[1] + flat.period)
    return [f"{mode},{period + 1},{place + 1}" for mode, period, place in zip(modes, flat.period, places, strict=True)]
