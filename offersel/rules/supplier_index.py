"""The arithmetic of the three pivotal supplier test, on blocks of supply that are already checked.

A block has an `owner`, `resource`, `mw`, `dfax` and `cost`, and the `energy_price` and `need_mw` that it is judged by.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

DFAX_TOLERANCE = 1e-9
_DECIMALS = 9


@dataclass(frozen=True)
class Thresholds:
    min_dfax: float = 0.03
    """A block with less effect on the constraint is left out."""
    market_multiple: float = 1.5
    """The market is the supply that costs up to this many times the clearing cost."""
    rsi_limit: float = 1.0
    """An owner whose residual supply index is at or under this fails."""
    tolerance: float = 1e-6
    """MW, or $/MWh, by which two figures may differ and still be equal."""


def in_merit_order(blocks: pl.DataFrame, test: Sequence[str], thresholds: Thresholds) -> pl.DataFrame:
    """Stack the blocks of each test, which the columns `test` tell apart, and mark those in the market.

    effective MW   = MW x |dfax|
    effective cost = (energy price - cost) / dfax, and never under zero
    clearing cost  = that of the block at which the stack meets the need, or of the last if it never does
    """
    dfax, cost = pl.col("dfax"), pl.col("effective_cost")
    helps = (dfax.abs() >= thresholds.min_dfax - DFAX_TOLERANCE) & (dfax != 0) & (pl.col("mw") > 0)
    margin = (pl.col("energy_price") - pl.col("cost")) / dfax
    cost_of_relief = pl.when(margin <= 0).then(0.0).otherwise(margin)  # A clip would leave -0.0.
    blocks = blocks.with_columns(
        effective_mw=pl.when(helps).then(pl.col("mw") * dfax.abs()),
        effective_cost=pl.when(helps).then(cost_of_relief),
    )
    blocks = blocks.sort(*test, "effective_cost", "owner", "resource", "cost", "mw", nulls_last=True)
    blocks = blocks.with_columns(stacked_mw=pl.col("effective_mw").cum_sum().over(test))

    meets_need = pl.col("stacked_mw") >= pl.col("need_mw") - thresholds.tolerance
    blocks = blocks.with_columns(clearing_cost=pl.coalesce(pl.when(meets_need).then(cost).min(), cost.max()).over(test))
    dearest_in_market = pl.col("clearing_cost") * thresholds.market_multiple + thresholds.tolerance
    return blocks.with_columns(in_market=(cost <= dearest_in_market).fill_null(False))


def owner_indices(stacked: pl.DataFrame, test: Sequence[str], thresholds: Thresholds) -> pl.DataFrame:
    """A row for each owner in each test, the largest first, from the blocks that `in_merit_order` gives.

    residual supply index = (market - the two largest owners - its own supply) / need

    Each of the two largest takes the index of the third. An owner with no supply in the market has none, and passes.
    """
    own_mw, market_mw, need_mw = pl.col("effective_mw"), pl.col("market_mw"), pl.col("need_mw")
    rank, in_market = pl.col("rank"), pl.col("effective_mw") > 0

    def held_by(ranked: pl.Expr) -> pl.Expr:
        return pl.when(ranked).then(own_mw).sum().over(test)

    owners = stacked.group_by(*test, "owner").agg(
        own_mw.filter("in_market").sum().round(_DECIMALS),
        pl.col("need_mw", "energy_price", "clearing_cost").max(),
    )
    owners = owners.sort(*test, -own_mw, "owner").with_columns(
        rank=pl.when(in_market).then(pl.int_range(1, pl.len() + 1).over(test)),
        market_mw=own_mw.sum().over(test),
    )
    owners = owners.with_columns(two_largest_mw=held_by(rank <= 2))

    third_supplier_mw = pl.when(rank <= 2).then(held_by(rank == 3)).otherwise(own_mw)
    residual_mw = (market_mw - pl.col("two_largest_mw") - third_supplier_mw).clip(lower_bound=0.0)
    pivotal = residual_mw <= thresholds.rsi_limit * need_mw + thresholds.tolerance
    market_is_short = market_mw < need_mw - thresholds.tolerance
    return owners.select(
        *test,
        "owner",
        "effective_mw",
        pl.when(in_market).then((residual_mw / need_mw).round(_DECIMALS)).alias("rsi"),
        (in_market & (pivotal | market_is_short)).alias("failed"),
        "rank",
        "market_mw",
        "two_largest_mw",
        "need_mw",
        "energy_price",
        "clearing_cost",
    )
