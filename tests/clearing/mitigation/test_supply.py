"""Supply is what could be delivered. Each market has one resource for each rule, and needs more than all can give."""

import pytest

import clearing
from tests.clearing.mitigation.markets import Market, line, mitigated, supply_by_owner

MUST, OUT = {"status": "must_run"}, {"status": "unavailable"}
WAS_ON = {"initial_hours": 1}


def pocket(periods, **settings):
    """Generation at A is so large that a resource at B has a dfax of -1, to two decimals of its MW."""
    return Market([line("L", "A", "B", 10)], [1e7] * periods, **settings).unit("remote", "A", 2e7, 20)


def exporter(periods, **settings):
    """A fixed injection at A overloads the line out, and a resource there has a dfax of 1."""
    market = Market([line("L", "A", "B", 10)], [1e9] * periods, **settings).add("demand", bus="A", mw=-5000)
    return market.unit("remote", "B", 2e9, 20)


def generators():
    market = pocket(4)

    def peaker(name, resource=(), hours=(), **terms):
        market.unit(name, "B", 100, 50, resource, hours, **{"eco_min_mw": 10} | terms)

    peaker("idle")
    peaker("running", **MUST)
    peaker("out in 2", hours={2: OUT})
    peaker("notice", notification_h=1, startup_h=1)
    peaker("resting", {"initial_hours": -1}, min_down_h=3)
    peaker("no starts", max_daily_starts=0)
    peaker("start used", hours={1: MUST}, max_daily_starts=1)
    peaker("start left", hours={1: MUST}, max_daily_starts=2)
    peaker("start used later", hours={3: MUST}, max_daily_starts=1)
    peaker("stopped", hours={1: MUST}, min_down_h=2)
    peaker("initial run ends", WAS_ON, max_run_h=1, min_down_h=2)
    peaker("run ends", hours={2: MUST | {"max_run_h": 1}}, min_down_h=2)
    peaker("run may go on", hours={2: MUST | {"max_run_h": 2}}, min_down_h=2)
    peaker("tripped", WAS_ON, hours={1: OUT}, min_down_h=2)
    peaker("cannot reach eco-min", {"startup_limit_mw": 15}, hours={1: {"eco_min_mw": 20}})
    peaker("slow start", {"startup_limit_mw": 20, "ramp_up_mw_per_min": 0.5})
    peaker("slow", WAS_ON | {"initial_mw": 10, "ramp_up_mw_per_min": 0.5}, **MUST)
    peaker("slow from anywhere", WAS_ON | {"ramp_up_mw_per_min": 0.5}, **MUST)
    peaker("on at 0 MW", WAS_ON, eco_min_mw=0, min_down_h=3, **MUST)
    peaker("stops at once", WAS_ON, min_down_h=2)
    peaker("longest run", hours={1: MUST, 2: MUST}, max_run_h=2, min_down_h=2)
    peaker("restarts", hours={1: MUST, 2: OUT})
    peaker("energy for eco-min", {"max_daily_mwh": 10})
    peaker("too little energy", {"max_daily_mwh": 9, "startup_limit_mw": 20})
    peaker("run ends, no rest", hours={1: MUST}, max_run_h=1)
    for schedule, mw, price in (("gas", 100, 50), ("oil", 70, 60), ("coal", 100, 70)):
        market.unit("three fuels", "B", mw, price, eco_min_mw=10, schedule=schedule, schedule_type="cost")
    for schedule_type, mw, price in (("cost", 40, 30), ("price", 70, 60), ("pls", 100, 60)):
        market.unit("pls is not eligible", "B", mw, price, eco_min_mw=10, schedule_type=schedule_type)
    peaker("stiff on price", notification_h=9)
    peaker("stiff on price", schedule_type="cost", schedule="gas", eco_min_mw=20)
    market.unit("stiff on price", "B", 70, 60, schedule_type="cost", schedule="oil", eco_min_mw=20)
    return market, {
        "idle": [100, 100, 100, 100],
        "running": [90, 90, 90, 90],
        "out in 2": [100, 0, 100, 100],
        "notice": [0, 0, 100, 100],
        "resting": [0, 0, 100, 100],
        "start used": [90, 100, 0, 0],
        "start left": [90, 100, 100, 100],
        "start used later": [100, 100, 90, 100],
        "stopped": [90, 100, 0, 100],
        "initial run ends": [0, 0, 100, 100],
        "run ends": [100, 90, 0, 0],
        "run may go on": [100, 90, 100, 0],
        "tripped": [0, 0, 100, 100],
        "cannot reach eco-min": [0, 15, 100, 100],
        "slow start": [20, 50, 80, 100],
        "slow": [30, 60, 90, 90],
        "slow from anywhere": [90, 90, 90, 90],
        "on at 0 MW": [100, 100, 100, 100],
        "stops at once": [100, 0, 100, 100],
        "longest run": [90, 90, 0, 0],
        "restarts": [90, 0, 100, 100],
        "energy for eco-min": [10, 10, 10, 10],
        "run ends, no rest": [90, 0, 100, 100],
        "three fuels": [100, 100, 100, 100],
        "pls is not eligible": [70, 70, 70, 70],
        "stiff on price": [100, 100, 100, 100],
    }


