import math
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from fatfinger.models import compiled
from support.kafka import broker, kafka_server, prefix  # noqa: F401
from support.live.exchange import exchange  # noqa: F401

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def market_data():
    folder = os.environ.get("FATFINGER_MARKET_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("FATFINGER_MARKET_DATA does not name the folder of vendor samples")
    return Path(folder).resolve()


@pytest.fixture(autouse=True)
def loops_as_in_a_new_process(monkeypatch):
    """Or else which form a test met would depend on the tests before it."""
    monkeypatch.setattr(compiled._State, "rows_left", compiled._ROWS_AS_PYTHON)


@pytest.fixture(params=["as Python", "compiled"])
def either_way(request, monkeypatch, loops_as_in_a_new_process):
    """As Python, a loop's indexes are checked."""
    rows = math.inf if request.param == "as Python" else 0
    monkeypatch.setattr(compiled._State, "rows_left", rows)


def pytest_collection_modifyitems(items):
    """The longest go first, or one process is left with them at the end while the other idles."""
    items.sort(key=lambda item: item.path.name != "test_chaos.py")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
        report.longrepr = f"a skip is a failure under CI: {report.longrepr}"
    return report
