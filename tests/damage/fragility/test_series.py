import numpy as np
import pytest
from scipy import stats

from planner.damage.fragility.series import broken_units, weakest_draw


@pytest.mark.parametrize(("units", "chance"), [(1, 0.3), (12, 0.05), (40, 0.5), (5000, 0.9), (7, 1.0)])
def test_the_number_broken_is_binomial(units, chance):
    first, second = np.random.default_rng(0).uniform(size=(2, 5000))
    weakest = weakest_draw(first, np.full(5000, units))
    hit = weakest < chance
    broken = np.zeros(5000)
    broken[hit] = broken_units(
        np.full(hit.sum(), chance), weakest[hit], np.full(hit.sum(), float(units)), second[hit]
    )
    counts = np.arange(units + 1)
    sampled = np.searchsorted(np.sort(broken), counts, side="right") / 5000
    assert np.abs(sampled - stats.binom.cdf(counts, units, chance)).max() < 1.95 / np.sqrt(5000)
