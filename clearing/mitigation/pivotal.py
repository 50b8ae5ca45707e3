"""The three pivotal supplier (TPS) test within a clearing: whether it is needed, its sequence, and its outcome."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import polars as pl

import offersel
from clearing.arrays import Flags, Floats, Ints
from clearing.case.case import STORES, Case
from clearing.case.ratings import EMERGENCY, ratings_mw
from clearing.dispatch.commitment import Committed
from clearing.grid.network import Network
from clearing.mitigation import TOLERANCE_MW
from clearing.mitigation.links import joins_islands, on_gainful_loop
from clearing.mitigation.need import ROWS_AT_ONCE, Constraints, as_tested
from clearing.mitigation.run import UnconstrainedRun
from clearing.mitigation.supply import widest_supply
from clearing.mitigation.unconstrained import check_clock, unconstrained_run
from clearing.model.envelope import Envelope
from clearing.model.fleet import Fleet
from clearing.results.result import SCHEMAS, TPS
from clearing.settlement.offered_cost import cost_schedules_by_total
from clearing.solve.clock import Clock, OutOfTimeError
from offersel.rules.supplier_index import DFAX_TOLERANCE, Thresholds, in_merit_order, owner_indices

_log = logging.getLogger(__name__)

_THRESHOLDS = Thresholds(tolerance=TOLERANCE_MW)
_TEST = ("constraint", "contingency", "period")

Outcome = Literal["run", "all_given", "no_limits", "no_effect", "cut_short"]
"""Whether the test was run, or why not. It is the summary's `pivotal_test`."""


@dataclass(frozen=True, eq=False)
class Mitigation:
    outcome: Outcome
    selection: offersel.Selection
    """The schedules that follow from the test."""
    tests: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=TPS))
    """A row for each owner in each test."""
    dispatch: pl.DataFrame = field(default_factory=lambda: pl.DataFrame(schema=SCHEMAS["tps_dispatch"]))
    """The unconstrained run."""
    tested: tuple[str, ...] = ()
    """The resources that could help in a test in which their owner had supply."""
    notes: tuple[str, ...] = ()

    def recorded(self, selections: pl.DataFrame, case: Case) -> pl.DataFrame:
        """Add `tps_status` to a result's selections. A resource whose test was skipped has a blank `tps_failed`."""
        resource, given = pl.col("resource"), case.book.resources.drop_nulls("tps_failed")["resource"]
        statuses = {
            "given": resource.is_in(given.implode()),
            "skipped": pl.lit(self.outcome in ("no_effect", "cut_short")),
            "failed": pl.col("tps_failed"),
            "passed": resource.is_in(pl.Series(self.tested, dtype=pl.String).implode()),
            "not_needed": pl.lit(True),
        }
        status = pl.coalesce(pl.when(applies).then(pl.lit(name)) for name, applies in statuses.items())
        return selections.with_columns(tps_status=status, tps_failed=pl.when(status != "skipped").then("tps_failed"))


def without_testing(case: Case, network: Network, selection: offersel.Selection) -> Mitigation | None:
    """The outcome where no test is needed, or None if one is. `selection` is the screen before any test."""
    if _untested(case).is_empty():
        return Mitigation(outcome="all_given", selection=selection)
    if not has_limits(case, network):
        return Mitigation(outcome="no_limits", selection=selection)
    if not _has_spare_cost_schedule(case, selection) and _in_effect(_if_all_failed(case)) == _in_effect(selection):
        return Mitigation(outcome="no_effect", selection=selection)
    return None


def mitigate(unconstrained: Committed, selection: offersel.Selection, clock: Clock) -> Mitigation:
    """Test every overload of the unconstrained commitment, and select again for the resources that fail.

    `unconstrained` is committed on `links.with_open_links`. If the clock runs out, nobody is tested.
    """
    case = unconstrained.model.case
    constraints = Constraints(case, unconstrained.security)
    try:
        run = unconstrained_run(unconstrained, constraints, clock)
        fleets = (Fleet.of(case.book, case.book.offers_of(each)) for each in supply_schedules(case))
        tests, verdicts = tested(run, constraints.on(run.model.network), map(Envelope, fleets), clock)
    except OutOfTimeError:
        note = "Time ran out before the pivotal supplier test was done, so nobody was tested. Allow more time."
        return Mitigation(outcome="cut_short", selection=selection, notes=(note,))
    if failures := _where_worst(verdicts.filter("failed")):
        selection = offersel.select(case.book, tps_failures=failures)
    _log.info("%d of the %d resources that were tested failed", len(failures), verdicts["resource"].n_unique())
    return Mitigation(
        outcome="run",
        selection=selection,
        tests=tests,
        dispatch=run.as_table(),
        tested=tuple(verdicts["resource"].unique().sort()),
        notes=_notes(run.model.network),
    )


def has_limits(case: Case, network: Network) -> bool:
    rated_lines = np.isfinite(ratings_mw(case, network.branches["branch"], EMERGENCY)).any()  # Or else the normal.
    rated_links = np.isfinite(network.link_rating_mw[:, joins_islands(network)]).any()
    return bool(rated_lines or rated_links or case.tables["interfaces"].height)


def _untested(case: Case) -> pl.DataFrame:
    return case.book.resources.filter(pl.col("tps_failed").is_null()).select("resource")


def _has_spare_cost_schedule(case: Case, selection: offersel.Selection) -> bool:
    """The usual reason why a failure would matter, and one that takes no second screen to see."""
    offered = pl.col("total_dispatch_cost").is_not_null()
    spare = selection.candidates.filter(offered, ~pl.col("eligible"), schedule_type="cost")
    return not spare.join(_untested(case), on="resource", how="semi").is_empty()


