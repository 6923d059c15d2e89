"""Runs the installed `fatfinger` command."""

import json
import os
import subprocess
import sys
from pathlib import Path

FATFINGER = str(Path(sys.executable).with_name("fatfinger"))


def fatfinger(*words, stdin=None, env=None, cwd=None, timeout=120):
    return subprocess.run(
        [FATFINGER, *map(str, words)],
        input=stdin,
        env=os.environ | (env or {}),
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=timeout,
    )


def records(text):
    return [json.loads(line) for line in text.splitlines()]


def final_verdicts(lines):
    """The highest revision of each trade's verdict, by id."""
    verdicts = [line for line in lines if line["type"] == "verdict"]
    return {v["id"]: v for v in sorted(verdicts, key=lambda v: v["revision"])}
