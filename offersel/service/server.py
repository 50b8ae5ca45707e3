"""Where the service listens, and what must hold before it does."""

import asyncio
import errno
import os
import re
import signal
import socket
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from typing import TYPE_CHECKING

from offersel.tables import Fault, InputError
from offersel.ui.terminal import say

if TYPE_CHECKING:
    from offersel.service.app import Service

TOKEN_VARIABLE = "OFFERSEL_TOKEN"
_GRACE_SECONDS = 2
"""How long the requests in hand have to finish, once the server is told to stop."""


def require_extra() -> None:
    if not all(find_spec(package) for package in ("fastapi", "uvicorn")):
        raise InputError([Fault("The service needs FastAPI and uvicorn. Install them: pip install 'offersel[serve]'")])


def serve(host: str, port: int, service_for: Callable[[str | None], "Service"]) -> None:
    """Answer requests until Ctrl-C or SIGTERM. `service_for` is given the token."""
    host = "127.0.0.1" if host == "localhost" else host
    token = _token(host)
    with _listener(host, port) as listener, suppress(KeyboardInterrupt):
        address = f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"
        guarded = ", with a bearer token" if token else ""
        greeting = f"Serving {address}/v1{guarded}. Open {address}/ for the page. Ctrl-C stops it."
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # uvicorn raises it again once it has stopped.
        _run(service_for(token), listener, greeting)


def _run(service: "Service", listener: socket.socket, greeting: str) -> None:
    import uvicorn

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if self.started:
                say(greeting, error=True)

        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            asyncio.get_running_loop().call_later(_GRACE_SECONDS, self.give_up)
            await super().shutdown(sockets)

        def give_up(self) -> None:
            """Requests in hand get a refusal. A moment later, clients that are still sending or reading are cut off."""
            service.intake.stopping.set()
            for connection in self.server_state.connections:
                asyncio.get_running_loop().call_later(_GRACE_SECONDS / 4, connection.transport.abort)

    Server(uvicorn.Config(service.app, log_level="warning", server_header=False, ws="none")).run([listener])


def _token(host: str) -> str | None:
    """The token that requests must carry. Only a loopback address may go without."""
    from offersel.service.guard import is_loopback

    token = os.environ.get(TOKEN_VARIABLE) or None
    if token is None and not is_loopback(host):
        cure = f"Set {TOKEN_VARIABLE} to a long random secret, or leave out --host."
        raise InputError([Fault(f"--host {host} is not a loopback address, so it needs a token. {cure}")])
    if token is not None and not re.fullmatch(r"[!-~]+", token):
        raise InputError([Fault(f"{TOKEN_VARIABLE} cannot be sent in a header. Use ASCII with no spaces.")])
    return token


def _listener(host: str, port: int) -> socket.socket:
    """The socket is opened here and not by uvicorn, so that a taken port is a fault with a cure."""
    try:
        listener = socket.create_server(
            (host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET, backlog=socket.SOMAXCONN
        )
    except (OSError, TypeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            message = f"Port {port} of {host} is taken. Stop what is using it, or give another --port."
        else:
            message = f"Port {port} of {host} cannot be opened ({error}). Give another --host or --port."
        raise InputError([Fault(message)]) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # Else each small reply waits 40 ms for an ACK.
    return listener
