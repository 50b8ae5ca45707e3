"""Settle a cleared day and gather its tables and summary."""

from importlib.metadata import version
from typing import Any

import polars as pl

from clearing.case.advisories import advisories
from clearing.case.case import Case
from clearing.dispatch.awards import Awards
from clearing.market.ending import ending
from clearing.market.optimisers_choice import as_chosen
from clearing.mitigation.pivotal import Mitigation
from clearing.pricing import constraints, frames, saved_run
from clearing.pricing.advice import advise
from clearing.pricing.lmp import MarketPrices
from clearing.pricing.losses import LossAccount, loss_account
from clearing.pricing.runs import Runs
from clearing.program.program import INTEGER, SYSTEM
from clearing.results.gap import supply_cost
from clearing.results.result import CHECKS, SCHEMAS, Result
from clearing.settlement.payments import settle, totals
from clearing.solve.search import Effort
from offersel.tables import FORMAT_VERSION


def publish(case: Case, mitigation: Mitigation, runs: Runs, effort: Effort) -> Result:
    model, settings = runs.model, mitigation.selection.settings
    awards, prices = Awards.of(model, runs.dispatch.x), MarketPrices.of(model, runs.pricing)
    flows, links = constraints.congestion(runs, awards, prices), constraints.link_flows(runs, prices)
    chosen = as_chosen(mitigation.selection, runs, awards)
    chosen["selections"] = mitigation.recorded(chosen["selections"], case)
    tables: dict[str, pl.DataFrame] = {
        "awards": frames.awards_frame(runs, awards, prices),
        "prices": frames.prices_frame(runs, prices),
        "link_flows": links,
        "constraints": constraints.all_constraints(runs, awards, prices, flows, links),
        "tps_dispatch": mitigation.dispatch,
    }
    losses = loss_account(model.network, awards.points_mw, settings.period_h)
    tables |= losses.tables
    tables |= saved_run.saved_tables(runs, prices, tables["constraints"])
    tables["reserve_awards"], tables["reserve_prices"] = frames.reserve_frames(
        model.reserves.requirements, case.book.resources["resource"], awards.reserve_mw, prices.reserve_shadow
    )
    tables["settlements"] = settle(model.case, chosen | tables)
    rent = float(links["rent"].sum())
    if flows is not None and flows.rows.height:
        tables["flow_factors"] = constraints.flow_factors(flows, tables["settlements"]["resource"])
        tables["penalty_advice"], tables["controlling_resources"] = advise(runs, awards, prices, flows)
        rent += float(flows.rows["rent"].sum())
    money = totals(model.case, tables, penalty_cost=_penalty_cost(runs), congestion_rent=rent)
    resources = tables["settlements"].head(case.book.resources.height)
    money["supply_cost"] = supply_cost(resources["offered_cost"].to_numpy())
    return Result(
        summary=_summary(case, mitigation, runs, effort, money, losses),
        tps=frames.stamped(mitigation.tests, settings),
        **chosen,
        **{name: frames.tidy(schema, tables.get(name), settings) for name, schema in SCHEMAS.items()},
    )


def _penalty_cost(runs: Runs) -> float:
    """What the dispatch run pays for imbalance, violated limits and unmet reserves."""
    program, x, bid_columns = runs.model.dispatch, runs.dispatch.x, runs.model.bids.injected
    offered = program.resource != SYSTEM
    offered[bid_columns[bid_columns >= 0]] = True
    return float(program.objective(x) - program.cost @ (x * offered))


def _pricing_figures(runs: Runs) -> dict[str, Any]:
    objective = runs.pricing.objective
    if runs.hull is None:
        figures = {"pricing": "marginal", "pricing_objective": round(objective, 6)}
        return figures | ({"fast_start_pricing": "cut_short"} if runs.pricing.is_cut_short else {})
    return {
        "pricing": "convex_hull",
        "pricing_objective": round(objective, 6),
        "pricing_bound": round(runs.hull.bound, 6),
        "pricing_gap": round(runs.hull.bound - objective, 6),
    }


def _summary(
    case: Case, mitigation: Mitigation, runs: Runs, effort: Effort, money: dict[str, float], losses: LossAccount
) -> dict[str, Any]:
    model, settings = runs.model, runs.model.case.settings
    money = {name: round(float(amount), 6) + 0.0 for name, amount in money.items()}
    objective, program = money.pop("objective"), model.dispatch
    free = program.lower < program.upper
    end = ending(runs.found, objective, money["supply_cost"], effort.gap)
    return {
        "format": FORMAT_VERSION,
        "checks": CHECKS,
        "status": end.status,
        "objective": objective,
        "bound": end.bound,
        "gap": end.gap,
        **money,
        **losses.summary,
        **_pricing_figures(runs),
        **model.case.book.rule_set.summary(),
        "emergency": settings.emergency,
        "pivotal_test": mitigation.outcome,
        "solver": effort.solver,
        "requested_gap": effort.gap,
        "variables": int(free.sum()),
        "binaries": int((free & (program.kind == INTEGER)).sum()),
        "rows": len(program.coupling),
        "flow_rows": 0 if model.watchlist is None else len(model.watchlist.overloads),
        "search_seconds": round(runs.found.seconds, 3),
        "versions": {name: version(name) for name in ("offersel", "ortools", "polars")},
        "input_hash": case.digest,
        "notes": [
            *case.notes,
            *advisories(case),
            *runs.security.outages.notes,
            *mitigation.notes,
            *losses.notes,
            *runs.notes,
            *end.notes,
        ],
    }