def half_hours_over_midnight():
    market = pocket(6, period_minutes=30, start="2025-06-24T21:30")
    terms = {"eco_min_mw": 10, "max_daily_starts": 1}
    market.unit("start used", "B", 100, 50, hours={1: MUST}, **terms)
    market.unit("run ends", "B", 100, 50, hours={1: MUST}, max_run_h=1, **terms)
    market.unit("out in 2", "B", 100, 50, hours={1: MUST, 2: OUT}, **terms)
    market.unit("resting", "B", 100, 50, hours={1: MUST}, eco_min_mw=10, min_down_h=1.5)
    market.unit("slow", "B", 100, 50, WAS_ON | {"initial_mw": 0, "ramp_up_mw_per_min": 1})
    slow = WAS_ON | {"initial_mw": 10, "ramp_up_mw_per_min": 0.5}
    market.unit("could have stayed", "B", 100, 50, slow, hours={1: MUST}, eco_min_mw=10, min_down_h=3)
    market.unit("stops at once", "B", 100, 50, WAS_ON, eco_min_mw=10, min_down_h=2)
    market.store("charging", "B", 50, {"charge_efficiency": 0.5})
    market.store("30 MWh", "B", 50, {"initial_mwh": 30}, charge_max_mw=0)
    return market, {
        "start used": [90, 100, 100, 0, 0, 100],
        "run ends": [90, 100, 0, 0, 0, 100],
        "out in 2": [90, 0, 0, 0, 0, 100],
        "resting": [90, 100, 100, 0, 100, 100],
        "slow": [30, 60, 90, 100, 100, 100],
        "could have stayed": [15, 40, 55, 0, 0, 0],
        "stops at once": [100, 100, 0, 0, 100, 100],
        "charging": [100, 100, 150, 150, 200, 200],
        "30 MWh": [30] * 6,
    }


def plants():
    market = pocket(4)

    def plant(name, resource=(), both_start=False, small=(), **terms):
        resource = {"kind": "combined_cycle"} | dict(resource)
        market.unit(name, "B", 60, 50, resource, configuration="CT", eco_min_mw=10, **dict(small) | terms)
        market.unit(name, "B", 100, 50, configuration="CT+ST", eco_min_mw=20, **terms)
        market.add("configurations", resource=name, configuration="CT+ST", can_start=both_start)

    in_small = WAS_ON | {"initial_configuration": "CT"}
    plant("starts whole", both_start=True)
    plant("starts small")
    plant("no starts", max_daily_starts=0)
    plant("running", in_small, small=MUST)
    plant("minimum run", in_small, small=MUST | {"min_run_h": 3})
    plant("slow move", in_small, both_start=True, small=MUST)
    market.add("transitions", resource="slow move", from_configuration="CT", to_configuration="CT+ST", time_h=2)
    plant("steam rests", {"initial_hours": -1}, both_start=True)
    market.add("components", resource="steam rests", component="ST", min_down_h=3)
    plant("own history", in_small, small=MUST)
    market.add("components", resource="own history", component="ST", min_down_h=3, initial_hours=-2)
    market.add("components", resource="own history", component="CT", min_down_h=3)
    plant("steam stopped", WAS_ON | {"initial_configuration": "CT+ST"}, small=MUST)
    market.add("components", resource="steam stopped", component="ST", min_down_h=2)
    for name, history, min_down_h in (
        ("steam rests briefly", {"initial_hours": -0.5}, 1),
        ("just started", in_small | {"initial_hours": 0.5}, 3),
        ("no history", {}, 3),
    ):
        plant(name, history, both_start=True, small=MUST if name == "just started" else {})
        market.add("components", resource=name, component="ST", min_down_h=min_down_h)
    plant("starts for two hours", small={"min_run_h": 2})
    plant("starts late for two hours", small={"min_run_h": 2}, hours={1: OUT})
    plant("restarts", hours={1: MUST, 2: OUT})
    plant("starts, then moves slowly")
    move = {"from_configuration": "CT", "to_configuration": "CT+ST", "time_h": 2}
    market.add("transitions", resource="starts, then moves slowly", **move)
    return market, {
        "starts whole": [100, 100, 100, 100],
        "starts small": [60, 100, 100, 100],
        "running": [90, 90, 90, 90],
        "minimum run": [50, 50, 90, 90],
        "slow move": [50, 50, 90, 90],
        "steam rests": [60, 60, 100, 100],
        "own history": [50, 90, 90, 90],
        "steam stopped": [90, 50, 90, 90],
        "steam rests briefly": [60, 100, 100, 100],
        "just started": [90, 90, 90, 90],
        "no history": [100, 100, 100, 100],
        "starts for two hours": [60, 60, 100, 100],
        "starts late for two hours": [0, 60, 60, 100],
        "restarts": [50, 0, 60, 100],
        "starts, then moves slowly": [60, 60, 100, 100],
    }


