"""Commit, dispatch and price one look-ahead after another, keeping watch on the limits that have mattered."""

from dataclasses import dataclass

import numpy as np

from clearing.dispatch.run import DispatchRun, dispatch_run
from clearing.grid.security import Security
from clearing.grid.watchlist import Watchlist
from clearing.losses.iteration import wasteful_directions
from clearing.model.model import Model
from clearing.pricing.run import pricing_run
from clearing.pricing.runs import Runs
from clearing.realtime.as_planned import (
    is_as_planned,
    on_planned_commitment,
    planned_closures,
    planned_energy_price,
    with_rising_charges,
)
from clearing.realtime.commitment import Commitment, commit
from clearing.realtime.look_ahead import LookAhead
from clearing.realtime.market import Market
from clearing.solve.search import Effort, Found


@dataclass(frozen=True, eq=False)
class Dispatched:
    """A look-ahead that has been committed and dispatched."""

    look_ahead: LookAhead
    model: Model
    security: Security
    commitment: Commitment
    run: DispatchRun


class Runner:
    def __init__(self, market: Market, effort: Effort) -> None:
        self._market, self._effort = market, effort
        self._watchlist = Watchlist(market.security)
        self._near_limits = self._watchlist.overloads

    def as_planned(self, look_ahead: LookAhead) -> Dispatched | None:
        """The dispatch that keeps to the day-ahead plan at the least charge, if any does."""
        for held in with_rising_charges(look_ahead):
            dispatched = self.dispatched(held)
            if is_as_planned(held, dispatched.model, dispatched.run.x):
                return dispatched
        return None

    def dispatched(self, look_ahead: LookAhead) -> Dispatched:
        """A link with losses that would run both ways is closed in one direction."""
        market, effort = self._market, self._effort
        network = market.network.during(look_ahead.fleet.horizon.intervals)
        if is_held := look_ahead.off_plan_price is not None:
            network = network.with_closed_links(planned_closures(look_ahead, network))
        while True:
            security = market.security_of(look_ahead, network)
            watchlist = self._watching(security) if market.has_limits else None
            model = market.model(look_ahead, network, watchlist)
            to_commit = on_planned_commitment(look_ahead, model) if is_held else model
            commitment = commit(to_commit, effort.gap, effort.clock)
            dispatch = dispatch_run(model, commitment.x)
            if not network.link_loss.any():
                break
            if not (wasteful := wasteful_directions(model, dispatch, price_too=True)).any():
                break
            network = network.with_closed_links(wasteful)
        return Dispatched(look_ahead=look_ahead, model=model, security=security, commitment=commitment, run=dispatch)

    def priced(self, dispatched: Dispatched) -> Runs:
        """For the dispatch that binds, whose limits are then watched in the next interval."""
        model, dispatch = dispatched.model, dispatched.run
        pricing = pricing_run(dispatch, nearest_to=planned_energy_price(dispatched.look_ahead, model.network))
        if (watchlist := model.watchlist) is not None:
            self._watchlist = watchlist
            self._near_limits = watchlist.near_limits(model.balance.points.value(dispatch.x).ravel())
        found = Found(x=dispatched.commitment.x, bound=-np.inf, status="unproved")
        return Runs(model=model, found=found, dispatch=dispatch, pricing=pricing, security=dispatched.security)

    def _watching(self, security: Security) -> Watchlist:
        """In every period, the limits that the last interval came near."""
        periods = security.network.demand_mw.shape[1]
        overloads = np.tile(self._near_limits, periods)
        overloads["period"] = np.arange(periods).repeat(len(self._near_limits))
        return self._watchlist.on(security, overloads)
