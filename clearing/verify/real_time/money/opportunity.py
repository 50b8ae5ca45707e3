"""Real-time lost opportunity recomputed. Arrays are (resource, interval). *More* MW are those above the award."""

from functools import cached_property

import numpy as np
import polars as pl

from clearing.case.case import stability_members
from clearing.verify import reserves
from clearing.verify.cells import before, index_of
from clearing.verify.curves import OfferCurves
from clearing.verify.family import families_of
from clearing.verify.path import Path
from clearing.verify.path_terms import station_share_mw
from clearing.verify.problems import Flags, Floats
from clearing.verify.real_time.money.horizon import Horizon
from clearing.verify.units import is_fast_start

_LEAST_GAIN = 1.005e-4
"""$/MWh. MW that gain no more are not wanted."""
_NO_ROOM_MW = 1.05e-5


def _room(mw: Floats) -> Floats:
    return np.where(mw > _NO_ROOM_MW, mw, 0.0)


def _fits(room: Floats, wanted: Floats) -> Floats:
    """The share of what is wanted that there is room for."""
    return np.where(wanted > _room(room), _room(room) / np.where(wanted > 0, wanted, 1.0), 1.0)


class Opportunity:
    def __init__(self, horizon: Horizon) -> None:
        self._horizon, day = horizon, horizon.day
        self._day, self._curves = day, OfferCurves(day.offer)
        self._headroom_mw = np.maximum(day.offer.numbers("eco_max_mw", 0.0) - day.mw - day.reserve_mw, 0.0)
        self._reserve_gain = np.zeros(day.product_mw.shape)
        """$/h by product: its awards' prices less their offers."""
        for index, product in enumerate(day.products.iter_rows(named=True)):
            margin = horizon.reserve_price[index] - reserves.offer(day, product)[1]
            self._reserve_gain[index] = day.product_mw[index] * margin
        upward_gain = np.maximum(self._reserve_gain[day.is_upward].sum(axis=0), 0.0)
        self._reserve_margin = upward_gain / np.where(day.reserve_mw > 0, day.reserve_mw, np.inf)
        untimed = day.products["response_minutes"].is_null().to_numpy()
        self._untimed_mw = [day.product_mw[untimed & way].sum(axis=0) for way in (day.is_upward, day.is_downward)]

    def recomputed(self) -> tuple[Floats, Floats]:
        """$ paid, and $ that stability limits withhold."""
        more_mw = self._within_ramps(self._wanted_mw())
        uncalled_credit, uncalled_mw = self._uncalled_credit()

        def credit(share: Floats) -> Floats:
            allowed_mw = self._within_ramps(more_mw * share)
            generated_mw = (self._day.mw + allowed_mw).clip(0.0) - self._day.mw.clip(0.0) + uncalled_mw * share
            return (self._gain(allowed_mw) + uncalled_credit * share) * self._energy_share(generated_mw)

        paid = credit(self._stability_share(more_mw + uncalled_mw))
        return paid, credit(np.ones(more_mw.shape)) - paid

    def _wanted_mw(self) -> Floats:
        day, price = self._day, self._horizon.lmp - _LEAST_GAIN
        in_headroom_mw = np.clip(self._curves.mw_at(price) - day.mw, 0.0, self._headroom_mw)
        wanted_mw = day.mw + np.maximum(in_headroom_mw, self._curves.mw_at(price - self._reserve_margin) - day.mw)
        limits_mw = [wanted_mw, day.offer.numbers("eco_max_mw", 0.0)]
        stops_next = np.pad(day.running.stops[:, 1:], ((0, 0), (0, 1)))
        for column, binds in (("startup_limit_mw", day.running.starts), ("shutdown_limit_mw", stops_next)):
            limits_mw.append(np.where(binds, day.terms.numbers(column, np.inf) - self._untimed_mw[0], np.inf))
        limits_mw += [np.broadcast_to(family.best_path_mw(), day.mw.shape) for family in families_of(day)]
        return np.where(day.on & ~day.stores, _room(np.min(limits_mw, axis=0) - day.mw), 0.0)

    def _within_ramps(self, most_mw: Floats) -> Floats:
        """The least, over every interval s, of most[s] + the unused ramp between s and this interval."""
        day = self._day
        rise_mw = day.mw - before(day.mw, day.terms.numbers("initial_mw"))
        binds = day.on & day.running.was_on & ~np.isnan(rise_mw)
        enough_mw = most_mw.max(axis=1, keepdims=True)
        unused_mw = []
        for way, used_mw in (("up", self._untimed_mw[0] + rise_mw), ("down", self._untimed_mw[1] - rise_mw)):
            ramp_mw = day.terms.numbers(f"ramp_{way}_mw_per_min", np.inf) * day.case.settings.period_minutes
            unused_mw.append(np.minimum(np.where(binds, _room(ramp_mw - used_mw), np.inf), enough_mw).cumsum(axis=1))
        up_mw, down_mw = unused_mw
        from_earlier_mw = up_mw + np.minimum(np.minimum.accumulate(most_mw - up_mw, axis=1), 0.0)
        from_later_mw = np.minimum.accumulate((most_mw + down_mw)[:, ::-1], axis=1)[:, ::-1] - down_mw
        return np.asarray(np.clip(np.minimum(from_earlier_mw, from_later_mw).round(9), 0.0, most_mw))

    def _gain(self, more_mw: Floats) -> Floats:
        day, area = self._day, self._curves.area_to
        given_up = (more_mw - self._headroom_mw).clip(0.0) * self._reserve_margin
        offer = area(day.mw + more_mw) - area(day.mw)
        return np.asarray((more_mw * self._horizon.lmp - offer - given_up) * day.period_h)

    @cached_property
    def plan(self) -> Path:
        """The day-ahead awards, on the schedules in use."""
        return Path(self._day, self._day.planned_awards.join(self._day.schedules, on=["resource", "period"]))

    @cached_property
    def uncalled(self) -> Flags:
        return self.plan.on & ~self._day.on & self.plan.offer.present & is_fast_start(self.plan)

    def _uncalled_credit(self) -> tuple[Floats, Floats]:
        """$, and the MW that it would have generated for them."""
        day, horizon, offer = self._day, self._horizon, self.plan.offer
        mw = np.minimum(self.plan.mw, offer.numbers("eco_max_mw", 0.0)) * self.uncalled
        running_cost = OfferCurves(offer).area_to(mw) + offer.numbers("no_load_cost", 0.0)
        profit = (mw * horizon.lmp - running_cost - self._reserve_gain.sum(axis=0)) * day.period_h

        start_cost = horizon.day_ahead_costs(day.day_ahead)[1]
        for resource in np.flatnonzero(self.uncalled.any(axis=1)):
            for run in spells(horizon.scheduled[resource]):
                if not horizon.on[resource, run].any():
                    profit[resource, run] -= start_cost[resource, run].mean()
        buy_back_loss = mw * (horizon.lmp - horizon.day_ahead_lmp) * day.period_h
        credit = np.maximum(profit, buy_back_loss).clip(0.0) * self.uncalled
        return credit, mw.clip(0.0) * (credit > 0)

    def _stability_share(self, more_mw: Floats) -> Floats:
        day = self._day
        share = _fits(station_share_mw(day) - day.mw, more_mw)
        members = stability_members(day.case).filter(kind="real_power")
        cells = index_of(members["resource"], day.names), members["period"].to_numpy() - 1
        members = members.with_columns(mw=day.mw[cells], reserve_mw=day.reserve_mw[cells], more_mw=more_mw[cells])
        used_mw = pl.col("mw") + pl.col("reserve_mw") * pl.col("includes_reserves")
        spare_mw, wanted_mw = members.select(
            pl.col("limit_mw") - used_mw.sum().over("limit", "period"), pl.col("more_mw").sum().over("limit", "period")
        )
        np.minimum.at(share, cells, _fits(spare_mw.to_numpy(), wanted_mw.to_numpy()))
        return share

    def _energy_share(self, more_mw: Floats) -> Floats:
        """Of each operating day's more MWh: the share that the energy left at its end would cover."""
        day, horizon, share = self._day, self._horizon, np.ones(more_mw.shape)
        days = np.array(day.case.settings.model_copy(update={"periods": len(horizon.period)}).operating_days())
        generated_mwh = horizon.joined(day.mw, day.day_ahead.mw[:, horizon.period]).clip(0.0) * day.period_h
        for family in families_of(day):
            limit_mwh = np.broadcast_to(family.best_path_daily_mwh(), more_mw.shape)
            for today in np.unique(days[: day.periods]):
                live = days[: day.periods] == today
                left_mwh = limit_mwh[:, live].min(axis=1) - generated_mwh[:, days == today].sum(axis=1)
                covered = _fits(left_mwh, more_mw[:, live].sum(axis=1) * day.period_h)
                share[:, live] = np.minimum(share[:, live], covered[:, None])
        return share


def spells(flags: Flags) -> list[slice]:
    """The unbroken stretches in which one resource's flag holds."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return [slice(first, end) for first, end in edges.reshape(-1, 2)]
