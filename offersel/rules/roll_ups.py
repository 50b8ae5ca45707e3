"""Many days' selections and findings, gathered by resource, by owner and into a calendar."""

import polars as pl

from offersel.rules.audit import TOTAL_EXPOSURE, kinds_and_exposure

_DAY = pl.col("day")


def roll_ups(selections: pl.DataFrame, findings: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """`findings` come worst first. Offers that name no day count as one day, whose date is blank."""
    selections, findings = with_day(selections), with_day(findings)
    return {
        "findings_by_owner": _by_owner(selections, findings),
        "findings_by_resource": _by_resource(findings),
        "calendar": _calendar(selections, findings),
    }


def with_day(frame: pl.DataFrame) -> pl.DataFrame:
    return frame if "day" in frame.schema else frame.with_columns(day=pl.lit(None, pl.String))


def _worst_first(frame: pl.DataFrame, often: str, *names: str) -> pl.DataFrame:
    return frame.sort(-pl.col("exposure"), -pl.col(often), *names, nulls_last=True)


def _by_owner(selections: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """A row for each owner that has a finding."""
    failed = selections.filter("tps_failed").group_by("owner").agg(days_failed=_DAY.n_unique().cast(pl.Int64))
    found = findings.group_by("owner").agg(
        resources=pl.col("resource").n_unique().cast(pl.Int64),
        days=_DAY.n_unique().cast(pl.Int64),
        findings=pl.len().cast(pl.Int64),
        exposure=TOTAL_EXPOSURE,
    )
    rows = found.join(failed, on="owner", how="left").with_columns(pl.col("days_failed").fill_null(0))
    return _worst_first(rows, "findings", "owner")


def _by_resource(findings: pl.DataFrame) -> pl.DataFrame:
    """A row for each resource and kind of finding, with the message of its worst day."""
    rows = findings.group_by("resource", "owner", "finding").agg(
        days=_DAY.n_unique().cast(pl.Int64),
        first_day=_DAY.min(),
        last_day=_DAY.max(),
        exposure=TOTAL_EXPOSURE,
        worst_day=_DAY.first(),
        message=pl.col("message").first(),
    )
    return _worst_first(rows, "days", "resource", "finding")


def _calendar(selections: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """A row for each resource and day."""
    key = ["resource", "day"]
    rows = selections.select(*key, "owner", "schedule", "schedule_type", "tps_failed")
    return rows.join(findings.group_by(key).agg(kinds_and_exposure()), on=key, how="left", nulls_equal=True).sort(key)


def schedules_by_resource(selections: pl.DataFrame) -> pl.DataFrame:
    """A row for each resource: on how many days it failed, and its `schedules`, such as "price: 28, cost: 2"."""
    used = selections.group_by("resource", "owner", pl.col("schedule").fill_null("none")).agg(
        days=pl.len(), days_failed=pl.col("tps_failed").sum()
    )
    return (
        used.sort("resource", "days", "schedule", descending=[False, True, False])
        .group_by("resource", "owner", maintain_order=True)
        .agg(pl.col("days_failed").sum(), days_on_each_schedule=pl.format("{}: {}", "schedule", "days").str.join(", "))
    )


STANDINGS = ("did not fail the TPS test", "failed, with no finding", "a finding other than a markup", "a markup")
STANDING = (
    pl.when(pl.col("exposure").is_not_null())
    .then(3)
    .when(pl.col("findings").is_not_null())
    .then(2)
    .when("tps_failed")
    .then(1)
    .otherwise(0)
)
"""Of a row of the calendar: its place among the `STANDINGS`. Only a markup has an exposure."""


def noteworthy(calendar: pl.DataFrame) -> list[str]:
    """The resources that ever failed or had a finding, those with the most exposure first."""
    rows = calendar.group_by("resource").agg(TOTAL_EXPOSURE, standing=STANDING.sum()).filter(pl.col("standing") > 0)
    return _worst_first(rows, "standing", "resource")["resource"].to_list()
