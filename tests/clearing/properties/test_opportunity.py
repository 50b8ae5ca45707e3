"""Lost opportunity against a plain program for each resource's best reply to the prices."""

from collections import defaultdict

import polars as pl
import pytest

import clearing
from clearing.case.case import reserve_products, stability_members
from tests.clearing.properties.cleared import cleared, with_cells, without
from tests.clearing.properties.paths import Unit
from tests.clearing.properties.plain_units import Dispatch
from tests.clearing.properties.program import Program
from tests.clearing.random_cases import random_case, seeds, with_settings


def fall_in_prices(case, result, name):
    """By period, the shadow prices of the resource's stability limits: on its output, and on its reserves."""
    on_output, on_reserves = defaultdict(float), defaultdict(float)
    members = stability_members(case).filter(resource=name).rename({"limit": "constraint"})
    for row in members.join(result.constraints, on=["constraint", "period"]).to_dicts():
        on_output[row["period"]] += row["shadow_price"]
        on_reserves[row["period"]] += row["shadow_price"] * row["includes_reserves"]
    return on_output, on_reserves


@pytest.mark.parametrize("seed", seeds(3))
def test_lost_opportunity_is_the_best_profit_less_the_actual_one(seed):
    """A low shortage price and fast-start pricing make the pricing run differ from the dispatch run."""
    tables = random_case(seed, "ramps", "hourly", "plants", "reserves", "stability", "penalties")
    tables = with_cells(without(tables, "reserve_providers"), "stability_limits", kind="real_power")
    tables = with_settings(with_cells(tables, "resources", fast_start=True), shortage_price=70)
    case, result = clearing.read(tables), cleared(tables)
    products = {row["product"]: row for row in reserve_products(case.tables["reserves"]).to_dicts()}
    reserve_price = {(row["product"], row["period"]): row["price"] for row in result.reserve_prices.to_dicts()}
    for terms in case.book.resources.to_dicts():
        name, unit, program = terms["resource"], Unit(case, terms, "price"), Program()
        awards = result.awards.filter(resource=name).sort("period").to_dicts()
        path = tuple(row["configuration"] or "run" if row["on"] else None for row in awards)
        best = Dispatch(program, unit, path, program.variable(1, 1, cost=unit.switching_cost(path)), products, {})
        on_output, on_reserves = fall_in_prices(case, result, name)
        settled = result.settlements.row(by_predicate=pl.col("resource") == name, named=True)
        profit = settled["revenue"] - settled["offered_cost"]
        for period, (award, mw, reserves) in enumerate(zip(awards, best.mw, best.reserves, strict=True), start=1):
            profit -= on_output[period] * award["mw"] + on_reserves[period] * award["reserve_mw"]
            program.pay(mw * (on_output[period] - award["lmp"]))
            for product, held in reserves.items():
                program.pay(held * (on_reserves[period] - reserve_price[product, period]))
        program.at_most(program.variable(), 1)
        assert settled["lost_opportunity"] == pytest.approx(max(-program.minimum(), 0) - max(profit, 0), abs=0.05), name
