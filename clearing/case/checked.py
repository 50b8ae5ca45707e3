"""From gathered sheets to a checked case."""

from datetime import date
from types import MappingProxyType

import offersel
from clearing.case.case import Case
from clearing.case.checks import check_system
from clearing.case.rows import TABLES
from clearing.case.size import check_system_size
from offersel.tables import Checker, Sheets, check_periods, parse


def checked_case(sheets: Sheets, day: date | None = None) -> Case:
    """Raises `InputError` with the faults of the offers and of the system together."""
    check = Checker()
    book = None
    try:
        book = offersel.read(sheets, day=day)
    except offersel.InputError as error:
        check.faults += error.faults
    tables = parse(sheets, TABLES, check)
    check_system(tables, book, check)
    if book is not None:
        check_periods(tables, book.periods, check)
    check.raise_if_any()
    assert book is not None
    case = Case(book=book, tables=MappingProxyType({**book.tables, **tables}), notes=sheets.notes)
    check_system_size(case)
    return case
