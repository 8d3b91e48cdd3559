from datetime import timedelta

import pandas as pd
import pytest
from openpyxl import Workbook

from planner.errors import InputError
from planner.tables.table import read_table


def read(heading, cells, column):
    return read_table(pd.DataFrame({"asset": "a", heading: cells}), ["asset"], [column])


@pytest.mark.parametrize(
    ("heading", "cell", "column", "value"),
    [
        ("Length (ft)", "5280", "length_km", 1.609344),
        ("Line length in metres", "250", "length_km", 0.25),
        ("miles", "2", "length_km", 3.218688),
        ("Length", "100 ft", "length_km", 0.03048),
        ("length_mi", "120 m", "length_km", 0.12),
        ("Load (kW)", "350", "p_mw", 0.35),
        ("Voltage (V)", "480", "kv", 0.48),
        ("R (Ω/kft)", "0.3048", "r_ohm_per_km", 1),
        ("r_ohm_per_mile", "1.609344", "r_ohm_per_km", 1),
        ("Cost ($/mile)", "$1.609344M", "cost_per_km", 1e6),
        ("Cost ($k)", "130", "cost", 130_000),
        ("cost", "$2.4M", "cost", 2_400_000),
        ("cost", "75k", "cost", 75_000),
        ("repair_h", "26:45", "repair_h", 26.75),
        ("repair_h", "1h 30m", "repair_h", 1.5),
        ("Repair time (min)", "90", "repair_h", 1.5),
        ("hour", "12:30 AM", "hour", 0.5),
        ("Wind (km/h)", "185.2", "wind_kt", 100),
        ("Tree cover (%)", "40", "tree_cover", 0.4),
        ("Tree cover (%)", "40%", "tree_cover", 0.4),
        ("Age", "31", "age_years", 31),
    ],
)
def test_a_unit_in_the_heading_or_the_cell_is_converted(heading, cell, column, value):
    table = read(heading, [cell], column)
    assert table.numbers(column).tolist() == [value]
    assert (table.other_columns, len(table.notes + table.warnings)) == ((), heading != column)


@pytest.mark.parametrize(
    ("heading", "cell", "column", "message"),
    [
        ("Length", "3", "length_km", "'Length' has no unit.*length_mi"),
        ("Cost ($k)", "1.2M", "cost", "has a scale, and so has its heading"),
        ("repair_min", "2:30", "repair_h", "repair_min '2:30' is not a number"),
        ("p_mw", "5k", "p_mw", "is not a number"),
        ("p_mw", "5%", "p_mw", "is not a number"),
    ],
)
def test_an_unclear_unit_is_refused(heading, cell, column, message):
    with pytest.raises(InputError, match=message):
        table = read(heading, [cell], column)
        table.numbers(column)
        table.raise_problems()


def test_the_products_own_heading_wins_and_two_others_clash():
    frame = pd.DataFrame({"length_ft": [1], "length_km": [2], "Owner": "x", "remark": "y"})
    table = read_table(frame, ["length_km"])
    assert table.numbers("length_km").tolist() == [2]
    assert table.all_notes() == ["table: these columns are not used: 'length_ft', 'Owner'."]
    with pytest.raises(InputError, match="'length_ft' and 'miles' each give length_km"):
        read_table(frame.rename(columns={"length_km": "miles"}), ["length_km"])


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("OH/UG", ["OH", "u/g"]),
        ("Underground", ["no", "yes"]),
        ("overhead", ["Overhead", "cable"]),
        ("Type", ["OH", "UG"]),
    ],
)
def test_construction_is_read_however_the_heading_asks(heading, cells):
    assert read(heading, cells, "overhead").flags("overhead").tolist() == [True, False]


def test_yes_answers_no_choice_and_a_vague_heading_needs_clear_cells():
    assert read("Type", ["ACSR", "UG"], "overhead").other_columns == ("type",)
    table = read("OH/UG", ["yes"], "overhead")
    table.flags("overhead")
    with pytest.raises(InputError, match=r"OH/UG 'yes' is not clear. Write OH or UG"):
        table.raise_problems()


def test_a_workbooks_cells_are_read_as_they_are_shown(tmp_path):
    book = Workbook()
    book.active.append(["asset", "repair_h", "soc_percent"])
    book.active.append([7, timedelta(hours=27, minutes=30), 65])
    book.active["A2"].number_format, book.active["C2"].number_format = "000", '0"%"'
    book.create_sheet("Old prices")
    book.save(tmp_path / "b.xlsx")
    table = read_table(tmp_path / "b.xlsx", ["asset", "repair_h", "soc_percent"])
    assert (table.text("asset")[0], table.numbers("repair_h")[0]) == ("007", 27.5)
    assert table.numbers("soc_percent")[0] == 65
    assert "not 'Old prices'" in table.notes[0]


def test_units_may_have_a_row_of_their_own():
    frame = pd.DataFrame({"asset": ["-", "a"], "Length": ["[ft]", "1000"], "p_kw": ["kW", "5"]})
    table = read_table(frame, ["asset", "length_km", "p_mw"])
    assert (table.numbers("length_km")[0], table.numbers("p_mw")[0], table.row_number(0)) == (
        0.3048,
        0.005,
        3,
    )
    table = read_table(frame.assign(p_kw=["MW", "5"], Length="1 m"), ["asset", "length_km", "p_mw"])
    table.numbers("p_mw")
    with pytest.raises(InputError, match="row 2: p_kw 'MW' is not a number"):
        table.raise_problems()
