import gzip
import json
import subprocess
import sys
import zipfile

import polars as pl
import pytest

from offersel.tables import limits
from tests.offersel.tables.support import CSV, RECORDS, faults, saved, workbook

CAPPED = """
import resource, sys
import offersel
offersel.read({"offers": [{"resource": "Oak", "eco_max_mw": 1, "mw1": 1, "price1": 1}]})
taken = next(int(line.split()[1]) * 1024 for line in open("/proc/self/status") if line.startswith("VmData"))
resource.setrlimit(resource.RLIMIT_DATA, (taken + 400 * 2**20,) * 2)
for path in sys.argv[1:]:
    try:
        offersel.read(path)
    except offersel.InputError as error:
        print(error.faults[0])
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
@pytest.mark.slow
def test_too_much_is_refused_within_400_megabytes(tmp_path):
    with (tmp_path / "large.csv").open("wb") as sparse:
        sparse.truncate(limits.USUAL.most_bytes + 1)
    saved(tmp_path / "packed.gz", gzip.compress(b"0" * 2**24) * 65)
    saved(tmp_path / "long.csv", "resource,mw1\n" + "\n" * limits.MOST_ROWS)
    saved(tmp_path / "wide.csv", "resource" + "," * 10**6 + "\n")
    saved(tmp_path / "late.csv", "resource,mw1\n" + "a,1\n" * 10**5 + "," * 10**6 + "\n")
    saved(tmp_path / "deep.json", '{"offers":' + "[" * 10**6)
    offers = [{"resource": str(name), "eco_max_mw": 1, "mw1": 1, "price1": 1} for name in range(2001)]
    saved(tmp_path / "periods.json", json.dumps({"offers": offers[:1], "settings": {"periods": 10**9}}))
    saved(tmp_path / "period.json", json.dumps({"offers": [offers[0] | {"period": 10**9}]}))
    saved(tmp_path / "repeated.json", json.dumps({"offers": offers, "settings": {"periods": 10_000}}))
    workbook(tmp_path / "far.xlsx", {"offers": [["resource"]]}, lambda sheet: sheet.write("XFD1048576", 1))
    pl.select(resource=pl.repeat(True, limits.MOST_ROWS + 1)).write_parquet(tmp_path / "long.parquet")
    expected = {
        "large.csv": "holds more than the limit of 1,024 MiB",
        "packed.gz": "unpacks to more than the limit",
        "long.csv": "20,000,001 rows",
        "wide.csv": "columns, over the limit",
        "late.csv": "columns, over the limit",
        "deep.json": "nested deeper",
        "periods.json": "10,000 or less",
        "period.json": "after the last period",
        "repeated.json": "20,010,000 rows",
        "far.xlsx": "reaches row 1,048,576",
        "long.parquet": "20,000,001 rows",
    }
    done = subprocess.run([sys.executable, "-c", CAPPED, *expected], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    for line, (name, words) in zip(done.stdout.splitlines(), expected.items(), strict=True):
        assert line.startswith(name)
        assert words in line


def test_a_workbook_is_measured_unpacked(tmp_path):
    path = workbook(tmp_path / "a.xlsx", {"offers": [["resource"], ["Oak"]]})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", " " * 2**21)
    with limits.allowing(limits.Allowance(most_bytes=2**20)):
        assert "unpacks to more than the limit of 1 MiB" in faults(path)[0].message
    assert limits.allowance() == limits.USUAL


def test_rows_are_counted_across_sources(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MOST_ROWS", 5)
    assert "6 rows, over the limit of 5" in faults(saved(tmp_path / "a.csv", CSV), {"offers": RECORDS})[0].message
