"""The bound stays valid with mutual aid, assessment and nights, and rises with each delay."""

import time

import pytest

from planner import api
from planner.optimise.decomposition import scenario_lp
from planner.optimise.optimiser import optimise
from tests.optimise.equipment_studies import Dice, crossed_case, every_objective
from tests.optimise.test_equipment import check_cuts
from tests.two_feeders import write

AID = {"work_h_per_crew": 15, "first_arrival_h": 12, "last_arrival_h": 12}


def workforce(seed):
    dice = Dice(seed + 1000)
    first_h = dice.pick([0, 3, 10])
    aid = {"work_h_per_crew": dice.pick([4, 9]), "most": dice.pick([1, 3, 50]), "first_arrival_h": first_h}
    chosen = {
        "restoration.mutual_aid": aid | {"last_arrival_h": first_h + dice.pick([0, 12])},
        "restoration.assessment": {"hours": dice.amount(1, 9), "faults": dice.pick([1, 4])},
        "restoration.night": {"pace": dice.amount(0.1, 0.8), "start_h": dice.pick([3, 19])},
    }
    return {key: value for key, value in chosen.items() if dice.chance(0.75)} | {"optimiser.enumerate": False}


@pytest.mark.parametrize("seed", range(6))
def test_every_cut_is_valid_and_the_plan_is_the_best(seed, tmp_path, monkeypatch):
    if seed % 2:  # each scenario is then split into groups of feeders, which share the crews by price
        monkeypatch.setattr(scenario_lp, "_MOST_WHOLE", 0)
        monkeypatch.setattr(scenario_lp, "_MOST_IN_A_PART", 1)
    case, budget = crossed_case(seed, tmp_path, **workforce(seed))
    plans = list(every_objective(case.problem, budget))
    check_cuts(case.problem, plans)
    if seed < 2:
        solution = optimise(case.problem, budget, deadline=time.monotonic() + 300)
        assert solution.objective == pytest.approx(min(objective for *_, objective in plans))


@pytest.mark.parametrize(
    ("key", "prompt", "delayed"),
    [
        ("mutual_aid", AID | {"first_arrival_h": 0, "last_arrival_h": 0}, AID),
        ("assessment", {"hours": 0}, {"hours": 12}),
        ("night", {"pace": 1}, {"pace": 0.3}),
    ],
)
def test_the_bound_with_a_delay_is_above_any_loss_without_it(tmp_path, key, prompt, delayed, monkeypatch):
    monkeypatch.setattr("planner.optimise.decomposition.benders._SIMULATED_PLANS", 0)
    overrides = {"optimiser.enumerate": False, "optimiser.gap": 0, "investment.ties": []}
    overrides |= {"investment.force": [{"asset": "L3", "option": "recloser"}, {"asset": "L4"}]}
    study = write(tmp_path, {"L3": 10, "L4": 10, "L5": 10})
    before, after = (
        api.optimise(study, budget=112, overrides=overrides | {f"restoration.{key}": value}).in_sample
        for value in (prompt, delayed)
    )
    assert 1.2 * before.objective < after.bound <= after.objective
