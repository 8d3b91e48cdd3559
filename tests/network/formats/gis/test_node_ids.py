import networkx as nx
import numpy as np
import pytest

from planner import api
from planner.network.feeders import find_feeders
from planner.network.grid import BREAKER, FUSE, RECLOSER
from tests.network.formats.gis.tiny_layers import (
    branch,
    entry,
    found,
    lengths_m,
    line,
    load_buses,
    point,
    read,
    shapely,
    warned,
)


def span(a, b, *points, **attributes):
    return line(*points, from_node=a, to_node=b, **{"name": f"{a}-{b}", "overhead": True} | attributes)


def between(a, b, x, y, **attributes):
    return point(x, y, from_node=a, to_node=b, **{"kind": "switch", "closed": "closed"} | attributes)


def node_of(grid):
    """By bus."""
    return {int(bus[4:]): name.removeprefix("node/") for name, bus in grid.net["aliases"].items()}


def load_nodes(grid):
    return {name: node_of(grid)[bus] for name, bus in zip(grid.loads.name, grid.loads.bus, strict=True)}


def edges(grid, closed=True):
    names, branches = node_of(grid), grid.branches
    ends = zip(branches.from_bus, branches.to_bus, branches.closed, strict=True)
    return {frozenset((names[a], names[b])) for a, b, state in ends if state == closed}


@pytest.mark.parametrize("seed", range(4))
def test_a_tree_comes_back_from_its_ids_however_it_is_drawn(tmp_path, seed):
    """Nodes share poles at random, lines run either way, and a fifth of the edges are switches."""
    random = np.random.default_rng(seed)
    place, lines, devices, tree = {"0": (0, 0)}, [], [], nx.Graph()
    for node in map(str, range(1, 60)):
        parent = str(random.choice(list(place)))
        tree.add_edge(parent, node)
        ids = [parent, node][:: random.choice([1, -1])]
        if node != "1" and random.random() < 0.2:
            place[node] = place[parent]
            devices.append(between(*ids, *place[node], name=f"D{node}", kind="fuse"))
        else:
            place[node] = tuple(np.add(place[parent], [(150, 0), (0, 150), (-150, 0)][random.integers(3)]))
            lines.append(span(*ids, *[place[parent], place[node]][:: random.choice([1, -1])]))
    loads = [point(*place[node], name=f"P{node}", node=node, p_kw=1) for node in place]
    grid = read(
        tmp_path, lines=lines, devices=devices, loads=loads, sources=[point(0, 0, name="S", node="0")]
    )
    assert edges(grid) == set(map(frozenset, tree.edges))
    assert load_nodes(grid) == {f"P{node}": node for node in place}
    assert not found(grid)
    at, origin = dict(zip(grid.loads.name, grid.loads.bus, strict=True)), grid.sources.bus[0]
    drawn_m = 1000 * np.column_stack([grid.buses.x_km, grid.buses.y_km])
    for node, where in place.items():
        assert drawn_m[at[f"P{node}"]] - drawn_m[origin] == pytest.approx(where, abs=1)


def test_a_device_between_two_nodes_clears_a_fault_as_one_on_a_line_does(tmp_path):
    lines = [span("a", "b", (0, 0), (500, 0), name="Main"), span("c", "d", (500, 0), (900, 0), name="Spur")]
    loads = [point(500, 0, node="b", p_kw=1000), point(500, 0, node="c", p_kw=30), point(900, 0, p_kw=200)]
    read(tmp_path, lines=lines, loads=loads, devices=[between("c", "b", 500, 0, kind="fuse")])
    (tmp_path / "storm.csv").write_text("scenario,asset,repair_h\n1,Spur,3\n")
    (tmp_path / "study.toml").write_text(
        '[network]\nsource = "gis"\n[hazard]\nkind = "scenarios"\nfile = "storm.csv"\n'
        '[restoration]\ncrews = 1\nmobilisation_h = 0\nisolation = "zone"\nswitching_h = 1\n'
    )
    assert api.evaluate(tmp_path, workers=1).summary()["ens_mwh"]["mean"] == pytest.approx(0.23 * 3)


THROUGH = [span("a", "b", (0, 0), (500, 0)), span("c", "d", (500, 0), (900, 0))]
FAR_LOAD = [point(900, 0, name="P", p_kw=100)]


def test_an_open_bypass_and_a_capacitors_switch_cut_nothing(tmp_path):
    devices = [
        between("b", "c", 500, 0, name="By", closed="open"),
        between("d", "cap", 900, 0, closed="open"),
    ]
    regulators = [point(500, 0, from_node="b", to_node="c")]
    grid = read(tmp_path, lines=THROUGH, loads=FAR_LOAD, devices=devices, regulators=regulators)
    assert found(grid).keys() == {"idle_devices"}
    assert (len(grid.branches), len(grid.buses), grid.branches.closed.all()) == (2, 3, True)


