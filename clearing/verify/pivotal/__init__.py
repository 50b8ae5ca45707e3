"""The pivotal supplier test, done again from the case and the unconstrained run that the result keeps."""

import numpy as np
import polars as pl

import offersel
from clearing.results.result import SCHEMAS, TPS
from clearing.verify.day import Day
from clearing.verify.network import Network
from clearing.verify.outages import Outages
from clearing.verify.pivotal import saved_run
from clearing.verify.pivotal.index import recomputed
from clearing.verify.pivotal.need import overloads
from clearing.verify.pivotal.supply import extended, supply
from clearing.verify.problems import TOLERANCE_MW, Problems, shown

TABLES = {"tps": TPS, "tps_dispatch": SCHEMAS["tps_dispatch"]}
"""What this check reads, besides `tps_status` in the selections."""

_KEY = ["constraint", "contingency", "period", "owner"]
_FIGURES = ("effective_mw", "rsi", "market_mw", "two_largest_mw", "need_mw", "energy_price", "clearing_cost")
_RELATIVE_TOLERANCE = 1e-4
_UNTESTED = pl.col("tps_failed").is_null()


def check(day: Day, network: Network) -> None:
    outcome, problems = day.summary.get("pivotal_test"), day.problems
    if day.is_first_edition:
        day.unchecked.append("the pivotal supplier test, whose unconstrained run this result does not keep")
        return
    if outcome == "run":
        _check_tests(day)
        day.unchecked.append(
            "that the pivotal test's unconstrained run keeps its ramps and times, is the cheapest, or is rightly priced"
        )
        return
    if not _may_end_so(outcome, day, network):
        problems.append(f"summary: pivotal_test is {shown(outcome)}, but this case calls for the test to be run.")
        return
    if day.frames["tps"].height:
        problems.append(f"tps: it has rows, but the summary's pivotal_test is {outcome}.")
    status = "skipped" if outcome in ("no_effect", "cut_short") else "not_needed"
    _check_statuses(day, pl.Series([status] * len(day.names)))
    if outcome == "cut_short":
        day.unchecked.append("who is pivotal, since time ran out before the test")


def _may_end_so(outcome: object, day: Day, network: Network) -> bool:
    if outcome == "all_given":
        return day.case.book.resources.filter(_UNTESTED).is_empty()
    if outcome == "no_limits":
        between_islands = network.link_incidence @ network.island != 0
        rated_links = np.isfinite(network.link_rating_mw[:, between_islands])
        rated_lines = np.isfinite(network.emergency_mw)  # It defaults to the normal rating.
        return not (rated_links.any() or rated_lines.any() or day.case.tables["interfaces"].height)
    if outcome == "no_effect":
        passed, failed = (_screen(day, all_failed=all_failed) for all_failed in (False, True))
        same_schedules = _eligible(passed).equals(_eligible(failed))
        findings = [set(screen.findings.select("resource", "finding").rows()) for screen in (passed, failed)]
        return same_schedules and findings[0] == findings[1]
    return outcome == "cut_short"


def _screen(day: Day, *, all_failed: bool) -> offersel.Selection:
    book = day.case.book
    failures = dict.fromkeys(book.resources.filter(_UNTESTED)["resource"], "in any test") if all_failed else {}
    rules = offersel.RuleSet.of_summary(day.summary)
    return offersel.select(book, rules=rules, emergency=day.summary["emergency"], tps_failures=failures)


def _eligible(screen: offersel.Selection) -> pl.DataFrame:
    return screen.candidates.filter("eligible").select("resource", "schedule").sort("resource", "schedule")


def _check_tests(day: Day) -> None:
    first, *later = _supply_schedules(_screen(day, all_failed=True))
    if (run := saved_run.as_day(day, first)) is None:
        return
    blocks = supply(run)
    for schedules in later:
        on_those = Day(run.case, run.summary, {**run.frames, "selections": schedules}, Problems(), run.screen)
        blocks = [extended(*both) for both in zip(blocks, supply(on_those), strict=True)]
    network = Network(run, losses_as_load=True)
    injection_mw = saved_run.injection_mw(run, network, day.problems)
    saved_run.check_losses(day, network, injection_mw)
    outages = Outages(run, network, _schedules_in_the_run(day))
    due, statuses = recomputed(run, network, outages, overloads(run, network, outages, injection_mw), blocks)
    _compare(day.frames["tps"], due, day.problems)
    _check_statuses(day, statuses)


