"""The proof that the prices are those of the pricing run.

That run is a convex program, so three facts prove its saved solution optimal and the published prices its duals:

1. The solution is feasible.
2. At those prices no resource, bid, link, shortage, surplus or step of reserve demand would do better otherwise.
3. Every shadow price is zero off its limit, and is the penalty factor beyond it.
"""

import polars as pl

from clearing.verify import balance, bids, flows, stability
from clearing.verify.day import Day
from clearing.verify.limits import Limits
from clearing.verify.network import Network
from clearing.verify.outages import Outages
from clearing.verify.pricing import fast_start, resources, system
from clearing.verify.pricing.saved_run import TABLES, as_day
from clearing.verify.problems import Floats

__all__ = ["TABLES", "check"]


def check(day: Day, competing: pl.DataFrame, link_worth: Floats) -> None:
    """`competing` names the schedules that share a pickup. `link_worth` is in $/MWh by direction, link and period."""
    if day.is_first_edition:
        day.unchecked.append("that the energy and shadow prices are marginal costs")
        return
    day.unchecked.append("the choice among equally valid prices, and pricing_objective")
    if (run := as_day(day)) is None:
        return
    network, limits = Network(run), Limits(run)
    flows.compare(run, network, Outages(run, network, competing), limits, balance.check(run, network))
    stability.check(run, limits)
    limits.check_rest()
    bids.check(run)
    system.check(day, run, network, limits, link_worth)
    is_cut_short = day.summary.get("fast_start_pricing") == "cut_short"
    if is_cut_short:
        day.unchecked.append("fast-start pricing, for which the run had no time")
    resources.check(day, run, fast_start.fractional(day) & (not is_cut_short))
    day.problems.extend(f"In the pricing run, {problem}" for problem in run.problems)
