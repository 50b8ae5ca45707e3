"""How much of a change could be noise from the gaps, and how that is said."""

import polars as pl
import pytest

import clearing
from clearing.market.changes import changes_from_first
from clearing.report.changes import in_both_markets
from tests.clearing.study.studies import EXAMPLES, inline, study
from tests.support import command


def run(name, objective, bound, load_payments, uplift=0.0, case=1, status="optimal", requested_gap=0.001):
    figures = {"objective": objective, "bound": bound, "load_payments": load_payments, "uplift": uplift}
    return {"run": name, "case": case, "status": status, "requested_gap": requested_gap, **figures}


def changes(*runs):
    figures = dict.fromkeys(["objective", "bound", "load_payments", "uplift"], pl.Float64)
    return changes_from_first(pl.DataFrame(runs, schema_overrides=figures))


@pytest.mark.parametrize(
    ("objective", "bound", "within"),
    [(101, 100, True), (101, 100.01, False), (99, 98, True), (98.99, 98, False), (500, None, True)],
)
def test_a_change_in_cost_is_within_the_gaps_if_the_ranges_overlap(objective, bound, within):
    assert changes(run("old", 100, 99, 0), run("new", objective, bound, 0))["within_gaps"].to_list() == [None, within]


@pytest.mark.parametrize(
    ("old_bound", "new", "noise"),
    [
        (100, {"bound": 200}, 0),
        (99, {"bound": 200}, 40),
        (100, {"bound": 199.99}, 40),
        (100, {"bound": None}, 40),
        (100, {"bound": 199.99, "requested_gap": 0.0}, 0),
        (100, {"bound": 199.99, "requested_gap": 0.0, "status": "time_limit"}, 40),
    ],
)
def test_payments_are_free_of_noise_only_if_both_runs_are_proved(old_bound, new, noise):
    row = changes(run("old", 100, old_bound, 500), run("new", 200, load_payments=460, **new)).row(1, named=True)
    assert (row["load_payments_change"], row["load_payments_noise"]) == (-40, noise)


def test_a_study_tells_the_proved_cases_from_the_others():
    proved = run("old", 100, 100, 500, 9), run("new", 110, 110, 800, 5)
    open_gap = run("old", 100, 99, 500, 9, case=2), run("new", 100, 100, 450, 8, case=2)
    first, caution = in_both_markets(changes(*proved, *open_gap), pl.DataFrame(), cases=2)
    assert first == (
        "New costs $10.00 more than Old. Load pays $250.00 more, and uplift is $5.00 less. In 1 of 2 cases a gap is "
        "open, so $50.00 of the change in load payments and $1.00 of that in uplift could be noise."
    )
    assert "--gap 0" in caution
    assert len(in_both_markets(changes(*proved), pl.DataFrame())) == 1


def test_both_commands_say_it_in_the_terminal_and_the_report(tmp_path, monkeypatch):
    def with_open_gap(*arguments, **options):
        result = clearing.clear(*arguments, **options)
        result.summary["bound"] -= 1
        return result

    monkeypatch.setattr("clearing.market.comparison.clear", with_open_gap)
    monkeypatch.setattr("clearing.study.job.clear", with_open_gap)
    case = EXAMPLES / "crossing-curves"
    with inline():
        endings = {"study": study(tmp_path / "study", case)[0]}
    endings["compare"] = command("clearing", "compare", case, "--out", tmp_path / "compare")
    for name, done in endings.items():
        for text in (done.stdout, (tmp_path / name / "report.html").read_text()):
            assert "All of any change in these payments could be noise from the gaps." in text
