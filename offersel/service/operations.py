"""What each route does. It runs in a worker process, and each docstring is its route's description."""

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

import offersel
from offersel.files.writing.output import workbook_bytes
from offersel.report.curves import CURVES
from offersel.service.uploads import BODY, Inputs
from offersel.service.worker import Reply
from offersel.tables.faults import refusal
from offersel.ui.pages import Picker

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
HTML = "text/html"


def _read(inputs: Inputs, day: date | None) -> offersel.Book:
    book = offersel.read(*inputs.sources, day=day)
    return replace(book, notes=(*book.notes, *inputs.passed_over))


def select(inputs: Inputs, day: date | None = None, **options: Any) -> dict[str, Any]:
    """Choose a schedule for each resource, and audit the choices."""
    book = _read(inputs, day)
    selection = offersel.select(book, **options)
    settings = selection.settings.model_dump()
    return {**selection.tables, "settings": settings, "audit_note": selection.audit_note, "notes": book.notes}


def explain(inputs: Inputs, day: date | None = None, **options: Any) -> dict[str, Any]:
    """Give the eligibility and the arithmetic for one resource."""
    book = _read(inputs, day)
    return {"explanation": offersel.explain(book, **options), "notes": book.notes}


def what_if(inputs: Inputs, day: date | None = None, **options: Any) -> dict[str, Any]:
    """Give each resource's schedule under every rule set, passing or failing the test, in an emergency or not."""
    book = _read(inputs, day)
    return {**offersel.what_if(book, **options).tables, "notes": book.notes}


def resource(inputs: Inputs, resource: str, day: date | None = None, **options: Any) -> dict[str, Any]:
    """Give all that the page shows of one resource: its arithmetic, its curves and its what-if table."""
    whole = _read(inputs, day)
    book = _narrowed(whole, resource) if resource in whole.resources["resource"] else whole  # `explain` refuses it.
    explanation = offersel.explain(book, resource, **options)
    page = offersel.selection_page(book, offersel.select(book, **options))
    blocks = (block for section in page.sections for block in section.blocks)
    picker = next(block for block in blocks if isinstance(block, Picker) and block.title == CURVES)
    figures = [
        {"traces": one.traces, "layout": picker.layout | one.layout, "note": picker.note} for one in picker.choices
    ]
    return {
        "explanation": explanation,
        "curves": next(iter(figures), None),
        "what_if": offersel.what_if(book, hourly_cost=options.get("hourly_cost")).choices,
        "notes": whole.notes,
    }


def _narrowed(book: offersel.Book, resource: str) -> offersel.Book:
    """One resource's offers. No resource's selection depends on another's."""
    return replace(
        book, tables={name: rows.filter(pl.col("resource") == resource) for name, rows in book.tables.items()}
    )


def workbook(inputs: Inputs, day: date | None = None, **options: Any) -> Reply:
    """Give the selections, candidates, findings, their roll-ups and the what-if table as a workbook."""
    book = _read(inputs, day)
    selection = offersel.select(book, **options)
    choices = offersel.what_if(book, hourly_cost=options.get("hourly_cost")).choices
    conditions = selection.settings.model_dump(include={"rules", "emergency", "hourly_cost"}) | options
    name = "selections.xlsx"
    sheets: dict[str, Any] = {**selection.tables, "what_if": choices, **selection.roll_ups, "conditions": conditions}
    return Reply(200, workbook_bytes(sheets, "screen", Path(name)), XLSX, name)


def report(inputs: Inputs, day: date | None = None, **options: Any) -> Reply:
    """Give the report of the screen, as one HTML file that works offline."""
    book = _read(inputs, day)
    page = offersel.selection_page(book, offersel.select(book, **options))
    return Reply(200, page.html().encode(), HTML, "selections.html")


def check(inputs: Inputs, day: date | None = None) -> dict[str, Any]:
    """Count what the offers hold, or list every fault in them with status 422."""
    book = _read(inputs, day)
    schedules = book.offers.n_unique(["resource", "schedule"])
    return {"resources": book.resources.height, "schedules": schedules, "periods": book.periods, "notes": book.notes}


def tps(inputs: Inputs, **options: Any) -> dict[str, Any]:
    """Run the three pivotal supplier test."""
    if len(inputs.sources) + len(inputs.forecasts) > 1:
        raise refusal("the test takes one table of supply. Send one file.", BODY)
    test = offersel.tps(inputs.sources[0], **options)
    return {"tps": test.owners, "tps_supply": test.supply, "notes": test.notes}
