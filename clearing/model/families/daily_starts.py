"""The most starts in an operating day."""

from functools import cached_property

import numpy as np

from clearing.arrays import Flags, Floats
from clearing.model.family import Family, Variables
from clearing.program.builder import Builder


class DailyStarts(Family):
    column = "max_daily_starts"

    @cached_property
    def limit(self) -> Floats:
        """The first day's is less the starts made before period 1."""
        return self.less_used(super().limit, "initial_daily_starts")

    def add_rows(self, builder: Builder, variables: Variables) -> None:
        """For each unit and operating day, with the lowest limit that its offers give for that day:

            sum of start over its modes and the day's periods  <=  limit x chosen    (6.3)

        Beginning to charge is no start.
        """
        fleet, commitment = self.fleet, variables.commitment
        most_starts = fleet.lowest_of_day(self.limit)
        rows = builder.rows("daily_starts[unit,day]", np.isfinite(most_starts), upper=0)
        builder.put(rows[fleet.unit_and_day], commitment.start, ~fleet.is_charging)
        builder.put(rows, commitment.chosen, -most_starts)

    def left(self, starts: Flags) -> Floats:
        """(mode, period): the starts that its unit has left as each period begins, after these by mode and period."""
        fleet = self.fleet
        used = fleet.earlier_today(fleet.by_unit(starts))
        return np.asarray(fleet.lowest_of_day(self.limit)[fleet.unit_and_day] - used[fleet.unit])
