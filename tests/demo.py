"""The demo market, cleared once for all the tests that look at it."""

from functools import cache
from inspect import signature

import polars as pl

import clearing
from clearing import clear
from offersel.offers.rule_sets import RULE_SETS
from tests.support import FIXTURES

DEMO = FIXTURES / "demo"


@cache
def demo_case():
    return clearing.read(DEMO)


@cache
def lossless_case():
    """It takes one search with transmission limits, where computed losses take several."""
    case = demo_case()
    tables = {**case.tables, "branches": case.tables["branches"].drop("resistance")}
    return clearing.read({**tables, "settings": case.settings.model_copy(update={"losses": "given"})})


def cleared(rules="package_a"):
    return _cleared(rules)


@cache
def _cleared(rules):
    return clear(demo_case(), rules=rules)


def clear_demo_once(case, **options):
    """Stands in for `clear`. A plain clearing of the demo under a named rule set is the one that the tests share."""
    defaults = {name: parameter.default for name, parameter in signature(clear).parameters.items()}
    unusual = {name for name, value in options.items() if value != defaults[name]} - {"rules", "progress"}
    rule_set = case.book.with_settings(rules=options.get("rules")).rule_set
    if unusual or case.digest != demo_case().digest or RULE_SETS.get(rule_set.name) != rule_set:
        return clear(case, **options)
    return cleared(rule_set.name)


@cache
def night():
    """The first three hours, lossless, under every rule set with and without surrogates: case and comparison."""
    case = lossless_case()
    tables = {
        name: frame.filter(pl.col("period").fill_null(1) <= 3) if "period" in frame.schema else frame
        for name, frame in case.tables.items()
    }
    offered = tables["offers"].select("resource")
    tables["resources"] = tables["resources"].join(offered, "resource", "semi")
    short = clearing.read({**tables, "settings": case.settings.model_copy(update={"periods": 3})})
    return short, clearing.compare(short, surrogates=True)
