"""A what-if as a page."""

import polars as pl

from offersel.offers.book import Book
from offersel.rules.outcomes import AUDIT, CHOICE, OVER_DAYS_MEANING, outcomes
from offersel.rules.roll_ups import with_day
from offersel.rules.scenarios import WhatIf
from offersel.rules.wording import FLIP_MEANING, REASON_IN_WORDS
from offersel.ui.pages import Listing, Notice, Page, Section, Tiles, money
from offersel.ui.terminal import count
from offersel.ui.words import in_words, subtitle


def page_of(book: Book, what_if: WhatIf) -> Page:
    """The report of a what-if of `book`."""
    different = outcomes(what_if, CHOICE + AUDIT)
    meaning = f"Scenarios that end alike share a row. {FLIP_MEANING}"
    if len(book.dates) > 1:
        summary = Listing("Outcomes", different, f"{meaning} {OVER_DAYS_MEANING}")
    else:
        summary = Listing("Outcomes", different.drop("days", "first_day"), meaning)
    shown = ("resource", "day", "rules", "tps_failed", "emergency")
    findings = with_day(what_if.findings).select(*shown, "finding", "exposure", "message")
    choices = with_day(what_if.choices).select(*shown, "schedule", "total_dispatch_cost", REASON_IN_WORDS)
    sections = [
        Section("Summary", [_tiles(what_if), Notice(what_if.notes), summary]),
        Section("Findings", [Listing("Findings, worst first", findings)]),
        Section("Scenarios", [Listing("Every scenario", choices)]),
    ]
    scope = "Passing or failing the TPS test, in normal or emergency conditions"
    return Page("What if", subtitle(book.inputs, book.dates, scope), sections)


def _tiles(what_if: WhatIf) -> Tiles:
    """For each rule set, what failing the test does in normal conditions."""
    figures = {}
    for rule_set in what_if.rule_sets:
        normal = what_if.choices.filter(rules=rule_set.name, emergency=False)
        passed, failed = (normal.filter(tps_failed=state) for state in (False, True))  # Their rows are in one order.
        moved = failed.filter(pl.col("schedule").ne_missing(passed["schedule"]))["resource"].n_unique()
        found = count(failed.drop_nulls("findings")["resource"].n_unique(), "resource")
        detail = f"change schedule. Findings on {found}, with {money(float(failed['exposure'].sum()))} of exposure"
        figures[f"Failing under {in_words(rule_set.name)}"] = (
            f"{moved:,} of {failed['resource'].n_unique():,}",
            detail,
        )
    return Tiles(figures)
