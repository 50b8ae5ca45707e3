"""How much input is accepted. Each limit is checked before the memory that it protects is taken."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from offersel.tables.faults import Fault, InputError

MOST_JSON_BYTES = 2**28
MOST_NESTING = 32
MOST_ROWS = 20_000_000
"""Of one table, both as given and once rows with no period are repeated."""
MOST_COLUMNS = 2000
MOST_SHEET_CELLS = 30_000_000
MOST_MAGNITUDE = 1e12


@dataclass(frozen=True, kw_only=True)
class Allowance:
    """The limits that a service sets for its workers. The defaults are those of the commands and the library."""

    most_bytes: int = 2**30
    """Of one file, both as stored and unpacked."""
    most_cells: int = 300_000_000
    """Of one table."""
    most_offer_periods: int = 20_000_000
    """Over all days, which bounds time."""


USUAL = Allowance()
_allowance = ContextVar("allowance", default=USUAL)


def allowance() -> Allowance:
    """The one in force."""
    return _allowance.get()


@contextmanager
def allowing(given: Allowance) -> Iterator[None]:
    """Hold what this thread reads meanwhile to other limits."""
    token = _allowance.set(given)
    try:
        yield
    finally:
        _allowance.reset(token)


class SizeFault(Fault):
    """The input is past a stated limit. The service answers 413."""


def check_bytes(size: int, file: str, verb: str = "holds") -> None:
    if size > (most := allowance().most_bytes):
        raise too_large(f"it {verb} more than the limit of {most // 2**20:,} MiB. Split it, by day say.", file)


def check_shape(rows: int, columns: int, file: str) -> None:
    for count, most, unit in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, allowance().most_cells, "cells"),
    ):
        if count > most:
            raise too_large(f"it has {count:,} {unit}, over the limit of {most:,}. Split it, by day say.", file)


def too_large(message: str, file: str | None, resource: str | None = None) -> InputError:
    return InputError([SizeFault(message, file, resource=resource)])
