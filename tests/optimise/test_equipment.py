"""The optimiser against enumeration, where devices, ties and the measures meet the other features."""

import time

import numpy as np
import pytest

from planner.execution.time_limit import Clock
from planner.optimise.decomposition.scenario_lp import build_lp
from planner.optimise.model_inputs.events import Events
from planner.optimise.optimiser import optimise
from planner.optimise.pricing.radial_cuts import RadialCuts
from tests.optimise.equipment_studies import crossed_case, every_objective


def check_cuts(problem, plans):
    """No cut, at a whole plan or between plans, lies above the simulated loss of any plan."""
    scenarios, projects = problem.scenarios, problem.projects
    buys = np.array([projects.selection(plan) for plan, *_ in plans], np.float64)
    events, closed_form = (
        Events(problem.simulator, projects, scenarios),
        RadialCuts(problem.simulator),
    )
    for scenario, loss in enumerate(np.array([loss for _, loss, _ in plans]).T):
        programme = build_lp(events, scenario, 8, buys[-1], Clock(np.inf))
        for buy in (buys[loss.argmin()], buys[0], buys.mean(axis=0)):
            point = closed_form.point(buy)
            dense = closed_form.cut(
                scenarios, scenario, point, closed_form.prices(scenarios, scenario, point)
            )
            assert (dense.constant + buys @ dense.slope <= loss * (1 + 1e-6) + 1e-6).all()
            cut = programme.cut(buy, Clock(np.inf)).summed
            assert (cut.constant + buys[:, cut.projects] @ cut.slope <= loss * (1 + 1e-6) + 1e-5).all()


@pytest.mark.parametrize("seed", range(8))
def test_the_plan_is_the_enumerated_best_and_every_cut_is_valid(seed, tmp_path):
    case, budget = crossed_case(seed, tmp_path, **{"optimiser.enumerate": False})
    plans = list(every_objective(case.problem, budget))
    check_cuts(case.problem, plans)
    best = min(objective for *_, objective in plans)
    solution = optimise(case.problem, budget, deadline=time.monotonic() + 300)
    assert solution.objective == pytest.approx(best)
    assert solution.bound <= best * (1 + 1e-6)