def test_an_island_names_the_open_device_that_makes_it(tmp_path):
    by_ids = read(
        tmp_path / "a",
        lines=THROUGH,
        loads=FAR_LOAD,
        devices=[between("b", "c", 500, 0, name="By", closed="open")],
    )
    drawn = [line((0, 0), (500, 0)), line((500, 0), (900, 0))]
    by_place = read(
        tmp_path / "b", lines=drawn, loads=FAR_LOAD, devices=[point(500, 0, name="By", closed="open")]
    )
    for grid in (by_ids, by_place):
        assert found(grid)["isolating_devices"] == ["By"]
        assert warned(grid, "make an island", "By")


def test_a_gap_in_the_ids_is_bridged_only_to_supply_an_island(tmp_path):
    grid = read(tmp_path / "a", lines=THROUGH, loads=FAR_LOAD)
    assert (found(grid).keys(), len(grid.buses)) == ({"id_gaps"}, 3)
    sources = [point(0, 0, node="a"), point(900, 0, node="d")]
    grid = read(tmp_path / "b", lines=THROUGH, loads=FAR_LOAD, sources=sources)
    assert (found(grid), len(grid.buses)) == ({}, 4)


def test_an_open_device_that_leads_nowhere_is_a_tie_only_if_the_study_says_so(tmp_path):
    layers = {"lines": THROUGH, "sources": [point(0, 0, node="a"), point(900, 0, node="d")]}
    layers["devices"] = [between("nowhere", "b", 500, 0, name="Tie", closed="open")]
    grid = read(tmp_path, **layers)
    assert (found(grid), edges(grid, closed=False)) == ({"possible_ties": ["Tie"]}, set())
    grid = read(tmp_path, "[network.gis]\nties_by_place = true", **layers)
    assert edges(grid, closed=False) == {frozenset("bc")}


def test_sections_with_the_same_two_ids_are_in_series_unless_they_run_side_by_side(tmp_path):
    sections = [span("a", "b", (900, 0), (500, 0), name="far"), span("a", "b", (0, 0), (500, 0), name="near")]
    sources, loads = [point(0, 0, name="S", node="a")], [point(900, 0, name="P", node="b", p_kw=1)]
    grid = read(tmp_path / "a", lines=sections, sources=sources, loads=loads)
    assert grid.branches.from_bus[branch(grid, "near")] == grid.sources.bus[0]
    assert grid.branches.to_bus[branch(grid, "far")] == grid.loads.bus[0]
    assert (found(grid), len(grid.buses)) == ({}, 3)
    twins = [span("a", "b", (0, 0), (900, 0), name="one"), span("b", "a", (0, 0), (900, 3), name="two")]
    grid = read(tmp_path / "b", lines=twins, sources=sources, loads=loads)
    assert (found(grid).keys(), len(grid.buses)) == ({"loops"}, 2)


def test_the_parts_of_one_feature_are_in_series_across_a_gap(tmp_path):
    parts = shapely.MultiLineString([[(0, 0), (300, 0)], [(900, 0), (320, 0)]])
    grid = read(tmp_path, lines=[(parts, {"from_node": "a", "to_node": "b"})], loads=FAR_LOAD)
    assert (found(grid), sorted(lengths_m(grid).values())) == ({}, [300, 580])


def test_a_device_with_the_ids_of_a_line_is_on_that_line(tmp_path):
    lines = [
        span("a", "b", (0, 0), (500, 0)),
        span("b", "c", (500, 0), (900, 0)),
        span("b", "d", (500, 0), (500, 90)),
    ]
    mark = line((500, 0), (510, 10), from_node="c", to_node="b", kind="fuse")
    grid = read(tmp_path, lines=lines, devices=[mark])
    assert (found(grid), grid.branches.from_switch.tolist()) == ({}, [0, FUSE, 0])


def test_a_source_lies_behind_the_breaker_at_its_node(tmp_path):
    devices = [between("bay", "a", 0, 0, name="CB", kind="breaker")]
    grid = read(tmp_path, lines=THROUGH[:1], devices=devices, sources=[point(0, 0, name="S", node="a")])
    at = branch(grid, "CB")
    assert (grid.branches.from_bus[at], grid.branches.from_switch[at]) == (grid.sources.bus[0], BREAKER)


def test_transformers_join_their_nodes_with_or_without_lines_beyond(tmp_path):
    lines = [THROUGH[0], span("lv", "home", (500, 0), (450, 0), kv=0.4)]
    transformers = [
        point(500, 0, name="T1", from_node="lv", to_node="b", rating_kva=250),
        point(0, 0, name="T2", from_node="a", to_node="mill", rating_kva=500),
    ]
    loads = [point(450, 0, name="H", node="home", p_kw=1), point(490, 40, name="M", node="mill", p_kw=1)]
    grid = read(tmp_path, lines=lines, transformers=transformers, loads=loads)
    assert (found(grid), load_buses(grid)) == ({}, {"H": "lv-home/50m", "M": "S/bus"})
    assert grid.buses.vn_kv[grid.branches.from_bus[branch(grid, "T1")]] == 11


