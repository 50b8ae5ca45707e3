"""Starting the service, and its token."""

import socket
import sys
from unittest import mock

import pytest

from tests.support import command


@pytest.fixture
def bind(monkeypatch):
    """Stands in for the socket, so that nothing is ever opened."""
    monkeypatch.delenv("OFFERSEL_TOKEN", raising=False)
    with mock.patch("socket.create_server", side_effect=OSError("no socket in this test")) as stand_in:
        yield stand_in


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "0", "desk.invalid"])
def test_any_address_but_loopback_needs_a_token(bind, monkeypatch, host):
    done = command("offersel", "serve", "--host", host)
    assert (done.status, bind.called) == (2, False)
    assert "OFFERSEL_TOKEN" in done.stderr
    monkeypatch.setenv("OFFERSEL_TOKEN", "synthetic-secret")
    assert "cannot be opened" in command("offersel", "serve", "--host", host).stderr
    assert bind.call_args.args == ((host, 8000),)


@pytest.mark.parametrize("options", [(), ("--host", "localhost")])
def test_loopback_is_the_default_and_needs_none(bind, options):
    command("offersel", "serve", *options)
    assert bind.call_args.args == (("127.0.0.1", 8000),)


def test_what_cannot_work_is_refused_before_listening(bind, monkeypatch):
    def refusal(*options):
        done = command("offersel", "serve", *options)
        assert (done.status, bind.called) == (2, False)
        return done.stderr

    assert "--max-body-mb" in refusal("--max-body-mb", "nan")
    assert "--deadline" in refusal("--deadline", "0")
    monkeypatch.setenv("OFFERSEL_TOKEN", "two words")
    assert "no spaces" in refusal()
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    assert "offersel[serve]" in refusal()


def test_a_taken_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = command("offersel", "serve", "--port", port)
    assert done.status == 2
    assert f"Port {port} of 127.0.0.1 is taken" in done.stderr
