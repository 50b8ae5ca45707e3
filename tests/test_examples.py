"""The worked examples, through the commands."""

import csv
import json

import pytest

import clearing
from tests.support import FIXTURES, command

EXAMPLES = FIXTURES / "examples"
CHECKS = json.loads((EXAMPLES / "expected.json").read_text())
CLEARINGS = [check for check in CHECKS if "clearing" in check["command"] and "expect" in check]


def matches(row, wanted):
    def same(cell, value):
        if isinstance(value, bool | str):
            return cell == (str(value).lower() if isinstance(value, bool) else value)
        return cell not in ("", None) and float(cell) == pytest.approx(value, abs=0.011)

    return all(same(row[column], value) for column, value in wanted.items())


def name_of(check):
    return f"{check['case']}: {check['command']}"


@pytest.mark.parametrize("check", CHECKS, ids=name_of)
def test_example(check, tmp_path):
    program, verb, *options = check["command"].split()
    options = [option.format(case=EXAMPLES / check["case"]) for option in options]
    if verb == "run" and CHECKS.index(check) % 4:  # Drawing a report takes as long as the clearing.
        options.append("--no-report")
    done = command(program, verb, EXAMPLES / check["case"] / check.get("input", ""), *options, "--out", tmp_path)
    assert done.status == (2 if "refusal" in check else 0), done.stderr
    assert all(word in done.stderr for word in (*check.get("refusal", ()), *check.get("note", ())))
    for table, wanted_rows in check.get("expect", {}).items():
        if table == "summary":
            rows = [json.loads((tmp_path / "summary.json").read_text())]
        else:
            rows = list(csv.DictReader((tmp_path / f"{table}.csv").read_text().splitlines()))
        for wanted in wanted_rows:
            assert any(matches(row, wanted) for row in rows), wanted


@pytest.mark.parametrize("name", sorted({c["case"] for c in CLEARINGS if "input" not in c})[::6])
@pytest.mark.slow
def test_the_three_solvers_reach_the_same_cost(name):
    case = clearing.read(EXAMPLES / name)
    highs, *others = (clearing.clear(case, gap=0, solver=solver).summary for solver in ("highs", "scip", "cp-sat"))
    for other in others:
        assert other["verified"]
        assert other["objective"] == pytest.approx(highs["objective"], abs=0.005)
