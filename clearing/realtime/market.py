"""The real-time market as a whole day of arrays, from which each look-ahead takes its model."""

from dataclasses import replace

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats, Ints, period_index, positions
from clearing.case.case import Case
from clearing.case.state import State
from clearing.grid.losses import Losses
from clearing.grid.network import Network
from clearing.grid.security import Security
from clearing.grid.watchlist import Watchlist
from clearing.model.curves import Tangents
from clearing.model.model import Model, assemble
from clearing.model.placeholders import without_placeholders
from clearing.model.system import System
from clearing.realtime.beyond import Beyond
from clearing.realtime.duties import Duties
from clearing.realtime.fleets import DayFleet, Lineup
from clearing.realtime.horizon import Horizon
from clearing.realtime.look_ahead import ROUNDING_MW, LookAhead
from clearing.realtime.plan import Plan
from clearing.settlement.cleared import Cleared


class Market:
    def __init__(self, case: Case, offers: pl.DataFrame, day_ahead: Cleared, gap: float) -> None:
        """`offers` are those of every schedule, by interval, with their `hourly_cost`."""
        network = Network(case)
        self.fleet = without_placeholders(
            case, DayFleet.of(case.book, _with_daily_limits(offers, case), may_switch=True), network
        )
        self.plan = Plan(day_ahead=day_ahead, fleet=self.fleet)
        self._advised: list[pl.DataFrame] = []
        self._take_grid(case, network)
        self.system = System.of(case, self.fleet, self.network)
        self._beyond, self._tangents = Beyond(self.plan), Tangents(error_share=gap)

    def switch_branches(self, case: Case) -> None:
        """From now on, those of this case are in service. Its islands and links are the same."""
        self._take_grid(case, Network(case))

    def _take_grid(self, case: Case, network: Network) -> None:
        self.case = case
        self.network = _with_day_ahead_losses(network, self.plan) if network.computes_losses else network
        self.security = Security(case, self.network, self.fleet.pickup_mw)
        self.has_limits = self.security.has_limits
        for advised in self._advised:
            self.security.monitors = self.security.monitors.update(advised, on="constraint")

    def look_ahead(self, lineup: Lineup, horizon: Horizon, state: State, duties: Duties, released: Flags) -> LookAhead:
        """A `released` resource is rid of its minimum runs, its ramp into the first period and any need to charge."""
        fleet = self.fleet
        limit_mw = fleet.resource_term("shutdown_limit_mw", np.inf)[:, 0]
        # Rounding must not leave a unit just above the limit from which it meant to stop.
        mw = np.where(np.abs(state.mw - limit_mw) < ROUNDING_MW, limit_mw, state.mw)
        min_mwh = final_mwh = fleet.resource_term("min_mwh")[:, 0]
        if fleet.is_store.any():
            final_mwh = self._beyond.least_stored_mwh[:, horizon.end - 1]
        if released.any():
            mw = np.where(released, np.nan, mw)
            retained = (1 - fleet.resource_term("standing_loss_per_h")[:, 0]) ** horizon.periods.hours.sum()
            idle_mwh = np.where(released, state.stored_mwh * retained, np.inf)
            min_mwh, final_mwh = np.minimum(min_mwh, idle_mwh), np.minimum(final_mwh, idle_mwh)
        levels_mwh = {"min_mwh": min_mwh, "final_mwh": final_mwh}
        window = lineup.during(horizon, replace(state, mw=mw), levels_mwh, duties.run_terms)
        return LookAhead(fleet=window, plan=self.plan, duties=duties, released=released)

    def security_of(self, look_ahead: LookAhead, network: Network) -> Security:
        """`network` is that of the look-ahead's periods."""
        fleet = look_ahead.fleet
        return self.security.during(fleet.horizon.intervals, network, fleet.pickup_mw)

    def take_advice(self, advice: pl.DataFrame) -> None:
        """A constraint with advice under several contingencies takes the highest factor advised."""
        factors = advice.drop_nulls("advised_factor").group_by("constraint").agg(factor=pl.col("advised_factor").max())
        advised = factors.select("constraint", dispatch="factor", pricing="factor")
        self._advised.append(advised)
        self.security.monitors = self.security.monitors.update(advised, on="constraint")

    def model(self, look_ahead: LookAhead, network: Network, watchlist: Watchlist | None) -> Model:
        system = self.system.during(look_ahead.fleet.horizon.intervals)
        return assemble(self.case, look_ahead, system, network, watchlist, self._tangents, self._beyond.add_rows)


def _with_daily_limits(offers: pl.DataFrame, case: Case) -> pl.DataFrame:
    """The day's lowest limit on starts holds all day, though a look-ahead sees only a part of it."""
    if offers["max_daily_starts"].null_count() == offers.height:
        return offers
    day = pl.lit(pl.Series(case.settings.operating_days())).gather(pl.col("period") - 1)
    offers = offers.with_columns(operating_day=day)
    return offers.with_columns(pl.col("max_daily_starts").min().over("resource", "schedule", "operating_day"))


def _with_day_ahead_losses(network: Network, plan: Plan) -> Network:
    """Computed losses are a straight line through the day-ahead dispatch."""
    tables, periods = plan.day_ahead.tables, plan.day_ahead.shape[1]

    def spread(rows: pl.DataFrame, position: Ints, column: str, count: int) -> Floats:
        figures = np.zeros((count, periods))
        np.add.at(figures, (position, period_index(rows)), rows[column].to_numpy())
        return figures[:, plan.period]

    buses, islands = tables["loss_factors"], tables["losses"].filter(kind="island")
    bus = positions(buses["bus"], network.buses)
    return network.with_losses(
        Losses(
            factor=spread(buses, bus, "loss_factor", len(network.buses)),
            offset_mw=spread(
                islands, network.island[positions(islands["name"], network.buses)], "offset_mw", network.islands
            ),
            load_mw=spread(buses, bus, "loss_mw", len(network.buses)),
            damping=np.zeros(len(plan.period)),
        )
    )
