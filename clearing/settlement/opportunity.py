"""Lost opportunity: what a resource could have earned at the same prices and commitment, beyond what it did."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats
from clearing.case.case import STORES, stability_members
from clearing.model.curves import Curves
from clearing.settlement.best_program import needs_program, programmed_margin
from clearing.settlement.best_reply import best_margin
from clearing.settlement.cleared import Cleared
from clearing.settlement.room import Room, room_to_move

_HALF_A_CENT = 0.005
"""A day's gain under this is the rounding of awards and prices, and counts as none."""


@dataclass(frozen=True, eq=False)
class Opportunity:
    """$ by resource, and in real time by interval too."""

    lost: Floats
    unpaid_for_stability: Floats
    """How much more would be lost if stability and station limits were left out of the reckoning."""


def lost_opportunity(cleared: Cleared, cost: Floats) -> Opportunity:
    """`cost` is the offered cost of the awards, by resource and period, without that of reserves.

    Reserves are valued at their price less their offer.
    """
    room, curves = room_to_move(cleared), running_curves(cleared)
    # One that is left out here can sell nothing in any period, so its awards are its only path.
    sells = (cleared.on | room.may_hold.any(axis=0)).any(axis=1)
    eligible = sells & (cleared.term(pl.col("kind").is_in(STORES))[:, 0] == 0)

    on_output, on_reserves = stability_shadow_prices(cleared)
    station_cap_mw = np.maximum(station_share_mw(cleared), cleared.mw)
    capped = replace(room, high_mw=np.minimum(room.high_mw, station_cap_mw))
    reserve_price = cleared.reserve_price - cleared.requirements.offer_price
    net_lmp = cleared.lmp - on_output
    net_reserve_price = reserve_price - on_reserves * cleared.requirements.upward[:, None, None]
    lost = _forgone(cleared, eligible, capped, curves, cost, net_lmp, net_reserve_price)

    # One that is left out here has the same prices and room either way, so nothing is withheld from it.
    limited = eligible & ((on_output != 0) | (station_cap_mw < room.high_mw)).any(axis=1)
    without_limits = _forgone(cleared, limited, room, curves, cost, cleared.lmp, reserve_price)
    return Opportunity(lost=lost.sum(axis=1), unpaid_for_stability=np.maximum(without_limits - lost, 0.0).sum(axis=1))


def _forgone(
    cleared: Cleared, who: Flags, room: Room, curves: Curves, cost: Floats, lmp: Floats, reserve_price: Floats
) -> Floats:
    """$ by resource and operating day: max(0, best profit) - max(0, profit on the awards), and zero but for `who`."""
    revenue = lmp * cleared.mw + (reserve_price * cleared.reserve_mw).sum(axis=0)
    profit = revenue * cleared.period_h - cost
    best_profit = profit.copy()
    margin = revenue - curves.area_to(cleared.mw)
    by_program = needs_program(room, reserve_price, cleared.requirements)
    for some, best_of in (
        (who & ~by_program, partial(best_margin, response_minutes=cleared.response_minutes)),
        (
            who & by_program,
            partial(programmed_margin, needs=cleared.requirements, day=cleared.fleet.day, period_h=cleared.period_h),
        ),
    ):
        if some.any():
            own_curves = Curves(mw=curves.mw[:, some], price=curves.price[:, some], sloped=curves.sloped[some])
            best = best_of(room.of(some), own_curves, lmp[some], reserve_price[:, some])
            best_profit[some] += (best - margin[some]) * cleared.period_h
    gain = np.maximum(cleared.by_day(best_profit), 0.0) - np.maximum(cleared.by_day(profit), 0.0)
    return np.where(gain < _HALF_A_CENT, 0.0, gain)


def running_curves(cleared: Cleared) -> Curves:
    """By resource and period, the curve of the mode that runs."""
    curves = cleared.fleet.curves
    return Curves(
        mw=np.stack([cleared.in_running_mode(point) for point in curves.mw]),
        price=np.stack([cleared.in_running_mode(point) for point in curves.price]),
        sloped=cleared.in_running_mode(curves.sloped) > 0,
    )


def stability_shadow_prices(cleared: Cleared) -> tuple[Floats, Floats]:
    """$/MWh by resource and period, summed over its real-power limits: on its output, and on its reserves."""
    priced = cleared.tables["constraints"].filter(kind="stability").select("period", "shadow_price", limit="constraint")
    members = stability_members(cleared.case).join(priced, on=["limit", "period"], maintain_order="left")
    cells, shadow_price = cleared.cells(members), members["shadow_price"].to_numpy()
    on_output, on_reserves = np.zeros(cleared.shape), np.zeros(cleared.shape)
    np.add.at(on_output, cells, shadow_price)
    np.add.at(on_reserves, cells, shadow_price * members["includes_reserves"].to_numpy())
    return on_output, on_reserves


def station_share_mw(cleared: Cleared) -> Floats:
    """By resource and period, its least share of a station limit, pro rata to eco-max. Infinite under none."""
    members = stability_members(cleared.case).filter(kind="station")
    cells = cleared.cells(members)
    eco_max_mw = cleared.fleet.largest_by_resource(cleared.fleet.max_mw)[cells]
    share = pl.col("eco_max_mw") / pl.col("eco_max_mw").sum().over("limit", "period")
    shares = members.with_columns(eco_max_mw=eco_max_mw).select(mw=pl.col("limit_mw") * share.fill_nan(0.0))
    share_mw = np.full(cleared.shape, np.inf)
    np.minimum.at(share_mw, cells, shares["mw"].to_numpy())
    return share_mw
