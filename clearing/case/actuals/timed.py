"""Test results and branch outages by interval. A case has no periods for them, so real time keeps two more tables."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import polars as pl
from scipy import sparse

from clearing.arrays import Flags, Floats, numbers, period_index, positions
from clearing.case.actuals.given import TIMED, given_columns
from clearing.case.actuals.overlay import Merge
from clearing.case.case import Case, all_buses, live_branches
from clearing.case.checks import LEAST_REACTANCE
from offersel.tables import Checker, check_known

Tables = Mapping[str, pl.DataFrame]

TESTS, SERVICE = "tps_by_interval", "in_service_by_interval"
"""Their names. The first has every interval of the resources that it names, and the second only what differs."""
_MOST_GRIDS = 100
"""Each is factorised anew, by the market and by `verify`."""


def standing_and_timed(merge: Merge, given: Tables) -> tuple[Tables, Tables]:
    """The actuals without the rows of the `TIMED` tables that have a period, and those rows."""
    given = {**given, "tps_results": merge.of_the_day(given["tps_results"])}
    standing = {name: given[name].filter(pl.col("period").is_null()).drop("period") for name in TIMED}
    return {**given, **standing}, {name: given[name].drop_nulls("period") for name in TIMED}


def timed_tests(merge: Merge, resources: pl.DataFrame, given: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`resources` without the results of those that have any by interval, and the table `TESTS`."""
    check_known(given, "resource", resources, "is not in the case", merge.check)
    results = given.drop_nulls("failed").sort("day", nulls_last=True)
    results = results.unique(["resource", "period"], keep="first").select("resource", "period", tps_failed="failed")
    is_named = pl.col("resource").is_in(results["resource"].implode())
    otherwise = resources.filter(is_named).select("resource", pl.lit(None, pl.Int64).alias("period"), "tps_failed")
    by_interval = merge.by_interval(pl.concat([results, otherwise]), ["resource"]).sort("resource", "period")
    return resources.with_columns(tps_failed=pl.when(~is_named).then("tps_failed")), by_interval


def given_test_results(case: Case) -> Floats:
    """By resource and interval: 1 for a failure, 0 for a pass, and NaN where the market's own test decides."""
    resources, rows = case.book.resources, case.tables[TESTS]
    failed = numbers(resources, "tps_failed", np.nan)[:, None].repeat(case.book.periods, axis=1)
    failed[positions(rows["resource"], resources["resource"]), period_index(rows)] = numbers(rows, "tps_failed", np.nan)
    return failed


def timed_service(merge: Merge, branches: pl.DataFrame, given: pl.DataFrame) -> pl.DataFrame:
    """The table `SERVICE`. `branches` has what holds in the other intervals."""
    check = merge.check
    check_known(given, "branch", branches, "is not in the case's branches", check)
    rows = given.join(branches, on="branch", suffix="_otherwise", maintain_order="left")
    for column in sorted(set(given_columns(given)) - {"branch", "period", "in_service"}):
        message = "only in_service can change by period here. Give limits by period in ratings, or leave period blank."
        differs = pl.col(column).is_not_null() & pl.col(column).ne_missing(pl.col(f"{column}_otherwise"))
        check.rows(rows, differs, column, message)
    rows = rows.filter(pl.col("in_service") != pl.col("in_service_otherwise"))
    message = "{branch} is a DC link. Give it limits of 0 MW in ratings for the periods in which it is out."
    check.rows(rows.unique("branch", keep="first"), pl.col("kind_otherwise") == "dc", "in_service", message)
    is_no_line = pl.col("reactance_otherwise").fill_null(0).abs() < LEAST_REACTANCE
    is_no_line |= pl.col("from_bus_otherwise") == pl.col("to_bus_otherwise")
    message = "{branch} lacks a reactance or two ends, so it cannot return to service. Correct it in the case."
    check.rows(rows.filter(kind_otherwise="ac").unique("branch", keep="first"), is_no_line, "in_service", message)
    return rows.select(given.columns).sort("period", "branch")


def grids(case: Case) -> list[tuple[Case, Flags]]:
    """For each set of branches in service: the case with those throughout, and the intervals that have it."""
    changes = case.tables[SERVICE].group_by("period").agg(pl.col("branch").sort())
    by_interval: list[tuple[str, ...]] = [()] * case.book.periods
    for period, switched in changes.iter_rows():
        by_interval[period - 1] = tuple(switched)

    def with_switched(names: tuple[str, ...]) -> Case:
        branches = case.tables["branches"].with_columns(pl.col("in_service") ^ pl.col("branch").is_in(names))
        return replace(case, tables={**case.tables, "branches": branches})

    position = {names: number for number, names in enumerate(dict.fromkeys(by_interval))}
    grid = np.array([position[names] for names in by_interval])
    return [(with_switched(names) if names else case, grid == number) for names, number in position.items()]


def are_timed_alike(one: Case, other: Case) -> bool:
    """In the two tables, which a case's digest leaves out."""
    switched = [case.tables[SERVICE].select("branch", "period") for case in (one, other)]
    return switched[0].equals(switched[1]) and one.tables[TESTS].equals(other.tables[TESTS])


def check_grids(case: Case, check: Checker) -> None:
    """Islands have their own balance, reference and losses, which hold for all of real time."""
    if case.tables[SERVICE].is_empty():
        return
    usual = _first_bus_of_island(case)
    for number, (grid, intervals) in enumerate(grids(case), start=1):
        rows = case.tables[SERVICE].filter(period=int(intervals.argmax()) + 1).head(1)
        if number > _MOST_GRIDS:
            message = f"by period {{period}} the grid has had over {_MOST_GRIDS} arrangements. Give fewer outages."
            check.rows(rows, pl.lit(True), "in_service", message)
            return
        message = (
            "in period {period}, switching {branch} and any others of that period parts or joins islands. "
            "Leave period blank, for all of real time, or give the branch limits of 0 MW in ratings."
        )
        check.rows(rows, pl.lit(not np.array_equal(_first_bus_of_island(grid), usual)), "in_service", message)


def _first_bus_of_island(case: Case) -> np.ndarray:
    """By bus."""
    buses, lines = all_buses(case)["bus"], live_branches(case).filter(kind="ac")
    ends = positions(lines["from_bus"], buses), positions(lines["to_bus"], buses)
    graph = sparse.coo_array((np.ones(lines.height), ends), shape=(len(buses), len(buses)))
    island = sparse.csgraph.connected_components(graph, directed=False)[1]
    return np.asarray(np.unique(island, return_index=True)[1][island])
