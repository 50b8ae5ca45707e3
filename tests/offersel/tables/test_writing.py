import csv
import errno
import io
import itertools
import os
import shutil
import subprocess
import sys
import zipfile
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from offersel.offers.rows import TABLES
from offersel.tables import InputError, check_destination, csv_text, read_results, write_case, write_results
from tests.offersel.tables.support import CSV, load, saved, values

NAMES = [
    "=1+1",
    "'=1+1",
    "@x",
    "+a",
    "-b",
    "-5",
    "'-5",
    "'tis",
    "007",
    "NA",
    "Peña 1",
    'a,"b";c',
    "<r>x</r>",
    "_x0041_",
]
NUMBERS = [0.1 + 0.2, -5.0, 1e-17, 1.234, 123456789.12345679, None, 1 / 3]
AWARDS = pl.DataFrame(
    {
        "resource": NAMES,
        "period": range(len(NAMES)),
        "on": [True, False, None, True, True, True, True] * 2,
        "mw": [*NUMBERS, *NUMBERS[:-2], float("inf"), -1e300],
        "note": pl.Series([None] * len(NAMES), dtype=pl.String),
    }
)
RESULTS = {"awards": AWARDS, "none": AWARDS.clear()}
SCHEMAS = dict.fromkeys(RESULTS, AWARDS.schema)
SUMMARY = {"format": 1, "status": "optimal", "objective": 0.1 + 0.2, "gap": None, "hash": "123", "versions": {"a": "1"}}
DESTINATIONS = [("out", "csv"), ("out", "parquet"), ("out", "xlsx"), ("out.xlsx", "csv")]


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_old(out):
    write_results(out, {"awards": AWARDS.head(1), "stale": AWARDS}, summary={"run": "old"}, pages={"a.html": "old"})


def write_new(out):
    write_results(out, RESULTS, summary={"run": "new"})


@pytest.mark.parametrize(("name", "container"), DESTINATIONS)
def test_results_come_back_exactly(tmp_path, name, container):
    for _ in range(2):
        write_results(tmp_path / name, RESULTS, summary=SUMMARY, container=container)
    summary, frames = read_results(tmp_path / name, SCHEMAS)
    assert summary == SUMMARY
    assert {name: (f.schema, f.rows()) for name, f in frames.items()} == {
        name: (f.schema, f.rows()) for name, f in RESULTS.items()
    }
    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize(("name", "container"), DESTINATIONS)
def test_the_repeated_hour_keeps_both_timestamps(tmp_path, name, container):
    zone = ZoneInfo("America/New_York")
    hours = pl.datetime_range(*(datetime(2025, 11, 2, hour, tzinfo=zone) for hour in (0, 2)), "1h", eager=True)
    times = hours.to_frame("timestamp")
    write_results(tmp_path / name, {"times": times}, container=container)
    assert read_results(tmp_path / name, {"times": times.schema})[1]["times"].equals(times)
    text = read_results(tmp_path / name, {"times": {}})[1]["times"]["timestamp"].to_list()
    assert text[1:3] == ["2025-11-02T01:00:00-04:00", "2025-11-02T01:00:00-05:00"]


def test_no_name_is_a_formula(tmp_path):
    written = list(csv.DictReader(io.StringIO(csv_text(AWARDS))))
    assert [row["resource"] for row in written] == [*(f"'{name}" for name in NAMES[:5]), "-5", "''-5", *NAMES[7:]]
    assert [(row["on"], row["mw"], row["note"]) for row in written[1:3]] == [("false", "-5.0", ""), ("", "1e-17", "")]
    write_results(tmp_path / "a.xlsx", RESULTS)
    assert b"<f>" not in zipfile.ZipFile(tmp_path / "a.xlsx").read("xl/worksheets/sheet1.xml")


@pytest.mark.parametrize(
    ("name", "container"),
    [("a", None), ("a", "tsv"), ("a", "parquet"), ("a.xlsx", None), ("a.json", None), ("a.json.gz", None)],
)
def test_a_case_comes_back_exactly(tmp_path, name, container):
    settings, tables, _ = load(
        {
            "settings": {"periods": 3, "start": "2025-06-24", "emergency": True, "base_mva": 0.1 + 0.2},
            "offers": pl.DataFrame({"resource": NAMES, "price1": NUMBERS * 2, "day": "2025-06-24", "sloped": True}),
            "resources": [{"resource": "007", "owner": "1.0", "capacity_resource": False, "tps_failed": False}],
        }
    )
    assert tables["offers"]["resource"].to_list() == NAMES
    for _ in range(2):
        write_case(tmp_path / name, tables, settings, TABLES, container=container)
    settings_again, tables_again, sheets = load(tmp_path / name)
    assert (settings_again, values(tables_again), sheets.notes) == (settings, values(tables), ())


def test_a_case_leaves_out_what_is_default(tmp_path):
    settings, tables, _ = load({"offers": [{"resource": "Oak", "eco_min_mw": 0, "eco_max_mw": 5}]})
    write_case(tmp_path, tables, settings, TABLES)
    files = {name: text for name, text in contents(tmp_path).items() if not name.startswith(".")}
    assert files == {"offers.csv": b"resource,eco_max_mw\nOak,5.0\n", "settings.csv": b"key,value\nformat,1\n"}


