import tarfile

import numpy as np
import pytest

from planner.network.conversion import convert_net
from planner.network.elements.like_shapes import with_like_shapes_grouped
from planner.network.formats.opendss import guard
from planner.network.formats.opendss.reader import read_circuit
from planner.network.reading import read_network

CIRCUIT = "New Circuit.c basekv=11 bus1=src mvasc3=1e7 mvasc1=1e7\n"
DAY = "New Loadshape.s npts=4 interval=1 mult=(0.1 0.2 0.6 0.3)\n"
LOAD = "New Load.x bus1=src kv=11 kw=100 "
PV = "New PVSystem.x bus1=src kv=11 pmpp=100 %cutin=0 %cutout=0 "
KW = [10, 20, 60, 30]


@pytest.fixture
def read(tmp_path):
    """The grid of a script, and its warnings as one text."""

    def of(text):
        (tmp_path / "c.dss").write_text(CIRCUIT + text, encoding="utf-8")
        net, _ = read_circuit(tmp_path / "c.dss")
        return convert_net(net, "c.dss"), " ".join(net["warnings"])

    return of


def kw_of(grid):
    """The first load's power at each step, or else the last source's."""
    if len(grid.loads):
        return 1000 * grid.loads.p_mw[0] * grid.profiles.value[grid.loads.profile[0]]
    return 1000 * grid.sources.max_p_mw[-1] * grid.profiles.value[grid.sources.profile[-1]]


def engine_kw(text, steps, step_h):
    engine, series = guard.new_engine(), []
    for line in (CIRCUIT + text).splitlines():
        engine.Text.Command(line)
    label = next(name for name in engine.Circuit.AllElementNames() if name.endswith(".x"))
    engine.Text.Command(f"set mode=yearly number=1 stepsize={step_h}h")
    for _ in range(steps):
        engine.Solution.Solve()
        engine.Circuit.SetActiveElement(label)
        series.append(abs(sum(engine.CktElement.Powers()[::2])))
    return series


@pytest.mark.parametrize(
    "text",
    [
        DAY + LOAD + "yearly=s",
        DAY + LOAD + "daily=S\nSet LoadMult=1.5",
        DAY + LOAD + "daily=default yearly=s",
        DAY + LOAD + "yearly=s status=fixed",
        DAY + LOAD + "daily=default",
        "New Loadshape.s npts=3 mult=[40 250 70] useactual=yes\n" + LOAD + "yearly=s\nSet LoadMult=0.5",
        DAY + "~ action=normalize\n" + LOAD + "yearly=s",
        DAY + "~ useactual=y\nNew Loadshape.t like=s\n" + LOAD + "yearly=t",
        DAY + "~ minterval=30\n" + LOAD + "yearly=s",
        DAY + "~ sinterval=900\n" + LOAD + "yearly=s",
        DAY + "New Loadshape.t like=s npts=6 mult=[1 2 3 4 2 1]\n" + LOAD + "yearly=t",
        DAY + LOAD + "\nEdit Loadshape.s\n~ mult=[0.5 0.5 0.2 0.1]\nBatchEdit Load..* yearly=s",
        DAY.replace(".s", ".Straße") + LOAD + "yearly=Straße",
        "New Loadshape.s npts=3 mult=[40 250 70] useactual=yes\n" + LOAD + "yearly=s",
        "New Loadshape.s npts=3 mult=[40 250 70] useactual=yes\n" + LOAD + "yearly=s kw=900",
        "New Loadshape.s npts=4 hour=[0 5 17 24] mult=[0.2 0.4 1 0.2]\n" + LOAD + "yearly=s",
        "New Loadshape.s npts=3 hour=[1.5 17 24] mult=[0.4 1 0.2]\n" + LOAD + "yearly=s",
        "New Loadshape.s npts=4 hour=[0 5 17 24] mult=[0.2 0.4 1 0.2] interpolation=edge\n"
        + LOAD
        + "yearly=s",
        "New Loadshape.s npts=4 mult=(file=@/pq.csv col=2)\n~ useactual=y\n" + LOAD + "yearly=s",
        "New Loadshape.s npts=3 mult=(file=@/pq.csv, column=3, header=yes)\n" + LOAD + "yearly=s",
        "New Loadshape.s npts=4 useactual=y csvfile=@/pq.csv\n" + LOAD + "yearly=s",
        "New Loadshape.s npts=4 interval=0 csvfile=@/pq.csv action=normalize\n" + LOAD + "yearly=s",
        "New Loadshape.s npts=4 useactual=y pqcsvfile=@/pq.csv\n" + LOAD + "yearly=s",
        "New Loadshape.s npts=4 mult=(sngfile=@/p.sng)\n" + LOAD + "yearly=s",
        "New Loadshape.s npts=4 sngfile=@/p.sng\n" + LOAD + "yearly=s",
        "New Loadshape.s npts=4 mult=[dblfile=@/p.dbl]\n" + LOAD + "yearly=s",
        "New Loadshape.s npts=4 dblfile=@/p.dbl\n" + LOAD + "yearly=s",
        DAY + PV + "kva=40 irradiance=0.9 daily=s",
        DAY + PV + "kva=120 %pmpp=25 yearly=s",
        DAY + "New Generator.x bus1=src kv=11 kw=80 yearly=s",
        DAY + "New Generator.x bus1=src kv=11 kw=80 yearly=s status=fixed",
    ],
)
def test_power_at_each_step_is_that_of_the_engines_own_time_series(read, tmp_path, text):
    (tmp_path / "pq.csv").write_text("3,40,0.5\n8,90,0.25\n20,70,1\n24,10,0.75\n")
    np.array([0.5, 1, 0.25, 0.125], "<f4").tofile(tmp_path / "p.sng")
    np.array([0.3, 1, 0.7, 0.2], "<f8").tofile(tmp_path / "p.dbl")
    grid, warnings = read(text.replace("@/", ""))
    kw = kw_of(grid)
    expected = engine_kw(text.replace("@", str(tmp_path)), len(kw), grid.profiles.step_h)
    assert (kw, warnings) == (pytest.approx(expected, rel=1e-4), "")


