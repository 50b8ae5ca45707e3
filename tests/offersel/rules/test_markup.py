import pytest

from tests.offersel.rules.offers import findings, offer, screened

STORE = {"resource": {"kind": "storage"}, "storage": [{"capacity_mwh": 900}]}
PLANT = {"resource": {"kind": "combined_cycle"}}


def markup(*offers, columns=("exposure",), **others):
    found = findings(*offers, **others).get("markup")
    return found and [found[name] for name in columns]


@pytest.mark.parametrize(
    ("price", "cost", "expected"),
    [
        # -500 at eco-min and 100 of no-load. Then the price is $10 higher, falling to level at 200 MW: +500.
        (
            offer("price", (100, 15), (300, 30), no_load_cost=100),
            offer("cost", (100, 20), (300, 40), sloped=True),
            [100, 200, 100],
        ),
        # From 100 to 300 MW the price rises from $20 to $60, through $30 at 150 MW: 1,500 + 8,000 against 9,000.
        (offer("price", (0, 10), (50, 10), (300, 60), sloped=True), offer("cost", 30), [250, 300, 150]),
        # Dearer by 50 cents from 200 MW, and level from 250 MW on, so the lowest of the worst outputs is 250 MW.
        (offer("price", (200, 30), (300, 30.5)), offer("cost", (250, 30), (300, 30.5)), [25, 250, 200]),
        # A slope that ends inside the range: 2,000 + 3,000 + 4,000 against 7,500.
        (offer("price", (100, 20), (200, 40), sloped=True), offer("cost", 25), [1500, 300, 125]),
        # The ranges share one output, and a step at its edge is no crossing.
        (offer("price", (100, 31), (300, 90), eco_max_mw=100), offer("cost", 30), [100, 100, None]),
        # The difference falls from 50 cents to -50 cents over 200 MW, so it peaks half way.
        (offer("price", 30, no_load_cost=-50), offer("cost", (100, 29.5), (300, 30.5), sloped=True), [25, 200, 100]),
    ],
)
def test_the_worst_output_and_the_crossing(price, cost, expected):
    assert markup(price, cost, columns=("exposure", "mw", "crossing_mw")) == pytest.approx(expected)


@pytest.mark.parametrize("hourly_cost", ["dearest_hours", "dearest_window", "peak_hour"])
@pytest.mark.parametrize(
    ("min_run_h", "minutes", "exposure"),
    [(None, 60, 9000), (2, 60, 12_000), (2.5, 60, 11_850), (None, 15, 2850), (6, 60, 29_400)],
)
def test_exposure_is_over_the_minimum_runs_worst_hours_wherever_they_lie(hourly_cost, min_run_h, minutes, exposure):
    # At 300 MW the hours differ by 3,000, -300, -300 and 9,000, and at 100 MW the middle two by -100.
    offers = [offer("price", 29, eco_min_mw=300), offer("price", 40, period=1), offer("price", 60, period=4)]
    settings = {"hourly_cost": hourly_cost, "period_minutes": minutes}
    cost = offer("cost", 30, min_run_h=min_run_h)
    assert markup(*offers, cost, settings=settings, columns=("exposure", "period")) == [exposure, 4]


def test_each_hour_has_its_own_worst_output():
    offers = [offer("price", 29), offer("price", 40, period=1), offer("price", 40, period=2, eco_max_mw=200)]
    message = "price wins at eco-min, but 2 h at 300 MW and other outputs cost $5,000.00 more than on cost."
    assert markup(*offers, offer("cost", 30, min_run_h=2), columns=["message"]) == [message]


def test_an_optimisers_pick_is_not_said_to_win():
    message = "price is the optimiser's pick, but 1 h at 300 MW cost $300.00 more than on cost."
    assert markup(offer("price", 31), offer("cost", 30), columns=["message"]) == [message]


def test_a_dear_start_in_a_later_hour_counts():
    offers = [offer("price", 29), offer("price", 29, period=3, start_cost=5000), offer("cost", 30, start_cost=1000)]
    message = "price wins at eco-min, but 1 h at 100 MW cost $3,900.00 more than on cost."
    assert markup(*offers, columns=["message"]) == [message]


