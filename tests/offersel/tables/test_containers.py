import gzip
import json
from datetime import date, datetime

import pandas as pd
import polars as pl
import pytest

from offersel.offers.models import Curve, Generator, Offer
from offersel.offers.rows import OfferRow
from offersel.offers.settings import Settings
from offersel.tables import Format, Imported, gather, read_grid
from tests.offersel.tables.support import CSV, HEADINGS, RECORDS, ROWS, faults, load, offers, rows, saved, workbook

GRID = [HEADINGS, *ROWS]


def parquet(folder):
    pl.DataFrame(RECORDS).write_parquet(folder / "offers.parquet")
    return folder


SOURCES = {
    "folder": lambda folder: saved(folder / "Offers.CSV", CSV).parent,
    "folder of packed tsv": lambda f: saved(f / "offers.tsv.gz", gzip.compress(CSV.replace(",", "\t").encode())).parent,
    "folder of parquet": parquet,
    "lone parquet": lambda folder: str(parquet(folder) / "offers.parquet"),
    "json": lambda folder: saved(folder / "case", json.dumps({"offers": RECORDS})),
    "packed json": lambda folder: saved(folder / "c.gz", gzip.compress(json.dumps({"offers": RECORDS}).encode())),
    "json rows": lambda folder: saved(folder / "rows.json", json.dumps(RECORDS)),
    "workbook": lambda folder: workbook(folder / "a.xlsx", {"Guide": [["Hello"]], "Offers": GRID, "Sheet3": []}),
    "lone sheet": lambda folder: workbook(folder / "named.csv", {"Sheet1": [["Title"], [], *GRID]}, corner=(2, 1)),
    "polars": lambda _: pl.DataFrame(RECORDS),
    "narrow types": lambda _: pl.DataFrame(RECORDS).cast({"mw1": pl.Float32, "resource": pl.Categorical}),
    "pandas": lambda _: pd.DataFrame(RECORDS),
    "pandas with an index": lambda _: pd.DataFrame(RECORDS).set_index("resource").convert_dtypes(),
    "dicts": lambda _: {"offers": RECORDS},
    "columns": lambda _: {"offers": pl.DataFrame(RECORDS).to_dict(as_series=False)},
    "row models": lambda _: {"offers": [OfferRow(**record) for record in RECORDS]},
}


@pytest.mark.parametrize("source", SOURCES)
def test_every_container_gives_the_same_values(tmp_path, source):
    _, tables, sheets = load(SOURCES[source](tmp_path))
    assert tables["offers"].select(HEADINGS).rows() == ROWS
    assert len(sheets.notes) == (source == "lone sheet")


def test_resources_built_in_code():
    oak = Generator(resource="Oak", tps_failed=True, offers=[Offer(eco_max_mw=9, curve=Curve(points=[(9, 20)]))])
    for source in (oak, [oak], iter([oak])):
        tables = load(source)[1]
        assert tables["offers"].select("resource", "mw1", "price1").rows() == [("Oak", 9, 20)]
        assert tables["resources"]["tps_failed"].to_list() == [True]


def test_a_blank_in_pandas_takes_the_default():
    frame = pd.DataFrame({"resource": [7.0, 8.0], "eco_min_mw": [None, 5], "schedule": ["gas", None]})
    assert offers(frame).select("resource", "eco_min_mw", "schedule").rows() == [("7", 0, "gas"), ("8", 5, None)]


def test_a_workbook_keeps_names_digits_dates_and_row_numbers(tmp_path):
    grid = [["resource", "price1", "day"], [7, 1.234567890123e-5, date(2025, 6, 4)], ["007", "$3", "2025-06-05"]]
    settings = [["key", "value"], ["start", datetime(2025, 6, 4, 6)], ["periods", 4], ["emergency", True]]
    settings, tables, _ = load(workbook(tmp_path / "a.xlsx", {"offers": grid, "settings": settings}, corner=(3, 2)))
    expected = [("7", 1.234567890123e-5, "2025-06-04", 5), ("007", 3, "2025-06-05", 6)]
    assert tables["offers"].select("resource", "price1", "day", "_row").rows() == expected
    assert (settings.start, settings.periods, settings.emergency) == ("2025-06-04T06:00", 4, True)


def test_a_merged_cell_holds_for_all_of_its_rows(tmp_path):
    grid = [["resource", "schedule_type"], ["Oak"], ["Elm"]]
    path = workbook(tmp_path / "a.xlsx", {"offers": grid}, lambda s: s.merge_range("D3:D4", "cost"), corner=(1, 2))
    assert offers(path)["schedule_type"].to_list() == ["cost", "cost"]


@pytest.mark.parametrize(
    ("value", "words"), [("#DIV/0!", "holds an error"), ("", "with no value"), (0, "with no value")]
)
def test_a_formula_with_no_answer_is_not_taken_for_a_blank(tmp_path, value, words):
    path = workbook(tmp_path / "a.xlsx", {"offers": GRID}, lambda sheet: sheet.write_formula("D3", "=1/0", None, value))
    (fault,) = faults(path)
    assert (fault.file, fault.row) == (f"{path} (offers)", 3)
    assert "cell D3" in fault.message
    assert words in fault.message


