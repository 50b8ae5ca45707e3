"""The advice on one constraint, from a dispatch and prices that are written down. Energy is $25 in period 1 of 2."""

from types import SimpleNamespace as Stub

import numpy as np
import polars as pl
import pytest

from clearing.pricing.advice import advise


def unit(dfax, mw, price, above=None, min_mw=0, max_mw=100, on=True, island=0):
    """`price` holds up to its output, and `above` beyond it."""
    return locals() | {"above": price if above is None else above}


SYSTEM = {"system": unit(0, 500, 25, max_mw=1000)}


def advised(units, shadow_price, factor=2000, violation_mw=0, shift=0):
    """`shift` moves every flow factor, as another reference would."""
    column = {name: np.array([[each[name]] for each in units.values()]) for name in unit(0, 0, 0)}
    fleet = Stub(
        by_resource=lambda by_mode: by_mode.astype(float),
        min_mw=column["min_mw"],
        max_mw=column["max_mw"],
        curves=Stub(price_at=lambda mw: np.where(mw <= column["mw"], column["price"], column["above"])),
        book=Stub(resources=pl.DataFrame({"resource": list(units)})),
    )
    network = Stub(island=column["island"][:, 0], resource_bus=np.arange(len(units)))
    place = {"constraint": "L", "contingency": "none", "period": 1}
    figures = {"shadow_price": shadow_price, "penalty_factor": factor, "violation_mw": violation_mw}
    advice, controls = advise(
        Stub(model=Stub(fleet=fleet, network=network), pricing=Stub(mode_mw=column["mw"])),
        Stub(mode_on=column["on"] & [True, False], mode_mw=column["mw"]),
        Stub(lmp=25 - column["dfax"] * [shadow_price, 0], resources=slice(None)),
        Stub(rows=pl.DataFrame([place | figures]), factors=(column["dfax"] + shift * (column["island"] == 0)).T),
    )
    return advice.row(0, named=True), controls.with_columns(pl.col(pl.Float64).round(6))


@pytest.mark.parametrize("shift", [0, 0.4])
def test_who_controls_it_and_at_what_cost(shift):
    units = SYSTEM | {
        "raised": unit(-0.5, 60, 40, 90),
        "barely raised": unit(-0.5, 10.5, 25.5, min_mw=10),
        "at its minimum": unit(-0.2, 10, 30, 65, min_mw=10),
        "in merit": unit(-0.1, 99.5, 24, 24.5),
        "level": unit(-0.1, 50, 25, 26),
        "lowered": unit(0.25, 30, -5, 15, min_mw=10),
        "barely lowered": unit(0.25, 99.5, 20, 24.5),
        "level too": unit(0.25, 40, 20, 25),
        "full": unit(0.1, 100, 7, 9),
        "spent": unit(-0.3, 100, 20),
        "faint": unit(-0.0005, 50, 90),
        "off": unit(-0.3, 0, 30, on=False),
        "elsewhere": unit(0, 50, 25, max_mw=9000, island=1),
    }
    controls = advised(units, 100, shift=shift)[1]
    assert controls["resource", "action", "dfax", "offer_price", "effective_cost", "relief_mw", "used"].rows() == [
        ("in merit", "raise", -0.1, 24.5, 0, 0.05, False),
        ("barely raised", "raise", -0.5, 25.5, 1, 44.75, True),
        ("barely lowered", "lower", 0.25, 24.5, 2, 24.875, True),
        ("level", "raise", -0.1, 26, 10, 5, False),
        ("level too", "lower", 0.25, 20, 20, 10, False),
        ("raised", "raise", -0.5, 40, 30, 20, True),
        ("lowered", "lower", 0.25, 15, 40, 5, True),
        ("full", "lower", 0.1, 7, 180, 10, False),
        ("at its minimum", "raise", -0.2, 65, 200, 18, False),
    ]


