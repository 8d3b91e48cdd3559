"""Storms in parts and scenarios in turns, against the same cuts made whole."""

import numpy as np
import pytest

from planner.optimise.optimiser import optimise
from planner.optimise.pricing import rounds, storm_parts
from planner.optimise.pricing.radial_cuts import RadialCuts
from tests.optimise.decomposition.test_feeder_groups import territory
from tests.optimise.equipment_studies import crossed_case
from tests.random_toys import add_storms, random_network
from tests.toys import enumerated_optimum


@pytest.mark.parametrize("proving", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_a_storm_in_parts_has_the_cut_and_the_single_changes_of_the_whole(
    seed, proving, tmp_path, monkeypatch
):
    problem = territory(seed, 3) if seed % 2 else crossed_case(seed, tmp_path)[0].problem
    cuts, storms = RadialCuts(problem.simulator), problem.scenarios
    point = cuts.point(np.random.default_rng(seed).uniform(0, 0.3, len(problem.projects)))
    prices = [cuts.prices(storms, one, point, proving) for one in range(3)]
    monkeypatch.setattr(cuts, "prices", lambda _, one, *__: prices[one])

    def figures():
        each = [cuts.cut(storms, one, point, prices[one], proving) for one in range(3)]
        changes = [cuts.changes_mwh(storms, one, cuts.point(0 * point.buy)) for one in range(3)]
        return np.concatenate([*(np.append(cut.slope, cut.constant) for cut in each), *changes])

    whole = figures()
    monkeypatch.setattr(storm_parts, "_FAILURES_IN_A_PART", 1)
    assert figures() == pytest.approx(whole, rel=1e-9, abs=1e-9)


def test_feeders_that_a_tie_joins_stay_in_one_part(monkeypatch):
    monkeypatch.setattr(storm_parts, "_FAILURES_IN_A_PART", 1)
    problem = territory(0, 20)
    cuts, worst = RadialCuts(problem.simulator), int(np.diff(problem.scenarios.first_row).argmax())
    point = cuts.point(np.zeros(len(problem.projects)))
    failures = cuts._failures(problem.scenarios, worst, point)[0]
    parts = storm_parts.parts_of(failures, *cuts.trees.forests(failures, True, point.parted))
    lines = np.flatnonzero(np.array(problem.grid.assets.kind) == "line")
    feeders = [set(np.searchsorted(lines, part.failures.asset) // 3) - {4} for part in parts]
    assert sorted(map(sorted, feeders)) == [[0, 1], [2], [3]]


def test_scenarios_that_take_turns_prove_nearly_as_much(monkeypatch):
    rng = np.random.default_rng(5)
    toy = add_storms(rng, random_network(rng, 30), 32, options=7, chance=0.4, end_h=6, whole=False)
    problem = toy.problem(crews=4, mobilisation_h=3, risk={"alpha": 0.3})
    monkeypatch.setattr("planner.optimise.optimiser.tighten", lambda *_: ())
    together = optimise(problem, 8, deadline=np.inf)
    monkeypatch.setattr(rounds, "_ROWS_A_ROUND", 1)
    in_turns = optimise(problem, 8, deadline=np.inf)
    assert in_turns.bound != together.bound
    assert 0.98 * together.bound <= in_turns.bound <= enumerated_optimum(problem, 8)
