"""The most energy that a resource may generate in an operating day."""

from functools import cached_property

import numpy as np

from clearing.arrays import Floats
from clearing.model.family import Dispatch, Family, Variables
from clearing.program.builder import Builder


class DailyEnergy(Family):
    column = "max_daily_mwh"
    needs_commitment = False

    @cached_property
    def limit(self) -> Floats:
        """The first day's is less what was generated before period 1."""
        return self.less_used(super().limit, "initial_daily_mwh")

    def add_rows(self, builder: Builder, variables: Variables) -> None:
        """For each unit and operating day:

            sum of hours x max(output, 0) over its modes and the day's periods  <=  limit x chosen    (6.4)

        Charging or pumping earns nothing back. A mode whose range lies on both sides of 0 MW needs a variable for the
        positive part, `generated` >= output.
        """
        fleet, output = self.fleet, variables.energy.output
        most_mwh = fleet.lowest_of_day(self.limit)
        rows = builder.rows("daily_energy[unit,day]", np.isfinite(most_mwh), upper=0)
        builder.put(rows[fleet.unit_and_day], output, fleet.hours * (fleet.min_mw >= 0))
        builder.put(rows, variables.commitment.chosen, -most_mwh)

        straddles_zero = self.applies & (fleet.min_mw < 0) & (fleet.max_mw > 0)
        generated = builder.variables("generated[mode,period]", straddles_zero, fleet.resource, fleet.max_mw)
        builder.put(rows[fleet.unit_and_day], generated, fleet.hours)
        at_least_output = builder.rows("least_generated[mode,period]", straddles_zero, upper=0)
        builder.put(at_least_output, output)
        builder.put(at_least_output, generated, -1)

    def could_reach_mw(self, dispatch: Dispatch) -> Floats:
        """Its output, plus what the rest of the day's energy would give through the hour."""
        fleet, generated_mw = self.fleet, np.maximum(dispatch.mw, 0.0)
        generated_mwh = generated_mw * fleet.hours
        used_mwh = fleet.earlier_today(generated_mwh) + generated_mwh
        return generated_mw + fleet.periods.sustained_mw(self.daily_limit - used_mwh)

    def best_path_daily_mwh(self, dispatch: Dispatch) -> Floats:
        return self.daily_limit
