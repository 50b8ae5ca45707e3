"""Findings: what the formula cannot see, because it looks only at eco-min."""

import polars as pl

from offersel.offers.curves import CurveColumns
from offersel.rules.counted_hours import counted_hours
from offersel.rules.markup import hourly_gap, worst_markups
from offersel.rules.offer_cap import above_offer_cap
from offersel.rules.screening import Screening, in_merit_order
from offersel.rules.wording import Cells, dollars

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
    }
)
_SEVERITY = ("markup", "above_offer_cap", "inflexible", "missing_schedule", "missing_configuration")
_LIMITS = ["eco_min_mw", "eco_max_mw", "charge_min_mw", "charge_max_mw"]
_TIMES = {"min_run_h": "minimum run", "min_down_h": "minimum down time", "notification_h": "notification time"}


def audit(screening: Screening) -> pl.DataFrame:
    """Every finding, worst first."""
    found = {"above_offer_cap": above_offer_cap(screening.hourly), **_missing(screening.schedules)}
    rivals = _rivals(screening.schedules)
    if rivals.height:
        sides = _side_by_side(rivals, screening)
        found |= {"markup": _markups(sides, rivals, screening), "inflexible": _inflexible(sides, rivals, screening)}
    labelled = [frame.with_columns(finding=pl.lit(name)) for name, frame in found.items() if frame.height]
    findings = pl.concat([pl.DataFrame(schema=FINDINGS), *labelled], how="diagonal_relaxed").select(*FINDINGS)
    severity = pl.col("finding").cast(pl.Enum(_SEVERITY))
    return findings.sort(-pl.col("exposure"), severity, "resource", "schedule", nulls_last=True)


def _missing(schedules: pl.DataFrame) -> dict[str, pl.DataFrame]:
    kept = pl.format("It lacks the {} schedule that the rules call for, so it keeps {}.", "lacking", "schedule")
    dropped = pl.format("Schedule {} has no offer for {}, so it drops out of the formula.", "schedule", "configuration")
    return {
        "missing_schedule": schedules.filter("kept", "selected").select("resource", "schedule", message=kept),
        "missing_configuration": schedules.filter("eligible", pl.col("total_dispatch_cost").is_null()).select(
            "resource", "schedule", "configuration", message=dropped
        ),
    }


def _rivals(schedules: pl.DataFrame) -> pl.DataFrame:
    """Each selected price or pls schedule beside the lowest-total eligible cost schedule that it beat."""
    costs = schedules.filter("eligible", pl.col("total_dispatch_cost").is_not_null(), schedule_type="cost")
    best = in_merit_order(costs, pl.lit(True)).unique("resource", keep="first")
    winners = schedules.filter("selected", pl.col("schedule_type") != "cost").select(
        "resource", "schedule", "schedule_id"
    )
    return winners.join(best.select("resource", cost_schedule="schedule", cost_id="schedule_id"), on="resource")


def _side_by_side(rivals: pl.DataFrame, screening: Screening) -> pl.DataFrame:
    """A row for each configuration and period that both rivals offer, with the position of each one's offer."""
    where = screening.hourly.select("schedule_id", "configuration", "period").with_row_index("at")
    return (
        rivals.select("schedule_id", "cost_id")
        .join(where, on="schedule_id")
        .join(
            where.rename({"schedule_id": "cost_id", "at": "at_cost"}),
            on=["cost_id", "configuration", "period"],
            nulls_equal=True,
        )
    )


def _with_offers(sides: pl.DataFrame, screening: Screening, columns: list[str]) -> pl.DataFrame:
    offers = screening.hourly.select(columns)
    cost_offers = offers[sides["at_cost"]].select(pl.all().name.suffix("_cost"))
    return sides.hstack(offers[sides["at"]]).hstack(cost_offers)


def _with_terms(sides: pl.DataFrame, screening: Screening, columns: list[str]) -> pl.DataFrame:
    terms = screening.terms.select("schedule_id", "configuration", *columns)
    return sides.join(terms, on=["schedule_id", "configuration"], nulls_equal=True).join(
        terms.rename({"schedule_id": "cost_id"}), on=["cost_id", "configuration"], nulls_equal=True, suffix="_cost"
    )