def dfax_of_local(others):
    controls = advised(others | {"local": unit(-0.5, 60, 40)}, 100)[1]
    return controls.filter(resource="local")["dfax"].item()


def test_dfax_is_against_the_price_setter_most_like_the_bulk():
    """The bulk's LMP is $23. It sets no price at its maximum, at its minimum, or with another offer."""
    for mw, price, min_mw in ((3000, 23, 0), (900, 23, 900), (900, 22.5, 0)):
        assert dfax_of_local(SYSTEM | {"bulk": unit(0.02, mw, price, min_mw=min_mw, max_mw=3000)}) == -0.5
    assert dfax_of_local(SYSTEM | {"bulk": unit(0.02, 2999.5, 23, min_mw=2999, max_mw=3000)}) == -0.52


def test_with_no_price_setter_it_is_against_the_median_mw_of_its_island():
    others = {"elsewhere": unit(0, 50, 25, max_mw=9000, island=1), "a": unit(-0.3, 0, 1), "b": unit(-0.2, 0, 1)}
    for max_mw, dfax in ((300, -0.3), (300.5, -0.4)):
        assert dfax_of_local(others | {"c": unit(-0.1, 0, 1, max_mw=max_mw)}) == dfax


SPARE = {name: unit(-0.1, 0, price) for name, price in {"A": 225, "B": 225.05, "C": 300, "D": 400}.items()}


@pytest.mark.parametrize(("violation_mw", "resource", "factor"), [(10, "B", 2500.625), (10.5, "C", 3437.5)])
def test_the_factor_rises_to_the_last_resource_that_is_needed(violation_mw, resource, factor):
    units = SYSTEM | SPARE | {"weak": unit(-0.029, 0, 90)}
    advice = advised(units, 2000, violation_mw=violation_mw)[0]
    assert (advice["advice"], advice["resource"]) == ("raise", resource)
    assert advice["advised_factor"] == pytest.approx(factor)
    assert advice["message"].startswith("Raise the factor from $2,000.00 to $")
    assert advice["message"].endswith("is needed but cannot set the price.")


def test_a_resource_that_already_relieves_is_needed_at_a_dfax_of_three_percent():
    assert advised(SYSTEM | {"G": unit(-0.03, 100, 115)}, 2000)[0]["advised_factor"] == pytest.approx(3750)


@pytest.mark.parametrize(
    ("shadow_price", "violation_mw", "message"),
    [(2000, 0, "The penalty factor sets the price"), (1999.5, 10, "No change would")],
)
def test_it_is_kept_if_no_dearer_relief_is_needed_or_it_does_not_bind(shadow_price, violation_mw, message):
    advice = advised(SYSTEM | SPARE, shadow_price, violation_mw=violation_mw)[0]
    assert (advice["advice"], advice["message"][: len(message)]) == ("keep", message)


def beside(remote, local_price=50):
    local = {"cheap": unit(-0.5, 100, 30), "local": unit(-0.5, 100, local_price), "idle": unit(-0.5, 0, 600)}
    return advised(SYSTEM | local | {"remote": remote}, 1000)[0]


def test_the_factor_falls_to_the_dearest_effective_resource_in_use():
    advice = beside(unit(-0.01, 50, 35))
    assert (advice["advice"], advice["advised_factor"]) == ("lower", 62.5)
    assert "not the ineffective remote" in advice["message"]


def test_it_falls_only_if_it_would_be_lower_and_an_ineffective_resource_sets_the_price():
    assert beside(unit(-0.01, 50, 35), local_price=425)["advice"] == "keep"
    assert beside(unit(-0.01, 50, 34.995))["advice"] == "keep"
    assert beside(unit(-0.03, 0, 55))["advice"] == "keep"


def test_the_twenty_nearest_to_the_shadow_price_are_listed():
    units = {f"G{price}": unit(-0.5, 0, price + 0.1) for price in range(30, 120)}
    assert advised(SYSTEM | units, 100)[1]["resource"].to_list() == [f"G{price}" for price in range(65, 85)]
