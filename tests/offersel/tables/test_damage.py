"""Whatever the damage, a reader gives a result or an error that names a place."""

import gzip
import io
import json
import zipfile

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from offersel.offers.rows import OFFERS
from offersel.offers.settings import Settings
from offersel.tables import InputError, read_grid, read_json, read_results, read_text, write_results
from tests.offersel.tables.support import CSV, HEADINGS, RECORDS, ROWS, load, saved, workbook

SEEDED = settings(derandomize=True, database=None, deadline=None, max_examples=30)
PIECES = st.binary(max_size=3) | st.sampled_from([*(bytes([byte]) for byte in b'",;\t\r\n{}[]<>-.e09 '), b""])
EDITS = st.lists(st.tuples(st.integers(0, 9999), st.sampled_from([0, 1, 1, 7, 10**6]), PIECES), min_size=1, max_size=4)
CELLS = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=6) | st.dates() | st.just("{x}"),
    lambda cells: st.lists(cells, max_size=2),
    max_leaves=2,
)


def damaged(data, edits):
    for place, length, piece in edits:
        at = len(data) * place // 10_000
        data = data[:at] + piece + data[at + length :]
    return data


def answers(read, *arguments):
    try:
        return read(*arguments) is not NotImplemented
    except InputError as error:
        return bool(error.faults) and all(fault.file and fault.message for fault in error.faults)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("damage")


@pytest.fixture(scope="module")
def samples(folder):
    pl.DataFrame(RECORDS).write_parquet(folder / "a.parquet")
    return {
        "csv": CSV.encode(),
        "semicolons": CSV.replace(",", ";").replace(".", ",").encode("cp1252"),
        "utf-16": CSV.replace(",", "\t").encode("utf-16"),
        "gzip": gzip.compress(CSV.encode(), mtime=0),
        "json": json.dumps({"settings": {"periods": 2, "timezone": "UTC"}, "offers": RECORDS}).encode(),
        "parquet": (folder / "a.parquet").read_bytes(),
        "xlsx": workbook(folder / "a.xlsx", {"offers": [HEADINGS, *ROWS]}).read_bytes(),
    }


@pytest.mark.parametrize("kind", ["csv", "semicolons", "utf-16", "gzip", "json", "parquet", "xlsx"])
@SEEDED
@given(edits=EDITS)
def test_damaged_bytes(folder, samples, kind, edits):
    path = saved(folder / "damaged", damaged(samples[kind], edits))
    assert all(answers(read, path) for read in (load, read_grid, read_json, read_text))


@SEEDED
@given(edits=EDITS, part=st.sampled_from(["worksheets/sheet1.xml", "workbook.xml", "sharedStrings.xml", ".xml.rels"]))
def test_damage_inside_a_workbook(folder, samples, edits, part):
    source = zipfile.ZipFile(io.BytesIO(samples["xlsx"]))
    with zipfile.ZipFile(folder / "damaged", "w") as archive:
        for name in source.namelist():
            archive.writestr(name, damaged(source.read(name), edits) if name.endswith(part) else source.read(name))
    assert answers(load, folder / "damaged")


@SEEDED
@given(
    rows=st.lists(st.dictionaries(st.sampled_from([*list(OFFERS.columns)[:12], "", "_row"]), CELLS), max_size=3),
    options=st.dictionaries(st.sampled_from(list(Settings.model_fields)), CELLS, max_size=4),
)
def test_damaged_rows(rows, options):
    assert answers(load, {"offers": [RECORDS[0], *({"resource": "Oak"} | row for row in rows)], "settings": options})


@SEEDED
@given(edits=EDITS, name=st.sampled_from(["summary.json", "awards.csv"]))
def test_damaged_results(tmp_path_factory, edits, name):
    out, frame = tmp_path_factory.mktemp("results"), pl.DataFrame(RECORDS)
    write_results(out, {"awards": frame}, summary={"format": 1, "objective": 2.5})
    saved(out / name, damaged((out / name).read_bytes(), edits))
    assert answers(read_results, out, {"awards": frame.schema})
