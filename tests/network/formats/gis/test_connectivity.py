import networkx as nx
import numpy as np
import pytest

from planner.network.formats.gis.findings import findings_of
from planner.network.grid import BREAKER, FUSE, NO_SWITCH, RECLOSER, SWITCH
from tests.network.formats.gis.tiny_layers import (
    branch,
    found,
    lengths_m,
    line,
    load_buses,
    point,
    read,
    shapely,
)

MAIN = line((0, 0), (1000, 0), name="M")
TAP = line((400, 0), (400, 300), name="T")


def devices(grid):
    """By line, at its from end and its to end."""
    branches = grid.branches
    ends = zip(branches.asset, branches.from_switch.tolist(), branches.to_switch.tolist(), strict=True)
    return {grid.assets.name[at]: (one, other) for at, one, other in ends if one or other}


def ties(grid):
    return [grid.assets.name[at] for at in grid.branches.asset[~grid.branches.closed]]


def test_ends_snap_within_the_tolerance_and_no_further(tmp_path):
    lines = [MAIN, line((1000.9, 0), (1500, 0), name="B"), line((1501.1, 0), (2000, 0), name="C")]
    grid = read(tmp_path, lines=lines)
    assert found(grid) == {"snaps": ["B"], "islands": ["C"]}
    assert "0.50 km of line and 0 MW have no source. The gap to B is 1.1 m." in set(
        findings_of(grid).table()["detail"]
    )
    assert found(read(tmp_path, "[network.gis]\nsnap_ft = 4", lines=lines)) == {"snaps": ["B", "B"]}


def test_a_row_of_ends_is_not_chained_into_one_bus(tmp_path):
    starts = [0, 0.7, 1.5, 2.2, 3.0]
    grid = read(
        tmp_path, lines=[line((x, 0), (x * 200 - 300, 500), name=f"L{i}") for i, x in enumerate(starts)]
    )
    assert found(grid)["snaps"] == ["L0", "L2"]
    assert len(grid.buses) == 5 + 3


def test_a_line_shorter_than_the_tolerance_keeps_both_its_ends(tmp_path):
    lines = [MAIN, line((1000, 0), (1000.4, 0), name="J"), line((1000.4, 0), (1200, 0), name="B")]
    grid = read(tmp_path, lines=[*lines, line((300, 0), (300, 0.6), name="stub")])
    assert found(grid) == {"splits": ["M"]}
    assert lengths_m(grid) == {"B": 199.6, "J": 0.4, "M/0-300m": 300, "M/300-1000m": 700, "stub": 0.6}
    assert len(grid.buses) == 6


def test_a_tap_splits_its_line_and_a_crossing_does_not(tmp_path):
    crossing = line((700, -50), (700, 0), (700, 50), name="X")
    grid = read(tmp_path, lines=[MAIN, line((400, 300), (400, 0.5), name="T"), crossing])
    assert lengths_m(grid) == {"M/0-400m": 400, "M/400-1000m": 600, "T": 299.5, "X": 100}
    assert found(grid) == {"splits": ["M"], "islands": ["X"]}
    assert grid.branches.from_bus[branch(grid, "T")] == grid.branches.to_bus[branch(grid, "M/0-400m")]


def test_a_route_runs_from_the_source_and_is_measured_along_its_bends(tmp_path):
    grid = read(tmp_path, lines=[line((300, 900), (300, 400), (0, 400), (0, 0), name="Z")])
    assert lengths_m(grid) == {"Z": 1200}
    start = grid.branches.from_bus[0]
    assert start == grid.sources.bus[0]
    assert grid.routes.x_km - grid.buses.x_km[start] == pytest.approx([0, 0.3], abs=1e-4)
    assert grid.routes.y_km - grid.buses.y_km[start] == pytest.approx([0.4, 0.4], abs=1e-4)
    assert grid.routes.lon[0] == pytest.approx(-80.2)


def test_voltages_are_joined_only_by_a_transformer(tmp_path):
    lines = [
        line((0, 0), (500, 0), name="H", kv=33),
        line((500, 0), (900, 0), name="L"),
        line((900, 0), (950, 0), name="U", kv=None),
    ]
    assert found(read(tmp_path, lines=lines)).keys() == {"voltage_clashes", "islands"}
    grid = read(tmp_path, lines=lines, transformers=[point(502, 3, name="TX", rating_kva=5000)])
    assert not found(grid).keys() - {"splits"}
    at = branch(grid, "TX")
    assert grid.buses.vn_kv[[grid.branches.from_bus[at], grid.branches.to_bus[at]]].tolist() == [33, 11]
    assert grid.branches.rating_mva[at] == 5
    assert grid.buses.vn_kv[grid.branches.to_bus[branch(grid, "U")]] == 11


