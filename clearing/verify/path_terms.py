"""The prices that a resource faces, and the limits that its commitment leaves on its path of output and reserves."""

from dataclasses import dataclass, fields, replace

import numpy as np
import polars as pl

from clearing.case.case import operating_days, stability_members
from clearing.verify import reserves, stability
from clearing.verify.cells import before, index_of
from clearing.verify.day import Day
from clearing.verify.family import families_of
from clearing.verify.problems import Flags, Floats, Indices

_GAVE_WAY_MW = 5e-4
"""An award further than this beyond a ramp or stop limit shows that the limit gave way."""


@dataclass(frozen=True)
class PathTerms:
    """The prices and limits of a path. Arrays are (resource, period), or (product, resource, period) for reserves."""

    lmp: Floats
    reserve_price: Floats
    """Less its offer, and zero where the resource may not hold the product."""
    offered_mw: Floats
    response_mw: Floats
    """The most that it may hold of this and faster upward products. Not used for a product with no response time."""
    least_mw: Floats
    most_mw: Floats
    most_with_untimed_mw: Floats
    most_with_reserves_mw: Floats
    least_with_untimed_mw: Floats
    """The least output less the downward reserves that have no response time."""
    least_with_reserves_mw: Floats
    up_mw: Floats
    down_mw: Floats
    down_mw_per_min: Floats
    daily_mwh: Floats
    """The most that it may generate in the period's operating day."""

    def of(self, resources: Indices) -> "PathTerms":
        return PathTerms(**{field.name: getattr(self, field.name)[..., resources, :] for field in fields(self)})


def path_terms(day: Day) -> PathTerms:
    """At the published prices. Each limit is widened to take in the awards, which other checks hold to it."""
    on, mw, history = day.on, day.mw, day.running
    untimed = day.products["response_minutes"].is_null().to_numpy()
    with_untimed_mw = mw + np.maximum(day.product_mw[untimed & day.is_upward].sum(axis=0), 0.0)
    less_untimed_mw = mw - np.maximum(day.product_mw[untimed & day.is_downward].sum(axis=0), 0.0)
    eco_min_mw, eco_max_mw = day.offer.numbers("eco_min_mw", 0.0), day.offer.numbers("eco_max_mw", 0.0)
    least_mw, top_mw = eco_min_mw * on, eco_max_mw * on

    stop_limit_mw = day.terms.numbers("shutdown_limit_mw", np.inf)
    stop_binds = _in_next_period(history.stops, False) & (with_untimed_mw <= stop_limit_mw + _GAVE_WAY_MW)
    top_mw = np.where(stop_binds, np.minimum(top_mw, stop_limit_mw), top_mw)
    top_mw = np.where(history.starts, np.minimum(top_mw, day.terms.numbers("startup_limit_mw", np.inf)), top_mw)

    before_mw = before(mw, day.terms.numbers("initial_mw"))
    ramped = on & history.was_on & ~np.isnan(before_mw)
    before_mw = np.nan_to_num(before_mw)
    up_rate, down_rate = (day.terms.numbers(f"ramp_{way}_mw_per_min", np.inf) for way in ("up", "down"))
    up_mw, down_mw = (np.where(ramped, rate * 60 * day.period_h, np.inf) for rate in (up_rate, down_rate))
    rise_mw, fall_mw = with_untimed_mw - before_mw, before_mw - less_untimed_mw
    on_eco_min, on_eco_max = rise_mw > up_mw + _GAVE_WAY_MW, fall_mw > down_mw + _GAVE_WAY_MW
    top_mw, least_mw = np.where(on_eco_min, eco_min_mw, top_mw), np.where(on_eco_max, eco_max_mw, least_mw)
    up_mw = np.where(on_eco_min, np.inf, np.maximum(up_mw, rise_mw))
    down_mw = np.where(on_eco_max, np.inf, np.maximum(down_mw, fall_mw))

    # The ramps into a day's first period hold against the awards on the other side of midnight.
    first = np.diff(operating_days(day.case), prepend=-1) > 0
    up_over_midnight_mw, down_over_midnight_mw = np.where(first, up_mw, np.inf), np.where(first, down_mw, np.inf)
    top_mw = np.minimum(top_mw, before_mw + up_over_midnight_mw)
    most_mw = np.minimum(top_mw, _in_next_period(less_untimed_mw + down_over_midnight_mw, np.inf))
    bottom_mw = np.maximum(least_mw, before_mw - down_over_midnight_mw)
    least_mw = np.maximum(bottom_mw, _in_next_period(with_untimed_mw - up_over_midnight_mw, -np.inf))
    daily_mwh = np.full(mw.shape, np.inf)
    for family in families_of(day):
        most_mw = np.minimum(most_mw, family.best_path_mw())
        generated_mwh = family.all_day(np.maximum(mw, 0.0)) * day.period_h
        daily_mwh = np.minimum(daily_mwh, np.maximum(family.best_path_daily_mwh(), generated_mwh))

    price, offered_mw, response_mw = np.zeros((3, *day.product_mw.shape))
    for index, product in enumerate(day.products.iter_rows(named=True)):
        may_hold = on
        if (minutes := product["response_minutes"]) is not None:
            ready, offline_mw = reserves.offline_reach(day, product)
            online_mw = np.minimum(up_rate * minutes, eco_max_mw - eco_min_mw)
            response_mw[index] = np.where(on, online_mw, np.clip(np.fmin(offline_mw, eco_max_mw), 0.0, None))
            response_mw[index][~on & ~ready] = np.inf  # A product that it cannot hold limits no other.
            may_hold = on | ready
        offered_mw[index], asked = reserves.offer(day, product)
        price[index] = (reserves.price_earned(day, product) - asked) * may_hold * reserves.is_provider(day, product)
    sells_reserve = (price != 0).any(axis=0)
    return PathTerms(
        lmp=day.awards.numbers("lmp"),
        reserve_price=price,
        offered_mw=offered_mw,
        response_mw=response_mw,
        least_mw=np.minimum(least_mw, mw),
        most_mw=np.maximum(most_mw, mw),
        most_with_untimed_mw=np.maximum(top_mw, with_untimed_mw),
        most_with_reserves_mw=np.maximum(eco_max_mw * (on | sells_reserve), mw),
        least_with_untimed_mw=np.minimum(bottom_mw, less_untimed_mw),
        least_with_reserves_mw=np.minimum(eco_min_mw * on, mw),
        up_mw=np.where(first, np.inf, up_mw),
        down_mw=np.where(first, np.inf, down_mw),
        down_mw_per_min=down_rate,
        daily_mwh=daily_mwh,
    )


