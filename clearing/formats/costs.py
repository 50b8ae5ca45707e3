"""Cost curves and start costs as the cells of an offer."""

from collections.abc import Sequence
from itertools import pairwise

from clearing.formats.notes import Notes
from clearing.formats.records import Cells

Point = tuple[float, float]

HARD_RESERVE_PRICE = 10_000.0
"""$/MWh that stands in for a reserve requirement that must be met."""
HARD_RESERVE_NOTE = (
    f"A reserve requirement that is hard in the file may go unmet here, at ${HARD_RESERVE_PRICE:,.0f}/MWh"
)
NO_LIMIT_MW = 1e8
"""An emergency rating that never binds. A blank one would take the normal rating."""

MOST_SEGMENTS = 20
_HALF_A_CENT = 0.005


def stepped_curve(points: Sequence[Point], name: str, notes: Notes) -> Cells:
    """No-load cost and steps, such that no-load plus the area from 0 passes through each (MW, $/h) point."""
    corners = _lower_hull(points, name, notes)
    if len(corners) == 1:
        return {"no_load_cost": corners[0][1], "mw1": corners[0][0], "price1": 0.0}
    if len(corners) > MOST_SEGMENTS + 1:
        notes.add(f"A cost curve of more than {MOST_SEGMENTS} segments keeps {MOST_SEGMENTS} chords", name)
        corners = [corners[index * (len(corners) - 1) // MOST_SEGMENTS] for index in range(MOST_SEGMENTS + 1)]
    cells: Cells = {}
    for number, (low, high) in enumerate(pairwise(corners), start=1):
        price = _slope(low, high)
        cells[f"mw{number}"], cells[f"price{number}"] = high[0], price
        if number == 1 or low[0] <= 0:
            cells["no_load_cost"] = low[1] - price * low[0]
    return cells


def _slope(low: Point, high: Point) -> float:
    return (high[1] - low[1]) / (high[0] - low[0])


def _lower_hull(points: Sequence[Point], name: str, notes: Notes) -> list[Point]:
    hull: list[Point] = []
    excess = 0.0
    for point in sorted(points):
        if hull and point[0] - hull[-1][0] < 1e-9:
            excess = max(excess, abs(point[1] - hull[-1][1]))
            continue
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) > _slope(hull[-1], point):
            mw, cost = hull.pop()
            excess = max(excess, cost - hull[-1][1] - _slope(hull[-1], point) * (mw - hull[-1][0]))
        hull.append(point)
    if excess > _HALF_A_CENT:
        notes.add("A cost curve that is not convex is replaced by the highest convex one under it", name)
    return hull


def start_tiers(tiers: Sequence[Point], name: str, notes: Notes) -> Cells:
    """Start costs from (hours off from which it applies, $) pairs, the hottest first."""
    if len(tiers) <= 1:
        return {"start_cost": tiers[0][1]} if tiers else {}
    cells = {"hot_start_cost": tiers[0][1], "hot_to_cold_h": tiers[-1][0], "cold_start_cost": tiers[-1][1]}
    if len(tiers) > 2:
        cells["hot_to_intermediate_h"], cells["intermediate_start_cost"] = tiers[len(tiers) // 2]
    if len(tiers) > 3:
        notes.add("Of more than three start tiers, the first, the middle and the last are kept", name)
    return cells


def binding(limit_mw: float | None, eco_max_mw: float) -> float | None:
    """A start or stop limit, or None if it can never bind."""
    return limit_mw if limit_mw is not None and limit_mw < eco_max_mw else None