def test_a_shape_at_hours_of_its_own_can_be_copied(read):
    shapes = "New Loadshape.s npts=3 hour=[0 12 24] mult=[0 1.2 0]\nNew Loadshape.t like=s\n"
    assert kw_of(read(shapes + LOAD + "daily=t")[0]) == pytest.approx(120 - 10 * abs(np.arange(1, 25) - 12))


def test_hours_from_0_to_23_are_a_day(read):
    hours = " ".join(map(str, range(24)))
    grid, _ = read(f"New Loadshape.s npts=24 hour=[{hours}] mult=[{hours}] action=n\n{LOAD}daily=s")
    assert kw_of(grid) == pytest.approx(np.arange(24) / 23 * 100)


@pytest.mark.parametrize(
    "content",
    [
        b"\xef\xbb\xbf0.1\r\n0.2\r\n0.6\r\n0.3\r\n",
        "0.1\n0.2\n0.6\n0.3".encode("utf-16"),
        b"Feeder 7\n\nkW pu\n0.1\n\n0.2\n0.6\n0.3\n\n",
        b"0,1\n0,2\n0,6\n0,3\n",
        b'"0,1"\n"0,2"\n"0,6"\n"0,3"\n',
        b"p;q\n0,1;5\n0,2;5\n0,6;5\n0,3;5\n",
        b"10%\n20%\n60%\n30%\n",
    ],
)
def test_a_shape_file_is_read_as_a_spreadsheet_saves_it(read, tmp_path, content):
    (tmp_path / "day.csv").write_bytes(content)
    for data in ("mult=(file=day.csv)", "csvfile=day.csv"):
        grid, warnings = read(f"New Loadshape.s npts=4 {data}\n{LOAD}yearly=s")
        assert kw_of(grid)[:4] == pytest.approx(KW)
        assert ("decimal marks" in warnings) == content.startswith(b"0,1")
        assert ("as a heading" in warnings) == content.startswith((b"Feeder", b"p;q"))
        assert ("Empty rows" in warnings) == content.startswith(b"Feeder")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("npts=4 mult=(file=lost.csv) action=normalize", "there is no file lost.csv"),
        ("npts=4 sngfile=lost.sng", "there is no file lost.sng"),
        ("npts=4 mult=[1 2 3 4] hour=(file=lost.csv)", "there is no file lost.csv"),
        ("npts=4 csvfile=typo.csv", "typo.csv, row 3, column 1: '#N/A' is not a number"),
        ("mult=[1 2 3 4]", "no npts"),
        ("npts=2 mult=[1 2] npts=9000", "npts is raised"),
        ("npts=3 mult=[1 2 3] hour=[5 2 9]", "no rising hours"),
    ],
)
def test_a_shape_that_cannot_be_read_leaves_the_load_flat_and_says_what_that_does(
    read, tmp_path, data, cause
):
    (tmp_path / "typo.csv").write_text("0.1\n0.2\n#N/A\n0.3\n")
    grid, warnings = read(f"New Loadshape.s {data}\nNew Loadshape.t like=s\n{LOAD}yearly=s")
    assert kw_of(grid).tolist() == [100]
    assert all(words in warnings for words in (cause, "0.1 MW", "risk is too high", "load.x"))


