"""Arrays to the tidy tables of a result."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from clearing.arrays import Array, Floats, sum_by
from clearing.case.case import STORES
from clearing.dispatch.awards import Awards, cleared_mw, upward_mw
from clearing.model.model import Model
from clearing.model.requirements import Requirements
from clearing.model.store_terms import idle_level_mwh
from clearing.pricing.lmp import MarketPrices
from clearing.pricing.runs import Runs
from clearing.program.program import values
from offersel import Settings

NO_AWARD_MW = 5e-7
"""What is smaller rounds to zero."""
_LEAST_BID_MW = 1e-6
"""A bid that clears more is `on`."""
_DECIMALS, _FACTOR_DECIMALS = 6, 10
_FACTORS = ("flow_factor", "loss_factor", "share", "capped_share")
"""These multiply MW or prices, so they keep more decimals."""


def tidy(schema: Mapping[str, pl.DataType], frame: pl.DataFrame | None, settings: Settings) -> pl.DataFrame:
    """The table's own columns, rounded, with timestamps when the case has a start."""
    if frame is None or frame.is_empty():
        return stamped(pl.DataFrame(schema=schema), settings)
    frame = frame.select(pl.col(c).cast(t) for c, t in schema.items())
    return stamped(rounded(frame), settings)


def rounded(frame: pl.DataFrame) -> pl.DataFrame:
    """To the decimals that results keep, with no negative zero."""
    cells = (
        pl.col(column).round(_FACTOR_DECIMALS if column in _FACTORS else _DECIMALS)
        for column, dtype in frame.schema.items()
        if dtype == pl.Float64
    )
    return frame.with_columns(pl.when(cell == 0).then(0.0).otherwise(cell).name.keep() for cell in cells)


def stamped(frame: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    if "period" not in frame.columns or (starts := settings.period_starts()) is None:
        return frame
    stamps = pl.Series("timestamp", [start.isoformat() for start in starts])
    return frame.clone().insert_column(frame.get_column_index("period") + 1, stamps[frame["period"] - 1])


def by_name_and_period(names: pl.DataFrame, **cells: Array) -> pl.DataFrame:
    """A row for each name and period. NaN stands for a blank."""
    row, period = np.indices(next(iter(cells.values())).shape).reshape(2, -1)
    columns = (pl.Series(name, array.ravel(), nan_to_null=True) for name, array in cells.items())
    return names[row].with_columns(*columns, period=period + 1)


def price_parts(lmp: Floats, energy: Floats, loss: Floats) -> dict[str, Array]:
    """Rounded so that they add up."""
    lmp, energy, loss = (part.round(_DECIMALS) for part in (lmp, energy, loss))
    return {"lmp": lmp, "energy": energy, "loss": loss, "congestion": lmp - energy - loss}


def _price_parts(prices: MarketPrices, where: slice) -> dict[str, Array]:
    return price_parts(prices.lmp[where], prices.energy[where], prices.loss[where])


def resource_awards(model: Model, x: Floats, awards: Awards, **more: Array) -> pl.DataFrame:
    """A row for each resource and period of the solution `x`. `more` are further columns, by resource and period."""
    fleet, resources = model.fleet, model.case.book.resources
    kept = {
        name: np.where(
            resources["kind"].is_in(kinds).to_numpy()[:, None],
            sum_by(fleet.unit_resource[:, 0], values(x, columns), resources.height),
            np.nan,
        )
        for name, columns, kinds in (
            ("stored_mwh", model.stores.stored, STORES),
            ("onsite_mw", model.stores.onsite, ["hybrid"]),
        )
    }
    # A store that is offered in no period has no variables.
    unused = resources["kind"].is_in(STORES).to_numpy() & ~np.isin(np.arange(resources.height), fleet.unit_resource)
    kept["stored_mwh"][unused] = idle_level_mwh(model.case.book)[unused]
    mode = np.where(awards.on, fleet.by_resource(awards.mode_on * np.arange(fleet.shape[0])[:, None]), np.nan)
    sellers = by_name_and_period(
        resources.select("resource", "kind"),
        on=awards.on,
        mode=mode,
        mw=awards.mw,
        reserve_mw=upward_mw(model, awards.reserve_mw),
        **kept,
        **more,
    )
    modes = fleet.modes.select(pl.col("mode").cast(pl.Float64), "configuration", "direction")
    return sellers.join(modes, "mode", "left", maintain_order="left")


def awards_frame(runs: Runs, awards: Awards, prices: MarketPrices) -> pl.DataFrame:
    model = runs.model
    sellers = resource_awards(model, runs.dispatch.x, awards, **_price_parts(prices, prices.resources))
    bids = by_name_and_period(
        model.bids.names.select("kind", resource="bid"),
        on=np.abs(awards.bid_mw) > _LEAST_BID_MW,
        mw=awards.bid_mw,
        reserve_mw=np.zeros_like(awards.bid_mw),
        **_price_parts(prices, prices.bids),
    )
    return pl.concat([sellers, bids], how="diagonal")


def prices_frame(runs: Runs, prices: MarketPrices) -> pl.DataFrame:
    network, balance, x = runs.model.network, runs.model.balance, runs.dispatch.x
    return by_name_and_period(
        network.buses.to_frame(),
        demand_mw=network.demand_mw,
        shortage_mw=values(x, balance.shortage),
        surplus_mw=values(x, balance.surplus),
        **_price_parts(prices, slice(len(network.buses))),
    )


def reserve_frames(
    needs: Requirements, names: pl.Series, reserve_mw: Floats, shadow_price: Floats
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The awards and the prices. `reserve_mw` is (product, resource, period), and `shadow_price` (curve, period)."""
    product, resource, period = cells = np.nonzero(reserve_mw > NO_AWARD_MW)
    held = pl.DataFrame(
        {"resource": names[resource], "product": needs.products["product"][product], "period": period + 1}
        | {"mw": reserve_mw[cells], "price": needs.summed(shadow_price)[cells]}
    )
    met_mw = cleared_mw(needs, reserve_mw)
    curves = by_name_and_period(
        needs.curves,
        requirement_mw=needs.required_mw,
        cleared_mw=met_mw,
        shortage_mw=np.maximum(needs.required_mw - met_mw, 0.0),
        shadow_price=shadow_price,
        price=needs.in_price @ shadow_price,
    )
    return held.sort("resource", "product", "period"), curves
