"""Which of the equally valid prices are published. The rule is, in turn:

1. The energy prices nearest to the dearest running offers.
2. The lowest sum of reserve prices and congestion prices.
3. The least of that on contingencies, where the base case would serve.
4. The most even shadow prices.

Nearest and most even mean the least sum of squares, which has one minimum.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from clearing.arrays import Flags, Floats
from clearing.dispatch.tableau import Tableau
from clearing.grid.security import BASE_CASE
from clearing.grid.topology import islands_of
from clearing.model.model import Model
from clearing.solve.convex.program import AT_LIMIT, Point, cleaned
from clearing.solve.convex.ties import Ties, can_move


def dearest_running_offer(model: Model, x: Floats) -> Floats:
    """$/MWh by island and period: the highest price, up to the cap, of any resource's last awarded MW.

    An island in which nothing generates takes the highest in those that links join it to, or else zero.
    """
    fleet, network, mw = model.fleet, model.network, model.energy.output.value(x)
    last_price = np.minimum(fleet.curves.price_at(mw - AT_LIMIT), model.case.settings.price_cap)
    in_island, in_interconnection = np.full((2, *model.balance.rows.shape), -np.inf)
    island = network.island[network.resource_bus[fleet.resource[:, 0]]]
    np.maximum.at(in_island, island, np.where(mw > AT_LIMIT, last_price, -np.inf))
    interconnection = islands_of(network.islands, network.island[network.link_from], network.island[network.link_to])[1]
    np.maximum.at(in_interconnection, interconnection, in_island)
    dearest = np.where(np.isfinite(in_island), in_island, in_interconnection[interconnection])
    return np.where(np.isfinite(dearest), dearest, 0.0)


def with_ties_broken(tableau: Tableau, point: Point, dearest_offer: Floats) -> Point:
    """The same optimum with the duals that the rule picks.

    Duals are valid if they are zero off their rows' limits, and leave no variable a reason to move. The ties are among
    the duals of the rows at a limit, and after them the energy prices, all in $/MWh.
    """
    fleet = tableau.program.fixed.model.fleet
    period_h = fleet.period_h
    dearest_offer = dearest_offer * (fleet.hours / period_h)  # A longer period's duals are so many times its prices.
    activity = tableau.activity(point.x)
    may_be_positive, may_be_negative = activity < tableau.row_lower + AT_LIMIT, activity > tableau.row_upper - AT_LIMIT
    may_fall, may_rise = point.x > tableau.lower + AT_LIMIT, point.x < tableau.upper - AT_LIMIT
    undecided = may_be_positive | may_be_negative
    undecided[undecided] = can_move(tableau.block(undecided, may_fall & may_rise).T.tocsr())
    is_priced = np.append(tableau.program.coupling, np.ones(len(activity) - tableau.first_flow_row, bool))
    if not (undecided & is_priced).any():
        return point

    movable = may_fall | may_rise
    worth = tableau.block(undecided, movable).T.tocsr()  # What the duals make a unit of each variable worth.
    reduced_cost = tableau.reduced_cost(point)[movable] / period_h
    to_energy, size = _effects(tableau, undecided | (point.duals != 0))
    duals, energy_count = point.duals / period_h, dearest_offer.size
    no_limit = np.full(energy_count, np.inf)
    ties = Ties(
        np.append(duals[undecided], to_energy @ duals),
        bounds=(
            np.append(np.where(may_be_negative, -np.inf, 0.0)[undecided], -no_limit),
            np.append(np.where(may_be_positive, np.inf, 0.0)[undecided], no_limit),
        ),
        matrix=sparse.block_array(
            [[worth, None], [to_energy[:, undecided], -sparse.eye_array(energy_count)]], format="csr"
        ),
        row_limits=(
            np.pad(np.where(may_fall[movable], reduced_cost * ~may_rise[movable], -np.inf), (0, energy_count)),
            np.pad(np.where(may_rise[movable], reduced_cost * ~may_fall[movable], np.inf), (0, energy_count)),
        ),
    )

    count = int(undecided.sum())
    shadow_price = np.where(may_be_positive, size, -size)[undecided]  # For each unit of the dual.
    full_links = _links(tableau) * (may_fall.astype(float) - may_rise)
    ties.prefer_nearest(np.pad(dearest_offer.ravel(), (count, 0)), np.pad(np.ones(energy_count), (count, 0)))
    ties.prefer_lowest(np.pad(shadow_price + worth.T @ full_links[movable], (0, energy_count)))
    ties.prefer_lowest(np.pad(shadow_price * _after_contingency(tableau)[undecided], (0, energy_count)))
    ties.prefer_nearest(0.0, np.pad(shadow_price**2, (0, energy_count)))
    duals[undecided] = ties.x[:count]
    return replace(point, duals=duals * period_h)


def _effects(tableau: Tableau, wanted: Flags) -> tuple[sparse.csr_array, Floats]:
    """What the duals of the `wanted` rows do to prices.

    Returns the matrix that gives the energy prices, flattened by island and period, and each row's size. That is the
    number of reserve prices that a requirement is part of, or a flow limit's largest flow factor against the reference.
    A shadow price times its size does not depend on how an interface is scaled.
    """
    program, fixed = tableau.program, tableau.program.fixed
    model, network = fixed.model, fixed.model.network
    buses, periods = network.demand_mw.shape
    size = np.zeros(len(wanted) + 1)
    size[fixed.row_of(model.reserves.rows)] = model.reserves.requirements.in_price.sum(axis=0)[:, None]
    size[fixed.row_of(model.stability.rows)] = 1.0
    balance = fixed.row_of(model.balance.rows).ravel()
    energy, row, weight = np.arange(len(balance)), balance, np.ones(len(balance))

    flow_rows = np.flatnonzero(wanted[tableau.first_flow_row :])
    if program.flows is not None and len(flow_rows):
        factors, period = program.flows.watchlist.factors_by_point(flow_rows)
        at_reference = network.against(network.reference, factors[:, :buses], period)
        factors[:, :buses] -= at_reference
        size[tableau.first_flow_row + flow_rows] = np.abs(factors).max(axis=1)
        a_bus_of_island = np.unique(network.island, return_index=True)[1]
        energy = np.append(energy, np.arange(network.islands) * periods + period[:, None])
        row = np.append(row, tableau.first_flow_row + flow_rows.repeat(network.islands))
        weight = np.append(weight, at_reference[:, a_bus_of_island])
    to_energy = sparse.csr_array((weight, (energy, row)), shape=(len(balance), len(wanted)))
    # A limit that no injection affects still has a price to choose.
    size[tableau.first_flow_row + flow_rows] += size[tableau.first_flow_row + flow_rows] < AT_LIMIT
    return cleaned(to_energy), size[:-1]


def _links(tableau: Tableau) -> Floats:
    """By variable: 1 for the flow on a DC link, whose shadow price is what a MW on it is worth."""
    fixed = tableau.program.fixed
    is_link = np.zeros(len(tableau.cost) + 1)
    for columns in (fixed.model.balance.link_flow, fixed.model.balance.link_return):
        is_link[fixed.column_of(columns)] = 1.0
    return is_link[:-1]


def _after_contingency(tableau: Tableau) -> Flags:
    flows = tableau.program.flows
    outage = np.zeros(0, int) if flows is None else flows.watchlist.overloads["outage"]
    return np.pad(outage != BASE_CASE, (tableau.first_flow_row, 0))
