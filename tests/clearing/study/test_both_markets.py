"""Studies that run real time, and chains whose cases do not simply meet."""

import hashlib
import json
import pickle
import shutil
from importlib.metadata import version

import clearing
from clearing.results.result import CHECKS
from clearing.study.job import VERSION, work
from tests.clearing.study.studies import EXAMPLES, inline, study

ONE = ("--rules", "package_a")
NOTICE = EXAMPLES / "rt-notice-1h"


def test_a_chain_hands_on_the_state_that_real_time_reached_and_resumes(tmp_path, monkeypatch):
    """Real time starts `slow` for the last hour. Its minimum run of 1.5 h then costs the next day 50 MW x $20 more."""
    monkeypatch.setattr("tests.clearing.study.studies.work", lambda job: work(pickle.loads(pickle.dumps(job))))
    late = shutil.copytree(NOTICE / "actuals", tmp_path / "late")
    (late / "demand.csv").write_text("period,mw\n5,160\n")
    calm = tmp_path / "settings.csv"
    calm.write_text("key,value\nperiods,1\n")
    out, words = tmp_path / "out", (NOTICE, NOTICE, "--actuals", late, "--actuals", calm, "--chain", *ONE)
    with inline() as solved:
        done, table = study(out, *words)
        assert done.status == 0
        assert table.select("objective", "rt_offered_cost").rows() == [(9000, 11_600), (10_000, 2800)]
        assert study(out, *words)[1].equals(table) and solved == [1, 2]
        calm.write_text("key,value\nperiods,2\n")
        assert study(out, *words)[1]["rt_offered_cost"][1] == 4600 and solved == [1, 2, 2]
    assert "Real-time totals" in (out / "report.html").read_text(encoding="utf-8")


def test_actuals_are_given_once_or_for_each_case(tmp_path):
    done, _ = study(tmp_path, NOTICE, NOTICE, NOTICE, "--actuals", NOTICE / "actuals", "--actuals", NOTICE / "actuals")
    assert done.status == 2 and "given 2 times, for 3 cases" in done.stderr


def test_an_earlier_releases_journal_is_resumed_and_a_step_backwards_is_warned_of(tmp_path):
    first = EXAMPLES / "chain-with-look-ahead" / "b"
    options = {"emergency": None, "solver": "highs", "gap": 0.001, "time_limit_seconds": None, "threads": None}
    terms = [clearing.read(first).digest, "package_a", options | {"pricing": "marginal"}, VERSION, CHECKS]
    stamp = hashlib.sha256(json.dumps([*terms, version("ortools")]).encode()).hexdigest()
    coal = {"resource": "coal", "initial_hours": -10.0, "initial_mw": None, "initial_configuration": None}
    state = {"resources": [coal], "configurations": [], "components": [], "storage": [], "daily_energy": []}
    summary = {"status": "optimal", "objective": 1.0}
    (tmp_path / ".offersel-runs").mkdir()
    (tmp_path / ".offersel-runs" / f"{stamp[:32]}.json").write_text(json.dumps({"summary": summary, "state": state}))
    with inline() as solved:
        done, table = study(tmp_path, first, first, "--chain", *ONE)
    assert solved == [2]
    assert table["objective"].to_list() == [1, 2 * 100 * 60 + 5000 + 22 * 100 * 20]
    assert "a step backwards" in done.stderr
