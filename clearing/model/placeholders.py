"""Limits that stand for no limit, such as an import of 1e9 MW, cut down to a size that solvers can work with.

A solver counts 1e-6 as zero. With such a limit, a unit that is "off" could give 1,000 MW and never pay for a start.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np
import polars as pl

from clearing.case.case import Case, hourly_bids, reserve_steps
from clearing.grid.network import Network
from clearing.model.fleet import Fleet

_PLACEHOLDER, _CUT_TO = 100.0, 10.0
"""A limit over the first multiple of all that could be used becomes the second multiple, which no dispatch reaches."""
_LIMITS = ("eco_max_mw", "ceiling_mw")
_AnyFleet = TypeVar("_AnyFleet", bound=Fleet)


def without_placeholders(case: Case, fleet: _AnyFleet, network: Network) -> _AnyFleet:
    """The fleet itself, if it has none."""
    storage = case.book.tables["storage"].select(
        "resource", fill_mw=pl.col("capacity_mwh") / pl.col("charge_efficiency").fill_null(1.0) / fleet.period_h
    )
    offers = fleet.offers.join(storage, on="resource", how="left", maintain_order="left")
    fill_mw, min_mw = pl.col("fill_mw"), pl.col("eco_min_mw")
    # No store can take more in a period than would fill it.
    too_deep = (min_mw < -_PLACEHOLDER * fill_mw) & (pl.col("eco_max_mw") > -fill_mw)
    offers = offers.with_columns(eco_min_mw=pl.when(too_deep).then(-_CUT_TO * fill_mw).otherwise(min_mw))

    def largest_total_mw(rows: pl.DataFrame, mw: pl.Expr) -> float:
        return float(rows.group_by("period").agg(mw.abs().sum().alias("mw"))["mw"].to_numpy().max(initial=0.0))

    usable_mw = max(float(np.abs(network.demand_mw).sum(axis=0).max()), 1.0) + largest_total_mw(offers, min_mw)
    usable_mw += largest_total_mw(hourly_bids(case), pl.col("mw")) + largest_total_mw(reserve_steps(case), pl.col("mw"))
    usable_mw += float(np.abs(fleet.term("initial_mw")).max(initial=0.0))
    pays_to_dump = pl.col("price1") <= -(case.settings.surplus_penalty or case.settings.shortage_penalty)
    offers = offers.with_columns(
        pl.when((pl.col(limit) > _PLACEHOLDER * usable_mw) & ~pays_to_dump.fill_null(False))
        .then(_CUT_TO * usable_mw)
        .otherwise(limit)
        .alias(limit)
        for limit in _LIMITS
    )
    changed = ("eco_min_mw", *_LIMITS)
    if offers.select(changed).equals(fleet.offers.select(changed)):
        return fleet
    return replace(fleet, offers=offers.drop("fill_mw"))
