"""What each schedule would earn at a seller's own forecasts of prices, with no market."""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from datetime import date

import polars as pl
from threadpoolctl import threadpool_limits

import offersel
from clearing.arrays import Floats
from clearing.case.case import Case
from clearing.case.forecasts import (
    check_not_the_offers,
    days_to_price,
    lmp_by_resource,
    on_forecasts_horizon,
    read_forecasts,
)
from clearing.model.size import MOST_VARIABLES, check_size, fleet_size
from clearing.pricing.frames import rounded, stamped
from clearing.pricing.price_taker import PriceTakers, market_of_islands
from clearing.results.earnings import PROFIT_RANGE, Earnings
from clearing.settlement.price_taker import settle_price_takers
from clearing.solve.clock import Clock
from offersel import Book, Rules, RuleSet
from offersel.tables import FILE, FORMAT_VERSION, Source
from offersel.tables.limits import too_large
from offersel.ui.terminal import count

_EARNINGS = (
    *("resource", "owner", "schedule", "schedule_type", "forecast", "eligible", "selected", "run_h", "mwh"),
    *("revenue", "offered_cost", "make_whole", "cost_schedule", "cost_based_cost", "profit"),
)
_DISPATCH = (
    *("resource", "schedule", "forecast", "period", "on", "configuration", "direction"),
    *("mw", "stored_mwh", "onsite_mw", "lmp"),
)
_MOST_SOLVES = 2000
"""Days times forecasts."""
_MOST_WORK = 10 * MOST_VARIABLES
"""The variables of all those solves together."""


@dataclass(frozen=True, eq=False)
class _Day:
    schedules: pl.DataFrame
    dispatch: pl.DataFrame
    unproved: int
    """How many paths are the best found in the time allowed, and not proved the best."""


def earnings(
    case: Case | Book,
    *prices: Source,
    day: date | None = None,
    rules: Rules | RuleSet | None = None,
    emergency: bool | None = None,
    tps_failed: bool | None = None,
    progress: Callable[[str], None] | None = None,
) -> Earnings:
    """Commit, dispatch and settle every schedule of every resource as a price taker, at each forecast of prices.

    Each of `prices` is a table of `period` and `lmp`: a path, a frame or rows, or a workbook or folder with a table
    named `prices` or `forecast`. `day` picks one day of dated forecasts or offers. `rules`, `emergency` and
    `tps_failed` say which schedule is `selected`, as in `offersel.select`. The case needs only its offers.
    """
    if not isinstance(case, Case | Book):
        raise TypeError(f"A {type(case).__name__} is neither a Case nor a Book. Make one with clearing.read.")
    if not prices:
        raise TypeError("clearing.earnings needs a forecast of prices after the case, such as 'prices.csv'.")
    if not isinstance(day, date | None):
        raise TypeError(f"day takes a datetime.date, not a {type(day).__name__}.")
    book = case.book if isinstance(case, Case) else case
    book = book.with_settings(rules=rules, emergency=emergency, tps_failed=tps_failed)
    check_not_the_offers(prices, book)
    forecasts = read_forecasts(prices, book)
    untrue = forecasts.untrue_notes(book)
    notes = [*(note for note in case.notes if note not in untrue), *forecasts.notes]
    books = {}
    for named, daily in days_to_price(book, forecasts, None if day is None else f"{day:%Y-%m-%d}"):
        books[named], horizon_notes = on_forecasts_horizon(daily, forecasts, named)
        notes += horizon_notes
    _check_work(list(books.values()), len(forecasts.names))
    lmps = {
        named: {name: lmp_by_resource(daily, forecasts, name, named) for name in forecasts.names}
        for named, daily in books.items()
    }

    clock, days = Clock(progress=progress), {}
    with threadpool_limits(1, user_api="blas"), clock.never_silent():
        for named, daily in books.items():
            clock.stage(f"Dispatching {named or 'the day'}")
            days[named] = _earnings_of_day(daily, named, lmps[named], clock)
    if unproved := sum(one.unproved for one in days.values()):
        notes.append(f"The search for {count(unproved, 'dispatch path')} ran out of time. A better one may exist.")

    schedules = _over_the_days({named: one.schedules for named, one in days.items()})
    summary = {
        "format": FORMAT_VERSION,
        **book.rule_set.summary(),
        "emergency": book.settings.emergency,
        "tps_failed": book.assumed_tps_failed,
        "forecasts": forecasts.names,
        "forecast_files": [path.name for path in forecasts.paths],
        "notes": list(dict.fromkeys(notes)),
    }
    return Earnings(
        summary=summary,
        schedules=schedules,
        dispatch=_over_the_days({named: one.dispatch for named, one in days.items()}),
        ranges=_ranges(schedules),
        paths=(*book.paths, *forecasts.paths),
    )


