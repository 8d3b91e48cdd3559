"""Tails that are tallied batch by batch, against one tally of the whole sample."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest

from planner.case import read_case
from planner.damage.supplied.scenarios import StoredSample
from planner.errors import SolverError
from planner.evaluate import batches
from planner.evaluate.batch_work import Candidate, Job, simulate_batch
from planner.evaluate.batches import simulate
from planner.execution.progress import silent
from planner.execution.workers import Threads
from planner.indices import risk
from planner.study.loading import load_study

COUNT, ALPHA = 800, 0.95


@pytest.fixture(scope="module")
def case():
    overrides = {"restoration.physics": "connectivity", "restoration.ties": False}
    return read_case(load_study("ieee33-hurricane", overrides))


@pytest.fixture(params=["as drawn", "mildest first"])
def sample(request, case, monkeypatch):
    """With the mildest storms first, the pilot takes far too many for the tail."""
    monkeypatch.setattr(batches, "batch_size", lambda simulator: 50)
    drawn = case.source.sample("report", COUNT)
    if request.param == "as drawn":
        return drawn
    scenarios = drawn.batch(0, COUNT)
    return StoredSample(scenarios.take(np.argsort(case.simulator.losses(scenarios, case.as_built))), True)


def candidates(case):
    plan = np.array(case.catalogue.option) == "vegetation"
    return [Candidate(case.simulator, one, case.tallier) for one in (case.as_built, plan)]


def test_the_tail_is_that_of_the_whole_sample(case, sample):
    scenarios, plans = sample.batch(0, COUNT), candidates(case)
    for one, found in zip(plans, simulate(plans, sample, ALPHA, Threads(1), silent), strict=True):
        outcomes = case.simulator.run(scenarios, one.plan)
        share = risk.tail_weights(outcomes.ens_mwh, sample.weight, ALPHA)
        plain = case.tallier.figures(outcomes, scenarios).tally(share)
        assert found.tail.loads[0] == pytest.approx(share @ outcomes.load_ens_mwh, rel=1e-9)
        assert found.tail.loads[0].sum() == pytest.approx(risk.cvar(outcomes.ens_mwh, sample.weight, ALPHA))
        assert found.tail.indices[:2] == pytest.approx(plain.indices[:2], rel=1e-9)
        assert found.tail.buses == pytest.approx(plain.buses, rel=1e-9)
        assert found.tail.curves == pytest.approx(plain.curves, abs=1e-9)


class Shelf(dict):
    load = dict.get

    def save(self, name, arrays, now=False):
        self[name] = {key: np.array(value) for key, value in arrays().items()}


@pytest.mark.parametrize("batches_done", [2, 9, 16, 17])
def test_a_resumed_run_on_more_workers_has_the_same_digits(case, sample, batches_done):
    plans, workers, seen = candidates(case)[:1], Threads(1, Shelf()), []

    def lose_the_cluster(*progress):
        seen.append(progress)
        if len(seen) == batches_done:
            raise SolverError("The cluster is lost.")

    with pytest.raises(SolverError):
        simulate(plans, sample, ALPHA, workers, lose_the_cluster)
    [resumed] = simulate(plans, sample, ALPHA, replace(workers, count=2), silent)
    [whole] = simulate(plans, sample, ALPHA, Threads(1), silent)
    for name, sums in vars(whole.tail).items():
        np.testing.assert_array_equal(getattr(resumed.tail, name), sums)


@pytest.mark.parametrize("count", [400, 397])
@pytest.mark.parametrize("stops_at", [40, 300])
def test_a_sample_cut_at_its_deadline_is_the_smaller_sample(case, monkeypatch, count, stops_at):
    monkeypatch.setattr(batches._Run, "_no_time_beyond", lambda self, stop: stop >= stops_at)
    plans = candidates(case)[1:]
    [cut] = simulate(plans, sample := case.source.sample("report", count), ALPHA, Threads(1), silent, 1e18)
    smaller = case.source.sample("report", stops_at)
    [whole] = simulate(plans, smaller, ALPHA, Threads(1), silent)
    assert batches.first_weights(sample, stops_at) == pytest.approx(smaller.weight)
    np.testing.assert_array_equal(cut.losses, whole.losses)
    for name, sums in vars(whole.mean).items():
        assert getattr(cut.mean, name) == pytest.approx(sums, abs=1e-9)
    assert cut.tail.loads == pytest.approx(whole.tail.loads)
    assert cut.tail.curves == pytest.approx(whole.tail.curves, abs=1e-9)


def test_a_deadline_that_has_passed_gives_two_rounds_of_the_strata(case):
    [run] = simulate(candidates(case)[:1], case.source.sample("report", 160), ALPHA, Threads(1), silent, 0.0)
    assert run.losses.shape[1] == 2 * case.settings.sampling.strata


def test_a_small_sample_is_simulated_once_if_there_is_room(case, monkeypatch):
    own = replace(
        candidates(case)[0], simulator=copy(case.simulator)
    )  # other tests may leave a thread running
    arguments = [own], case.source.sample("report", 100), ALPHA, Threads(1), silent
    run, sizes = type(case.simulator).run, []
    own.simulator.run = lambda *given: sizes.append(len(given[0])) or run(own.simulator, *given)
    [held] = simulate(*arguments)
    assert sum(sizes) == 100
    monkeypatch.setattr(batches, "_HELD_BYTES", 0)
    [again] = simulate(*arguments)
    assert sum(sizes) > 200 and again.tail.loads == pytest.approx(held.tail.loads)


def test_curves_that_profiles_make_very_long_are_not_held(tmp_path):
    (tmp_path / "profiles.csv").write_text("hour,daily\n0,1\n1,0.5\n")
    overrides = {"network.profiles": str(tmp_path / "profiles.csv"), "restoration.mobilisation_h": 2_000}
    case = read_case(load_study("ieee33-hurricane", overrides | {"restoration.physics": "connectivity"}))
    job = Job(case.source.sample("report", 4), tuple(candidates(case)[:1]), case.as_built, 0.05, 4, None)
    assert simulate_batch(job, (0, 4, [np.inf]))[0].figures is None
