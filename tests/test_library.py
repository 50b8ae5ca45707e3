"""Results are saved, read back, pickled and shown from Python as they are from the commands."""

import json
import pickle
import shutil
from dataclasses import replace

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import clearing
import offersel
from offersel.ui.terminal import table_text
from tests.demo import DEMO, demo_case, night
from tests.support import FIXTURES, ROOT, command

VERSION1 = ROOT / "tests" / "offersel" / "tables" / "version1"
FORMS = [("out", "csv"), ("out", "parquet"), ("out", "xlsx"), ("out.xlsx", "csv")]
OFFER = {"eco_max_mw": 100, "mw1": 100, "price1": 20}


def assert_same_tables(one, other):
    assert list(one.tables) == list(other.tables)
    for name, frame in one.tables.items():
        assert_frame_equal(frame, other.tables[name], check_exact=True)


def cleared_night():
    case, comparison = night()
    return case, comparison.results["package_a"]


@pytest.mark.parametrize(("name", "container"), FORMS)
def test_a_result_reads_back_whole(tmp_path, name, container):
    case, result = cleared_night()
    result.write(str(tmp_path / name), container=container)
    again = clearing.read_result(str(tmp_path / name))
    assert again.summary == result.summary
    assert_same_tables(result, again)
    assert clearing.verify(case, again).ok


def test_the_pivotal_tests_read_back(tmp_path):
    result = clearing.clear(clearing.read(FIXTURES / "examples" / "load-pocket"))
    assert result.tps.height
    result.write(tmp_path / "out")
    assert_same_tables(result, clearing.read_result(tmp_path / "out"))


@pytest.mark.parametrize(("name", "container"), FORMS)
def test_a_selection_reads_back_with_names_that_look_like_numbers_and_formulas(tmp_path, name, container):
    offers = [OFFER | {"resource": one, "day": day} for one in ("007", "=A1") for day in ("2025-06-24", "2025-06-25")]
    selection = offersel.select(offersel.read(offers, {"settings": {"period_minutes": 15}}), rules="package_b")
    selection.write(tmp_path / name, container=container)
    again = offersel.read_selection(tmp_path / name)
    assert again.settings == selection.settings
    assert_same_tables(selection, again)


def test_a_comparison_reads_back_with_its_runs_and_gives_the_same_report(tmp_path):
    case, comparison = night()
    page = clearing.comparison_page(case, comparison)
    comparison.write(tmp_path / "out", report=page)
    again = clearing.read_comparison(tmp_path / "out")
    assert_same_tables(comparison, again)
    assert list(again.results) == list(comparison.results)
    for name, result in comparison.results.items():
        assert_same_tables(result, again.results[name])
    assert repr(clearing.comparison_page(case, again)) == repr(page)
    assert "Rule sets compared" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_comparison_from_the_command_has_no_runs_to_report_on(tmp_path):
    command("clearing", "compare", VERSION1 / "case", "--out", tmp_path / "out.xlsx")
    comparison = clearing.read_comparison(tmp_path / "out.xlsx")
    assert comparison.runs["objective"].round().to_list() == [60_180] * 3
    with pytest.raises(clearing.InputError, match="without its runs' results"):
        clearing.comparison_page(clearing.read(VERSION1 / "case"), comparison)


def test_a_result_of_the_first_release_is_read_verified_reported_and_saved_again(tmp_path):
    case, old = clearing.read(VERSION1 / "case"), clearing.read_result(VERSION1 / "result")
    assert round(old.settlements["offered_cost"].sum()) == 60_180
    assert clearing.verify(case, old).problems == ()
    old.write(tmp_path / "out", report=clearing.result_page(case, old))
    assert clearing.verify(case, tmp_path / "out").problems == ()


def test_todays_result_may_lack_no_table_or_column(tmp_path):
    _, result = cleared_night()
    replace(result, settlements=result.settlements.drop("make_whole")).write(tmp_path)
    last = list(result.tables)[-1]
    with pytest.raises(clearing.InputError, match="column make_whole: the column is missing"):
        clearing.read_result(tmp_path)
    (tmp_path / f"{last}.csv").unlink()
    with pytest.raises(clearing.InputError, match=f"no {last} table"):
        clearing.read_result(tmp_path)


