import random
from functools import cache

import polars as pl
import pytest

import offersel
from tests.clearing.random_cases import seeds
from tests.offersel.rules import reference
from tests.offersel.rules.books import random_book


def select(case, **options):
    return offersel.select(offersel.read(case), **options)


def book(seed):
    return random_book(random.Random(seed))


@cache
def screened(seed):
    return select(book(seed))


def winners(selection):
    return dict(selection.selections.select("resource", "schedule").iter_rows())


def totals(selection):
    return {
        (r, s): total
        for r, s, total in selection.candidates.select("resource", "schedule", "total_dispatch_cost").rows()
    }


@pytest.mark.parametrize("seed", seeds(25))
def test_it_agrees_with_the_plain_reference(seed):
    case = book(seed)
    selection = screened(seed)
    for resource in case["resources"]:
        winner, eligible, expected, _ = reference.screen(case, resource)
        own = selection.candidates.filter(resource=resource["resource"])
        assert set(own.filter("eligible")["schedule"]) == eligible
        assert dict(own.select("schedule", "total_dispatch_cost").drop_nulls().rows()) == pytest.approx(expected)
        assert winners(selection)[resource["resource"]] == winner


@pytest.mark.parametrize("seed", seeds(25))
def test_one_eligible_winner_covers_the_resource_and_none_eligible_is_cheaper(seed):
    case = book(seed)
    selection = screened(seed)
    assert selection.selections["resource"].to_list() == sorted(row["resource"] for row in case["resources"])
    for _, own in selection.candidates.filter("eligible").group_by("resource"):
        (winner,) = own.filter("selected").iter_rows(named=True)
        assert winner["total_dispatch_cost"] <= own["total_dispatch_cost"].min() + 0.005
    assert selection.candidates.filter("selected", ~pl.col("eligible")).is_empty()


@pytest.mark.parametrize("seed", seeds(10))
def test_row_order_and_ineligible_schedules_change_nothing(seed):
    case = book(seed)
    before = screened(seed)
    idle = set(before.candidates.filter(~pl.col("eligible")).select("resource", "schedule").rows())
    plain = {
        row["resource"]
        for row in case["resources"]
        if row["kind"] != "combined_cycle" and winners(before)[row["resource"]]
    }
    offers = [
        row for row in case["offers"] if row["resource"] not in plain or (row["resource"], row["schedule"]) not in idle
    ]
    after = select(
        case | {"offers": random.Random(0).sample(offers, len(offers)), "resources": case["resources"][::-1]}
    )
    assert after.selections.equals(before.selections)


@pytest.mark.parametrize("seed", seeds(10))
def test_raising_a_losers_prices_never_makes_it_win(seed):
    case = book(seed)
    before = winners(screened(seed))
    dearer = [
        row
        if row["schedule"] == before[row["resource"]]
        else {k: v + 7 if k.startswith("price") else v for k, v in row.items()}
        for row in case["offers"]
    ]
    assert winners(select(case | {"offers": dearer})) == before


@pytest.mark.parametrize("seed", seeds(10))
def test_charging_bids_on_a_stepped_curve_never_change_a_total(seed):
    case = book(seed)
    stepped = [row | {"sloped": False} for row in case["offers"]]
    cheaper = [
        row | {f"price{n}": price - 50 for n, (mw, price) in enumerate(reference.points(row), 1) if mw <= 0}
        for row in stepped
    ]
    assert totals(select(case | {"offers": cheaper})) == totals(select(case | {"offers": stepped}))


@pytest.mark.parametrize("seed", seeds(10))
def test_package_b_never_leaves_a_price_schedule_to_a_failing_resource_with_a_cost_one(seed):
    case = book(seed)
    chosen = dict(select(case, rules="package_b").selections.select("resource", "schedule_type").rows())
    for resource in case["resources"]:
        offered = {schedule for schedule, _ in reference.available(case, resource)}
        if resource["tps_failed"] and offered & {"gas", "oil"}:
            assert chosen[resource["resource"]] == "cost"


@pytest.mark.parametrize("seed", seeds(25))
def test_exposure_matches_a_dense_scan_of_every_hour(seed):
    case = book(seed)
    case = case | {"settings": case["settings"] | {"rules": "package_a"}}
    markups = select(case).findings.filter(finding="markup").iter_rows(named=True)
    found = {row["resource"]: row for row in markups}
    for resource in case["resources"]:
        winner, eligible, totals, hours = reference.screen(case, resource)
        rivals = [name for name in ("gas", "oil") if name in eligible and name in totals]
        if winner not in ("price", "pls") or not rivals or len({totals[name] for name in rivals}) < len(rivals):
            continue
        rival = min(rivals, key=totals.get)
        expected = reference.exposure(case, resource, winner, rival, sum(hours[rival].values()))
        if expected > 1:
            assert found[resource["resource"]]["cost_schedule"] == rival
            assert found[resource["resource"]]["exposure"] == pytest.approx(expected, abs=1)


@pytest.mark.parametrize("seed", seeds(1))
def test_the_dispatch_cost_of_a_large_book_is_the_references(seed):
    """Enough sellers to meet the rare corners: hours off on a tier's edge, and sizes that differ by hour."""
    case = random_book(random.Random(seed), size=150)
    case["settings"] |= {"rules": "package_a", "hourly_cost": "dearest_hours"}
    selection, due_winners, due_totals = select(case), {}, {}
    for resource in case["resources"]:
        name = resource["resource"]
        due_winners[name], _, by_schedule, _ = reference.screen(case, resource)
        due_totals |= {(name, schedule): round(total, 4) for schedule, total in by_schedule.items()}
    assert winners(selection) == due_winners
    assert {key: round(total, 4) for key, total in totals(selection).items() if total is not None} == due_totals
