import pytest

from fatfinger.desk.desk import Desk
from fatfinger.desk.settings import DeskSettings
from support.desk import Office
from support.postgres import Postgres


@pytest.fixture(scope="session")
def postgres():
    with Postgres("-c", "fsync=off") as server:
        yield server


@pytest.fixture
def sqlite_url(tmp_path):
    return f"sqlite:///{tmp_path}/desk.db"


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, sqlite_url):
    if request.param == "sqlite":
        return sqlite_url
    return request.getfixturevalue("postgres").new_database()


def _office(url):
    with Desk(DeskSettings(db=url)) as desk:
        office = Office(desk)
        with office.http:
            yield office


@pytest.fixture
def office(url):
    """A desk on each database in turn."""
    yield from _office(url)


@pytest.fixture
def lite(sqlite_url):
    """A desk on SQLite alone, for what the database has no part in."""
    yield from _office(sqlite_url)