@pytest.mark.parametrize(
    ("saving", "initial_hours", "minutes", "exposure"),
    [(250, None, 60, 50), (300, None, 60, None), (300, 0.5, 60, 300), (300, -0.5, 60, None), (120, None, 30, 30)],
)
def test_a_cheap_start_is_paid_back_in_a_longer_run(saving, initial_hours, minutes, exposure):
    offers = [offer("price", 30, no_load_cost=100), offer("price", 20, period=2), offer("cost", 30, start_cost=saving)]
    others = {"resource": {"initial_hours": initial_hours}, "settings": {"period_minutes": minutes}}
    assert markup(*offers, **others, columns=("exposure", "period")) == (exposure and [exposure, 1])


@pytest.mark.parametrize(
    ("price_tiers", "exposure"),
    [
        ({"hot_start_cost": 900, "hot_to_intermediate_h": 0.5}, 800),
        ({"hot_to_intermediate_h": 2}, 100),
        ({"hot_to_cold_h": 6}, 200),
        ({"hot_to_intermediate_h": 5}, None),
    ],
)
def test_a_start_that_is_dearer_only_after_some_times_off_counts(price_tiers, exposure):
    tiers = {"hot_start_cost": 100, "intermediate_start_cost": 200, "cold_start_cost": 400}
    tiers |= {"hot_to_intermediate_h": 4, "hot_to_cold_h": 8}
    assert markup(offer("price", 30, **tiers | price_tiers), offer("cost", 30, **tiers)) == (exposure and [exposure])


def test_a_low_bid_to_charge_is_a_markup():
    price, cost = (offer(name, (0, bid), (300, 30), eco_min_mw=-50) for name, bid in (("price", 5), ("cost", 20)))
    assert markup(price, cost, **STORE, columns=("exposure", "mw")) == [750, -50]


def test_a_store_pays_a_hot_start_to_turn_even_with_no_hot_tier():
    cost = offer("cost", 30, hot_start_cost=100, cold_start_cost=500, charge_max_mw=50)
    price = cost | {"schedule": "price", "schedule_type": "price", "hot_start_cost": 400}
    assert markup(price, cost, **STORE) == [300]
    assert markup(price | {"charge_max_mw": None}, cost | {"charge_max_mw": None}) is None


@pytest.mark.parametrize(
    ("listed", "exposure"), [([], 1600), ([{"from_configuration": "A", "to_configuration": "A+B"}], None)]
)
def test_a_cheap_start_below_makes_the_move_up_dear(listed, exposure):
    # The move costs 900 against 500, and might be made in any of the four periods.
    starts = {("price", "A"): 100, ("cost", "A"): 500, ("price", "A+B"): 1000, ("cost", "A+B"): 1000}
    offers = [offer(name, 30, configuration=where, start_cost=cost) for (name, where), cost in starts.items()]
    assert markup(*offers, **PLANT, transitions=listed) == (exposure and [exposure])


def test_a_move_from_a_configuration_that_is_no_longer_offered_goes_by_the_period_before():
    starts = {("price", "A", 1): 100, ("cost", "A", 1): 500, ("price", "A+B", 2): 1000, ("cost", "A+B", 2): 1000}
    offers = [offer(name, 30, configuration=c, period=t, start_cost=cost) for (name, c, t), cost in starts.items()]
    assert markup(*offers, **PLANT, columns=("exposure", "period", "configuration")) == [400, 2, "A+B"]


def test_a_move_from_a_configuration_with_no_offer_yet_costs_the_whole_hot_start():
    """The cold starts are level. The bound is the $1,000 of the worst start and the $1,000 of the move."""
    tiers = {"configuration": "A+B", "period": 1, "cold_start_cost": 1000, "hot_to_cold_h": 5}
    offers = [offer(name, 30, hot_start_cost=cost, **tiers) for name, cost in (("price", 1000), ("cost", 0))]
    later = [offer(name, 30, configuration="A", period=2) for name in ("price", "cost")]
    assert markup(*offers, *later, **PLANT) == [2000]


def test_the_worst_configuration_is_named():
    prices = {("price", "A"): 50, ("cost", "A"): 30, ("price", "B"): 40, ("cost", "B"): 30}
    offers = [offer(name, price, configuration=where) for (name, where), price in prices.items()]
    top = [offer(name, price, configuration="A+B") for name, price in (("price", 29), ("cost", 30))]
    assert markup(*offers, *top, **PLANT, columns=["message"]) == [
        "price wins at eco-min, but 1 h at 300 MW in A cost $6,000.00 more than on cost."
    ]


