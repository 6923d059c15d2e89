"""How to reach the broker: the `[kafka]` settings, and what every aiokafka client needs."""

import asyncio
import re
import ssl
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from msgspec import Meta, Struct

from ...models.errors import FieldError, UsageError, quoted
from .layout import HINT

REQUEST_TIMEOUT_MS = 15_000

_ADDRESS = re.compile(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+)(?::(\d{1,5}))?", re.ASCII)
_PREFIX = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,199}")


class KafkaSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    broker: str = ""  # HOST:PORT, or several with commas
    prefix: str = "fatfinger"
    partitions: Annotated[int, Meta(ge=1, le=1024)] | None = None  # of the topics that we create
    replication: Annotated[int, Meta(ge=1, le=32)] | None = None  # None: up to 3
    partitioner: Literal["murmur2", "crc32"] = "murmur2"  # Java's default, or librdkafka's
    tls: bool = False
    tls_ca_file: str | None = None
    tls_cert_file: str | None = None
    tls_key_file: str | None = None
    tls_key_password: str | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] | None = None
    sasl_username: str | None = None
    sasl_password: str | None = None
    sasl_password_file: str | None = None
    oauth_token_url: str | None = None  # the username and password are the client's id and secret
    oauth_scope: str | None = None
    oauth_token_file: str | None = None
    oauth_extensions: dict[str, str] | None = None

    def __post_init__(self) -> None:
        for address in self.servers:
            match = _ADDRESS.fullmatch(address)
            if not match or not 0 < int(match[2] or 9092) < 65536:
                # Not quoted: an address written as a URL may hold a password.
                raise FieldError("broker", "must be HOST:PORT, or several with commas")
        if not _PREFIX.fullmatch(self.prefix):
            reason = "must be up to 200 letters, digits, dots, dashes and underscores"
            raise FieldError("prefix", f"{quoted(self.prefix)} {reason}")
        password = self.sasl_password or self.sasl_password_file
        self._check_oauth()
        if not self.oauth_token_file and (self._mechanism() or password):
            if not self.sasl_username:
                raise FieldError("sasl_username", "is needed for SASL")
            if not password:
                raise FieldError("sasl_password", "or sasl_password_file is needed for SASL")
        if self.tls_key_file and not self.tls_cert_file:
            raise FieldError("tls_cert_file", "is needed with tls_key_file")

    def _check_oauth(self) -> None:
        sources = bool(self.oauth_token_url) + bool(self.oauth_token_file)
        if sources != (self._mechanism() == "OAUTHBEARER"):
            reason = "OAUTHBEARER goes with one of oauth_token_url and oauth_token_file"
            raise FieldError("sasl_mechanism", reason)
        url = urlsplit(self.oauth_token_url or "https://unused")
        local = url.scheme == "http" and url.hostname in ("127.0.0.1", "::1", "localhost")
        if not (local or (url.scheme == "https" and url.hostname)) or url.username:
            reason = "must be an https:// address with no password in it, or http:// on loopback"
            raise FieldError("oauth_token_url", reason)

    def __repr__(self) -> str:
        return f"KafkaSettings(broker={self.broker!r}, prefix={self.prefix!r})"

    def __rich_repr__(self) -> list[Any]:  # pyright: ignore
        return [("broker", self.broker), ("prefix", self.prefix)]

    @property
    def servers(self) -> list[str]:
        return [part.strip() for part in self.broker.split(",") if part.strip()]

    def topic(self, name: str) -> str:
        return f"{self.prefix}.{name}"

    def client_options(self) -> dict[str, Any]:
        """Keyword arguments for an aiokafka producer, consumer or admin client."""
        options: dict[str, Any] = {"bootstrap_servers": self.servers, "client_id": "fatfinger"}
        protocol = "PLAINTEXT"
        if self.tls or self.tls_ca_file or self.tls_cert_file:
            protocol, options["ssl_context"] = "SSL", self._tls_context()
        if mechanism := self._mechanism():
            protocol, options["sasl_mechanism"] = f"SASL_{protocol}", mechanism
        if mechanism == "OAUTHBEARER":
            options["sasl_oauth_token_provider"] = self._tokens()
        elif mechanism:
            options["sasl_plain_username"] = self.sasl_username
            options["sasl_plain_password"] = self._password()
        return options | {"security_protocol": protocol}

    def secrets(self) -> list[str]:
        """What must never be shown."""
        return [secret for secret in (self._password(), self.tls_key_password) if secret]

    def _mechanism(self) -> str | None:
        if self.oauth_token_url or self.oauth_token_file:
            return self.sasl_mechanism or "OAUTHBEARER"
        return self.sasl_mechanism or ("PLAIN" if self.sasl_username else None)

    def _tokens(self) -> Any:
        from .oauth import FromFile, FromServer

        extensions = tuple((self.oauth_extensions or {}).items())
        if not self.oauth_token_url:
            return FromFile(extensions, self.oauth_token_file)
        client = self.sasl_username, self._password()
        return FromServer(
            extensions, self.oauth_token_url, client, self.oauth_scope, self.tls_ca_file
        )

    def _password(self) -> str | None:
        if self.sasl_password or not self.sasl_password_file:
            return self.sasl_password
        try:
            return Path(self.sasl_password_file).read_text("utf-8-sig").rstrip("\r\n")
        except (OSError, UnicodeError) as error:
            cause = getattr(error, "strerror", "not UTF-8")
            raise UsageError(f"sasl_password_file: {self.sasl_password_file}: {cause}") from None

    def _tls_context(self) -> ssl.SSLContext:
        setting = f"tls_ca_file: {self.tls_ca_file}"
        try:
            context = ssl.create_default_context(cafile=self.tls_ca_file)
            if self.tls_cert_file:
                setting = f"tls_cert_file: {self.tls_cert_file} or its key"
                # A password of "" keeps OpenSSL from asking for one on the terminal.
                password = self.tls_key_password or ""
                context.load_cert_chain(self.tls_cert_file, self.tls_key_file, password)
        except OSError as error:
            raise UsageError(f"{setting}: {error.strerror}") from None
        return context


