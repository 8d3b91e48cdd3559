from datetime import UTC, datetime, timedelta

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


@pytest.mark.parametrize(
    ("cell", "clock"),
    [
        ("2018-10-14 10.05", (10, 5, 0)),
        ("2018-10-14T10.05.30", (10, 5, 30)),
        ("2018-10-14 10:05:30.000", (10, 5, 30)),
        ("20181014 10.05", (10, 5, 0)),
        ("201810141005", (10, 5, 0)),
        ("20181014100530", (10, 5, 30)),
        ("14OCT2018:10:05:30", (10, 5, 30)),
        ("2018-10-13 24:00", (0, 0, 0)),
        ("43387.4201", (10, 5, 0)),  # four decimals cannot hold seconds
        ("43387,420486", (10, 5, 30)),
    ],
)
def test_minutes_and_seconds_are_kept(cell, clock):
    assert read_time(cell) == datetime(2018, 10, 14, *clock, tzinfo=UTC)


@pytest.mark.parametrize("decimals", [5, 6, 10])
def test_a_serial_date_gives_every_second_back(decimals):
    for second in range(0, 86_400, 97):
        expected = datetime(2018, 10, 14, tzinfo=UTC) + timedelta(seconds=second)
        assert read_time(f"{43387 + second / 86_400:.{decimals}f}") == expected


@pytest.mark.parametrize("cell", ["2018-10-14 10.5", "2018-10-14 10,05", "2018-10-14 10.75"])
def test_a_fraction_of_an_hour_is_refused(cell):
    with pytest.raises(ValueError, match="is not a time"):
        read_time(cell)
