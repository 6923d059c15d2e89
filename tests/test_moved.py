import ast
import importlib
import pickle
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

from fatfinger.moved import MOVED
from support.source import nodes_of

ROOT = Path(__file__).parents[1]


def test_an_old_path_is_the_module_that_it_moved_to():
    for old, new in MOVED.items():
        module = importlib.import_module(f"fatfinger.{old}")
        parts = [importlib.import_module(f"fatfinger.{name}") for name in new.split()]
        if len(parts) == 1:
            assert module is parts[0]
            assert module.__spec__.name == f"fatfinger.{new}"
        for part in parts:
            assert {name for name in vars(part) if name[0] != "_"} <= vars(module).keys()


def test_every_way_of_importing_works_in_a_new_process():
    script = """
import fatfinger.detectors.tables
from fatfinger.feeds import sorting
from fatfinger.streams.topics import *
import fatfinger.streams.store as store
print(fatfinger.detectors.tables.__name__, sorting.__name__, QUOTES, store.__name__, sep=",")
"""
    done = subprocess.run([sys.executable, "-Ic", script], capture_output=True, text=True)
    assert done.stdout.strip().split(",") == [
        "fatfinger.detectors.rule.tables",
        "fatfinger.feeds.files.sorting",
        "quotes",
        "fatfinger.streams.state.topic",
    ], done.stderr


def test_a_pickle_that_names_an_old_path_loads():
    from fatfinger.api.summary import Summary

    assert pickle.loads(b"cfatfinger.cli.summary\nSummary\n.") is Summary


def test_no_old_path_hides_a_file():
    paths = [ROOT / old.replace(".", "/") for old in MOVED]
    files = [file for p in paths for file in (p.with_suffix(".py"), p / "__init__.py")]
    assert [file for file in files if file.exists()] == []


def test_our_own_code_and_docs_use_only_the_new_paths():
    found = []
    folders = ("api", "cli", "desk", "detectors", "feeds", "models", "streams", "benchmarks")
    for path in [p for top in (*folders, "tests") for p in (ROOT / top).rglob("*.py")]:
        package = ".".join(("fatfinger", *path.parent.relative_to(ROOT).parts))
        for node in nodes_of(path):
            if isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), package)
                found += [(path, n) for n in (base, *(f"{base}.{a.name}" for a in node.names))]
            elif isinstance(node, ast.Import):
                found += [(path, alias.name) for alias in node.names]
    for page in (ROOT / "README.md", *(ROOT / "docs").rglob("*.md")):
        found += [(page, name) for name in re.findall(r"from (\S+) import", page.read_text())]
    old = {f"fatfinger.{name}" for name in MOVED}
    assert len(found) > 1000
    assert [(path, name) for path, name in found if name in old] == []