def stores_raising():
    market, no_charging = pocket(2), {"charge_max_mw": 0}
    between = {"mw1": 0, "price1": 5, "mw2": 100, "price2": 50}  # At $20 it neither charges nor discharges.
    market.store("empty", "B", 50, {"initial_mwh": 0}, **between)
    market.store("ample", "B", 50, {"initial_mwh": 500}, **between)
    market.store("lossy", "B", 50, {"initial_mwh": 60, "min_mwh": 10, "discharge_efficiency": 0.8}, **between)
    market.store("must end full", "B", 50, {"initial_mwh": 90, "final_mwh": None, "charge_efficiency": 0.7}, **between)
    market.store("under eco-min", "B", 50, {"initial_mwh": 30}, eco_min_mw=40, **no_charging)
    market.store("over eco-min", "B", 50, {"initial_mwh": 50}, eco_min_mw=40, **no_charging)
    market.store("charging", "B", 50, {"charge_efficiency": 0.5})
    market.store("no starts", "B", 50, {"initial_mwh": 500}, max_daily_starts=0, charge_min_mw=100)
    market.store("least charge", "B", 50, {"final_mwh": 150}, charge_min_mw=70)
    market.store("hybrid", "B", 50, {"initial_mwh": 500, "power_mw": 30}, {"kind": "hybrid"}, **no_charging)
    market.add("profiles", resource="hybrid", period=2, mw=45)
    market.store("dregs", "B", 50, {"initial_mwh": 0.5, "discharge_efficiency": 0.8}, **between)
    market.store("dregs under eco-min", "B", 50, {"initial_mwh": 0.5}, eco_min_mw=40, **no_charging)
    selling_a_little = between | {"mw1": 0.8}
    market.store("trickling", "B", 50, {"initial_mwh": 51, "discharge_efficiency": 0.8}, **selling_a_little)
    return market, {
        "ample": [100, 100],
        "lossy": [40, 40],
        "must end full": [70, 0],
        "over eco-min": [50, 50],
        "charging": [100, 150],
        "no starts": [100, 100],
        "least charge": [30, 30],
        "hybrid": [30, 75],
        "dregs": [0.4, 0.4],
        "trickling": [40, 39.2],
    }


def lowering():
    market, between = exporter(2), {"mw1": 0, "price1": 5, "mw2": 100, "price2": 50}
    market.unit("base load", "A", 100, 10, eco_min_mw=30)
    market.unit("off", "A", 100, 50, eco_min_mw=30)
    market.unit("slow", "A", 100, 10, WAS_ON | {"initial_mw": 100, "ramp_down_mw_per_min": 0.5}, eco_min_mw=30)
    market.unit("just started", "A", 100, 10, {"ramp_down_mw_per_min": 0.1}, hours={1: OUT}, eco_min_mw=30)
    market.unit("plant", "A", 60, 10, {"kind": "combined_cycle"}, configuration="CT", eco_min_mw=10)
    market.unit("plant", "A", 100, 10, configuration="CT+ST", eco_min_mw=65)
    market.store("full", "A", 50, {"initial_mwh": 1000}, **between)
    market.store("empty", "A", 50, {}, **between)
    market.store("nearly full", "A", 50, {"initial_mwh": 960, "charge_efficiency": 0.8}, **between)
    market.store("under least charge", "A", 50, {"initial_mwh": 960}, charge_min_mw=60, **between)
    market.store("off, with room", "A", 50, {"initial_mwh": 930}, charge_min_mw=60, eco_min_mw=10, **between)
    market.store("discharging", "A", 10, {"initial_mwh": 500})
    market.store("has an eco-min", "A", 10, {"initial_mwh": 500}, eco_min_mw=25)
    market.store("has a small eco-min", "A", 10, {"initial_mwh": 500}, eco_min_mw=0.5)
    market.store("room for least charge", "A", 50, {"initial_mwh": 940}, charge_min_mw=60, **between)
    market.store("makes room", "A", 10, {"initial_mwh": 970}, charge_min_mw=60)
    market.store("spills", "A", 10, {"capacity_mwh": 0}, {"kind": "hybrid"})
    market.add("profiles", resource="spills", mw=45)
    return market, {
        "base load": [70, 70],
        "slow": [30, 60],
        "just started": [0, 70],
        "plant": [35, 35],
        "empty": [100, 100],
        "nearly full": [50, 50],
        "off, with room": [70, 70],
        "discharging": [200, 200],
        "has an eco-min": [75, 75],
        "has a small eco-min": [99.5, 99.5],
        "room for least charge": [60, 60],
        "makes room": [100, 200],
        "spills": [45, 45],
    }


