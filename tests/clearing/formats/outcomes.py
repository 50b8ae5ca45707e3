"""What reading and clearing a sample comes to."""

import pytest

import clearing
from offersel import InputError


def verified(source, gap=0, **options):
    case = clearing.read(source, **options)
    result = clearing.clear(case, gap=gap)
    assert clearing.verify(case, result).ok
    return result


def lmps(result, period=1):
    return dict(result.prices.filter(period=period).select("bus", "lmp").iter_rows())


def refused(source, **options):
    """The message of the first fault."""
    with pytest.raises(InputError) as refusal:
        clearing.read(source, **options)
    return str(refusal.value.faults[0])


def cells(frame, resource, *columns):
    return frame.filter(resource=resource).select(columns).row(0)
