"""Each feature that the demo's README names really shows."""

import polars as pl
import pytest

import offersel
from tests.demo import DEMO, cleared, demo_case, night


def awards(resource):
    return cleared().awards.filter(resource=resource).sort("period")


@pytest.mark.parametrize(
    ("resource", "schedule", "reason"),
    [
        ("Foxglove", "price", "under gas. Failed the TPS test"),
        ("Elm Street", "gas", "under price"),
        ("Quarry Road", "oil", "under gas"),
        ("Cedar CT", "gas", "cost goes before pls"),
        ("Metro Battery", "price", "cheaper at eco-max"),
        ("Riverbend CC", "gas", "under price"),
        ("Lakeside Nuclear", "uranium", "cost-based"),
        ("Harbor CT", "price", "price-based"),
        ("Old Mill Diesel", None, "No eligible schedule"),
    ],
)
def test_the_screen_has_varied_reasons(resource, schedule, reason):
    row = offersel.select(demo_case().book).selections.row(by_predicate=pl.col("resource") == resource, named=True)
    assert row["schedule"] == schedule
    assert reason in row["reason"]


def test_the_screen_finds_the_markup_and_the_inflexible_offer():
    findings = offersel.select(offersel.read(DEMO)).findings
    hourly_dollars = 120 * (27 - 31) + 60 * (30 - 33) + 120 * (95 - 33) + 120 * (160 - 36)
    assert findings.select("resource", "finding", "exposure", "crossing_mw").rows() == [
        ("Foxglove", "markup", 8 * hourly_dollars, 180),
        ("Kingsford", "inflexible", None, None),
    ]


def test_an_emergency_brings_in_the_diesel_and_the_pls_schedules():
    selection = offersel.select(demo_case().book, emergency=True)
    assert selection.selections["schedule"].null_count() == 0
    assert selection.candidates.filter(schedule_type="pls")["eligible"].all()


@pytest.mark.parametrize("rules", ["status_quo", "package_a", "package_b"])
def test_it_clears_cleanly(rules):
    result = cleared(rules)
    assert (result.summary["status"], result.summary["verified"], result.summary["notes"]) == ("optimal", True, [])
    assert result.summary["penalty_cost"] == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("rules", ["status_quo", "package_b"])
def test_the_markup_costs_money_under_package_a_alone(rules):
    other, marked_up = cleared(rules), cleared()
    assert other.selections.filter(resource="Foxglove")["schedule"].item() == "gas"
    assert marked_up.summary["bound"] > other.summary["objective"] + 10_000
    assert marked_up.summary["load_payments"] > other.summary["load_payments"] + 50_000
    assert awards("Foxglove")["mw"].max() == pytest.approx(180)


@pytest.mark.parametrize("plant", ["Riverbend CC", "Stonegate CC"])
def test_plants_move_between_configurations(plant):
    assert {"1x1", "2x1"} <= set(awards(plant)["configuration"])


@pytest.mark.parametrize("store", ["Metro Battery", "Eagle Pumped Storage"])
def test_storage_buys_low_and_sells_high(store):
    day = awards(store)
    assert day.filter(pl.col("mw") < -1)["lmp"].mean() + 10 < day.filter(pl.col("mw") > 1)["lmp"].mean()


def test_the_hybrid_stores_its_own_output():
    day = awards("Mesa Hybrid")
    assert day["mw"].min() >= 0
    assert (day["mw"] - day["onsite_mw"]).max() > 30


def test_the_sloped_curve_sets_a_price_between_its_points():
    inside = awards("Millbrook Coal").filter(pl.col("mw").is_between(125, 315))
    assert (inside["lmp"] - (24 + (inside["mw"] - 120) * 8 / 200)).abs().min() < 0.05


def test_reserves_nest_and_come_from_units_that_are_off():
    result = cleared()
    prices = result.reserve_prices.pivot("product", index="period", values="price")
    assert prices["synchronized"].max() > 1
    assert (prices["synchronized"] >= prices["primary"]).all()
    assert result.awards.filter(~pl.col("on"))["reserve_mw"].max() > 10


def test_regulation_is_bought_from_its_offers_and_costs_more_than_any_at_the_peak():
    result, offers = cleared(), demo_case().tables["reserve_offers"]
    prices = result.reserve_prices.filter(product="regulation")["price"]
    assert set(result.reserve_awards.filter(product="regulation")["resource"]) <= set(offers["resource"])
    assert offers["price"].min() <= prices.min() < offers["price"].max() < prices.max()


@pytest.mark.parametrize(("bid", "sign"), [("Smelter", -1), ("Coalfield dec", -1), ("Metro inc", 1)])
def test_each_kind_of_bid_clears(bid, sign):
    assert (awards(bid)["mw"] * sign).max() > 1


def test_losses_settle_and_part_the_prices():
    result = cleared()
    assert result.summary["losses_settled"]
    assert 0.005 < result.summary["loss_mwh"] / result.prices["demand_mw"].sum() < 0.02
    assert result.prices.filter(bus="Plains")["loss"].min() < -0.5


def test_the_limits_bind():
    priced = cleared().constraints.filter(pl.col("shadow_price") > 1)
    assert set(priced.select("constraint", "contingency").rows()) == {
        ("Ironwood stability", None),
        ("Canyon-Valley 1", "Canyon RAS"),
        ("Metro-Harbor 1", "Harbor cable out"),
    }


def test_the_unit_that_the_scheme_trips_is_priced_above_its_neighbour():
    assert (awards("Canyon Upper")["lmp"] - awards("Canyon Lower")["lmp"]).max() > 5


def test_the_pocket_fails_the_test_inside_the_clearing():
    result = cleared()
    pocket = result.tps.filter(constraint="Metro-Harbor 1")
    assert set(pocket.filter("failed")["owner"]) == {"Harbor Power", "Tidewater Energy"}
    rows = result.selections.filter(pl.col("resource").is_in(["Harbor Steam", "Harbor CT", "Pier CT"]))
    assert rows["schedule"].to_list() == ["gas"] * 3
    assert rows["reason"].str.contains("on Metro-Harbor 1 after Harbor cable out").all()


def test_the_surrogate_lets_the_dec_bid_break_the_stability_limit():
    over = dict(night()[1].runs.select("run", "over_stability_mwh").rows())
    assert over["package_a"] == 0
    assert over["package_a+surrogates"] > 50
