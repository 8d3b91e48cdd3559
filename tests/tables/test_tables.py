import random

import numpy as np
import pytest
from openpyxl import Workbook

from planner.errors import InputError
from planner.tables.table import read_table

CLEAN = "asset,cost\nCafé,1234.5\nline:2,18000\n"


@pytest.fixture
def read(tmp_path):
    def read(content, required=("asset", "cost"), optional=()):
        path = tmp_path / "options.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_table(path, required, optional)

    return read


def costs(table, **limits):
    values = table.numbers("cost", **limits)
    table.raise_problems()
    return values.tolist()


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("é", "e\u0301"),
        "sep=;\nasset;cost\nCafé;1234,5\nline:2;18000\n",
        "asset;cost\nCafé;1.234,50 €\nline:2;18.000\n",
        "asset;cost\nCafé;1\u202f234,5\nline:2;18\u00a0000\n",
        'asset,cost\nCafé,"$1,234.50"\nline:2,"18,000"\n',
        "Prices, 2026\n\n ASSET , Cost ($) ,,\n\n Café\u00a0, 1234.5 ,,\n,,,\nline:2,1.8E+04\n\n",
        ",cost,asset\n0,1234.5,Café\n1,18000,line:2",
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(read, content):
    table = read(content)
    assert table.text("asset").tolist() == ["Café", "line:2"]
    assert costs(table) == [1234.5, 18000]


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("asset,cost\na,1.234\n", [1.234]),
        ('asset,cost\na,"1,234"\n', [1234]),
        ('asset,cost\na,"1,234"\nb,"0,5"\n', [1.234, 0.5]),
        ("asset;cost;km\na;1.234;0,5\n", [1234]),
        ("asset;cost\na;€1.234\n", [1234]),
        ("asset;cost\na;1,234E+03\n", [1234]),
        ('asset,cost\na,"12,34,567"\nb,(5)\nc,5%\n', [1234567, -5, 0.05]),
    ],
)
def test_the_rest_of_the_file_settles_a_decimal_mark(read, content, expected):
    assert costs(read(content)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("asset;cost\na;18.000\n", "row 2: cost '18.000' could be 18 or 18000"),
        ("Title\n\nasset,cost\n\na,5 kg\n", "row 5: cost '5 kg' is not a number"),
        ("asset,cost\na,\n", "row 2: cost has no value"),
        ("asset,cost\na,1e999\n", "too large"),
        ("asset,cost\na,-1\n", "at least 0"),
        ("asset,cost\na,1,5\n", "row 2: has more cells than the header"),
        ("asset,cost\n" + "a,1\n" * 200 + "a,18,000\n", "row 202: has more cells"),
        ('asset,cost\na,1\n"b,2\nc,3\n', "row 3: a quote is never closed"),
        ("asset,cost,Cost\na,1,2\n", "appears twice"),
        ("asset,price\na,1\n", "no column 'cost'"),
        ("asset,cost,wieght\na,1,2\n", "Did you mean 'weight'"),
        ("", "empty"),
        (b"PK\x03\x04broken", "not a readable workbook"),
    ],
)
def test_a_bad_table_is_refused_naming_the_place(read, content, message):
    with pytest.raises(InputError, match=message):
        costs(read(content, optional=["weight"]), minimum=0)


def test_problems_come_together_and_a_flood_is_counted(read):
    with pytest.raises(InputError) as raised:
        costs(read("asset,cost\n" + "a,x\n" * 1000))
    assert len(raised.value.problems) == 51
    assert "950 more" in raised.value.problems[-1]


def test_names_that_look_like_numbers_or_gaps_stay_text(read):
    assert read("asset,cost\n007,1\nNA,1\n'=1+1,1\n").text("asset").tolist() == ["007", "NA", "=1+1"]


@pytest.mark.parametrize(
    ("name", "encoding", "stray"),
    [
        ("Тула Южная", "cp1251", b""),
        ("Северная подстанция", "cp1251", b""),
        ("Södra Åsvägen", "utf-8", b"\xa0"),
    ],
)
def test_a_guessed_encoding_keeps_the_names_and_is_noted(read, name, encoding, stray):
    table = read(f"asset,cost\n{name},1\nb".encode(encoding) + stray + b",2\n")
    assert table.text("asset")[0] == name
    assert f"was read as {encoding}" in table.notes[0]


def test_absent_columns_and_empty_cells_take_the_default(read):
    table = read("asset,cost,critical\na,n/a,Yes\nb,2,\nc,3,FALSE\n")
    assert costs(table, default=9) == [9, 2, 3]
    assert table.flags("critical", default=True).tolist() == [True, True, False]
    assert np.isnan(table.numbers("age", default=np.nan)).all()


def test_a_workbook_is_read_from_the_sheet_that_holds_the_table(tmp_path):
    book = Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Prices")
    for row in (["Title"], [], ["Asset", "Cost", "SOC %"], [17, 1.234, 0.5], ["b", "=1+1", 80]):
        sheet.append(row)
    sheet["C4"].number_format = "0%"
    book.save(tmp_path / "book.xlsx")
    table = read_table(tmp_path / "book.xlsx", ["asset", "cost", "soc_percent"])
    assert table.text("asset").tolist() == ["17", "b"]
    assert table.numbers("soc_percent").tolist() == [50, 80]
    assert table.numbers("cost", default=0)[0] == 1.234
    with pytest.raises(InputError, match=r"row 5: cost '=1\+1' is not a number"):
        table.raise_problems()


def test_a_mutated_file_gives_a_result_or_a_clear_error(read):
    rng = random.Random(1)
    outcomes = set()
    for _ in range(300):
        data = bytearray(CLEAN.encode())
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(data))
            data[at : at + rng.randint(0, 2)] = bytes([rng.choice(b',;"\n\r\t .-e\x00\xff9')])
        try:
            assert np.isfinite(costs(read(bytes(data)))).all()
            outcomes.add("read")
        except InputError as error:
            assert "options.csv" in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}


@pytest.mark.parametrize(
    ("last", "more"), [("Total;4,0", []), ("SUM:;4", []), ("Total;3", [3]), ("c;4", [4])]
)
def test_a_last_row_is_a_total_only_if_it_says_so_and_adds_up(read, last, more):
    table = read(f"asset;cost\na;1,5\nb;2,5\n{last}\n")
    assert (costs(table), len(table.notes)) == ([1.5, 2.5, *more], 1 - len(more))


def test_a_cell_may_repeat_its_columns_unit_but_none_of_another_sort(read):
    assert read("repair_h\n12 h\n2.5H\n", ["repair_h"]).numbers("repair_h").tolist() == [12, 2.5]
    table = read("length_km\n120 kW\n", ["length_km"])
    table.numbers("length_km")
    with pytest.raises(InputError, match="row 2: length_km '120 kW' is not a number"):
        table.raise_problems()
