import pytest

from tests.support.assets import Lake
from tests.support.browser import chromium, watched_page


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def page(browser):
    with watched_page(browser) as page:
        yield page


@pytest.fixture
def colleague(browser):
    """A second browser, which shares nothing with the first."""
    with watched_page(browser) as page:
        yield page


@pytest.fixture
def lake(server):
    """Monthly readings in percent, from January 2005 to December 2009, with a model that is quick to fit."""
    return Lake(server, model={"type": "barma", "ar": 1}, unit="%").filled()
