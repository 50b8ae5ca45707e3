"""Findings: what the formula cannot see, because it looks only at eco-min and only in a few hours."""

import polars as pl

from offersel.rules.inflexibility import inflexibilities
from offersel.rules.markup import markups
from offersel.rules.offer_cap import above_offer_cap
from offersel.rules.rivals import Rivals
from offersel.rules.screening import Screening

_TEXT, _NUMBER = pl.String(), pl.Float64()
FINDINGS = pl.Schema(
    {
        "resource": _TEXT,
        "finding": _TEXT,
        "mw": _NUMBER,
        "exposure": _NUMBER,
        "message": _TEXT,
        "schedule": _TEXT,
        "cost_schedule": _TEXT,
        "configuration": _TEXT,
        "crossing_mw": _NUMBER,
        "period": pl.Int64(),
        "terms": _TEXT,
    }
)
_BY_SEVERITY = pl.Enum(["markup", "above_offer_cap", "inflexible", "missing_schedule", "missing_configuration"])
TOTAL_EXPOSURE = pl.when(pl.col("exposure").count() > 0).then(pl.col("exposure").sum().round(6))
"""Of a group of findings. It is blank if none of them has an exposure."""


def audit(screening: Screening) -> pl.DataFrame:
    """Every finding, worst first: by exposure, then by kind."""
    found = {
        "above_offer_cap": above_offer_cap(screening.hourly),
        "missing_schedule": _missing_schedules(screening.schedules),
        "missing_configuration": _missing_configurations(screening.schedules),
    }
    rivals = Rivals.of(screening)
    if rivals.pairs.height:
        found["markup"] = markups(rivals)
        found["inflexible"] = inflexibilities(rivals)
    labelled = [frame.with_columns(finding=pl.lit(name)) for name, frame in found.items() if frame.height]
    findings = pl.concat([pl.DataFrame(schema=FINDINGS), *labelled], how="diagonal_relaxed").select(*FINDINGS)
    findings = findings.join(screening.book.resources.select("resource", "owner"), on="resource")
    severity = pl.col("finding").cast(_BY_SEVERITY)
    return findings.sort(-pl.col("exposure"), severity, "resource", "schedule", nulls_last=True)


def kinds_and_exposure() -> list[pl.Expr]:
    """A group of findings in two cells: `findings`, such as "markup, inflexible", and their `exposure`."""
    return [pl.col("finding").unique(maintain_order=True).str.join(", ").alias("findings"), TOTAL_EXPOSURE]


def _missing_schedules(schedules: pl.DataFrame) -> pl.DataFrame:
    message = pl.format("It lacks the {} schedule that the rules call for, so it keeps {}.", "lacking", "schedule")
    return schedules.filter("kept", "selected").select("resource", "schedule", message=message)


def _missing_configurations(schedules: pl.DataFrame) -> pl.DataFrame:
    message = pl.format("Schedule {} has no offer for {}, so it drops out of the formula.", "schedule", "configuration")
    unjudged = schedules.filter("eligible", pl.col("total_dispatch_cost").is_null())
    return unjudged.select("resource", "schedule", "configuration", message=message)
