"""A written model is read and solved by another parser and another solver."""

import re

import pytest
from ortools.linear_solver.python import model_builder

import clearing
from tests.clearing.properties.cleared import cost, dollars
from tests.clearing.random_cases import EVERYTHING, random_case, seeds
from tests.support import FIXTURES, ROOT, command

POCKET = FIXTURES / "examples" / "load-pocket"


def solved(path):
    """The optimum, and each variable's value by name. None if there is no solution."""
    model, solver = model_builder.Model(), model_builder.Solver("scip")
    assert model.import_from_mps_string(path.read_text())
    solver.set_solver_specific_parameters("limits/gap = 0")
    if solver.solve(model) != model_builder.SolveStatus.OPTIMAL:
        return None
    return solver.objective_value, {variable.name: solver.value(variable) for variable in model.get_variables()}


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.slow
def test_another_solver_finds_the_same_optimum(seed, tmp_path):
    tables = random_case(seed, *set(EVERYTHING) - {"sloped"})
    objective = cost(tables, rules=["status_quo", "package_a"][seed % 2], write_model=tmp_path / "day.mps")
    assert solved(tmp_path / "day.mps")[0] == dollars(objective)
    assert "#" not in (tmp_path / "day.mps").read_text()  # No name had to be told from another by its position.


def test_names_give_the_place_and_survive_any_text(tmp_path):
    long = "x" * 300
    buses = {"Élm 1": "A", f"{long}1": "B", f"{long}2": "B"}
    tables = {
        "resources": [{"resource": name, "bus": bus} for name, bus in buses.items()],
        "offers": [{"resource": name, "eco_max_mw": 200, "mw1": 200, "price1": 10 * n} for n, name in enumerate(buses)],
        "branches": [{"branch": "L 1", "from_bus": "A", "to_bus": "B", "reactance": 0.1, "normal_mw": 60}],
        "demand": [{"bus": "B", "period": 2, "mw": 300}],
    }
    cost(tables, write_model=tmp_path / "day.mps")
    objective, value = solved(tmp_path / "day.mps")
    assert objective == pytest.approx(200 * 10 + 40 * 20)
    assert value["output[%C3%89lm%201,2]"] == value["step[%C3%89lm%201/price,2,1]"] == pytest.approx(60)
    assert value["overload[L%201,forward,2]"] == 0
    assert " L flow[L%201,forward,2]\n" in (tmp_path / "day.mps").read_text()
    assert max(map(len, value)) <= 160


def test_a_day_with_no_solution_is_written_too(tmp_path):
    tables = {
        "resources": [{"resource": "B", "kind": "storage"}],
        "offers": [{"resource": "B", "eco_max_mw": 5, "charge_max_mw": 5, "mw1": 5, "price1": 0}],
        "storage": [{"resource": "B", "capacity_mwh": 50, "final_mwh": 50}],
        "demand": [{"period": 1, "mw": 1}],
    }
    with pytest.raises(clearing.InputError, match="final_mwh"):
        clearing.clear(clearing.read(tables), write_model=tmp_path / "day.mps")
    assert solved(tmp_path / "day.mps") is None


def test_only_an_untouched_model_is_replaced(tmp_path):
    path = tmp_path / "out" / "day.mps"
    for _ in range(2):
        assert command("clearing", "run", POCKET, "--write-model", path, "--out", path.parent).status == 0
    path.write_text(edited := path.read_text().replace("ENDATA", "* mine\nENDATA"))
    done = command("clearing", "run", POCKET, "--write-model", path)
    assert (done.status, path.read_text()) == (2, edited)
    assert "may hold work of yours" in done.stderr


@pytest.mark.parametrize("words", ["day.lp", "folder.mps", "file/day.mps", "day.mps --out day.mps/results"])
def test_a_bad_path_is_refused_before_any_work(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder.mps").mkdir()
    (tmp_path / "file").touch()
    monkeypatch.setattr("clearing.market.day.commit", None)
    assert command("clearing", "run", POCKET, "--write-model", *words.split()).status == 2
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["file", "folder.mps"]


def test_every_equation_that_the_model_cites_is_in_the_formulation():
    number = re.compile(r"(?<= )\(\d+\.\d+\)")
    stated = set(number.findall((ROOT / "docs" / "formulation.md").read_text(encoding="utf-8")))
    for path in (ROOT / "clearing" / "model").rglob("*.py"):
        assert set(number.findall(path.read_text(encoding="utf-8"))) <= stated, path.name
