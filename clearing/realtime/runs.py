"""Commit, dispatch and price one look-ahead after another, keeping watch on the limits that have mattered."""

import numpy as np

from clearing.dispatch.run import dispatch_run
from clearing.grid.security import Security
from clearing.grid.watchlist import Watchlist
from clearing.losses.iteration import wasteful_directions
from clearing.pricing.run import pricing_run
from clearing.pricing.runs import Runs
from clearing.realtime.as_planned import planned_energy_price
from clearing.realtime.commitment import commit
from clearing.realtime.look_ahead import LookAhead
from clearing.realtime.market import Market
from clearing.solve.search import Effort, Found


class Runner:
    def __init__(self, market: Market, effort: Effort) -> None:
        self._market, self._effort = market, effort
        self._watchlist = Watchlist(market.security)
        self._near_limits = self._watchlist.overloads

    def run(self, look_ahead: LookAhead) -> tuple[Runs, float]:
        """The runs and their gap. A link with losses that would run both ways is closed in one direction."""
        market, effort = self._market, self._effort
        network = market.network.during(look_ahead.fleet.horizon.intervals)
        while True:
            security = market.security_of(look_ahead, network)
            watchlist = self._watching(security) if market.has_limits else None
            model = market.model(look_ahead, network, watchlist)
            commitment = commit(model, effort.gap, effort.clock)
            dispatch = dispatch_run(model, commitment.x)
            if not network.link_loss.any():
                break
            if not (wasteful := wasteful_directions(model, dispatch, price_too=True)).any():
                break
            network = network.with_closed_links(wasteful)
        pricing = pricing_run(dispatch, nearest_to=planned_energy_price(look_ahead, network))
        if watchlist is not None:
            self._watchlist = watchlist
            self._near_limits = watchlist.near_limits(model.balance.points.value(dispatch.x).ravel())
        found = Found(x=commitment.x, bound=-np.inf, status="unproved")
        return Runs(model=model, found=found, dispatch=dispatch, pricing=pricing, security=security), commitment.gap

    def _watching(self, security: Security) -> Watchlist:
        """In every period, the limits that the last interval came near."""
        periods = security.network.demand_mw.shape[1]
        overloads = np.tile(self._near_limits, periods)
        overloads["period"] = np.arange(periods).repeat(len(self._near_limits))
        return self._watchlist.on(security, overloads)
