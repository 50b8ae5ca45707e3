"""What the system asks of the resources, apart from load and the grid, as arrays."""

from dataclasses import dataclass

import numpy as np

from clearing.arrays import Ints, period_index
from clearing.case.case import Case
from clearing.grid.network import Network
from clearing.model.bids import BidTerms
from clearing.model.fleet import Fleet
from clearing.model.requirements import Requirements
from clearing.model.stability import StabilityLimits


@dataclass(frozen=True, eq=False)
class System:
    requirements: Requirements
    stability: StabilityLimits
    bids: BidTerms
    most_mw: float
    """More than any flow or imbalance can be. Every variable needs a finite bound."""

    @classmethod
    def of(cls, case: Case, fleet: Fleet, network: Network) -> "System":
        return cls(
            requirements=Requirements.of(case),
            stability=StabilityLimits.of(case),
            bids=BidTerms.of(case),
            most_mw=_most_mw(case, fleet, network),
        )

    def during(self, periods: Ints) -> "System":
        """Only these periods, which are in rising order."""
        return System(
            requirements=self.requirements.during(periods),
            stability=self.stability.during(periods),
            bids=self.bids.during(periods),
            most_mw=self.most_mw,
        )


def _most_mw(case: Case, fleet: Fleet, network: Network) -> float:
    offered_mw = fleet.largest_by_resource(np.maximum(fleet.ceiling_mw, -fleet.min_mw)).sum(axis=0)
    bids = case.tables["bids"]
    bid_mw = np.bincount(period_index(bids.fill_null(1)), bids["mw"].to_numpy(), 1)
    load_mw = np.abs(network.demand_mw).sum(axis=0)
    shifted_mw = np.abs(network.shift_flow_mw).sum()
    # A period's bids are its own rows and those with no period, which `bid_mw` counts in period 1.
    return float(2 * ((offered_mw + load_mw).max() + 2 * bid_mw.max() + shifted_mw) + 1)
