"""Settle both markets on awards and prices that a test writes down, with no clearing."""

from dataclasses import dataclass

import polars as pl

from clearing.actuals import real_time_case
from clearing.results.result import SCHEMAS, TPS, Result
from clearing.results.simulation import RT_SCHEMAS
from clearing.settlement.payments import settle
from clearing.settlement.real_time.payments import settle_real_time
from tests.clearing.random_cases import settings_rows
from tests.clearing.settlement.plain_real_time import assert_settled_as_the_twin
from tests.clearing.settlement.written_days import written, written_tables


@dataclass
class Bill:
    row: dict
    segments: list

    def __getitem__(self, column):
        return round(self.row[column], 4)

    def of_segments(self, *columns):
        return [tuple(segment[column] for column in columns) for segment in self.segments]


def billed(offers, day_ahead, real_time, *, minutes=60, actuals=None, later=None, **options):
    """The bill of `unit`, once the slow twin has been seen to agree with it.

    `day_ahead` and `real_time` are each a list of MW and one of LMPs, as `written` takes them. `options` are its
    others, and `later` has `awards`, `held` and `shadow` for real time.
    """
    case, frames = written(offers, *day_ahead, **options)
    frames |= {"settlements": settle(case, frames)}
    empty = {name: pl.DataFrame(schema=schema) for name, schema in {**SCHEMAS, "tps": TPS}.items()}
    result = Result(summary={}, **empty | frames)

    clock = settings_rows({"periods": len(real_time[0]), "period_minutes": minutes})
    real_time_market = real_time_case(case, {**(actuals or {}), "settings": clock})
    later = later or {}
    tables = empty | written_tables(real_time_market, *real_time, **later)
    schedules = frames["selections"].select("resource", "schedule")
    tables["awards"] = tables["awards"].join(schedules, on="resource")
    if "schedule" in later.get("awards", {}):
        tables["awards"] = tables["awards"].sort("period").with_columns(schedule=pl.Series(later["awards"]["schedule"]))
    rt_tables = {
        name: pl.concat([pl.DataFrame(schema=schema), tables.get(name[3:], pl.DataFrame())], how="diagonal")
        for name, schema in RT_SCHEMAS.items()
    }
    money, _ = settle_real_time(case, real_time_market, result, rt_tables)
    assert_settled_as_the_twin(case, real_time_market, result.tables | rt_tables | money)
    return Bill(
        money["rt_settlements"].row(by_predicate=pl.col("resource") == "unit", named=True),
        money["rt_segments"].filter(resource="unit").to_dicts(),
    )
