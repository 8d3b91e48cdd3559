import pytest
from openpyxl import Workbook as Book

from planner.errors import InputError
from planner.network.conversion import convert_net
from planner.network.formats.pandapower_workbook import load_sheets
from planner.tables.workbooks import Workbook

LINE = ["from_bus", "to_bus", "length_km", "r_ohm_per_km", "x_ohm_per_km", "type"]
SHEETS = {
    "bus": [["", "name", "vn_kv"], [7, "Mill", 11], [3, "Depot", 11]],
    "line": [["", *LINE], [5, 3, 7, 2.5, 0.3, 0.4, "cs"]],
    "load": [["", "name", "bus", "p_mw", "scaling"], [4, "007", 7, 0.8, 0.5]],
    "ext_grid": [["", "bus", "max_p_mw"], [0, 3, 9]],
}


def read(tmp_path, change, title=str):
    book = Book()
    for name, rows in SHEETS.items():
        sheet = book.create_sheet(title(name))
        for row in change(rows):
            sheet.append(row)
    book.save(tmp_path / "net.xlsx")
    return convert_net(load_sheets(Workbook((tmp_path / "net.xlsx").read_bytes(), "net.xlsx"))[0], "net.xlsx")


def headed(spell):
    return lambda rows: [list(map(spell, rows[0])), *rows[1:]]


@pytest.mark.parametrize(
    "change",
    [
        headed(str.upper),
        headed(lambda text: f" {text.replace('_', ' ').title()} "),
        headed(lambda text: text.title().replace("_", "")),
        lambda rows: [row[::-1] for row in rows],
        lambda rows: [row[::-1] for row in headed(lambda text: text or "Index")(rows)],
        lambda rows: [["Export of May"], [], *(["", *row] for row in rows)],
    ],
)
def test_headings_are_read_in_any_case_and_order(tmp_path, change):
    grid = read(tmp_path, change, str.title)
    loads, assets = grid.loads, grid.assets
    assert (loads.id, loads.name, loads.p_mw.tolist()) == (("load:4",), ("007",), [0.4])
    assert assets.name[grid.buses.asset[loads.bus[0]]] == "Mill"
    assert (assets.id[0], assets.length_km[0], assets.overhead[0]) == ("line:5", 2.5, False)
    assert grid.sources.max_p_mw.tolist() == [9]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda rows: [rows[0], [], ["", "", "kV"], *rows[1:]], "sheet bus, row 3: the index is ''"),
        (lambda rows: [row[1:] for row in rows], "sheet bus: has no column of pandapower's index"),
        (lambda rows: [[*row, str(row[-1]).upper()] for row in rows], "sheet bus: .*'vn_kv' appears twice"),
    ],
)
def test_a_sheet_that_could_be_misread_is_refused(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, change)
