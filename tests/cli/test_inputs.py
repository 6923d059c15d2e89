import json
import os
import pty
import select
import subprocess
import sys

import pytest
import typer
from typer.testing import CliRunner

from fatfinger.cli.inputs import Inputs, reads_files
from fatfinger.models.errors import UsageError
from support import vendor_files as files
from support.command import FATFINGER, fatfinger, records
from support.reading import saved
from support.tape import at, jsonl, quote


def invoke(*words, optional=False):
    """The `Inputs` that a command is given for these words."""
    given = []

    @reads_files(optional=optional)
    def command(inputs: Inputs, config: str | None = None) -> None:
        given.append(inputs)

    app = typer.Typer()
    app.command()(command)
    CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    return given[0] if given else None


def test_files_can_be_optional():
    assert invoke() is None
    inputs = invoke(optional=True)
    assert (bool(inputs), list(inputs), inputs.report.rows_read) == (False, [], 0)


@pytest.mark.parametrize(
    ("flag", "value", "message"),
    [
        ("--timezone", "Mars/Base", "timezone: 'Mars/Base' is unknown"),
        ("--timezone", "America", "timezone: 'America' is unknown"),
        ("--encoding", "hex", "encoding: 'hex' is unknown"),
        ("--column", "price", "is not FIELD=NAME"),
        ("--column", "cost=Px", "'cost' is not one of time, "),
    ],
)
def test_a_wrong_flag(flag, value, message):
    with pytest.raises(UsageError, match=message):
        invoke("x", flag, value)


def test_settings_and_flags_reach_the_readers(tmp_path):
    config = saved(tmp_path, '[input]\ntimezone = "UTC"\ncolumns = { size = "lots" }', "c.toml")
    path = saved(tmp_path, files.own_trades().replace("qty", "lots").replace("price", "paid"))
    words = ["--config", config, "--column", "price=Paid", "--all", "--format", "jsonl"]
    assert records(fatfinger("replay", path, *words).stdout)[0]["ts"] == "2026-03-10T10:00:01.301Z"


def test_exit_status_and_the_account(tmp_path):
    far = jsonl([quote(at("10:00", "2090-01-03"), 1, 2, "ABC   950115C00050000")])
    path = saved(tmp_path, files.native() + "\n" + far)
    result = fatfinger("replay", path, tmp_path / "absent", "--format", "jsonl")
    summary = records(result.stdout)[-1]
    assert (result.returncode, summary["alerts"]) == (1, 3)
    counts = [summary[f"rows_{name}"] for name in ("read", "used", "rejected", "skipped")]
    assert counts == [14, 11, 2, {"blank": 1}]
    assert f"{path}:13: ts: " in result.stderr

    result = fatfinger("replay", tmp_path / "absent")
    assert result.returncode == 2
    assert result.stderr == f"fatfinger: {tmp_path / 'absent'}: No such file or directory\n"


@pytest.mark.parametrize("name", ["native", "cmbp-1 dbn", "cmbp-1 json"])
def test_a_live_pipe_is_judged_as_it_arrives(name):
    words = [FATFINGER, "replay", "-", "--format", "jsonl"]
    with subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(files.LAYOUTS[name][0])
        process.stdin.flush()
        assert select.select([process.stdout], [], [], 120)[0]
        assert json.loads(process.stdout.readline())["finding"] == "obvious"
        process.communicate()
    assert process.returncode == 0


def test_a_piped_parquet_file():
    words = [FATFINGER, "replay", "-", "--format", "jsonl"]
    result = subprocess.run(words, input=files.parquet(files.TRADES), capture_output=True)
    assert records(result.stdout)[-1]["trades"] == len(files.TRADES)


def test_progress_shows_on_a_terminal_and_leaves_the_results_alone(tmp_path):
    program = (
        "import sys; from fatfinger.cli.inputs import Inputs\n"
        "for batch in Inputs(sys.argv[1:]): sys.stdin.readline(); print(len(batch))"
    )
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", program, saved(tmp_path, files.native())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
    ) as process:
        shown = b""
        while b"100%" not in shown and select.select([screen], [], [], 60)[0]:
            shown += os.read(screen, 4096)
        assert process.communicate(b"\n")[0] == b"11\n"
    os.close(screen)
    os.close(terminal)
    assert b"Reading" in shown
    assert b"100%" in shown


def test_a_terminated_run_removes_its_sort(tmp_path):
    program = (
        "import sys; from fatfinger.cli.inputs import Inputs; from fatfinger.feeds import sorting\n"
        "sorting.MEMORY = 0\n"
        "for batch in Inputs(sys.argv[1:]): print(flush=True); sys.stdin.read()"
    )
    (spill := tmp_path / "spill").mkdir()
    with subprocess.Popen(
        [sys.executable, "-c", program, saved(tmp_path, files.native())],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"TMPDIR": str(spill)},
    ) as process:
        process.stdout.readline()
        assert list(spill.iterdir())
        process.terminate()
        assert process.wait(60) == 143
    assert not list(spill.iterdir())
