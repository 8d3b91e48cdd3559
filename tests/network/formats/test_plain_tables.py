import numpy as np
import pandapower as pp
import pandas as pd
import pytest

from planner import api
from planner.network.reading import read_network
from tests.network.formats.tiny_networks import TABLES


def test_a_folder_and_a_workbook_of_tables_read_alike(read, tmp_path):
    (tmp_path / "net").mkdir()
    with pd.ExcelWriter(tmp_path / "net.xlsx") as book:
        for name, text in TABLES.items():
            (tmp_path / "net" / f"{name}.csv").write_text(text, encoding="utf-8")
            pd.read_csv(tmp_path / "net" / f"{name}.csv").to_excel(
                book, sheet_name=name.title(), index=False, startrow=2
            )
    for grid in (read("net"), read("net.xlsx")):
        assert (grid.coordinates, grid.loads.p_mw[0], grid.assets.overhead[0]) == ("geographic", 0.4, False)
        assert (grid.sources.forming.tolist(), "Mühle" in grid.assets.name) == ([True, False], True)


def test_pandapower_excel_and_python_nets(read, tmp_path, short_feeder):
    from pandapower.io_utils import to_dict_of_dfs

    east = (8.0, 8.025, 8.031, 8.06)
    short_feeder.bus["geo"] = [f'{{"coordinates": [{lon}, 48.0], "type": "Point"}}' for lon in east]
    pp.create_storage(short_feeder, 40, p_mw=0.1, max_e_mwh=np.nan)
    with pd.ExcelWriter(tmp_path / "pp.xlsx") as book:
        for name, table in to_dict_of_dfs(short_feeder, include_empty_tables=False).items():
            table.to_excel(book, sheet_name=name[:31])
    grid = read("pp.xlsx")
    assert (grid.buses.lon.tolist(), grid.batteries.max_e_mwh.tolist()) == (pytest.approx(east), [0])
    assert any("hold no energy" in note for note in grid.notes)
    assert (grid.loads.p_mw.sum(), grid.assets.overhead[:3].tolist()) == (
        pytest.approx(1.6),
        [True, False, True],
    )
    before = api.check(tmp_path, network=short_feeder)
    pp.create_load(short_feeder, 40, 1.0)
    after = api.check(tmp_path, network=short_feeder)
    assert (after.load_mw, after.provenance.input_hash == before.provenance.input_hash) == (
        pytest.approx(2.6),
        False,
    )


def test_plain_tables_of_transformers_converters_and_batteries(study_of, tmp_path):
    (tmp_path / "net").mkdir()
    tables = {
        "buses": "name,kv\nHV,110\nMV,20\nEnd,20\nIsle,20\n",
        "lines": "from_bus,to_bus,length_km\nMV,End,1\n",
        "transformers": "name,from_bus,to_bus,rating_mva,r_percent,x_percent\nT1,MV,HV,4,0.5,10\n",
        "converters": "name,from_bus,to_bus,rating_mva\nLink,End,Isle,0.75\n",
        "loads": "bus,p_mw\nEnd,1\nIsle,0.5\n",
        "sources": "bus\nHV\n",
        "batteries": "bus,power_mw,energy_mwh,soc_percent\nIsle,0.25,2,50\n",
    }
    for name, text in tables.items():
        (tmp_path / "net" / f"{name}.csv").write_text(text, encoding="utf-8")
    settings = {"network.source": "net", "hazard.kind": "scenarios", "storage.discharge_efficiency": 1}
    study = study_of(settings, {"hazard.file": "scenario,asset,repair_h\na,Link,10\n"})
    grid = read_network(study)
    row = grid.branches.asset.tolist().index(grid.assets.name.index("T1"))
    assert (grid.branches.x_pu[row], grid.branches.ratio[row]) == pytest.approx((0.1 / 4, 1))
    for physics in ("connectivity", "linear", "ac"):
        overrides = settings | {"hazard.file": "file.csv", "restoration.physics": physics}
        assert api.evaluate(tmp_path, overrides=overrides).ens_mwh.mean.value == pytest.approx(0.5 * 10 - 1)


def test_coordinates_in_the_table_of_pandapower_2(study_of, short_feeder):
    short_feeder["bus_geodata"] = pd.DataFrame({"x": [8.06, 8, 8.025, 8.031], "y": 48.0}, [40, 10, 20, 30])
    assert read_network(study_of(), short_feeder).buses.lon == pytest.approx([8, 8.025, 8.031, 8.06])
