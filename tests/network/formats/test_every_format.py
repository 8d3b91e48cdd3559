import random

import pytest

from planner import api
from planner.network.reading import read_network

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
