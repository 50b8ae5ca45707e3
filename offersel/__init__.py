"""Choose one offer schedule for each resource of an electricity market, and say why."""

from offersel.formats import FEEDS
from offersel.offers.book import Book
from offersel.offers.models import CombinedCycle, Curve, Generator, Hybrid, Offer, Storage
from offersel.offers.rows import TABLES, Component, Configuration, Transition
from offersel.offers.rule_sets import RULE_SETS, Rules, RuleSet
from offersel.offers.settings import Settings
from offersel.reading import read
from offersel.rules.explanation import explain
from offersel.rules.pivotal import PivotalTest, tps
from offersel.rules.scenarios import WhatIf, what_if
from offersel.rules.selection import Selection, select
from offersel.saved import read_selection
from offersel.tables.faults import Fault, InputError, OfferselError
from offersel.ui.pages import Page

__all__ = [
    "FEEDS",
    "RULE_SETS",
    "TABLES",
    "Book",
    "CombinedCycle",
    "Component",
    "Configuration",
    "Curve",
    "Fault",
    "Generator",
    "Hybrid",
    "InputError",
    "Offer",
    "OfferselError",
    "PivotalTest",
    "RuleSet",
    "Rules",
    "Selection",
    "Settings",
    "Storage",
    "Transition",
    "WhatIf",
    "explain",
    "read",
    "read_selection",
    "select",
    "selection_page",
    "tps",
    "what_if",
    "what_if_page",
]


def selection_page(book: Book, selection: Selection) -> Page:
    """The report of a screen of `book`. Its `html()` is one file that works offline."""
    from offersel.report import page_of

    return page_of(book, selection)


def what_if_page(book: Book, what_if: WhatIf) -> Page:
    """The report of a what-if of `book`."""
    from offersel.report.scenarios import page_of

    return page_of(book, what_if)
