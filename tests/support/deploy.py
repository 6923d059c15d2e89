"""The deployment files, and the outside tools that check them."""

import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
COMPOSE = ROOT / "docker-compose.yml"


def load(path):
    return yaml.safe_load(path.read_text())


def check_with(tool, *words):
    """Run a checker, which must be content. Returns all that it said."""
    if not shutil.which(tool):
        pytest.skip(f"{tool} is not installed; see .ci/debian-packages")
    result = subprocess.run([tool, *map(str, words)], capture_output=True, text=True, timeout=120)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr
