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
    "partial": [("price", "A", 200, None), ("price", "A+B", 300, None), ("pls", "A", 200, None)],
}
OFFERS = [
    *(row for name, offers in PLANTS.items() for row in plant(name, *offers)),
    *tied("no-load", ([20], {"start_cost": 600}), ([19], {"no_load_cost": 600})),
    *tied("average", ([20], {}), ([21], {"eco_max_mw": 100})),
    *tied("tiny", ([20], {"eco_max_mw": 0.5}), ([21], {"eco_max_mw": 0.5})),
    offer("oil", 20, resource="partial", configuration="A", status="unavailable"),
    offer("pls", 20, resource="type"),
    offer("gas", 20, resource="type") | {"schedule": "zinc"},
    offer("price", (100, 19), (300, 90), resource="marked up", min_down_h=5),
    offer("gas", 20, resource="marked up"),
    offer("price", (100, 19), (300, 190), resource="worse"),
    offer("gas", (100, 20), (300, 40), resource="worse"),
    offer("oil", 21, resource="worse"),
    offer("price", 20, resource="untested"),
    *tied("no MW", ([20], {"eco_max_mw": 0}), ([21], {})),
]


@pytest.fixture(scope="module")
def book():
    kinds = {row["resource"]: "combined_cycle" if "configuration" in row else "generator" for row in OFFERS}
    resources = [
        {"resource": name, "kind": kind, "tps_failed": name != "untested" or None} for name, kind in kinds.items()
    ]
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
        "worse": "price",
        "untested": "price",
        "no MW": "gas",
        "partial": "A+B",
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


def test_an_explanation_says_only_what_applies(book):
    assert offersel.explain(book, "partial").count("It has no offer for A+B") == 1
    assert offersel.explain(book, "no MW").count("Tie-break") == 1


def test_an_optimisers_choices_are_audited_worst_first_against_the_lowest_total_and_fail_nobody(book):
    selection = offersel.select(book).with_choices({})
    worst = selection.findings.filter(finding="markup")["resource", "cost_schedule"].rows()[:2]
    assert worst == [("worse", "gas"), ("marked up", "gas")]
    assert selection.selections.filter(~pl.col("tps_failed"))["resource"].to_list() == ["untested"]
    assert selection.audit_note is None


def test_a_failed_name_in_other_letters_is_taken_for_a_misspelling(book):
    with pytest.raises(offersel.InputError, match="Did you mean marked up"):
        offersel.select(book, tps_failures={"M_A_R_K_E_D_U_P": "here"})


def test_an_optimiser_may_not_choose_a_schedule_that_is_not_eligible(book):
    with pytest.raises(offersel.InputError, match="no eligible schedule pls"):
        offersel.select(book).with_choices({"partial": "pls"})


def test_a_failure_is_in_the_reason_where_it_has_a_place_or_brought_in_a_rival(book):
    def reasons(**options):
        return dict(offersel.select(book, **options).selections["resource", "reason"].rows())

    assert {"twins", "untested"}.isdisjoint(name for name, reason in reasons().items() if "Failed" in reason)
    assert reasons(tps_failures={"untested": "on L"})["untested"].endswith("Failed the TPS test on L.")
    assert "None" not in reasons(tps_failures={"untested": None})["untested"]
