"""Who is asking, and whether they may."""

import hmac
import threading
import time
from collections.abc import Callable
from hashlib import sha256
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.security import HTTPBearer
from pydantic import BaseModel, Field

from .. import accounts
from ..accounts import User
from ..desk import Desk
from ..errors import Forbidden, NotSignedIn, Throttled
from .guard import READS

router = APIRouter(prefix="/api", tags=["Signing in"])

_PROXIED = ("forwarded", "x-forwarded-for", "x-forwarded-host", "x-real-ip")


def desk_of(request: Request) -> Desk:
    return request.app.state.desk


def _session(request: Request) -> str:
    return request.cookies.get(request.app.state.cookie, "")


def csrf_token(request: Request) -> str:
    """Only a page of ours can know it, since it comes from a cookie that no script can read."""
    secret = _session(request)
    return secret and hmac.new(secret.encode(errors="replace"), b"csrf", sha256).hexdigest()


def identify(request: Request) -> User | None:
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        with desk_of(request).reading() as view:
            if user := accounts.holder(view, "token", token.strip()):
                return user
        raise NotSignedIn("the token is unknown, expired or revoked")
    if not (secret := _session(request)):
        return None
    with desk_of(request).reading() as view:
        user = accounts.holder(view, "session", secret)
    given = request.headers.get("x-csrf-token", "").encode()
    if (
        user
        and request.method not in READS
        and not hmac.compare_digest(given, csrf_token(request).encode())
    ):
        raise Forbidden("this page is from another session; reload it")
    return user


def reader(request: Request) -> User | None:
    user = identify(request)
    proxied = any(header in request.headers for header in _PROXIED)
    if user is None and (proxied or not desk_of(request).settings.reads_are_open):
        raise NotSignedIn("sign in, or send an API token")
    return user


def _holding(*roles: str) -> Callable[..., str]:
    def name(request: Request, _: Annotated[object, Depends(HTTPBearer(auto_error=False))]) -> str:
        if (user := identify(request)) is None:
            raise NotSignedIn("sign in, or send an API token")
        if not set(roles).intersection(user.roles):
            raise Forbidden(f"this needs the {' or '.join(roles)} role")
        return user.name

    return name


TheDesk = Annotated[Desk, Depends(desk_of)]
Reader = Annotated[User | None, Depends(reader)]
Official = Annotated[str, Depends(_holding("official"))]
Panel = Annotated[str, Depends(_holding("panel"))]
OfficialOrPanel = Annotated[str, Depends(_holding("official", "panel"))]
Anyone = Annotated[str, Depends(_holding(*accounts.ROLES))]


class Throttle:
    """Limits failed sign-ins. The limit for a name from one address is the lowest, so that a
    stranger at one address cannot lock an Official out."""

    SECONDS = 300
    FOR_NAME_AND_ADDRESS, FOR_ADDRESS, FOR_NAME = 5, 30, 100

    def __init__(self) -> None:
        self._tries: list[tuple[float, str, str]] = []
        self._lock = threading.Lock()
        self.hashing = threading.Semaphore(2)  # each hash takes 64 MiB

    def count(self, name: str, address: str) -> None:
        """Counted before the password is checked, so that tries in parallel count too."""
        with self._lock:
            now = time.monotonic()
            self._tries = [t for t in self._tries if t[0] > now - self.SECONDS]
            if (
                sum(t[1:] == (name, address) for t in self._tries) >= self.FOR_NAME_AND_ADDRESS
                or sum(t[2] == address for t in self._tries) >= self.FOR_ADDRESS
                or sum(t[1] == name for t in self._tries) >= self.FOR_NAME
            ):
                raise Throttled("too many failed sign-ins; wait five minutes")
            self._tries.append((now, name, address))

    def forgive(self, name: str, address: str) -> None:
        with self._lock:
            self._tries = [t for t in self._tries if t[1:] != (name, address)]


class Credentials(BaseModel):
    name: str = Field(max_length=200)
    password: str = Field(max_length=accounts.LONGEST_PASSWORD)


@router.post("/session", status_code=204)
def sign_in(given: Credentials, request: Request, response: Response, desk: TheDesk) -> None:
    """Start a browser session. A script should use a token instead."""
    throttle: Throttle = request.app.state.throttle
    name, address = given.name.strip().lower(), request.client.host if request.client else ""
    throttle.count(name, address)
    with throttle.hashing:
        secret = accounts.sign_in(desk, name, given.password, address)
    throttle.forgive(name, address)
    secure = request.url.scheme == "https" or request.headers.get("origin", "")[:6] == "https:"
    response.set_cookie(
        request.app.state.cookie, secret, secure=secure, httponly=True, samesite="strict"
    )


@router.delete("/session", status_code=204)
def sign_out(name: Anyone, request: Request, response: Response, desk: TheDesk) -> None:
    """End the browser session."""
    with desk.writing() as work:
        accounts.sign_out(work, name, _session(request))
    response.delete_cookie(request.app.state.cookie)
