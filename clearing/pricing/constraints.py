"""The binding and violated constraints, with what is needed to rebuild any LMP by hand."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Floats, Ints, largest_by, rank_in_group
from clearing.dispatch.awards import Awards, reserves_by_resource, upward_mw
from clearing.grid.watchlist import Watchlist
from clearing.pricing.lmp import MarketPrices
from clearing.pricing.runs import Runs

_NOTICEABLE = 1e-6
_NO_FACTOR = 1e-9
KEY = ["constraint", "contingency", "period"]


@dataclass(frozen=True, eq=False)
class Congestion:
    rows: pl.DataFrame
    """Each binding or violated branch and interface limit, with its `rent`."""
    factors: Floats
    """By row, the flow factor of each bus, resource and bid against the reference, in the binding direction."""


def may_bind(runs: Runs, awards: Awards, prices: MarketPrices, period: int) -> bool:
    """False implies that `all_constraints` has no row for this period, which counts from 0."""
    if runs.model.stability.limits.height or (np.abs(prices.link_value[:, period]) > _NOTICEABLE).any():
        return True
    watchlist = runs.model.watchlist
    return (
        watchlist is not None and period in watchlist.overloads["period"][_binding(watchlist, runs, awards, prices)[0]]
    )


def _binding(watchlist: Watchlist, runs: Runs, awards: Awards, prices: MarketPrices) -> tuple[Ints, Floats, Floats]:
    """The watched rows that bind in either run or are violated. Then, for every row, its excess and its violation."""
    excess_mw = watchlist.factors @ awards.points_mw.ravel() - watchlist.headroom_mw
    violation_mw = _violation_mw(watchlist, excess_mw)
    binds = (prices.flow_shadow > _NOTICEABLE) | (violation_mw > _NOTICEABLE)
    binds[np.flatnonzero(runs.dispatch.point.flow_duals < -_NOTICEABLE)] = True
    return np.flatnonzero(binds), excess_mw, violation_mw


def congestion(runs: Runs, awards: Awards, prices: MarketPrices) -> Congestion | None:
    model, network = runs.model, runs.model.network
    if (watchlist := model.watchlist) is None:
        return None
    kept, excess_mw, violation_mw = _binding(watchlist, runs, awards, prices)
    rows, buses = watchlist.rows[kept], len(network.buses)
    flow_mw = excess_mw[kept] + rows["limit_mw"].to_numpy()
    pricing_points_mw = runs.pricing.program.injection_mw(runs.pricing.point.x)
    pricing_excess_mw = watchlist.factors[kept] @ pricing_points_mw - watchlist.headroom_mw[kept]
    rows = rows.with_columns(
        flow_mw=pl.col("sign") * pl.Series(flow_mw),
        pricing_flow_mw=pl.col("sign") * (pl.col("limit_mw") + pl.Series(pricing_excess_mw)),
        violation_mw=violation_mw[kept],
        shadow_price=prices.flow_shadow[kept],
        penalty_factor="pricing",
        rent=prices.flow_shadow[kept] * (flow_mw - watchlist.idle_flow_mw[kept]) * model.fleet.period_h,
    )
    entries, points = watchlist.factors[kept].tocoo(), np.zeros((len(kept), network.points))
    points[entries.row, entries.col // awards.mw.shape[1]] = entries.data
    at_buses = points[:, :buses] - network.against(
        network.reference, points[:, :buses], watchlist.overloads["period"][kept]
    )
    factors = at_buses[:, prices.bus]
    factors[:, prices.resources] += points[:, prices.resources]
    return Congestion(rows, factors)


def _violation_mw(watchlist: Watchlist, excess_mw: Floats) -> Floats:
    """By row. A limit's one violation in a period and direction stands in the row of its worst contingency.

    Among equally bad ones that is the base case, else the first by name.
    """
    group = watchlist.group
    is_worst = excess_mw >= largest_by(group, excess_mw)[group] - _NOTICEABLE
    order = np.lexsort((watchlist.overloads["outage"], ~is_worst, group))
    first = order[rank_in_group(group[order]) == 0]
    violation_mw = np.zeros(len(group))
    violation_mw[first] = np.maximum(excess_mw[first], 0.0)
    return violation_mw


def link_flows(runs: Runs, prices: MarketPrices) -> pl.DataFrame:
    model = runs.model
    flow_mw = model.balance.link_mw(runs.dispatch.x)
    forward_mw, reverse_mw = model.network.link_rating_mw
    link, period = np.indices(flow_mw.shape).reshape(2, -1)
    return model.network.links[link].with_columns(
        period=period + 1,
        flow_mw=flow_mw.ravel(),
        limit_mw=np.where(prices.link_value > 0, forward_mw, reverse_mw).ravel(),
        pricing_flow_mw=model.balance.link_mw(runs.pricing.x).ravel(),
        worth=prices.link_value.ravel(),
        rent=(flow_mw * prices.link_value).ravel() * model.fleet.period_h,
    )


def all_constraints(
    runs: Runs, awards: Awards, prices: MarketPrices, flows: Congestion | None, links: pl.DataFrame
) -> pl.DataFrame:
    stability = runs.model.stability
    pricing_mw = runs.model.fleet.by_resource(runs.pricing.mode_mw)
    stable = stability.limits.with_columns(
        constraint="limit",
        kind=pl.lit("stability"),
        flow_mw=stability.flow_mw(awards.mw, upward_mw(runs.model, awards.reserve_mw)),
        pricing_flow_mw=stability.flow_mw(
            pricing_mw, upward_mw(runs.model, reserves_by_resource(runs.model, runs.pricing.x))
        ),
        shadow_price=prices.stability_shadow,
        penalty_factor="pricing",
        dispatch_shadow=-runs.dispatch.duals(stability.rows),
        sign=1.0,
    ).with_columns(violation_mw=(pl.col("flow_mw") - pl.col("limit_mw")).clip(lower_bound=0.0))
    stable = stable.filter(pl.max_horizontal("shadow_price", "dispatch_shadow", "violation_mw") > _NOTICEABLE)
    full = links.filter(pl.col("worth").abs() > _NOTICEABLE).select(
        "period",
        "flow_mw",
        "limit_mw",
        "pricing_flow_mw",
        constraint="branch",
        kind=pl.lit("link"),
        violation_mw=0.0,
        shadow_price=pl.col("worth").abs(),
        sign=pl.col("worth").sign(),
    )
    unnamed = pl.DataFrame(schema={"contingency": pl.String, "rent": pl.Float64})
    rows = pl.concat([unnamed, stable, full, *([] if flows is None else [flows.rows])], how="diagonal_relaxed")
    direction = pl.when(pl.col("sign") > 0).then(pl.lit("forward")).otherwise(pl.lit("reverse"))
    return rows.with_columns(direction=direction).sort(KEY)


def flow_factors(flows: Congestion, names: pl.Series) -> pl.DataFrame:
    """`names` are the resources and then the bids."""
    factors = flows.factors[:, flows.factors.shape[1] - len(names) :]
    priced = flows.rows["shadow_price"].to_numpy()[:, None] > _NOTICEABLE
    row, at = np.nonzero(priced & (np.abs(factors) > _NO_FACTOR))
    return (
        flows.rows.select(KEY)[row]
        .with_columns(resource=names[at], flow_factor=factors[row, at])
        .sort(*KEY, "resource")
    )
