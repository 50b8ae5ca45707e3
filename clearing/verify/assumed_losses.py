"""The straight-line losses that a run was made with: those that the case gives, or that the result reports."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from clearing.case.case import Case
from clearing.results.result import SCHEMAS
from clearing.verify.cells import index_of, summed_by
from clearing.verify.day import Day
from clearing.verify.problems import Flags, Floats, Indices, Problems

TABLES = {name: SCHEMAS[name] for name in ("losses", "loss_factors")}
_KEYS = {"losses": ["kind", "name", "period"], "loss_factors": ["bus", "period"]}


@dataclass(frozen=True)
class AssumedLosses:
    factor: Floats
    """By bus and period, as is `load_mw`, the losses that flows see there."""
    load_mw: Floats
    offset_mw: Floats
    """By island and period."""
    link_fraction: Floats
    """By link, shaped to broadcast over periods."""
    link_closed: Flags
    """By direction, link and period."""

    @classmethod
    def of(cls, day: Day, island: Indices, links: pl.DataFrame, *, as_load: bool) -> "AssumedLosses":
        buses, nothing = day.buses["bus"], np.zeros((day.buses.height, day.periods))
        factor, load_mw = nothing + day.buses["loss_factor"].to_numpy()[:, None], nothing
        offset_mw = _given_offsets_mw(day, island)
        fraction = links["loss_fraction"].to_numpy()[:, None] * (not as_load)
        closed = np.zeros((2, links.height, day.periods), bool)
        if day.case.settings.losses == "computed" and not as_load:
            by_bus = day.hourly(day.frames["loss_factors"], "bus", buses)
            factor, load_mw = by_bus.numbers("loss_factor", 0.0), by_bus.numbers("loss_mw", 0.0)
            by_island = day.hourly(day.frames["losses"].filter(kind="island"), "name", island_names(day, island))
            offset_mw = by_island.numbers("offset_mw", 0.0)
        if as_load and (given := day.frames["tps_dispatch"].filter(kind="loss")).height:
            load_mw = day.hourly(given, "name", buses).numbers("mw", 0.0)
            offset_mw = offset_mw - summed_by((1 - factor) * load_mw, island, len(offset_mw))
        if fraction.any():
            by_link = day.hourly(day.frames["losses"].filter(kind="link"), "name", links["branch"])
            closed = np.array([by_link.flags(pl.col("closed") == way) for way in ("forward", "reverse")])
        return cls(factor=factor, load_mw=load_mw, offset_mw=offset_mw, link_fraction=fraction, link_closed=closed)


def island_names(day: Day, island: Indices) -> pl.Series:
    return day.buses["bus"].gather(np.unique(island, return_index=True)[1])


def _given_offsets_mw(day: Day, island: Indices) -> Floats:
    """Rows with no period go in first, for those with one to replace."""
    offset_mw = np.zeros((island.max() + 1, day.periods))
    rows = day.case.tables["loss_offsets"].sort("period", nulls_last=False)
    for bus, period, mw in zip(index_of(rows["bus"], day.buses["bus"]), rows["period"], rows["mw"], strict=True):
        offset_mw[island[max(bus, 0)], slice(None) if period is None else period - 1] = mw
    return offset_mw


def check_rows(case: Case, frames: Mapping[str, pl.DataFrame], problems: Problems) -> None:
    """The two tables can be laid out by name and period."""
    for name, key in _KEYS.items():
        table, place = frames[name], f"{name}, " + ", ".join(f"{column} {{{column}}}" for column in key)
        if table.is_empty():
            continue
        in_horizon = pl.col("period").is_between(1, case.book.periods).fill_null(False)
        problems.rows(table.filter(~in_horizon), place + ": the case has no such period.")
        problems.rows(table.filter(~pl.struct(key).is_first_distinct()), place + ": the row is repeated.")
        unusable = pl.any_horizontal(~pl.col(pl.Float64).is_finite().fill_null(True))
        problems.rows(table.filter(unusable), place + ": a figure is not finite.")
    lost_whole = frames["loss_factors"].filter(pl.col("loss_factor").abs() >= 1)
    problems.rows(lost_whole, "loss_factors, bus {bus}, period {period}: {loss_factor} is not between -1 and 1.")
