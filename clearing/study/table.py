"""study.csv, and the totals that compare its rule sets."""

from collections.abc import Sequence

import polars as pl

from clearing.market.changes import changes_from_first
from clearing.report.changes import in_both_markets, real_time_totals
from clearing.results.comparison import REAL_TIME_FIGURES, real_time_figures
from clearing.study.conductor import Finished

FAILED = "failed"
_MONEY = ("offered_cost", "cost_based_cost", "load_payments", "uplift")
_SCHEMA = {
    "position": pl.Int64,
    **dict.fromkeys(("case", "day", "rules", "status"), pl.String),
    **dict.fromkeys(
        (
            *("objective", "bound", "gap", *_MONEY, "make_whole", "lost_opportunity", "unpaid_stability_opportunity"),
            *("energy_payments", "reserve_payments", "congestion_rent", "bid_value", "penalty_cost"),
            *("pricing_objective", "shortage_mwh", "surplus_mwh", "seconds", "search_seconds"),
        ),
        pl.Float64,
    ),
    **dict.fromkeys(("variables", "binaries", "rows", "flow_rows"), pl.Int64),
    **dict.fromkeys(("verified", "chained", "emergency"), pl.Boolean),
    "solver": pl.String,
    "requested_gap": pl.Float64,
    **dict.fromkeys(("input_hash", "error", "pricing"), pl.String),
    "pricing_gap": pl.Float64,
}


def study_table(finished: Sequence[Finished]) -> pl.DataFrame:
    """A row for each run. One that failed verification keeps its figures."""
    rows = []
    schema = _SCHEMA | (REAL_TIME_FIGURES if finished[0].run.real_time else {})
    for each in finished:
        run, outcome = each.run, each.outcome
        cells = {
            **outcome.summary,
            "position": run.position,
            "case": str(run.source),
            "day": None if run.day is None else run.day.isoformat(),
            "rules": run.rules,
            "chained": each.chained,
        }
        cells |= real_time_figures(outcome.summary)
        if outcome.error is not None:
            cells |= {"status": FAILED, "error": " ".join(outcome.error.split())}
        rows.append([cells.get(name) for name in schema])
    return pl.DataFrame(rows, schema=schema, orient="row")


def _comparable(study: pl.DataFrame) -> pl.DataFrame:
    """The rows of the cases that cleared under every rule set."""
    return study.filter((pl.col("status") != FAILED).all().over("position"))


def _changes(study: pl.DataFrame) -> pl.DataFrame:
    return changes_from_first(_comparable(study).with_columns(run="rules", case="position"))


def totals(study: pl.DataFrame) -> pl.DataFrame:
    """A row for each rule set. `change` is in the objective, against the first; it means nothing `within_gaps`."""
    summed = ("objective", *_MONEY, "shortage_mwh", "seconds")
    sums = _comparable(study).group_by("rules", maintain_order=True).agg(pl.col(summed).sum(), cases=pl.len())
    rows = sums.join(_changes(study), left_on="rules", right_on="run", maintain_order="left")
    change = pl.when(pl.col("within_gaps").is_not_null()).then("objective_change").alias("change")
    return rows.select("rules", "cases", "objective", change, "within_gaps", *summed[1:])


def totals_in_real_time(study: pl.DataFrame) -> pl.DataFrame:
    """The same for the real-time market. It has no rows if only the day-ahead one was run."""
    return real_time_totals(_comparable(study), "rules")


def changes_in_words(study: pl.DataFrame) -> list[str]:
    """What each rule set changes over those cases, and how much of it could be noise from the gaps."""
    cases = _comparable(study)["position"].n_unique()
    return in_both_markets(_changes(study), totals_in_real_time(study), cases)
