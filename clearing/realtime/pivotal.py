"""The three pivotal supplier test on a look-ahead. It is the day-ahead test, from where the units are now."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Flags, positions
from clearing.mitigation.links import with_open_links
from clearing.mitigation.need import Constraints
from clearing.mitigation.pivotal import supply_schedules, tested
from clearing.mitigation.unconstrained import by_the_rule
from clearing.realtime.commitment import commit
from clearing.realtime.fleets import Lineup
from clearing.realtime.look_ahead import LookAhead
from clearing.realtime.market import Market
from clearing.solve.clock import Clock


@dataclass(frozen=True, eq=False)
class Verdicts:
    failed: Flags
    """By resource."""
    tests: pl.DataFrame
    """A row for each constraint and owner: its worst in the look-ahead."""


class PivotalTest:
    def __init__(self, market: Market, gap: float) -> None:
        self._market, self._gap = market, gap
        self._network = with_open_links(market.network)
        self._constraints = Constraints(market.case, market.security)
        self._supply = [Lineup(market.fleet, market.fleet.unit_of(each)) for each in supply_schedules(market.case)]

    def run(self, lineup: Lineup, look_ahead_of: Callable[[Lineup], LookAhead], clock: Clock) -> Verdicts:
        """`lineup` has the schedules on which nobody has failed yet."""
        market, look_ahead = self._market, look_ahead_of(lineup)
        intervals = look_ahead.fleet.horizon.intervals
        network = self._network.during(intervals)
        model = market.model(look_ahead, network, None)
        unconstrained = commit(model, self._gap, clock)
        constraints = self._constraints.during(intervals, market.security_of(look_ahead, network))
        run = by_the_rule(model, unconstrained.x, constraints, clock)
        tests, verdicts = tested(run, constraints, map(look_ahead_of, self._supply), clock)

        resources = market.fleet.roster.resources
        failed = np.zeros(len(resources), bool)
        failed[positions(verdicts.filter("failed")["resource"], resources)] = True
        worst = tests.sort(~pl.col("failed"), "rsi", nulls_last=True, maintain_order=True)
        worst = worst.unique(["constraint", "owner"], keep="first", maintain_order=True).with_columns(
            look_ahead_period=pl.lit(pl.Series(intervals + 1)).gather(pl.col("period") - 1), period=intervals[0] + 1
        )
        return Verdicts(failed=failed, tests=worst.sort("constraint", -pl.col("effective_mw"), "owner"))
