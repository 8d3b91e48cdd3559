from datetime import UTC, datetime

import pytest

from planner.tables.dates import day_order, read_time


@pytest.mark.parametrize(
    "cell",
    [
        "2018-10-14T18:00Z",
        "2018/10/14 18:00 UTC",
        "10/14/2018 6:00 PM",
        "10/14/18 13:00 -05:00",
        "14.10.2018 18:00:00",
        "14-Oct-18 18:00",
        "Sunday, October 14, 2018 6 pm",
        "43387.75",
    ],
)
def test_one_moment_in_many_spellings(cell):
    assert read_time(cell) == datetime(2018, 10, 14, 18, tzinfo=UTC)


@pytest.mark.parametrize(("other", "month"), [("10/13/2018", 10), ("13/09/2018", 9)])
def test_the_rest_of_the_column_tells_day_from_month(other, month):
    assert read_time("10/09/2018", day_order(["10/09/2018", other])).month == month


@pytest.mark.parametrize("others", [[], ["10/13/2018", "13/10/2018"]])
def test_an_ambiguous_date_is_refused(others):
    with pytest.raises(ValueError, match="the day or the month first"):
        read_time("10/09/2018", day_order(["10/09/2018", *others]))
