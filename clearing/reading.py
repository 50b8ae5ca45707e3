"""From any input to a checked case."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from functools import partial
from pathlib import Path
from types import MappingProxyType

import polars as pl

from clearing.case.case import Case
from clearing.case.checked import checked_case
from clearing.formats import formats
from clearing.model.size import check_size, fleet_size
from clearing.warm_start import warm_state
from offersel.formats import feeds
from offersel.tables import Source, gather
from offersel.ui.terminal import count


def read(*sources: Source, day: date | None = None, warm_start: bool = False) -> Case:
    """Read and check a case, or raise `InputError` with every fault found.

    The sources are those of `offersel.read`, and PGLib-UC, UnitCommitment.jl, MATPOWER, PSS/E and RTS-GMLC
    files.
    `day` picks one day of an RTS-GMLC folder, or of offers that name theirs. With `warm_start`, resources that
    have no `initial_hours` begin in the state that suits the first period, and not off and cold.
    """
    case = _read(sources, day, as_first_released=False)
    return _started_warm(case) if warm_start else case


def _started_warm(case: Case) -> Case:
    check_size(case.book, fleet_size(case.book, every_schedule=False))  # Before any schedule is selected.
    state = warm_state(case)
    known = case.tables["resources"]
    unlisted = case.book.resources.join(state, on="resource", how="semi").join(known, on="resource", how="anti")
    resources = pl.concat([known, unlisted], how="diagonal").update(state, on="resource")
    book = replace(case.book, tables=MappingProxyType({**case.book.tables, "resources": resources}))
    note = f"A warm start has {count(state.height, 'resource')} on before period 1, of those with no initial_hours."
    return Case(book=book, tables=MappingProxyType({**case.tables, "resources": resources}), notes=(*case.notes, note))


def _read(sources: Sequence[Source], day: date | None, *, as_first_released: bool) -> Case:
    layouts = (*formats(day, as_first_released=as_first_released), *feeds(day, as_first_released=as_first_released))
    sheets = gather(sources, formats=layouts)
    case = checked_case(sheets, day)
    if sheets.imported and len(sheets.inputs) == len(sources):
        paths = [Path(path).absolute() for path in sheets.inputs]
        return replace(case, first_reading=partial(_read, paths, day, as_first_released=True))
    return case
