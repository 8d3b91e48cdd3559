import pytest

from planner.investment.offers import read_catalogue
from planner.network.reading import read_network
from planner.study.loading import load_study


@pytest.fixture(scope="session")
def study():
    return load_study("ieee33-hurricane")


@pytest.fixture(scope="session")
def grid(study):
    return read_network(study)


@pytest.fixture(scope="session")
def catalogue(study, grid):
    return read_catalogue(study, grid)