def test_a_formula_gives_its_value(tmp_path):
    path = workbook(
        tmp_path / "a.xlsx", {"offers": GRID}, lambda sheet: sheet.write_formula("D2", "=6000*2", None, 12000)
    )
    assert rows(path) == ROWS


def test_a_folder_s_other_files(tmp_path):
    for name in ("offers.csv", "README.txt", "~$offers.xlsx", ".offers.csv", "plot.png", "weather.csv"):
        saved(tmp_path / name, CSV)
    sheets = load(tmp_path)[2]
    assert sheets.paths == (tmp_path / "offers.csv",)
    assert ["weather.csv" in note for note in sheets.notes] == [True]


def test_misnamed_tables_are_reported_once_with_the_other_faults(tmp_path):
    saved(tmp_path / "offers.csv", CSV.replace("20.25", "x"))
    saved(tmp_path / "offers.tsv", CSV)
    saved(tmp_path / "resorces.csv", "resource\n007\n")
    cell, twice, misspelt, key = sorted(map(str, faults(tmp_path, {"demnd": []})))
    assert "not a number" in cell
    assert "Keep one" in twice
    assert "Did you mean resources?" in misspelt
    assert "Did you mean demand?" in key


@pytest.mark.parametrize(
    ("content", "row", "words"),
    [
        ('{"offers": [\n{"resource": "A",}]}', 2, "broken"),
        ('{"offers": [\n{"resource": "A",\n"mw1": NaN}]}', 3, "NaN"),
        ('{"offers": [{"resource": "A", "mw1": 1, "mw1": 2}]}', None, '"mw1" appears twice'),
        ('{"offers": [{"resource": "A"}, 3]}', 2, "not a row"),
        ('{"offers": [{"resource": ["A"]}]}', 1, "cannot be a cell"),
        ('{"offers": [{"resource": "\\ud800"}]}', 1, "cannot be a cell"),
        ('{"offers": [{"resource": "A", "mw1": 1' + "0" * 5000 + "}]}", 1, "not a number"),
        ('{"offers": "offers.csv"}', None, "not a table"),
        ("{}", None, "no offers table"),
        ("", None, "no rows"),
        ("resource,mw1\n", None, "no rows"),
        (b"\xd0\xcf\x11\xe0", None, ".xlsx"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_unusable_content_is_explained(tmp_path, content, row, words):
    (fault,) = faults(saved(tmp_path / "case", content))
    assert (fault.file.startswith(str(tmp_path)), fault.row) == (True, row)
    assert words in fault.message


def test_what_is_no_input_is_refused(tmp_path):
    assert "no such file" in faults(tmp_path / "absent")[0].message
    assert "int is not an input" in faults(3)[0].message


def test_later_sources_add_rows_and_override_resources_and_settings(tmp_path):
    first = {
        "offers": RECORDS[:2],
        "resources": [{"resource": "007", "owner": "Old", "status": "must_run"}],
        "settings": {"periods": 4, "rules": "package_b"},
    }
    owners = saved(tmp_path / "who.csv", "Resource,Owner,Status\n007,New,\nNA,Other,\n")
    settings, tables, _ = load(first, owners, pl.DataFrame(RECORDS[2:]), {"settings": Settings(periods=2)})
    assert tables["offers"].select(HEADINGS).rows() == ROWS
    expected = [("007", "New", "must_run"), ("NA", "Other", "economic")]
    assert tables["resources"].select("resource", "owner", "status").rows() == expected
    assert (settings.periods, settings.rules) == (2, "package_b")


def test_a_parsed_frame_remembers_where_its_rows_came_from(tmp_path):
    once = offers(saved(tmp_path / "a.csv", "\n" + CSV))
    assert offers(once).equals(once)
    assert once["_row"].to_list() == [3, 4, 5]


def test_a_format_is_tried_first_and_sees_utf8(tmp_path):
    def read(path):
        return Imported({"offers": [{"resource": read_grid(path)[1, 0]}], "settings": {"periods": 2}}, ["A note."])

    feed = Format("feed", lambda _, head: head.startswith("Año".encode()), read)
    text = saved(tmp_path / "feed.csv", "Año\nOak\n".encode("utf-16"))
    for path in (text, workbook(tmp_path / "feed.xlsx", {"Sheet1": [["Año"], ["Oak"]]})):
        settings, tables, sheets = load(path, formats=[feed])
        assert tables["offers"].select("resource", "_file").rows() == [("Oak", f"{path} (offers)")]
        assert (settings.periods, sheets.notes, sheets.paths) == (2, ("A note.",), (path,))


def test_the_last_period_counts_tables_that_were_not_parsed(tmp_path):
    saved(tmp_path / "offers.csv", "resource,period\nOak,3\n")
    saved(tmp_path / "demand.csv", "Period;MW\n1;5\n7;5\n")
    sheets = load(tmp_path)[2]
    (tmp_path / "offers.csv").unlink()
    assert (sheets.last_period(), sheets.notes) == (7, ())
    assert gather([sheets]) is sheets
    assert gather([{"offers": RECORDS}]).last_period() is None
