"""What a layer states is held against its drawing, and a doubt is a warning."""

import numpy as np
import pytest

from planner.network.reading import read_network
from tests.network.formats.gis.tiny_layers import (
    FEET,
    entry,
    found,
    lengths_m,
    line,
    load_buses,
    point,
    read,
    study,
    warned,
    write,
)


def spans(**attributes):
    return [line((30 * at, 0), (30 * at + 30, 0), **{"overhead": True} | attributes) for at in range(20)]


def test_a_clean_layer_has_no_warning(tmp_path):
    assert read(tmp_path, lines=spans(length_m=31, poles=1)).warnings == ()


@pytest.mark.parametrize(("columns", "is_named"), [({"CM": "999"}, False), ({"KM": 0.031}, True)])
def test_a_heading_that_is_only_a_unit_never_replaces_the_drawing(tmp_path, columns, is_named):
    grid = read(tmp_path, lines=spans(**columns))
    assert (sum(lengths_m(grid).values()), warned(grid, "names only a unit")) == (600, is_named)


def test_stated_lengths_that_contradict_short_spans_name_their_column(tmp_path):
    grid = read(tmp_path, entry(holds="lines", columns={"length_cm": "CM"}), lines=spans(CM=999))
    assert sum(lengths_m(grid).values()) == 200
    assert warned(grid, "lengths in 'CM' are far from the drawn")


def test_lines_that_are_only_taken_as_overhead_are_a_warning(tmp_path):
    assert warned(read(tmp_path, lines=[line((0, 0), (90, 0), name="M")]), "Taken as overhead", "M")


def test_devices_whose_state_is_never_given_are_a_warning(tmp_path):
    devices = [point(90, 0, kind="switch", closed="")]
    assert warned(read(tmp_path, lines=spans(), devices=devices), "every device counts as closed")


def test_a_voltage_code_is_a_warning(tmp_path):
    assert warned(read(tmp_path, lines=spans(kv=210)), "210 kV, which is no usual voltage")


def test_zeros_that_an_export_wrote_for_empty_cells_are_not_believed(tmp_path):
    loads = [point(0, 0, p_kw=1, customers=0, priority=0)]
    grid = read(tmp_path / "a", lines=spans(poles=0, strength_factor=0), loads=loads)
    assert grid.assets.attributes["poles"].isna().all()
    assert (grid.loads.customers.tolist(), grid.loads.priority.tolist()) == ([1], [1])
    assert all(warned(grid, f"'{column}' is 0") for column in ("poles", "strength_factor", "customers"))
    lines = [line((0, 0), (30, 0), name="A", poles=0), line((30, 0), (90, 0), name="B", poles=2)]
    grid = read(tmp_path / "b", lines=[*lines, line((90, 0), (900, 0), name="C", poles=0)])
    np.testing.assert_allclose(grid.assets.attributes["poles"][:3], [0, 2, np.nan])


def test_a_repeated_load_is_a_warning_and_a_namesake_elsewhere_is_not(tmp_path):
    mill = point(0, 0, name="Mill", p_kw=5)
    assert warned(read(tmp_path / "a", lines=spans(), loads=[mill, mill]), "row 2 repeats row 1 ('Mill')")
    assert not read(tmp_path / "b", lines=spans(), loads=[mill, point(90, 0, name="Mill", p_kw=5)]).warnings


@pytest.mark.parametrize(
    "points", [[(600, 0), (650, 111_000), (700, 0)], [(600, 0), (650, 0), (700, 11_000)]]
)
def test_a_stray_point_names_its_line(tmp_path, points):
    assert found(read(tmp_path, lines=[*spans(), line(*points, name="Bent")])) == {"stray_points": ["Bent"]}


def test_a_long_straight_line_to_a_load_has_no_stray_point(tmp_path):
    assert not found(
        read(tmp_path, lines=[*spans(), line((600, 0), (9000, 0))], loads=[point(9000, 0, p_kw=1)])
    )


def test_a_network_in_the_wrong_part_of_the_world_is_a_warning(tmp_path):
    for name, features in {
        "lines": spans(),
        "sources": [point(0, 0)],
        "loads": [point(0, 0, p_kw=1)],
    }.items():
        write(tmp_path / "gis", name, features, ".shp", FEET).with_suffix(".prj").unlink()
        swapped = write(tmp_path / "swapped", name, features)
        text = (
            swapped.read_text().replace("[ -80.", "[ @").replace(", 27.", ", -80.").replace(", 26.", ", -79.")
        )
        swapped.write_text(text.replace("@", "27."))
    assert not read_network(study(tmp_path, f'[network.gis]\ncrs = "{FEET}"')).warnings
    assert warned(read_network(study(tmp_path, '[network.gis]\ncrs = "EPSG:26958"')), "well outside the area")
    assert warned(read_network(study(tmp_path, source="swapped")), "polar region")


def test_many_lines_of_one_name_still_narrow_a_loads_choice(tmp_path):
    north = [line((30 * at, 40), (30 * at + 30, 40), name="North") for at in range(30)]
    lines = [*spans(name="South"), *north, line((0, 0), (0, 40), name="Up")]
    grid = read(tmp_path, lines=lines, loads=[point(300, 1, name="P", line="north", p_kw=1)])
    assert load_buses(grid)["P"].startswith("North")
    assert grid.buses.x_km[grid.loads.bus[0]] - grid.buses.x_km.min() == pytest.approx(0.3, abs=1e-3)
