import numpy as np
import pytest
from scipy.optimize import linprog

from planner.models.investment import Choices
from planner.optimise.pricing.knapsack import Knapsack


@pytest.mark.parametrize("seed", range(20))
def test_the_least_value_is_that_of_the_linear_programme(seed):
    rng = np.random.default_rng(seed)
    cost, slope, every = rng.integers(0, 6, 12) * 1.0, rng.normal(-1, 1, 12), np.arange(12)
    mutually_exclusive = ((0, 1, 2), (3, 4), (5, 6, 7))
    choices = Choices(cost, cost[11] + rng.uniform(0, 25), mutually_exclusive, every == 11, every == 3)
    rows = [cost, *(np.isin(every, group) for group in mutually_exclusive)]
    bounds = list(zip(choices.forced * 1, ~choices.forbidden * 1, strict=True))
    best = linprog(slope, rows, [choices.budget, 1, 1, 1], bounds=bounds).fun
    assert best - 1e-5 <= Knapsack(choices).least(slope)[0] <= best + 1e-9
    buy = Knapsack(choices).spread(slope, 0.01)
    assert buy[11] == 1 and buy[3] == 0 and (np.array(rows[1:]) @ buy <= 1 + 1e-9).all()
    assert cost @ buy <= choices.budget + 1e-9 and slope @ buy <= best + 0.1
