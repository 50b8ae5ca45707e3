"""The supply that could relieve an overload: each resource's room to raise and to lower, on its cost-based offer.

Arrays are (resource, period), unless their names begin with `mode`.
"""

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, earlier, period_index
from clearing.mitigation import TOLERANCE_MW
from clearing.mitigation.availability import Availability, availability
from clearing.mitigation.run import UnconstrainedRun
from clearing.mitigation.stored_energy import output_range_mw
from clearing.model.curves import Curves
from clearing.model.envelope import Envelope
from clearing.model.family import Dispatch
from clearing.model.fleet import Fleet

SLOPE_STEPS = 4
"""Each sloped piece of a curve counts as this many steps of equal width."""


def widest_supply(envelopes: list[Envelope], run: UnconstrainedRun) -> pl.DataFrame:
    """The `supply_blocks` of the first fleet, and of each later one the MW beyond the reach of all before it."""
    cell, mw = ("resource", "period", "raises"), pl.col("mw")
    blocks = supply_blocks(envelopes[0], run)
    for envelope in envelopes[1:]:
        reached = blocks.group_by(cell).agg(reached_mw=mw.sum())
        further = supply_blocks(envelope, run).join(reached, on=cell, how="left", maintain_order="left")
        outward = further.sort(pl.when("raises").then("cost").otherwise(-pl.col("cost")), maintain_order=True)
        beyond_mw = mw.cum_sum().over(cell) - pl.col("reached_mw").fill_null(0.0)
        added = outward.with_columns(pl.min_horizontal(mw, beyond_mw)).filter(mw > TOLERANCE_MW)
        blocks = pl.concat([blocks, added.drop("reached_mw")])
    return blocks


def supply_blocks(envelope: Envelope, run: UnconstrainedRun) -> pl.DataFrame:
    """A row for each block: `resource` (its position), `period` (from 1), `raises`, `mw`, `cost` and `energy_price`.

    The fleet has each resource on the one schedule that prices and limits its supply.
    """
    fleet = envelope.fleet
    available = availability(envelope, run)
    lowest_by_energy_mw, highest_by_energy_mw = output_range_mw(fleet, run)
    charges = fleet.is_charging
    # A store cannot run between its least charge and 0, nor between 0 and its eco-min.
    least_charge_mw = fleet.by_resource(-fleet.max_mw * charges)
    eco_min_mw = fleet.by_resource(fleet.min_mw * (fleet.is_store & ~charges))

    mode_top_mw = _highest_output_mw(envelope, available, run)
    raising_mode = _best_mode(fleet, np.isfinite(mode_top_mw), mode_top_mw)
    top_mw = np.minimum(_of_mode(mode_top_mw, raising_mode, run.mw), highest_by_energy_mw)
    top_mw = np.where(_between(0.0, top_mw, eco_min_mw), 0.0, top_mw)
    top_mw = np.where(_between(-least_charge_mw, top_mw, 0.0), -least_charge_mw, top_mw)
    top_mw = np.maximum(top_mw, run.mw)
    least_start_mw = np.where(run.on, 0.0, _of_mode(fleet.min_mw, raising_mode, 0.0))
    share = _share_within_stability_limits(run, top_mw - run.mw, least_start_mw)

    # Nothing is shut down, so a store that has an eco-min and is discharging stops there.
    held_above_zero = (run.mw > TOLERANCE_MW) & (eco_min_mw > 0)
    mode_may_lower = fleet.offered & np.where(charges, ~held_above_zero[fleet.resource[:, 0]], available.running)
    lowering_mode = _best_mode(fleet, mode_may_lower, -fleet.min_mw)
    bottom_mw = _lowest_output_mw(fleet, run, _of_mode(fleet.min_mw, lowering_mode, run.mw))
    bottom_mw = np.maximum(bottom_mw, lowest_by_energy_mw)
    bottom_mw = np.where(_between(-least_charge_mw, bottom_mw, 0.0), 0.0, bottom_mw)
    bottom_mw = np.minimum(bottom_mw, run.mw)

    raising = _blocks(fleet.curves, raising_mode, run.mw, top_mw, share).with_columns(raises=True)
    lowering = _blocks(fleet.curves, lowering_mode, bottom_mw, run.mw, 1.0).with_columns(raises=False)
    blocks = pl.concat([raising, lowering])
    return blocks.with_columns(energy_price=run.energy_price[blocks["resource"].to_numpy(), period_index(blocks)])


def _between(low_mw: Floats | float, mw: Floats, high_mw: Floats | float) -> Flags:
    return np.asarray((mw > low_mw + TOLERANCE_MW) & (mw < high_mw - TOLERANCE_MW))


def _ramp_terms(fleet: Fleet, direction: str) -> tuple[Floats, Flags, Floats]:
    """By resource: the ramp into each period, whether it was on at first, and its output then (NaN if unknown)."""
    ramp_mw = fleet.resource_term(f"ramp_{direction}_mw_per_min", np.inf) * fleet.periods.ramp_minutes
    return ramp_mw, fleet.resource_term("initial_hours")[:, 0] > 0, fleet.resource_term("initial_mw", np.nan)[:, 0]