class UnreachableError(UsageError):
    """The broker did not answer. That ends a command at its start, not a running service."""


async def close_quietly(closing: Awaitable[Any], seconds: float = 3) -> None:
    """With its broker gone, closing an aiokafka client can hang, or raise `CancelledError`."""
    task = asyncio.ensure_future(closing)
    await asyncio.wait([task], timeout=seconds)
    task.cancel()
    with suppress(asyncio.InvalidStateError, asyncio.CancelledError):
        task.exception()  # taken, so that asyncio does not log it


async def close_client(client: Any) -> None:
    await close_quietly(client.stop() if hasattr(client, "stop") else client.close())


@asynccontextmanager
async def connected(client: Any, kafka: KafkaSettings) -> AsyncIterator[Any]:
    """Start an aiokafka client and close it afterwards. A failed start is a `UsageError`."""
    from aiokafka.errors import KafkaError

    try:
        try:
            await client.start()
        except (KafkaError, OSError) as error:
            raise UnreachableError(await why_not(kafka, error)) from None
        yield client
    finally:
        await close_client(client)


async def why_not(kafka: KafkaSettings, error: Exception) -> str:
    """aiokafka says only that it could not bootstrap; one more try finds the cause."""
    from aiokafka.conn import create_conn, get_ip_port_afi

    if "AuthorizationFailed" in type(error).__name__:  # signed in, so the password is not at fault
        return f"Kafka at {kafka.broker} says that a right is missing: {error}; {HINT}"
    options = kafka.client_options()
    del options["bootstrap_servers"]
    host, port, _ = get_ip_port_afi(kafka.servers[0])
    try:
        (await create_conn(host, port, request_timeout_ms=3000, **options)).close()
        if "sasl_oauth_token_provider" in options:  # aiokafka takes a refusal for a welcome
            error = PermissionError("the broker refused the OAUTHBEARER token")
    except Exception as cause:
        error = cause
    if str(error).startswith("oauth_token_"):
        reason = str(error)
    elif isinstance(error, ConnectionRefusedError):
        reason = "connection refused; is the broker running?"
    elif isinstance(error, ssl.SSLError):
        reason = f"TLS failed: {error}"
    elif "auth" in repr(error).lower() or "sasl" in repr(error).lower():
        reason = f"SASL authentication failed: {error}"
    else:
        reason = f"{str(error) or 'no answer'}; check the address and the TLS and SASL settings"
    return f"cannot connect to Kafka at {kafka.broker}: {reason}"