def _in_next_period(values: Floats | Flags, after_the_last: float) -> Floats:
    return np.column_stack([values[:, 1:], np.full(len(values), after_the_last)])


def under_stability_limits(day: Day, terms: PathTerms) -> PathTerms:
    """Prices less the shadow prices of real-power limits, and output capped at the shares of station limits."""
    if stability_members(day.case).is_empty():
        return terms
    on_output, on_reserves = stability.shadow_prices(day)
    return replace(
        terms,
        lmp=terms.lmp - on_output,
        reserve_price=terms.reserve_price - on_reserves * day.is_upward[:, None, None],
        most_mw=np.minimum(terms.most_mw, np.maximum(station_share_mw(day), day.mw)),
    )


def station_share_mw(day: Day) -> Floats:
    """Its least share of a station limit, pro rata to eco-max. Infinite under none."""
    members = stability_members(day.case)
    cells = index_of(members["resource"], day.names), members["period"].to_numpy() - 1
    size_mw = np.maximum(day.offer.numbers("eco_max_mw", 0.0) * day.may_generate, 0.0)
    np.maximum.at(size_mw, day.plant_of, day.configuration_offers.numbers("eco_max_mw", 0.0))
    share = (pl.col("size_mw") / pl.col("size_mw").sum().over("limit", "period")).fill_nan(0.0)
    station_mw = pl.when(kind="station").then(share * pl.col("limit_mw")).otherwise(np.inf)
    share_mw = np.full(day.mw.shape, np.inf)
    np.minimum.at(share_mw, cells, members.with_columns(size_mw=size_mw[cells]).select(station_mw).to_numpy()[:, 0])
    return share_mw
