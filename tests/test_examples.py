"""The worked examples, through the commands."""

import csv
import json

import pytest

from tests.support import FIXTURES, command

EXAMPLES = FIXTURES / "examples"
CHECKS = json.loads((EXAMPLES / "expected.json").read_text())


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
    done = command(program, verb, EXAMPLES / check["case"], *options, "--out", tmp_path)
    assert done.status == (2 if "refusal" in check else 0), done.stderr
    assert all(word in done.stderr for word in check.get("refusal", ()))
    for table, wanted_rows in check.get("expect", {}).items():
        if table == "summary":
            rows = [json.loads((tmp_path / "summary.json").read_text())]
        else:
            rows = list(csv.DictReader((tmp_path / f"{table}.csv").read_text().splitlines()))
        for wanted in wanted_rows:
            assert any(matches(row, wanted) for row in rows), wanted
