"""Reserve awards, what bounds those of running units in time, and the requirements that they meet.

Numbers in brackets are equations of docs/formulation.md. Room is in `capacity`, and stored energy in `storage`.
"""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Flags, Floats, Ints, period_index
from clearing.model.commitment import Commitment
from clearing.model.envelope import Envelope
from clearing.model.fleet import Fleet, labels
from clearing.model.offline_reserves import add_offline_reserves
from clearing.model.requirements import Requirements
from clearing.program.builder import Builder
from clearing.program.program import SYSTEM, Sum

_SPARE_WIDTH_MW = 1.0
"""Added to a curve's dearest step. It is never used, but holds the price to that step's when no reserve clears."""


@dataclass(frozen=True, eq=False)
class Reserves:
    """Sums are (mode, period). An award in both directions is in the upward sums and in the downward ones."""

    requirements: Requirements
    online: Ints
    """(product, mode, period): the variable for an award while running."""
    offline: Ints
    sharing_ramp: Sum
    """Online upward awards of the products with no response time."""
    timed: Sum
    """Online upward awards of the others."""
    sharing_ramp_down: Sum
    """Downward awards of the products with no response time."""
    rows: Ints
    """(curve, period): the requirement."""

    def weighted(self, by_product: Floats | Flags) -> Sum:
        """The awards, online or not, each times its product's figure."""
        weight = by_product[:, None, None]
        return Sum.of(self.online, weight) + Sum.of(self.offline, weight)

    @property
    def upward(self) -> Sum:
        return self.weighted(self.requirements.upward)

    @property
    def downward(self) -> Sum:
        return self.weighted(self.requirements.downward)


def add_reserves(builder: Builder, needs: Requirements, envelope: Envelope, commitment: Commitment) -> Reserves:
    """An award costs its offer. It has a variable only where it is offered and would count for some requirement."""
    fleet = envelope.fleet
    builder.label("product", lambda: needs.products["product"])
    builder.label("curve", lambda: labels(needs.curves, "product", "zone"))
    counts = needs.summed(needs.required_mw) > 0
    offered_mw = np.where(counts, needs.offered_mw, 0.0)[:, fleet.resource[:, 0]]
    online = _add_online(builder, fleet, needs, commitment.status.on, offered_mw)
    offline = add_offline_reserves(builder, envelope, commitment, needs, offered_mw)
    dollars = needs.offer_price[:, fleet.resource[:, 0]] * fleet.hours
    builder.charge(online, dollars)
    builder.charge(offline, dollars)

    is_timed = np.isfinite(needs.response_minutes)
    return Reserves(
        requirements=needs,
        online=online,
        offline=offline,
        sharing_ramp=Sum.of(online[needs.upward & ~is_timed]),
        timed=Sum.of(online[needs.upward & is_timed]),
        sharing_ramp_down=Sum.of(online[needs.downward & ~is_timed]),
        rows=_add_requirements(builder, fleet, needs, online, offline),
    )


def _add_online(builder: Builder, fleet: Fleet, needs: Requirements, on: Ints, offered_mw: Floats) -> Ints:
    """For each mode and period. The first holds in each direction, for each response time:

        sum of the awards of the products that are this fast or faster  <=  ramp rate x response time x on    (7.2)
        an award  <=  its offered MW x on                                                                     (7.5)

    Each is left out where the mode's range is the tighter limit.
    """
    minutes = needs.response_minutes
    directions = {
        "up": (needs.upward, fleet.term("ramp_up_mw_per_min", np.inf), fleet.ceiling_mw - fleet.min_mw),
        "down": (needs.downward, fleet.term("ramp_down_mw_per_min", np.inf), fleet.max_mw - fleet.floor_mw),
    }
    could_hold_mw = np.full(offered_mw.shape, np.inf)
    for serves, mw_per_min, range_mw in directions.values():
        for product in np.flatnonzero(serves):
            reach_mw = mw_per_min * minutes[product] if np.isfinite(minutes[product]) else np.inf
            could_hold_mw[product] = np.minimum(could_hold_mw[product], np.minimum(range_mw, reach_mw))
    most_mw = np.minimum(could_hold_mw, offered_mw)
    online = builder.variables("reserve[product,mode,period]", (on >= 0) & (most_mw > 0), fleet.resource, most_mw)

    for direction, (serves, mw_per_min, range_mw) in directions.items():
        for response in np.unique(minutes[serves & np.isfinite(minutes)]):
            awards = online[serves & (minutes <= response)]
            reach_mw = mw_per_min * response
            binds = (awards >= 0).any(axis=0) & (reach_mw < range_mw)
            rows = builder.rows(f"response_{direction}_{response:g}_min[mode,period]", binds, upper=0)
            builder.put(rows, awards)
            builder.put(rows, on, -reach_mw)

    offer_binds = (online >= 0) & (offered_mw < could_hold_mw)
    rows = builder.rows("reserve_offer[product,mode,period]", offer_binds, upper=0)
    builder.put(rows, online)
    builder.put(rows, on, -offered_mw)
    return online


def _add_requirements(builder: Builder, fleet: Fleet, needs: Requirements, online: Ints, offline: Ints) -> Ints:
    """For each curve and period, with each unmet step at its price:

    sum of the awards in its zone of every product that counts + sum of its unmet steps  >=  its MW    (7.1)
    """
    rows = builder.rows("requirement[curve,period]", needs.required_mw > 0, lower=needs.required_mw, coupling=True)
    for curve, row in enumerate(rows):
        in_zone = needs.covers[curve, fleet.resource]
        builder.put(row, online[needs.meets[curve]], in_zone)
        builder.put(row, offline[needs.meets[curve]], in_zone)

    steps = needs.steps
    width_mw, period = steps["mw"].to_numpy(), period_index(steps)
    most_mw = width_mw + _SPARE_WIDTH_MW * steps["is_dearest"].to_numpy()
    builder.label("demand_step", lambda: labels(steps, "product", "zone", "period", "price"))
    unmet = builder.variables("unmet[demand_step]", width_mw > 0, SYSTEM, most_mw, period=period)
    builder.charge(unmet, steps["price"].to_numpy() * fleet.hours[period])
    builder.put(rows[steps["curve"].to_numpy(), period], unmet)
    return rows
