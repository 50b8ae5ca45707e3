"""The arithmetic of adjusting a penalty factor."""

from typing import TypeVar

from clearing.arrays import Floats

ADVISED_MULTIPLE = 1.25
EFFECTIVE_DFAX = 0.03
"""A resource with less effect on a constraint than this is ineffective."""

Number = TypeVar("Number", float, Floats)


def effective_cost(offer: Number, energy_price: Number, dfax: Number) -> Number:
    """$ for each MW of relief. With a negative dfax relief comes from raising output, else from lowering it."""
    return (energy_price - offer) / dfax
