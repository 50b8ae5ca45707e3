"""Commit and dispatch again until the losses that the model assumes are those of its own awards.

Two things are not linear. Losses on AC branches grow with the square of the flow, and are settled by Li and Bo's
iteration (2007). And a link with losses would run both ways at once, to waste energy, where prices are negative.
"""

import logging
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from clearing.arrays import Flags, Floats
from clearing.case.case import Case
from clearing.dispatch.budget import FIRST_SEARCH_SHARE, LOSS_ROUNDS_SHARE
from clearing.dispatch.commitment import Committed, commit
from clearing.dispatch.proof import Dispatched, proved_dispatch
from clearing.dispatch.run import DispatchRun
from clearing.errors import NoSolutionError, SolverError
from clearing.grid.network import Network
from clearing.grid.resistance import ActualLosses
from clearing.losses.damping import Round
from clearing.model.model import Model, build_model
from clearing.pricing.run import pricing_run
from clearing.program.program import values
from clearing.solve.clock import Clock
from clearing.solve.convex.program import AT_LIMIT
from clearing.solve.search import Effort, Found, Status

_log = logging.getLogger(__name__)

_MOST_SEARCHES = 4
_MOST_ROUNDS = 30
"""Dispatches of one commitment."""


def commit_with_losses(
    case: Case,
    network: Network,
    offers: pl.DataFrame,
    effort: Effort,
    *,
    after: Committed | None = None,
    model_file: Path | None = None,
) -> Committed:
    """As `commit`. The commitment's model has the settled losses, and its bound holds for that model.

    A commitment is dispatched until its losses settle. A new search on those losses then either proves it, or finds a
    better one to settle in its turn.
    """
    search, clock = partial(commit, case, offers=offers, model_file=model_file), effort.clock
    if not network.computes_losses and not network.link_loss.any():
        return search(network, effort=effort, after=after)
    if network.computes_losses and after is not None and after.found.x is not None:
        guess = ActualLosses.of(network, after.model.balance.points.value(after.found.x))
        network = network.with_losses(guess.linearised(network.losses.damping))
    hurried = replace(effort, clock=clock.share(FIRST_SEARCH_SHARE))
    latest = search(network, effort=hurried, after=after)
    seconds, best = latest.found.seconds, None
    for _ in range(_MOST_SEARCHES - 1):
        began_seconds = clock.elapsed_seconds
        settled = _settled(latest, clock.share(LOSS_ROUNDS_SHARE))
        if best is not None and settled.cost >= best.cost:
            break  # It only looked cheaper on the other's losses.
        network = settled.committed.model.network
        if network is latest.model.network and settled.is_proved:
            return _ending(settled, seconds)
        again = _attempted(partial(search, network, effort=effort, after=settled.committed), clock)
        if isinstance(again, Found):
            bound = latest.found.bound if network is latest.model.network else -np.inf
            return _ending(settled.bounded_by(replace(again, bound=bound)), seconds)
        latest = again if settled.bounded_by(again.found).is_proved else proved_dispatch(again).committed
        seconds, best = seconds + latest.found.seconds, settled.bounded_by(latest.found)
        if best.is_proved or np.array_equal(_running(latest), _running(best.committed)):
            break
        if clock.seconds_left < 2 * (clock.elapsed_seconds - began_seconds):
            # With no time to settle another commitment, the cheaper one stands, on the losses as they are.
            best = best.or_cheaper(_settled(latest, clock.share(0.0)))
            break
        _log.info("another commitment is cheaper on the settled losses")
    assert best is not None
    return _ending(best, seconds)


def _ending(best: Dispatched, search_seconds: float) -> Committed:
    status: Status = "unproved" if best.found.status == "optimal" and not best.is_proved else best.found.status
    return replace(best.committed, found=replace(best.found, status=status, seconds=search_seconds))


def _running(committed: Committed) -> Flags:
    """By mode and period."""
    assert committed.found.x is not None
    return values(committed.found.x, committed.model.commitment.status.on) > 0.5


def _attempted(search: Callable[[], Committed], clock: Clock) -> Committed | Found:
    """The search's commitment, or else why it has none."""
    try:
        if clock.seconds_left:
            return search()
    except SolverError as error:
        return Found(x=None, bound=-np.inf, status="solver_failed", failure=f"On the settled losses: {error}")
    except NoSolutionError as error:
        _log.info("the search on the settled losses found nothing: %s", error)
    except KeyboardInterrupt:
        if not clock.interrupted.is_set():
            raise
    return Found(x=None, bound=-np.inf, status="interrupted" if clock.interrupted.is_set() else "time_limit")


def _settled(committed: Committed, clock: Clock) -> Dispatched:
    """Dispatch one commitment on the losses of its last dispatch, until they change no more or the rounds run out."""
    last: Round | None = None
    rounds = 0
    while True:
        model, network, rounds = committed.model, committed.model.network, rounds + 1
        dispatched = Dispatched.of(committed)
        dispatch = dispatched.run
        if network.computes_losses and rounds < _MOST_ROUNDS and clock.seconds_left:
            last = Round.of(dispatch, last)
            actual = last.actual
            clock.report(f"settling the losses, which are out by {actual.error_mw.max():,.3f} MW")
            _log.debug("round %d: %.2g MW, %.2g in factors", rounds, actual.error_mw.max(), actual.factor_error.max())
            if not last.is_final(committed.effort.gap).all():
                network = network.with_losses(actual.linearised(last.next_damping))
        if (wasteful := wasteful_directions(model, dispatch, price_too=network is model.network)).any():
            network = network.with_closed_links(wasteful)
        if network is model.network:
            return dispatched
        committed = on_network(committed, network, dispatch.x)


def wasteful_directions(model: Model, dispatch: DispatchRun, *, price_too: bool) -> Flags:
    """By direction, link and period: the one against the awarded flow, where a link runs both ways in either run."""
    sent_mw = model.balance.sent_mw(dispatch.x)
    both_ways = sent_mw.min(axis=0) > AT_LIMIT
    is_open = (model.network.link_rating_mw > 0) & ~model.network.link_closed
    if price_too and not both_ways.any() and is_open[:, model.network.link_loss > 0].all(axis=0).any():
        both_ways = model.balance.sent_mw(pricing_run(dispatch).x).min(axis=0) > AT_LIMIT
    runs_forward = sent_mw[0] >= sent_mw[1]
    return np.stack([both_ways & ~runs_forward, both_ways & runs_forward])


def on_network(committed: Committed, network: Network, x: Floats) -> Committed:
    """The same commitment, whose solution `x` is, in a model that differs only in its losses."""
    old, security = committed.model, committed.security.on(network)
    watchlist = None if old.watchlist is None else old.watchlist.on(security)
    model = build_model(old.case, old.envelope, network, watchlist, committed.tangents)
    return replace(committed, model=model, security=security, found=replace(committed.found, x=x))
