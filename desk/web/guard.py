"""What is checked on every request, and added to every reply, before any route is chosen."""

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..settings import DeskSettings, is_loopback

MAX_BODY = 2 << 20
READS = ("GET", "HEAD")

_HEADERS = {
    "content-security-policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self';"
        " connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "x-content-type-options": "nosniff",
    "referrer-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "cache-control": "no-store",
}


def _name(host: str) -> str:
    """A Host header without its port."""
    return (host[1:].partition("]")[0] if host[:1] == "[" else host.partition(":")[0]).lower()


class Guard:
    def __init__(self, app: ASGIApp, settings: DeskSettings) -> None:
        self._app = app
        self._names = {_name(host) for host in settings.allowed_hosts}
        self._any_host = not is_loopback(settings.host) and not self._names

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self._app
        if scope["type"] == "http" and (fault := self._fault(scope)):
            app = JSONResponse({"error": fault[1]}, fault[0])
        await app(scope, receive, with_headers)

    def _fault(self, scope: Scope) -> tuple[int, str] | None:
        headers = Headers(scope=scope)
        host = headers.get("host", "")
        # A web page can point its own name at 127.0.0.1 (DNS rebinding), but cannot hide it.
        if not (self._any_host or is_loopback(_name(host)) or _name(host) in self._names):
            return 421, "this host name is not in desk.allowed_hosts"
        if scope["method"] in READS:
            return None
        if site := headers.get("sec-fetch-site"):
            foreign = site != "same-origin"
        else:
            foreign = headers.get("origin", f"://{host}").partition("://")[2] != host
        if foreign:
            return 403, "a request from another site is refused"
        if "transfer-encoding" in headers:
            return 411, "the request needs a Content-Length"
        size = int(headers.get("content-length", 0))
        if size > MAX_BODY:
            return 413, f"the request is larger than {MAX_BODY:,} bytes"
        if size and headers.get("content-type", "").partition(";")[0].strip() != "application/json":
            return 415, "the Content-Type must be application/json"
        return None
