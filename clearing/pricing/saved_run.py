"""The pricing run's solution as tables, from which `verify` proves the prices."""

from dataclasses import replace

import numpy as np
import polars as pl

from clearing.arrays import Array, Flags, Floats, sum_by
from clearing.dispatch.awards import Awards, reserves_by_resource
from clearing.model.model import Model
from clearing.pricing.frames import NO_AWARD_MW, awards_frame, by_name_and_period
from clearing.pricing.lmp import MarketPrices
from clearing.pricing.run import PricingRun
from clearing.pricing.runs import Runs
from clearing.program.program import values


def saved_tables(runs: Runs, prices: MarketPrices, constraints: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """The pricing run's solution, or under convex-hull prices each resource's best reply."""
    model = runs.model
    if runs.hull is None:
        return {
            "pricing_dispatch": _dispatch_frame(model, runs.pricing),
            "pricing_reserves": _reserves_frame(model, runs.pricing.x),
            "pricing_limits": _limits_frame(constraints),
        }
    best_x = runs.hull.best_x
    replies = awards_frame(replace(runs, dispatch=replace(runs.dispatch, x=best_x)), Awards.of(model, best_x), prices)
    return {
        "best_replies": replies.head(model.case.book.resources.height * model.fleet.shape[1]),
        "best_reply_reserves": _reserves_frame(model, best_x),
    }


def _dispatch_frame(model: Model, run: PricingRun) -> pl.DataFrame:
    """Every resource in every period, and each bid, link, shortage and surplus that is not zero."""
    network, balance = model.network, model.balance
    others = (
        by_name_and_period(pl.DataFrame({"name": names}), mw=mw)
        .filter(pl.col("mw").abs() > NO_AWARD_MW)
        .with_columns(kind=pl.lit(kind))
        for kind, names, mw in (
            ("bid", model.bids.names["bid"], values(run.x, model.bids.injected)),
            ("link", network.links["branch"], balance.link_mw(run.x)),
            ("shortage", network.buses, values(run.x, balance.shortage)),
            ("surplus", network.buses, values(run.x, balance.surplus)),
        )
    )
    return pl.concat([_resources(model, run), *others], how="diagonal")


def _resources(model: Model, run: PricingRun) -> pl.DataFrame:
    fleet, held = model.fleet, run.directions
    names = model.case.book.resources.select(name="resource", kind=pl.lit("resource"))

    def of_modes(amounts: Floats) -> Floats:
        """Blank where every mode's is."""
        return np.where(fleet.by_resource(~np.isnan(amounts)) > 0, fleet.by_resource(np.nan_to_num(amounts)), np.nan)

    def of_units(amounts: Array) -> Floats:
        return sum_by(fleet.unit_resource[:, 0], amounts, names.height)

    def of_variables(columns: Array) -> Floats:
        return np.where(of_units(columns >= 0) > 0, of_units(values(run.x, columns)), np.nan)

    def sign(charges: Flags, discharges: Flags) -> Floats:
        return of_units(discharges) - of_units(charges)

    may_turn = fleet.any_in_unit(run.program.fixed.turning)
    frame = by_name_and_period(
        names,
        mw=fleet.by_resource(run.mode_mw),
        share=of_modes(run.share),
        capped_share=of_modes(run.capped_share),
        capped_mw=of_modes(run.capped_mw),
        stored_mwh=of_variables(model.stores.stored),
        onsite_mw=of_variables(model.stores.onsite),
        direction=sign(may_turn & held.site_charges, may_turn & held.site_discharges),
        battery_direction=sign(held.battery_charges, held.battery_discharges),
    )
    words = {1.0: "discharge", -1.0: "charge"}
    return frame.with_columns(pl.col("direction", "battery_direction").replace_strict(words, default=None))


def _reserves_frame(model: Model, x: Floats) -> pl.DataFrame:
    reserve_mw = reserves_by_resource(model, x)
    product, resource, period = cells = np.nonzero(reserve_mw > NO_AWARD_MW)
    frame = pl.DataFrame(
        {
            "resource": model.case.book.resources["resource"][resource],
            "product": model.reserves.requirements.products["product"][product],
            "period": period + 1,
            "mw": reserve_mw[cells],
        }
    )
    return frame.sort("resource", "product", "period")


def _limits_frame(constraints: pl.DataFrame) -> pl.DataFrame:
    """The priced rows of `all_constraints`. A limit's one violation stands in the first of its worst rows."""
    excess_mw = (pl.col("sign") * pl.col("flow_mw") - pl.col("limit_mw")).clip(lower_bound=0.0)
    violation_mw = pl.when(pl.int_range(pl.len()) == excess_mw.round(6).arg_max()).then(excess_mw).otherwise(0.0)
    priced = constraints.filter(pl.col("shadow_price") > 0).with_columns(flow_mw="pricing_flow_mw")
    return priced.with_columns(violation_mw=violation_mw.over("kind", "constraint", "period", "sign"))
