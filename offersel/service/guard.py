"""Who may use the server. Every request passes through here, whatever its path.

With a token, a program sends it in a header. A browser cannot, so it gives it once in a form and gets a cookie.
With none, the server listens on loopback, and must be called by a loopback name: another site's page can point a
name of its own at 127.0.0.1, and would otherwise be allowed to read the replies.
"""

import asyncio
import hmac
import ipaddress
import secrets
from contextlib import suppress
from urllib.parse import parse_qs, urlsplit

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from starlette.datastructures import MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from offersel.service.site import rendered
from offersel.service.worker import JSON, refusal_reply
from offersel.tables import Fault

HEALTH = "/v1/health"
_SIGN_IN = "/sign-in"
_LONGEST_SIGN_IN_BYTES, _LONGEST_SIGN_IN_SECONDS = 4096, 10
_CHALLENGE = {"WWW-Authenticate": "Bearer"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}
"""On every reply that does not set its own."""


def is_loopback(host: str) -> bool:
    """Any other name does not count, since it could resolve to anything."""
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"


class Guard:
    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app, self._token = app, token
        self._session = secrets.token_urlsafe(32)
        """What the cookie holds. It is not the token, since a browser sends cookies to every port of a host."""

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        instead = await self._instead(Request(scope, receive)) if scope["type"] == "http" else None
        await (instead or self._app)(scope, receive, send_with_headers)

    async def _instead(self, request: Request) -> Response | None:
        """The reply to a request that may not go on."""
        path = request.scope["path"]
        if self._token is None and not is_loopback(_host_name(request)):
            cure = "Use 127.0.0.1 or localhost, or start the server with a token."
            return _refusal(403, f"The server does not answer to this name. {cure}")
        if _is_from_another_site(request):
            return _refusal(403, "Another site's page may not use this server. Open the server's own page.")
        if self._token is None or path == HEALTH:
            return None
        if (request.method, path) == ("POST", _SIGN_IN):
            return await self._sign_in(request, self._token)
        scheme, _, credentials = request.headers.get("authorization", "").partition(" ")
        has_token = scheme.lower() == "bearer" and _same(credentials.strip(), self._token)
        if has_token or _same(request.cookies.get(_cookie_name(request), ""), self._session):
            return None
        if "text/html" in request.headers.get("accept", ""):
            return _sign_in_form(was_wrong=False)
        message = "The token is missing or wrong. Send the header Authorization: Bearer TOKEN."
        return _refusal(401, message, _CHALLENGE)

    async def _sign_in(self, request: Request, token: str) -> Response:
        form = b""
        with suppress(ClientDisconnect, TimeoutError):
            async with asyncio.timeout(_LONGEST_SIGN_IN_SECONDS):
                async for chunk in request.stream():
                    if len(form := form + chunk) > _LONGEST_SIGN_IN_BYTES:
                        break
        if not _same(parse_qs(form.decode(errors="replace")).get("token", [""])[0].strip(), token):
            return _sign_in_form(was_wrong=True)
        response = RedirectResponse("/", 303)
        over_tls = request.headers.get("origin", "").startswith("https:")
        response.set_cookie(_cookie_name(request), self._session, httponly=True, samesite="strict", secure=over_tls)
        return response


def _host_name(request: Request) -> str:
    with suppress(ValueError):
        return urlsplit("//" + request.headers.get("host", "localhost")).hostname or ""
    return ""


def _is_from_another_site(request: Request) -> bool:
    """A browser says where a request comes from, and a page cannot make it lie. A link to the page is allowed."""
    headers = request.headers
    if headers.get("sec-fetch-site") == "same-origin":  # It holds behind a proxy that rewrites Host.
        return False
    if (origin := headers.get("origin")) is not None:
        return origin.partition("://")[2] != headers.get("host")
    follows_a_link = request.method == "GET" and headers.get("sec-fetch-dest") == "document"
    return headers.get("sec-fetch-site", "none") != "none" and not follows_a_link


def _cookie_name(request: Request) -> str:
    return f"offersel-{request.scope['server'][1]}"


def _same(given: str, secret: str) -> bool:
    return hmac.compare_digest(given.encode(), secret.encode())


def _sign_in_form(was_wrong: bool) -> Response:
    return HTMLResponse(rendered("sign_in.html", was_wrong=was_wrong), 401, _CHALLENGE)


def _refusal(status: int, message: str, headers: dict[str, str] | None = None) -> Response:
    return Response(refusal_reply(status, [Fault(message)]).content, status, headers, JSON)
