"""`replay` as a firm meets it."""

import csv

import pytest
from typer.testing import CliRunner

from fatfinger.cli.display import writers
from fatfinger.cli.main import build_app
from fatfinger.models.errors import UsageError
from support.command import records
from support.exports import EXPORTS, QUOTES
from support.reading import saved, table
from support.tape import CALL, at


@pytest.fixture
def replay(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("fatfinger.cli.commands.replay.tune_for_batches", lambda live: None)
    saved(tmp_path, EXPORTS["flex csv"], "fills.csv")
    saved(tmp_path, QUOTES, "quotes.csv")
    return lambda *words: CliRunner().invoke(build_app(), ["replay", *words])


def test_from_an_export_to_a_request(replay, tmp_path, monkeypatch):
    monkeypatch.setattr(writers.time, "time_ns", lambda: at("14:18"))
    alone = replay("fills.csv", "--customer", "--quotes-needed", "needed.csv")
    assert (
        "2 could not be judged, and may be errors. Their next deadline is 14:30:07" in alone.stdout
    )
    assert "ABC 2027-01-15 50 call, 13:45 to 14:03 ET on 2026-03-10" in alone.stderr
    assert (tmp_path / "needed.csv").read_text().count("\n") == 2

    done = replay("fills.csv", "quotes.csv", "--customer", "--requests", "out")
    assert done.exit_code == 0
    assert "fills.csv: read as an Interactive Brokers Flex query; times in New York" in done.stderr
    for words in (
        "to 1.85  14:30:07",
        "file by 14:30:07 ET on 2026-03-10 (12 min left). It would be adjusted to $1.85, and you",
        "1 of your 2 fills would gain you $675.00. 1 can still be filed, for $675.00.",
    ):
        assert words in done.stdout
    assert "From:    U1" in (tmp_path / "out/2026-03-10-1.txt").read_text()


def test_claims_in_csv_and_json_lines_and_only_my_trades(replay, tmp_path):
    table(tmp_path, "ticker,price,size,sip_timestamp", f"{CALL},9,1,{at('14:00:30')}", name="tape")
    words = "fills.csv", "quotes.csv", "tape", "--not-customer", "--format"
    [row] = csv.DictReader(replay(*words, "csv").stdout.splitlines())
    assert (row["my_side"], row["my_deadline"], row["my_gain"]) == (
        "sell",
        "2026-03-10T18:15:07Z",
        "675.00",
    )
    *_, claim, summary = records(replay(*words, "jsonl").stdout)
    assert (claim["type"], claim["id"], claim["gain"], summary["trades"]) == (
        "claim",
        "1",
        "675.00",
        3,
    )


def test_flags_for_one_file(replay, tmp_path):
    table(tmp_path, "time,symbol,Paid,size", f"13:00:05,{CALL},2.05,1", name="a=b.csv")
    flags = [
        "--timezone",
        "a=b.csv=CT",
        "--date",
        "a*=2026-03-10",
        "--column",
        "a=b.csv:price=Paid",
    ]
    done = replay("a=b.csv", "quotes.csv", *flags, "--all", "--format", "jsonl")
    verdict = records(done.stdout)[-2]
    assert (verdict["ts"], verdict["finding"]) == ("2026-03-10T18:00:05Z", "none")


def test_a_cause_is_given_once_with_a_count(replay, tmp_path):
    rows = (f"10:{n // 60:02}:{n % 60:02},{CALL},1,1" for n in range(500))
    table(tmp_path, "time,symbol,price,size", *rows)
    messages = replay("file.csv").stderr.splitlines()[1:]
    assert "has no date; give it with --date" in messages[0]
    assert messages[1:] == ["rejected: 499 more for the same cause as file.csv:2 (3-501)"]
    assert replay("file.csv", "--every-rejection").stderr.count("has no date") == 500


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["file.csv"], "taken for quotes; if they are trades, give --column price=Paid"),
        (["fills.csv", "--requests", "out"], "say whose the fills are"),
        (["fills.csv", "--date", "March"], "date"),
        (["fills.csv", "--price-per", "fills.csv=lot"], "price_per"),
    ],
)
def test_mistakes_stop_the_run(replay, tmp_path, words, message):
    table(tmp_path, "time,symbol,Paid,Lots,bid,ask", f"2026-03-10 10:00:05,{CALL},1,1,2,3")
    error = replay(*words).exception
    assert isinstance(error, UsageError)
    assert message in str(error)


@pytest.mark.parametrize(("names", "stops"), [("last,last_size", False), ("Paid,Lots", True)])
def test_quotes_alone_stop_a_run_only_if_they_seem_to_be_fills(replay, tmp_path, names, stops):
    table(tmp_path, f"time,symbol,bid,ask,{names}", f"2026-03-10 10:00:05,{CALL},1,2,1.5,3")
    done = replay("file.csv")
    assert isinstance(done.exception, UsageError) if stops else done.exit_code == 0
    assert "no trade was read" in f"{done.stderr}{done.exception}"


@pytest.mark.parametrize(("status", "last"), [("new", "reasoning"), ("corrected", "corrected")])
def test_the_csv_says_corrected_only_when_a_trade_was(replay, tmp_path, status, last):
    rows = (f"7,2026-03-10 10:00:05,{CALL},1,1,3,3.1,{word}" for word in ("new", status))
    table(tmp_path, "id,time,symbol,price,size,bid,ask,status", *rows)
    header, row = csv.reader(replay("file.csv", "--format", "csv").stdout.splitlines())
    assert (header[-1], len(row)) == (last, len(header))


def test_a_request_does_not_pass_our_id_off_as_the_exchanges(replay, tmp_path):
    table(
        tmp_path, "time,symbol,side,price,size,bid,ask", f"2026-03-10 10:00:05,{CALL},S,1,1,3,3.1"
    )
    replay("file.csv", "--customer", "--requests", "out")
    [request] = (tmp_path / "out").glob("*.txt")
    assert "Trade id:   [the exchange's or your broker's id]" in request.read_text()


def test_a_date_in_another_form_is_told_the_right_one(replay):
    assert "as YYYY-MM-DD" in str(replay("fills.csv", "--date", "3/10/2026").exception)
