"""The intervals' outcomes as the tables of a simulation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.arrays import Array, Flags, Floats, Ints
from clearing.case.case import STORES
from clearing.case.state import OFF
from clearing.pricing import frames
from clearing.pricing.frames import by_name_and_period, price_parts
from clearing.pricing.losses import loss_account
from clearing.realtime.duties import NOT_CALLED
from clearing.realtime.market import Market
from clearing.realtime.outcome import Outcome
from clearing.realtime.schedules import REASONS
from clearing.results.simulation import RT_SCHEMAS


@dataclass(frozen=True, eq=False)
class Interval:
    """All that is published of one. Arrays are by resource."""

    outcome: Outcome
    unit: Ints
    """Of the day's fleet: the resource on the schedule in use, or -1."""
    reason: Ints
    """A position in `REASONS`."""
    tps_failed: Floats
    """1, 0, or NaN if the test was skipped."""
    called: Ints
    """The interval of the call on which it starts or moves now, or `NOT_CALLED`."""
    released: Flags
    tests: pl.DataFrame | None
    gap: float | None
    failure: str | None


def tables_of(market: Market, intervals: Sequence[Interval]) -> dict[str, pl.DataFrame]:
    network, needs, settings = market.network, market.system.requirements, market.case.settings
    outcomes, buses = [interval.outcome for interval in intervals], len(network.buses)

    def of_day(name: str) -> Array:
        return np.stack([getattr(outcome, name) for outcome in outcomes], axis=-1)

    def of_rows(name: str) -> pl.DataFrame | None:
        rows = (getattr(outcome, name) for outcome in outcomes)
        dated = [each.with_columns(period=period) for period, each in enumerate(rows, start=1) if each is not None]
        return pl.concat(dated, how="diagonal_relaxed") if dated else None

    prices = price_parts(of_day("lmp"), of_day("energy"), of_day("loss"))
    points_mw, tests = of_day("points_mw"), [interval.tests for interval in intervals if interval.tests is not None]
    link_mw = points_mw[network.first_link_point :]
    tables = {
        "intervals": pl.DataFrame(
            {
                "period": range(1, len(intervals) + 1),
                "status": ["solved" if interval.failure is None else "failed" for interval in intervals],
                "gap": pl.Series([interval.gap for interval in intervals], dtype=pl.Float64),
                "message": pl.Series([interval.failure for interval in intervals], dtype=pl.String),
            }
        ),
        "awards": _awards(market, intervals, {name: part[buses:] for name, part in prices.items()}),
        "prices": by_name_and_period(
            network.buses.to_frame(),
            demand_mw=network.demand_mw,
            shortage_mw=of_day("shortage_mw"),
            surplus_mw=of_day("surplus_mw"),
            **{name: part[:buses] for name, part in prices.items()},
        ),
        "link_flows": by_name_and_period(
            network.links.select("branch"), flow_mw=link_mw, rent=link_mw * of_day("link_value") * settings.period_h
        ),
        "constraints": of_rows("constraints"),
        "penalty_advice": of_rows("advice"),
        "tps": pl.concat(tests) if tests else None,
        **loss_account(network.with_closed_links(of_day("link_closed")), points_mw, settings.period_h).tables,
    }
    tables["reserve_awards"], tables["reserve_prices"] = frames.reserve_frames(
        needs, market.fleet.roster.resources, of_day("reserve_mw"), of_day("reserve_shadow")
    )
    return {
        name: frames.tidy(schema, tables.get(name.removeprefix("rt_")), settings) for name, schema in RT_SCHEMAS.items()
    }


def _awards(market: Market, intervals: Sequence[Interval], prices: dict[str, Array]) -> pl.DataFrame:
    fleet, resources = market.fleet, market.case.book.resources

    def awarded(name: str) -> Array:
        return np.stack([getattr(interval.outcome, name) for interval in intervals], axis=-1)

    def noted(name: str) -> Array:
        return np.stack([getattr(interval, name) for interval in intervals], axis=-1)

    def only_for(kinds: Sequence[str], name: str) -> Floats:
        return np.where(resources["kind"].is_in(kinds).to_numpy()[:, None], awarded(name), np.nan)

    def names(among: pl.Series, position: Ints) -> pl.Series:
        return among.extend_constant(None, 1).gather(np.where(position < 0, len(among), position).ravel())

    mode, called = awarded("mode"), noted("called")
    rows = by_name_and_period(
        resources.select("resource", "kind"),
        on=mode != OFF,
        mw=awarded("mw"),
        reserve_mw=awarded("reserve_mw")[market.system.requirements.upward].sum(axis=0),
        stored_mwh=only_for(STORES, "stored_mwh"),
        onsite_mw=only_for(["hybrid"], "onsite_mw"),
        tps_failed=noted("tps_failed"),
        called_period=np.where(called == NOT_CALLED, np.nan, called + 1),
        released=noted("released"),
        **prices,
    )
    return rows.with_columns(
        *(names(fleet.roster.modes[column], mode) for column in ("configuration", "direction")),
        names(fleet.units["schedule"], noted("unit")),
        schedule_reason=names(pl.Series(REASONS, dtype=pl.String), noted("reason")),
    )
