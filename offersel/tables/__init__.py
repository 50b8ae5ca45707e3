"""Users' files to typed frames, with located faults, and frames back to files."""

from offersel.tables.case_files import write_case
from offersel.tables.containers import read_grid
from offersel.tables.content import read_bytes, read_text
from offersel.tables.faults import FILE, ROW, Checker, Fault, InputError
from offersel.tables.gathering import gather
from offersel.tables.json_text import read_json
from offersel.tables.numbers import to_number
from offersel.tables.output import csv_text
from offersel.tables.parsing import parse
from offersel.tables.periods import by_period, check_periods
from offersel.tables.references import check_known, did_you_mean
from offersel.tables.result_files import check_destination, read_results, write_results
from offersel.tables.schema import CLEARING_TABLES, FORMAT_VERSION, Column, Row, Table
from offersel.tables.settings import parse_settings
from offersel.tables.sheets import Sheets
from offersel.tables.sources import Format, Imported, Source
from offersel.tables.words import heading_key

__all__ = [
    "CLEARING_TABLES",
    "FILE",
    "FORMAT_VERSION",
    "ROW",
    "Checker",
    "Column",
    "Fault",
    "Format",
    "Imported",
    "InputError",
    "Row",
    "Sheets",
    "Source",
    "Table",
    "by_period",
    "check_destination",
    "check_known",
    "check_periods",
    "csv_text",
    "did_you_mean",
    "gather",
    "heading_key",
    "parse",
    "parse_settings",
    "read_bytes",
    "read_grid",
    "read_json",
    "read_results",
    "read_text",
    "to_number",
    "write_case",
    "write_results",
]
