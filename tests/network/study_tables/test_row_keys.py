"""Rows that name the elements of a network of plain tables."""

import numpy as np
import pandas as pd
import pytest
from openpyxl import Workbook

from planner.dispatch.damage_table import read_damage_with_remarks
from planner.errors import InputError
from planner.investment.offers import read_catalogue
from planner.investment.plans import read_plan
from planner.network.lookup import AssetIndex
from planner.network.reading import read_network
from planner.network.study_tables.assets import with_asset_table

NET = {
    "buses": "name,kv\nDepot,10\nEast,10\nFar,10\n",
    "lines": "name,from_bus,to_bus,length_km\nAsh,Depot,East,2\nElm,East,Far,3\n",
    "loads": "name,bus,p_mw\nDairy,East,0.5\nSchool,Far,0.2\n",
    "sources": "bus\nDepot\n",
}
RULE = {"investment.rules": [{"option": "poles", "cost_per_km": 10}]}


@pytest.fixture
def read(tmp_path, study_of):
    def read(tables=None, overrides=None, **net):
        (tmp_path / "net").mkdir(exist_ok=True)
        for name, text in (NET | net).items():
            data = text if isinstance(text, bytes) else text.encode()
            (tmp_path / "net" / f"{name}.csv").write_bytes(data)
        study = study_of({"network.source": "net"} | (overrides or {}), tables)
        grid = read_network(study)
        return grid, read_catalogue(study, grid)

    return read


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [
        ("network.assets", "asset,name\nline:0,Elm", "row 2: line:0 is 'Ash' .* 'Elm' is line:1"),
        ("network.loads", "load,name\nload:1,Dairy", "row 2: load:1 is 'School'"),
        ("network.loads", "load,bus\nload:1,East", "row 2: load:1 is at Far, not at 'East'"),
        ("network.coordinates", "bus,name,x,y\nbus:1,Far,1,1", "row 2: bus:1 is 'East'"),
        ("investment.options", "asset,name,option,cost\nline:0,Elm,poles,1", "row 2: line:0 is 'Ash'"),
    ],
)
def test_a_row_whose_id_and_name_disagree_is_refused(read, key, text, message):
    with pytest.raises(InputError, match=message):
        read({key: text})


def test_a_renamed_line_answers_to_both_names_but_to_no_other(read):
    grid, catalogue = read({"network.assets": "asset,name\nline:0,Ash Road"}, RULE)

    def plan(asset, name):
        frame = pd.DataFrame({"asset": [asset], "option": "poles", "name": name})
        return read_plan(frame, grid, catalogue).tolist()

    assert plan("line:0", "Ash Road") == plan("line:0", "ash") == plan("Ash", "") == [True, False]
    for name in ("Elm", "Oak"):
        with pytest.raises(InputError, match=r"plan, row 2: line:0 is 'Ash Road'"):
            plan("line:0", name)


def test_a_name_that_is_also_an_id_or_a_bus_is_never_taken_for_the_other(read):
    lines = "name,from_bus,to_bus,length_km\nFar,Depot,East,2\nline:0,East,Far,3\n"
    for label, message in (("Far", "shared by"), ("line:0", "an id, and also the name of line:1")):
        with pytest.raises(InputError, match=message):
            read({"network.assets": f"asset,length_km\n{label},9"}, lines=lines)
    grid, _ = read({"network.assets": "asset,name,length_km\nline:0,Far,9"}, lines=lines)
    assert grid.assets.length_km[:2].tolist() == [9, 3]


def test_lost_leading_zeros_name_the_row(read):
    net = {name: text.replace("East", "02").replace("Ash", "0040") for name, text in NET.items()}
    with pytest.raises(InputError, match=r"row 2: bus '2' could be bus:2, or bus:1.*leading zeros"):
        read({"network.loads": "bus,critical\n2,yes"}, **net)
    with pytest.raises(InputError, match=r"row 2: no asset '40'. Did you mean '0040'\?"):
        read({"network.assets": "asset,poles\n40,3"}, **net)


def test_the_rows_of_merged_phases_count_once(read, tmp_path):
    grid, _ = read()
    grid.net["aliases"] = {"line:8": "line:1", "line:9": "line:1"}
    assert AssetIndex(grid).find("LINE:9") == 1
    (tmp_path / "a.csv").write_text("asset,name,length_km\nline:1,Elm,4\nline:8,Elm b,5\n")
    joined = with_asset_table(grid, tmp_path / "a.csv")
    assert (joined.assets.length_km[1], joined.assets.name[1]) == (4, "Elm")
    assert "row 3" in joined.notes[-1]
    damage = pd.DataFrame({"asset": ["line:8", "line:9", "Elm"], "repair_h": [1, 6, 2]})
    assert read_damage_with_remarks(damage, grid, 0, 0)[0].repair_h.tolist() == [6]
    with pytest.raises(InputError, match="also in row 2"):
        read_damage_with_remarks(damage.assign(asset="line:8"), grid, 0, 0)


def test_a_repeated_row_is_a_warning_if_it_is_named_and_a_note_if_not(read):
    grid, _ = read(lines=NET["lines"] + "Ash,Depot,East,2\n", loads="bus,p_mw\nFar,1\nFar,1\n")
    assert [text.partition(". ")[0] for text in grid.warnings] == ["lines.csv: row 4 repeats row 2 ('Ash')"]
    assert any(note.startswith("loads.csv: row 3 repeats row 2") for note in grid.notes)


