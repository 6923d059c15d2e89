"""How to start the daemon and each peer. The peers are installed here, apart from the project."""

import hashlib
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

from ..processes import FATFINGER, Failed, free_port
from ..tapes import CACHE

OURS, FAUST, QUIX, KAFKA_STREAMS = "fatfinger", "plain Faust", "Quix Streams", "Kafka Streams"

_PEERS = Path(__file__).parent / "peers"


def daemon(broker: str, prefix: str, port: int | None = None) -> list[object]:
    flags = ["--broker", broker, "--prefix", prefix, "--metrics-port", port or free_port()]
    return [*FATFINGER, "run", *flags]


def peer(name: str) -> list[object]:
    """To be followed by the broker, the input and output topics, the shape and a folder."""
    if name == KAFKA_STREAMS:
        return ["java", "-Xms2g", "-Xmx2g", "-cp", _class_path(), "Peer"]
    return [_python(), _PEERS / ("faust_peer.py" if name == FAUST else "quix_peer.py")]


@cache
def _python() -> Path:
    requirements = _PEERS / "requirements.txt"
    folder = _folder("python", [requirements])
    if not (folder / "ready").exists():
        _call(sys.executable, "-m", "venv", "--clear", folder)
        _call(folder / "bin" / "pip", "install", "--quiet", "-r", requirements)
        (folder / "ready").touch()
    return folder / "bin" / "python"


@cache
def _class_path() -> str:
    source = _PEERS / "kafka-streams"
    folder = _folder("java", [source / "pom.xml", *source.glob("src/**/*.java")])
    if not (jars := folder / "classpath").exists():
        shutil.copytree(source, folder, dirs_exist_ok=True)
        goals = ["compile", "dependency:build-classpath", f"-Dmdep.outputFile={jars}"]
        _call("mvn", "-B", "-q", "-f", folder / "pom.xml", *goals)
    return f"{folder / 'target' / 'classes'}:{jars.read_text()}"


def _folder(kind: str, sources: list[Path]) -> Path:
    digest = hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:8]
    return CACHE / f"{kind}-{digest}"


def _call(*words: object) -> None:
    try:
        subprocess.run(list(map(str, words)), check=True, stdout=sys.stderr)
    except (OSError, subprocess.CalledProcessError) as error:
        raise Failed(f"a peer could not be installed: {error}") from None
