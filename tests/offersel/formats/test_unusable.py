"""A feed's bad rows are explained, its saved forms read the same, and its damage is located."""

import csv
import gzip
import re

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

import offersel
from tests.offersel.formats.samples import SAMPLES, SEEDED, damaged, edited, noted

FEEDS = ["iso_ne.csv", "miso.csv", "ercot.csv", "pjm.csv"]


@pytest.mark.parametrize(
    ("new", "explanation"),
    [
        ("200,250,1,0,0,1,10,100,20,200,1", "Economic Min: 250 MW is above Economic Max (200 MW)."),
        ("200,150,1,0,0,1,10,100,9,200,1", "Price2: 9 is below the 10 of Price1."),
        ("200,150,1,0,0,1,10,100,20,90,1", "MW2: 90 MW is below the 100 MW of MW1."),
        ("200,150,1,0,0,1,10,100,,200,1", "Price2: it is blank but MW2 is not."),
        ("200,n/a,1,0,0,1,10,100,20,200,1", "Economic Min: n/a cannot be read."),
        ("200,150,1,0,0,1,10,100,20,200,7", "Slope: 7 cannot be read."),
        ("200,150,1,0,0,,10,100,20,200,1", "Unit Available Flag: it is blank."),
    ],
)
def test_a_bad_row_is_an_unavailable_hour(tmp_path, new, explanation):
    book = offersel.read(edited("miso.csv", tmp_path, ("200,150,1,0,0,1,10,100,20,200,1", new)))
    assert f"1 row (2) taken as unavailable. Row 2, column {explanation}" in book.notes
    assert offersel.select(book).selections.filter(resource="S1")["total_dispatch_cost"].item() == 10 * 100


@pytest.mark.parametrize(
    ("new", "words"),
    [("-500,2,2", "-500 is under 0"), ("1e30,2,2", "is too large"), ("500,2.5,2", "2.5 is not a whole number")],
)
def test_a_value_out_of_bounds_does_not_stop_the_rest(tmp_path, new, words):
    assert noted(offersel.read(edited("pjm.csv", tmp_path, ("500,2,2", new))), words).startswith("1 row (2)")


def test_a_repeat_is_left_out_and_a_contradiction_is_not_trusted(tmp_path):
    assert noted(offersel.read(SAMPLES / "miso.csv"), "repeats").startswith("1 row (5) left out")
    book = offersel.read(edited("miso.csv", tmp_path, ("80,20.5", "80,30")))
    assert book.offers.filter(resource="S2")["status"].to_list() == ["unavailable"]
    assert noted(book, "contradicts").startswith("1 row (5)")


def test_a_resource_with_no_readable_hour_is_still_accounted_for(tmp_path):
    book = offersel.read(edited("miso.csv", tmp_path, ("S4,07/15/2021", "S4,15/15/2021")))
    assert offersel.select(book).selections.filter(resource="S4")["schedule"].to_list() == [None]
    assert noted(book, "cannot be read").startswith("1 row (7) left out")


def test_the_latest_owner_wins(tmp_path):
    book = offersel.read(edited("iso_ne.csv", tmp_path, ('"02",900,101', '"02",777,101')))
    assert book.resources.filter(resource="101")["owner"].item() == "777"
    assert "1 row (5)" in noted(book, "owner")


@pytest.mark.parametrize(
    ("change", "column"), [(("Economic Min", "Floor"), "Economic Min"), (("Region", "MW1"), "MW1")]
)
def test_a_missing_or_repeated_column_is_refused(tmp_path, change, column):
    with pytest.raises(offersel.InputError) as refusal:
        offersel.read(edited("miso.csv", tmp_path, change))
    assert [(fault.row, fault.column) for fault in refusal.value.faults] == [(1, column)]


def as_excel_saves(rows, separator=","):
    """Rows padded to one width, with no leading zeros, no seconds and no zeros after the point."""
    width = max(map(len, rows))
    text = "".join(separator.join(row + [""] * (width - len(row))) + "\r\n" for row in rows)
    return re.sub(r"(?<![\w.:])0(?=\d)|\.0+\b|(?<=:00):00", "", text)


@pytest.mark.parametrize("name", FEEDS)
@pytest.mark.parametrize("form", ["bom", "utf-16", "semicolons", "gzip", "workbook"])
def test_saved_forms_read_the_same(tmp_path, name, form):
    rows = list(csv.reader((SAMPLES / name).read_text(encoding="utf-8-sig").splitlines()))
    path = tmp_path / "saved"
    if form == "workbook":
        with xlsxwriter.Workbook(path, {"strings_to_numbers": True}) as workbook:
            sheet = workbook.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
    else:
        forms = {
            "bom": as_excel_saves(rows).encode("utf-8-sig"),
            "utf-16": as_excel_saves(rows, "\t").encode("utf-16"),
            "semicolons": as_excel_saves(rows, ";").replace(".", ",").encode(),
            "gzip": gzip.compress((SAMPLES / name).read_bytes()),
        }
        path.write_bytes(forms[form])
    saved, clean = (offersel.read(source).offers.drop("_file").sort("_row") for source in (path, SAMPLES / name))
    assert saved.rows() == clean.rows()


@pytest.mark.parametrize("name", FEEDS)
@SEEDED
@given(data=st.data())
@pytest.mark.slow
def test_a_damaged_feed_is_read_or_refused_by_name(tmp_path, name, data):
    path = tmp_path / name
    path.write_bytes(data.draw(damaged((SAMPLES / name).read_bytes())))
    try:
        assert offersel.read(path).resources.height
    except offersel.InputError as error:
        assert all(name in fault.file for fault in error.faults)