def stability_limits():
    market = pocket(1)
    members = {"large": (150, {}), "small": (60, MUST), "too large": (100, {"eco_min_mw": 90})}
    for name, (eco_max_mw, terms) in members.items():
        market.unit(name, "B", eco_max_mw, 50, **{"eco_min_mw": 10} | terms)
        market.add("stability_limits", limit="station", resource=name, limit_mw=90)
    for name, kind, limit_mw in (("loose", "real_power", 500), ("reactive", "reactive", 5), ("shut", "real_power", 0)):
        market.unit(name, "B", 100, 50).add("stability_limits", limit=name, resource=name, limit_mw=limit_mw, kind=kind)
    for name, terms, limit_mw in (("just fits", {}, 10), ("nearly full", MUST, 10.5)):
        market.unit(name, "B", 100, 50, eco_min_mw=10, **terms)
        market.add("stability_limits", limit=name, resource=name, limit_mw=limit_mw)
    due = {"large": 60, "small": 20, "loose": 100, "reactive": 100, "just fits": 10, "nearly full": 0.5}
    return market, {name: [mw] for name, mw in due.items()}


MARKETS = (generators, half_hours_over_midnight, plants, stores_raising, lowering, stability_limits)


@pytest.mark.parametrize("written", MARKETS)
def test_each_resource_gives_what_it_could_deliver(written):
    market, due = written()
    assert supply_by_owner(mitigated(market), market["settings"]["periods"]) == due


def test_supply_is_priced_along_the_curve_of_the_cheapest_configuration_that_reaches_highest():
    market = Market([line("L", "A", "B", 950)], [1000]).unit("remote", "A", 2000, 20)
    curve = {"sloped": True, "mw1": 10, "mw2": 20, "price2": 30, "mw3": 100, "price3": 70, "eco_min_mw": 1}
    market.unit("plant", "B", 100, 90, {"kind": "combined_cycle"}, configuration="CT1", eco_min_mw=1)
    market.unit("plant", "B", 100, 30, configuration="CT2", **curve)
    # 20 MW at $30, then steps of 20 MW at $35, 45, 55 and 65. That at $45 meets the need, 25 above the energy price.
    assert mitigated(market).tests["clearing_cost", "effective_mw", "energy_price"].rows() == [(25, 80, 20)]


def test_a_second_schedule_lowers_on_its_own_prices_where_the_first_cannot_go():
    """Of the 70 MW needed, the cost schedule gives 40 at $10. The next 30 are offered at $2, which is 18 under $20."""
    market = Market([line("L", "A", "B", 30)], [1e9]).unit("remote", "B", 2e9, 20)
    market.unit("G", "A", 100, 10, eco_min_mw=60, schedule_type="cost")
    market.unit("G", "A", 100, 2, mw1=60, mw2=100, price2=12)
    assert mitigated(market).tests["clearing_cost", "effective_mw"].rows() == [pytest.approx((18, 100))]


@pytest.mark.parametrize("terms", [{"max_daily_starts": 0}, {"notification_h": 30}, {"eco_max_mw": 20}])
def test_a_stiff_cost_schedule_does_not_take_a_seller_out_of_the_test(terms):
    market = Market([line("L", "A", "B", 100)], [150]).unit("far", "A", 500, 10)
    market.unit("near", "B", 200, 500, eco_min_mw=10, schedule="price", schedule_type="price")
    market.unit("near", "B", 200, 40, eco_min_mw=10, schedule="cost", schedule_type="cost")
    market["offers"][-1] |= terms
    result = clearing.clear(clearing.read(market))
    assert result.tps.filter(owner="near")["effective_mw", "failed"].rows() == [(200, True)]
    assert result.summary["problems"] == []
