"""The service over a real socket."""

import gzip
import json
import os
import re
import shutil
import socket
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict
from datetime import date

import polars as pl
import pytest

import offersel
from offersel.service import demo, models
from tests.offersel.service.running import is_right, offers
from tests.support import FIXTURES, ROOT

EXAMPLES = FIXTURES / "examples"
LIMIT_BYTES = 4 * 2**20
"""That of the fixture `service`."""


def body_of(example):
    return {path.stem: pl.read_csv(path).to_dicts() for path in (EXAMPLES / example).glob("*.csv")}


def first_line_of_reply(service, head, *chunks):
    with socket.create_connection(("127.0.0.1", service.port), timeout=20) as connection:
        connection.sendall(b"POST /v1/select HTTP/1.1\r\nHost: localhost\r\n" + head + b"\r\n\r\n" + b"".join(chunks))
        return connection.makefile("rb").readline()


@pytest.mark.parametrize("example", ["crossing-curves", "eligibility", "combined-cycle-formula", "hourly-offers"])
@pytest.mark.parametrize("options", [{}, {"rules": "package_b", "emergency": True, "hourly_cost": "peak_hour"}])
def test_select_and_explain_give_the_librarys_results(client, example, options):
    book = offersel.read(EXAMPLES / example)
    selection, resource = offersel.select(book, **options), book.resources["resource"][0]
    reply = client.post("/v1/select", json=body_of(example), params=options).json()
    assert {name: reply[name] for name in selection.tables} == {n: f.to_dicts() for n, f in selection.tables.items()}
    assert models.SelectReply(**reply).settings == selection.settings
    reply = client.post("/v1/explain", json=body_of(example), params={"resource": resource, **options}).json()
    assert models.ExplainReply(**reply).explanation == offersel.explain(book, resource, **options)


def test_what_if_and_the_switch_for_the_test_give_the_librarys_results(client):
    book, body = offersel.read(EXAMPLES / "what-if"), body_of("what-if")
    reply = models.WhatIfReply(**client.post("/v1/what-if", json=body).json())
    assert reply.what_if == offersel.what_if(book).choices.to_dicts()
    reply = client.post("/v1/select?tps_failed=true", json=body).json()
    assert reply["findings"] == offersel.select(book, tps_failed=True).findings.to_dicts() != []


def test_one_resource_on_one_day_is_shown_as_in_the_whole_book(client):
    body = body_of("tps-by-day")
    body["offers"] += [row | {"resource": "Other"} for row in body["offers"]]
    book = offersel.read(body, day=date(2026, 7, 15))
    reply = models.ResourceReply(**client.post("/v1/resource?resource=Birch&day=2026-07-15", json=body).json())
    assert reply.explanation == offersel.explain(book, "Birch")
    assert reply.what_if == offersel.what_if(book).choices.filter(resource="Birch").to_dicts()
    assert "cost (selected)" in [trace["name"] for trace in reply.curves["traces"]]
    assert "Birch" in client.post("/v1/resource?resource=Brich", json=body).json()["faults"][0]["message"]


def test_a_small_body_that_asks_for_much_work_is_too_large(client):
    reply = client.post("/v1/select", json=offers("G", 51) | {"settings": {"periods": 10_000}})
    assert reply.status_code == 413
    assert "1,020,000 offer-periods, over the limit of 1,000,000" in reply.json()["faults"][0]["message"]
    assert client.post("/v1/select", content=gzip.compress(b"0" * (8 * LIMIT_BYTES + 1))).status_code == 413


