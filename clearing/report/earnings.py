"""The report of what each schedule would earn."""

import polars as pl

from clearing.case.case import Case
from clearing.results.earnings import Earnings
from offersel import Book
from offersel.ui.pages import (
    COLOURS,
    GREY,
    Chart,
    Choice,
    Listing,
    Notice,
    Page,
    Picker,
    Section,
    Tiles,
    axes,
    bars,
    line,
    money,
    named_rows,
)
from offersel.ui.pages.charts import PRICE_AXIS, period_axis
from offersel.ui.terminal import count
from offersel.ui.words import conditions_in_words, in_words, subtitle

_MONEY = ("mwh", "revenue", "make_whole", "cost_based_cost", "profit")
_DISPATCH = "Dispatch of each schedule"
_MOST_BARS, _MOST_CELLS = 30, 60_000
_MEANING = (
    "Each schedule runs as the operator would run it at these prices: for the most gain over its own offer. Profit is "
    "revenue and make-whole, less the cost of that dispatch on the cost-based offer. Reserves are left out."
)


def earnings_page(case: Case | Book, earnings: Earnings) -> Page:
    """The report of the earnings of `case`."""
    book, summary = case.book if isinstance(case, Case) else case, earnings.summary
    days = earnings.schedules.get_column("day", default=pl.Series()).unique().sort().to_list()
    several = len(summary["forecasts"]) > 1
    schedules = earnings.schedules.drop("owner", "schedule_type", "offered_cost", *([] if several else ["forecast"]))
    ranges = earnings.ranges.drop("owner") if several else pl.DataFrame()
    if len(days) == 1:
        schedules, ranges = schedules.drop("day"), ranges.drop("day", strict=False)
    sections = [
        Section("Summary", [_tiles(earnings), Notice([_MEANING, *earnings.notes]), _profits(earnings)]),
        Section("Dispatch", [_dispatch(earnings, len(days) > 1)]),
        Section("Schedules", [Listing("Range of profit", ranges), Listing("Earnings", schedules)]),
    ]
    conditions = conditions_in_words(summary["rules"], summary["emergency"])
    if summary["tps_failed"] is not None:
        conditions += f", {'failing' if summary['tps_failed'] else 'passing'} the TPS test"
    return Page("Earnings", subtitle([*book.inputs, *summary["forecast_files"]], days, conditions), sections)


def over_all_days(earnings: Earnings) -> pl.DataFrame:
    """A row for each schedule and forecast, with its days summed. It is `selected` if it is on any of them."""
    rows = earnings.schedules.group_by("resource", "schedule", "forecast", maintain_order=True)
    return rows.agg(pl.col("selected").any(), pl.col(_MONEY).sum()).sort("resource", maintain_order=True)


def _selected_totals(earnings: Earnings) -> pl.DataFrame:
    """A row for each forecast."""
    return earnings.schedules.group_by("forecast", maintain_order=True).agg(pl.col(_MONEY).filter("selected").sum())


def profit_sentence(earnings: Earnings) -> str:
    totals = _selected_totals(earnings).sort("profit").select("profit", "forecast")
    (low, worst), (high, best) = totals.row(0), totals.row(-1)
    days = earnings.schedules.get_column("day", default=pl.Series()).n_unique()
    span = f", over {days} days," if days > 1 else ""
    whose = f"The schedules selected under {in_words(earnings.summary['rules'])} rules make{span}"
    if totals.height == 1:
        return f"{whose} a profit of {money(low)}."
    return f"{whose} a profit from {money(low)} ({worst}) to {money(high)} ({best})."


def _tiles(earnings: Earnings) -> Tiles:
    totals = _selected_totals(earnings)

    def figure(column: str, meaning: str) -> tuple[str, str]:
        mean, low, high = totals.select(mean=pl.mean(column), low=pl.min(column), high=pl.max(column)).row(0)
        spread = f"mean of {totals.height} forecasts, from {money(low)} to {money(high)}"
        return money(mean), meaning if totals.height == 1 else spread

    mwh = totals.select(pl.mean("mwh")).item()
    return Tiles(
        {
            "Profit": figure("profit", "on the selected schedules"),
            "Revenue": figure("revenue", f"for {mwh:,.0f} MWh"),
            "Make-whole": figure("make_whole", "where an offer's cost exceeds its revenue"),
            "Cost": figure("cost_based_cost", "on cost-based offers"),
        }
    )


