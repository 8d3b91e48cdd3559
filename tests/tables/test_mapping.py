import numpy as np
import pytest

from planner import api
from planner.errors import InputError
from planner.tables.mapping import Reading, TableMapping
from planner.tables.table import read_table

EXPORT = "Feeder report\n\nSEC,CM,FT,SW,Zone\nA,999,1000,O,North\nB,999,2000,3.0,North\nC,999,,3P_x,South\n"


def read(tmp_path, text=EXPORT, **keys):
    (tmp_path / "Lines.csv").write_text(text, encoding="utf-8")
    reading = Reading(None, {"net/lines.csv": TableMapping(**keys)})
    return read_table(tmp_path / "Lines.csv", (), (), ["name", "length_km", "closed"], reading=reading)


def test_columns_codes_units_defaults_and_factors_are_mapped(tmp_path):
    table = read(
        tmp_path,
        columns={"name": "sec", "length_ft": "FT", "closed": "SW"},
        values={"closed": {"o": "open", "3": True, "3p*": "closed"}},
        defaults={"length_ft": 500},
        scale={"length_ft": 2},
    )
    assert table.text("name").tolist() == ["A", "B", "C"]
    assert table.numbers("length_km") == pytest.approx([0.6096, 1.2192, 0.3048])
    assert table.flags("closed").tolist() == [False, True, True]
    table.raise_problems()
    assert (table.warnings, table.mapped) == ([], {"name", "length_km", "closed"})


def test_rows_are_chosen_before_their_cells_are_judged_and_keep_their_numbers(tmp_path):
    table = read(tmp_path, columns={"length_m": "SW"}, where={"Zone": "north"}, where_not={"SEC": ["A"]})
    assert (table.numbers("length_km").tolist(), table.row_number(0)) == ([0.003], 5)
    table.raise_problems()


def test_several_columns_are_added_or_joined_and_one_yes_is_enough(tmp_path):
    columns = {"length_km": ["a", "b"], "name": ["a", "b"], "closed": ["c", "d"]}
    table = read(tmp_path, "a,b,c,d\n1,2,no,yes\n,4,no,\n,,,-\n", columns=columns)
    np.testing.assert_array_equal(table.numbers("length_km", default=np.nan), [3, 4, np.nan])
    assert table.text("name").tolist() == ["1 2", "4", ""]
    assert table.flags("closed", True).tolist() == [True, False, True]


def test_a_heading_that_is_only_a_unit_is_a_warning_until_it_is_mapped_or_ruled_out(tmp_path):
    text = "name,CM\nA,999\n"
    assert 'columns = { length_cm = "CM" }' in read(tmp_path, text).warnings[0]
    assert not read(tmp_path, text, columns={"length_cm": "CM"}).warnings
    assert not read(tmp_path, text, columns={"length_km": ""}).has("length_km")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"columns": {"name": "ID"}}, "has no column 'ID'.*Use one of: SEC, CM"),
        ({"where": {"Zone": "East"}}, "leaves no row. Its values are North, South"),
        ({"values": {"state": {"1": "open"}}}, "values for 'state', and there is no such column"),
    ],
)
def test_a_mapping_that_does_not_fit_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, **keys)


@pytest.mark.parametrize(
    ("heading", "closed", "warns"), [("closed", [True, False], True), ("open", [False, True], False)]
)
def test_in_a_column_of_ticks_an_empty_cell_is_no(tmp_path, heading, closed, warns):
    table = read(tmp_path, f"name,{heading}\nA,x\nB,\n")
    assert (table.flags("closed", True).tolist(), bool(table.warnings)) == (closed, warns)


def test_init_proposes_a_mapping_for_plain_tables_and_the_study_maps_every_table(tmp_path):
    (tmp_path / "net").mkdir()
    for name, text in {
        "buses": "name,kv\nA,11\nB,11",
        "lines": "name,VON,NACH,LAENGE\nL,A,B,1500",
        "loads": "bus,p_kw\nB,75",
        "sources": "bus\nA",
    }.items():
        (tmp_path / "net" / f"{name}.csv").write_text(text)
    with pytest.raises(InputError, match=r"(?s)no column 'from_bus'.*study.toml is written"):
        api.init(tmp_path / "net", tmp_path)
    text = (tmp_path / "study.toml").read_text()
    assert '# [tables.lines]\n# columns = { from_bus = "?", to_bus = "?", length_km = "?" }' in text
    assert "#   LAENGE: 1500" in text
    (tmp_path / "served.csv").write_text("Knoten,Kunden\nB,40")
    overrides = {
        "network.loads": "served.csv",
        'tables."served.csv".columns': {"bus": "Knoten", "customers": "Kunden"},
        "tables.lines.columns": {"from_bus": "VON", "to_bus": "NACH", "length_m": "LAENGE"},
    }
    found = api.check(tmp_path, overrides=overrides)
    assert (found.line_km, found.customers, found.warnings) == (1.5, 40, ())
    slip = api.check(tmp_path, overrides=overrides | {"tables.laods.scale.p_kw": 2})
    assert "Did you mean 'loads'" in slip.warnings[0]


def test_a_default_is_for_the_rows_where_every_listed_column_is_empty(tmp_path):
    table = read(
        tmp_path, "n,a,b\n1,,20\n2,,\n", columns={"length_km": ["a", "b"]}, defaults={"length_km": 5}
    )
    assert table.numbers("length_km").tolist() == [20, 5]


def test_a_code_is_found_however_a_spreadsheet_wrote_its_number(tmp_path):
    table = read(tmp_path, "closed\n7\n7.0\n7.00E+00\n\uff17\n", values={"closed": {"7": "closed"}})
    assert table.flags("closed").tolist() == [True] * 4
