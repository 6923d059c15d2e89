"""Compiled loops, and the cache that keeps them from one process to the next."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fatfinger
from fatfinger.models.compiled import Ints, Loop, Out

OTHER = """
from fatfinger.models.compiled import helper

FACTOR = {}

@helper
def offset():
    return {}
"""
LOOP = """
import numpy as np
from fatfinger.models.compiled import Ints, Loop, compile_all
import other
from other import FACTOR

@Loop
def scaled(values: Ints) -> int:
    return values[0] * FACTOR + other.offset()

kept = compile_all()
print(scaled(np.array([7])), kept, sum(scaled.compiled.stats.cache_hits.values()))
"""


def run(folder, factor=2, offset=0, **env):
    """The result, whether the code is kept, and whether it came from the cache."""
    (folder / "loop.py").write_text(LOOP)
    (folder / "other.py").write_text(OTHER.format(factor, offset))
    env = os.environ | {"NUMBA_CACHE_DIR": "", "PYTHONDONTWRITEBYTECODE": "1"} | env
    return subprocess.check_output([sys.executable, folder / "loop.py"], env=env, text=True).strip()


def test_the_cache_hides_no_change_to_a_constant_or_a_helper_in_another_file(tmp_path):
    assert [run(tmp_path), run(tmp_path)] == ["14 True 0", "14 True 1"]
    assert run(tmp_path, factor=30) == "210 True 0"
    assert run(tmp_path, offset=100) == "114 True 0"


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
def test_a_damaged_cache_is_made_again(tmp_path, kind):
    run(tmp_path)
    [file] = tmp_path.rglob(f"*.{kind}")
    file.write_bytes(file.read_bytes()[: 100 * (kind == "nbc")])
    assert run(tmp_path) == "14 True 0"


def test_with_nowhere_to_keep_it_a_loop_still_runs(tmp_path):
    (tmp_path / "__pycache__").touch()
    nowhere = str(tmp_path / "__pycache__")
    assert run(tmp_path, XDG_CACHE_HOME=nowhere, HOME=nowhere) == "14 False 0"


def test_the_command_compiles_every_loop():
    root = Path(fatfinger.__file__).parent
    rooms = ("api", "cli", "desk", "detectors", "feeds", "models", "streams")
    written = sum(f.read_text().count("\n@Loop\n") for r in rooms for f in (root / r).rglob("*.py"))
    script = """
from fatfinger.cli.commands.compile import command
from fatfinger.models.compiled import _loops
command()
print(sum("compiled" in vars(loop) for loop in _loops))
"""
    assert int(subprocess.check_output([sys.executable, "-c", script])) == written > 0


def test_as_python_a_loop_refuses_what_it_would_compiled():
    def fill(values: Out[Ints]) -> None:
        values[0] = 1

    for wrong in (np.zeros(4, np.int32), np.zeros(4, np.int64)[::2], np.frombuffer(bytes(8), int)):
        with pytest.raises(TypeError, match="argument 1 of fill"):
            Loop(fill)(wrong)