def test_another_sites_page_cannot_use_the_server(service, client):
    def status(method="POST", path="/v1/check", **headers):
        named = {name.replace("_", "-"): value for name, value in headers.items()}
        return client.request(method, path, json=offers("G", 1), headers=named).status_code

    for host in ("desk.invalid", f"desk.invalid:{service.port}", "127.0.0.1.desk.invalid", "[", ""):
        assert status(host=host) == status("GET", "/", host=host) == 403
    for origin in ("http://desk.invalid", "null", "http://127.0.0.1:1", f"{service.address}.desk.invalid"):
        assert status(origin=origin) == 403
    assert status("GET", "/v1/demo", sec_fetch_site="cross-site", sec_fetch_dest="script") == 403
    assert status("GET", "/", sec_fetch_site="cross-site", sec_fetch_dest="document") == 200
    assert status(origin=service.address) == status(host="localhost:1") == status(host="[::1]:1") == 200
    assert "frame-ancestors 'none'" in client.get("/").headers["content-security-policy"]


def test_tps_gives_the_librarys_results(client):
    options = {"need_mw": 100, "energy_price": 30, "min_dfax": 0.15}
    test = offersel.tps(EXAMPLES / "tps-supply.csv", **options)
    body = {"supply": pl.read_csv(EXAMPLES / "tps-supply.csv").to_dicts()}
    reply = models.TpsReply(**client.post("/v1/tps", json=body, params=options).json())
    assert (reply.tps, reply.tps_supply) == (test.owners.to_dicts(), test.supply.to_dicts())


def test_check_counts_and_every_route_passes_on_notes(client):
    body = offers("G", 3)
    body["offers"][0]["no_load_cost"] = "1,234"
    notes = list(offersel.read(body).notes)
    assert notes
    assert client.post("/v1/check", json=body).json() == {"resources": 3, "schedules": 6, "periods": 24, "notes": notes}
    for route in ("select", "explain?resource=G-0"):
        assert client.post(f"/v1/{route}", json=body).json()["notes"] == notes


def test_faults_are_the_librarys_and_are_located(client):
    body = offers("G", 2)
    body["offers"][1]["eco_min_mw"], body["offers"][2]["price1"] = 99, "dear"
    with pytest.raises(offersel.InputError) as raised:
        offersel.read(body)
    reply = client.post("/v1/check", json=body)
    assert (reply.status_code, reply.json()) == (422, {"faults": [asdict(fault) for fault in raised.value.faults]})
    assert ("offers", 3, "price1", "G-1") in [tuple(fault.values())[1:5] for fault in reply.json()["faults"]]


@pytest.mark.parametrize(
    ("target", "option"),
    [
        ("select?rules=best", "rules"),
        ("select?rule=package_b", "rule"),
        ("select?rules=package_a&rules=package_b", "rules"),
        ("check?rules=package_b", "rules"),
        ("explain", "resource"),
        ("tps?need_mw=nan", "need_mw"),
    ],
)
def test_a_bad_option_is_named(client, target, option):
    reply = client.post(f"/v1/{target}", json=offers("G", 1))
    assert reply.status_code == 422
    assert [(fault["file"], fault["column"]) for fault in reply.json()["faults"]] == [("query", option)]


@pytest.mark.parametrize(
    "body", [b"", b"{", b"\xff", b"null", b"{}", b"[" * 5000, b'{"offers": NaN}', b'{"offers": [7], "\\ud800": 1}']
)
def test_a_broken_body_is_a_fault(client, body):
    reply = client.post("/v1/select", content=body)
    assert reply.status_code == 422
    assert models.Refusal(**reply.json()).faults


def test_a_path_in_a_body_is_never_read(client):
    for route, table, path in (
        ("select", "offers", str(EXAMPLES / "eligibility" / "offers.csv")),
        ("tps?need_mw=100&energy_price=30", "supply", str(EXAMPLES / "tps-supply.csv")),
    ):
        for body in (path, [path], {table: path}, {table: [path]}):
            real, absent = (
                client.post(f"/v1/{route}", content=json.dumps(body).replace(".csv", ending))
                for ending in (".csv", ".xyz")
            )
            assert real.status_code == 422
            assert real.text == absent.text.replace(".xyz", ".csv")


