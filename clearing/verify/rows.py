"""Each table has the rows that the case calls for, once each and filled in."""

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np
import polars as pl

from clearing.case.case import Case, all_buses, live_branches, reserve_steps
from clearing.results.result import SCHEMAS
from clearing.results.simulation import RT_SCHEMAS
from clearing.verify.problems import Problems

_KEYS = {
    "selections": ("resource",),
    "awards": ("resource", "period"),
    "prices": ("bus", "period"),
    "reserve_awards": ("resource", "product", "period"),
    "reserve_prices": ("product", "zone", "period"),
    "link_flows": ("branch", "period"),
    "constraints": ("constraint", "contingency", "period", "direction"),
    "flow_factors": ("constraint", "contingency", "period", "resource"),
    "settlements": ("resource",),
}
_MAY_BE_BLANK = {
    "selections": ("schedule", "schedule_type", "tps_failed"),
    "awards": ("configuration", "direction", "stored_mwh", "onsite_mw"),
    "constraints": ("contingency", "penalty_factor"),
    "flow_factors": ("contingency",),
    "settlements": ("cost_based_cost", "profit"),
}
_SELECTIONS: dict[str, pl.DataType] = {
    "resource": pl.String(),
    "schedule": pl.String(),
    "schedule_type": pl.String(),
    "tps_failed": pl.Boolean(),
}
CHECKED = {name: SCHEMAS.get(name, _SELECTIONS) for name in _KEYS}
"""The tables and columns that are verified."""


def participants(case: Case) -> pl.DataFrame:
    """The name and kind of each resource, then of each bid."""
    bids = case.tables["bids"].select(resource="bid", kind="kind").unique("resource").sort("resource")
    return pl.concat([case.book.resources.select("resource", "kind"), bids])


def check(case: Case, frames: Mapping[str, pl.DataFrame], problems: Problems, prefix: str = "") -> None:
    """With the `prefix` of real time, `frames` are that market's, and only the tables that it has are checked."""
    periods = pl.select(period=pl.int_range(1, case.book.periods + 1, dtype=pl.Int64))
    everyone, resources = participants(case), case.book.resources.select("resource")
    requirements = reserve_steps(case).select("product", "zone").unique()
    # The values that each table's keys may take. A complete table has a row for every combination of them.
    complete = {
        "selections": [resources],
        "awards": [everyone, periods],
        "prices": [all_buses(case).select("bus"), periods],
        "reserve_prices": [requirements, periods],
        "link_flows": [live_branches(case).filter(kind="dc").select("branch"), periods],
        "settlements": [everyone],
    }
    sparse = {
        "reserve_awards": [resources, requirements.select("product").unique(), periods],
        "constraints": [periods],
        "flow_factors": [everyone.select("resource"), periods],
    }
    for name, key in _KEYS.items():
        if not prefix or prefix + name in RT_SCHEMAS:
            needed = {column: column not in _MAY_BE_BLANK.get(name, ()) for column in CHECKED[name]}
            known = (complete | sparse)[name]
            check_table(prefix + name, frames[name], key, needed, known, problems, is_complete=name in complete)


def check_table(
    name: str,
    frame: pl.DataFrame,
    key: Sequence[str],
    needed: Mapping[str, bool],
    known: Sequence[pl.DataFrame],
    problems: Problems,
    *,
    is_complete: bool,
) -> None:
    """`needed` says of each checked column whether it must be filled. `known` has the values that keys may take."""
    if frame.is_empty() and not is_complete:
        return
    place = f"{name}, " + ", ".join(f"{column} {{{column}}}" for column in key)
    problems.rows(frame.filter(~pl.struct(key).is_first_distinct()), place + ": the row is repeated.")
    _check_cells(frame, needed, place, problems)
    for values in known:
        strangers = frame.join(values, on=values.columns, how="anti")
        problems.rows(strangers, f"{place}: the case has no such {' and '.join(values.columns)}.")
    if is_complete:
        due = reduce(lambda left, right: left.join(right, how="cross"), known)
        problems.rows(due.join(frame, on=key, how="anti").sort(key), place + ": the row is missing.")


def _check_cells(frame: pl.DataFrame, needed: Mapping[str, bool], place: str, problems: Problems) -> None:
    for column, must_be_filled in needed.items():
        cells = frame[column]
        blank = cells.is_null().to_numpy() if cells.has_nulls() else np.zeros(frame.height, bool)
        unusable = blank & must_be_filled
        if cells.dtype.is_float():
            unusable |= ~blank & ~np.isfinite(cells.cast(pl.Float64).to_numpy())
        if unusable.any():
            problems.rows(frame.filter(unusable), f"{place}: {column} is blank or not finite.")
