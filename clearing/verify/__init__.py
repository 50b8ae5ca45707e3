"""Check a result against its case, with no optimiser and none of the optimiser's code."""

from dataclasses import dataclass
from math import nan
from os import PathLike
from pathlib import Path

from clearing.case.case import Case
from clearing.results.result import Result
from clearing.results.saved import is_simulation, read_result
from clearing.results.simulation import Simulation
from clearing.verify import (
    assumed_losses,
    balance,
    bids,
    cost,
    flows,
    hull,
    losses,
    pivotal,
    plants,
    prices,
    pricing,
    ramps,
    real_time,
    reserves,
    rows,
    selection,
    settlement,
    stability,
    storage,
    summary,
    units,
)
from clearing.verify.day import Day
from clearing.verify.first_reading import as_first_imported, as_first_read
from clearing.verify.limits import Limits
from clearing.verify.network import Network
from clearing.verify.outages import Outages
from clearing.verify.problems import Problems
from offersel.tables import read_results

__all__ = ["Verification", "verify"]

_ALWAYS_UNCHECKED = (
    "that no cheaper awards exist, which rests on the search's bound",
    "the advice on penalty factors",
    "the audit's findings, and the totals and reasons in candidates and selections",
)
_THE_REST = "anything else, since the result is incomplete or is for another case"


@dataclass(frozen=True)
class Verification:
    """What `verify` found."""

    problems: tuple[str, ...]
    """Each broken rule or wrong figure, with its place and numbers."""
    objective: float
    """The cost of the day-ahead awards, recomputed. NaN where the result is too incomplete to be costed."""
    unchecked: tuple[str, ...] = ()
    """What was not checked, each as a phrase that follows "Not checked:"."""

    @property
    def ok(self) -> bool:
        return not self.problems


def verify(case: Case, result: Result | str | PathLike[str]) -> Verification:
    """Recompute the feasibility, cost, prices and settlement of a result, or of a folder of result files.

    A simulation's real-time market is checked too, on the actuals that it keeps.
    `Verification.unchecked` says what was left out, which is more for a result of an earlier version.
    """
    if not isinstance(result, Result) and is_simulation(Path(result)):
        result = read_result(result)
    if isinstance(result, Result):
        figures, frames = result.summary, result.tables
    else:
        figures, frames = read_results(Path(result), rows.CHECKED)
        if "checks" in figures:
            frames |= read_results(Path(result), pivotal.TABLES | pricing.TABLES | assumed_losses.TABLES)[1]
        if figures.get("pricing") == "convex_hull":
            frames |= read_results(Path(result), hull.TABLES)[1]
    problems = Problems()
    case, caveats = (case, []) if "checks" in figures else as_first_imported(case, figures.get("input_hash"))
    summary.check_identity(case, figures, problems)
    if "checks" not in figures:
        case, further = as_first_read(case)
        caveats += further
    if not problems:
        rows.check(case, frames, problems)
        if "checks" in figures:
            assumed_losses.check_rows(case, frames, problems)
    if problems:
        return Verification(problems=tuple(problems), objective=nan, unchecked=(_THE_REST,))

    day = Day(case, figures, frames, problems)
    day.unchecked += [*caveats, *_ALWAYS_UNCHECKED]
    network, limits = Network(day), Limits(day)
    competing = selection.check(day)
    outages = Outages(day, network, competing)
    pivotal.check(day, network)
    for component in (units, ramps, plants, storage, reserves, bids):
        component.check(day)
    injection_mw = balance.check(day, network)
    rent = flows.check(day, network, outages, limits, injection_mw)
    stability.check(day, limits)
    limits.check_rest()
    link_worth = prices.check(day, network, outages, limits)
    if not hull.is_used(day):
        pricing.check(day, competing, link_worth)
    offered = cost.offered(day)
    totals = cost.totals(day, limits, offered) | settlement.check(day, offered, rent)
    totals |= losses.check(day, network, injection_mw)
    summary.check_totals(figures, totals, problems)
    if isinstance(result, Simulation):
        real_time.check(day, result)
    return Verification(problems=tuple(problems), objective=totals["objective"].total, unchecked=tuple(day.unchecked))
