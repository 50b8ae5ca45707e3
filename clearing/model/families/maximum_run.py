"""The longest that a mode may run without a break."""

import numpy as np

from clearing.arrays import Flags, earlier
from clearing.model.family import Family, Variables
from clearing.program.builder import Builder
from clearing.program.program import ABSENT


class MaximumRun(Family):
    column = "max_run_h"

    @property
    def applies(self) -> Flags:
        """The maximum of a run that is under way holds even if no later offer has one."""
        limits_run = self.fleet.flag("was_on") & np.isfinite(self.fleet.initial_term(self.column, np.inf))
        return np.asarray(super().applies | (limits_run & (np.arange(self.fleet.shape[1]) == 0)))

    def add_rows(self, builder: Builder, variables: Variables) -> None:
        """For each mode and each period s from which the maximum run ends within the horizon:

            enter[s]  <=  sum of leave[t] over s < t <= s + max_run[s]    (6.2)

        For a run that began before period 1, `chosen` stands for enter, and what is left of its time for max_run.
        """
        envelope, status = variables.envelope, variables.commitment.status
        periods = np.arange(self.fleet.shape[1])
        ends_in_horizon = (status.enter >= 0) & (periods + envelope.max_run < len(periods))
        rows = builder.rows("maximum_run[mode,period]", ends_in_horizon, upper=0)
        builder.put(rows, status.enter)
        for lag in range(1, envelope.max_run[ends_in_horizon].max(initial=0) + 1):
            leave_lag_later = earlier(status.leave, -lag, ABSENT)
            builder.put(rows, leave_lag_later, -1.0 * (lag <= envelope.max_run))

        initial_run_ends = envelope.times.was_on & (envelope.initial_max_run < len(periods))
        rows = builder.rows("initial_maximum_run[mode]", initial_run_ends, upper=0)
        builder.put(rows, status.chosen)
        builder.put(rows, status.leave, -1.0 * (periods <= envelope.initial_max_run))