def test_lines_without_ids_meet_the_others_by_their_geometry(tmp_path):
    lines = [THROUGH[0], line((200, 0), (200, 90), name="tap"), line((500, 0), (900, 0), name="on")]
    grid = read(tmp_path, lines=lines, loads=FAR_LOAD)
    assert (found(grid).keys(), len(grid.buses)) == ({"splits"}, 5)


def test_ids_that_contradict_the_drawing_are_named(tmp_path):
    lines = [
        THROUGH[0],
        span("b", "c", (500, 700), (900, 700)),
        span("c", "d", (900, 700), (990, 700), kv=33),
    ]
    grid = read(tmp_path, lines=lines, loads=[point(100, 5, name="P", node="x", p_kw=1)])
    assert found(grid).items() >= {"distant_nodes": ["a-b", "b-c"], "unknown_nodes": ["P"]}.items()
    assert found(grid)["joined_voltages"] == ["b-c"]
    assert load_buses(grid) == {"P": "a-b/100m"}


SHARED_POLES = [
    line((0, 0), (300, 0), name="A1", FEEDER="A"),
    line((300, 0), (600, 0), (600, 200), name="A2", FEEDER="A"),
    line((0, 0), (300, 0), name="B1", FEEDER="B"),
    line((300, 0), (600, 0), (800, 0), name="B2", FEEDER="B"),
    line((600, 200), (800, 200), name="A3", FEEDER=None),
    line((800, 200), (800, 0), name="A4", FEEDER="A"),
]


def test_circuits_on_shared_poles_meet_only_at_an_open_point(tmp_path):
    loads = [point(600, 200, p_kw=1), point(700, 0, p_kw=1)]
    layers = {"lines": SHARED_POLES, "loads": loads, "devices": [point(800, 0, kind="switch", closed="open")]}
    assert "loops" in found(read(tmp_path, **layers))
    grid = read(tmp_path, entry(holds="lines", columns={"circuit": "FEEDER"}), **layers)
    assert found(grid).keys() <= {"snaps", "splits"}
    assert (~grid.branches.closed).sum() == 1
    assert len(grid.branches) == len(grid.buses)  # a tree and one tie
    assert len(set(find_feeders(grid).of_bus[grid.loads.bus])) == 2


def test_a_device_drawn_as_a_line_sits_on_its_line_or_bridges_a_gap(tmp_path):
    on_it = read(
        tmp_path / "a",
        lines=[line((0, 0), (900, 0), name="M")],
        devices=[line((400, 0), (402, 0), kind="recloser")],
    )
    assert (lengths_m(on_it), on_it.branches.from_switch.tolist()) == (
        {"M/0-400m": 400, "M/400-900m": 500},
        [0, RECLOSER],
    )
    lines = [line((0, 0), (400, 0), name="A"), line((420, 0), (900, 0), name="B")]
    devices = [
        line((400, 0), (410, 0), name="SW", kind="switch"),
        line((420, 0), (410, 0), name="F", kind="fuse"),
    ]
    across = read(tmp_path / "b", lines=lines, devices=devices, loads=FAR_LOAD)
    assert (found(across), lengths_m(across)) == ({}, {"A": 400, "B": 480, "F": 0, "SW": 0})
    assert across.branches.from_switch[branch(across, "F")] == FUSE


@pytest.mark.parametrize(
    ("main_kv", "tap_kv", "joined"), [(12.47, 7.2, True), (34.5, 19.9, True), (11, 6.6, False)]
)
def test_a_lateral_at_the_voltage_to_ground_belongs_to_its_main(tmp_path, main_kv, tap_kv, joined):
    lines = [line((0, 0), (900, 0), kv=main_kv), line((400, 0), (400, 90), name="T", kv=tap_kv)]
    grid = read(tmp_path, lines=[*lines, line((400, 90), (500, 90), kv=tap_kv)])
    assert ("single_phase" in found(grid), "islands" in found(grid)) == (joined, not joined)
    assert set(grid.buses.vn_kv) == ({main_kv} if joined else {main_kv, tap_kv})


def test_a_transformer_keeps_such_voltages_two_systems(tmp_path):
    lines = [line((0, 0), (900, 0), kv=23.9), line((900, 0), (990, 0), kv=13.8)]
    grid = read(tmp_path, lines=lines, transformers=[point(900, 2, rating_kva=3000)])
    assert (found(grid), set(grid.buses.vn_kv)) == ({}, {23.9, 13.8})


