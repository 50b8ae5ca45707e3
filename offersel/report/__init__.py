"""The selection as a page: the findings, each resource's curves, and the choices with their reasons."""

import polars as pl

from offersel.offers.book import Book
from offersel.report.curves import CURVES, curve_picker
from offersel.report.month import month_section
from offersel.rules.roll_ups import with_day
from offersel.rules.selection import Selection
from offersel.rules.wording import REASON_IN_WORDS
from offersel.ui.pages import Listing, Notice, Page, Section, Tiles, money
from offersel.ui.terminal import count
from offersel.ui.words import conditions_in_words, in_words, subtitle


def page_of(book: Book, selection: Selection) -> Page:
    """The report of a screen of `book`."""
    selections, candidates, findings = (_labelled(frame) for frame in selection.tables.values())
    summary = (_tiles(selection), Notice(_caveats(selection), "warning"), Notice(book.notes))
    found = Listing(
        "Findings, worst first",
        findings.select("finding", "exposure", "message").insert_column(0, findings["label"].alias("resource")),
        "The formula looks only at eco-min. Exposure is the most that the winner can cost beyond the cost schedule.",
        picks=CURVES,
    )
    chosen = Listing(
        "Choices and reasons",
        selections.sort(pl.col("runner_up").is_null(), maintain_order=True).select(
            pl.col("label").alias("resource"), "schedule", "configuration", "total_dispatch_cost", "reason"
        ),
        "Resources that had a choice come first. Click a name to see its curves.",
        picks=CURVES,
    )
    screened = book.with_settings(rules=selection.rule_set, emergency=selection.settings.emergency)
    curves = curve_picker(screened, selections, candidates, findings)
    month = [month_section(selection)] if selections["day"].n_unique() > 1 else []
    sections = [
        Section("Summary", summary),
        *month,
        Section("Offers", [found, curves]),
        Section("Selections", [chosen]),
    ]
    conditions = conditions_in_words(selection.settings.rules, selection.settings.emergency)
    return Page("Schedule selection", subtitle(book.inputs, book.dates, conditions), sections)


def _caveats(selection: Selection) -> list[str]:
    lines = [selection.audit_note] if selection.audit_note else []
    if selection.book is not None and (failed := selection.book.assumed_tps_failed) is not None:
        lines.append(f"Every resource is taken to {'fail' if failed else 'pass'} the TPS test.")
    if selection.optimiser_chooses:
        rules = in_words(selection.settings.rules)
        lines.append(f"Under {rules} rules the day-ahead optimiser chooses, so the formula's picks are advisory.")
    return lines


def _labelled(frame: pl.DataFrame) -> pl.DataFrame:
    """With a `day`, blank where offers name none, and a `label` that tells a resource's days apart."""
    if "reason" in frame.schema:
        frame = frame.with_columns(REASON_IN_WORDS)
    return with_day(frame).with_columns(label=pl.concat_str("resource", "day", separator=" on ", ignore_nulls=True))


def _tiles(selection: Selection) -> Tiles:
    rows, findings = selection.selections, selection.findings
    days = rows["day"].n_unique() if "day" in rows.schema else 1
    each = f"resource-days, over {days} days" if days > 1 else "resources"
    types = {kind: rows.filter(schedule_type=kind).height for kind in ("price", "pls", "cost")}
    return Tiles(
        {
            "Findings": (f"{findings.height:,}", f"on {count(findings['resource'].n_unique(), 'resource')}"),
            "Exposure": (money(float(findings["exposure"].sum())), count(findings["exposure"].count(), "markup")),
            "Failed the TPS test": (f"{rows['tps_failed'].sum():,}", f"of {rows.height:,} {each}"),
            "On a cost schedule": (
                f"{types['cost']:,}",
                f"{types['price']:,} on price, {types['pls']:,} on pls, {rows['schedule'].null_count():,} on none",
            ),
        }
    )