def _highest_output_mw(envelope: Envelope, available: Availability, run: UnconstrainedRun) -> Floats:
    """By mode and period, or -inf where the mode is not ready.

    top[t] = the least of eco-max, reach[t], and what each family of limits allows
    reach[t] = the most of the resource's top[t - 1] + its ramp, its start limit if it could start, and eco-min
    """
    fleet, resource = envelope.fleet, envelope.fleet.resource[:, 0]
    ramp_mw, was_on, initial_mw = _ramp_terms(fleet, "up")
    from_offline = available.may_start & ~earlier(run.on, 1, was_on[:, None])[resource]
    mode_least_reach_mw = np.maximum(
        np.where(from_offline, envelope.start_limit_mw, -np.inf), np.where(fleet.is_store, -np.inf, fleet.min_mw)
    )
    mode_max_mw = np.where(fleet.is_charging, 0.0, fleet.max_mw)  # It may stop charging.
    mode_max_mw = np.where(available.ready, mode_max_mw, -np.inf)
    for family in envelope.families:
        allowed_mw = np.broadcast_to(family.could_reach_mw(Dispatch(on=run.on, mw=run.mw)), run.mw.shape)[resource]
        mode_max_mw = np.where(allowed_mw >= fleet.min_mw - TOLERANCE_MW, np.minimum(mode_max_mw, allowed_mw), -np.inf)

    mode_top_mw = np.empty(fleet.shape)
    top_mw = np.where(was_on, np.where(np.isnan(initial_mw), np.inf, initial_mw), -np.inf)
    for period in range(fleet.shape[1]):
        ramped_mw = top_mw + np.where(top_mw > -np.inf, ramp_mw[:, period], 0.0)
        mode_reach_mw = np.maximum(ramped_mw[resource], mode_least_reach_mw[:, period])
        mode_top_mw[:, period] = np.minimum(mode_max_mw[:, period], mode_reach_mw)
        top_mw = np.where(run.on[:, period], run.mw[:, period], -np.inf)
        np.maximum.at(top_mw, resource, mode_top_mw[:, period])
    return mode_top_mw


def _lowest_output_mw(fleet: Fleet, run: UnconstrainedRun, floor_mw: Floats) -> Floats:
    """bottom[t] = the most of the floor and, if it was on, bottom[t - 1] - its ramp. It is never above the award."""
    ramp_mw, was_on, initial_mw = _ramp_terms(fleet, "down")
    bottom_mw = np.empty_like(floor_mw)
    last_mw = np.where(was_on & ~np.isnan(initial_mw), initial_mw, -np.inf)
    for period in range(floor_mw.shape[1]):
        reach_mw = np.maximum(floor_mw[:, period], last_mw - ramp_mw[:, period])
        bottom_mw[:, period] = np.minimum(reach_mw, run.mw[:, period])
        last_mw = np.where(run.on[:, period], bottom_mw[:, period], -np.inf)
    return bottom_mw


def _best_mode(fleet: Fleet, mode_counts: Flags, mode_reach_mw: Floats) -> Ints:
    """The mode that reaches furthest, and of those the cheapest there. -1 where none counts."""
    mode, period = np.nonzero(mode_counts)
    mode_reach_mw = np.where(mode_counts, mode_reach_mw, 0.0)
    hourly_cost = fleet.curves.area_to(mode_reach_mw)[mode, period]
    cell = fleet.resource[mode, 0] * fleet.shape[1] + period
    order = np.lexsort((hourly_cost, -mode_reach_mw[mode, period].round(6), cell))
    first = order[np.unique(cell[order], return_index=True)[1]]
    best = np.full((fleet.book.resources.height, fleet.shape[1]), -1)
    best.flat[cell[first]] = mode[first]
    return best


def _of_mode(mode_values: Floats, mode: Ints, otherwise: Floats | float) -> Floats:
    return np.where(mode >= 0, np.take_along_axis(mode_values, mode, axis=0), otherwise)


def _share_within_stability_limits(run: UnconstrainedRun, room_mw: Floats, least_start_mw: Floats) -> Floats:
    """The share of its room to raise that a resource may use. A limit's headroom goes to its members pro rata."""
    stability = run.model.stability
    limit, cell, limits = stability.member_limit, stability.member_cell, stability.limits
    headroom_mw = (limits["limit_mw"].to_numpy() - np.bincount(limit, run.mw[cell], limits.height))[limit]
    fits = headroom_mw >= least_start_mw[cell] - TOLERANCE_MW
    all_wanted_mw = np.bincount(limit, room_mw[cell] * fits, limits.height)[limit]
    share = np.ones_like(room_mw)
    np.minimum.at(share, cell, fits * headroom_mw / np.maximum(all_wanted_mw, TOLERANCE_MW))
    return share


def _blocks(curves: Curves, mode: Ints, from_mw: Floats, to_mw: Floats, share: Floats | float) -> pl.DataFrame:
    """The steps of each resource's curve, that of `mode`, between two outputs. Each is priced at its middle."""
    period = np.arange(mode.shape[1])
    own = Curves(mw=curves.mw[:, mode, period], price=curves.price[:, mode, period], sloped=curves.sloped[mode, period])
    rises = own.slope > 0
    inner_knots = [own.mw[:-1] + rises * np.diff(own.mw, axis=0) * step / SLOPE_STEPS for step in range(1, SLOPE_STEPS)]
    knots = np.concatenate([[from_mw, to_mw], own.mw, *inner_knots])
    edges = np.sort(np.clip(knots, from_mw, to_mw), axis=0)
    mw = np.diff(edges, axis=0) * share
    cost = own.price_at((edges[:-1] + edges[1:]) / 2)
    kept = _, resource, period = np.nonzero(mw > TOLERANCE_MW)
    return pl.DataFrame({"resource": resource, "period": period + 1, "mw": mw[kept], "cost": cost[kept]})