def test_a_study_names_a_bus_by_its_node(tmp_path):
    (tmp_path / "stores.csv").write_text("bus,power_kw,energy_kwh\nnode/B,10,40\n")
    grid = read(
        tmp_path, 'batteries = "stores.csv"', lines=THROUGH[:1], loads=[point(500, 0, node="b", p_kw=1)]
    )
    assert grid.batteries.bus.tolist() == grid.loads.bus.tolist() != grid.sources.bus.tolist()


def test_a_source_without_an_id_is_on_the_busbars_behind_its_breakers(tmp_path):
    lines = [span(f"head{at}", f"end{at}", (5 * at, 5), (300 * at, 500)) for at in range(3)]
    breakers = [between(bus, f"head{at}", 5 * at, 5, kind="breaker") for at, bus in enumerate("xxy")]
    grid = read(tmp_path, lines=lines, devices=breakers)
    leaving = grid.branches.from_bus == grid.sources.bus[0]
    assert (found(grid), grid.branches.from_switch[leaving].tolist()) == ({}, [BREAKER] * 3)


def test_a_substations_transformer_may_lie_between_breakers(tmp_path):
    layers = {"sources": [point(0, 0, node="grid", kv=66)], "loads": [point(500, 0, node="b", p_kw=1)]}
    layers["devices"] = [between(*ends, 0, 0, kind="breaker") for ends in (("grid", "hv"), ("mv", "a"))]
    layers["transformers"] = [point(0, 0, name="T", from_node="hv", to_node="mv", rating_mva=9)]
    grid = read(tmp_path, lines=THROUGH[:1], **layers)
    ends = [grid.branches.from_bus[branch(grid, "T")], grid.branches.to_bus[branch(grid, "T")]]
    assert (found(grid), grid.buses.vn_kv[ends].tolist(), len(grid.branches)) == ({}, [66, 11], 4)


TWO_FEEDERS = {"lines": THROUGH, "sources": [point(0, 0, node="a"), point(900, 0, node="d")]}


@pytest.mark.parametrize("nothing", ["0", "-1"])
def test_a_placeholder_id_joins_nothing(tmp_path, nothing):
    devices = [between("a", nothing, 0, 0, kind="fuse"), between("d", nothing, 900, 0, kind="fuse")]
    transformers = [point(x, 0, from_node=node, to_node=nothing) for x, node in ((0, "a"), (900, "d"))]
    grid = read(tmp_path, **TWO_FEEDERS, devices=devices, transformers=transformers)
    assert (edges(grid), grid.branches.from_switch.tolist()) == (
        {frozenset("ab"), frozenset("cd")},
        [FUSE] * 2,
    )
    assert warned(grid, f"node id {nothing} does not name one place")


def test_transformers_that_share_a_secondary_do_not_join_their_primaries(tmp_path):
    transformers = [point(500, 0, from_node=node, to_node="bank") for node in "bc"]
    assert len(read(tmp_path, **TWO_FEEDERS, transformers=transformers).buses) == 4


def test_a_device_with_a_slip_in_one_id_is_a_warning(tmp_path):
    lines = [THROUGH[0], span("b", "c", (500, 0), (900, 0))]
    assert warned(
        read(tmp_path, lines=lines, devices=[between("b", "typo", 500, 0, name="F")]), "nowhere", "F"
    )


def test_a_tie_may_be_a_device_without_ids_or_a_section_without_a_length(tmp_path):
    grid = read(tmp_path / "a", **TWO_FEEDERS, devices=[point(500, 0, kind="switch", closed="open")])
    assert (found(grid), edges(grid, closed=False)) == ({}, {frozenset("bc")})
    section = span("b", "c", (500, 0), (500, 0), closed="open", device="recloser")
    grid = read(tmp_path / "b", **TWO_FEEDERS | {"lines": [*THROUGH, section]})
    assert edges(grid, closed=False) == {frozenset("bc")}
    assert grid.branches.from_switch[branch(grid, "b-c")] == RECLOSER


def test_a_tap_whose_id_its_main_lacks_is_joined_where_it_ends(tmp_path):
    grid = read(tmp_path, lines=[THROUGH[0], span("t", "u", (200, 0), (200, 90))])
    assert (found(grid), len(grid.buses)) == ({"id_gaps": ["t-u"]}, 4)


def test_a_feature_with_a_spur_has_its_ids_at_the_ends_that_others_share(tmp_path):
    parts = shapely.MultiLineString([[(500, 0), (900, 0)], [(600, 0), (600, 2000)]])
    lines = [THROUGH[0], (parts, {"from_node": "b", "to_node": "c"}), span("c", "d", (900, 0), (990, 0))]
    grid = read(tmp_path, lines=lines)
    assert (found(grid).keys(), len(grid.buses), len(grid.branches)) == ({"splits"}, 6, 5)
