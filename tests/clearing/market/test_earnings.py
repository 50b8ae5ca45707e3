"""Earnings against brute force, against a clearing's own settlement, and worked by hand."""

import random
from collections import defaultdict
from dataclasses import replace
from datetime import date

import polars as pl
import pytest

import clearing
import offersel
from tests.clearing.properties.plain_market import Market
from tests.clearing.properties.program import Program, Sum
from tests.clearing.random_cases import GENERATOR_FEATURES, RESOURCE_FEATURES, random_case, seeds
from tests.clearing.verify.tampering import Cleared
from tests.offersel.rules.offers import offer
from tests.support import FIXTURES, command

EXAMPLE = FIXTURES / "examples" / "earnings"


def prices(*lmp, **place):
    return [{"period": period, "lmp": price, **place} for period, price in enumerate(lmp, start=1)]


def earned(offers, *forecasts, options=(), **tables):
    return clearing.earnings(offersel.read({"offers": offers, **tables}), *forecasts, **dict(options))


class Alone(Market):
    """One schedule's every allowed path, with no market."""

    def __init__(self, case, resource, schedule, lmp):
        self.case, self.program, self.products = case, Program(), {}
        self.resources = {row["resource"]: row for row in case.book.resources.to_dicts()}
        self.mw, self.held, self.eco_max = defaultdict(Sum), defaultdict(Sum), defaultdict(float)
        self._add_resource(resource, [schedule])
        for period, price in enumerate(lmp, start=1):
            self.program.pay(self.mw[resource, period] * (-price * case.settings.period_h))


@pytest.mark.parametrize("seed", seeds(2))
def test_no_path_gains_more_over_its_offer_than_the_one_reported(seed):
    case = clearing.read(
        random_case(seed, *GENERATOR_FEATURES, *RESOURCE_FEATURES, "schedules", "energy_limits", size=2)
    )
    pick = random.Random(seed)
    lmp = {name: [round(pick.uniform(-20, 130), 2) for _ in range(4)] for name in case.book.resources["resource"]}
    forecast = [row for name, own in lmp.items() for row in prices(*own, resource=name)]
    for row in clearing.earnings(case, forecast).schedules.iter_rows(named=True):
        least_cost = Alone(case, row["resource"], row["schedule"], lmp[row["resource"]]).program.minimum()
        assert row["offered_cost"] - row["revenue"] == pytest.approx(least_cost, abs=0.05), row


@pytest.mark.parametrize("seed", seeds(1))
def test_a_clearing_with_a_boundless_market_at_those_prices_settles_the_same(seed):
    tables = random_case(seed, *GENERATOR_FEATURES, *RESOURCE_FEATURES, "schedules", "sloped", size=2)
    pick = random.Random(seed)
    lmp = [round(pick.uniform(0, 85), 3) for _ in range(4)]
    tables["demand"] = [{"mw": 5000}]
    tables["bids"] = [
        {"bid": "market", "kind": "inc", "period": period, "mw": 9000, "price": price}
        for period, price in enumerate(lmp, start=1)
    ]
    case, money = clearing.read(tables), ["mwh", "revenue", "offered_cost", "make_whole", "cost_based_cost", "profit"]
    settled = clearing.clear(case, gap=0).settlements
    for row in clearing.earnings(case, prices(*lmp)).schedules.filter("selected").iter_rows(named=True):
        due = settled.filter(resource=row["resource"]).select(money).row(0)
        assert [row[column] for column in money] == pytest.approx(due, abs=0.02), row


def test_a_run_that_cannot_stop_is_made_whole_on_its_offer_and_profits_on_its_cost():
    """It must run another hour, which is two half-hours: 100 MWh at $20, offered at $40 and costing $30."""
    rows = earned(
        [offer("price", 40, min_run_h=2), offer("gas", 30, min_run_h=2), offer("oil", 70, min_run_h=2)],
        prices(20, 20, 20),
        resources=[{"resource": "G", "initial_hours": 1}],
        settings={"period_minutes": 30},
    ).schedules
    assert rows.select("schedule", "run_h", "revenue", "make_whole", "cost_schedule", "profit").rows() == [
        ("price", 1, 2000, 2000, "gas", 1000),
        ("gas", 1, 2000, 1000, "gas", 0),
        ("oil", 1, 2000, 5000, "oil", 0),
    ]


def test_an_offer_at_just_the_price_does_not_run_and_one_never_available_earns_nothing():
    answer = earned([offer("price", 50), offer("gas", 30, status="unavailable")], prices(50, 50.01))
    assert answer.dispatch["mw"].to_list() == [0, 300, 0, 0]
    assert answer.schedules["profit"].to_list() == [3, 0]


def test_a_self_scheduled_block_bears_its_own_loss():
    rows = earned([offer("price", 30, eco_max_mw=100, status="must_run")], prices(20)).schedules
    assert rows.select("make_whole", "profit").row(0) == (0, -1000)


def test_the_test_and_the_rules_say_which_schedule_is_selected():
    """The formula sees $25 under $30 at eco-min. The optimiser sees that at $50 the cost schedule serves more."""
    book, forecast = offersel.read(EXAMPLE), EXAMPLE / "forecast"
    for rules, failed, due in (
        ("package_a", True, "price"),
        ("status_quo", True, "cost"),
        ("status_quo", False, "price"),
    ):
        rows = clearing.earnings(book, forecast, rules=rules, tps_failed=failed).schedules
        assert rows.filter("selected")["schedule"].to_list() == [due]


