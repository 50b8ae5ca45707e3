"""The worst gap between two curves, for many pairs in one frame, against a scan of their outputs."""

import random

import numpy as np
import polars as pl
import pytest

from offersel.offers.curves import CurveColumns
from offersel.rules.curve_gap import with_worst_gap
from tests.clearing.random_cases import seeds

STEP_MW = 1 / 64
MW = np.arange(0, 12 + STEP_MW, STEP_MW)


def random_offer(pick):
    offer = {"eco_min_mw": pick.choice([0, 1, 3, 6]), "eco_max_mw": pick.choice([3, 6, 7, 10, 12])}
    offer |= {"no_load_cost": pick.choice([0, 0.5]), "sloped": pick.random() < 0.6}
    mws, prices = sorted(pick.sample(range(12), 3)), sorted(pick.choices([20, 20.5, 21, 24, 30], k=3))
    for point, (mw, price) in enumerate(zip(mws, prices, strict=True), start=1):
        offer |= {f"mw{point}": mw, f"price{point}": price}
    return {name: cell if name == "sloped" else float(cell) for name, cell in offer.items()}


def prices_between_outputs(offer):
    mws, prices = (np.array([offer[f"{part}{point}"] for point in (1, 2, 3)]) for part in ("mw", "price"))
    middle_mw = MW[:-1] + STEP_MW / 2
    return np.interp(middle_mw, mws, prices) if offer["sloped"] else prices[np.searchsorted(mws, middle_mw).clip(max=2)]


def scanned(one, other):
    """The worst gap, its lowest output and the crossing, or None if the ranges do not meet."""
    low_mw, high_mw = max(one["eco_min_mw"], other["eco_min_mw"]), min(one["eco_max_mw"], other["eco_max_mw"])
    if low_mw > high_mw:
        return None
    dearer = prices_between_outputs(one) - prices_between_outputs(other)
    gap = np.append(0, dearer.cumsum()) * STEP_MW + one["no_load_cost"] - other["no_load_cost"]
    gap = np.where((low_mw <= MW) & (high_mw >= MW), gap, -np.inf)
    crossings = MW[:-1][(dearer > 1e-9) & (MW[:-1] >= low_mw) & (MW[:-1] < high_mw)]
    return gap.max(), MW[np.argmax(gap >= gap.max() - 1e-9)], min(crossings, default=-1)


@pytest.mark.parametrize("seed", seeds(1))
def test_the_gap_its_output_and_the_crossing_are_those_of_a_scan(seed):
    pick = random.Random(seed)
    pairs = [(random_offer(pick), random_offer(pick)) for _ in range(200)]
    pairs += pairs[:20]
    rows = [one | {f"{name}_cost": cell for name, cell in other.items()} for one, other in pairs]
    sides = pl.DataFrame(rows).with_row_index("pair")
    found = with_worst_gap(sides, CurveColumns.of(sides)).sort("pair").fill_null(-1)
    due = {pair: answer for pair, offers in enumerate(pairs) if (answer := scanned(*offers))}
    assert found["pair"].to_list() == list(due)
    error = np.abs(found["gap", "mw", "crossing_mw"].to_numpy() - np.array(list(due.values()))).max(axis=0)
    assert (error <= [0.002, STEP_MW, STEP_MW]).all()
