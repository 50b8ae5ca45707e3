"""A seller's own forecasts of its prices: how they are read, and which row holds for each resource and period."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import polars as pl
from pydantic import Field

from clearing.arrays import Floats
from offersel import Book, Fault, InputError
from offersel.files.reading.gathering import Catalogue, gather
from offersel.offers.settings import MOST_PERIODS
from offersel.tables import FILE, Checker, Row, Source, Table, check_known, check_periods, parse
from offersel.tables.faults import some_names
from offersel.ui.terminal import count


class ForecastRow(Row):
    """A seller's own forecast of a price, for `clearing earnings`."""

    forecast: str | None = Field(None, description="Tells several forecasts apart. Default: the file's name.")
    resource: str | None = Field(None, description="The resource that it is for. Blank: all with no row of their own.")
    bus: str | None = Field(None, description="The bus that it is for. Blank: all with no row of their own.")
    day: str | None = Field(None, description="The operating day. Blank: every day.")
    period: int | None = Field(None, ge=1, le=MOST_PERIODS, description="Blank: every period with no row of its own.")
    lmp: float = Field(description="$/MWh.")


PRICES = Table("prices", ForecastRow, key=("period", "day", "forecast", "resource", "bus"), across="forecast")
_CATALOGUE = Catalogue(names=(PRICES.name, "forecast"), required=PRICES.name)


@dataclass(frozen=True, eq=False)
class Forecasts:
    rows: pl.DataFrame
    """The table `prices` of every source, with `forecast` filled in."""
    notes: tuple[str, ...]
    paths: tuple[Path, ...]
    files: tuple[str, ...]
    """What faults and notes call each of the tables."""
    locate: Callable[[Fault], Fault]

    @property
    def names(self) -> list[str]:
        return self.rows["forecast"].unique(maintain_order=True).to_list()

    @property
    def days(self) -> list[str]:
        return self.rows["day"].drop_nulls().unique().sort().to_list()

    def untrue_notes(self, book: Book) -> set[str]:
        """Of reading the offers. The forecast was not passed over, and if it is dated, --day does have an effect."""
        return {note for file_or_day, note in book.reading.unused.items() if file_or_day in (*self.files, *self.days)}


def read_forecasts(sources: Sequence[Source], book: Book) -> Forecasts:
    """Each source is a table by itself, or a workbook or folder that holds one named `prices` or `forecast`."""
    check, frames, reading = Checker(), [], book.reading
    notes: list[str] = []
    paths: list[Path] = []
    places = {name: place for place in ("bus", "resource") for name in book.resources[place].drop_nulls()}
    for source, label in zip(sources, _labels(sources), strict=True):
        sheets = gather([source], _CATALOGUE).follow(reading)
        reading = replace(reading, places=sheets.places)
        for sheet in sheets.tables.pop("forecast", ()):
            sheets.add(PRICES.name, sheet)
        sheets.notes = ()  # They name the other sheets and files, which are none of the forecast's business.
        sheets.priced_places = places
        rows = parse(sheets, [PRICES], check)[PRICES.name]
        frames.append(_named(rows, label, is_alone=len(sources) == 1, check=check))
        notes += sheets.notes
        paths += sheets.paths
    rows = pl.concat(frames)
    files = dict.fromkeys(check.locate(Fault("", label)).file or label for label in rows[FILE].unique())
    check_known(rows, "resource", book.resources, "has no offers", check)
    both = pl.col("resource").is_not_null() & pl.col("bus").is_not_null()
    twice = both & ~pl.struct("forecast", "resource", "day", "period").is_first_distinct()
    check.rows(rows, twice, "bus", "{resource} has a price at another bus too. Keep one.")
    check.raise_if_any()
    return Forecasts(rows=rows, notes=tuple(notes), paths=tuple(paths), files=tuple(files), locate=check.locate)


def holds_a_forecast(source: Source) -> bool:
    """Whether a source of offers also has a table that is named as a forecast."""
    found = gather([source], replace(_CATALOGUE, required="offers")).tables
    return any(name in found for name in _CATALOGUE.names)


def _labels(sources: Sequence[Source]) -> list[str]:
    """Each file's name without its ending, else with its folder's, else a number: whichever tells them all apart."""
    numbered = [f"forecast {position}" for position in range(1, len(sources) + 1)]
    paths = [Path(source).resolve() for source in sources if isinstance(source, str | PathLike)]
    for labels in ([path.stem for path in paths], [f"{path.parent.name}/{path.name}" for path in paths]):
        if len(set(labels)) == len(sources):
            return labels
    return numbered


def _named(rows: pl.DataFrame, label: str, *, is_alone: bool, check: Checker) -> pl.DataFrame:
    if not rows["forecast"].count():
        return rows.with_columns(forecast=pl.lit(label))
    check.rows(rows, pl.col("forecast").is_null(), "forecast", "it is blank, where other rows name theirs. Fill it in.")
    return rows if is_alone else rows.with_columns(forecast=f"{label}: " + pl.col("forecast"))


def on_forecasts_horizon(book: Book, forecasts: Forecasts, day: str | None) -> tuple[Book, list[str]]:
    """The book of one day, and any note. The forecast's periods count toward a horizon that is not stated."""
    rows = forecasts.rows.filter(pl.col("day").is_null() | (pl.col("day") == pl.lit(day, pl.String)))
    last = rows.select(pl.col("period").max()).item() or book.periods
    if book.stated_horizon or last == book.periods or (last < book.periods and not book.default_horizon):
        check = Checker(forecasts.locate)
        check_periods({PRICES.name: rows}, book.periods, check)
        check.raise_if_any()
        return book, []
    length = f"{count(last, 'period')} of {book.settings.period_minutes} minutes"
    note = f"The horizon is the forecast's: {length}."
    return replace(book, settings=book.settings.model_copy(update={"periods": last})), [note]


