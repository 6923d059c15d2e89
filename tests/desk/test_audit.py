import pytest
from sqlalchemy import select, text, update
from sqlalchemy.exc import DBAPIError

from fatfinger.desk import audit
from fatfinger.desk.store import schema
from support.command import fatfinger
from support.desk import MARKET, sale


@pytest.fixture
def trail(office):
    """Four tokens, then a filing (5), a ruling (6) and an appeal (7)."""
    office.load(MARKET, sale()).file()
    office.rule("obvious")
    office.appeal(by="panel")
    return office


def tamper(office, *statements):
    """As the database's owner could."""
    where = " ON audit" if office.desk.engine.dialect.name == "postgresql" else ""
    with office.desk.engine.begin() as connection:
        for verb in ("update", "delete"):
            connection.execute(text(f"DROP TRIGGER IF EXISTS audit_no_{verb}{where}"))
        for statement in statements:
            connection.execute(text(statement) if isinstance(statement, str) else statement)


def verify(office, known=None):
    with office.desk.reading() as view:
        return audit.verify(view, known)


def test_it_says_who_did_what_and_takes_only_additions(trail):
    entries = trail.get("audit", limit=3)["entries"]
    assert [(e["actor"], e["action"], e["id"]) for e in entries] == [
        ("panel", "appeal", "T1"),
        ("official", "ruling", "T1"),
        ("official", "filing", "T1"),
    ]
    for statement in ("UPDATE audit SET actor = 'x'", "DELETE FROM audit"):
        with pytest.raises(DBAPIError, match="append-only"), trail.desk.writing() as work:
            work.connection.execute(text(statement))
    assert verify(trail) == (audit.Head(7, entries[0]["hash"]), [])


def test_a_change_to_any_field_is_found(trail):
    with trail.desk.reading() as view:
        [original] = audit.entries(view, action="ruling")
    restore = update(schema.audit).where(schema.audit.c.number == 6).values(original._asdict())
    for change in (
        "body = replace(body, '2.35', '2.36')",
        "actor = 'second'",
        "at = at + 1",
        "action = 'price'",
        "day = '2026-03-11'",
        "id = 'T2'",
    ):
        tamper(trail, restore, f"UPDATE audit SET {change} WHERE number = 6")
        assert verify(trail)[1] == ["entry 6 has been altered"]


def test_missing_entries_are_found_even_at_the_end(trail):
    tamper(trail, "DELETE FROM audit WHERE number IN (2, 6, 7)")
    assert verify(trail)[1] == ["entry 2 is missing", "entries 6-7 are missing"]


def test_a_head_kept_elsewhere_exposes_a_trail_cut_short_and_continued(trail):
    kept, _ = verify(trail)
    earlier = select(schema.audit.c.hash).where(schema.audit.c.number == 6).scalar_subquery()
    reset = update(schema.state).values(last_entry=6, last_hash=earlier)
    tamper(trail, "DELETE FROM audit WHERE number = 7", reset)
    assert (verify(trail)[1], verify(trail, kept)[1]) == ([], ["entry 7 is missing"])
    trail.appeal("seller")
    assert verify(trail, kept)[1] == ["the trail up to entry 7 has been rewritten"]


def test_the_command_exits_one_on_an_altered_entry(lite, sqlite_url):
    head = fatfinger("audit", "verify", "--db", sqlite_url).stdout.strip()
    assert head == str(verify(lite)[0])
    tamper(lite, "UPDATE audit SET day = 'never' WHERE number = 2")
    result = fatfinger("audit", "verify", "--db", sqlite_url, "--head", head)
    assert (result.returncode, result.stderr) == (1, "fatfinger: entry 2 has been altered\n")
    result = fatfinger("audit", "verify", "--db", f"{sqlite_url}x")
    assert result.returncode == 2 and "no such database" in result.stderr


@pytest.mark.parametrize("body", ["'{'", "'[]'", "CAST(x'ff' AS TEXT)", "x'ff'"])
def test_an_unreadable_entry_is_named_and_stops_only_its_own_case(lite, body):
    lite.load(MARKET, sale(), sale(id="T2")).file()
    lite.rule("obvious")
    tamper(lite, f"UPDATE audit SET body = {body} WHERE number = 6")
    assert verify(lite)[1] == ["entry 6 has been altered"]
    named = "entry 6 cannot be read"
    assert named in lite.http.get("/audit").text
    assert lite.get("audit")["entries"][0]["body"]["unreadable"]
    assert sorted(lite.ids()) == ["T1", "T2"] and lite.http.get("/?status=all").status_code == 200
    for path in (f"/api/case?day={lite.day}&id=T1", "/api/rulings", "/rulings"):
        reply = lite.http.get(path)
        assert reply.status_code == 409 and named in reply.text
    assert named in lite.file(expect=409)
    assert lite.rule("own_motion", "T2")["price"] == "2.35"
