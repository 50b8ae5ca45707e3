"""The whole model, assembled from its parts. docs/formulation.md states it."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from clearing.arrays import Ints
from clearing.case.case import Case
from clearing.grid.network import Network
from clearing.grid.watchlist import Watchlist
from clearing.model.balance import Balance, add_balance
from clearing.model.bids import Bids, add_bids
from clearing.model.capacity import add_capacity
from clearing.model.commitment import Commitment, add_commitment
from clearing.model.components import add_components
from clearing.model.curves import Tangents
from clearing.model.energy import Energy, add_energy
from clearing.model.envelope import Envelope
from clearing.model.family import Variables
from clearing.model.fleet import MODE, Fleet, labels
from clearing.model.must_run import add_must_run
from clearing.model.placeholders import without_placeholders
from clearing.model.ramps import add_ramps
from clearing.model.reserves import Reserves, add_reserves
from clearing.model.stability import Stability, add_stability_limits, with_covers
from clearing.model.start_costs import add_start_costs
from clearing.model.start_matches import StartMatches
from clearing.model.storage import Stores, add_storage
from clearing.model.system import System
from clearing.model.transmission import FlowRows, TightFlowRows
from clearing.program.builder import Builder
from clearing.program.names import Names
from clearing.program.program import Program, Sum

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Model:
    """The programs of the two runs, which share their variables and rows, and where to find each thing in them."""

    case: Case
    envelope: Envelope
    network: Network
    watchlist: Watchlist | None
    dispatch: Program
    pricing: Program
    names: Names
    commitment: Commitment
    start_matches: StartMatches
    must_run_slack: Ints
    """(unit, period)."""
    energy: Energy
    reserves: Reserves
    stores: Stores
    family_rows: dict[str, range]
    """The rows of each of the envelope's families, by its column."""
    output: Sum
    """(resource, period). With transmission limits each cell is one variable, equal to the modes' output."""
    stability: Stability
    bids: Bids
    balance: Balance

    @property
    def fleet(self) -> Fleet:
        return self.envelope.fleet

    def for_search(self) -> Program:
        """The dispatch program, with limits that are tighter where the commitment is fractional."""
        fleet = self.fleet
        running = _by_resource(Sum.of(self.commitment.status.on), fleet)
        holds_offline_reserve = fleet.by_resource(np.asarray((self.reserves.offline >= 0).any(axis=0))) > 0
        most_mw = fleet.largest_by_resource(fleet.ceiling_mw)
        program = with_covers(self.dispatch, self.stability, most_mw, ~holds_offline_reserve, running)
        if not isinstance(rows := program.lazy, FlowRows):
            return program
        return replace(program, lazy=TightFlowRows(rows, program, running))


def build_model(
    case: Case, as_offered: Envelope, network: Network, watchlist: Watchlist | None, tangents: Tangents | None = None
) -> Model:
    """With no `watchlist` there are no transmission limits."""
    fleet = without_placeholders(case, as_offered.fleet, network)
    envelope = as_offered if fleet is as_offered.fleet else replace(as_offered, fleet=fleet)
    model = assemble(case, envelope, System.of(case, fleet, network), network, watchlist, tangents or Tangents())
    return replace(model, envelope=as_offered)


def assemble(
    case: Case,
    envelope: Envelope,
    system: System,
    network: Network,
    watchlist: Watchlist | None,
    tangents: Tangents,
    add_more: Callable[[Builder, Variables, Stores], None] | None = None,
) -> Model:
    """The model of the periods that these parts hold. `add_more` may add rows and costs on single resources."""
    builder, fleet = Builder(), envelope.fleet
    _label_axes(builder, fleet, network)

    # Each resource on its own, but for the reserve requirements.
    commitment = add_commitment(builder, envelope)
    add_components(builder, envelope, commitment)
    start_matches = add_start_costs(builder, envelope, commitment)
    must_run_slack = add_must_run(builder, envelope, commitment)
    energy = add_energy(builder, envelope, commitment.status.on, tangents)
    reserves = add_reserves(builder, system.requirements, envelope, commitment)
    add_capacity(builder, envelope, commitment, energy, reserves)
    add_ramps(builder, envelope, commitment, energy, reserves)
    stores = add_storage(builder, fleet, commitment.chosen, energy.output, reserves)
    variables = Variables(envelope=envelope, commitment=commitment, energy=energy, reserves=reserves)
    family_rows = _add_families(builder, variables)
    if add_more is not None:
        add_more(builder, variables, stores)

    # The system.
    output = _by_resource(energy.output, fleet)
    if watchlist is not None:
        output = _add_total_output(builder, output, fleet)
    upward = _by_resource(reserves.upward, fleet)
    stability = add_stability_limits(builder, system.stability, fleet.hours, output, upward, system.most_mw)
    bids = add_bids(builder, system.bids, fleet)
    balance = add_balance(builder, network, fleet, output, bids, system.most_mw)

    dispatch, pricing_cost = builder.build()
    pricing = replace(dispatch, cost=pricing_cost)
    if watchlist is not None:
        injection = balance.points.as_matrix(builder.column_count)
        dispatch = replace(dispatch, lazy=FlowRows(watchlist, injection, "dispatch", fleet.hours))
        pricing = replace(pricing, lazy=FlowRows(watchlist, injection, "pricing", fleet.hours))
    _log.info(
        "%d modes give %d rows, %d columns and %d terms", fleet.shape[0], *dispatch.matrix.shape, dispatch.matrix.nnz
    )
    return Model(
        case=case,
        envelope=envelope,
        network=network,
        watchlist=watchlist,
        dispatch=dispatch,
        pricing=pricing,
        names=builder.names,
        commitment=commitment,
        start_matches=start_matches,
        must_run_slack=must_run_slack,
        energy=energy,
        reserves=reserves,
        stores=stores,
        family_rows=family_rows,
        output=output,
        stability=stability,
        bids=bids,
        balance=balance,
    )


def _label_axes(builder: Builder, fleet: Fleet, network: Network) -> None:
    builder.label("resource", lambda: fleet.book.resources["resource"])
    builder.label("unit", lambda: labels(fleet.units, "resource", "schedule"))
    builder.label("mode", lambda: labels(fleet.modes, *MODE))
    builder.label("bus", lambda: network.buses)
    builder.label("link", lambda: network.links["branch"])


def _add_families(builder: Builder, variables: Variables) -> dict[str, range]:
    family_rows = {}
    for family in variables.envelope.families:
        first = builder.row_count
        family.add_rows(builder, variables)
        family_rows[family.column] = range(first, builder.row_count)
        _log.debug("%s adds %d rows", family.column, builder.row_count - first)
    return family_rows


def _by_resource(by_mode: Sum, fleet: Fleet) -> Sum:
    return by_mode.by_group(fleet.resource[:, 0], fleet.book.resources.height)


def _add_total_output(builder: Builder, output: Sum, fleet: Fleet) -> Sum:
    """One variable that equals each resource's output in each period, which keeps the dense flow rows short."""
    lowest_mw = -fleet.largest_by_resource(-fleet.min_mw)
    highest_mw = fleet.largest_by_resource(fleet.max_mw)
    resource = np.arange(output.shape[0])[:, None]
    total = builder.variables("output[resource,period]", output.has_terms(), resource, highest_mw, lower=lowest_mw)
    rows = builder.equations("total_output[resource,period]", total >= 0)
    builder.put(rows, output)
    builder.put(rows, total, -1)
    return Sum.of(total)