@pytest.mark.parametrize(
    ("axes", "points", "stray"),
    [
        ("lon,lat", ["-71.10,42.3", "-71.08,42.3", "-71.05,42.3"], False),
        ("lon,lat", ["-71.10,42.3", "-71.08,42.3", "71.05,42.3"], True),
        ("lon,lat", ["179.98,-17", "-179.999,-17", "-179.97,-17"], False),
        ("x,y", ["500000,4000", "502000,4000", "50500,4000"], True),
    ],
)
def test_a_stray_coordinate_names_its_row(read, axes, points, stray):
    rows = "".join(f"{bus},{point},10\n" for bus, point in zip(("Depot", "East", "Far"), points, strict=True))
    joined, _ = read({"network.coordinates": f"bus,{axes},kv\n{rows}"})
    own, _ = read(buses=f"name,{axes},kv\n{rows}")
    assert [text.partition(" is at")[0] for text in (*joined.warnings, *own.warnings)] == [
        "coordinates.csv, row 4: Far",
        "buses.csv, row 4: Far",
    ] * stray


def test_a_sources_limit_is_set_or_lifted(read):
    for cell, limit_mw in (("unlimited", np.inf), ("900 kW", 0.9), ("", 5)):
        table = {"network.assets": f"asset,max_p_mw\next_grid:0,{cell}"}
        assert read(table, sources="bus,max_p_kw\nDepot,5000")[0].sources.max_p_mw.tolist() == [limit_mw]
    with pytest.raises(InputError, match="only a source has a max_p_mw"):
        read({"network.assets": "asset,max_p_mw\nAsh,3"})


def test_a_utilitys_headings_give_ratings_devices_customers_and_prices(read):
    grid, catalogue = read(
        {"investment.options": "asset,option,cost,cost_per_mile\nAsh,poles,,100k\nElm,poles,7,100k"},
        lines="Name,From,To,Miles,Rating (A),Device\nAsh,Depot,East,2,400,Remote-Switch\nElm,East,Far,1,,\n",
        loads="bus,kW,Customers\nFar,350,41\n",
    )
    assert grid.branches.rating_mva.tolist() == [pytest.approx(3**0.5 * 10 * 0.4), np.inf]
    assert (grid.net["switch"]["type"].tolist(), grid.net["load"]["customers"][0]) == (["remote switch"], 41)
    assert (grid.loads.p_mw[0], catalogue.cost.tolist()) == (0.35, [pytest.approx(200_000), 7])


def test_an_attribute_is_listed_as_unused_until_the_study_refers_to_it(read):
    table = {"network.assets": "asset,underground,Owner,age_years,remark\nAsh,yes,us,30,new"}
    assert "assets.csv: these columns are not used: 'Owner', 'age_years'." in read(table)[0].notes
    part = {
        "name": "p",
        "curve": "nesc-class-2",
        "repair_h": 1,
        "where": {"owner": "us", "underground": "yes"},
    }
    grid, _ = read(table, {"fragility.parts": [part], "fragility.ageing.chance_per_year": 0.1})
    assert not any("not used" in note for note in grid.notes)
    assert (grid.assets.attributes["underground"][0], grid.assets.overhead[0]) == ("yes", False)


def test_a_stated_encoding_keeps_the_names(read):
    lines = NET["lines"].replace("Ash", "Łódź").encode("cp1250")
    assert "Łódź" not in read(lines=lines)[0].assets.name
    assert "Łódź" in read(overrides={"encoding": "windows-1250"}, lines=lines)[0].assets.name
    with pytest.raises(InputError, match="encoding 'polish' is not known"):
        read(overrides={"encoding": "polish"})


@pytest.fixture
def read_book(tmp_path, study_of):
    def read(sheets, percent=None):
        book = Workbook()
        for title, text in sheets.items():
            sheet = book.create_sheet(title)
            for line in text.split():
                sheet.append([float(c) if c[:1].isdigit() else c or None for c in line.split(",")])
            if percent and title == percent[0]:
                sheet[percent[1]].number_format = "0%"
        book.save(tmp_path / "net.xlsx")
        return read_network(study_of({"network.source": "net.xlsx"}))

    return read


def test_the_networks_workbook_is_read_like_any_table(read_book):
    more = {"batteries": "bus,power_mw,energy_mwh,soc_percent Far,1,2,0.25", "Transformer": "x"}
    grid = read_book(NET | more, ("batteries", "D2"))
    assert grid.batteries.start_e_mwh.tolist() == [0.5]
    assert "net.xlsx: these sheets were not read: 'Sheet', 'Transformer'." in grid.notes
    assert "call it 'transformers'" in grid.warnings[0]
    with pytest.raises(InputError, match=r"sheet sources, row 2: max_p_mw '=1\+2'.*formula"):
        read_book(NET | {"sources": "bus,max_p_mw Depot,=1+2"})


def test_workbooks_of_older_pandapower(read_book):
    sheets = {
        "bus": ",vn_kv 0,20 1,0.4",
        "ext_grid": ",bus 0,0",
        "trafo": ",hv_bus,lv_bus,sn_mva,vn_hv_kv,vn_lv_kv,vk_percent,tap_side,tap_neutral,tap_pos,"
        "tap_step_percent 0,0,1,1,20,0.4,6,hv,0,2,2.5",
    }
    assert read_book(sheets).branches.ratio.tolist() == pytest.approx([1.05])
    with pytest.raises(InputError, match="pandapower 1, in kW"):
        read_book(sheets | {"load": ",bus,p_kw 0,1,40"})
    with pytest.raises(InputError, match=r"sheet ext_grid, row 2: '=1\+2' is a formula"):
        read_book(sheets | {"ext_grid": ",bus,max_p_mw 0,0,=1+2"})
