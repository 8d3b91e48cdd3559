import numpy as np
import pytest

from planner.errors import InputError
from planner.hazards.random_streams import scenario_keys
from planner.hazards.terrain.events import tornado, wildfire, windstorm
from planner.hazards.terrain.ground import CELLS, Terrain

POINTS = [(10.005, 50.005), (10.015, 50.005), (10.025, 50.005)]
FLOOD = {"kind": "terrain-flood", "elevation": "ground.asc", "crs": "EPSG:4326"}


def ground(height_m):
    """A site in every cell."""
    points = np.indices((CELLS, CELLS)).reshape(2, -1).astype(float)
    return Terrain(height_m, 0.02, points, height_m.ravel(), np.arange(CELLS**2))


def impacts(hazard, exceedance):
    return hazard.expose(scenario_keys(1, "test", 0, len(exceedance)), np.array(exceedance)).peak


@pytest.fixture
def valley(tmp_path):
    pytest.importorskip("rasterio")
    header = "ncols 3\nnrows 1\nxllcorner 10\nyllcorner 50\ncellsize 0.01\n"
    (tmp_path / "ground.asc").write_text(header + "1010 1000 1005\n")


def test_a_flood_rises_from_the_lowest_ground(hazard_at, valley):
    hazard = hazard_at(POINTS, FLOOD | {"severities": [[5, 3], [10, 1]]})
    edge = 1 / (1 + np.exp(-1))
    assert impacts(hazard, [0.26, 0.24]) == pytest.approx(np.array([[0, 1, edge], [edge, 1, 1]]), abs=1e-6)


def test_a_line_takes_the_worst_along_it(hazard_at, valley):
    points = [(10.001, 50.005), (10.012, 50.005)]  # its middle is on the high ground
    assert impacts(hazard_at(points, FLOOD | {"severity": 5}, kind="line"), [0.5]) == pytest.approx(1)


def test_a_terrain_must_cover_the_network(hazard_at, valley):
    with pytest.raises(InputError, match="misses part of the network"):
        hazard_at([*POINTS, (10.035, 50.005)], FLOOD | {"severity": 5})


@pytest.mark.parametrize(("turns", "axis"), [(0.5, 0), (0.75, 1)])  # from the south, and from the west
def test_wind_gains_two_percent_a_metre_uphill(turns, axis):
    slope = ground(0.1 * np.indices((CELLS, CELLS))[axis])
    assert windstorm(slope, 5, turns) == pytest.approx(0.46 + 0.02 * slope.point_height_m, abs=0.002)
    assert windstorm(slope, 5, turns - 0.5) == pytest.approx(0.46)


def test_tornadoes_tend_uphill_and_widen_with_severity():
    slope, draws = ground(np.indices((CELLS, CELLS))[0] * 1.0), np.linspace(0.01, 0.99, 25)
    wide, narrow = (sum(tornado(slope, severity, draw) for draw in draws) for severity in (10, 5))
    assert wide.sum() == pytest.approx(2 * narrow.sum(), rel=0.1)
    assert np.average(slope.point_height_m, weights=wide) > 0.55 * CELLS
    assert not tornado(slope, 0, 0.5).any()


def test_fires_grow_with_severity_and_repeat_from_their_draw():
    flat = ground(np.zeros((CELLS, CELLS)))
    burnt = [wildfire(flat, severity, 0.3).sum() for severity in (0, 2, 10)]
    assert 0 == burnt[0] < burnt[1] < burnt[2]
    assert wildfire(flat, 10, 0.3).sum() == burnt[2]
