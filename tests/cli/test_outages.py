from pathlib import Path

import pandas as pd
import pytest

from planner import api

RECORDS = "start,end,customers,cause\n2024-03-01 01:00,2024-03-01 02:00,9,Planned\n" + "".join(
    f"2024-03-01 0{hour}:00,2024-03-01 12:00,100,Wind\n" for hour in range(1, 7)
)


def test_the_storms_are_listed_as_rows_of_a_storms_table(planner):
    Path("records.csv").write_text(RECORDS)
    listed = planner("outages", "records.csv")
    assert listed.code == 0
    assert "2024-03-01,2024-03-01T01:00,,,peak of 600 customers out; over after 11 h" in listed.out
    summary = planner("outages", "records.csv", "--time-zone", "America/Chicago", "--json").json
    assert summary["left_out"] == {"planned work": 1}
    assert (summary["storms"][0]["start"], summary["storms"][0]["customer_hours"]) == (
        "2024-03-01T07:00Z",
        5100,
    )


def test_hours_from_a_start_have_no_storm_to_find(planner):
    Path("curve.csv").write_text("time_h,customers_out\n0,0\n")
    refused = planner("outages", "curve.csv")
    assert refused.code == 2
    assert "start, end and customers" in refused.err


def test_a_storm_is_listed_from_a_curve(planner):
    rows = (f"2024-03-01 0{hour}:00,{out}\n" for hour, out in enumerate((0, 0, 700, 400, 0)))
    Path("curve.csv").write_text("time,customers_out\n" + "".join(rows))
    assert (
        "2024-03-01T01:00,,,peak of 700 customers out; over after 3 h" in planner("outages", "curve.csv").out
    )


OWN = "a.1,b,c,d,kind,where\n" + "".join(
    f"2024-03-01 0{hour}:00,2024-03-01 12:00,60,40,{kind},{place}\n"
    for hour, (kind, place) in enumerate(zip("FFFFFWF", "NNNSSSE", strict=True))
)


def test_columns_codes_and_rows_are_mapped_in_the_words_of_a_study(planner):
    Path("own.csv").write_text(OWN)
    entries = ["columns.start=a.1", "columns.end=b", "columns.customers=[c, d]", "columns.planned=kind"]
    entries += ["values.planned.W=yes", "values.planned.F=no", "where.where=N", "where.where=S"]
    summary = planner("outages", "own.csv", "--json", *(f"--map={entry}" for entry in entries)).json
    assert (summary["storms"][0]["peak_customers_out"], summary["warnings"]) == (500, [])
    mapping = {
        "columns": {"start": "a.1", "end": "b", "customers": ["c", "d"]},
        "where_not": {"kind": "W"},
    }
    assert api.outages(pd.read_csv("own.csv"), mapping=mapping).storms[0].peak_customers_out == 600


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("columns.start", "has no value"),
        ("start=b", "should begin with one of columns"),
        ("columns=b", "names no column"),
        ("values.kind=yes", "names no code"),
        ("scale.c=twice", "--map scale.c: input should be a valid number"),
        ("columns.start=z", "has no column 'z'"),
    ],
)
def test_a_bad_mapping_is_refused(planner, entry, message):
    Path("own.csv").write_text(OWN)
    refused = planner("outages", "own.csv", "--map", entry)
    assert refused.code == 2
    assert message in refused.err
