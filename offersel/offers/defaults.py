"""Defaults that depend on another cell or another table."""

from collections.abc import Mapping

import polars as pl

from offersel.offers.curves import point_count
from offersel.offers.rows import MOST_POINTS, RESOURCES
from offersel.offers.schedule_types import with_types_and_names

STORES = ("storage", "hybrid")
RESOURCE_DEFAULTS = {name: column.default for name, column in RESOURCES.columns.items() if column.default is not None}


def all_resources(tables: Mapping[str, pl.DataFrame]) -> pl.DataFrame:
    """A full row for every resource that has offers, by name."""
    names = tables["offers"].select("resource").drop_nulls().unique()
    given = tables["resources"].unique("resource", keep="first")
    return (
        names.join(given, on="resource", how="left")
        .with_columns(pl.col(name).fill_null(default) for name, default in RESOURCE_DEFAULTS.items())
        .with_columns(pl.col("owner").fill_null(pl.col("resource")))
        .sort("resource")
    )


def with_paired_points(offers: pl.DataFrame) -> pl.DataFrame:
    """Hold both columns of every point up to the last one named, and of the first point in any case."""
    names = [(f"mw{point}", f"price{point}") for point in range(1, MOST_POINTS + 1)]
    used = [name for name in offers.columns if offers[name].null_count() < offers.height]
    last = max((point for point, pair in enumerate(names, start=1) if set(pair) & set(used)), default=1)
    absent = [name for pair in names[:last] for name in pair if name not in offers.schema]
    unused = [name for pair in names[last:] for name in pair]
    return offers.with_columns(pl.lit(None, pl.Float64).alias(name) for name in absent).drop(unused, strict=False)


def with_resource_terms(offers: pl.DataFrame, resources: pl.DataFrame) -> pl.DataFrame:
    """Give each offer its schedule's name and type, and its resource's kind and, where it has none, status."""
    terms = offers.select("resource").join(
        resources.select("resource", "kind", "status"), on="resource", how="left", maintain_order="left"
    )
    return with_types_and_names(offers).with_columns(pl.col("status").fill_null(terms["status"]), kind=terms["kind"])


def full_offers(offers: pl.DataFrame, resources: pl.DataFrame) -> pl.DataFrame:
    """Offers with every default filled in."""
    return _with_level_prices(_with_two_ranges(_with_start_tiers(with_resource_terms(offers, resources))))


def _with_start_tiers(offers: pl.DataFrame) -> pl.DataFrame:
    """Three costs and two times in place of `start_cost`. A blank tier takes that, else another tier's cost."""
    any_tier, hot, warm, cold = (pl.col(f"{tier}start_cost") for tier in ("", "hot_", "intermediate_", "cold_"))
    to_warm_h, to_cold_h = pl.col("hot_to_intermediate_h"), pl.col("hot_to_cold_h")
    # An intermediate tier with a cost and a beginning, but no end, lasts for ever.
    never_cold = pl.when(warm.is_not_null() & to_warm_h.is_not_null()).then(float("inf"))
    return offers.with_columns(
        hot_start_cost=pl.coalesce(hot, any_tier, warm, cold, 0.0),
        intermediate_start_cost=pl.coalesce(warm, any_tier, cold, hot, 0.0),
        cold_start_cost=pl.coalesce(cold, any_tier, warm, hot, 0.0),
        hot_to_intermediate_h=pl.coalesce(to_warm_h, to_cold_h, 0.0),
        hot_to_cold_h=pl.coalesce(to_cold_h, never_cold, to_warm_h, 0.0),
    ).drop("start_cost")


def _with_two_ranges(offers: pl.DataFrame) -> pl.DataFrame:
    """A store's negative eco-min is its most charging. Its eco-min of discharge is then zero."""
    is_store, eco_min_mw = pl.col("kind").is_in(STORES), pl.col("eco_min_mw")
    return offers.with_columns(
        eco_min_mw=pl.when(is_store).then(eco_min_mw.clip(lower_bound=0.0)).otherwise(eco_min_mw),
        charge_min_mw=pl.col("charge_min_mw").fill_null(0.0),
        charge_max_mw=pl.coalesce("charge_max_mw", pl.when(is_store & (eco_min_mw < 0)).then(-eco_min_mw), 0.0),
    )


def _with_level_prices(offers: pl.DataFrame) -> pl.DataFrame:
    """The checks let a price dip by rounding error. It is raised to the one before, so that every curve is convex."""
    for point in range(2, point_count(offers) + 1):
        price, before = offers[f"price{point}"], offers[f"price{point - 1}"]
        if (price < before).any():
            offers = offers.with_columns(price.clip(lower_bound=before))
    return offers
