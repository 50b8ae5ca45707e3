"""The most that a selected schedule can cost beyond a cost schedule, exactly.

The difference between two sums of curves is piecewise quadratic in output. Every point of every curve becomes an
event that changes its slope or curvature, and one sweep over the events finds the peak.
"""

import polars as pl

from offersel.offers.curves import CurveColumns

_CENT = 0.005


def hourly_gap(curve: CurveColumns, mw: pl.Expr) -> pl.Expr:
    """How much more an hour at `mw` costs on the selected offer than on its rival."""
    return curve.area_to(mw) + pl.col("no_load_cost") - curve.rival.area_to(mw) - pl.col("no_load_cost_cost")


def worst_markups(pairs: pl.DataFrame, curve: CurveColumns) -> pl.DataFrame:
    """For each `pair_id`: `exposure`, the lowest `mw` at which it occurs, and `crossing_mw`, where the prices cross.

    `pairs` has a row for each counted hour: the selected offer, the cost offer in columns suffixed `_cost`,
    `counted_h`, and `start_gap`, the difference in start costs.
    """
    low, high, weight = pl.col("low_mw"), pl.col("high_mw"), pl.col("counted_h")
    pairs = pairs.with_columns(
        low_mw=pl.max_horizontal("eco_min_mw", "eco_min_mw_cost", 0.0).max().over("pair_id"),
        high_mw=pl.min_horizontal("eco_max_mw", "eco_max_mw_cost").min().over("pair_id"),
    ).filter(low <= high)
    base = pairs.select("pair_id", "start_gap", gap=hourly_gap(curve, low) * weight)
    base = base.group_by("pair_id").agg(base=pl.col("gap").sum() + pl.col("start_gap").first())

    changes = [(high, pl.lit(0.0), pl.lit(0.0))]
    for side, sign in ((curve, weight), (curve.rival, -weight)):
        changes.append((low, side.price(1) * sign, pl.lit(0.0)))
        for piece in side.pieces():
            changes.append((piece.from_mw, piece.jump * sign, piece.slope * sign))
            if curve.any_sloped:
                changes.append((piece.to_mw, pl.lit(0.0), -piece.slope * sign))
    events = pl.concat(
        pairs.lazy()
        .select(
            "pair_id",
            mw=pl.when(mw <= high).then(pl.max_horizontal(mw, low)),
            jump=jump + bend * (low - mw).clip(lower_bound=0.0),
            bend=bend,
        )
        .drop_nulls()
        for mw, jump, bend in changes
    )
    swept = _sweep(events.group_by("pair_id", "mw").agg(pl.col("jump", "bend").sum()).collect(), base)
    return _peaks(swept)


def _sweep(events: pl.DataFrame, base: pl.DataFrame) -> pl.DataFrame:
    """At each event: the `gap` in $, its `slope` and `bend` just beyond, and the `width` to the next event."""

    def before(step: pl.Expr) -> pl.Expr:
        return (step.cum_sum() - step).over("pair_id")

    width, bend, slope = pl.col("width"), pl.col("bend"), pl.col("slope")
    return (
        events.join(base, on="pair_id")
        .sort("pair_id", "mw")
        .with_columns(
            width=(pl.col("mw").shift(-1) - pl.col("mw")).over("pair_id").fill_null(0.0),
            bend=bend.cum_sum().over("pair_id"),
        )
        .with_columns(slope=pl.col("jump").cum_sum().over("pair_id") + before(bend * width))
        .with_columns(gap=pl.col("base") + before(slope * width + bend * width**2 / 2))
    )


def _peaks(swept: pl.DataFrame) -> pl.DataFrame:
    mw, width, bend, slope, gap = (pl.col(name) for name in ("mw", "width", "bend", "slope", "gap"))
    to_level = -slope / bend
    turns_down = (slope > 1e-9) & (slope + bend * width < -1e-9)
    dearer_from = pl.when((slope > 1e-9) & (width > 0)).then(mw).when(slope + bend * width > 1e-9, width > 0)
    crossings = swept.group_by("pair_id").agg(crossing_mw=dearer_from.then(mw + to_level).min().round(6))
    summits = swept.filter(turns_down).select("pair_id", mw=mw + to_level, gap=gap + slope * to_level / 2)
    return (
        pl.concat([swept.select("pair_id", "mw", "gap"), summits])
        .filter(gap > _CENT, gap >= gap.max().over("pair_id") - 1e-6)
        .group_by("pair_id")
        .agg(mw.min().round(6), exposure=gap.max().round(6))
        .join(crossings, on="pair_id")
    )
