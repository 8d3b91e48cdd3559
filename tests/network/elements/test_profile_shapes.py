from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from planner.network.conversion import convert_net
from planner.network.elements import shapes as clock
from planner.network.elements.like_shapes import with_like_shapes_grouped
from planner.network.grid import Shape


def shape(value, step_h=1.0, from_model=True):
    return Shape("s", np.array(value, float), step_h, from_model)


def grid_of(shapes, p_mw=1.0):
    """A load and a PV system for each shape."""
    units = pd.DataFrame({"bus": 0, "p_mw": p_mw, "q_mvar": 0.3, "shape": np.arange(len(shapes)) + 1})
    net = {"bus": pd.DataFrame({"vn_kv": [11.0]}), "load": units, "sgen": units, "shapes": shapes}
    return convert_net(net, "net")


def demand_mw(grid):
    return grid.loads.p_mw[:, None] * grid.profiles.value[grid.loads.profile]


def test_shapes_of_other_steps_and_lengths_share_a_clock_of_whole_days():
    profiles = grid_of([shape([1, 3], 6), shape([2, 4, 6], 0.5), shape([0.4], 7)]).profiles
    assert (profiles.step_h, profiles.value.shape) == (0.5, (4, 48))
    assert profiles.value[1:] == pytest.approx(
        np.array([([1] * 12 + [3] * 12) * 2, [2, 4, 6] * 16, [0.4] * 48])
    )


def test_a_year_is_followed_by_the_hour_and_every_mean_is_kept():
    rng = np.random.default_rng(0)
    given = [shape(rng.random(n), h) for n, h in ((35040, 0.25), (168, 1), (8759, 1), (2900, 1 / 3600))]
    grid = grid_of(given)
    assert (grid.profiles.step_h, grid.warnings) == (1, ())
    assert grid.profiles.value[1] == pytest.approx(given[0].value.reshape(-1, 4).mean(axis=1))
    assert demand_mw(grid).mean(axis=1) == pytest.approx([one.value.mean() for one in given], rel=1e-12)
    assert clock.without_fine_steps(given[0]).value == pytest.approx(grid.profiles.value[1])


def test_what_would_not_fit_in_memory_is_averaged_with_a_warning(monkeypatch):
    monkeypatch.setattr(clock, "_MOST_LOAD_STEPS", 100 * 730)
    year = shape(np.random.default_rng(0).random(8760))
    grid = grid_of([year])
    assert grid.profiles.value[1] == pytest.approx(year.value.reshape(-1, 12).mean(axis=1))
    assert "steps of 12 h" in grid.warnings[0]
    grid = clock.with_shapes(grid, [year, shape(np.arange(24), from_model=False)])
    assert grid.profiles.value[1] == pytest.approx(year.value.reshape(-1, 24).mean(axis=0))
    assert grid.profiles.value[2].tolist() == list(range(24))
    assert ["24 h of network.profiles" in warning for warning in grid.warnings] == [True]


@pytest.fixture
def homes_and_shops():
    rng, hour = np.random.default_rng(1), np.arange(24)
    kinds = np.array([1 + (hour >= 18) * 3, 1 + (abs(hour - 12) < 4) * 3]) / 5
    value = kinds[np.arange(40) % 2] * rng.uniform(0.95, 1.05, (40, 24))
    return grid_of(list(map(shape, value)), rng.uniform(0.1, 2, 40))


def test_grouping_keeps_each_mean_and_every_total(homes_and_shops):
    exact, grouped = homes_and_shops, with_like_shapes_grouped(homes_and_shops, most=2)
    assert len(set(grouped.loads.profile[::2])) == len(set(grouped.loads.profile[1::2])) == 1
    assert len(grouped.profiles) == 5  # flat, and two each for loads and sources
    assert demand_mw(grouped).mean(axis=1) == pytest.approx(demand_mw(exact).mean(axis=1), rel=1e-12)
    assert demand_mw(grouped).sum(axis=0) == pytest.approx(demand_mw(exact).sum(axis=0), rel=1e-12)
    assert demand_mw(grouped) == pytest.approx(demand_mw(exact), rel=0.08)
    assert grouped.loads.p_mw.sum() == pytest.approx(exact.loads.p_mw.sum(), rel=1e-12)
    assert grouped.loads.q_mvar / grouped.loads.p_mw == pytest.approx(0.3 / exact.loads.p_mw)
    supply_mw = grouped.sources.max_p_mw @ grouped.profiles.value[grouped.sources.profile]
    assert supply_mw == pytest.approx(demand_mw(exact).sum(axis=0))
    moved = np.abs(demand_mw(grouped) - demand_mw(exact)).sum() / 2 / demand_mw(exact).sum()
    assert f"{moved:.1%} of" in grouped.notes[-2]


def test_critical_loads_and_those_with_a_profile_of_the_study_are_not_grouped(homes_and_shops):
    grid = clock.with_shapes(homes_and_shops, [*homes_and_shops.profiles.shapes, shape([1, 2], 12, False)])
    profile = np.append([41, 0], grid.loads.profile[2:])
    grid = replace(grid, loads=replace(grid.loads, profile=profile, critical=np.arange(40) == 2))
    grouped = with_like_shapes_grouped(grid, most=2)
    assert grouped.loads.p_mw[:3].tolist() == grid.loads.p_mw[:3].tolist()
    assert demand_mw(grouped)[:3] == pytest.approx(demand_mw(grid)[:3])


def test_a_study_that_replaces_every_shape_has_its_own_clock():
    grid = grid_of([shape(np.arange(8760))])
    grid = clock.with_shapes(grid, [*grid.profiles.shapes, shape([1, 2], 12, False)])
    own = np.array([2])
    grid = replace(
        grid, loads=replace(grid.loads, profile=own), sources=replace(grid.sources, profile=own * 0)
    )
    grid = with_like_shapes_grouped(grid)
    assert (grid.profiles.value.tolist(), grid.profiles.step_h) == ([[1, 1], [1, 2]], 12)
    assert grid.loads.profile.tolist() == [1]


def test_grouping_keeps_the_warning_that_shapes_were_averaged(monkeypatch):
    monkeypatch.setattr(clock, "_MOST_LOAD_STEPS", 100 * 730)
    grid = grid_of(list(map(shape, np.random.default_rng(0).random((4, 8760)))))
    assert "steps of 12 h" in with_like_shapes_grouped(grid, most=1).warnings[0]
