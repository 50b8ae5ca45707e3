"""Saved results and comparisons, read back."""

from collections.abc import Mapping
from dataclasses import MISSING, fields
from os import PathLike
from pathlib import Path
from typing import Any

import polars as pl

from clearing.case.actuals.given import TABLES as ACTUALS_TABLES
from clearing.results.comparison import REAL_TIME_FIGURES, Comparison, run_prefix
from clearing.results.result import SCHEMAS, TPS, Result
from clearing.results.simulation import ACTUALS_PREFIX, RT_SCHEMAS, RT_SETTLEMENT_SCHEMAS, Simulation
from offersel.files.reading.saved_tables import saved_table
from offersel.files.result_files import SavedResults, open_results
from offersel.saved import selection_schemas
from offersel.tables.faults import Checker, refusal

_COMPARISON_SCHEMAS: dict[str, dict[str, type[pl.DataType]]] = {
    "comparison": {
        **dict.fromkeys(("run", "rules", "status"), pl.String),
        **dict.fromkeys(("verified", "within_gaps"), pl.Boolean),
        **dict.fromkeys(("variables", "binaries", "rows", "schedules_changed"), pl.Int64),
        **dict.fromkeys(("search_seconds", "seconds", "gap", "objective", "bound", "objective_change"), pl.Float64),
        **dict.fromkeys(("offered_cost", "cost_based_cost", "load_payments", "congestion_rent"), pl.Float64),
        **dict.fromkeys(("make_whole", "lost_opportunity", "uplift", "shortage_mwh", "over_stability_mwh"), pl.Float64),
        **dict.fromkeys(("load_payments_change", "load_payments_noise", "uplift_change", "uplift_noise"), pl.Float64),
        "unproved_cases": pl.Int64,
    },
    "differences": {
        **dict.fromkeys(("run", "resource", "schedule", "status_quo_schedule"), pl.String),
        **dict.fromkeys(("payment_change", "offered_cost_change", "mwh_change"), pl.Float64),
    },
}
_DAMAGED_SUMMARY = "the summary is missing or damaged. Write the results again."


def read_result(path: str | PathLike[str]) -> Result:
    """Read what `Result.write` or `clearing run --out` wrote. It is not checked: `clearing.verify` does that.

    What `clearing simulate` wrote comes back as a `Simulation`.
    Where an older version wrote it, a table that it lacks is empty and a column that it lacks is blank.
    """
    saved = open_results(Path(path), "clearing")
    return _result(saved, saved.summary, prefix="")


def read_comparison(path: str | PathLike[str]) -> Comparison:
    """Read what `Comparison.write` or `clearing compare --out` wrote. From the command, `results` is empty."""
    saved = open_results(Path(path), "comparison")
    summaries = saved.summary.get("runs")
    if not isinstance(summaries, dict):
        raise refusal(_DAMAGED_SUMMARY, path)
    schemas = dict(_COMPARISON_SCHEMAS)
    if any(isinstance(summary, dict) and "real_time" in summary for summary in summaries.values()):
        schemas["comparison"] = schemas["comparison"] | REAL_TIME_FIGURES
    tables = saved.tables(schemas, blank_if_absent=True)
    results = {}
    if any(name.startswith(run_prefix(1)) for name in saved.sheets):
        for position, (name, summary) in enumerate(summaries.items(), start=1):
            results[name] = _result(saved, summary, run_prefix(position))
    return Comparison(runs=tables["comparison"], differences=tables["differences"], results=results)


def is_simulation(path: Path) -> bool:
    saved = open_results(path, "clearing")
    return _has_real_time(saved, saved.summary, prefix="")


def _has_real_time(saved: SavedResults, summary: Mapping[str, Any], prefix: str) -> bool:
    """Either sign is enough, so that a simulation that has lost the other is refused and not half read."""
    return "real_time" in summary or prefix + "rt_awards" in saved.sheets


def _result(saved: SavedResults, summary: Any, prefix: str) -> Result:
    if not isinstance(summary, dict) or not {"status", "objective"} <= summary.keys():
        raise refusal(_DAMAGED_SUMMARY, saved.path)
    is_first_edition = "checks" not in summary
    # Tables that came after the first edition are the fields with a default.
    added_later = {field.name for field in fields(Result) if field.default_factory is not MISSING}
    schemas = {
        prefix + name: schema
        for name, schema in {**selection_schemas(), "tps": TPS, **SCHEMAS}.items()
        if prefix + name in saved.sheets or not (is_first_edition and name in added_later)
    }
    tables = saved.tables(schemas, blank_if_absent=is_first_edition)
    day_ahead = {name.removeprefix(prefix): frame for name, frame in tables.items()}
    if not _has_real_time(saved, summary, prefix):
        return Result(summary=summary, **day_ahead)
    if not isinstance(summary.get("real_time"), dict):
        raise refusal(_DAMAGED_SUMMARY, saved.path)
    tables = saved.tables({prefix + name: schema for name, schema in (RT_SCHEMAS | RT_SETTLEMENT_SCHEMAS).items()})
    real_time = {name.removeprefix(prefix): frame for name, frame in tables.items()}
    return Simulation(summary=summary, actuals=_actuals(saved, prefix + ACTUALS_PREFIX), **day_ahead, **real_time)


def _actuals(saved: SavedResults, prefix: str) -> dict[str, pl.DataFrame]:
    """The tables of a simulation's actuals, each with the columns that it was saved with."""
    check, actuals = Checker(), {}
    for table in ACTUALS_TABLES.values():
        if prefix + table.name in saved.sheets:
            schema = {name: column.dtype for name, column in table.columns.items()}
            actuals[table.name] = saved_table(saved.sheets[prefix + table.name], schema, check)
    check.raise_if_any()
    return actuals
