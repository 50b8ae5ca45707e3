"""Real time as one `Day`, whose periods are the intervals."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from clearing.case.case import Case, operating_days
from clearing.results.result import SCHEMAS
from clearing.results.simulation import RT_SCHEMAS, RT_SETTLEMENT_SCHEMAS, Simulation
from clearing.verify.day import Day
from clearing.verify.path import OFFERS_CHARGE, Path
from clearing.verify.problems import Flags, Problems
from clearing.verify.units import idles_freely, is_fast_start

_SCHEDULE = ["resource", "schedule"]


def real_time_frames(simulation: Simulation) -> dict[str, pl.DataFrame]:
    """Its real-time tables, under the names of the day-ahead ones. Those that real time lacks are empty."""
    own = {name.removeprefix("rt_"): simulation.tables[name] for name in RT_SCHEMAS | RT_SETTLEMENT_SCHEMAS}
    return {name: pl.DataFrame(schema=SCHEMAS[name]) for name in ("flow_factors", "settlements")} | own


class Intervals(Path):
    """Arrays are by resource and interval. `summary` is that of real time."""

    is_real_time = True

    def __init__(self, case: Case, simulation: Simulation, day_ahead: Day, problems: Problems) -> None:
        figures: Mapping[str, Any] = {**simulation.summary["real_time"], "checks": simulation.summary.get("checks")}
        self.day_ahead = day_ahead
        self.in_a_period = day_ahead.case.settings.period_minutes // case.settings.period_minutes
        Day.__init__(self, case, figures, real_time_frames(simulation), problems)

    def _available_offers(self) -> pl.DataFrame:
        """Each offer carries the lowest limit on starts that its schedule has that day."""
        offers = self._within_power(self.case.book.hourly_offers())
        day = pl.lit(pl.Series(operating_days(self.case))).gather(pl.col("period") - 1)
        lowest = pl.col("max_daily_starts").min().over(*_SCHEDULE, "operating_day")
        return offers.with_columns(operating_day=day).with_columns(lowest)

    @cached_property
    def failed(self) -> Flags:
        """By interval."""
        return (self.frames["intervals"].sort("period")["status"] == "failed").to_numpy()

    @cached_property
    def waived(self) -> Flags:
        return self.awards.flags("released") | self.failed

    @property
    def look_ahead(self) -> int:
        """How many intervals each one saw, itself included."""
        return max(math.ceil(self.summary["look_ahead_minutes"] / self.case.settings.period_minutes), 1)

    def scheduled(self, by_period: NDArray[Any]) -> NDArray[Any]:
        """From day-ahead periods to intervals."""
        return by_period[..., np.arange(self.periods) // self.in_a_period]

    @cached_property
    def planned_awards(self) -> pl.DataFrame:
        """The resources' day-ahead awards, with a row for each interval."""
        rows = self.scheduled(self.day_ahead.awards.position)
        periods = np.broadcast_to(np.arange(1, self.periods + 1), rows.shape)
        return self.day_ahead.awards.frame[rows.ravel()].with_columns(period=periods.ravel())

    @cached_property
    def plan(self) -> Path:
        """The day-ahead awards and schedules, on the real-time offers."""
        return Path(self, self.planned_awards.join(self.day_ahead.schedules.select(_SCHEDULE), on="resource"))

    @cached_property
    def held(self) -> Flags:
        """It is on day-ahead, and is neither a fast-start unit nor a store that needs no commitment."""
        plan = self.plan
        return plan.on & ~(has_offer(plan) & (is_fast_start(plan) | (plan.stores & idles_freely(plan))))

    def penalty_factors(self, constraints: pl.DataFrame) -> pl.DataFrame:
        """Advice counts from the next interval. Of several for one constraint and interval, the highest does."""
        advice = self.frames["penalty_advice"].drop_nulls("advised_factor")
        advice = advice.group_by("constraint", "period").agg(pl.max("advised_factor")).sort("period")
        rows = constraints.select("constraint", "period").with_row_index().sort("period")
        rows = rows.join_asof(advice, on="period", by="constraint", allow_exact_matches=False, check_sortedness=False)
        advised = pl.lit(rows.sort("index")["advised_factor"])
        usual = super().penalty_factors(constraints)
        return usual.select(pl.coalesce(advised, run).alias(run) for run in ("dispatch", "pricing"))


def has_offer(day: Day) -> Flags:
    """The configuration or direction of its award is on offer."""
    return np.where(day.charging, day.offer.flags(OFFERS_CHARGE), day.may_generate)
