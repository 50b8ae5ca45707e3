"""The two runs on a fixed commitment: the dispatch run gives the awards, and the pricing run gives the prices."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

from clearing.dispatch.commitment import Committed
from clearing.dispatch.proof import proved_dispatch
from clearing.dispatch.run import DispatchRun
from clearing.grid.security import Security
from clearing.model.model import Model
from clearing.pricing.hull.run import HullRun, hull_run
from clearing.pricing.run import PricingRun, pricing_run
from clearing.solve.search import Effort, Found
from offersel import Fault, InputError

Pricing = Literal["marginal", "convex_hull"]

_CUT_SHORT = (
    "Time ran out in the pricing run, so fast-start units were priced whole, and their start and no-load costs are "
    "not in the prices. Allow more time."
)


def check_pricing(pricing: object) -> None:
    if pricing not in get_args(Pricing):
        raise InputError([Fault(f"There is no pricing method {pricing}. Use {' or '.join(get_args(Pricing))}.")])


@dataclass(frozen=True, eq=False)
class Runs:
    model: Model
    found: Found
    dispatch: DispatchRun
    pricing: PricingRun
    security: Security
    hull: HullRun | None = None
    """Only with convex-hull prices, which `pricing` then holds."""

    @property
    def notes(self) -> tuple[str, ...]:
        if self.hull is not None:
            return self.hull.notes
        return (_CUT_SHORT,) if self.pricing.is_cut_short else ()


def dispatch_and_price(committed: Committed) -> Runs:
    dispatched = proved_dispatch(committed)
    committed, dispatch = dispatched.committed, dispatched.run
    model, found = committed.model, committed.found
    pricing = pricing_run(dispatch, committed.budget.pricing_clock(committed.effort.clock))
    return Runs(model=model, found=found, dispatch=dispatch, pricing=pricing, security=committed.security)


def with_hull_prices(runs: Runs, effort: Effort) -> Runs:
    hull = hull_run(runs.model, runs.found, runs.dispatch, runs.pricing, effort)
    return replace(runs, pricing=hull.pricing, hull=hull)
