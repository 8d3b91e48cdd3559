import numpy as np
import pytest

from tests.optimise.crossed_studies import crossed


@pytest.mark.parametrize("seed", [7, 11, 16, 37])
def test_the_plan_is_the_best_that_keeps_every_limit_and_the_bound_is_below_it(tmp_path, seed):
    study = crossed(seed, tmp_path)
    scores = {study.flags(plan).tobytes(): study.objective(plan) for plan in study.allowed}
    found, best = study.solve(), min(scores.values())
    assert len(np.unique(study.case.catalogue.project)) > 12
    assert (scores[found.plan.tobytes()], found.objective) == pytest.approx((best, best))
    assert 0.5 * best < found.bound <= best * (1 + 1e-6)
    assert all(plan.tobytes() in scores for plan in found.baselines.values())
