"""From any input, or none, to the actuals of a case."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import polars as pl

from clearing.case.actuals import Actuals, merged_case
from clearing.case.actuals.given import parse_actuals
from clearing.case.actuals.synthetic import LOAD_ERROR, WEATHER_ERROR, forecast_error
from clearing.case.case import Case, case_day
from clearing.formats import actuals_formats
from offersel import Fault, InputError
from offersel.tables import FILE, Source

Sources: TypeAlias = Source | Sequence[Source] | Actuals | None


def real_time_case(case: Case, actuals: Sources = None, *, seed: int | None = None) -> Case:
    """The case as real time sees it. Raises `InputError` for actuals that do not fit."""
    return merged_case(case, find_actuals(case, actuals, seed))


def find_actuals(case: Case, sources: Sources, seed: int | None = None) -> Actuals:
    """Those given, else the five-minute series of the RTS-GMLC folder that the case came from, else synthetic ones."""
    if isinstance(sources, Actuals):
        return sources
    if sources is not None:
        actuals = _read(case, _as_list(sources))
    elif folders := _rts_gmlc_folders(case, case.book.paths):
        actuals = replace(_read(case, folders[:1]), origin="rts_gmlc")
    else:
        return _synthetic(case, seed or 0)
    if seed:
        raise InputError([Fault("The seed is for a synthetic forecast error, and there are actuals. Leave it out.")])
    return actuals


def _as_list(sources: Source | Sequence[Source]) -> list[Source]:
    """A list of rows is one source, and any other list is several."""
    if not isinstance(sources, list | tuple):
        return [sources]  # type: ignore[list-item]
    is_rows = all(isinstance(row, Mapping) and all(map(_is_cell, row.values())) for row in sources)
    return [sources] if is_rows else list(sources)


def _is_cell(value: object) -> bool:
    return isinstance(value, str) or not hasattr(value, "__iter__")


def _rts_gmlc_folders(case: Case, paths: Sequence[Path]) -> list[Path]:
    """Those of these paths that have real-time series."""
    from clearing.formats.rts_gmlc import has_real_time_series

    day = case_day(case)
    return [path for path in paths if day is not None and path.is_dir() and has_real_time_series(path, day)]


def _read(case: Case, sources: Sequence[Source]) -> Actuals:
    actuals = parse_actuals(sources, actuals_formats(case_day(case)), case.book.reading)
    folders = _rts_gmlc_folders(case, actuals.paths)
    if not folders:
        return actuals
    # A folder's series cover the whole day and every reserve product. Its user may have asked for less of either.
    is_users = ~pl.any_horizontal(pl.col(FILE).str.starts_with(str(folder)) for folder in folders)
    is_in_time = pl.col("period").fill_null(0) <= actuals.settings["periods"]
    is_in_case = pl.col("product").is_in(case.tables["reserves"]["product"].implode())
    tables = dict(actuals.tables)
    for name in ("demand", "offers", "profiles"):
        tables[name] = tables[name].filter(is_users | is_in_time)
    tables["reserves"] = tables["reserves"].filter(is_users | (is_in_time & is_in_case))
    return replace(actuals, tables=tables)


def _synthetic(case: Case, seed: int) -> Actuals:
    note = (
        f"The actuals are synthetic: a forecast error from seed {seed}, of {LOAD_ERROR:.0%} in load and "
        f"{WEATHER_ERROR:.0%} in wind and sun."
    )
    actuals = parse_actuals([{**forecast_error(case, seed), "settings": {"market": "real_time"}}])
    folders = dict.fromkeys(path.parent / "actuals" for path in case.book.paths)
    passed_over = (f"{folder} is not used unless it is given as the actuals." for folder in folders if folder.is_dir())
    return replace(actuals, notes=(note, *passed_over), origin="synthetic", seed=seed)
