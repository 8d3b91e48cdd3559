import random
from pathlib import Path

import numpy as np
import pytest

from planner.errors import InputError
from planner.hazards.maps.rasters import sample_raster
from planner.hazards.random_streams import scenario_keys

rasterio = pytest.importorskip("rasterio")
SHARED = Path(__file__).parents[4] / "shared" / "data" / "rasters"
public = pytest.mark.skipif(not SHARED.is_dir(), reason="the public rasters are not beside the checkout")
HEADER = "ncols 2\nnrows 2\nxllcorner 10\nyllcorner 50\ncellsize 0.01\nNODATA_value -9999\n"
POINTS = [(10.005, 50.015), (10.015, 50.015), (10.005, 50.005)]


@pytest.fixture
def maps(tmp_path, hazard_at):
    def build(cells, points=POINTS, **settings):
        for years, text in cells.items():
            (tmp_path / f"{years}.asc").write_text(HEADER + text)
        listed = [{"return_period_years": years, "file": f"{years}.asc"} for years in cells]
        return hazard_at(
            points, {"kind": "raster", "unit": "m", "crs": "EPSG:4326", "maps": listed} | settings
        )

    return build


def peaks(hazard, exceedance):
    return hazard.expose(scenario_keys(1, "test", 0, len(exceedance)), np.array(exceedance)).peak


def write_tiff(path, cells, **profile):
    place = {"crs": "EPSG:4326", "transform": rasterio.Affine(0.01, 0, 10, 0, -0.01, 50.02)} | profile
    with rasterio.open(path, "w", "GTiff", 2, 2, 1, dtype=cells.dtype, **place) as raster:
        raster.write(cells, 1)
    return path


@pytest.mark.parametrize("annual_rate", [None, 0.5])
def test_each_map_is_reached_once_in_its_return_period(maps, annual_rate):
    hazard = maps({1000: "300 50\n-9999 0", 10: "100 0\n-9999 0"}, unit="cm", annual_rate=annual_rate)
    depth = peaks(hazard, (np.arange(10_000) + 0.5) / 10_000)
    rates = [hazard.annual_rate * np.mean(depth[:, 0] >= metres) for metres in (1, 2, 3)]
    assert rates == pytest.approx([1 / 10, 1 / 100, 1 / 1000])
    assert depth.max(axis=0) == pytest.approx([3, 0.5, 0])


def test_sustained_wind_becomes_a_gust_and_gaps_need_consent(maps):
    wind = {"unit": "km/h", "averaging": "1min"}
    with pytest.raises(InputError, match="misses 1 of the network's 3 points"):
        maps({50: "72 144\n-9999 0"}, **wind)
    assert peaks(maps({50: "72 144\n-9999 0"}, allow_gaps=True, **wind), [0.5])[0] == pytest.approx(
        [25, 50, 0]
    )


@pytest.mark.parametrize(
    ("cells", "settings", "message"),
    [
        ("1 2\n3", {}, "has 3 cells"),
        ("1 2,5\n3 4", {}, "only numbers"),
        ("1 255\n3 4", {}, "not credible"),
        ("1 2\n3 4", {"crs": None}, "has no coordinate system"),
        ("1 2\n3 4", {"crs": "EPSG:0"}, "no map's coordinate system"),
        ("1 2\n3 4", {"points": [(50, 10), (50.01, 10)]}, "misses the network"),
    ],
)
def test_an_unusable_map_is_refused(maps, cells, settings, message):
    with pytest.raises(InputError, match=message):
        maps({100: cells}, **settings)


def test_a_format_that_refers_to_other_files_is_refused(tmp_path):
    (tmp_path / "map.tif").write_text('<VRTDataset rasterXSize="2" rasterYSize="2"></VRTDataset>')
    with pytest.raises(InputError, match="neither a GeoTIFF nor an ASCII grid"):
        sample_raster(tmp_path / "map.tif", *np.array(POINTS).T)


def test_empty_cells_of_a_tiff_have_no_value(tmp_path):
    path = write_tiff(tmp_path / "map.tif", np.array([[3, 9], [-128, 0]], np.int8), nodata=9)
    assert sample_raster(path, *np.array(POINTS).T).value == pytest.approx([3, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize("name", ["map.tif", "map.asc"])
def test_a_mutated_raster_is_read_or_refused(tmp_path, name):
    path, rng = write_tiff(tmp_path / name, np.ones((2, 2), np.float32)), random.Random(1)
    data = path.read_bytes() if name == "map.tif" else f"{HEADER}1 2\n3 4\n".encode()
    for _ in range(60):
        at = rng.randrange(len(data))
        path.write_bytes(data[:at] + bytes([rng.choice(b"\0\xff 9-e")]) + data[at + 1 :])
        try:
            assert sample_raster(path, *np.array(POINTS).T, "EPSG:4326").inside.any()
        except InputError as error:
            assert name in str(error)


@public
@pytest.mark.parametrize("length_km", [2.0, 50.0])  # coordinates read as metres, and as a drawing
def test_a_projected_network_meets_the_kampen_map_where_rasterio_does(hazard_at, length_km):
    path = SHARED / "kampen_1in100_inundation_map.tif"
    points = [(184_003 + 1_500 * step, 504_003 + 1_100 * step) for step in range(8)]
    hazard = {"kind": "raster", "unit": "m", "maps": [{"return_period_years": 100, "file": str(path)}]}
    with pytest.raises(InputError, match="place on earth is unknown"):
        hazard_at(points, hazard, "x,y", length_km)
    with rasterio.open(path) as raster:
        expected = [cell[0] for cell in raster.sample(points)]
    placed = hazard_at(points, hazard | {"network_crs": "EPSG:28992"}, "x,y", length_km)
    assert peaks(placed, [0.5])[0].tolist() == expected
    assert len(set(expected)) > 2


@public
def test_the_colorado_grid_has_its_first_row_in_the_north():
    lon, lat = np.array([-105.56, -105.5592]), np.full(2, 40.21)
    assert sample_raster(SHARED / "srtm_gl3_colorado.asc", lon, lat, "EPSG:4326").value.tolist() == [
        2588,
        2586,
    ]


@pytest.mark.parametrize(
    ("no_data", "depths"), [(253, [2, np.nan, 0.04]), (5.06, [2, np.nan, 0.04]), (2, [2, 5.06, np.nan])]
)
def test_no_data_is_the_cell_as_stored_before_its_scale(tmp_path, no_data, depths):
    path = write_tiff(tmp_path / "map.tif", np.array([[100, 253], [2, 0]], np.uint8))
    with rasterio.open(path, "r+") as raster:
        raster.scales = (0.02,)
    found = sample_raster(path, *np.array(POINTS).T, no_data=no_data).value
    assert found == pytest.approx(depths, nan_ok=True)
