"""Lost opportunity in real time: the profit on the MW that a unit wanted to add at its LMP, and could have.

Arrays are (resource, interval). *More* MW are those above the award.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from clearing.arrays import Floats, earlier, positions, stretch_total, sum_by
from clearing.case.case import STORES, stability_members
from clearing.model.curves import Curves
from clearing.settlement.opportunity import Opportunity, running_curves, station_share_mw
from clearing.settlement.real_time.markets import Market, Markets
from clearing.settlement.real_time.uncalled import Uncalled

_LEAST_GAIN = 1.005e-4
"""$/MWh. A unit wants only the MW that gain more than this, which lies between any two published prices."""
_ROUNDING_MW = 1.05e-5
"""Room of no more than this is the rounding of the awards."""


def lost_opportunity(markets: Markets, uncalled: Uncalled) -> Opportunity:
    """$ by resource and interval."""
    real_time = markets.real_time
    running = _RunningUnits(real_time)
    unlimited_mw = running.within_ramps(running.wanted_mw)
    uncalled_mw = np.maximum(uncalled.mw, 0.0) * (uncalled.credit > 0)

    def credit(more_mw: Floats, uncalled_share: Floats) -> Floats:
        dollars = running.gain(more_mw) + uncalled.credit * uncalled_share
        return dollars * _share_within_daily_energy(markets, more_mw, uncalled_mw * uncalled_share)

    share = _share_within_stability_limits(real_time, unlimited_mw + uncalled_mw)
    lost = credit(running.within_ramps(unlimited_mw * share), share)
    without_limits = credit(unlimited_mw, np.ones(share.shape))
    return Opportunity(lost=lost, unpaid_for_stability=without_limits - lost)


@dataclass(frozen=True, eq=False)
class _RunningUnits:
    """The generators and plants that are on, each in the configuration that it was given."""

    market: Market

    @cached_property
    def _curves(self) -> Curves:
        return running_curves(self.market)

    @cached_property
    def _eco_max_mw(self) -> Floats:
        return self.market.in_running_mode(self.market.fleet.max_mw)

    @cached_property
    def _headroom_mw(self) -> Floats:
        """What it can add and still hold its reserves."""
        return np.maximum(self._eco_max_mw - self.market.mw - self.market.upward_reserve_mw, 0.0)

    @cached_property
    def _reserve_margin(self) -> Floats:
        """$/MWh: the mean by which the price of its upward reserves is above their offers."""
        market, needs = self.market, self.market.requirements
        earned = (market.reserve_mw * (market.reserve_price - needs.offer_price))[needs.upward].sum(axis=0)
        return np.maximum(_ratio(earned, market.upward_reserve_mw), 0.0)

    def _untimed_mw(self, direction: str) -> Floats:
        """The reserves with no response time, which share its ramp and its start and stop limits."""
        serves = self.market.requirements.products[direction].to_numpy()
        return np.asarray(self.market.reserve_mw[serves & np.isnan(self.market.response_minutes)].sum(axis=0))

    @cached_property
    def wanted_mw(self) -> Floats:
        """The more MW that gain at the LMP, in each interval alone. Beyond its headroom they must beat its reserves."""
        market, mw, on = self.market, self.market.mw, self.market.on
        price = market.lmp - _LEAST_GAIN
        beside_reserves_mw = np.minimum(self._curves.mw_under(price), mw + self._headroom_mw)
        best_mw = np.maximum(beside_reserves_mw, self._curves.mw_under(price - self._reserve_margin))

        start_limit_mw = np.where(on & ~market.was_on, market.term("startup_limit_mw", np.inf), np.inf)
        stop_limit_mw = np.where(earlier(on, -1, True), np.inf, market.term("shutdown_limit_mw", np.inf))
        most_mw = np.minimum(self._eco_max_mw, np.minimum(start_limit_mw, stop_limit_mw) - self._untimed_mw("upward"))
        for family in market.families:
            most_mw = np.minimum(most_mw, family.best_path_mw(market.dispatch))
        may_earn = on & (market.term(pl.col("kind").is_in(STORES)) == 0)
        return np.where(may_earn, _beyond_rounding(np.minimum(best_mw, most_mw) - mw), 0.0)

    def within_ramps(self, most_mw: Floats) -> Floats:
        """The greatest more MW, up to `most_mw`, such that between running intervals:

            more[t] - more[t-1] <= the ramp up that the awards leave unused
            more[t-1] - more[t] <= the ramp down that they leave unused

        Before the first interval there are none.
        """
        market = self.market
        rise_mw = market.mw - earlier(market.mw, 1, market.term("initial_mw", np.nan))
        ramps_bind = market.on & market.was_on & ~np.isnan(rise_mw)

        def unused_mw(way: str, used_mw: Floats) -> Floats:
            ramp_mw = market.term(f"ramp_{way}_mw_per_min", np.inf) * market.case.settings.period_minutes
            return np.where(ramps_bind, _beyond_rounding(ramp_mw - used_mw), np.inf)

        up_mw = unused_mw("up", rise_mw + self._untimed_mw("upward"))
        down_mw = unused_mw("down", self._untimed_mw("downward") - rise_mw)
        more_mw, intervals = most_mw.copy(), market.shape[1]
        for now in range(intervals):
            more_mw[:, now] = np.minimum(more_mw[:, now], up_mw[:, now] + (more_mw[:, now - 1] if now else 0.0))
        for now in reversed(range(1, intervals)):
            more_mw[:, now - 1] = np.minimum(more_mw[:, now - 1], more_mw[:, now] + down_mw[:, now])
        return more_mw

    def gain(self, more_mw: Floats) -> Floats:
        """$: their revenue, less their offer and the margin on the reserves that they displace."""
        market = self.market
        offer = self._curves.area_to(market.mw + more_mw) - self._curves.area_to(market.mw)
        displaced_mw = np.maximum(more_mw - self._headroom_mw, 0.0)
        return (more_mw * market.lmp - offer - displaced_mw * self._reserve_margin) * market.period_h


def _share_within_stability_limits(market: Market, more_mw: Floats) -> Floats:
    """The share of its more MW that its limits have room for.

    What a real-power limit has to spare goes to its members pro rata to their more MW. Under a station limit each
    member has room up to its own share.
    """
    share = _share_that_fits(station_share_mw(market) - market.mw, more_mw)
    members = stability_members(market.case).filter(kind="real_power")
    cells = market.cells(members)
    limit = positions(members["limit"], members["limit"].unique())
    _, group = np.unique(limit * market.shape[1] + cells[1], return_inverse=True)

    def of_its_limit(by_member: Floats) -> Floats:
        return sum_by(group, by_member, len(group))[group]

    used_mw = market.mw[cells] + market.upward_reserve_mw[cells] * members["includes_reserves"].to_numpy()
    spare_mw = members["limit_mw"].to_numpy() - of_its_limit(used_mw)
    np.minimum.at(share, cells, _share_that_fits(spare_mw, of_its_limit(more_mw[cells])))
    return share


def _share_within_daily_energy(markets: Markets, more_mw: Floats, uncalled_mw: Floats) -> Floats:
    """The share of each day's more MWh that the energy left at the end of that day would cover."""
    market = markets.real_time
    limit_mwh = np.full(market.shape, np.inf)
    for family in market.families:
        limit_mwh = np.minimum(limit_mwh, family.best_path_daily_mwh(market.dispatch))
    horizon = market.case.settings.model_copy(update={"periods": len(markets.operating_day)})
    begins_day = np.diff(horizon.operating_days(), prepend=-1) != 0

    def daily_mwh(mw: Floats) -> Floats:
        return stretch_total(mw, begins_day)[:, : markets.intervals] * market.period_h

    generated_mw = np.maximum(markets.delivered(market.mw, markets.spread(markets.day_ahead.mw)), 0.0)
    more_generated_mw = np.maximum(market.mw + more_mw, 0.0) - np.maximum(market.mw, 0.0) + uncalled_mw
    return _share_that_fits(limit_mwh - daily_mwh(generated_mw), daily_mwh(markets.delivered(more_generated_mw)))


def _share_that_fits(room: Floats, wanted: Floats) -> Floats:
    room = _beyond_rounding(room)
    return np.divide(room, wanted, out=np.ones(wanted.shape), where=wanted > room)


def _beyond_rounding(room_mw: Floats) -> Floats:
    return np.where(room_mw > _ROUNDING_MW, room_mw, 0.0)


def _ratio(amount: Floats, size: Floats) -> Floats:
    return np.divide(amount, size, out=np.zeros(amount.shape), where=size > 0)
