"""Other people's programs, fetched once and kept with Kafka's."""

import fcntl
import os
import shutil
import subprocess
import sys
from hashlib import sha256
from pathlib import Path

import pytest

HERE = Path(__file__).parent
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "fatfinger"


def _built(name, sources, build, is_whole=lambda folder: True):
    digest = sha256(b"".join((HERE / source).read_bytes() for source in sources)).hexdigest()
    folder = CACHE / f"{name}-{digest[:12]}"
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / f"{name}.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not ((folder / "done").exists() and is_whole(folder)):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
            build(folder)
            (folder / "done").touch()
    return folder


def _run(*words):
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]


def databento_python():
    def build(folder):
        _run(sys.executable, "-m", "venv", "--without-pip", folder)
        pins = HERE / "databento-client.txt"
        _run(sys.executable, "-m", "uv", "pip", "install", "--python", folder, "-r", pins)

    def is_whole(folder):
        return (folder / "bin/python").exists()

    return _built("databento", ["databento-client.txt"], build, is_whole) / "bin/python"


def quickfixj_classpath():
    for tool in ("javac", "mvn"):
        if not shutil.which(tool):
            pytest.skip(f"{tool} is not installed, so QuickFIX/J cannot be started")

    def jars(folder):
        return (folder / "jars").read_text()

    def build(folder):
        goal, output = "dependency:build-classpath", f"-Dmdep.outputFile={folder / 'jars'}"
        _run("mvn", "-B", "-q", "-f", HERE / "pom.xml", goal, output)
        _run("javac", "-cp", jars(folder), "-d", folder, HERE / "Exchange.java")

    def is_whole(folder):
        return all(map(os.path.exists, jars(folder).split(os.pathsep)))

    folder = _built("quickfixj", ["pom.xml", "Exchange.java"], build, is_whole)
    return f"{folder}{os.pathsep}{jars(folder)}"
