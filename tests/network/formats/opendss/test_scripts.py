import numpy as np
import pytest

from planner import api
from planner.network.formats.opendss import worker
from planner.network.grid import FUSE
from planner.network.reading import read_network
from tests.network.formats.tiny_networks import CIRCUIT


@pytest.fixture
def read(tmp_path, study_of):
    def of(name, text=None):
        if text is not None:
            (tmp_path / name).write_text(text, encoding="utf-8")
        return read_network(study_of({"network.source": name}))

    return of


def test_an_opendss_script_defines_a_circuit_and_does_nothing_else(read, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    actions = (
        "DOScmd touch ran\nsolve\nExport voltages\nSave circuit\nNew Loadshape.s npts=1 mult=(1)\n~ "
        "action=dblsave\n"
    )
    grid = read("c.dss", CIRCUIT + actions)
    assert {path.name for path in tmp_path.iterdir()} == {"c.dss", "study.toml"}
    assert grid.assets.length_km[:2] == pytest.approx([2, 0.5])
    assert (grid.branches.x_pu[0], grid.branches.from_switch[1]) == (pytest.approx(0.008), FUSE)
    assert grid.sources.max_p_mw.tolist() == [np.inf, 0.05, 0.02]
    assert (grid.batteries.start_e_mwh[0], grid.batteries.min_e_mwh[0]) == pytest.approx((0.06, 0.01))
    assert any("export" in note for note in grid.notes)


def test_a_redirect_loop_is_refused(read):
    with pytest.raises(api.InputError, match="loop"):
        read("c.dss", "redirect C.DSS\n")


def test_files_are_found_in_any_letter_case_and_from_the_folder_of_compile(feeder, tmp_path):
    (tmp_path / "Parts").mkdir()
    (tmp_path / "Parts/Day.csv").write_text("120\n340\n")
    (tmp_path / "Parts/shapes.dss").write_text("New Loadshape.d npts=2 mult=(file=day.CSV) useactual=y")
    (tmp_path / "Parts/loads.dss").write_text("New Load.mill bus1=mid kv=11 yearly=d")
    net, _ = feeder("Compile (parts\\Shapes.dss)\nRedirect loads")
    assert net["load"].p_mw.tolist() == pytest.approx([0.4, 0.34])


def test_what_the_network_can_do_without_is_left_out_and_named(feeder):
    net, notes = feeder(
        "New Loadshape.d npts=2 mult=(file=lost.csv)\nNew Load.mill bus1=mid daily=absent kv=11 kw=70\n"
        "New Monitor.m element=line.absent\nNew WindGen.w bus1=mid\n~ kw=5\nEdit Load.absent kw=1\nSlove"
    )
    assert net["load"].p_mw.tolist() == pytest.approx([0.4, 0.07])
    assert all(name in notes for name in ("loadshape.d.mult", "monitor.m"))
    warnings = " ".join(net["warnings"])
    assert all(name in warnings for name in ("load.mill.daily", "WindGen.w", "Load.absent", "Slove"))


@pytest.mark.parametrize(
    "line",
    [
        "New Line.HEAD bus1=mid bus2=x",
        "New Line.x bus1=mid bus2=x linecode=absent",
        "New Load.x bus1=mid kilowatts=3",
        "New Generator.x bus1=mid kw=many",
        "New Fuse.x Line.absent 1",
        "Redirect absent.dss",
    ],
)
def test_an_error_in_the_network_names_its_line(feeder, line):
    with pytest.raises(api.InputError, match=r"feeder\.dss, line 5"):
        feeder(line)


def test_repeated_names_that_the_script_allows_are_told_apart(feeder):
    net, _ = feeder("Set AllowDuplicates=yes\nNew Load.dairy bus1=mid kv=11\n~ kw=30")
    assert dict(zip(net["load"].name, net["load"].p_mw, strict=True)) == {"dairy": 0.4, "dairy#2": 0.03}


def test_degrees_beside_the_script_replace_its_projected_coordinates(feeder, tmp_path):
    (tmp_path / "Buscoords.dss").write_text("src 500000 4000000\nmid 503000 4000000\n")
    (tmp_path / "Long_lat_buscoords.txt").write_text("src -81.0 36.1\nmid -80.97 36.1\n")
    net, notes = feeder(after="Buscoords Buscoords.dss")
    assert (net["geographic"], "-80.97" in net["bus"].geo[1], "Long_lat" in notes) == (True, True, True)


def test_a_crash_of_the_engine_is_an_error_that_names_the_line(read, monkeypatch):
    crash = (
        "import os; from planner.network.formats.opendss.solution import LoadFlow; "
        "LoadFlow.solve = lambda self: os._exit(1); serve()"
    )
    worker.stop_worker()
    with monkeypatch.context() as patch, pytest.raises(api.InputError, match=r"c\.dss, line 12: .* crashed"):
        patch.setattr(worker, "_START", worker._START.replace("serve()", crash))
        read("c.dss", CIRCUIT + "solve\n")
    assert read("c.dss").loads.p_mw.tolist() == [0.3]


def test_a_meter_on_an_open_tie_does_not_stop_the_reading(read):
    tie = "New Line.tie Sub B enabled=no\nNew EnergyMeter.m Line.tie 1\nSet Volt"
    assert read("c.dss", CIRCUIT.replace("Set Volt", tie)).branches.closed.tolist() == [True, True, False]
