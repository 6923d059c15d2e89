"""The tables. Times are integer nanoseconds, and each `body` is JSON in the wire form.

`verdicts` holds what the engine said and `audit` what people did. `cases` and `under_review` are
worked out from those two, so that the queue can be read quickly.
"""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Date,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
)

REVISION = "0001"  # the migration that leads to these tables
VERSION_TABLE = "desk_version"

metadata = MetaData()


def _required(name: str, kind: type) -> Column:
    return Column(name, kind, nullable=False)


def _number() -> Column:
    """Numbers are given out under the write lock, so they follow the order of commits."""
    kind = BigInteger().with_variant(Integer, "sqlite")
    return Column("number", kind, primary_key=True, autoincrement=False)


def _trade_key() -> tuple[Column, Column]:
    return Column("day", Date, primary_key=True), Column("id", Text, primary_key=True)


# One row. Every writer updates it first, which is the write lock.
state = Table(
    "desk_state",
    metadata,
    Column("desk_id", Text, primary_key=True),
    _required("changes", BigInteger),
    _required("last_verdict", BigInteger),
    _required("last_entry", BigInteger),
    _required("last_hash", Text),
    _required("published", BigInteger),  # the last audit entry known to have reached Kafka
    _required("tape_time", BigInteger),  # the latest trade, or the latest act on a tape's clock
    _required("fed_at", BigInteger),
    _required("live", Boolean),  # a trade has arrived while it could still be reviewed
)

verdicts = Table(
    "verdicts",
    metadata,
    _number(),
    _required("day", Date),
    _required("id", Text),
    _required("sme_review", Boolean),
    _required("revision", Integer),
    _required("digest", Text),
    _required("stands", Boolean),
    _required("stored_at", BigInteger),
    _required("ts", BigInteger),
    _required("underlying", Text),
    Column("series", Text),
    _required("finding", Text),
    _required("body", Text),
    Index("verdicts_by_trade", "id", "day"),
    Index("verdicts_by_time", "ts"),
    Index("verdicts_by_class", "underlying", "ts"),
    Index("verdicts_by_finding", "finding", "ts"),
)

aftermaths = Table("aftermaths", metadata, *_trade_key(), _required("body", Text))

sme_records = Table(
    "sme_records",
    metadata,
    Column("name", Text, primary_key=True),
    _required("kind", Text),
    _required("ts", BigInteger),
    _required("score", Integer),  # in hundredths of a percent
    _required("stored_at", BigInteger),
    _required("body", Text),
    Index("sme_records_by_kind", "kind", "ts"),
)

offsets = Table(
    "offsets",
    metadata,
    Column("topic", Text, primary_key=True),
    Column("partition", Integer, primary_key=True, autoincrement=False),
    _required("next_offset", BigInteger),
)

cases = Table(
    "cases",
    metadata,
    *_trade_key(),
    _required("status", Text),
    _required("alerted", Boolean),
    _required("ts", BigInteger),
    _required("underlying", Text),
    _required("finding", Text),
    _required("provisional", Boolean),
    _required("words", Text),  # what a search looks in
    Column("first_due", BigInteger),
    Column("second_due", BigInteger),
    Column("catastrophic_due", BigInteger),
    _required("last_due", BigInteger),
    Index("cases_by_status", "status", "last_due"),
)

# (c)(4)(C): each member's Customer transactions that await a ruling.
under_review = Table(
    "under_review",
    metadata,
    *_trade_key(),
    Column("member", Text, primary_key=True),
    _required("order_ts", BigInteger),
    _required("counted", Boolean),
    Index("under_review_by_member", "member", "order_ts"),
)

audit = Table(
    "audit",
    metadata,
    _number(),
    _required("at", BigInteger),  # always the wall clock
    _required("actor", Text),
    _required("action", Text),
    Column("day", Date),
    Column("id", Text),
    _required("body", Text),
    _required("hash", Text),
    Index("audit_by_trade", "id", "day"),
    Index("audit_by_action", "action", "number"),
)

accounts = Table(
    "accounts",
    metadata,
    Column("name", Text, primary_key=True),
    _required("roles", Text),
    _required("password_hash", Text),
    _required("disabled", Boolean),
)

# Browser sessions and API tokens. Only a secret's digest is kept.
credentials = Table(
    "credentials",
    metadata,
    Column("digest", Text, primary_key=True),
    _required("account", Text),
    _required("kind", Text),
    _required("created_at", BigInteger),
    Column("expires_at", BigInteger),
)
