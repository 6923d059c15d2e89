"""The first tables."""

from uuid import uuid4

from alembic import op
from sqlalchemy import BigInteger, Boolean, Column, Date, Integer, Text

revision = "0001"
down_revision = None


def _columns(**kinds: type) -> list[Column]:
    return [Column(name, kind, nullable=False) for name, kind in kinds.items()]


def _key(**kinds: type) -> list[Column]:
    return [Column(n, kind, primary_key=True, autoincrement=False) for n, kind in kinds.items()]


def _number() -> Column:
    kind = BigInteger().with_variant(Integer, "sqlite")
    return Column("number", kind, primary_key=True, autoincrement=False)


def upgrade() -> None:
    _state()
    _engine_output()
    _cases()
    _audit()
    op.create_table(
        "accounts", *_key(name=Text), *_columns(roles=Text, password_hash=Text, disabled=Boolean)
    )
    op.create_table(
        "credentials",
        *_key(digest=Text),
        *_columns(account=Text, kind=Text, created_at=BigInteger),
        Column("expires_at", BigInteger),
    )


def _state() -> None:
    counters = ("changes", "last_verdict", "last_entry", "published", "tape_time", "fed_at")
    state = op.create_table(
        "desk_state",
        *_key(desk_id=Text),
        *_columns(**dict.fromkeys(counters, BigInteger), last_hash=Text, live=Boolean),
    )
    first = {"desk_id": uuid4().hex, "last_hash": "", "live": False}
    op.bulk_insert(state, [first | dict.fromkeys(counters, 0)])


def _engine_output() -> None:
    op.create_table(
        "verdicts",
        _number(),
        *_columns(day=Date, id=Text, sme_review=Boolean, revision=Integer, digest=Text),
        *_columns(stands=Boolean, stored_at=BigInteger, ts=BigInteger, underlying=Text),
        Column("series", Text),
        *_columns(finding=Text, body=Text),
    )
    op.create_index("verdicts_by_trade", "verdicts", ["id", "day"])
    op.create_index("verdicts_by_time", "verdicts", ["ts"])
    op.create_index("verdicts_by_class", "verdicts", ["underlying", "ts"])
    op.create_index("verdicts_by_finding", "verdicts", ["finding", "ts"])
    op.create_table("aftermaths", *_key(day=Date, id=Text), *_columns(body=Text))
    op.create_table(
        "sme_records",
        *_key(name=Text),
        *_columns(kind=Text, ts=BigInteger, score=Integer, stored_at=BigInteger, body=Text),
    )
    op.create_index("sme_records_by_kind", "sme_records", ["kind", "ts"])
    op.create_table(
        "offsets", *_key(topic=Text, partition=Integer), *_columns(next_offset=BigInteger)
    )


def _cases() -> None:
    op.create_table(
        "cases",
        *_key(day=Date, id=Text),
        *_columns(status=Text, alerted=Boolean, ts=BigInteger, underlying=Text, finding=Text),
        *_columns(provisional=Boolean, words=Text),
        *(Column(f"{name}_due", BigInteger) for name in ("first", "second", "catastrophic")),
        *_columns(last_due=BigInteger),
    )
    op.create_index("cases_by_status", "cases", ["status", "last_due"])
    op.create_table(
        "under_review",
        *_key(day=Date, id=Text, member=Text),
        *_columns(order_ts=BigInteger, counted=Boolean),
    )
    op.create_index("under_review_by_member", "under_review", ["member", "order_ts"])


def _audit() -> None:
    op.create_table(
        "audit",
        _number(),
        *_columns(at=BigInteger, actor=Text, action=Text),
        Column("day", Date),
        Column("id", Text),
        *_columns(body=Text, hash=Text),
    )
    op.create_index("audit_by_trade", "audit", ["id", "day"])
    op.create_index("audit_by_action", "audit", ["action", "number"])
    message = "'the audit trail is append-only'"
    if op.get_bind().dialect.name == "sqlite":
        for verb in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER audit_no_{verb} BEFORE {verb} ON audit"
                f" BEGIN SELECT RAISE(ABORT, {message}); END"
            )
    else:
        op.execute(
            "CREATE FUNCTION audit_refuse() RETURNS trigger LANGUAGE plpgsql"
            f" AS $$ BEGIN RAISE EXCEPTION {message}; END $$"
        )
        for verb in ("update", "delete", "truncate"):
            op.execute(
                f"CREATE TRIGGER audit_no_{verb} BEFORE {verb} ON audit"
                " FOR EACH STATEMENT EXECUTE FUNCTION audit_refuse()"
            )
