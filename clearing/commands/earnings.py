"""`clearing earnings`."""

from pathlib import Path
from typing import Annotated

import polars as pl
import typer

import clearing
from clearing.commands.options import Input, Report, RulesName, WarmStart, say_progress
from clearing.report.earnings import over_all_days, profit_sentence
from clearing.results.earnings import KIND, PROFIT_RANGE, TABLE_NAMES, Earnings
from offersel.tables import check_destination
from offersel.ui.options import Day, Emergency, Out, OutFormat, TpsFailed, With
from offersel.ui.pages import REPORT, wants_report
from offersel.ui.terminal import BRIEF_ROWS_SHOWN, MOST_ROWS_SHOWN, say, say_notes, say_wrapped, table_text

Prices = Annotated[
    list[Path] | None,
    typer.Option(
        metavar="FILE", help="A forecast: a table of period and lmp. May be repeated. Default: CASE's table `prices`."
    ),
]


def earnings(
    source: Input,
    prices: Prices = None,
    more: With = None,
    day: Day = None,
    warm_start: WarmStart = False,
    rules: RulesName = None,
    emergency: Emergency = None,
    tps_failed: TpsFailed = None,
    out: Out = None,
    out_format: OutFormat = "csv",
    report: Report = None,
) -> None:
    """Work out what each schedule would earn at your own forecast of prices."""
    report, picked = wants_report(report, out), day and day.date()
    case = clearing.read(source, *(more or ()), day=picked, warm_start=warm_start)
    if out is not None:
        check_destination(out, case.book.paths, [*TABLE_NAMES, REPORT] if report else TABLE_NAMES, KIND)
    earned = clearing.earnings(
        case,
        *(prices or [source]),
        day=picked,
        rules=rules,
        emergency=emergency,
        tps_failed=tps_failed,
        progress=say_progress,
    )
    say_notes(earned.notes)
    if out is not None:
        earned.write(out, container=out_format, report=clearing.earnings_page(case, earned) if report else None)
    _print(earned, MOST_ROWS_SHOWN if out is None else BRIEF_ROWS_SHOWN)


def _print(earned: Earnings, most_rows: int) -> None:
    """One forecast's money, or the range of profit over several. Days are summed."""
    rows = over_all_days(earned)
    if len(earned.summary["forecasts"]) == 1:
        shown = rows.select("resource", "schedule", "selected", "mwh", "revenue", "make_whole", "profit")
    else:
        by_schedule = rows.group_by("resource", "schedule", maintain_order=True)
        shown = by_schedule.agg(pl.col("selected").any(), **PROFIT_RANGE)
    say(table_text(shown, most_rows, decimals=0) + "\n")
    say_wrapped(f"{profit_sentence(earned)} Profit is revenue and make-whole, less the cost on cost-based offers.")
