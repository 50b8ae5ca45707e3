"""A desk's way of giving the state before period 1, as the signed `initial_hours` of the case format."""

from collections.abc import Mapping

import polars as pl

from offersel.offers.rows import TypedState
from offersel.tables.faults import Checker, some_names

_ONLINE, _INITIAL_H, _STATUS_H = pl.col("currently_online"), pl.col("initial_hours"), pl.col("status_hours")
_ON_H, _OFF_H = (pl.when(pl.col(name) > 0).then(name) for name in ("online_hours", "offline_hours"))
"""Null for the 0 that a desk puts in the column that does not apply."""


def with_initial_hours(
    tables: Mapping[str, pl.DataFrame], period_h: float, check: Checker
) -> tuple[pl.DataFrame, list[str]]:
    """The table `resources` without the columns of `TypedState`, and any note."""
    resources, typed = tables["resources"], list(TypedState.model_fields)
    if not any(resources[name].count() for name in typed):
        return resources.drop(typed), []
    signed_status_h = pl.when(_STATUS_H > 0).then(pl.when(_ONLINE).then(_STATUS_H).when(~_ONLINE).then(-_STATUS_H))
    hours = pl.coalesce(_INITIAL_H, _ON_H, -_OFF_H, signed_status_h)

    unsigned = _STATUS_H.is_not_null() & _ONLINE.is_null()
    check.rows(resources, unsigned, "status_hours", "nothing says whether it is on or off. Add Currently Online.")
    for name, signed_h in (("online_hours", _ON_H), ("offline_hours", -_OFF_H), ("status_hours", signed_status_h)):
        check.rows(resources, signed_h != hours, name, "another column gives its hours on or off too. Keep one.")
    message = "its hours say otherwise. Correct one. In initial_hours, hours off are negative."
    check.rows(resources, (hours > 0) != _ONLINE, "currently_online", message)

    min_runs = pl.concat(tables[name].select("resource", "min_run_h") for name in ("offers", "components"))
    longest = min_runs.group_by("resource").agg(served_h=pl.max_horizontal(pl.col("min_run_h").max(), period_h))
    resources = resources.join(longest, on="resource", how="left", maintain_order="left")
    notes = []
    if len(untimed := resources.filter(_ONLINE, hours.is_null())["resource"]):
        taken = "With no Hours Online, these were taken to have just served their minimum run"
        notes.append(f"{taken}: {some_names(untimed)}.")
    resources = resources.with_columns(initial_hours=hours.fill_null(pl.when(_ONLINE).then("served_h")))
    return resources.drop(*typed, "served_h"), notes