@pytest.mark.parametrize("others", [[], ["notes.txt", "mine/awards.csv"]])
def test_a_new_run_replaces_the_old_and_nothing_else(tmp_path, others):
    write_old(tmp_path / "out")
    for name in others:
        saved(tmp_path / "out" / name, "mine")
    write_new(tmp_path / "out")
    write_new(tmp_path / "fresh")
    assert contents(tmp_path / "out") == contents(tmp_path / "fresh") | {str(Path(name)): b"mine" for name in others}
    assert sorted(os.listdir(tmp_path)) == ["fresh", "out"]


def test_the_working_folder_stays_the_same_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_old(Path())
    write_new(Path())
    assert read_results(Path(), SCHEMAS)[0] == {"run": "new"}


def edited_result(folder):
    write_old(folder)
    saved(folder / "stale.csv", "my own sums")
    return folder, ()


def earlier_case(folder):
    settings, tables, _ = load(saved(folder / "mine.csv", CSV))
    write_case(folder / "case", tables, settings, TABLES)
    return folder / "case", ()


def workbook_as_input(folder):
    write_results(folder / "a.xlsx", RESULTS)
    return folder / "a.xlsx", [folder / "a.xlsx"]


@pytest.mark.parametrize(
    "prepare",
    [
        lambda folder: (saved(folder / "Awards.csv", "mine").parent, ()),
        lambda folder: (saved(folder / "summary.json", "{}").parent, ()),
        lambda folder: (saved(folder / "mine.xlsx", "mine"), ()),
        lambda folder: (saved(folder / "file", "mine"), ()),
        lambda folder: (saved(folder / "file", "mine") / "below", ()),
        lambda folder: (folder, [saved(folder / "offers.csv", CSV)]),
        edited_result,
        earlier_case,
        workbook_as_input,
    ],
)
def test_nothing_of_the_user_s_is_overwritten(tmp_path, prepare):
    out, inputs = prepare(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=r"somewhere else|of its own"):
        check_destination(out, inputs, RESULTS)
    with pytest.raises(InputError, match=r"somewhere else|of its own"):
        write_results(out, RESULTS, summary=SUMMARY, inputs=inputs)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("name", ["out", "out.xlsx"])
def test_a_full_disk_leaves_the_earlier_result(tmp_path, monkeypatch, name):
    write_old(tmp_path / name)
    before = contents(tmp_path)

    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", full)
    for out in (tmp_path / name, tmp_path / f"new {name}"):
        with pytest.raises(InputError, match="No space left"):
            write_new(out)
    assert (contents(tmp_path), os.listdir(tmp_path)) == (before, [name])


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_write_that_breaks_off_leaves_the_earlier_result(tmp_path):
    write_old(tmp_path / "out")
    before = contents(tmp_path)
    script = """
import pathlib, resource, polars as pl
from offersel.tables import InputError, write_results
resource.setrlimit(resource.RLIMIT_FSIZE, (4096, 4096))
for container in ("csv", "parquet", "xlsx"):
    try:
        write_results(pathlib.Path("out"), {"awards": pl.select(mw=pl.int_range(9000).sqrt())}, container=container)
    except InputError as error:
        print(error)
"""
    done = subprocess.run(
        [sys.executable, "-B", "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert done.stdout.count("cannot be written") == 3
    assert contents(tmp_path) == before


@pytest.mark.parametrize("shared", [False, True])
def test_a_kill_at_any_step_leaves_one_whole_run(tmp_path, monkeypatch, shared):
    """A copy of the folder before each step is what a kill at that step would leave."""
    out, numbers = tmp_path / "live" / "out", itertools.count()
    write_old(out)
    if shared:
        saved(out / "notes.txt", "mine")

    def copying_first(step):
        def copy_then_step(*arguments, **options):
            shutil.copytree(out, tmp_path / "killed" / str(next(numbers)))
            return step(*arguments, **options)

        return copy_then_step

    with monkeypatch.context() as patch:
        for step in ("fsync", "rename", "replace", "unlink", "rmdir"):
            patch.setattr(os, step, copying_first(getattr(os, step)))
        write_new(out)
    seen = set()
    for left in (tmp_path / "killed").iterdir():
        try:
            summary, frames = read_results(left, {"awards": AWARDS.schema})
            seen.add((summary["run"], frames["awards"].height, (left / "stale.csv").exists()))
        except InputError as error:
            assert shared or sys.platform != "linux"
            assert "was stopped" in str(error)
            check_destination(left)
            assert contents(left) == contents(out)
        write_new(left)
        assert {name: data for name, data in contents(left).items() if "draft" not in name} == contents(out)
    assert {("old", 1, True)} <= seen <= {("old", 1, True), ("new", len(NAMES), False)}


def test_damaged_results_are_located(tmp_path):
    write_new(tmp_path)
    saved(tmp_path / "awards.csv", "resource,period,mw,note\nOak,1,NaN,\nElm,x,1,\n")
    (tmp_path / "none.csv").unlink()
    with pytest.raises(InputError) as refusal:
        read_results(tmp_path, SCHEMAS)
    places = [(fault.row, fault.column) for fault in refusal.value.faults]
    assert places == [(None, None), (None, "on"), (2, "mw"), (3, "period")]


@pytest.mark.parametrize(("name", "container"), DESTINATIONS)
def test_newer_results_are_refused_by_name(tmp_path, name, container):
    write_results(tmp_path / name, {}, summary={"format": 2}, container=container)
    with pytest.raises(InputError, match="format 2"):
        read_results(tmp_path / name, SCHEMAS)
