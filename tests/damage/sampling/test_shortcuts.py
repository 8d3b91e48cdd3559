"""The sampler's kernels and shortcuts, each against a plain version."""

import numpy as np
import pytest

from planner.damage.fragility.damage_model import Parts
from planner.damage.fragility.series import spread
from planner.damage.scenarios import AS_BUILT
from planner.damage.source import scenario_source
from planner.damage.supplied.scenarios import StoredSample
from planner.hazards.exposure import Sites
from planner.hazards.random_streams import scenario_keys, uniform, uniform_table
from planner.hazards.wind.gust_field import gaussian_field

COUNT = 60
RAMP = {"kind": "ramp", "critical": 30, "collapse": 60, "floor": 0.001, "unit": "m/s"}


def with_curve(curve, **part):
    return {"fragility.parts": [{"name": "mast", "assets": ["line"], "curve": curve, "repair_h": 3} | part]}


STUDIES = {
    "plain": {},
    "segments": {"fragility.segment_m": 40},
    "shared draws": {"fragility.segment_m": 200, "fragility.draws": "shared"},
    "ageing": {"fragility.ageing": {"age_years": 60, "chance_per_year": 0.1}},
    "ramp": with_curve(RAMP, every_m=30),
    "hourly": with_curve({"median": 70, "log_sd": 0.2, "unit": "m/s", "per": "hour"}),
    "table": with_curve(
        {"kind": "table", "points": [[35, 0.2], [36, 0.9]], "unit": "m/s"}, repair_each=False
    ),
    "beyond the bands": with_curve({"median": 9000, "log_sd": 0.2, "unit": "m/s"})
    | {"fragility.robustness": 0.005},
    "later faults": {
        "hazard.later": [{"starts_h": 30, "strength_factor": 1.2}],
        "repair.recovery_failures": {"per_year": 5, "window_h": 100, "repair_h": 2},
    },
    "mix": {
        "hazard": {
            "kind": "mix",
            "events": [
                {"kind": "hurricane", "annual_rate": 1},
                {"kind": "category", "category": 2, "annual_rate": 0.2},
            ],
        }
    },
}


@pytest.fixture(params=STUDIES)
def sample(request, study, grid, catalogue):
    source = scenario_source(study.with_overrides(STUDIES[request.param]), grid, catalogue)
    return source.sample("report", COUNT)


def assert_same(first, second):
    for name, column in vars(first).items():
        np.testing.assert_array_equal(column, getattr(second, name), name)


def test_screening_loses_no_failure(sample, monkeypatch):
    screened = sample.batch(0, COUNT)
    monkeypatch.setattr(
        Parts, "at_risk", lambda parts, event, draw, units: np.nonzero(np.ones((len(draw), len(parts))))
    )
    assert len(screened.asset) > COUNT
    assert_same(screened, sample.batch(0, COUNT))


@pytest.mark.parametrize("share", [0, 0.3])
def test_drawing_some_items_is_filtering_the_full_draw(sample, catalogue, share):
    items, full = np.random.default_rng(0).random(len(catalogue)) < share, sample.batch(0, COUNT)
    kept = np.array([item == AS_BUILT or items[item] for item in full.item])
    owner = np.repeat(np.arange(COUNT), np.diff(full.first_row))
    for some in (sample.batch(0, COUNT, items), StoredSample(full, True).batch(0, COUNT, items)):
        assert np.diff(some.first_row).tolist() == np.bincount(owner[kept], minlength=COUNT).tolist()
        for name in ("asset", "item", "fails_at_h", "repair_h"):
            np.testing.assert_array_equal(getattr(some, name), getattr(full, name)[kept])


@pytest.mark.parametrize("numbers", [[], [7], [59, 3, 18, 3, 8]])
def test_any_scenarios_can_be_drawn_alone(sample, numbers):
    assert_same(sample.take(np.array(numbers, np.int64)), sample.batch(0, COUNT).take(numbers))


def test_the_table_of_draws_holds_the_plain_ones():
    scenarios, assets = scenario_keys(1, "a", 0, 5), scenario_keys(2, "b", 0, 37)
    plain = uniform("poles", scenarios[:, None], assets)
    np.testing.assert_array_equal(uniform_table("poles", scenarios, assets), plain)


@pytest.mark.parametrize("scenarios", [1, 4, 7])
def test_each_gust_is_its_neighbours_share_and_its_own_noise(grid, scenarios):
    field = gaussian_field(Sites.of(grid, np.arange(len(grid.assets))), 2.0)
    noise = np.random.default_rng(0).normal(size=(scenarios, len(field)))
    plain = noise.copy()
    for site, neighbour, coefficient, sd in zip(*vars(field).values(), strict=True):
        plain[:, site] = (
            sd * noise[:, site] + plain[:, neighbour[neighbour >= 0]] @ coefficient[neighbour >= 0]
        )
    np.testing.assert_allclose(field.correlate(noise), plain, atol=1e-12)


def test_units_are_spread_whole_over_segments():
    line, segment, units, home = spread(np.array([7.0, 2.2, 0.3]), np.array([3, 5, 1]))
    assert line.tolist() == [0, 0, 0, 1, 1, 1, 1, 1, 2]
    assert segment.tolist() == [0, 1, 2, 0, 1, 2, 3, 4, 0]
    assert units == pytest.approx([2, 2, 3, *[1.1 / 3] * 3, 0.55, 0.55, 0.3])
    assert home.tolist() == [0, 1, 2, 0, 0, 0, 3, 3, 0]
