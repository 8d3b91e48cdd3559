import numpy as np
import pytest
from scipy.spatial.distance import cdist

from planner.hazards.exposure import Sites
from planner.hazards.random_streams import name_keys
from planner.hazards.wind.gust_field import gaussian_field


def covariance_error(points, correlation_km):
    """The field is linear in its noise, so the identity matrix gives its covariance without sampling."""
    count = len(points)
    sites = Sites(
        np.arange(count), name_keys(f"line:{n}" for n in range(count)), *points.T, *points.T * np.nan
    )
    root = gaussian_field(sites, correlation_km).correlate(np.eye(count))
    return np.abs(root.T @ root - np.exp(-cdist(points, points) / correlation_km))


@pytest.mark.parametrize("count", [1, 2, 31])
def test_a_small_field_is_exact(count):
    assert covariance_error(np.random.default_rng(0).uniform(0, 10, (count, 2)), 3).max() < 1e-6


@pytest.mark.parametrize("correlation_km", [0.1, 3, 100])
@pytest.mark.parametrize("layout", ["scattered", "feeders"])
def test_a_large_field_has_unit_variance_and_the_stated_correlation(layout, correlation_km):
    rng = np.random.default_rng(1)
    feeders = rng.normal(rng.normal(0, 0.1, (8, 1, 2)), 0.05, (8, 100, 2)).cumsum(axis=1).reshape(-1, 2)
    error = covariance_error(feeders if layout == "feeders" else rng.uniform(0, 20, (800, 2)), correlation_km)
    assert error.diagonal().max() < 0.002
    assert error.max() < 0.06


def test_sites_that_coincide_see_the_same_value():
    assert covariance_error(np.zeros((200, 2)), 3).max() < 1e-6
