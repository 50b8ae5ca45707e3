"""`clearing study`: its table, resuming, failures and refusals."""

import json
import shutil
from datetime import date
from unittest import mock

import pytest

import clearing
from tests.clearing.study.studies import EXAMPLES, inline, study
from tests.support import FIXTURES

RTS = FIXTURES / "formats" / "rts_gmlc"
ONE = ("--rules", "package_a")
PLANT, CROSSING = EXAMPLES / "combined-cycle-component-run", EXAMPLES / "crossing-curves"


def solved_by(out, *words):
    with inline() as solved:
        done, table = study(out, *words)
    return solved, done, table


@pytest.fixture
def days(tmp_path):
    return [shutil.copytree(PLANT, tmp_path / name) for name in ("mon", "=tue<b>", "wed")]


def test_a_row_holds_the_summary_of_the_same_clearing(tmp_path):
    _, done, table = solved_by(tmp_path, CROSSING, "--emergency", "--gap", "0")
    assert (done.status, table["rules"].to_list()) == (0, ["status_quo", "package_a", "package_b"])
    for row in table.head(2).iter_rows(named=True):
        summary = clearing.clear(clearing.read(CROSSING), rules=row["rules"], emergency=True, gap=0).summary
        shared = (row.keys() & summary.keys()) - {"seconds", "search_seconds"}
        assert row.keys() - summary.keys() == {"position", "case", "day", "chained", "error", "pricing_gap"}
        assert row["pricing_gap"] is None  # Only convex-hull prices have one.
        assert {name: row[name] for name in shared} == {name: summary[name] for name in shared}
    assert "Change in the objective from Status quo" in (tmp_path / "report.html").read_text()


def test_a_range_of_days_goes_on_past_one_that_the_data_lacks(tmp_path):
    _, done, table = solved_by(tmp_path, RTS, "--from", "2020-02-29", "--to", "2020-03-02", "--chain", *ONE)
    assert done.status == 1
    assert table.select("day", "status", "chained").rows() == [
        ("2020-02-29", "failed", False),
        ("2020-03-01", "optimal", False),
        ("2020-03-02", "optimal", True),
    ]
    assert "2020-02-29" in table["error"][0]
    assert table["input_hash"][1] == clearing.read(RTS, day=date(2020, 3, 1)).digest
    assert "1 of 3 runs followed a failure" in done.stderr


def test_only_what_has_changed_is_solved_again(tmp_path, days):
    out, words = tmp_path / "out", (*days, "--chain", *ONE)
    (days[2] / "demand.csv").write_text("period,mw\n,170\n")
    solved, _, first = solved_by(out, *words)
    assert solved == [1, 2, 3]
    assert first["objective"][:2].to_list() == [39_400, 13_500]
    solved, _, again = solved_by(out, *words)
    assert solved == [] and again.equals(first)
    (days[1] / "demand.csv").write_text("period,mw\n,150\n")
    assert solved_by(out, *words)[0] == [2, 3]
    assert solved_by(out, days[0], *ONE, "--gap", "0.01")[0] == [1]
    for entry in (out / ".offersel-runs").iterdir():
        entry.write_text('{"summary": {"sta')
    assert solved_by(out, days[0], *ONE)[0] == [1]


def test_a_failed_day_is_retried_and_its_chain_is_mended(tmp_path, days):
    out, words = tmp_path / "out", (*days[:2], "--chain", *ONE)
    result = clearing.clear(clearing.read(PLANT))
    with mock.patch("clearing.study.job.clear", side_effect=[MemoryError("synthetic"), result]):
        _, done, table = solved_by(out, *words)
    assert done.status == 1
    assert table.select("status", "error").rows() == [("failed", "MemoryError: synthetic"), ("optimal", None)]
    assert "=tue<b>" not in (out / "report.html").read_text()
    _, done, table = solved_by(out, *words)
    assert (done.status, table["chained"].to_list(), table["objective"][1]) == (0, [False, True], 13_500)


def test_an_oversized_case_ends_the_study_with_status_2_once_the_rest_is_cleared(tmp_path, days):
    units = [{"resource": name, "eco_max_mw": 9, "mw1": 9, "price1": 30, "min_run_h": 100} for name in "ABC"]
    settings = {"periods": 10_000, "period_minutes": 1}
    large = tmp_path / "large.json"
    large.write_text(json.dumps({"offers": units, "demand": [{"mw": 5}], "settings": settings}))
    _, done, table = solved_by(tmp_path / "out", large, days[0], *ONE)
    assert (done.status, table["status"].to_list()) == (2, ["failed", "optimal"])
    assert "over the limit" in done.stderr


def test_other_files_are_left_alone(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    assert solved_by(tmp_path, CROSSING, *ONE)[1].status == 0
    (tmp_path / "study.csv").write_text("edited\n")
    solved, done, _ = solved_by(tmp_path, PLANT, *ONE)
    assert (solved, done.status) == ([], 2)
    assert [(tmp_path / name).read_text() for name in ("mine.txt", "study.csv")] == ["mine", "edited\n"]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ((EXAMPLES / "absent",), "no such file"),
        ((RTS,), "--from and --to"),
        ((RTS, "--from", "2020-03-02", "--to", "2020-03-01"), "is before"),
        ((PLANT, "--from", "2020-03-01", "--to", "2020-03-02"), "no case is one"),
        ((PLANT, "--rules", "best"), "no rule set best"),
        ((PLANT, "--gap", "5"), "The gap is 5"),
        ((PLANT, "--workers", "2", "--scheduler", "unused"), "Leave one option out"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, words, said):
    with mock.patch("clearing.study.command.Cluster", side_effect=AssertionError):
        _, done, _ = solved_by(tmp_path / "out", *words)
    assert (done.status, list(tmp_path.iterdir())) == (2, [])
    assert said in done.stderr


def test_a_warm_start_is_for_the_cases_that_no_chain_leads_into(tmp_path):
    case = tmp_path / "case"
    case.mkdir()
    (case / "offers.csv").write_text("resource,eco_min_mw,eco_max_mw,mw1,price1,start_cost\nG,10,100,100,20,700\n")
    (case / "demand.csv").write_text("period,mw\n1,50\n")
    idle = shutil.copytree(case, tmp_path / "idle")
    (idle / "demand.csv").write_text("period,mw\n1,0\n")

    def costs(*options):
        with inline():
            return study(tmp_path / "out", case, idle, case, "--rules", "package_a", *options)[1]["objective"].to_list()

    assert costs("--warm-start") == [1000, 0, 1000]
    assert costs("--warm-start", "--chain") == [1000, 0, 1700]
    assert costs() == [1700, 0, 1700]
