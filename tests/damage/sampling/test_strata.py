import numpy as np
import pytest

from planner.damage.sampling.strata import reweighted, tail_weighted_strata


@pytest.mark.parametrize("alpha", [0, 0.95, 0.999])
def test_any_count_has_weights_that_sum_to_one_and_two_scenarios_a_stratum(alpha):
    for count in [*range(1, 45), 10_001]:
        strata = tail_weighted_strata(count, 10, alpha)
        assert len(strata.weight) == count and strata.weight.min() > 0
        assert strata.weight.sum() == pytest.approx(1, abs=1e-12)
        assert np.bincount(strata.stratum).min() >= min(count, 2)


def test_half_of_the_sample_lies_in_the_tail():
    exceedance = tail_weighted_strata(200, 10, 0.95).exceedance(np.arange(200), np.full(200, 0.5))
    assert (exceedance < 0.05).mean() == 0.5


def test_a_part_of_a_sample_keeps_each_stratums_chance():
    stratum, weight = np.array([0, 1, 0, 1, 0]), np.array([0.1, 0.2, 0.3, 0.2, 0.2])
    assert reweighted(stratum, weight, slice(3)) == pytest.approx([0.15, 0.4, 0.45])