def test_an_oversized_body_is_refused_before_it_has_been_sent(service, client):
    assert b" 413 " in first_line_of_reply(service, b"Content-Length: %d" % (LIMIT_BYTES + 1))
    unfinished = b"%x\r\n" % (LIMIT_BYTES + 1) + b" " * (LIMIT_BYTES + 1)
    assert b" 413 " in first_line_of_reply(service, b"Transfer-Encoding: chunked", unfinished)
    at_the_limit = json.dumps(offers("G", 2)).encode().ljust(LIMIT_BYTES)
    assert is_right(client.post("/v1/select", content=iter([at_the_limit[:99], at_the_limit[99:]])), "G", 2)
    assert "--max-body-mb" in client.post("/v1/select", content=at_the_limit + b" ").json()["faults"][0]["message"]


def test_health_answers_while_every_worker_is_held_up(service, client):
    """That no reply comes while the workers are suspended also shows that the server itself parses nothing."""
    workers = service.workers()
    with ThreadPoolExecutor(2) as threads:
        try:
            for worker in workers:
                worker.suspend()
            large = threads.submit(client.post, "/v1/select", json=offers("G", 400, range(1, 25)))
            broken = threads.submit(client.post, "/v1/select", content=b"{")
            assert all(client.get("/v1/health").json()["status"] == "ok" for _ in range(50))
            assert not large.done() and not broken.done()
        finally:
            for worker in workers:
                worker.resume()
    assert is_right(large.result(), "G", 400)


def test_a_dead_worker_is_replaced(service, client):
    for worker in service.workers():
        worker.kill()
    replies = [client.post("/v1/select", json=offers("G", 2)) for _ in range(9)]
    assert {reply.status_code for reply in replies} <= {200, 503}
    assert is_right(replies[-1], "G", 2)


def test_concurrent_clients_get_their_own_replies(client):
    def ask(number):
        return is_right(client.post("/v1/select", json=offers(number, number + 1)), number, number + 1)

    with ThreadPoolExecutor(32) as threads:
        assert all(threads.map(ask, range(32)))


def test_the_schema_is_the_row_models_and_the_docs_show_all_of_it(client):
    reply = client.get("/v1/openapi.json")
    schemas = reply.json()["components"]["schemas"]
    assert set(re.findall(r"#/components/schemas/(\w+)", reply.text)) <= set(schemas)
    for table in offersel.TABLES:
        row = schemas["Offers"]["properties"][table.name]["items"]["$ref"].split("/")[-1]
        assert set(schemas[row]["properties"]) == set(table.columns)
    assert set(schemas["Settings"]["properties"]) == set(offersel.Settings.model_fields)
    assert schemas["SupplyRow"]["required"] == ["resource", "mw", "dfax", "cost"]
    docs = client.get("/docs").text
    assert all(f" {path}</code></h2>" in docs for path in reply.json()["paths"])
    assert set(re.findall(r'href="#([^"]+)"', docs)) <= set(re.findall(r' id="([^"]+)"', docs))
    assert "eco_max_mw" in docs and not re.search(r'(src|href)="(https?:)?//', docs)
    assert client.get("/", headers={"Accept": "application/json"}).json() == {"openapi": "/openapi.json"}


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_manuals_requests_get_the_replies_shown(service, tmp_path):
    manual = (ROOT / "docs" / "service.md").read_text()
    shown = re.findall(r"```sh\n(curl [^`]*)```\n\n```json\n([^`]*)```", manual)
    assert len(shown) == manual.count("```sh\ncurl") > 0
    (tmp_path / "desk.xlsx").write_bytes(demo.workbook())
    for request, reply in shown:
        assert request.count("http://") == request.count("http://127.0.0.1:8000/") == 1
        request = request.replace(":8000/", f":{service.port}/")
        environment = {"PATH": os.environ["PATH"]}
        text = subprocess.run(["sh", "-c", request], cwd=tmp_path, env=environment, capture_output=True).stdout
        assert _holds(json.loads(text), json.loads(reply)), text


def _holds(real, shown):
    """The manual may leave out an object's members."""
    if isinstance(shown, dict):
        return all(_holds(real[name], member) for name, member in shown.items())
    if isinstance(shown, list):
        return len(real) == len(shown) and all(map(_holds, real, shown))
    return real == shown
