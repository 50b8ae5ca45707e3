"""The names of a case's tables, which the reader and the writer of files are told and do not know."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Literal

import polars as pl

from offersel.files.reading import gathering
from offersel.files.reading.cells import Sheet
from offersel.files.reading.labels import read_labels
from offersel.files.reading.sheets import Sheets
from offersel.files.reading.sources import Format, Source
from offersel.files.reading.spellings import Rank
from offersel.files.reading.words import Headings
from offersel.files.writing.case_files import write_sheets
from offersel.offers.rows import RESOURCES, TABLES
from offersel.offers.schedule_types import type_in_name
from offersel.tables import FORMAT_VERSION, Fault, Row, Table

CLEARING_TABLES = (
    "demand",
    "bids",
    "reserves",
    "reserve_providers",
    "reserve_offers",
    "buses",
    "branches",
    "ratings",
    "loss_offsets",
    "interfaces",
    "contingencies",
    "stability_limits",
    "penalty_factors",
)
"""Tables that a case may hold and that offersel passes over."""
CASE_TABLES = ("settings", *(table.name for table in TABLES), *CLEARING_TABLES)

_ONLY_IN_OFFERS = ("mw1", "price1", "eco_max_mw", "schedule_type")


def gather(sources: Iterable[Source], formats: Sequence[Format] = (), lone_table: str = "offers") -> Sheets:
    """Find a case's tables in each source. Faults in their names are held until they are parsed."""
    identify = _offers_or_other if lone_table == "offers" else None
    catalogue = gathering.Catalogue(
        names=CASE_TABLES, required=lone_table, identify=identify, later_columns=tuple(RESOURCES.columns)
    )
    return gathering.gather(sources, catalogue, formats)


def _offers_or_other(sheet_as: Callable[[str], Sheet], named_after: str | None, is_first: bool) -> str | Fault:
    """Which table a lone file or frame is, among several inputs.

    Offers' headings decide, then the file's name. With neither, the first input is offers and a later one resources.
    """
    table = named_after or ("offers" if is_first else "resources")
    if table == "offers":
        return table
    expected = Headings(("resource", "owner", "period", *_ONLY_IN_OFFERS))
    cells = sheet_as("offers").load(expected, ())
    labels = read_labels(cells.header.rows, expected, cells.header.spans) if cells.columns else []
    headings = {label.name for label in labels}
    meanings = [expected.meaning(label.term) for label in labels if label.name in _ONLY_IN_OFFERS]
    if any(meaning and meaning.rank == Rank.OUR_NAME for meaning in meanings):
        return "offers"
    # A desk's words are less telling: demand has an MW too, and a bid a Price.
    has_offers = headings & {"price1", "eco_max_mw"} or any(label.is_grouped for label in labels)
    if named_after is None and has_offers and headings & {"resource", "eco_max_mw"}:
        return "offers"
    if named_after is None and headings and "resource" not in headings:
        cure = "Name the file after its table, such as demand.csv, or in code give {table: rows}."
        return Fault(f"it has no resource column, so it is neither offers nor resources. {cure}", sheet_as(table).file)
    return table


def write_case(
    out: Path,
    frames: Mapping[str, pl.DataFrame],
    settings: Row,
    tables: Sequence[Table],
    *,
    container: Literal["csv", "tsv", "parquet"] | None = None,
    inputs: Sequence[Path] = (),
) -> None:
    """Write a workbook, .json or .json.gz as `out` ends, or else a folder. Defaults are left out."""
    fields = type(settings).model_fields
    chosen = {"format": FORMAT_VERSION} | {key: value for key, value in settings if value != fields[key].default}
    given = {
        table.name: table.without_defaults(frames[table.name])
        for table in tables
        if table.name in frames and frames[table.name].height
    }
    if "offers" in given and (type_in_name(frames["offers"]["schedule"]) != frames["offers"]["schedule_type"]).any():
        # A price schedule named Cost would change its type if this column were left out.
        given["offers"] = given["offers"].with_columns(frames["offers"]["schedule_type"])
    write_sheets(out, chosen, given, table_names=CASE_TABLES, container=container, inputs=inputs)