def test_a_missing_file_of_actual_values_may_understate_the_risk(read):
    _, warnings = read(f"New Loadshape.s npts=4 useactual=y csvfile=lost.csv\n{LOAD}yearly=s")
    assert "may be far too low" in warnings


def test_a_missing_file_that_nothing_follows_is_no_warning(read):
    assert read(f"New Loadshape.s npts=4 csvfile=lost.csv\n{LOAD}")[1] == ""


@pytest.mark.parametrize(
    ("text", "kw", "words"),
    [
        (DAY + LOAD + "duty=s", KW, "only a duty shape"),
        ("New Loadshape.s npts=4 mult=[1 -1 1 1]\n" + LOAD + "daily=s", [100, 0, 100, 100], "reverse"),
        ("New Loadshape.s npts=4 mult=[1 0.5]\n" + LOAD + "daily=s", [100, 50, 0, 0], "fewer values"),
        ("New Loadshape.s npts=2 mult=[50 80]\n" + LOAD + "daily=s", [5000, 8000] * 2, "UseActual"),
        ("New Loadshape.s npts=2 mult=[0 0]\n" + LOAD + "daily=s", [0], "0 at all times"),
    ],
)
def test_a_doubtful_shape_is_read_with_a_warning(read, text, kw, words):
    grid, warnings = read(text)
    assert (kw_of(grid)[:4], words in warnings) == (pytest.approx(kw), True)


@pytest.mark.parametrize(
    ("settings", "kw"),
    [
        ({}, [KW, KW]),
        ({"network.load_profile": "flat"}, [[100] * 4] * 2),
        ({"network.profiles": "shapes.csv"}, [KW, KW]),
        ({"network.profiles": "shapes.csv", "network.load_profile": "s"}, [[50, 50, 70, 70]] * 2),
        ({"network.profiles": "shapes.csv", "network.loads": "loads.csv"}, [KW, [50, 50, 70, 70]]),
    ],
)
def test_the_studys_own_profiles_take_precedence(tmp_path, study_of, settings, kw):
    (tmp_path / "c.dss").write_text(f"{CIRCUIT}{DAY}{LOAD}yearly=s\nNew Load.y like=x bus1=src")
    (tmp_path / "shapes.csv").write_text("hour,s\n0,0.5\n2,0.7\n")
    (tmp_path / "loads.csv").write_text("load,profile\ny,s\n")
    grid = read_network(study_of({"network.source": "c.dss", **settings}))
    steps = (np.arange(4) // grid.profiles.step_h).astype(int) % grid.profiles.value.shape[1]
    value = grid.profiles.value[grid.loads.profile][:, steps]
    assert 1000 * grid.loads.p_mw[:, None] * value == pytest.approx(np.array(kw))


def test_a_smart_ds_feeder_has_its_published_mean_and_peak(shared, tmp_path):
    with tarfile.open(shared / "data/opendss/smartds_shapes.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    exact = convert_net(read_circuit(next(tmp_path.rglob("Master.dss")))[0], "Master.dss")
    for grid in (exact, with_like_shapes_grouped(exact)):
        kw = 1000 * grid.loads.p_mw @ grid.profiles.value[grid.loads.profile]
        figures = 1000 * grid.loads.p_mw.sum(), kw.mean(), kw.max()
        assert figures == pytest.approx((2515.4, 410.5, 645.4), abs=0.05)


def test_shapes_are_grouped_by_the_power_that_billing_gives(tmp_path, study_of):
    pytest.importorskip("pyogrio")
    random = np.random.default_rng(0)
    shapes, kw = random.uniform(0.1, 1, (40, 24)).round(3), random.integers(1, 90, 40)
    text = "".join(
        f"New Loadshape.s{at} npts=24 mult={one.tolist()}\nNew Load.x{at} bus1=src kv=11 kw=10 daily=s{at}\n"
        for at, one in enumerate(shapes)
    )
    (tmp_path / "a.dss").write_text(CIRCUIT + text)
    (tmp_path / "bills.csv").write_text("at,peak\n" + "".join(f"x{at},{one}\n" for at, one in enumerate(kw)))
    bills = {"holds": "customers", "file": "bills.csv", "columns": {"key": "at", "p_kw": "peak"}}
    grid = read_network(study_of({"network.source": "a.dss", "network.gis.layers": [bills]}))
    assert len(grid.profiles) < 40
    assert 1000 * grid.loads.p_mw @ grid.profiles.value[grid.loads.profile] == pytest.approx(kw @ shapes)
