"""When the actuals first differ from what the day-ahead market was told."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from clearing.case.actuals import with_actuals
from clearing.case.actuals.timed import SERVICE, given_test_results
from clearing.case.case import Case, hourly_demand, hourly_reserve_offers, reserve_steps, stability_members
from clearing.case.ratings import hourly_ratings
from offersel.tables import FILE, ROW, by_period

_STANDING = ("storage", "buses", "branches", "interfaces", "contingencies", "penalty_factors")


def intervals_as_forecast(case: Case, real_time: Case) -> int:
    """How many intervals pass before the first that differs. A table with no periods differs from the outset."""
    if _first_difference(*(hourly_demand(each).filter(period=1) for each in (case, real_time))) is not None:
        return 0  # The usual answer, which spares making the forecast's case.
    count, minutes = real_time.book.periods, real_time.settings.period_minutes
    forecast = with_actuals(case, {}, {"period_minutes": minutes, "periods": count})
    if forecast.settings.model_dump(exclude={"format"}) != real_time.settings.model_dump(exclude={"format"}):
        return 0
    firsts = map(_first_difference, _changeable(forecast), _changeable(real_time))
    return min((first - 1 for first in firsts if first is not None), default=count)


def _changeable(case: Case) -> Iterator[pl.DataFrame]:
    """All that actuals may change, with defaults filled in and a row for each interval."""
    yield from (case.book.resources.drop("tps_failed"), case.book.hourly_offers())
    yield from (case.tables[name] for name in (*_STANDING, SERVICE))
    failed = given_test_results(case)
    resource, interval = np.nonzero(~np.isnan(failed))
    yield pl.DataFrame({"resource": resource, "period": interval + 1, "failed": failed[resource, interval]})
    for resolved in (hourly_demand, hourly_ratings, reserve_steps, hourly_reserve_offers, stability_members):
        yield resolved(case)
    for name, key in (("profiles", "resource"), ("loss_offsets", "bus")):
        yield by_period(case.tables[name], [key], case.book.periods)


def _first_difference(one: pl.DataFrame, other: pl.DataFrame) -> int | None:
    """The first period of a row that only one of them has."""
    rows = pl.concat([each.drop(FILE, ROW, strict=False).unique() for each in (one, other)], how="diagonal_relaxed")
    unmatched = rows.filter(rows.is_unique())
    if unmatched.is_empty():
        return None
    return int(unmatched.select(pl.min("period")).item()) if "period" in rows.columns else 1
