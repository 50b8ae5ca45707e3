"""The most energy that a resource may generate in an operating day."""

from functools import cached_property

import numpy as np
import polars as pl

from clearing.verify.family import FamilyCheck
from clearing.verify.history import INSTANT_H
from clearing.verify.moves import Moves, Quantity
from clearing.verify.problems import TOLERANCE_MW, Flags, Floats
from clearing.verify.storage import sustained_mw


class DailyEnergy(FamilyCheck):
    column = "max_daily_mwh"
    needs_commitment = False

    @cached_property
    def limit(self) -> Floats:
        spent_mwh = self.day.terms.numbers("initial_daily_mwh", 0.0) * (self.operating_day == 0)
        return np.asarray(np.maximum(super().limit - spent_mwh, 0.0))

    @cached_property
    def _used_mwh(self) -> Floats:
        """So far that day, by the end of each period."""
        generated_mwh = np.maximum(self.day.mw, 0.0) * self.day.period_h
        return self.earlier_today(generated_mwh) + generated_mwh

    def check(self) -> None:
        ends_day = self.last_of_day == np.arange(self.day.periods)
        message = "has generated {used} MWh by the end of the day, above its daily limit of {limit} MWh."
        self.day.problems.exceed(self.day.names, self._used_mwh, self.limit, message, where=ends_day)

    def may_keep_off(self) -> Flags:
        """It may not, if it has the energy to run all day, or is free to run for just one more period and has that."""
        day, offer = self.day, self.day.offer
        falls_freely = np.isnan(day.terms.numbers("ramp_down_mw_per_min"))
        needed_mw = np.where(falls_freely, offer.numbers("eco_min_mw", 0.0), offer.numbers("eco_max_mw", 0.0))
        needed_mwh = np.maximum(needed_mw, 0.0) * day.period_h
        most_mwh = self.limit - TOLERANCE_MW * (self.all_day(needed_mwh) > 0)
        if day.is_real_time:  # What it generated beyond its needs was spent with no knowledge of later duties.
            most_mwh = most_mwh - self.all_day(np.maximum(day.mw * day.period_h - needed_mwh, 0.0))
        lasts_all_day = (self.all_day(needed_mwh) <= most_mwh).all(axis=1, keepdims=True)

        has_times = pl.any_horizontal(
            pl.col("min_run_h", "min_down_h") > day.period_h + INSTANT_H,
            pl.col("max_run_h", "max_daily_starts").is_not_null(),
        )
        is_free = falls_freely & np.isnan(day.terms.numbers("shutdown_limit_mw"))
        is_free &= ~offer.flags(has_times).any(axis=1, keepdims=True)
        lasts_one_more = self.all_day(needed_mwh * day.on) + needed_mwh <= most_mwh
        # What a plant would need depends on the configurations that it must pass through.
        is_limited_plant = day.terms.flags(pl.col("kind") == "combined_cycle") & np.isfinite(self.limit)
        return np.asarray(is_limited_plant | (~lasts_all_day & ~(is_free & lasts_one_more)))

    def could_reach_mw(self) -> Floats:
        return np.maximum(self.day.mw, 0.0) + sustained_mw(self.day, self.limit - self._used_mwh)

    def best_path_daily_mwh(self) -> Floats:
        return self.limit

    def limit_pricing_run(self, moves: Moves, mw: Quantity, held: list[Quantity]) -> None:
        limited = np.isfinite(self.limit)
        generated_mw = moves.free(np.maximum(mw.value, 0.0), limited)
        moves.at_most("what it generates", mw - generated_mw, 0.0, limited)
        moves.at_most("generating nothing", -generated_mw, 0.0, limited)
        daily_mwh = (generated_mw * self.day.period_h).summed_into(self.last_of_day)
        moves.at_most("its daily energy", daily_mwh, self.limit)
