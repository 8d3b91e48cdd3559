import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from planner.indices import risk
from planner.indices.intervals import Design


def test_cvar_splits_the_scenario_on_the_boundary():
    losses, weight = np.array([0.0, 10, 100]), np.array([0.9, 0.08, 0.02])
    assert risk.var(losses, weight, 0.95) == 10
    assert risk.cvar(losses, weight, 0.95) == pytest.approx((0.02 * 100 + 0.03 * 10) / 0.05)
    assert risk.tail_weights(losses, weight, 0.95) == pytest.approx([0, 0.6, 0.4])


def test_var_does_not_jump_on_rounded_weights():
    assert risk.var(np.arange(20.0), np.full(20, 0.05), 0.95) == 18


@settings(derandomize=True, max_examples=150, deadline=None, database=None)
@given(
    st.lists(st.tuples(st.floats(0, 1e4), st.floats(1e-3, 1)), min_size=1, max_size=20), st.floats(0, 0.999)
)
def test_cvar_is_at_least_var_and_the_mean_and_solves_its_minimisation(rows, alpha):
    losses, weight = np.array(rows).T
    cvar, share = risk.cvar(losses, weight, alpha), weight / weight.sum()
    assert cvar >= risk.var(losses, weight, alpha)
    assert cvar >= risk.mean(losses, weight) - 1e-6
    least = min(level + share @ np.maximum(losses - level, 0) / (1 - alpha) for level in losses)
    assert cvar == pytest.approx(least, abs=1e-4)


def test_intervals_cover_the_truth_in_a_tail_weighted_sample():
    """An exponential strength in strata, plus exponential noise: a gamma loss, whose figures are known."""
    rng, edges, loss = np.random.default_rng(1), np.array([0, 0.5, 0.8, 0.95, 0.99, 1]), stats.gamma(2)
    stratum = np.repeat(np.arange(5), 300)
    design = Design(np.diff(edges)[stratum] / 300, stratum, 0.9)
    truth = {"mean": 2, "var": loss.ppf(0.9), "cvar": loss.expect(lb=loss.ppf(0.9), conditional=True)}
    covered = dict.fromkeys([*truth, "excess"], 0)
    for _ in range(1500):
        losses = -np.log1p(-rng.uniform(edges[stratum], edges[stratum + 1])) + rng.exponential(size=1500)
        for name, value in truth.items():
            _, low, high = getattr(design, name)(losses)
            covered[name] += low <= value <= high
        _, low, high = design.cvar_excess(losses, 0.9 * losses)
        covered["excess"] += low <= 0.1 * truth["cvar"] <= high
    assert all(0.92 <= count / 1500 <= 0.98 for count in covered.values()), covered


def test_one_scenario_gives_no_interval():
    assert Design(np.ones(1), np.zeros(1, int), 0.9).cvar(np.array([4.0])) == (4, None, None)
