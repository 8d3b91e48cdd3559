import numpy as np
import pytest

from tests.toys import Toy, losses


@pytest.mark.parametrize("crews", [64, 65, 90])
def test_each_job_goes_to_the_crew_that_is_free_first(crews):
    toy, repair_h = Toy(), np.random.default_rng(crews).uniform(1, 9, 300)
    toy.source(0)
    for bus in range(1, 301):
        toy.line(0, bus)
        toy.load(bus, 1)
    toy.storm(*((f"line:{line}", hours) for line, hours in enumerate(repair_h)))
    by_hand_h = np.sort(repair_h)  # shortest first, so the crews take the jobs in turn
    expected_mwh = sum(by_hand_h[crew::crews].cumsum().sum() for crew in range(crews))
    assert losses(toy.problem(crews=crews, repair_policy="shortest-first"))[0] == pytest.approx(expected_mwh)
