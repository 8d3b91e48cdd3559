"""A real Dask cluster on loopback, and runs that are killed."""

import json
import subprocess
import sys
import time
from contextlib import ExitStack
from functools import cache

import pytest

from planner import api

QUICK = {"restoration.ties": False, "restoration.physics": "connectivity"}
SMALL = QUICK | {
    "investment.group_by": "lateral",
    "investment.max_project_km": 6,
    "sampling.optimise": 20,
    "sampling.select": 40,
    "sampling.report": 200,
    "investment.budget": 3e5,
    "optimiser.enumerate": False,
}


pytestmark = pytest.mark.usefixtures("small_batches")


@cache
def undisturbed_optimisation():
    return api.optimise("ieee33-hurricane", overrides=SMALL)


def until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.05)
    pytest.fail("waited five minutes")


@pytest.fixture
def cluster(tmp_path):
    api.evaluate("ieee33-hurricane", scenarios=2, overrides=QUICK)  # so that the workers find it compiled
    with ExitStack() as stack:

        def start(*arguments):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(
                [sys.executable, "-m", "dask", *arguments, *local], stderr=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        card = tmp_path / "scheduler.json"
        scheduler = start("scheduler", "--port", "0", "--scheduler-file", str(card))
        until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        workers = [start("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2)
        yield address, workers, scheduler


def test_a_cluster_outlasts_one_worker_and_names_the_loss_of_more(cluster, tmp_path, monkeypatch):
    """One test, since a cluster takes seconds to start."""
    address, workers, scheduler = cluster
    monkeypatch.setattr("planner.execution.cluster._POLL_S", 0.2)

    def kill_one(stage, done, detail):
        if done > 0.1:
            workers[0].kill()

    remote = api.evaluate(
        "ieee33-hurricane", scenarios=1200, overrides=QUICK, scheduler=address, progress=kill_one
    )
    assert workers[0].wait() != 0
    assert remote.summary() == api.evaluate("ieee33-hurricane", scenarios=1200, overrides=QUICK).summary()
    there = api.optimise("ieee33-hurricane", overrides=SMALL, scheduler=address)
    here = undisturbed_optimisation()
    assert there.investments.equals(here.investments)
    assert there.in_sample == here.in_sample
    fixed = {"plan": here.investments, "reoptimise": False, "overrides": SMALL}
    there, here = (
        api.vary("ieee33-hurricane", "restoration.crews", [1, 4], scheduler=one, **fixed)
        for one in (address, None)
    )
    assert there.table.equals(here.table)

    from planner.execution.checkpoints import Checkpoints
    from planner.execution.cluster import Cluster

    bystander = Cluster(address, 1, Checkpoints(tmp_path))
    arguments = {"scenarios": 1200, "overrides": QUICK, "checkpoints": tmp_path / "kept"}

    def kill_last(stage, done, detail):
        if done > 0.1:
            monkeypatch.setattr("planner.execution.cluster._PATIENCE_S", 0.3)
            workers[1].kill()

    with pytest.raises(api.SolverError, match=r"^[^\n]*lost its last worker[^\n]*--resume\.$"):
        api.evaluate("ieee33-hurricane", **arguments, scheduler=address, progress=kill_last)
    seen = []
    resumed = api.evaluate(
        "ieee33-hurricane", **arguments, resume=True, progress=lambda _, done, __: seen.append(done)
    )
    assert min(seen[1:]) > 0.1 and resumed.summary() == remote.summary()

    def tasks():
        yield 1
        scheduler.kill()

    with pytest.raises(api.SolverError, match=r"^[^\n]*lost its scheduler[^\n]*--resume\.$"):
        list(bystander.map(max, 0, tasks()))
    with pytest.raises(api.SolverError, match="lost its scheduler"):
        list(bystander.map(max, 0, [1]))
    bystander.close()


def test_a_killed_optimisation_resumes_unless_its_inputs_changed(tmp_path):
    folder = tmp_path / ".checkpoints"
    settings = [word for key, value in SMALL.items() for word in ("--set", f"{key}={json.dumps(value)}")]
    run = subprocess.Popen(
        [sys.executable, "-m", "planner", "optimise", "ieee33-hurricane", "--out", tmp_path, *settings]
    )
    until((folder / "cuts.checkpoint").exists)
    run.kill()
    run.wait()
    with pytest.raises(api.InputError, match="inputs have changed"):
        api.optimise("ieee33-hurricane", overrides=SMALL, seed=9, checkpoints=folder, resume=True)
    resumed = api.optimise(
        "ieee33-hurricane", overrides=SMALL, time_limit_s=999, checkpoints=folder, resume=True
    )
    assert any("resumed from a checkpoint" in note for note in resumed.notes)
    assert resumed.investments.equals(undisturbed_optimisation().investments)
    assert (folder / "cuts.checkpoint").exists()
    api.save(resumed, tmp_path)
    assert not folder.exists()


@pytest.mark.parametrize("at", [0.3, 0.85])
def test_an_evaluation_resumes_to_the_same_figures(tmp_path, monkeypatch, at):
    from planner.execution.checkpoints import Checkpoints

    save, seen = Checkpoints.save, []
    monkeypatch.setattr(
        Checkpoints, "save", lambda self, name, arrays, **_: save(self, name, arrays, now=True)
    )

    def die(stage, done, detail):
        if done > at:
            raise KeyboardInterrupt

    arguments = {"scenarios": 400, "overrides": QUICK, "checkpoints": tmp_path}
    with pytest.raises(KeyboardInterrupt):
        api.evaluate("ieee33-hurricane", **arguments, progress=die)
    resumed = api.evaluate(
        "ieee33-hurricane", **arguments, resume=True, progress=lambda _, done, __: seen.append(done)
    )
    assert min(seen[1:]) > at
    assert resumed.summary() == api.evaluate("ieee33-hurricane", **arguments).summary()
