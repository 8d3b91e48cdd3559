import tomllib
from pathlib import Path

import pytest

from planner import api
from planner.errors import InputError
from planner.network.feeders import find_feeders
from planner.network.formats.gis.proposal.ready_mappings import FOLDER
from planner.network.reading import read_network
from planner.study.loading import load_study
from tests.network.formats.gis.tiny_layers import FEET, line, point, shapely, write, write_table

DATA = Path(__file__).parents[3] / "shared" / "data" / "gis"
needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="The public layers are not beside this checkout")
SUPPLY = {"sources": [point(0, 0)], "loads": [point(900, 0, p_kw=100)]}


def proposed(folder, **layers):
    for name, features in layers.items():
        write(folder / "gis", name, features)
    return api.init(folder / "gis", folder / "study")


def entries(study):
    return {one["layer"]: one for one in tomllib.loads(study.read_text("utf-8"))["network"]["gis"]["layers"]}


@pytest.mark.parametrize(
    "name", ["hv_cables", "reseau-souterrain-hta", "MT_SOTERRADA", "UGPRIMARY", "PRIUGLINESEGMENT"]
)
def test_a_layer_of_cables_is_buried_and_every_run_says_that_it_is_a_guess(tmp_path, caplog, name):
    study = proposed(
        tmp_path, **SUPPLY, **{"aerial cable": [line((0, 0), (300, 0))], name: [line((300, 0), (900, 0))]}
    )
    found = api.check(study)
    assert (found.line_km, found.overhead_km) == pytest.approx((0.9, 0.3), abs=1e-4)
    assert f"{name}: it holds lines, by its name; all are buried" in found.warnings[0]
    assert found.warnings[0] in caplog.text
    assert not api.check(
        study, overrides={f"network.gis.layers.{at}.assumed": [] for at in (1, 2, 3, 4)}
    ).warnings


@pytest.mark.parametrize("name", ["SecOHConductor", "lv_lines", "Red BT", "secondary"])
def test_secondaries_are_left_out(tmp_path, name):
    wires = [line((0, 0), (900, 0), overhead=True)]
    found = api.check(proposed(tmp_path, **SUPPLY, primary=wires, **{name: wires}))
    assert (found.line_km, found.gis.counts()["loops"]) == (pytest.approx(0.9, abs=1e-4), 0)
    assert not any(name in warning for warning in found.warnings)


def test_layers_that_fit_no_name_stay_as_comments_with_their_values(tmp_path):
    study = proposed(tmp_path, X1=[line((0, 0), (900, 0))], X2=[point(0, 0, NOTE="a\n[hazard]", SIZE=75)])
    assert entries(study).keys() == {"X1"}
    assert '# layer = "X2"' in study.read_text()
    assert "#   NOTE: a [hazard]\n#   SIZE: 75" in study.read_text()
    assert [lack.split(": ")[1][:13] for lack in api.check(study).gis.missing] == [
        "has no source",
        "has no loads,",
    ]


def test_a_study_is_written_even_without_lines_and_is_replaced_only_until_it_is_edited(tmp_path):
    with pytest.raises(InputError, match=r"(?s)has no layer of lines.*study.toml is written"):
        proposed(tmp_path, **SUPPLY)
    study = tmp_path / "study" / "study.toml"
    draft = study.read_text()
    study.write_text(draft + "# mine\n")
    with pytest.raises(InputError, match="already exists"):
        proposed(tmp_path, lines=[line((0, 0), (900, 0))])
    study.write_bytes(draft.encode())
    assert api.check(proposed(tmp_path)).runnable


def test_columns_are_proposed_by_what_they_hold(tmp_path):
    def wire(at, code, state):
        shape = shapely.LineString([(300 * at, 0), (300 * at + 300, 0)])
        return shape, {"U": 10 + at, "V": 11 + at, "TENSION": 13200, "EQ": code, "STATUS": state, "COMP": 301}

    wires = [wire(0, "3P_OH_AL", 1), wire(1, "3P_UG_CU", 1), wire(2, "1P_OH_AL", 1), wire(3, "1P_OH_AL", 0)]
    switches = [line((300, 0), (302, 0), U=11, V=12, LABEL="Line Fuse 7")]
    homes = [point(900, 0, AT=13, Inst_kW=90, Dem_kW=40, NumCust=12)]
    study = proposed(tmp_path, tramos=wires, switches=switches, consumers=homes, sources=[point(0, 0)])
    found = entries(study)
    assert found["tramos"]["columns"] == {
        "from_node": "U",
        "to_node": "V",
        "voltage_v": "TENSION",
        "overhead": "EQ",
        "closed": "STATUS",
    }
    assert found["switches"]["values"] == {"kind": {"Line Fuse 7": "fuse"}}
    assert found["consumers"]["columns"] == {"node": "AT", "customers": "NumCust", "p_kw": "Dem_kW"}
    assert "Dem_kW is the load in kW, all year, and not Inst_kW" in found["consumers"]["assumed"]
    assert 'length_m = "COMP"' in study.read_text()
    check = api.check(study)
    assert (check.overhead_km, check.ties, check.load_mw, check.customers) == (
        pytest.approx(0.9, abs=1e-4),
        1,
        0.04,
        12,
    )


