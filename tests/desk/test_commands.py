import json
import re

from support.command import fatfinger
from support.desk import MARKET, PASSWORD, Caller, Server, sale
from support.tape import jsonl


def test_serve_needs_no_flags_and_shows_a_replay_as_it_is_loaded(tmp_path):
    def command(*words, **options):
        result = fatfinger(*words, cwd=tmp_path, **options)
        assert result.returncode == 0, result.stderr
        return result.stdout.strip()

    with Server("serve", cwd=tmp_path) as server:
        assert server.url.startswith("http://127.0.0.1:") and "No account exists" in server.log()
        assert server.http.get("/healthz").json() == {"status": "ok", "feed": "none"}
        with server.http.stream("GET", "/api/stream") as stream:
            statuses = (json.loads(line[5:]) for line in stream.iter_lines() if line[:5] == "data:")
            assert next(statuses)["changes"] == 0
            command("replay", "-", "--db", "sqlite:///fatfinger.db", stdin=jsonl([MARKET, sale()]))
            assert next(status for status in statuses if status["changes"])["clock"] == "tape"

            command("accounts", "add", "duty", "--password-stdin", stdin=f"{PASSWORD}\r\n")
            session = server.http.post("/api/session", json={"name": "duty", "password": PASSWORD})
            assert session.status_code == 204
            desk = Caller(server.http, {"official": command("tokens", "add", "duty")})
            desk.file(expect=403)
            command("accounts", "change", "duty", "--role", "official", "--role", "panel")
            assert desk.file()["scope"] == "obvious"
            assert command("accounts", "list") == "duty\tofficial,panel\tactive"
            command("tokens", "revoke", command("tokens", "list").split()[0])
            desk.file(expect=401)

            taken = fatfinger("serve", "--port", server.url.rpartition(":")[2], cwd=tmp_path)
            assert taken.returncode == 2 and "Address already in use" in taken.stderr
            assert server.stop() == 0
    assert "Traceback" not in server.log()


def test_the_demo_prints_its_password_shows_each_kind_and_leaves_nothing(tmp_path):
    with Server("demo", "--serve", env={"TMPDIR": str(tmp_path)}) as server:
        password = re.search(r"Password: (\S+)", server.log())[1]
        session = server.http.post("/api/session", json={"name": "official", "password": password})
        assert session.status_code == 204
        alerts = server.http.get("/api/alerts?limit=1000").json()["alerts"]
        assert {"obvious", "catastrophic", "halt"} <= {alert["finding"] for alert in alerts}
        kinds = {(a["finding"], a["tp_basis"], *a["grounds"], not a["legs"]): a for a in alerts}
        for alert in kinds.values():
            page = server.http.get("/case", params={"day": alert["day"], "id": alert["id"]})
            assert page.status_code == 200 and "Reasoning" in page.text
        assert server.stop() == 0
    assert list(tmp_path.iterdir()) == []
