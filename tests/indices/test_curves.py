import numpy as np
import pandas as pd
import pytest

from planner import api
from planner.indices.phases import of_steps
from planner.indices.shapes import INDICES


def indices(points, start_h, end_h):
    curve = pd.DataFrame(points, columns=["time_h", "performance"])
    return api.indices(curve, event_start_h=start_h, event_end_h=end_h).summary()


def chan(nominal, lost):
    """Chan 2020: an event of 5.5 h, 5 h degraded, and a straight recovery of 10 h."""
    points = [
        (0, nominal),
        (2, nominal),
        (7.5, nominal - lost),
        (12.5, nominal - lost),
        (22.5, nominal),
        (30, nominal),
    ]
    return indices(points, 2, 7.5)


@pytest.mark.parametrize(
    ("lost_mw", "triangle", "phi", "pi", "area"),
    [(1.56, 7.8, -0.28, 0.16, 19.89), (2.73, 13.65, -0.50, 0.27, 34.81)],
)
def test_the_operational_values_of_chan(lost_mw, triangle, phi, pi, area):
    found = chan(3.715, lost_mw)
    assert found["triangle"]["loss"] == pytest.approx(triangle)
    expected = {"phi": phi, "lambda": lost_mw, "e_h": 5, "pi": pi, "area": area, "linear_area": area}
    assert found["trapezoid"] == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(("poles", "triangle", "area"), [(6, 30, 76.5), (14, 70, 178.5)])
def test_the_infrastructure_values_of_chan(poles, triangle, area):
    found = chan(33, poles)
    assert (found["triangle"]["loss"], found["trapezoid"]["area"]) == pytest.approx((triangle, area))


def test_the_weighted_sum_by_hand():
    found = indices([(0, 10), (0, 6), (20, 6), (20, 10), (99, 10)], 0, 5)["weighted_sum"]
    assert (found["a"], found["b"], found["value"], found["d"]) == pytest.approx((0.6, 0.25, 0.425, 0.53))


def test_a_curve_without_a_dip():
    found = indices([(0, 5), (9, 5)], 1, 2)
    assert found["trapezoid"] == {"phi": 0, "lambda": 0, "e_h": None, "pi": None, "area": 0, "linear_area": 0}
    assert (found["triangle"]["loss"], found["weighted_sum"]["value"]) == (0, 1)


def test_one_step_up_has_no_rate_of_recovery():
    found = indices([(1, 5), (1, 3), (4, 3), (4, 5)], 1, 2)["trapezoid"]
    assert (found["e_h"], found["pi"], found["area"]) == (2, None, 6)


def test_a_curve_that_never_recovers_says_so():
    found = indices([(0, 5), (2, 1), (4, 1), (6, 3)], 0, 2)
    assert (found["triangle"]["loss"], found["weighted_sum"]["value"], found["trapezoid"]["area"]) == (
        None,
        None,
        18,
    )
    assert "before it has recovered" in found["warnings"][0]


def test_an_overshoot_makes_up_for_no_loss():
    assert indices([(0, 5), (2, 3), (6, 7)], 0, 2)["trapezoid"]["area"] == pytest.approx(4)


def test_rows_out_of_order_are_refused():
    with pytest.raises(api.InputError, match="goes back from 3 to 2"):
        indices([(0, 5), (3, 1), (2, 5)], 0, 1)


def test_simulated_curves_follow_the_same_definitions_as_measured_ones():
    rng = np.random.default_rng(0)
    times = [np.append(0, np.cumsum(rng.uniform(0.5, 4, 6))) for _ in range(40)]
    losses = [np.append(rng.integers(0, 4, 6) * (number > 0), 0.0) for number in range(40)]
    lost = np.concatenate(losses)
    phases = of_steps(np.arange(41) * 7, np.concatenate(times), lost, lost, 9.0, np.full(40, 2.5))
    for number, (time_h, loss) in enumerate(zip(times, losses, strict=True)):
        points = np.stack([np.repeat(time_h, 2), 9 - np.append(0, np.repeat(loss, 2))[:-1]], axis=1)
        found = indices(points, 0, 2.5)
        for index in INDICES:
            family, name = index.key.split(".")
            expected = np.nan if found[family][name] is None else found[family][name]
            assert index.of(phases)[number] == pytest.approx(expected, nan_ok=True), index.key


@pytest.mark.parametrize(("left", "r_star", "level"), [(0.58, 5.95, 2), (0.26, 4.13, 2), (0.82, 7.74, 3)])
def test_the_code_based_values_of_chan(left, r_star, level):
    assert chan(100, 100 * (1 - left))["code_based"] == pytest.approx(
        {"r_star": r_star, "level": level}, abs=0.005
    )


def test_any_weights_and_a_fixed_window():
    curve = pd.DataFrame([(0, 10), (0, 6), (20, 6), (20, 10)], columns=["time_h", "performance"])
    found = api.indices(curve, event_start_h=0, event_end_h=5, served_weight=0.7, window_h=100).summary()
    assert found["weighted_sum"]["value"] == pytest.approx(0.7 * 0.92 + 0.3 * 0.25)
