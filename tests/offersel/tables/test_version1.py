"""A synthetic case and its result as format 1 wrote them. Later versions must read them: never regenerate them."""

from pathlib import Path

import clearing
import offersel

FROZEN = Path(__file__).parent / "version1"


def test_the_case_selects_the_same_schedules():
    chosen = offersel.select(offersel.read(FROZEN / "case")).selections
    assert chosen.select("resource", "schedule", "total_dispatch_cost").sort("resource").rows() == [
        ("Alder steam", "price", 12_000 + 4 * (900 + 100 * 24)),
        ("Birch turbine", "gas", 1200 + 350 + 20 * 52),
        ("Cedar plant", "price", 6000 + 2 * (650 + 90 * 30)),
        ("Dogwood battery", "price", 0),
    ]


def test_the_result_still_verifies():
    verification = clearing.verify(clearing.read(FROZEN / "case"), FROZEN / "result")
    assert verification.problems == ()
    assert round(verification.objective) == 60_180