def test_a_line_without_a_voltage_does_not_bridge_two(tmp_path):
    lines = [line((0, 0), (50, 0), kv=33), line((50, 0), (90, 0), kv=None), line((90, 0), (150, 0), name="L")]
    assert found(read(tmp_path, lines=lines)).keys() == {"voltage_clashes", "islands"}


def test_loads_share_buses_at_even_distances(tmp_path):
    loads = [point(x, 20, name=f"P{x}", p_kw=1) for x in (30, 270, 310, 349, 980)]
    grid = read(tmp_path, lines=[MAIN], loads=loads)
    assert load_buses(grid) == {
        "P30": "S/bus",
        "P270": "M/300m",
        "P310": "M/300m",
        "P349": "M/300m",
        "P980": "M/1000m",
    }


def test_a_load_stays_on_its_own_side_of_a_device(tmp_path):
    loads = [point(x, 5, name=f"P{x}", p_kw=1) for x in (495, 505, 535, 545)]
    switchgear = [point(500, 2, kind="recloser"), point(540, 0, kind="Fuse")]
    grid = read(tmp_path, lines=[line((1000, 0), (0, 0), name="M")], loads=loads, devices=switchgear)
    assert load_buses(grid) == {"P495": "M/500m", "P505": "M/460m", "P535": "M/460m", "P545": "M/400m"}
    assert devices(grid) == {"M/460-500m": (RECLOSER, NO_SWITCH), "M/400-460m": (FUSE, NO_SWITCH)}


def test_a_device_near_the_start_of_a_tap_guards_it_without_a_split(tmp_path):
    loads = [point(403, 3, name="before", p_kw=1), point(403, 20, name="beyond", p_kw=1)]
    grid = read(
        tmp_path,
        lines=[MAIN, line((400, 0), (400, 90), name="T")],
        devices=[point(400, 8, kind="fuse")],
        loads=loads,
    )
    assert devices(grid) == {"T": (FUSE, NO_SWITCH)}
    assert load_buses(grid) == {"before": "M/400m", "beyond": "T/90m"}
    assert found(grid) == {"splits": ["M"]}


@pytest.mark.parametrize(
    ("attributes", "expected", "doubtful"),
    [
        ({"kind": "fuse"}, {"T": (FUSE, 0)}, True),
        ({"kind": "recloser"}, {"M/400-1000m": (RECLOSER, 0)}, True),
        ({"kind": "recloser", "line": "T"}, {"T": (RECLOSER, 0)}, False),
    ],
)
def test_a_device_on_a_junction_is_placed_by_rule_and_reported(tmp_path, attributes, expected, doubtful):
    grid = read(tmp_path, lines=[MAIN, TAP], devices=[point(400, 0, **attributes)])
    assert devices(grid) == expected
    assert ("uncertain_devices" in found(grid)) == doubtful


def test_a_lines_own_device_is_at_its_source_end(tmp_path):
    grid = read(tmp_path, lines=[line((1000, 0), (0, 0), name="M", device="breaker"), TAP])
    assert devices(grid) == {"M/600-1000m": (BREAKER, NO_SWITCH)}


def test_a_loop_is_reported_until_a_device_or_a_line_is_open(tmp_path):
    back = [(1000, 0), (1000, 200), (0, 200), (0, 0)]
    assert len(found(read(tmp_path, lines=[MAIN, line(*back, name="R")]))["loops"]) == 1
    grid = read(tmp_path, lines=[MAIN, line(*back, name="R", status="open")])
    assert (found(grid), ties(grid)) == ({}, ["R"])
    loads = [point(290, 205, name="west", p_kw=1), point(310, 205, name="east", p_kw=1)]
    grid = read(
        tmp_path, lines=[MAIN, line(*back, name="R")], devices=[point(300, 200, closed="no")], loads=loads
    )
    assert found(grid).keys() == {"splits"}
    assert (ties(grid), devices(grid)) == (["R/900-1000m"], {"R/900-1000m": (SWITCH, NO_SWITCH)})
    assert load_buses(grid) == {"east": "R/900m", "west": "R/1000m"}