def test_a_cost_schedule_that_the_formula_cannot_judge_is_still_compared():
    price = [offer("price", 40, configuration=where) for where in ("A", "A+B")]
    cost = offer("cost", 30, configuration="A", min_run_h=2)
    assert markup(*price, cost, **PLANT) == [6000]
    assert markup(*price, cost | {"min_run_h": 0.5}, **PLANT) == [1500]


@pytest.mark.parametrize(
    ("gas", "oil", "expected"), [(30, 40, ["gas", 8000]), (40, 30, ["oil", 8000]), (None, 40, ["oil", 5000])]
)
def test_the_cost_schedule_is_the_one_of_lowest_total_that_shows_a_markup(gas, oil, expected):
    price, dummy = offer("price", (100, 10), (300, 80)), offer("gas", (100, 11), (300, 80))
    found = markup(price, offer("gas", gas) if gas else dummy, offer("oil", oil), columns=("cost_schedule", "exposure"))
    assert found == expected


@pytest.mark.parametrize(("no_load_cost", "found"), [(0.01, [0.01]), (0.005, None), (0, None)])
def test_a_cent_is_a_markup_and_half_a_cent_is_not(no_load_cost, found):
    assert markup(offer("price", 30, no_load_cost=no_load_cost), offer("cost", 30), settings={"periods": 1}) == found


def test_a_seller_that_passed_is_not_audited():
    offers = [offer("price", 90, min_run_h=9), offer("cost", 30)]
    assert screened(*offers, resource={"tps_failed": False}).findings.is_empty()


@pytest.mark.parametrize(
    ("price", "costs", "cap"),
    [(1000, [30], None), (1000.5, [30], 1000), (1500, [1500], None), (1600, [1200, 1500], 1500), (1600, [], 1000)],
)
def test_the_offer_cap_is_the_higher_of_1000_and_any_cost(price, costs, cap):
    rivals = [offer(name, (100, 25), (300, cost)) for name, cost in zip(("gas", "oil"), costs, strict=False)]
    offers = [offer("price", (100, 20), (200, min(price, 1000.2)), (300, price)), *rivals]
    found = findings(*offers, resource={"tps_failed": False}).get("above_offer_cap", {})
    asks = f"price asks ${price:,.2f}/MWh at 300 MW in period 1"
    assert found.get("message") == (cap and f"{asks}, above its cap of ${cap:,.2f}.")


def test_the_offer_cap_is_tested_at_the_cost_curves_points_too():
    found = findings(offer("price", 1500), offer("cost", (100, 25), (300, 1500)), resource={"tps_failed": False})
    assert found["above_offer_cap"]["mw"] == 100


@pytest.mark.parametrize(
    ("price", "cost", "expected"),
    [
        (offer("price", 30, no_load_cost=130), offer("cost", 30, no_load_cost=100), [30, 100]),
        (offer("price", 30.004), offer("cost", 30), [1.2, 300]),
        # The prices would meet only at 400 MW, beyond the range: 15 x 100 + 10 x 200.
        (offer("price", 35), offer("cost", (100, 20), (300, 30), sloped=True), [3500, 300]),
    ],
)
def test_the_gap_of_one_hour(price, cost, expected):
    assert markup(price, cost, settings={"periods": 1}, columns=("exposure", "mw")) == pytest.approx(expected)


def test_a_cheaper_move_hides_no_dear_hour_and_a_move_down_is_free():
    cheap_start = offer("price", 30, configuration="A+B", start_cost=600, no_load_cost=50)
    below = [offer(name, 30, configuration="A", start_cost=500) for name in ("price", "cost")]
    assert markup(cheap_start, offer("cost", 30, configuration="A+B", start_cost=1000), *below, **PLANT) == [4 * 50]


def test_the_worst_of_the_moves_into_a_configuration_counts():
    starts = {"A": (100, 500), "B": (500, 500), "A+B": (1000, 1000)}
    offers = [
        offer(name, 30, configuration=where, start_cost=cost)
        for where, costs in starts.items()
        for name, cost in zip(("price", "cost"), costs, strict=True)
    ]
    assert markup(*offers, **PLANT) == [4 * 400]


def test_a_move_that_is_free_on_the_cost_schedule_counts_in_full():
    starts = {("price", "A"): 100, ("cost", "A"): 1500, ("price", "A+B"): 1000, ("cost", "A+B"): 1000}
    offers = [offer(name, 30, configuration=where, start_cost=cost) for (name, where), cost in starts.items()]
    assert markup(*offers, **PLANT) == [4 * 900]