def test_what_is_not_a_result_is_refused(tmp_path):
    offersel.select(demo_case().book).write(tmp_path / "screen")
    shutil.copytree(VERSION1 / "result", tmp_path / "damaged")
    (tmp_path / "damaged" / "summary.json").write_text(json.dumps({"format": 1}))
    for path, complaint in (
        (tmp_path / "screen", "a screen, not a clearing"),
        (tmp_path / "damaged", "summary is missing or damaged"),
        (tmp_path / "nowhere", "no such file"),
        (DEMO, "summary is missing or damaged"),
    ):
        with pytest.raises(clearing.InputError, match=complaint):
            clearing.read_result(path)


def test_writing_refuses_what_it_cannot_do(tmp_path):
    case, result = cleared_night()
    page = clearing.result_page(case, result)
    with pytest.raises(clearing.InputError, match="cannot hold the report"):
        result.write(tmp_path / "out.xlsx", report=page)
    with pytest.raises(clearing.InputError, match="Give one of csv, parquet, xlsx"):
        result.write(tmp_path / "out", container="json")
    assert list(tmp_path.iterdir()) == []
    for _ in range(2):
        page.write(tmp_path / "report.html")
    (tmp_path / "mine.html").write_text("mine")
    with pytest.raises(clearing.InputError, match="may hold work of yours"):
        page.write(tmp_path / "mine.html")


def test_everything_pickles():
    case, comparison = night()
    for thing in (case, case.book, offersel.select(case.book), comparison, comparison.results["package_a"]):
        assert_same_tables(thing, pickle.loads(pickle.dumps(thing)))
    again = pickle.loads(pickle.dumps(case))
    assert again.digest == case.digest
    with pytest.raises(TypeError):
        again.tables["demand"] = None


def test_every_error_has_one_base_and_pickles():
    declared = [*vars(clearing.errors).values(), *vars(clearing).values(), *vars(offersel).values()]
    errors = {value for value in declared if isinstance(value, type) and issubclass(value, Exception)}
    assert {clearing.NoSolutionError, offersel.InputError} < errors
    assert all(issubclass(error, offersel.OfferselError) for error in errors)
    refusal = offersel.InputError([offersel.Fault("wrong", "offers.csv", 2)])
    assert pickle.loads(pickle.dumps(refusal)).faults == refusal.faults


def test_a_repr_lists_the_tables_and_a_notebook_shows_names_as_text():
    book = offersel.read([OFFER | {"resource": "<b>G</b>"}])
    selection = offersel.select(book)
    assert repr(selection).splitlines()[1:] == ["  selections: 1 row", "  candidates: 1 row", "  empty: findings"]
    for thing in (book, selection):
        assert "<td>&lt;b&gt;G&lt;/b&gt;</td>" in thing._repr_html_()
    case, comparison = night()
    for thing, table in ((case, "demand"), (comparison, "runs"), (comparison.results["package_a"], "awards")):
        assert f"  {table}: " in repr(thing)
        assert f"<summary>{table}: " in thing._repr_html_()


def test_the_demo_comes_with_the_package(tmp_path):
    assert command("clearing", "demo", tmp_path / "demo").status == 0
    assert clearing.read(tmp_path / "demo").digest == clearing.demo().digest == demo_case().digest
    (tmp_path / "demo" / "demand.csv").write_text("mw\n1\n")
    assert "has been changed" in command("clearing", "demo", tmp_path / "demo").stderr


@pytest.mark.parametrize("width", [50, 80, 120])
def test_a_table_fits_the_terminal_and_loses_nothing(monkeypatch, width):
    amounts = {f"amount_{index}": [1_234_567.5 + index] for index in range(6)}
    words = [f"word{index}" for index in range(30)]
    frame = pl.DataFrame({"resource": ["[bold]G:smile:"], **amounts, "reason": [" ".join(words)]})
    assert max(map(len, table_text(frame).splitlines())) <= 80  # Behind a pipe.
    monkeypatch.setenv("COLUMNS", str(width))
    text = table_text(frame)
    assert max(map(len, text.splitlines())) <= width
    assert {"[bold]G:smile:", *amounts, *words, *(f"{cells[0]:,.2f}" for cells in amounts.values())} <= {*text.split()}
