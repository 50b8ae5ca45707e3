"""How resources would be committed and dispatched at given prices that nothing they do can move.

With the prices fixed, the clearing's program falls apart by resource, and each one's part is its best reply: the path
that earns the most over its own offer. Arrays are (resource, period).
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.rows import TABLES
from clearing.dispatch.awards import Awards
from clearing.dispatch.must_run import least_must_run_slack, with_must_run_slack
from clearing.dispatch.preflight import check_each_resource
from clearing.errors import SolverError
from clearing.grid.network import Network
from clearing.model.envelope import Envelope
from clearing.model.fleet import Fleet
from clearing.model.model import Model, build_model
from clearing.pricing.frames import resource_awards
from clearing.pricing.hull.replies import BestReplies
from clearing.program.program import Program
from clearing.solve.clock import Clock
from clearing.solve.linear import Prices
from clearing.solve.replies import InfeasibleBlockError
from offersel import Book
from offersel.tables import Checker, gather, parse

_TIEBREAK_PRICE = 2e-5
"""$/MWh added for every MW sold or bought, so that of two paths that earn the same, the one that does less is taken."""


def market_of_islands(book: Book) -> Case:
    """A stand-in market in which each resource is an island of its own, whose balance row can carry its price.

    At each, an increment offer can supply all that the resource could draw, and surplus takes all that it could give.
    The one branch is out of service: with no branch at all, the buses would be one copper plate.
    """
    resources = book.resources.with_columns(bus="resource")
    settings = book.settings.model_copy(update={"reference_bus": None, "losses": "given"})
    book = replace(book, settings=settings, tables={**book.tables, "resources": resources})
    range_mw = pl.sum_horizontal(pl.col("eco_min_mw", "eco_max_mw", "charge_max_mw").abs()).max()
    bids = book.offers.group_by(bid="resource").agg(mw=range_mw + 1.0)
    first = resources["bus"][0]
    system = {
        "bids": bids.with_columns(bus="bid", kind=pl.lit("inc"), price=0.0),
        "branches": [{"branch": first, "from_bus": first, "to_bus": first, "in_service": False}],
    }
    check = Checker()
    tables = parse(gather([system]), TABLES, check)
    check.raise_if_any()
    return Case(book=book, tables={**book.tables, **tables})


@dataclass(frozen=True, eq=False)
class Response:
    awards: pl.DataFrame
    """A row for each resource and period, with the columns of a result's `awards` that concern energy."""
    unproved: int
    """How many resources' paths are the best found in the time allowed, and not proved the best."""


class PriceTakers:
    """The resources of a `market_of_islands`, each on at most one schedule."""

    def __init__(self, market: Case, offers: pl.DataFrame, clock: Clock, pool: ThreadPoolExecutor) -> None:
        self._model = model = build_model(market, Envelope(Fleet.of(market.book, offers)), Network(market), None)
        self._program = _with_tiebreak(with_must_run_slack(model, least_must_run_slack(model, clock)), model)
        try:
            self._replies = BestReplies(model, self._program, None, clock, pool) if model.fleet.modes.height else None
        except SolverError:
            check_each_resource(model)
            raise

    def at(self, lmp: Floats) -> Response:
        """Raises `InputError` if a resource's own terms cannot all be met."""
        model, fleet, network = self._model, self._model.fleet, self._model.network
        if self._replies is None:  # Nothing is available.
            return self._response(np.zeros(len(self._program.cost)), lmp, unproved=0)
        duals = np.zeros(len(self._program.coupling))
        duals[model.balance.rows[network.island[network.resource_bus]]] = lmp * fleet.period_h
        try:
            reply = self._replies.to(Prices(rows=duals, lazy=np.zeros(0)))
        except (InfeasibleBlockError, SolverError):
            check_each_resource(model)
            raise
        # The commitment was chosen on tangents. The output on a sloped curve is then made exact.
        sloped = fleet.resource[fleet.curves.slope.any(axis=(0, 2))]
        x = np.where(np.isin(self._program.resource, sloped), self._replies.on_exact_curves(reply).x, reply.x)
        return self._response(x, lmp, unproved=reply.unproved)

    def _response(self, x: Floats, lmp: Floats, unproved: int) -> Response:
        return Response(awards=resource_awards(self._model, x, Awards.of(self._model, x), lmp=lmp), unproved=unproved)


def _with_tiebreak(program: Program, model: Model) -> Program:
    fleet, output = model.fleet, model.energy.output
    sign = np.where(fleet.is_charging | (fleet.max_mw <= 0), -1.0, 1.0).ravel()[output.cell]
    dollars = _TIEBREAK_PRICE * fleet.period_h * sign * output.coefficient
    return replace(program, cost=program.cost + np.bincount(output.column, dollars, len(program.cost)))
