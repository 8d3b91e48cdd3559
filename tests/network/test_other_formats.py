import random

import numpy as np
import pytest

from planner import api
from planner.network.reading import read_network

IEEE = "opendss/IEEETestCases"
LOAD_MW = {
    f"{IEEE}/13Bus/IEEE13Nodeckt.dss": 3.466,
    f"{IEEE}/34Bus/ieee34Mod1.dss": 1.769,
    f"{IEEE}/34Bus/ieee34Mod2.dss": None,
    f"{IEEE}/37Bus/ieee37.dss": 2.457,
    f"{IEEE}/123Bus/IEEE123Master.dss": 3.490,
    f"{IEEE}/123Bus/IEEE123Switches.dss": 3.490,
    f"{IEEE}/8500-Node/Master.dss": 10.7732,
    "opendss/EPRITestCircuits/ckt5/Master_ckt5.dss": 7.1329,
    "matpower/case33bw.m": 3.715,
    "matpower/case69.m": 3.8021,
    "matpower/case24_ieee_rts.m": 2850,
    "matpower/case533mt_hi.m": None,
    "matpower/case_RTS_GMLC.m": 8550,
    "pandapower/grid2op_educ_case14_storage.json": 259,
    "pandapower/grid2op_old_pp2.0.1_case14.json": 259,
    "pandapower/pgmio_v3.2.0_net.json": 2.5,
}
CASE = """function mpc = tiny
mpc.version = '2';
mpc.baseMVA = 30/3;
mpc.bus = [ % kW
 1 3 0 0 0 0 1 1 0 10 1 1.1 0.9;
 7 1 500 100 0 0 1 1 0 10 1 1.1 0.9;
];
mpc.gen = [ 1 0 0 9 -9 1 10 1 50/3 0 ];
mpc.branch = [ 1 7 2 4 0 0 0 0 0 0 1 ];
[F_BUS, T_BUS, BR_R, ...
  BR_X] = idx_brch;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
"""
CIRCUIT = """New Circuit.c basekv=10 bus1=Sub
New Line.Main bus1=Sub bus2=A r1=0.2 x1=0.4 r0=0.2 x0=0.4 length=2 units=km
New Line.Spur bus1=A bus2=B
~ length=500 units=m ! a comment
New Fuse.f monitoredobj=Line.Spur
New Load.Farm bus1=B kv=10 kw=300 kvar=100 daily=nowhere
New Generator.g bus1=A kv=10 kw=50 usermodel=evil.dll debugtrace=yes
New PVSystem.roof bus1=A kv=10 pmpp=20 kva=25
New Storage.s bus1=B kv=10 kwrated=40 kwhrated=100 %stored=60 %reserve=10
Set VoltageBases=[10]
CalcVoltageBases
"""
TABLES = {
    "buses": "name,kv,lon,lat\nSub,10,8.0,48.0\nMühle,10,8.02,48.0\n",
    "lines": "name,from_bus,to_bus,length_km,overhead,device\nMain,Sub,Mühle,1.5,no,fuse\n",
    "loads": "bus,p_mw\nMühle,0.4\n",
    "sources": "bus,kind,max_p_mw\nSub,grid,\nMühle,pv,0.1\n",
}


@pytest.fixture
def read(tmp_path, study_of):
    def of(name, text=None):
        if text is not None:
            (tmp_path / name).write_text(text, encoding="utf-8")
        return read_network(study_of({"network.source": name}))

    return of


@pytest.mark.parametrize(("name", "load_mw"), LOAD_MW.items())
def test_public_networks_go_through_init_check_and_evaluate(shared, tmp_path, name, load_mw):
    study = api.init(shared / "data" / name, tmp_path)
    assert load_mw is None or api.check(study).load_mw == pytest.approx(load_mw, abs=6e-5)
    assert api.evaluate(study, scenarios=20).ens_mwh.cvar.value >= 0


