"""The same awards on other schedules than the selected ones."""

from functools import cached_property

import polars as pl

from clearing.verify.day import NEEDS_COMMITMENT, Day
from clearing.verify.problems import Flags, Problems

OFFERS_CHARGE = (pl.col("charge_max_mw") > 0) & (pl.col("charge_min_mw") <= pl.col("charge_max_mw"))
OFFERS_OUTPUT = pl.col("eco_min_mw") <= pl.col("eco_max_mw")
"""Of an offer. A store's power may leave either range empty."""
_SCHEDULE = ["resource", "schedule"]


class Path(Day):
    """The market of another `Day`, with other awards, each row of which names its own `schedule`."""

    def __init__(self, of: Day, awards: pl.DataFrame) -> None:
        self._of = of
        super().__init__(of.case, of.summary, {**of.frames, "awards": awards}, Problems())

    @property
    def schedules(self) -> pl.DataFrame:
        return self.frames["awards"].select("resource", "period", "schedule")

    def _available_offers(self) -> pl.DataFrame:
        return self._of.available

    @cached_property
    def schedule_needs_commitment(self) -> Flags:
        """As the whole schedule is offered, and not only where it is in use. Several configurations always need it."""
        needs = NEEDS_COMMITMENT.any() | (pl.col("configuration").n_unique() > 1)
        rows = self.schedules.join(self.available.group_by(_SCHEDULE).agg(needs=needs), on=_SCHEDULE)
        return self.hourly(rows, "resource", self.names).flags("needs")


def cheapest_cost_schedules(day: Day) -> pl.DataFrame:
    """The `resource` and `schedule` with the lowest total, of each resource that has a cost schedule."""
    costs = day.screen.candidates.filter(schedule_type="cost").drop_nulls("total_dispatch_cost")
    return costs.sort("total_dispatch_cost", maintain_order=True).unique("resource", keep="first").select(_SCHEDULE)


def on_schedules(day: Day, schedules: pl.DataFrame) -> Path:
    """Its awards on these schedules, where they offer the configuration or direction. Elsewhere, as they were."""
    awards, key = day.frames["awards"], ["resource", "period", "configuration"]
    if "schedule" not in awards.columns:
        awards = awards.join(day.schedules.select("resource", "schedule"), on="resource", how="left")
    offers = day.offers_of(schedules.select("resource", "schedule"))
    offers = offers.select(*key, other="schedule", charges=OFFERS_CHARGE, runs=OFFERS_OUTPUT)
    covers = pl.col("on") & pl.when(direction="charge").then("charges").otherwise("runs")
    awards = awards.join(offers, on=key, how="left", nulls_equal=True)
    return Path(day, awards.with_columns(schedule=pl.when(covers).then("other").otherwise("schedule")))
