"""Carry the `State` of units, plants and storage from one case to the start of the next."""

from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from clearing.arrays import Floats
from clearing.case.actuals import Actuals
from clearing.case.actuals.standing import with_final_energy
from clearing.case.case import Case
from clearing.case.state import COMPONENT_KEY, OFF, State
from clearing.reading import read
from clearing.results.result import Result
from clearing.results.simulation import Simulation
from clearing.study.seams import DAY_MINUTES, Handover

SavedState = dict[str, list[dict[str, Any]]]
"""Rows of the initial columns, by table, and each daily tally with its `date`. Journals hold it: only add to it."""

_LONG_AGO_H = 1e6
"""Stands for no history where a blank would mean the plant's own hours."""
_ROUNDING_MW = _ROUNDING_MWH = 1e-5
_CONFIGURATION_KEY = ["resource", "configuration"]


def end_state(case: Case, result: Result, handover: Handover | None = None) -> SavedState:
    """The initial columns of the case that follows. For a `Simulation`, `case` is the real-time one."""
    handover, settings = handover or Handover(), case.settings
    days = settings.operating_days()
    if handover.minutes_into_day is not None:
        days = [
            (handover.minutes_into_day + index * settings.period_minutes) // DAY_MINUTES for index in range(len(days))
        ]
    days = days[: handover.periods]
    awards = result.rt_awards if isinstance(result, Simulation) else result.awards
    state = State.at_first(case.book, result.selections).through(awards, days, settings.period_h)

    roster, starts = state.roster, settings.period_starts()
    date = None if starts is None else starts[max(len(days) - 1, 0)].date().isoformat()
    by_resource = pl.DataFrame(
        {"resource": roster.resources, "stored": state.stored_mwh, "mwh": state.daily_mwh, "starts": state.daily_starts}
    ).with_columns(pl.col("mwh").round(9), pl.col("starts").cast(pl.Int64), date=pl.lit(date, pl.String))
    configurations = roster.modes.with_columns(initial_hours=_saved_hours(state.mode_hours)).drop_nulls("configuration")
    tables = {
        "resources": _resources(state),
        "configurations": configurations.select(*_CONFIGURATION_KEY, "initial_hours"),
        "components": roster.components.select(*COMPONENT_KEY, initial_hours=_saved_hours(state.component_hours)),
        "storage": by_resource.join(case.tables["storage"], "resource", "semi").select(
            "resource", initial_mwh="stored"
        ),
        "daily_energy": by_resource.select("resource", "date", "mwh"),
        "daily_starts": by_resource.select("resource", "date", "starts"),
    }
    return {name: frame.sort(pl.all()).to_dicts() for name, frame in tables.items()}


def _saved_hours(hours: Floats) -> pl.Series:
    """Rounded in minutes, so that twelve five-minute cases add up to exactly an hour."""
    return pl.Series(np.round(np.clip(hours, -_LONG_AGO_H, _LONG_AGO_H) * 60, 6) / 60)


def _resources(state: State) -> pl.DataFrame:
    is_on = state.mode != OFF
    mode = state.roster.modes[np.where(is_on, state.mode, 0)]
    # A running store counts its hours in one direction, which the sign of initial_mw gives even at 0 MW.
    hours = np.where(is_on & mode["direction"].is_not_null().to_numpy(), state.mode_hours[state.mode], state.hours)
    rows = mode.select("configuration", "direction").with_columns(
        resource=state.roster.resources,
        on=is_on,
        hours=_saved_hours(hours),
        mw=pl.Series(state.mw, nan_to_null=True),
        notice_h=_saved_hours(state.notice_h),
    )
    initial_mw = (
        pl.when(direction="charge")
        .then(pl.col("mw").clip(upper_bound=-_ROUNDING_MW))
        .when(direction="discharge")
        .then(pl.col("mw").clip(lower_bound=0.0))
        .otherwise("mw")
    )
    return rows.select(
        "resource",
        initial_hours=pl.when(pl.col("hours") > -_LONG_AGO_H).then("hours"),
        initial_mw=pl.when("on").then(initial_mw),
        initial_configuration=pl.when("on").then("configuration"),
        initial_notice_h="notice_h",
    )


def started_from(case: Case, state: SavedState, minutes_into_day: int = 0) -> Case:
    """The case with `state` in place of its own initial state. Whatever `state` does not name keeps its own.

    `minutes_into_day` is the chain's time of day, which tells a case with no `start` whether a day is under way.
    """
    book, tables = case.book, dict(case.tables)
    unlisted = book.components.select(COMPONENT_KEY).unique().join(tables["components"], on=COMPONENT_KEY, how="anti")
    for name, key, rows in (
        ("resources", ["resource"], _with_daily_tallies(case, state, minutes_into_day)),
        ("configurations", _CONFIGURATION_KEY, book.configurations.with_columns(pl.col("components").list.join("+"))),
        ("components", COMPONENT_KEY, pl.concat([tables["components"], unlisted.sort(COMPONENT_KEY)], how="diagonal")),
        ("storage", ["resource"], with_final_energy(tables["storage"])),
    ):
        if state[name]:
            carried = pl.DataFrame(state[name], schema={column: rows.schema[column] for column in state[name][0]})
            tables[name] = rows.update(carried, on=key, include_nulls=True)
    # Rounding may have left the carried energy just outside the store's range.
    stored = pl.col("initial_mwh")
    within = stored.clip(pl.col("min_mwh"), pl.col("capacity_mwh"))
    rounded = pl.when((stored - within).abs() <= _ROUNDING_MWH).then(within).otherwise(stored)
    tables["storage"] = tables["storage"].with_columns(initial_mwh=rounded)
    return read({**tables, "settings": case.settings})


def _with_daily_tallies(case: Case, state: SavedState, minutes_into_day: int) -> pl.DataFrame:
    """A case that goes on with the same operating day has only what is left of that day's energy and starts."""
    resources, starts = case.book.resources, case.settings.period_starts()
    if starts is None and not minutes_into_day:
        return resources
    today = None if starts is None else starts[0].date().isoformat()
    limits_starts = pl.col("resource").is_in(case.book.offers.drop_nulls("max_daily_starts")["resource"].implode())
    for table, tally, column, is_limited in (
        ("daily_energy", "mwh", "initial_daily_mwh", pl.col("max_daily_mwh").is_not_null()),
        ("daily_starts", "starts", "initial_daily_starts", limits_starts),
    ):
        carried = {row["resource"]: row[tally] for row in state.get(table, ()) if row["date"] == today}
        so_far = pl.col("resource").replace_strict(
            carried, default=pl.col(column), return_dtype=resources.schema[column]
        )
        resources = resources.with_columns(pl.when(is_limited).then(so_far).otherwise(column).alias(column))
    return resources


def without_initial_state(actuals: Actuals) -> Actuals:
    """In a chain, the state that is carried outranks one that the actuals give."""

    def blanked(rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(pl.lit(None, cells.dtype).alias(cells.name) for cells in rows.select("^initial_.*$"))

    return replace(actuals, tables={name: blanked(rows) for name, rows in actuals.tables.items()})
