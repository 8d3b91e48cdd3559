import pytest

from tests.api.interface import from_text, interface
from tests.real_runs import RELEASE, STUDY


@pytest.fixture(scope="module")
def offered(tmp_path_factory):
    return interface(tmp_path_factory.mktemp("interface"))


def released(samples):
    return from_text((samples / "interface.tsv").read_text(encoding="utf-8"))


def test_all_that_the_release_of_format_1_offers_is_still_offered(offered):
    """Names and arguments, attributes and columns, flags, study keys, JSON keys and saved files."""
    assert len(released(STUDY)) > 3000
    assert sorted(released(STUDY) - offered) == []


def test_all_that_release_7f270bb_offers_is_still_offered(offered):
    """It added programmes, filings, calibration, outage records and GIS layers."""
    assert len(released(RELEASE) - released(STUDY)) > 3000
    assert sorted(released(RELEASE) - offered) == []