def test_a_ring_drawn_as_one_line_is_a_loop(tmp_path):
    grid = read(tmp_path, lines=[line((0, 0), (100, 0), (100, 100), (0, 100), (0, 0), name="R")])
    assert lengths_m(grid) == {"R/0-200m": 200, "R/200-400m": 200}
    assert found(grid)["loops"] == ["R"]


@pytest.mark.parametrize("yard", [shapely.box(-30, -30, 30, 30), shapely.Point(0, 0)])
def test_a_substation_supplies_every_feeder_that_starts_in_it(tmp_path, yard):
    lines = [
        line((20, 0), (500, 0), name="E"),
        line((0, 500), (0, 25), name="N"),
        line((-90, 0), (-500, 0), name="W"),
    ]
    grid = read(tmp_path, lines=lines, sources=[(yard, {"name": "S"})])
    assert found(grid) == {"snaps": ["N"], "islands": ["W"]}
    assert set(grid.branches.from_bus[[branch(grid, "E"), branch(grid, "N")]]) == {grid.sources.bus[0]}


def test_nothing_is_dropped_silently(tmp_path):
    grid = read(
        tmp_path,
        lines=[MAIN, line((5, 5), (5, 5), name="dot"), line((0, 0), (0, 90), name="old", in_service="no")],
        loads=[point(500, 151, name="far", p_kw=70), (None, {"name": "nowhere", "p_kw": 1})],
        sources=[point(0, 0), point(0, 900, name="remote")],
        devices=[point(100, 16, name="D", kind="switch")],
        poles=[point(100, 16, name="K")],
    )
    assert found(grid) == {
        "out_of_service": ["old"],
        "unusable": ["dot", "nowhere"],
        "unattached_loads": ["far"],
        "unattached_sources": ["remote"],
        "unattached_devices": ["D"],
        "unattached_poles": ["K"],
    }
    assert len([one for one in grid.warnings if not one.startswith("Taken as overhead")]) == 5
    assert any(note.startswith("0.07 MW of load has no path") for note in grid.notes)


def test_the_parts_of_a_feature_share_its_stated_length_and_poles(tmp_path):
    parts = shapely.MultiLineString([[(0, 0), (100, 0)], [(300, 0), (100, 0)], [(300, 50), (400, 50)]])
    grid = read(tmp_path, lines=[(parts, {"name": "M", "length_m": 440, "poles": 8})])
    assert sorted(lengths_m(grid).values()) == [110, 330]
    assert sorted(grid.assets.attributes["poles"].dropna()) == pytest.approx([2, 6], abs=1e-4)


def test_names_outlast_sorting_and_adding_features(tmp_path):
    lines = [
        MAIN,
        line((400, 0), (400, 300)),
        line((700, 0), (700, 200), name="Oak"),
        line((700, 200), (750, 200), name="Oak"),
    ]
    before, turned = read(tmp_path / "a", lines=lines), read(tmp_path / "b", lines=lines[::-1])
    assert (before.assets.name, before.assets.id) == (turned.assets.name, turned.assets.id)
    assert len(set(before.assets.name)) == len(before.assets)
    after = lengths_m(read(tmp_path / "c", lines=[line((900, 0), (900, -80)), *lines]))
    assert lengths_m(before).items() - after.items() == {("M/700-1000m", 300)}


@pytest.mark.parametrize("seed", range(3))
def test_a_jittered_and_shuffled_tree_comes_back_whole(tmp_path, seed):
    random = np.random.default_rng(seed)
    streets = nx.grid_2d_graph(8, 8)
    nx.set_edge_attributes(streets, {edge: random.random() for edge in streets.edges}, "weight")
    tree = nx.bfs_tree(nx.minimum_spanning_tree(streets), (0, 0))
    lines = [
        line(
            *(np.array(edge) * 80 + random.uniform(-0.3, 0.3, (2, 2)))[:: random.choice([1, -1])],
            name=f"L{edge[1]}",
        )
        for edge in tree.edges
    ]
    loads = [point(x * 80, y * 80, name=str((x, y)), p_kw=1) for x, y in tree]
    grid = read(tmp_path, lines=[lines[at] for at in random.permutation(len(lines))], loads=loads)
    place = dict(zip(grid.loads.bus.tolist(), grid.loads.name, strict=True))
    ends = zip(grid.branches.from_bus.tolist(), grid.branches.to_bus.tolist(), strict=True)
    assert {(place[a], place[b]) for a, b in ends} == {(str(a), str(b)) for a, b in tree.edges}
    assert found(grid).keys() == {"snaps"}
