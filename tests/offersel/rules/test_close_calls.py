"""Sellers on which one term alone decides, all in one book."""

import polars as pl
import pytest

import offersel
from offersel.rules.audit import kinds_and_exposure
from tests.offersel.rules.offers import offer


def plant(name, *offers):
    """Each offer is a schedule, a configuration, its eco-max and a period."""
    cells = ("configuration", "eco_max_mw", "period")
    return [offer(schedule, 20, resource=name, **dict(zip(cells, terms, strict=True))) for schedule, *terms in offers]


def tied(name, price, gas):
    """Both total $0 at an eco-min of 0 MW, unless their terms say otherwise."""
    return [
        offer(schedule, *points, resource=name, **{"eco_min_mw": 0} | terms)
        for schedule, (points, terms) in (("price", price), ("gas", gas))
    ]


PLANTS = {
    "ineligible": [("price", "A", 200, None), ("pls", "A", 200, None), ("pls", "A+B", 300, None)],
    "derated": [("price", "A", 200, None), ("price", "B", 250, None), ("price", "B", 150, 1)],
    "twins": [("price", "B", 200, None), ("price", "A", 200, None)],
}
OFFERS = [
    *(row for name, offers in PLANTS.items() for row in plant(name, *offers)),
    *tied("no-load", ([20], {"start_cost": 600}), ([19], {"no_load_cost": 600})),
    *tied("average", ([20], {}), ([21], {"eco_max_mw": 100})),
    *tied("tiny", ([20], {"eco_max_mw": 0.5}), ([21], {"eco_max_mw": 0.5})),
    offer("pls", 20, resource="type"),
    offer("gas", 20, resource="type") | {"schedule": "zinc"},
    offer("price", (100, 19), (300, 90), resource="marked up", min_down_h=5),
    offer("gas", 20, resource="marked up"),
]


@pytest.fixture(scope="module")
def book():
    kinds = {row["resource"]: "combined_cycle" if "configuration" in row else "generator" for row in OFFERS}
    resources = [{"resource": name, "kind": kind, "tps_failed": True} for name, kind in kinds.items()]
    return offersel.read({"offers": OFFERS, "resources": resources, "settings": {"periods": 2}})


def test_what_decides(book):
    rows = offersel.select(book).selections["resource", "schedule", "configuration"].rows()
    assert {name: configuration or schedule for name, schedule, configuration in rows} == {
        "ineligible": "A",
        "derated": "B",
        "twins": "A",
        "no-load": "price",
        "average": "price",
        "tiny": "price",
        "type": "zinc",
        "marked up": "price",
    }


def test_an_explanation_is_of_one_seller_with_its_sums_in_line_and_its_worst_finding_first(book):
    lines = offersel.explain(book, "marked up").splitlines()
    assert [line.split(":")[0] for line in lines if line.startswith("Finding")] == [
        "Finding markup",
        "Finding inflexible",
    ]
    assert len({line.index(" = ") for line in lines[3:7] if " = " in line}) == 1
    assert not any("Tie-break" in line for line in lines)
    assert offersel.explain(book, "twins").startswith("twins: combined cycle")


def test_a_name_in_part_gets_the_names_that_hold_it(book):
    for part, ending in (("TWIN", "in the offers. Did you mean twins?"), ("(", "in the offers.")):
        with pytest.raises(offersel.InputError) as refusal:
            offersel.explain(book, part)
        assert str(refusal.value).endswith(ending)


def test_a_groups_exposure_is_blank_only_if_every_findings_is():
    kinds = ["markup", "above_offer_cap", "inflexible", "missing_schedule", "inflexible"]
    findings = pl.DataFrame({"group": [1, 1, 1, 1, 2], "finding": kinds, "exposure": [7.5, None, None, None, None]})
    groups = findings.group_by("group", maintain_order=True).agg(kinds_and_exposure())
    assert groups.rows() == [(1, ", ".join(kinds[:4]), 7.5), (2, "inflexible", None)]