def test_several_forecasts_give_a_range(tmp_path):
    for name, price in (("low", 20), ("high", 80)):
        pl.DataFrame(prices(price)).write_csv(tmp_path / f"{name}.csv")
    files = ["--prices", tmp_path / "low.csv", "--prices", tmp_path / "high.csv"]
    done = command("clearing", "earnings", EXAMPLE, *files, "--out", tmp_path / "out")
    assert "a profit from $0 (low) to $5,000 (high)" in " ".join(done.stdout.split())
    assert pl.read_csv(tmp_path / "out" / "ranges.csv").rows() == [
        ("G", "G", "price", True, 0, 2500, 5000, "low", "high"),
        ("G", "G", "cost", False, 0, 7300, 14600, "low", "high"),
    ]
    assert "earnings, low.csv, high.csv" in (tmp_path / "out" / "report.html").read_text("utf-8")
    in_one = clearing.earnings(offersel.read(EXAMPLE), prices(20, forecast="low") + prices(80, forecast="high"))
    assert in_one.ranges["highest_profit"].to_list() == [5000, 14600]
    assert repr(in_one).startswith("<Earnings of 1 resource at 2 forecasts>")


def test_the_most_particular_price_holds():
    offers = [offer("price", 0, resource=name) for name in "ABC"]
    buses = [{"resource": "A", "bus": "north"}, {"resource": "B", "bus": "north"}, {"resource": "C", "bus": "south"}]
    forecast = [
        {"lmp": 1},
        {"period": 2, "lmp": 2},
        {"bus": "north", "lmp": 3},
        {"resource": "A", "period": 1, "lmp": 4},
    ]
    assert earned(offers, forecast, resources=buses).dispatch["lmp"].to_list() == [4, 3, 3, 3, 1, 2]
    assert earned(offers, forecast, resources=buses[:2]).dispatch["lmp"].to_list() == [4, 3, 3, 3, 1, 2]


def test_each_day_has_its_own_timestamps():
    offers = [offer("price", 0) | {"day": day} for day in ("2026-07-14", "2026-07-15")]
    dispatch = earned(offers, prices(50), settings={"start": "2026-07-14", "periods": 1}).dispatch
    assert dispatch["timestamp"].to_list() == ["2026-07-14T00:00:00", "2026-07-15T00:00:00"]


def test_days_are_priced_one_by_one_unless_the_horizon_spans_them():
    forecast = prices(40, 50, day="2026-07-14") + prices(60, 70, day="2026-07-15")
    standing = [offer("price", 45)]
    assert earned(standing, forecast).schedules.select("day", "profit").rows() == [
        ("2026-07-14", 1500),
        ("2026-07-15", 12000),
    ]
    assert earned(standing, forecast, options={"day": date(2026, 7, 15)}).schedules["profit"].to_list() == [12000]
    spanning = earned(standing, forecast, settings={"start": "2026-07-14", "periods": 4, "period_minutes": 720})
    assert spanning.dispatch["lmp"].to_list() == [40, 50, 60, 70]


@pytest.mark.parametrize(
    ("forecast", "words"),
    [
        (prices(50), "no price for G, first in period 2"),
        (prices(50, 50, 50), "3 is after the last period"),
        (prices(50, 50, resource="H"), "H has no offers"),
        (prices(50, 50, day="2026-07-15"), "Add rows for 2026-07-14"),
        (prices(50, 50, bus="north") + prices(50, 50, bus="south"), "one of the forecast's buses"),
        (prices(50, 50) + prices(60), "duplicate"),
        (prices(50, "dear"), "column lmp"),
    ],
)
def test_a_forecast_that_does_not_give_each_price_once_is_refused(forecast, words):
    with pytest.raises(clearing.InputError, match=words):
        earned([offer("price", 45)], forecast, settings={"periods": 2, "start": "2026-07-14"})


def test_without_prices_the_case_must_hold_a_forecast_of_its_own(tmp_path):
    (tmp_path / "offers.csv").write_text((EXAMPLE / "offers.csv").read_text())
    for source in (tmp_path, tmp_path / "offers.csv"):
        assert "no forecast of prices" in command("clearing", "earnings", source).stderr
    pl.DataFrame(prices(50, day="2026-07-14") + prices(80, day="2026-07-15")).write_csv(tmp_path / "forecast.csv")
    done = command("clearing", "earnings", tmp_path, "--day", "2026-07-14")
    assert "a profit of $2,000" in done.stdout
    assert done.stderr == "note: The horizon is the forecast's: 1 period of 60 minutes.\n"


def test_a_store_that_cannot_reach_its_target_is_refused_by_name():
    with pytest.raises(clearing.InputError, match="final_mwh"):
        earned(
            [offer("price", 10, eco_min_mw=0, charge_max_mw=10)],
            prices(5, 5),
            resources=[{"resource": "G", "kind": "storage"}],
            storage=[{"resource": "G", "capacity_mwh": 100, "final_mwh": 90}],
        )


def test_settlements_have_a_profit_that_verify_checks_and_older_results_lack(tmp_path):
    cleared = Cleared({"offers": [offer("price", 40), offer("gas", 30)], "demand": [{"period": 1, "mw": 150}]})
    assert cleared.result.settlements["profit"].item() == 1500
    assert "profit is 1,501" in cleared.edited("settlements", {"resource": "G"}, profit=1501.0)
    older = {
        name: getattr(cleared.result, name).drop("profit", "owner", strict=False)
        for name in ("settlements", "selections", "findings")
    }
    replace(cleared.result, **older).write(tmp_path)
    reopened = clearing.read_result(tmp_path)
    assert reopened.settlements["profit"].to_list() == [None]
    assert [clearing.verify(cleared.case, result).problems for result in (tmp_path, reopened)] == [(), ()]