def _markups(sides: pl.DataFrame, rivals: pl.DataFrame, screening: Screening) -> pl.DataFrame:
    curve = CurveColumns.of(screening.hourly)
    sides = _with_offers(sides, screening, [*curve.names(), "eco_min_mw", "eco_max_mw", "no_load_cost"])
    counted = _dearest_where_level(sides, screening, curve)
    pairs = _with_terms(sides.join(counted, on=["cost_id", "period"]), screening, ["start_cost"]).with_columns(
        pair_id=pl.col("at").min().over("schedule_id", "configuration"),
        start_gap=pl.col("start_cost") - pl.col("start_cost_cost"),
    )
    names = pairs.group_by("pair_id").agg(pl.col("schedule_id", "configuration").first(), pl.col("counted_h").sum())
    worst = worst_markups(pairs, curve).join(names, on="pair_id").join(rivals, on="schedule_id")
    worst = worst.sort(-pl.col("exposure"), "mw", "configuration").unique("resource", keep="first")
    return worst.with_columns(message=pl.Series([_markup_message(row) for row in worst.iter_rows(named=True)]))


def _dearest_where_level(sides: pl.DataFrame, screening: Screening, curve: CurveColumns) -> pl.DataFrame:
    """The cost schedules' counted hours. Among hours that cost the same, those where the rival is dearest count."""
    top_mw = pl.min_horizontal("eco_max_mw", "eco_max_mw_cost").clip(lower_bound=0.0)
    gap = hourly_gap(curve, top_mw)
    gaps = sides.select("period", schedule_id="cost_id", gap=gap).group_by("schedule_id", "period").max()
    hours = screening.hours.filter(pl.col("schedule_id").is_in(sides["cost_id"].unique().implode()))
    nudge = 1e-5 * (pl.col("gap") / (pl.col("gap").abs().max().over("schedule_id") + 1)).fill_null(-1.0)
    hours = hours.join(gaps, ["schedule_id", "period"], "left").with_columns(dearness=pl.col("hourly_cost") + nudge)
    return counted_hours(hours, screening.book.settings, "dearness").select(
        "period", "counted_h", cost_id="schedule_id"
    )


def _markup_message(row: Cells) -> str:
    where = f" in {row['configuration']}" if row["configuration"] else ""
    return (
        f"{row['schedule']} wins at eco-min, but {row['counted_h']:g} h at {row['mw']:,g} MW{where} cost "
        f"{dollars(row['exposure'])} more than on {row['cost_schedule']}."
    )


def _inflexible(sides: pl.DataFrame, rivals: pl.DataFrame, screening: Screening) -> pl.DataFrame:
    sides = _with_offers(sides, screening, [*_TIMES, *_LIMITS])
    sides = _with_terms(sides, screening, ["component_run_h", "component_down_h"])
    components = {"min_run_h": "component_run_h", "min_down_h": "component_down_h"}

    def hours(column: str, suffix: str) -> pl.Expr:
        return pl.max_horizontal(column + suffix, components.get(column, column) + suffix, 0.0)

    def width_mw(suffix: str) -> pl.Expr:
        low, high, charge_low, charge_high = (pl.col(name + suffix) for name in _LIMITS)
        return high - low + charge_high - charge_low

    worse = {f"a longer {words}": hours(name, "") > hours(name, "_cost") + 1e-9 for name, words in _TIMES.items()}
    worse["a narrower range"] = width_mw("") < width_mw("_cost") - 1e-9
    flags = sides.select("schedule_id", **worse).group_by("schedule_id").agg(pl.all().any())
    ways = pl.concat_str([pl.when(way).then(pl.lit(way)) for way in worse], separator=" and ", ignore_nulls=True)
    message = pl.format("{} has {} than {}.", "schedule", ways, "cost_schedule")
    return flags.filter(pl.any_horizontal(*worse)).join(rivals, on="schedule_id").with_columns(message=message)