def _check_work(books: list[Book], forecasts: int) -> None:
    longest = max(books, key=lambda book: book.periods)
    size, solves = fleet_size(longest, every_schedule=True), len(books) * forecasts
    check_size(longest, size)
    if solves > _MOST_SOLVES or solves * size.variables > _MOST_WORK:
        work = (
            f"{count(len(books), 'day')} at {count(forecasts, 'forecast')}, of about {size.variables:,} variables each"
        )
        limits = f"{_MOST_SOLVES:,} days times forecasts or {_MOST_WORK:,} variables in all"
        cure = "Give fewer forecasts, or pick one day with --day."
        raise too_large(f"{work}, are over the limit of {limits}. {cure}", longest.tables["offers"][FILE][0])


def _earnings_of_day(book: Book, day: str | None, lmps: Mapping[str, Floats], clock: Clock) -> _Day:
    """Every resource's first schedule in order of merit is solved together, then its second, and so on."""
    selection, market = offersel.select(book), market_of_islands(book)
    candidates = selection.candidates.drop("day", strict=False).with_columns(
        turn=pl.int_range(pl.len()).over("resource")
    )
    hourly = market.book.hourly_offers()
    accounts, paths, unproved = [], [], 0
    with ThreadPoolExecutor(1) as pool:
        for _, schedules in candidates.group_by("turn", maintain_order=True):
            takers = PriceTakers(market, hourly.join(schedules, on=["resource", "schedule"], how="semi"), clock, pool)
            for position, (name, lmp) in enumerate(lmps.items()):
                clock.report(f"schedule {schedules['turn'][0] + 1} of each resource, at {name}")
                response = takers.at(lmp)
                awards = rounded(response.awards)
                forecast = {"forecast": pl.lit(name), "position": pl.lit(position)}
                accounts.append(settle_price_takers(market, schedules, candidates, awards).with_columns(**forecast))
                path = awards.join(schedules.select("resource", "schedule", "turn"), on="resource")
                paths.append(path.with_columns(**forecast))
                unproved += response.unproved
    settled = pl.concat(accounts).sort("resource", "turn", "position")
    if selection.optimiser_chooses:
        settled = settled.with_columns(selected=_optimisers_choice())
    dispatch = pl.concat(paths).sort("resource", "turn", "position", "period").select(_DISPATCH)
    settings = book.settings.starting_on(day) if day and book.settings.start else book.settings
    return _Day(schedules=rounded(settled.select(_EARNINGS)), dispatch=stamped(dispatch, settings), unproved=unproved)


def _optimisers_choice() -> pl.Expr:
    """The eligible schedule that earns the most over its own offer, which is the cheapest for the market.

    Of those that tie to the cent it is the formula's pick, since rows are in order of merit.
    """
    surplus = pl.when("eligible").then((pl.col("revenue") - pl.col("offered_cost")).round(2))
    return (pl.int_range(pl.len()) == surplus.arg_max()).over("resource", "forecast").fill_null(False)


def _over_the_days(frames: Mapping[str | None, pl.DataFrame]) -> pl.DataFrame:
    dated = (frame.select(pl.lit(day).alias("day"), pl.all()) if day else frame for day, frame in frames.items())
    return pl.concat(dated)


def _ranges(schedules: pl.DataFrame) -> pl.DataFrame:
    keys = [key for key in ("day", "resource", "owner", "schedule") if key in schedules.schema]
    profit, forecast = pl.col("profit"), pl.col("forecast")
    ranges = schedules.group_by(keys, maintain_order=True).agg(
        pl.col("selected").any(),
        **PROFIT_RANGE,
        worst_forecast=forecast.get(profit.arg_min()),
        best_forecast=forecast.get(profit.arg_max()),
    )
    return rounded(ranges)
