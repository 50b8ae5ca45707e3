"""Branch outages and test results that the actuals give by interval."""

from dataclasses import replace

import polars as pl
import pytest

import clearing
from clearing.market.real_time import actuals_problems
from tests.clearing.realtime.days import load, path, simulated, unit


def test_a_line_trips_and_returns(tmp_path):
    """Two lines carry 150 MW from a $20 unit. One alone carries 100, and a $50 unit makes up the rest."""
    line = {"from_bus": "A", "to_bus": "B", "reactance": 0.1, "normal_mw": 100}
    case = clearing.read(
        {
            "offers": [unit("far", 0, 300, 20), unit("near", 0, 100, 50)],
            "resources": [{"resource": "far", "bus": "A"}, {"resource": "near", "bus": "B"}],
            "branches": [{"branch": name, **line} for name in ("L1", "L2")],
            "demand": load(150, bus="B"),
        }
    )

    def out_in(*periods):
        rows = [{"branch": "L1", "period": period, "in_service": False} for period in periods]
        return {"settings": {"period_minutes": 15}, "branches": rows}

    clearing.simulate(case, out_in(2, 3)).write(tmp_path / "out")
    result = clearing.read_result(tmp_path / "out")
    assert clearing.verify(case, result).problems == ()
    assert (path(result, "near"), path(result, "near", "lmp")) == ([0, 50, 50, 0], [20, 50, 50, 20])
    assert result.rt_constraints.select("constraint", "period").rows() == [("L2", 2), ("L2", 3)]
    assert result.summary["real_time"]["balancing_congestion_rent"] == pytest.approx(-50 * 30 / 2)

    assert actuals_problems(case, result, out_in(3, 2)) == []
    assert actuals_problems(case, result, out_in(2)) != []
    longer = replace(result, actuals={"branches": pl.DataFrame(out_in(2, 3, 4)["branches"])})
    assert any("L2, period 4: 150 MW is over" in problem for problem in clearing.verify(case, longer).problems)


def test_a_unit_is_capped_from_the_interval_in_which_it_fails():
    units = [unit("gas", 0, 100, 60, schedule="price", tps_failed=False), unit("gas", 0, 100, 40, schedule="cost")]
    tests = {"tps_results": [{"resource": "gas", "period": 3, "failed": True}]}
    result = simulated(units, load(50), load(50, 50, 50, 50), minutes=15, actuals=tests)
    assert path(result, "gas", "tps_failed") == [False, False, True, False]
    assert path(result, "gas", "schedule") == ["price", "price", "cost", "cost"]
    assert path(result, "gas", "lmp") == [60, 60, 40, 40]