def _profits(earnings: Earnings) -> Chart:
    """A bar for each schedule, with whiskers to its worst and best forecast."""
    profit = pl.col("profit")
    rows = over_all_days(earnings).group_by("resource", "schedule", maintain_order=True)
    every = rows.agg(pl.col("selected").any(), mean=profit.mean(), low=profit.min(), high=profit.max())
    stake = pl.max_horizontal(pl.col("low", "high").abs()).max().over("resource")
    shown = every.sort(-stake, maintain_order=True).head(_MOST_BARS).with_row_index("row")
    several, traces = len(earnings.summary["forecasts"]) > 1, []
    for name, selected, colour in (("Selected", True, COLOURS[0]), ("Not selected", False, GREY)):
        if (some := shown.filter(selected=selected)).height:
            above, below = (some["high"] - some["mean"]).to_list(), (some["mean"] - some["low"]).to_list()
            whiskers = {"array": above, "arrayminus": below, "thickness": 1.5, "visible": several}
            style = {"orientation": "h", "error_x": whiskers, "hovertemplate": "%{x:$,.2f}"}
            traces.append(bars(name, some["mean"], some["row"], colour, **style))
    names = [f"{resource}: {schedule}" for resource, schedule in shown.select("resource", "schedule").iter_rows()]
    note = "The mean of the forecasts, and their range. " * several
    if every.height > shown.height:
        note += f"The {shown.height} of {count(every.height, 'schedule')} with the most at stake."
    return Chart("Profit by schedule", traces, named_rows(names, "$", showlegend=True), note)


def _dispatch(earnings: Earnings, several_days: bool) -> Picker:
    """A chart for each resource, day and forecast: each schedule's MW, and the price."""
    parts = [pl.col("resource"), *[pl.format("on {}", "day")] * several_days]
    parts += [pl.format("at {}", "forecast")] * (len(earnings.summary["forecasts"]) > 1)
    label = pl.concat_str(parts, separator=" ").alias("label")
    keys = [key for key in ("day", "resource", "schedule", "forecast") if key in earnings.dispatch.schema]
    paths = earnings.dispatch.group_by(keys, maintain_order=True).agg("period", "mw", "lmp")
    paths = paths.join(earnings.schedules, on=keys, maintain_order="left").with_columns(label)
    choices: list[Choice] = []
    cells = 0
    for _, rows in paths.sort(-pl.col("revenue").abs().max().over("resource"), maintain_order=True).group_by(
        "label", maintain_order=True
    ):
        if (cells := cells + int(rows["period"].list.len().sum())) > _MOST_CELLS and choices:
            break
        choices.append(_choice(rows))
    note = "Resources with the most revenue come first."
    if len(choices) < (wanted := paths["label"].n_unique()):
        note += f" The list has {len(choices):,} of {wanted:,}; the table dispatch has them all."
    layout = axes("Period", "MW", showlegend=True, hovermode="x unified", yaxis2=PRICE_AXIS, height=320)
    layout["xaxis"] |= period_axis(earnings.dispatch.select(pl.max("period")).item())
    layout["yaxis"]["rangemode"] = "tozero"
    return Picker(_DISPATCH, choices, layout, note)


def _choice(schedules: pl.DataFrame) -> Choice:
    traces = []
    table: list[tuple[str, ...]] = [("Schedule", "MWh", "Revenue", "Make-whole", "Cost", "Profit")]
    for index, row in enumerate(schedules.iter_rows(named=True)):
        name = row["schedule"] + " (selected)" * row["selected"]
        style = {"shape": "hvh", "color": COLOURS[index % len(COLOURS)], "width": 4 if row["selected"] else 2}
        traces.append(line(name, row["period"], row["mw"], line=style))
        table.append((name, f"{row['mwh']:,.1f}", *(money(row[column]) for column in _MONEY[1:])))
    first = schedules.row(0, named=True)
    traces.append(line("Forecast LMP", first["period"], first["lmp"], yaxis="y2", line={"color": GREY, "dash": "dot"}))
    return Choice(label=first["label"], traces=traces, rows=table)