def _supply_schedules(all_failed: offersel.Selection) -> list[pl.DataFrame]:
    """Every resource on its first schedule, then on its second if it has one, and so on.

    The order is cost schedules by total, the one that it would be on, and the others that it might use by total.
    """
    total, is_cost = pl.col("total_dispatch_cost"), pl.col("schedule_type") == "cost"
    might_use = total.is_not_null() & (pl.col("eligible") | (pl.col("schedule_type") != "pls"))
    rows = all_failed.candidates.filter(might_use | pl.col("selected"))
    group = pl.when(is_cost & total.is_not_null()).then(0).when("selected").then(1).otherwise(2)
    lists = rows.sort(group, total, maintain_order=True).group_by("resource", maintain_order=True).agg("schedule")
    schedules = pl.col("schedule").list
    return [
        lists.with_columns(pl.coalesce(schedules.get(place, null_on_oob=True), schedules.last()))
        for place in range(max(lists["schedule"].list.len().to_list(), default=1))
    ]


def _schedules_in_the_run(day: Day) -> pl.DataFrame:
    """Those that the optimiser had before anyone failed. They set only the shares of a lost resource's output."""
    case = day.case
    if not (case.settings.outage_every_generator or case.tables["contingencies"]["resource"].is_not_null().any()):
        return day.frames["selections"].select("resource", "schedule")
    return _screen(day, all_failed=False).contenders.select("resource", "schedule")


def _compare(given: pl.DataFrame, due: pl.DataFrame, problems: Problems) -> None:
    place = "tps, owner {owner} on {constraint}, contingency {contingency}, period {period}: "
    problems.rows(given.filter(~pl.struct(_KEY).is_first_distinct()), place + "the row is repeated.")
    for rows, others, fault in ((due, given, "the row is missing."), (given, due, "the rules give no such row.")):
        problems.rows(rows.join(others, on=_KEY, how="anti", nulls_equal=True, maintain_order="left"), place + fault)

    both = given.join(due, on=_KEY, suffix="_due", nulls_equal=True, maintain_order="left")
    for column in (*_FIGURES, "failed"):
        cell, due_cell = pl.col(column), pl.col(f"{column}_due")
        right = cell.eq_missing(due_cell)
        if column in _FIGURES:
            right |= ((cell - due_cell).abs() <= TOLERANCE_MW + _RELATIVE_TOLERANCE * due_cell.abs()).fill_null(False)
        problems.rows(both.filter(~right), f"{place}{column} is {{{column}}}, but should be {{{column}_due}}.")
    # Owners of equal size may stand in either order.
    rank = pl.col("rank")
    ranked = rank.is_between("best_rank", "worst_rank").fill_null(rank.is_null() & pl.col("best_rank").is_null())
    problems.rows(both.filter(~ranked), place + "rank is {rank}, but should be {best_rank}.")


def _check_statuses(day: Day, status_if_untested: pl.Series) -> None:
    used = day.frames["selections"]
    if "tps_status" not in used.columns:
        day.problems.append("selections: the column tps_status is missing.")
        return
    due = day.case.book.resources.select(
        "resource", due=pl.when(_UNTESTED).then(status_if_untested).otherwise(pl.lit("given"))
    )
    rows = due.join(used, on="resource", maintain_order="left")
    wrong = rows.filter(pl.col("tps_status").ne_missing(pl.col("due")))
    day.problems.rows(wrong, "{resource}: tps_status is {tps_status}, but should be {due}.")
    rows = rows.filter(pl.col("due") != "given")
    rows = rows.with_columns(due_failed=pl.when(pl.col("due") != "skipped").then(pl.col("due") == "failed"))
    wrong = rows.filter(pl.col("tps_failed").ne_missing(pl.col("due_failed")))
    day.problems.rows(wrong, "{resource}: tps_failed is {tps_failed}, but the test gives {due_failed}.")
