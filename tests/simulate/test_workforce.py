"""Mutual aid, damage assessment and slower nights, by hand and against a clock that ticks."""

import numpy as np
import pandas as pd
import pytest

from planner import api
from planner.api.case import open_case
from planner.simulate import plan_changes
from planner.simulate.crews.working_hours import after_work, hours_of
from planner.simulate.records import TIME
from tests.toys import feeder
from tests.two_feeders import losses, write

ELEMENT = {"restoration.isolation": "element", "investment.devices": [], "investment.ties": []}
AID = {"work_h_per_crew": 15, "first_arrival_h": 2, "last_arrival_h": 6}
THREE = {"L3": 10, "L4": 10, "L5": 10}  # which darken 3, 0.5 and 1 MW


def lost_mwh(folder, storm, **restoration):
    overrides = ELEMENT | {f"restoration.{key}": value for key, value in restoration.items()}
    return losses(write(folder, storm), overrides=overrides)["ens_mwh"]


@pytest.mark.parametrize(
    ("storm", "aid", "by_hand_mwh"),
    [
        (THREE, AID, 3 * 10 + 1 * 14 + 0.5 * 16),  # two are called, and come at 4 h and 6 h
        (THREE, AID | {"most": 1}, 3 * 10 + 1 * 16 + 0.5 * 20),
        ({"L3": 10, "L5": 10}, AID, 3 * 10 + 1 * 16),
        ({"L3": 7, "L5": 7}, AID, 3 * 7 + 1 * 14),  # too little to call any
        (THREE, AID | {"first_arrival_h": 50, "last_arrival_h": 60}, 3 * 10 + 1 * 20 + 0.5 * 30),
    ],
)
def test_mutual_aid_grows_with_the_damage_and_comes_over_time(tmp_path, storm, aid, by_hand_mwh):
    assert lost_mwh(tmp_path, storm, mutual_aid=aid) == pytest.approx(by_hand_mwh)


@pytest.mark.parametrize(("faults", "wait_h"), [(1, 12), (3, 12), (12, 3)])
def test_no_repair_begins_before_the_assessment_ends(tmp_path, faults, wait_h):
    found = lost_mwh(tmp_path, THREE, mobilisation_h=2, assessment={"hours": 12, "faults": faults})
    assert found == pytest.approx(4.5 * (2 + wait_h) + 3 * 10 + 1 * 20 + 0.5 * 30)


def test_work_is_slower_at_night(tmp_path):
    """From midnight, 3.5 hours of work are done by dawn at 7 h, and 12 more by dusk."""
    assert lost_mwh(tmp_path, {"L3": 10}, night={"pace": 0.5}) == pytest.approx(3 * 13.5)
    assert lost_mwh(tmp_path, {"L3": 16.5}, night={"pace": 0.5}) == pytest.approx(3 * 21)


@pytest.mark.parametrize("seed", range(20))
def test_a_job_ends_when_a_ticking_clock_says(seed):
    rng, toy = np.random.default_rng(seed), feeder(1)
    toy.storm(("line:0", 1))
    opens, dusk, night_h, hour, from_h = rng.integers([0, 0, 1, 0, 0], [24, 24, 25, 24, 30]).tolist()
    shift_h, pace, work_h = [24, 8, 17][seed % 3], rng.uniform(0.2, 0.9), rng.uniform(0.5, 30)
    night = {"pace": pace, "start_h": dusk, "hours": night_h}
    crews = toy.problem(shift_start_h=opens, shift_h=shift_h, night=night).simulator.roster.crews(0)
    time_h = from_h + (np.arange(60_000) + 0.5) / 100
    rate = ((time_h + hour - opens) % 24 < shift_h) * np.where((time_h + hour - dusk) % 24 < night_h, pace, 1)
    ticked_h = time_h[np.argmax(np.cumsum(rate * ((time_h < 31) | (time_h > 40))) / 100 >= work_h)]
    found_h = after_work(from_h, work_h, hours_of(crews, 0, hour), np.array([[31.0, 40.0]]))
    assert found_h == pytest.approx(ticked_h, abs=0.011)


def test_many_crews_on_shifts_finish_as_they_would_one_by_one():
    """Beyond 64 crews a heap hands out the jobs. A team that differs only on paper turns that off."""
    toy, rng = feeder(*[1] * 150), np.random.default_rng(0)
    toy.storm(*((f"line:{n}", hours) for n, hours in enumerate(rng.uniform(1, 20, 150))))
    restoration = {"shift_h": 10, "night": {"pace": 0.5, "start_h": 12}, "repair_policy": "shortest-first"}
    alike = toy.problem(crews=70, **restoration)
    unlike = toy.problem(teams=[{"crews": 69}, {"crews": 1, "mends": ["line"]}], **restoration)
    one, other = (each.simulator.losses(each.scenarios, np.zeros(0, bool)) for each in (alike, unlike))
    assert one == pytest.approx(other)


def test_dispatch_names_the_helping_crews_and_waits_for_them(tmp_path):
    damage = pd.DataFrame({"asset": list(THREE), "repair_h": 10})
    found = api.dispatch(write(tmp_path, THREE), damage, overrides=ELEMENT | {"restoration.mutual_aid": AID})
    assert found.repairs[["crew_name", "start_h"]].to_numpy().tolist() == [
        ["1", 0],
        ["Mutual aid 2", 4],
        ["Mutual aid 3", 6],
    ]
    assert (found.total_ens_mwh, found.bound_mwh) == pytest.approx((52, 52), rel=0.011)


def test_a_crew_hour_holds_up_less_once_help_has_come():
    toy = feeder(*[1] * 6)
    toy.storm(*((f"line:{n}", 5) for n in range(6)))
    problem = toy.problem(mutual_aid={"work_h_per_crew": 30, "first_arrival_h": 5, "last_arrival_h": 5})
    run = plan_changes._run(problem.simulator, problem.scenarios, np.zeros(0, bool))
    assert run.curves[0][:, TIME].tolist() == [0, 5, 10, 15, 20]
    assert run.delay_h(0).tolist() == [1, 0.5, 0.5, 0.5, 0]


def test_the_loss_before_repairs_counts_an_assessment_like_any_wait(tmp_path):
    def before_repairs(wait):
        indices = api.evaluate(write(tmp_path, {"L2": 5}), overrides=wait).indices
        return indices.set_index("key").loc["trapezoid.before_repairs", "mean"]

    assert before_repairs({"restoration.assessment.hours": 10}) == pytest.approx(6.5 * 10)


@pytest.mark.parametrize("hours", [{"restoration.night.pace": 0.5}, {"restoration.shift_h": 12}])
def test_a_random_start_is_any_hour_of_the_day_even_without_profiles(tmp_path, hours):
    study = write(tmp_path, *[{"L2": 5}] * 300)
    case = open_case(study, hours, {"hazard.start_hour": "random"})
    assert set(case.problem.scenarios.start_hour) == set(range(24))
