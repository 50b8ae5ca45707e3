"""A server with a token, one worker that may become two, and a queue of one. Its /v1/check never ends."""

import asyncio
import json
import signal
import socket
from contextlib import ExitStack

import psutil
import pytest
from fastapi import Request
from starlette.exceptions import HTTPException

from offersel.service.intake import Intake
from offersel.service.options import Limits
from tests.offersel.service.running import is_right, offers, serving, until

TOKEN = "synthetic-secret"
pytestmark = pytest.mark.xdist_group("load")


@pytest.fixture(scope="module")
def tight():
    with serving(
        "--max-queue", "1", token=TOKEN, first="import tests.offersel.service.endless as e; e.install()"
    ) as it:
        yield it


@pytest.fixture
def trusted(tight):
    with tight.client(headers={"Authorization": f"Bearer {TOKEN}"}) as opened:
        yield opened


def endless_request(server, folder, unsent=0):
    body = json.dumps({"folder": str(folder)})
    head = (
        f"POST /v1/check HTTP/1.1\r\nHost: x\r\nAuthorization: Bearer {TOKEN}\r\nContent-Length: {len(body) + unsent}"
    )
    connection = socket.create_connection(("127.0.0.1", server.port), timeout=60)
    connection.sendall(f"{head}\r\n\r\n{body}".encode())
    return connection


def stuck_workers(folder, number):
    until(lambda: len(list(folder.iterdir())) == number)
    return [int(path.name) for path in folder.iterdir()]


def test_a_token_guards_every_path_but_health(tight, trusted):
    schema = trusted.get("/v1/openapi.json").json()
    routes = [(method, path) for path, methods in schema["paths"].items() for method in methods if "health" not in path]
    pages = [("get", path) for path in ("/", "/docs", "/openapi.json", "/assets/desk.js", "/sign-in", "/nothing")]
    with tight.client() as stranger:
        assert stranger.get("/v1/health").status_code == 200
        for method, path in (*routes, *pages):
            for wrong in (b"", b"Bearer synthetic-secre", b"Basic synthetic-secret", b"Bearer \xe9"):
                reply = stranger.request(method, path, headers={"Authorization": wrong})
                assert (reply.status_code, reply.headers["www-authenticate"]) == (401, "Bearer")
    assert all(schema["paths"][path][method]["security"] for method, path in routes)
    assert "Clear the market" not in trusted.get("/").text and "/v1/jobs" not in schema["paths"]


def test_a_browser_signs_in_once_and_its_cookie_is_of_no_use_to_another_site(tight):
    with tight.client(headers={"Accept": "text/html"}) as browser:
        assert 'name="token"' in browser.get("/").text
        assert "not the token" in browser.post("/sign-in", data={"token": "guess"}).text and not browser.cookies
        cookie = browser.post("/sign-in", data={"token": TOKEN}).headers["set-cookie"]
        assert "HttpOnly" in cookie and "SameSite=strict" in cookie and TOKEN not in cookie
        assert is_right(browser.post("/v1/select", json=offers("G", 2), headers={"Origin": tight.address}), "G", 2)
        assert browser.post("/v1/select", json={}, headers={"Origin": "http://127.0.0.1:1"}).status_code == 403


def test_long_work_holds_up_no_one_the_queue_is_bounded_and_work_stops_when_its_client_leaves(tight, trusted, tmp_path):
    def health():
        return trusted.get("/v1/health").json()

    with ExitStack() as clients:
        clients.enter_context(endless_request(tight, tmp_path))
        stuck_workers(tmp_path, 1)
        assert is_right(trusted.post("/v1/select", json=offers("G", 2)), "G", 2)
        for _ in range(2):
            clients.enter_context(endless_request(tight, tmp_path))
        stuck = stuck_workers(tmp_path, 2)
        until(lambda: health()["waiting"] == 1)
        assert (health()["status"], health()["running"]) == ("busy", 2)
        turned_away = trusted.post("/v1/select", json=offers("G", 2))
        assert (turned_away.status_code, turned_away.headers["retry-after"]) == (503, "2")
    until(lambda: not any(map(psutil.pid_exists, stuck)))
    assert is_right(trusted.post("/v1/select", json=offers("G", 2)), "G", 2)
    assert (health()["status"], health()["waiting"], len(list(tmp_path.iterdir()))) == ("ok", 0, 2)


def test_sigterm_stops_it_although_work_is_in_hand_and_a_body_is_unfinished(tight, tmp_path):
    """The last test to use the server."""
    with endless_request(tight, tmp_path, unsent=9), endless_request(tight, tmp_path) as waiting:
        stuck_workers(tmp_path, 1)
        workers = tight.workers()
        tight.process.send_signal(signal.SIGTERM)
        assert b" 503 " in waiting.makefile("rb").readline()
        assert (tight.process.wait(30), tight.process.stderr.read()) == (0, "")
    assert not any(worker.is_running() for worker in workers)


@pytest.mark.parametrize(("more_body", "status"), [(True, 408), (False, 504)])
def test_the_deadline_withdraws_a_request_that_is_not_sent_or_not_answered(more_body, status):
    withdrawn = []

    async def never_answers(_):
        try:
            await asyncio.Event().wait()
        finally:
            withdrawn.append(True)

    async def ask():
        intake, messages = Intake(Limits(deadline_seconds=0.05)), asyncio.Queue()
        intake.workers.run = never_answers
        messages.put_nowait({"type": "http.request", "body": b"{}", "more_body": more_body})
        request = Request({"type": "http", "headers": [], "query_string": b""}, messages.get)
        with pytest.raises(HTTPException, match="--deadline") as raised:
            await intake.answer(request, print, {})
        await asyncio.sleep(0)
        return raised.value.status_code, list(withdrawn)

    assert asyncio.run(ask()) == (status, [] if more_body else [True])