def lmp_by_resource(book: Book, forecasts: Forecasts, name: str, day: str | None) -> Floats:
    """$/MWh by resource and period, in the forecast of this name. `book` is of one `day`.

    The most particular row holds: by resource before bus, then by day, then by period.
    """
    rows = forecasts.rows.filter(forecast=name)
    buses = rows["bus"].drop_nulls().unique()
    has_rows_for_all = (rows["bus"].is_null() & rows["resource"].is_null()).any()
    serves_those_with_no_bus = len(buses) == 1 and not has_rows_for_all
    places = book.resources.select("resource", pl.col("bus").fill_null(buses[0]) if serves_those_with_no_bus else "bus")
    cells = places.join(_periods(book, day), how="cross", maintain_order="left_right")
    cells = cells.with_columns(lmp=pl.lit(None, pl.Float64))
    rows = rows.with_columns(bus=pl.when(pl.col("resource").is_null()).then("bus"))
    for place in (["resource"], ["bus"], []):
        for time in ({"day": "date", "period": "period_of_date"}, {"day": "day", "period": "period"}, {"day": "date"}):
            cells = _filled(cells, rows, {column: column for column in place} | time)
        for time in ({"period": "period"}, {}):
            cells = _filled(cells, rows, {column: column for column in place} | time)
    if (missing := cells.filter(pl.col("lmp").is_null())).height:
        raise InputError([forecasts.locate(Fault(_no_price(missing, rows, name), rows[FILE][0]))])
    return cells["lmp"].to_numpy().reshape(book.resources.height, book.periods)


def _periods(book: Book, day: str | None) -> pl.DataFrame:
    """Each `period` of the horizon that begins on `day`. Past midnight it is a `period_of_date` of a later `date`."""
    starts = book.settings.period_starts()
    begins_that_day = starts is not None and starts[0].date().isoformat() == day
    dates = [start.date().isoformat() for start in starts] if starts and begins_that_day else [day] * book.periods
    return pl.DataFrame({"date": dates}, {"date": pl.String}).with_columns(
        day=pl.lit(day, pl.String),
        period=pl.int_range(pl.len()) + 1,
        period_of_date=pl.int_range(pl.len()).over("date") + 1,
    )


def _filled(cells: pl.DataFrame, rows: pl.DataFrame, keys: dict[str, str]) -> pl.DataFrame:
    """Fill blank prices from the rows that give just these columns. `keys` maps each to its column in `cells`."""
    for column in ("resource", "bus", "day", "period"):
        rows = rows.filter(pl.col(column).is_not_null() == (column in keys))
    if rows.is_empty():
        return cells
    if not keys:
        return cells.with_columns(pl.col("lmp").fill_null(rows["lmp"][0]))
    given = rows.select(*(pl.col(column).alias(key) for column, key in keys.items()), given="lmp")
    joined = cells.join(given, on=list(keys.values()), how="left", maintain_order="left")
    return joined.with_columns(lmp=pl.coalesce("lmp", "given")).drop("given")


def _no_price(missing: pl.DataFrame, rows: pl.DataFrame, name: str) -> str:
    first = missing.row(0, named=True)
    whom = some_names(missing["resource"].unique(maintain_order=True).to_list())
    when = f"period {first['period']}" + (f" of {first['day']}" if first["day"] else "")
    cure = "Add a row for every period."
    if rows["day"].count() and first["date"] not in rows["day"]:
        cure = f"Add rows for {first['date']}, or pick a day that it has with --day."
    elif rows["bus"].count() and first["bus"] not in rows["bus"]:
        cure = "Give each resource one of the forecast's buses, or add rows with no bus."
    elif rows["resource"].count() and first["resource"] not in rows["resource"]:
        cure = "Add rows for each resource, or rows with no resource."
    return f"the forecast {name} has no price for {whom}, first in {when}. {cure}"


def check_not_the_offers(sources: Sequence[Source], book: Book) -> None:
    """An input of the offers serves only if it has a table named as a forecast, or offer prices could pass for LMPs."""
    of_offers = {Path(path).resolve() for path in book.inputs}
    for source in sources:
        if isinstance(source, str | PathLike) and Path(source).resolve() in of_offers and not holds_a_forecast(source):
            cure = "Give one with --prices FILE, or add a table named prices with the columns period and lmp."
            raise InputError([Fault(f"it has offers, but no forecast of prices. {cure}", str(source))])


def days_to_price(book: Book, forecasts: Forecasts, day: str | None) -> list[tuple[str | None, Book]]:
    """Each day with its book. Offers with no date at all stand on every day that the forecast names."""
    if not book.dates:
        (_, standing), *_ = book.days()
        return [(each, standing) for each in ([day] if day else forecasts.days)] or [(None, standing)]
    if day is not None and day not in book.dates:
        raise InputError([Fault(f"The offers are not for {day}. Give one of {some_names(book.dates)}.")])
    days = [(named or book.dates[0], daily) for named, daily in book.days()]
    return [(named, daily) for named, daily in days if day in (None, named)]
