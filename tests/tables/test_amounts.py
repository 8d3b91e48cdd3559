import pytest

from planner.errors import InputError
from planner.tables.amounts import parse_amount


@pytest.mark.parametrize("text", ["1.1M", "1,1 m", "1100k", "$1,100,000", "1_100_000", "1.1e6", "€1.100M"])
def test_an_amount_reads_exactly(text):
    assert parse_amount(text) == 1_100_000


@pytest.mark.parametrize("text", ["", "M", "-5", "nan", "inf", "1e999", "lots", "750.000", "1,250M", "1.2.3"])
def test_what_is_unclear_is_refused(text):
    with pytest.raises(InputError):
        parse_amount(text)
