"""What each kind of job does. It runs in a worker process, and each docstring is its route's description."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

import clearing
import offersel
from clearing.case.forecasts import holds_a_forecast
from clearing.dispatch.preflight import check_clearable
from clearing.market.comparison import BASELINE
from clearing.model.size import check_model_size, check_size, fleet_size
from clearing.report.changes import change_sentences
from clearing.report.earnings import over_all_days
from clearing.results.earnings import PROFIT_RANGE, Earnings
from clearing.solve.clock import ProgressLine
from offersel import RULE_SETS, Fault, InputError
from offersel.files.writing.output import json_object
from offersel.service.uploads import Inputs, Source
from offersel.service.worker import Operation
from offersel.ui.pages import REPORT, Notice, Page, Tiles
from offersel.ui.words import in_words

WORKBOOK, TABLES = "results.xlsx", "results.json"
_MOST_ROWS, _MOST_FORECASTS_SIDE_BY_SIDE = 200, 6
_SEARCH_SHARE = 0.8
"""Of a job's deadline. The rest is for reading, and for writing its files."""
_FORMATS = {"mwh": "number", "schedules_changed": "number"}
"""Any other number is in dollars."""
_NO_FORECAST = (
    "There is no forecast of prices. Give your workbook a sheet called Prices, with the columns HE and LMP, "
    "or send a forecast beside the offers: on the page paste it or add its file, and in a form use the field prices."
)

Progress = Callable[[str], None]


def earnings(inputs: Inputs, out: Path, progress: Progress, day: date | None = None, **options: Any) -> dict[str, Any]:
    """Work out what each schedule would earn at your own forecasts of prices.

    The forecasts are the files of the form's field `prices`, or else the offers' own sheet or table called prices.
    """
    progress("Reading")
    book = offersel.read(*inputs.sources, day=day)
    progress("Dispatching each schedule")
    earned = clearing.earnings(book, *_forecasts(inputs), day=day, progress=_without_seconds(progress), **options)
    page = clearing.earnings_page(book, earned)
    _save(out, earned, page, earned.summary, progress)
    return _gist(page, _profits(earned), earned.notes)


def _profits(earned: Earnings) -> pl.DataFrame:
    """A row for each schedule: its accounts under one forecast, or its profit under each of several."""
    rows, names = over_all_days(earned), earned.summary["forecasts"]
    if len(names) == 1:
        return rows.drop("forecast")
    profit = pl.col("profit")
    under_each = {f"Profit: {name}": profit.filter(pl.col("forecast") == name).first() for name in names}
    columns = under_each if len(names) <= _MOST_FORECASTS_SIDE_BY_SIDE else PROFIT_RANGE
    return rows.group_by("resource", "schedule", maintain_order=True).agg(pl.col("selected").any(), **columns)


def clear(
    inputs: Inputs, out: Path, progress: Progress, warm_start: bool, day: date | None = None, **options: Any
) -> dict[str, Any]:
    """Select, commit, dispatch, price and settle a case."""
    progress("Reading")
    case = _case(inputs, day, warm_start)
    progress("Clearing")
    result = clearing.clear(case, progress=_without_seconds(progress), **options)
    page = clearing.result_page(case, result)
    _save(out, result, page, result.summary, progress)
    rows = result.selections.select("resource", "schedule").join(result.settlements, on="resource")
    settled = rows.select("resource", "schedule", "mwh", "revenue", "make_whole", "cost_based_cost", "profit")
    return _gist(page, settled.sort(-pl.col("mwh"), "resource"), [*result.summary["notes"], *inputs.passed_over])


def compare(
    inputs: Inputs, out: Path, progress: Progress, warm_start: bool, day: date | None = None, **options: Any
) -> dict[str, Any]:
    """Clear a case under each rule set, and set the results side by side."""
    progress("Reading")
    case = _case(inputs, day, warm_start)
    progress("Clearing")
    comparison = clearing.compare(case, progress=_without_seconds(progress), **options)
    page = clearing.comparison_page(case, comparison)
    _save(out, comparison, page, {"runs": {name: run.summary for name, run in comparison.results.items()}}, progress)
    named = comparison.runs.with_columns(run=pl.Series(map(in_words, comparison.runs["run"])))
    rows = named.select("run", "objective", "cost_based_cost", "load_payments", "uplift", "schedules_changed")
    return _gist(page, rows, [*case.notes, *inputs.passed_over], change_sentences(comparison.runs))


def _case(inputs: Inputs, day: date | None = None, warm_start: bool = False) -> clearing.Case:
    return clearing.read(*inputs.sources, day=day, warm_start=warm_start)


def _forecasts(inputs: Inputs) -> Sequence[Source]:
    if forecasts := inputs.forecasts or [source for source in inputs.sources if holds_a_forecast(source)]:
        return forecasts
    raise InputError([Fault(_NO_FORECAST)])


def admit(inputs: Inputs, job: Operation, options: Mapping[str, Any], most_variables: int) -> dict[str, Any]:
    """Raise what can be found wrong with a job without a model, so that it is refused before it waits."""
    if job is earnings:
        _forecasts(inputs)
        book = offersel.read(*inputs.sources, day=options.get("day"))
        check_size(book, fleet_size(book, every_schedule=True), most_variables)
        return {}
    case = _case(inputs, options.get("day"))
    case = replace(case, book=case.book.with_settings(rules=BASELINE if job is compare else options.get("rules")))
    check_model_size(case, most_variables)
    check_clearable(case)
    return {}


def longest_search_seconds(job: Operation, options: Mapping[str, Any], deadline_seconds: float) -> float | None:
    """For each of a job's clearings, if it has any."""
    if job is earnings:
        return None
    runs = 1 if job is clear else len(RULE_SETS) * (1 if options["pricing"] == "marginal" else 2)
    return _SEARCH_SHARE * deadline_seconds / runs


def _without_seconds(progress: Progress) -> Progress:
    """A job has a clock of its own."""
    return lambda line: progress(line.doing if isinstance(line, ProgressLine) else line)


def _save(
    out: Path,
    answer: Earnings | clearing.Result | clearing.Comparison,
    page: Page,
    summary: Mapping[str, Any],
    progress: Progress,
) -> None:
    progress("Writing the report")
    out.mkdir()
    page.write(out / REPORT)
    answer.write(out / WORKBOOK)
    (out / TABLES).write_bytes(json_object({"summary": summary, **answer.tables}).encode())


def _gist(page: Page, rows: pl.DataFrame, notes: Sequence[str], sentences: Sequence[str] = ()) -> dict[str, Any]:
    """A `JobResult`, with the headline figures and the alarms of the report's first section."""
    blocks = page.sections[0].blocks
    tiles = [block.figures for block in blocks if isinstance(block, Tiles)]
    alarms = [line for block in blocks if isinstance(block, Notice) and block.tone == "alarm" for line in block.lines]
    columns = [
        {
            "name": name,
            "heading": in_words(name) if name.isidentifier() else name,
            "format": _FORMATS.get(name, "dollars") if dtype.is_numeric() else "text",
        }
        for name, dtype in rows.schema.items()
        if name != "selected"
    ]
    cut = f"These are the first {_MOST_ROWS} rows of {rows.height:,}. The workbook has them all."
    return {
        "figures": [(label, *figure) for figures in tiles for label, figure in figures.items()],
        "alarms": alarms,
        "sentences": [*sentences, cut] if rows.height > _MOST_ROWS else sentences,
        "columns": columns,
        "rows": rows.head(_MOST_ROWS),
        "notes": notes,
    }
