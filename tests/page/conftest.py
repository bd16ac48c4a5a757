import pytest

from qmc_app.jobs import Queue
from qmc_app.search.tab import SearchTab
from qmc_app.session import Session


@pytest.fixture
def session():
    session = Session(Queue())
    yield session
    session.close()


@pytest.fixture
def tab(session):
    return SearchTab(session)
