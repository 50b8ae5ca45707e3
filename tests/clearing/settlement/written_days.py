"""Settle awards and prices that a test writes down, with no clearing."""

import polars as pl

import clearing
import offersel
from clearing.results.result import CHECKS, SCHEMAS
from clearing.settlement.payments import settle
from clearing.verify import cost, make_whole, opportunity
from clearing.verify.day import Day
from clearing.verify.problems import Amount, Problems
from tests.clearing.random_cases import settings_rows


def offer(eco_max_mw, price, resource="unit", **terms):
    return {"resource": resource, "eco_max_mw": eco_max_mw, "mw1": eco_max_mw, "price1": price, **terms}


def written(offers, mw, lmp, *, terms=None, awards=None, held=None, shadow=None, settings=None, **tables):
    """A case and a result's tables in which the resource `unit` has these awards, and any others are off.

    `mw` and `lmp` are by period, with None for off, and so are the lists in `awards` (more columns), `held` (MW by
    product) and `shadow` (prices by product or stability limit). `terms` is its row of `resources`.
    """
    tables |= {
        "offers": offers,
        "resources": [{"resource": "unit", **(terms or {})}, *tables.get("resources", [])],
        "demand": [{"mw": 100}],
        "settings": settings_rows({"periods": len(mw), **(settings or {})}),
    }
    case = clearing.read(tables)
    return case, offersel.select(case.book).tables | written_tables(case, mw, lmp, awards, held, shadow)


def written_tables(case, mw, lmp, awards=None, held=None, shadow=None):
    periods, held, shadow = range(1, len(mw) + 1), held or {}, shadow or {}
    kind = dict(case.book.resources.select("resource", "kind").iter_rows())
    rows = {name: [] for name in ("awards", "prices", "reserve_awards", "reserve_prices", "constraints")}
    for t, period in enumerate(periods):
        own = {"on": mw[t] is not None, "mw": mw[t] or 0} | {name: cells[t] for name, cells in (awards or {}).items()}
        for name in kind:
            row = {"resource": name, "kind": kind[name], "period": period, "lmp": lmp[t]}
            rows["awards"].append(row | (own if name == "unit" else {"on": False, "mw": 0}))
        for name, amounts in held.items():
            rows["reserve_awards"].append({"resource": "unit", "product": name, "period": period, "mw": amounts[t]})
        for name, prices in shadow.items():
            row = {"period": period, "shadow_price": prices[t]}
            if name in case.tables["reserves"]["product"]:
                rows["reserve_prices"].append(row | {"product": name, "zone": "all"})
            else:
                rows["constraints"].append(row | {"constraint": name, "kind": "stability"})
    return {name: pl.DataFrame(rows[name], SCHEMAS[name]) for name in rows}


def settled(*arguments, **options):
    """The settlement of `unit` on a `written` day, once `verify` has been seen to agree with it."""
    case, frames = written(*arguments, **options)
    row = settle(case, frames).row(by_predicate=pl.col("resource") == "unit", named=True)
    day = Day(case, {"rules": "package_a", "emergency": False, "checks": CHECKS}, frames, Problems())
    offered = cost.by_period(day)
    due = opportunity.recomputed(day, offered)
    if frames["reserve_awards"].is_empty():
        revenue = Amount.product(day.mw, day.awards.numbers("lmp") * day.period_h)
        due["make_whole"] = make_whole.by_operating_day(day, offered - revenue)
    for column, amount in due.items():
        assert abs(amount.value[day.names.index_of("unit")] - row[column]) < 0.005, column
    return {column: round(cell, 4) if isinstance(cell, float) else cell for column, cell in row.items()}