def test_ieee_123_has_its_ties_and_the_voltages_of_opendss(shared, read, tmp_path):
    study = api.init(shared / "data" / IEEE / "123Bus/IEEE123Master.dss", tmp_path / "s")
    found = api.check(study, overrides={"restoration.physics": "linear", "restoration.ties": True})
    assert (found.ties, found.warnings) == (2, ())


def test_matpower_units_are_converted(read):
    grid = read("tiny.m", CASE)
    assert (grid.loads.p_mw[0], grid.branches.x_pu[0], grid.sources.max_p_mw[0]) == pytest.approx(
        (0.5, 0.04, 50 / 3)
    )
    assert "bus:7" in grid.assets.id


def test_a_matpower_program_is_refused_by_line(read):
    with pytest.raises(api.InputError, match="line 15"):
        read("tiny.m", CASE + "system('touch x');\n")


def test_an_opendss_script_defines_a_circuit_and_does_nothing_else(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    actions = (
        "DOScmd touch ran\nsolve\nExport voltages\nSave circuit\nNew Loadshape.s npts=1 mult=(1)\n~ "
        "action=dblsave\n"
    )
    grid = read("c.dss", CIRCUIT + actions)
    assert {path.name for path in tmp_path.iterdir()} == {"c.dss", "study.toml"}
    assert grid.assets.length_km[:2] == pytest.approx([2, 0.5])
    assert (grid.branches.x_pu[0], grid.branches.from_switch[1]) == (pytest.approx(0.008), 2)
    assert grid.sources.max_p_mw.tolist() == [np.inf, 0.05, 0.02]
    assert (grid.batteries.start_e_mwh[0], grid.batteries.min_e_mwh[0]) == pytest.approx((0.06, 0.01))
    assert any("export" in note for note in grid.notes)


@pytest.mark.parametrize(
    ("name", "bus", "given"), [("tiny.m", "bus:7", 0), ("c.dss", "B", 1), ("net", "Mühle", 0)]
)
def test_a_table_adds_batteries_to_a_network_of_any_format(study_of, tmp_path, name, bus, given):
    (tmp_path / "net").mkdir()
    files = {"tiny.m": CASE, "c.dss": CIRCUIT} | {f"net/{key}.csv": text for key, text in TABLES.items()}
    for file, text in files.items():
        (tmp_path / file).write_text(text, encoding="utf-8")
    table = {"network.batteries": f"bus,power_mw,energy_mwh\n{bus},0.5,2\n"}
    grid = read_network(study_of({"network.source": name}, table))
    assert (grid.assets.id[grid.batteries.asset[-1]], grid.batteries.start_e_mwh[-1]) == (
        f"storage:{given}",
        2,
    )


def test_a_redirect_loop_is_refused(read):
    with pytest.raises(api.InputError, match="loop"):
        read("c.dss", "redirect C.DSS\n")


@pytest.mark.parametrize(
    ("name", "text"), [("tiny.m", CASE), ("c.dss", CIRCUIT), ("net/lines.csv", TABLES["lines"])]
)
def test_mutated_files_give_a_network_or_a_clear_error(read, tmp_path, name, text):
    rng, refused = random.Random(0), 0
    (tmp_path / "net").mkdir()
    for table, content in TABLES.items():
        (tmp_path / "net" / f"{table}.csv").write_text(content, encoding="utf-8")
    for _ in range(60):
        at = rng.randrange(len(text))
        (tmp_path / name).write_text(
            text[:at]
            + rng.choice(["", "(", "=", ";", "-", "x", "\n", "[", "0"])
            + text[at + rng.randrange(4) :]
        )
        try:
            read(name.split("/")[0])
        except api.InputError:
            refused += 1
    assert 0 < refused < 60


def test_init_never_overwrites(tmp_path):
    (tmp_path / "loads.csv").write_text("mine")
    with pytest.raises(api.InputError, match="already exists"):
        api.init("pandapower:case33bw", tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
