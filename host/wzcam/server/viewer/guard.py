"""Who may use the server. docs/guide/viewer.md gives the rules."""

import hashlib
import ipaddress
import secrets
from base64 import b64decode
from contextlib import suppress
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' blob:; frame-ancestors 'none'; "
        "base-uri 'none'; form-action 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_COOKIE_S = 30 * 24 * 3600


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(_HEADERS)
    if not request.get("explicit"):
        # For browsers that do not say where a request comes from.
        response.headers["Cross-Origin-Resource-Policy"] = "same-origin"


def guard(token: str | None) -> Middleware:
    # Browsers send a host's cookies to all of its ports, so each token has a name of its own.
    cookie = f"wzcam-{_digest('name', token)[:8]}"
    ticket = _digest("cookie", token)

    @web.middleware
    async def check(request: web.Request, handler: Handler) -> web.StreamResponse:
        if token is None:
            _check_host(request)
        else:
            request["explicit"] = _same(_explicit_token(request), token)
            known = _same(_password(request), token) or _same(request.cookies.get(cookie), ticket)
            if not (request["explicit"] or known):
                raise web.HTTPUnauthorized(
                    text="This needs the token: give it as the password, or add ?token=...",
                    headers={"WWW-Authenticate": 'Basic realm="wzcam", charset="UTF-8"'},
                )
        # Another site may link to the page, and one that has the token may show a camera.
        opens_page = request.path == "/" and request.headers.get("Sec-Fetch-Dest") == "document"
        may_cross = request.method == "GET" and (opens_page or request.get("explicit"))
        if _is_cross_site(request) and not may_cross:
            raise web.HTTPForbidden(text="Requests from other sites are refused.")
        response = await handler(request)
        if token and request.path == "/":
            response.set_cookie(cookie, ticket, httponly=True, samesite="Strict", max_age=_COOKIE_S)
        return response

    return check


def _check_host(request: web.Request) -> None:
    """A site can point its own name at 127.0.0.1, but the browser still sends that name."""
    with suppress(ValueError):
        if is_loopback(urlsplit(f"//{request.host}").hostname or ""):
            return
    raise web.HTTPForbidden(text="Without a token, this server answers only to localhost.")


def _is_cross_site(request: web.Request) -> bool:
    if request.headers.get("Sec-Fetch-Site", "none") not in ("none", "same-origin"):
        return True
    origin = request.headers.get("Origin")
    return origin is not None and origin.partition("://")[2].lower() != request.host.lower()


def _explicit_token(request: web.Request) -> str | None:
    """One that a browser does not add by itself, as it does a cookie or a password."""
    scheme, _, value = request.headers.get("Authorization", "").partition(" ")
    return value.strip() if scheme.lower() == "bearer" else request.query.get("token")


def _password(request: web.Request) -> str | None:
    scheme, _, value = request.headers.get("Authorization", "").partition(" ")
    with suppress(ValueError):
        return b64decode(value).decode().partition(":")[2] if scheme.lower() == "basic" else None
    return None


def _digest(purpose: str, token: str | None) -> str:
    return hashlib.sha256(f"{purpose} {token}".encode()).hexdigest()


def _same(given: str | None, secret: str) -> bool:
    return secrets.compare_digest((given or "").encode(errors="replace"), secret.encode())
