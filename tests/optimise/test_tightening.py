"""The Pyomo programmes after the closed form, and the search on a cluster."""

import pickle
from dataclasses import dataclass, field

import numpy as np
import pytest

from planner.execution.checkpoints import Checkpoints
from planner.optimise import tightening
from planner.optimise.decomposition import cut_pool
from planner.optimise.optimiser import optimise
from planner.optimise.search import plan_scorer
from tests.optimise.equipment_studies import crossed_case
from tests.toys import enumerated_optimum, feeder


def weak_tie():
    """The tie carries a tenth of the load, which only the programmes know."""
    toy = feeder(1, 1, 1, 1)
    toy.line(0, 4, closed=False, rating_mva=0.4)
    for line in range(3):
        toy.option(f"line:{line}", "underground", 1)
        toy.storm((f"line:{line}", 20 + line))
        toy.storm((f"line:{line}", 10))
    return toy.problem(ties=True, physics="linear", risk={"alpha": 0.01})


@pytest.fixture
def large(monkeypatch):
    monkeypatch.setattr(cut_pool, "_FEW_FAILURES", 0)


def test_programmes_that_add_much_on_trial_are_built_for_the_whole_tail(large):
    problem = weak_tie()
    solution = optimise(problem, 1, deadline=np.inf)
    assert 0.95 * solution.objective <= solution.bound <= enumerated_optimum(problem, 1) + 1e-9


def test_a_few_programmes_raise_the_bound_where_the_rest_are_not_built(large, monkeypatch):
    problem = weak_tie()
    monkeypatch.setattr(tightening, "_WORTH_BUILDING", np.inf)
    some = optimise(problem, 1, deadline=np.inf)
    monkeypatch.setattr(cut_pool, "_FAILURES_TRIED", 0)
    none = optimise(problem, 1, deadline=np.inf)
    assert 2 * none.bound < some.bound < 0.9 * enumerated_optimum(problem, 1)
    assert "too little to build the rest" in some.notes[-1] and "closed form's alone" in none.notes[-1]


@dataclass
class Elsewhere:
    """Workers that get only copies."""

    done: set = field(default_factory=set)
    checkpoints: Checkpoints = field(default_factory=Checkpoints)
    count, local = 2, 1

    def unsaved(self):
        return self

    def map(self, work, shared, tasks):
        self.done.add(f"{work.__module__.rpartition('.')[2]}.{work.__name__}")
        held = pickle.loads(pickle.dumps(shared))
        return (pickle.loads(pickle.dumps(work(held, pickle.loads(pickle.dumps(one))))) for one in tasks)


def test_a_cluster_simulates_the_plans_and_devices_of_a_large_search_with_the_same_digits(
    tmp_path, monkeypatch
):
    case, budget = crossed_case(1, tmp_path, **{"optimiser.enumerate": False})
    monkeypatch.setattr("planner.optimise.optimiser.tighten", lambda *_: ())
    here, cluster = optimise(case.problem, budget, deadline=np.inf), Elsewhere()
    monkeypatch.setattr(plan_scorer, "_WORTH_SENDING", 1)
    there = optimise(case.problem, budget, deadline=np.inf, workers=cluster)
    assert {"plan_scorer._losses", "probes._added", "rounds._cut_each"} <= cluster.done
    assert (there.objective, there.bound, list(there.plan)) == (here.objective, here.bound, list(here.plan))