def test_circuits_that_share_poles_and_a_billing_table_are_proposed(tmp_path):
    lines = [line((x, 0), (x + 450, 0), FeederID=feeder) for x in (0, 450) for feeder in "AB"]
    (tmp_path / "gis").mkdir()
    (tmp_path / "gis" / "export.csv").write_text(
        "Account,Fed by,kWh per year\n1,T1,8760\n2,T1,8760\n3,T2,17520\n"
    )
    transformers = [
        point(900, 0, TAG_ID=name, FeederID=feeder, KVA=50) for name, feeder in (("T1", "A"), ("T2", "B"))
    ]
    study = proposed(tmp_path, lines=lines, sources=[point(0, 0)], xfmr=transformers)
    grid = read_network(load_study(study))
    assert (grid.loads.p_mw.tolist(), grid.loads.customers.tolist()) == (pytest.approx([0.002] * 2), [2, 1])
    assert (len(grid.buses), len(set(grid.loads.bus))) == (5, 2)


def bdgd(folder):
    """One feeder, in the names of the model's older versions."""

    def drawn(shape, **columns):
        return shape[0], columns

    segments = [
        drawn(
            line((500 * at + 500, 0), (500 * at, 0)),
            COD_ID=str(at),
            PAC_1=a,
            PAC_2=b,
            COMP=505.0,
            CM="999",
            CTMT="F",
            TIP_INST=kind,
        )
        for at, (a, b, kind) in enumerate([("p0", "p1", "RD_AER_URB"), ("p2", "p3", "RD_SUBT_URB")])
    ]
    path = write(folder, "SSDMT", segments, ".gdb", FEET)
    write(
        folder,
        "UNSEMT",
        [point(500, 0, COD_ID="R", PAC_1="p1", PAC_2="p2", TIP_UNID="32", P_N_OPE="F")],
        ".gdb",
        FEET,
    )
    write(folder, "UNTRD", [point(1000, 0, COD_ID="T", PAC_1="p3", PAC_2="bt", POT_NOM=75.0)], ".gdb", FEET)
    write_table(path, "CTMT", [{"COD_ID": "F", "NOME": "Centro", "PAC": "p0", "TEN_NOM": "72"}])
    months = {f"ENE_{month:02}": 730.0 for month in range(1, 13)}
    write_table(
        path, "UCBT", [{"UNI_TR_D": "T", "SIT_ATIV": state, **months} for state in ("AT", "AT", "DS")]
    )
    return path


def test_a_bdgd_is_known_by_its_layers(tmp_path):
    study = api.init(bdgd(tmp_path), tmp_path / "study")
    found = api.check(study)
    assert (found.line_km, found.overhead_km, found.load_mw) == pytest.approx((1.01, 0.505, 0.003))
    assert (found.customers, found.unreachable_mw, found.warnings) == (2, 0, ())
    assert set(read_network(load_study(study)).buses.vn_kv) == {34.5}


def test_a_ready_mapping_can_be_copied_and_changed(tmp_path):
    own = tmp_path / "ours.toml"
    own.write_text(
        (FOLDER / "bdgd.toml").read_text("utf-8").replace("AT = 1, DS = 0", "AT = 1, DS = 1"), "utf-8"
    )
    assert api.check(api.init(bdgd(tmp_path), tmp_path / "a", mapping=own)).customers == 3
    with pytest.raises(InputError, match="Give a file, or one of: arcfm, bdgd, none"):
        api.init(tmp_path / "network.gdb", tmp_path / "b", mapping="bdg")


@needs_data
def test_mux_energias_filing_is_read_as_it_is_published(tmp_path):
    study = api.init(DATA / "mux_energia_2024.gdb.zip", tmp_path)
    found, grid = api.check(study), read_network(load_study(study))
    assert (found.line_km, found.mean_load_mw) == pytest.approx((87.398, 4.712 + 4.768), abs=5e-4)
    assert (found.lines, found.customers, found.unreachable_mw) == (2173, 12_940 + 37, 0)
    assert len(grid.branches) == len(grid.buses) - 2
    assert len(set(find_feeders(grid).of_bus[grid.loads.bus])) == 2


@needs_data
def test_rnm_us_shapefiles_are_read_as_they_are(tmp_path):
    study = api.init(DATA / "rnm_us" / "Shapefiles", tmp_path, crs="EPSG:32617")
    found, branches = api.check(study), read_network(load_study(study)).branches
    assert (found.load_mw, found.line_km, found.overhead_km) == pytest.approx((20.183, 3.0, 1.2), abs=0.03)
    assert (found.customers, found.ties, found.unreachable_mw, found.gis.counts()["loops"]) == (13, 1, 0, 0)
    assert (branches.from_switch > 0).sum() + (branches.to_switch > 0).sum() == 20


@pytest.mark.filterwarnings("ignore:Normalized/laundered")
def test_arcfm_as_shapefiles_keeps_its_phases_and_joins_customers_by_place_without_row_ids(tmp_path):
    phases = {"NORMALPOSITION_A": 2, "NORMALPOSITION_B": 0, "NORMALPOSITION_C": 2}
    for name, features in {
        "PriOHElectricLineSegment": [line((0, 0), (900, 0))],
        "Substation": [point(0, 0, NAME="S")],
        "Switch": [point(800, 0, **phases)],
        "Transformer": [point(300, 0, FACILITYID="2"), point(600, 0, FACILITYID="1")],
        "ServicePoint": [point(300, 20, TRANSFORMEROBJECTID=1, KWH_YEAR=8760)],
    }.items():
        write(tmp_path / "gis", name, features, ".shp", FEET)
    grid = read_network(load_study(api.init(tmp_path / "gis", tmp_path / "study")))
    assert (~grid.branches.closed).sum() == 1
    assert dict(zip(grid.loads.name, grid.loads.customers, strict=True)) == {"1": 0, "2": 1}
