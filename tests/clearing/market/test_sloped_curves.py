import pytest

from tests.clearing.properties.cleared import cleared


def test_sloped_curves_meet_at_the_exact_price():
    # A: 10 + 0.1 p and B: 20 + 0.03 p share 437 MW where both ask (437 + 100 + 666.67) / 43.33 = $27.7769.
    offers = [
        {"resource": name, "eco_max_mw": 400, "sloped": True, "mw1": 0, "price1": low, "mw2": 400, "price2": high}
        for name, low, high in (("A", 10, 50), ("B", 20, 32))
    ]
    result = cleared({"offers": offers, "demand": [{"period": 1, "mw": 437}]})
    price = (437 + 10 / 0.1 + 20 / 0.03) / (1 / 0.1 + 1 / 0.03)
    a_mw, b_mw = (price - 10) / 0.1, (price - 20) / 0.03
    optimum = (10 + price) / 2 * a_mw + (20 + price) / 2 * b_mw
    assert result.prices["lmp"][0] == pytest.approx(price, abs=0.005)
    assert result.awards["mw"].to_list() == pytest.approx([a_mw, b_mw], abs=0.05)
    assert result.summary["objective"] == pytest.approx(optimum, abs=0.005)
    assert optimum - 1 < result.summary["bound"] <= optimum
