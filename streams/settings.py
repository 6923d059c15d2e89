"""The `[daemon]` settings."""

from typing import Annotated, Literal

from msgspec import Meta, Struct


class DaemonSettings(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True):
    metrics_host: str = "127.0.0.1"
    metrics_port: Annotated[int, Meta(ge=0, le=65_535)] | None = None  # None: 9464 if it is free
    log_level: Literal["debug", "info", "warning", "error"] = "info"
    grace_ms: Annotated[int, Meta(ge=0, le=60_000)] = 50  # a trade's wait for idle quotes
    transaction_wait_ms: Annotated[int, Meta(ge=0, le=60_000)] = 5000  # and for uncommitted ones
    commit_ms: Annotated[int, Meta(ge=0, le=10_000)] = 50  # between transactions with no alert
    buffer_bytes: Annotated[int, Meta(ge=1024)] = 32 << 20  # for each topic of each partition
    checkpoint_seconds: Annotated[float, Meta(gt=0, le=3600)] = 10
    checkpoint_quotes: Annotated[int, Meta(ge=0)] = 50_000  # more are left in the input topic
    session_seconds: Annotated[float, Meta(ge=1, le=300)] = 6
    stall_seconds: Annotated[float, Meta(ge=5, le=86_400)] = 60
