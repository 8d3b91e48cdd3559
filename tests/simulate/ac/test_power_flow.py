"""The rebuilt AC network against pandapower's own, and states that are hard to solve."""

from dataclasses import replace

import numpy as np
import pandapower as pp
import pandapower.networks
import pytest

from planner.case import read_case
from planner.simulate.ac.power_flow import AcModel
from planner.simulate.ac.simulator import AcSimulator
from planner.simulate.ac.states import state_at
from planner.simulate.replay import Replay
from tests.toys import feeder, plan_of


def intact(problem):
    replay = Replay(problem.simulator, problem.scenarios, 0, plan_of(problem))
    model = AcModel(problem.grid, problem.simulator.physics.feeder)
    return model, state_at(problem.grid, replay, replay.trace(), 0)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("name", ["case14", "case39", "create_cigre_network_mv"])
def test_an_intact_network_has_pandapowers_lowest_voltage_and_keeps_its_load(study_of, name):
    net = getattr(pandapower.networks, name)()
    hazard = {"hazard.kind": "scenarios", "hazard.duration_h": 1, "restoration.physics": "linear"}
    case = read_case(study_of(hazard, {"hazard.file": "scenario,asset,repair_h\ncalm,,\n"}), net)
    model, state = intact(case.problem)
    pp.runpp(net, numba=False)
    assert model.check(state).lowest_vm_pu == pytest.approx(net.res_bus["vm_pu"].min(), abs=1e-3)
    assert model.serve(state).sum() == pytest.approx(net.load["p_mw"].sum(), rel=0.01)


def test_regulators_with_a_tap_and_no_impedance_converge_and_shed_nothing():
    toy = feeder(1, 1, 1)
    for row in toy.branches[1:]:
        row.update(r_pu=0, x_pu=2e-6, ratio=0.94)
    toy.storm(end_h=1)
    model, state = intact(toy.problem(physics="linear"))
    assert model.check(state).over_pu == pytest.approx(1 / 0.94**2 - 1.1, abs=1e-3)
    assert model.serve(state) == pytest.approx([1, 1, 1])


def test_an_unsolved_island_does_not_take_the_others_with_it(monkeypatch):
    toy = feeder(1, 2)
    toy.source(2, "generator", 5)
    toy.storm(("line:1", 4))
    problem = toy.problem(physics="linear")
    monkeypatch.setattr(AcModel, "serve", lambda _, state: state.load_mw if state.live[0] else None)
    losses = AcSimulator(problem.simulator, problem.grid).losses(problem.scenarios, plan_of(problem))
    assert losses == pytest.approx(np.array([2 * 4]))


def test_without_an_optimal_flow_all_loads_are_scaled_until_the_rating_holds(monkeypatch):
    toy = feeder(1, 1)
    toy.branches[0]["rating_mva"] = 3
    toy.storm(end_h=1)
    model, state = intact(toy.problem(physics="linear"))
    monkeypatch.setattr(AcModel, "_optimal", lambda *_: None)
    assert model.serve(replace(state, load_mw=np.array([4.0, 2.0]))) == pytest.approx([2, 1], rel=0.01)
