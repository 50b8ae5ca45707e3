"""Offers by *mode*: one way for a resource to run, with one range of output.

A generator has one mode, a plant has one for each configuration, and a store has one for each direction.
"""

import polars as pl

from offersel.offers.defaults import STORES

START_COSTS = ("hot_start_cost", "intermediate_start_cost", "cold_start_cost")
FIXED_COSTS = ("no_load_cost", *START_COSTS)
_TIMES = ("min_run_h", "min_down_h", "max_run_h", "max_daily_starts", "notification_h", "startup_h")


def by_mode(hourly: pl.DataFrame, storage: pl.DataFrame) -> pl.DataFrame:
    """Split each offer of a store into a `direction` of discharge and one of charge. Other offers have no direction.

    Charging has a negative range, and no fixed costs or times. A plain store's `power_mw` caps both ranges, and a range
    that it leaves empty is dropped. `ceiling_mw` is the most that output and reserves may reach: eco-max of discharge.
    """
    is_store, has_range = pl.col("kind").is_in(STORES), pl.col("eco_min_mw") <= pl.col("eco_max_mw")
    power_mw = pl.when(pl.col("kind") == "storage").then("power_mw")
    offers = (
        hourly.join(storage.select("resource", "power_mw"), on="resource", how="left", maintain_order="left")
        .with_columns(pl.min_horizontal(limit, power_mw).alias(limit) for limit in ("eco_max_mw", "charge_max_mw"))
        .with_columns(ceiling_mw="eco_max_mw", direction=pl.when(is_store).then(pl.lit("discharge")))
    )
    if storage.is_empty():
        return offers.filter(has_range)
    charging = offers.filter(is_store, pl.col("charge_max_mw") > 0).with_columns(
        *(pl.lit(0.0).alias(name) for name in FIXED_COSTS),
        *(pl.lit(None, offers.schema[name]).alias(name) for name in _TIMES),
        direction=pl.lit("charge"),
        eco_min_mw=-pl.col("charge_max_mw"),
        eco_max_mw=-pl.col("charge_min_mw"),
    )
    return pl.concat([offers, charging]).filter(has_range)
