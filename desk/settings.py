"""The `[desk]` settings."""

from ipaddress import ip_address
from typing import Annotated, Literal

from msgspec import Meta, Struct

from ..models.errors import FieldError


class DeskSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    db: str = "sqlite:///fatfinger.db"
    host: Annotated[str, Meta(min_length=1)] = "127.0.0.1"
    port: Annotated[int, Meta(ge=0, le=65_535)] = 8000
    allowed_hosts: tuple[str, ...] = ()  # the names that browsers use, as behind a proxy
    tls_cert_file: str | None = None
    tls_key_file: str | None = None
    clock: Literal["auto", "wall", "tape"] = "auto"
    stale_seconds: Annotated[int, Meta(ge=1)] = 60
    session_minutes: Annotated[int, Meta(ge=1, le=10_080)] = 720

    def __post_init__(self) -> None:
        if self.tls_key_file and not self.tls_cert_file:
            raise FieldError("tls_cert_file", "is needed with tls_key_file")

    def __repr__(self) -> str:  # the URL may hold a password
        return f"DeskSettings(host={self.host!r}, port={self.port})"

    @property
    def reads_are_open(self) -> bool:
        """Naming a host means that a proxy brings other machines to the loopback port."""
        return is_loopback(self.host) and not self.allowed_hosts


def is_loopback(host: str) -> bool:
    try:
        return host.lower() == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False
