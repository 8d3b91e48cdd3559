import numpy as np
from scipy import stats

from planner.hazards.random_streams import name_keys, scenario_keys, uniform


def test_draws_are_uniform_and_unrelated_across_every_part_of_their_key():
    keys = scenario_keys(0, "report", 0, 100_001)
    first, second = name_keys(["line:0"]), name_keys(["line:1"])
    draws = [
        uniform("poles", keys[:-1], first),
        uniform("poles", keys[1:], first),
        uniform("poles", keys[:-1], second),
        uniform("trees", keys[:-1], first),
        uniform("poles", scenario_keys(1, "report", 0, 100_000), first),
        uniform("poles", scenario_keys(0, "select", 0, 100_000), first),
    ]
    assert min(stats.kstest(row, "uniform").pvalue for row in draws) > 0.001
    assert np.abs(np.corrcoef(draws) - np.eye(6)).max() < 4 / np.sqrt(100_000)


def test_a_scenario_key_depends_on_its_number_and_not_its_batch():
    keys = scenario_keys(3, "report", 0, 1000)
    assert np.array_equal(keys[400:500], scenario_keys(3, "report", 400, 500))
    assert keys.min() >= 0 and len(set(keys)) == 1000
