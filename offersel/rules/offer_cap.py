"""Prices above the offer cap."""

import polars as pl

from offersel.offers.curves import CurveColumns
from offersel.rules.wording import dollars

OFFER_CAP = 1000.0


def above_offer_cap(hourly: pl.DataFrame) -> pl.DataFrame:
    """A row for each price or pls schedule that asks more than both $1,000/MWh and every cost offer at that output."""
    curve = CurveColumns.of(hourly)
    dear = hourly.filter(pl.col("schedule_type") != "cost", curve.last_price() > OFFER_CAP)
    if dear.is_empty():
        return pl.DataFrame()
    keys = ["resource", "configuration", "period"]
    costs = hourly.filter(schedule_type="cost").select(*keys, pl.col(curve.names()).name.suffix("_cost"))
    pairs = dear.select(*keys, "schedule", *curve.names()).with_row_index("offer")
    pairs = pairs.join(costs, on=keys, how="left", nulls_equal=True)
    points = [side.mw(point) for side in (curve, curve.rival) for point in range(1, curve.points + 1)]
    outputs = pairs.select("offer", mw=pl.concat_list(points)).explode("mw").drop_nulls().unique()
    worst = (
        pairs.join(outputs, on="offer")
        .with_columns(
            price=curve.price_at(pl.col("mw")), cap=pl.max_horizontal(curve.rival.price_at(pl.col("mw")), OFFER_CAP)
        )
        .group_by(*keys, "schedule", "mw")
        .agg(pl.col("price", "cap").max())
        .filter(pl.col("price") > pl.col("cap") + 1e-6)
        .sort(pl.col("cap") - pl.col("price"), "period", "mw", "configuration")
        .unique(["resource", "schedule"], keep="first")
    )
    messages = [
        f"{row['schedule']} asks {dollars(row['price'])}/MWh at {row['mw']:,g} MW in period {row['period']}, "
        f"above its cap of {dollars(row['cap'])}."
        for row in worst.iter_rows(named=True)
    ]
    return worst.select("resource", "schedule", "configuration", "mw", message=pl.Series(messages, dtype=pl.String))
