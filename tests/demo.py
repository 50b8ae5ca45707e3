"""The demo market, cleared once for all the tests that look at it."""

from functools import cache

import polars as pl

import clearing
from tests.support import FIXTURES

DEMO = FIXTURES / "demo"


@cache
def demo_case():
    return clearing.read(DEMO)


def cleared(rules="package_a"):
    return _cleared(rules)


@cache
def _cleared(rules):
    return clearing.clear(demo_case(), rules=rules)


@cache
def night():
    """The first three hours under every rule set, with and without surrogates: the case and its comparison."""
    case = demo_case()
    tables = {
        name: frame.filter(pl.col("period").fill_null(1) <= 3) if "period" in frame.schema else frame
        for name, frame in case.tables.items()
    }
    offered = tables["offers"].select("resource")
    tables["resources"] = tables["resources"].join(offered, "resource", "semi")
    short = clearing.read({**tables, "settings": case.settings.model_copy(update={"periods": 3})})
    return short, clearing.compare(short, surrogates=True)
