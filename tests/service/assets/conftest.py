import pytest

from tests.support.fleet import Fleet


@pytest.fixture
def fleet(each_database):
    fleet = Fleet(each_database.database_url)
    yield fleet
    fleet.database.close()


@pytest.fixture
def small_fleet(tmp_path):
    """On SQLite alone, for what does not depend on the database."""
    fleet = Fleet(f"sqlite:///{tmp_path}/fleet.db")
    yield fleet
    fleet.database.close()
