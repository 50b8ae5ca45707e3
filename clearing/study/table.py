"""study.csv, and the totals that compare its rule sets."""

from collections.abc import Iterable

import polars as pl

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
    **dict.fromkeys(("input_hash", "error"), pl.String),
}


def study_table(finished: Iterable[Finished]) -> pl.DataFrame:
    rows = []
    for each in finished:
        run, outcome = each.run, each.outcome
        cells = {**outcome.summary, "position": run.position, "case": str(run.source), "rules": run.rules}
        cells |= {"day": run.day and run.day.isoformat(), "chained": each.chained}
        if outcome.error is not None:
            cells |= {"status": FAILED, "error": " ".join(outcome.error.split())}
        rows.append([cells.get(name) for name in _SCHEMA])
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def comparable(study: pl.DataFrame) -> pl.DataFrame:
    """The rows of the cases that cleared under every rule set."""
    return study.filter((pl.col("status") != FAILED).all().over("position"))


def totals(study: pl.DataFrame) -> pl.DataFrame:
    """A row for each rule set. `change` is in the objective, against the first; it means nothing `within_gaps`."""
    sums = (
        comparable(study)
        .group_by("rules", maintain_order=True)
        .agg(
            pl.len().alias("cases"),
            pl.col("objective", *_MONEY, "shortage_mwh", "seconds").sum(),
            pl.col("bound").fill_null(float("-inf")).sum(),
        )
    )
    objective, bound, later = pl.col("objective"), pl.col("bound"), pl.int_range(pl.len()) > 0
    overlaps = pl.max_horizontal(bound - objective.first(), bound.first() - objective) <= 0.005
    return sums.select(
        *("rules", "cases", "objective"),
        pl.when(later).then(objective - objective.first()).alias("change"),
        pl.when(later).then(overlaps).alias("within_gaps"),
        *(*_MONEY, "shortage_mwh", "seconds"),
    )
