"""Devices and ties chosen on many feeders at once, where no plan could be enumerated."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from planner.api.case import open_case
from planner.execution.time_limit import Clock
from planner.optimise.search.equipment_search import EquipmentSearch
from planner.optimise.search.plan_scorer import PlanScorer
from planner.optimise.search.probes import Probes
from planner.simulate.feeder_parts import side_by_side

FEEDERS, NEVER = 6, Clock(np.inf)


@pytest.fixture
def scorer(tmp_path):
    """Feeder f is S -Hf- Af -Mf- Bf with f + 1 MW at Bf, and could be tied from there to a spare feeder Cf.

    The one storm breaks every Hf for 11 hours, and each has a crew. A tie and a switch on Mf then save
    10 (f + 1) MWh together, and nothing apart.
    """
    every = range(FEEDERS)
    lines = [(f"H{f}", "S", f"A{f}", "breaker") for f in every] + [
        (f"M{f}", f"A{f}", f"B{f}", "") for f in every
    ]
    lines += [(f"K{f}", "S", f"C{f}", "breaker") for f in every]
    tables = {
        "buses": pd.DataFrame({"name": ["S", *(line[2] for line in lines)], "kv": 11}),
        "lines": pd.DataFrame(lines, columns=["name", "from_bus", "to_bus", "device"]).assign(
            length_km=2, r_ohm_per_km=0.1, x_ohm_per_km=0.1
        ),
        "loads": pd.DataFrame([(f"{bus}{f}", f + 1) for f in every for bus in "BC"], columns=["bus", "p_mw"]),
        "sources": pd.DataFrame({"bus": ["S"]}),
    }
    (tmp_path / "net").mkdir()
    for name, table in tables.items():
        table.to_csv(tmp_path / "net" / f"{name}.csv", index=False)
    damage = "".join(f"0,1,H{f},,0,11\n" for f in every)
    (tmp_path / "storm.csv").write_text("scenario,weight,asset,option,fails_at_h,repair_h\n" + damage)
    (tmp_path / "study.toml").write_text('[hazard]\nkind = "scenarios"\nfile = "storm.csv"\n')
    settings = {
        "network.source": "net",
        "restoration": {"crews": FEEDERS, "ties": True, "isolation": "zone"},
        "investment.devices": [{"kind": "switch", "sites": [f"M{f}" for f in every], "cost": 1}],
        "investment.ties": [
            {"name": f"T{f}", "from_bus": f"B{f}", "to_bus": f"C{f}", "length_km": 1, "cost": 9}
            for f in every
        ],
    }
    problem = open_case(tmp_path, settings, {}).problem
    with ThreadPoolExecutor(1) as pool:
        yield PlanScorer(problem, problem.scenarios, pool)


def test_moves_on_different_feeders_share_a_simulation_and_keep_their_own_gains(scorer):
    problem, pairs = scorer.problem, [(f, FEEDERS + f) for f in range(FEEDERS)]
    probes, bare = Probes(scorer, problem.scenarios), problem.projects.forced
    assert len(side_by_side(probes.reaches(bare, pairs))) == 1
    moves = [*pairs, *((one,) for one in range(2 * FEEDERS))]
    assert probes.gains(bare, moves, NEVER) == pytest.approx([10, 20, 30, 40, 50, 60, *[0] * 12])


@pytest.mark.parametrize(
    ("budget", "price", "feeders"), [(100, 0.0, range(6)), (25, 0.0, (4, 5)), (100, 3.5, (3, 4, 5))]
)
def test_pairs_are_bought_best_first_while_they_beat_the_price_of_money(scorer, budget, price, feeders):
    bare = scorer.trial(scorer.problem.projects.forced)
    selection = EquipmentSearch(scorer, bare, budget, 1.0, NEVER).run(lambda spent: price, NEVER)
    assert np.flatnonzero(selection).tolist() == [*feeders, *(FEEDERS + f for f in feeders)]
