"""Workbooks, CSV and forms of files as bodies. All are synthetic."""

import io

import polars as pl
import pytest

import offersel
from offersel.service import demo, uploads
from tests.offersel.tables.support import workbook
from tests.support import FIXTURES

CASE = FIXTURES / "examples" / "crossing-curves"
CSV = b"resource,eco_max_mw,mw1,price1\nOak,50,50,20\n"


def selections(*sources):
    return offersel.select(offersel.read(*sources)).selections.to_dicts()


@pytest.mark.parametrize("content_type", ["", "application/x-www-form-urlencoded", "application/octet-stream"])
def test_a_file_is_a_body_whatever_it_is_declared_to_be(client, tmp_path, content_type):
    for content in (CSV, demo.workbook()):
        (tmp_path / "file").write_bytes(content)
        reply = client.post("/v1/select", content=content, headers={"Content-Type": content_type})
        assert reply.json()["selections"] == selections(tmp_path / "file")


def test_a_folders_files_in_any_order_are_that_case_and_a_forecast_among_them_is_noted(client):
    files = [(path.name, path.read_bytes()) for path in sorted(CASE.iterdir(), reverse=True)]
    files += [("README.md", b"# Hello"), ("LMP forecast.csv", b"period,lmp\n1,20\n")]
    reply = client.post("/v1/select", files=[("files", file) for file in files]).json()
    assert reply["selections"] == selections(CASE)
    assert "LMP forecast.csv is taken for a forecast" in reply["notes"][-1]


def test_the_downloads_hold_the_screen_under_the_options(client):
    query = "?rules=package_b&tps_failed=true"
    reply = client.post(f"/v1/workbook{query}", content=demo.workbook())
    sheets = pl.read_excel(io.BytesIO(reply.content), sheet_id=0)
    assert dict(sheets["selections"].select("resource", "schedule").rows())["Elm peaker"] == "Gas"
    assert sheets["what_if"].height == 12 * sheets["selections"].height
    assert "Package B" in client.post(f"/v1/report{query}", content=demo.workbook()).text


def test_a_fault_is_shown_in_its_own_cells_and_once(client, tmp_path):
    rows = [["Tomorrow"], ["Resource", "Eco Max", "MW1", "Price1"], ["Oak", 50, 50, "dear"], ["Elm", 50, 50, 9]]
    rows += [["Ash", 50, 50, "dear"]]
    path = workbook(tmp_path / "desk.xlsx", {"offers": [[None, *row] for row in rows], "resources": [["resource"]]})
    (tmp_path / "desk.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    for file, letter in ((path, "E"), (tmp_path / "desk.csv", "D")):
        reply = client.post("/v1/check", files={"files": (file.name, file.read_bytes())}).json()
        (message,) = reply["messages"]
        assert message["text"].startswith(file.name) and [fault["row"] for fault in reply["faults"]] == [3, 5]
        letters, shown = message["excerpt"]["letters"], message["excerpt"]["rows"]
        assert [(row["number"], row["is_heading"]) for row in shown] == [(2, True), (3, False), (5, False)]
        column = shown[1]["faulty"].index(True)
        assert (letters[column], shown[0]["cells"][column], shown[1]["cells"][column]) == (letter, "Price1", "dear")


@pytest.mark.parametrize("name", ["../../out.csv", "..\\out.csv", "/out.csv", "..", "a:b\x00", "é" * 300])
def test_a_files_name_cannot_lead_out_of_the_working_folder(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    form = f'--B\r\nContent-Disposition: form-data; name="files"; filename="{name}"\r\n\r\nrows\r\n--B--\r\n'
    (saved,) = uploads.unpack(uploads.Body(form.encode(), "multipart/form-data; boundary=B")).sources
    assert [path.name for path in tmp_path.iterdir()] == [str(saved)] and saved.read_bytes() == b"rows"


def test_a_form_that_cannot_be_used_says_why(client):
    def refusal(**body):
        reply = client.post("/v1/select", **body)
        assert reply.status_code == 422
        return reply.json()["faults"][0]["message"]

    assert "two files have this name" in refusal(files=[("files", ("a.csv", CSV))] * 2)
    assert "over 60 files" in refusal(files=[("files", (f"{number}.csv", CSV)) for number in range(61)])
    assert "options in the query" in refusal(files={"files": ("a.csv", CSV)}, data={"rules": "package_b"})
    assert "no file of offers" in refusal(files={"prices": ("a.csv", CSV)})
    for content_type in ("multipart/form-data", "multipart/form-data; boundary=B"):
        assert "cut short" in refusal(content=b"--B\r\n\r\nrows", headers={"Content-Type": content_type})