def _if_all_failed(case: Case) -> offersel.Selection:
    return offersel.select(case.book, tps_failures=dict.fromkeys(_untested(case)["resource"], "in any test"))


def _in_effect(selection: offersel.Selection) -> list[set[tuple[str, ...]]]:
    """All that failing the test can change: which schedules are eligible, and what the audit finds."""
    eligible = selection.candidates.filter("eligible").select("resource", "schedule")
    return [set(eligible.rows()), set(selection.findings.select("resource", "finding").rows())]


def supply_schedules(case: Case) -> list[pl.DataFrame]:
    """Each resource's first schedule, then its second, and so on. One that has no more repeats its last.

    Cost schedules come first, by their totals as if it had failed. Then comes the one selected, and then the rest.
    """
    screen, total = _if_all_failed(case), pl.col("total_dispatch_cost")
    usable = screen.candidates.filter(total.is_not_null(), (pl.col("schedule_type") != "pls") | pl.col("eligible"))
    usable = usable.sort(total, maintain_order=True)
    in_order = [cost_schedules_by_total(screen.candidates), screen.selections.drop_nulls("schedule"), usable]
    rows = pl.concat(frame.select("resource", "schedule") for frame in in_order).unique(maintain_order=True)
    rows = rows.with_columns(place=pl.int_range(pl.len()).over("resource"))
    return [
        rows.filter(pl.col("place") <= place).unique("resource", keep="last", maintain_order=True).drop("place")
        for place in rows["place"].unique().sort().to_list() or [0]
    ]


def tested(
    run: UnconstrainedRun, constraints: Constraints, supply: Iterable[Envelope], clock: Clock
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The table of tests, and for each resource that helps in any the row of its owner's worst.

    `supply` has a fleet for each of the `supply_schedules`.
    """
    case = run.model.case
    overloads = as_tested(constraints.overloads(run.points_mw))
    tests = [pl.DataFrame(schema=TPS)]
    verdicts = [pl.DataFrame(schema={**TPS, "resource": pl.String()})]
    if not len(overloads):
        return tests[0], verdicts[0]

    resources, generation_mw = case.book.resources, run.generation_mw
    blocks = widest_supply(list(supply), run)
    may_lower = run.on | resources["kind"].is_in(STORES).to_numpy()[:, None]
    sellers = resources["owner"].unique().sort()
    seller = sellers.search_sorted(resources["owner"]).to_numpy()
    for first in range(0, len(overloads), ROWS_AT_ONCE):
        check_clock(clock, f"{first:,} of {len(overloads):,} overloads tested")
        batch = overloads[first : first + ROWS_AT_ONCE]
        described = constraints.described(batch).with_row_index("test")
        helpers = _helpers(constraints.dfax(batch, generation_mw), may_lower.T[batch["period"]], seller)
        relief = helpers.join(described.select("test", "period", "need_mw"), on="test")
        relief = relief.join(blocks, on=["resource", "period", "raises"])
        owners = owner_indices(in_merit_order(relief, ["test"], _THRESHOLDS), ["test"], _THRESHOLDS)
        owners = owners.join(described.drop("need_mw"), on="test")
        of_resources = _worst_of_each(owners.join(helpers, on=["test", "owner"]))

        owner_name = pl.lit(sellers).gather(pl.col("owner")).alias("owner")
        resource_name = pl.lit(resources["resource"]).gather(pl.col("resource"))
        tests.append(owners.with_columns(owner_name).select(*TPS))
        verdicts.append(of_resources.with_columns(owner_name).select(*TPS, resource_name))
    return pl.concat(tests).sort(*_TEST, -pl.col("effective_mw"), "owner"), _worst_of_each(pl.concat(verdicts))


def _helpers(dfax: Floats, may_lower: Flags, seller: Ints) -> pl.DataFrame:
    """A row for each test and each resource that would relieve it, by raising or by lowering.

    `dfax` and `may_lower` are by test and resource. Resources and owners go by position, which is quicker than by name.
    """
    effective = np.abs(dfax) >= _THRESHOLDS.min_dfax - DFAX_TOLERANCE
    helps = test, resource = np.nonzero(effective & ((dfax < 0) | may_lower))
    cells = {"resource": resource, "owner": seller[resource], "dfax": dfax[helps], "raises": dfax[helps] < 0}
    return pl.DataFrame({"test": pl.Series(test, dtype=pl.UInt32), **cells})


def _worst_of_each(verdicts: pl.DataFrame) -> pl.DataFrame:
    lowest = pl.col("rsi").eq_missing(pl.col("rsi").min().over("resource"))
    worst_first = verdicts.filter(lowest).sort("period", "constraint", "contingency")
    return worst_first.unique("resource", keep="first", maintain_order=True)


def _where_worst(failures: pl.DataFrame) -> dict[str, str]:
    after = pl.format(" after {}", "contingency").fill_null("")
    where = pl.format("on {}{} in period {}", "constraint", after, "period")
    return dict(failures.select("resource", where.alias("where")).iter_rows())


def _notes(network: Network) -> tuple[str, ...]:
    looped = network.links["branch"].filter(pl.Series(on_gainful_loop(network), dtype=pl.Boolean))
    if looped.is_empty():
        return ()
    return (
        f"The pivotal supplier test does not cover the DC links {', '.join(looped)}: "
        "their loss factors would let power circle through them at a gain.",
    )
