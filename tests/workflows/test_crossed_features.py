"""Random studies that cross the features, each held to what must be true of any of them.

PLANNER_SEEDS=500 in the environment tries that many.
"""

import os

import numpy as np
import pytest

from planner import api
from planner.api.case import open_case
from planner.network.formats.pandapower_json import empty_net
from planner.simulate.replay import trace
from planner.simulate.system import NONE

SEEDS = int(os.environ.get("PLANNER_SEEDS", 12))
STORMS = 40
POLICIES = ("critical-first", "most-customers-first", "shortest-first", "random")


def write(path, header, rows):
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n")


def write_network(rng, folder):
    """A random tree with ties and protective devices. Returns its number of buses."""
    import pandapower as pp

    net, count = empty_net(), int(rng.integers(4, 10))
    pp.create_buses(net, count, 12.47, name=[f"B{bus}" for bus in range(count)])
    pp.create_ext_grid(net, 0)
    ends = [(int(rng.integers(max(0, bus - 3), bus)), bus) for bus in range(1, count)]
    ends += [tuple(map(int, rng.choice(count, 2, replace=False))) for _ in range(rng.integers(1, 4))]
    for number, (one, other) in enumerate(ends):
        rating_ka = rng.choice([0.04, 0.1, 0.6]) if number >= count - 1 else 0.6
        line = pp.create_line_from_parameters(
            net, one, other, rng.uniform(0.3, 3), 0.3, 0.35, 0, rating_ka, type="ol"
        )
        if number >= count - 1:
            pp.create_switch(net, one, line, "l", closed=bool(rng.random() < 0.1), type="LBS")
        elif rng.random() < 0.6:
            pp.create_switch(net, one, line, "l", type=str(rng.choice(["CB", "LBS"])))
    load_mw = rng.uniform(0.05, 0.9, count - 1)
    pp.create_loads(net, range(1, count), load_mw, 0.2 * load_mw)
    if rng.random() < 0.3:
        pp.create_sgen(net, int(rng.integers(1, count)), rng.uniform(0.1, 1), type="PV")
    if rng.random() < 0.2:
        pp.create_gen(net, int(rng.integers(1, count)), 0.2, max_p_mw=rng.uniform(0.2, 1), min_p_mw=0)
    pp.to_json(net, str(folder / "net.json"))
    return count


def random_study(seed, folder):
    """Writes the files, and returns the study's settings as overrides."""
    rng = np.random.default_rng(seed)
    buses = write_network(rng, folder)
    (folder / "study.toml").write_text(
        '[network]\nsource = "net.json"\nloads = "loads.csv"\n[hazard]\nkind = "hurricane"\n'
        '[[investment.rules]]\noption = "poles"\ncost_per_km = 1000\n'
    )
    write(folder / "loads.csv", "bus,critical,priority", [(f"B{rng.integers(1, buses)}", "yes", 5)])
    write(folder / "profiles.csv", "hour,daily", [(3 * step, rng.uniform(0.4, 1.2)) for step in range(8)])
    batteries = [(f"B{rng.integers(1, buses)}", rng.uniform(0.1, 1), rng.uniform(0.5, 6)) for _ in range(2)]
    write(folder / "batteries.csv", "bus,power_mw,energy_mwh", batteries)
    settings = {
        "seed": seed,
        "sampling.report": STORMS,
        "hazard.median_gust_m_s": rng.uniform(28, 42),
        "hazard.duration_h": rng.choice([0.0, 3.0, 12.0]),
        "restoration.crews": int(rng.integers(1, 3)),
        "restoration.switching_h": rng.choice([0.0, 1.0, 5.0]),
    }
    starts_h = rng.uniform(2, 50, rng.integers(1, 3)).tolist()
    features = [
        (0.6, {"hazard.later": [{"starts_h": hour} for hour in starts_h]}),
        (0.7, {"restoration.ties": True}),
        (0.5, {"restoration.isolation": "zone"}),
        (0.6, {"restoration.physics": "linear"}),
        (0.15, {"restoration.physics": "linear", "restoration.cascades": True}),
        (0.5, {"network.batteries": "batteries.csv", "hazard.start_charge": "random"}),
        (0.3, {"storage.policy": "reserve"}),
        (0.5, {"network.profiles": "profiles.csv", "network.load_profile": "daily"}),
        (0.4, {"restoration.shift_h": rng.uniform(6, 16), "restoration.shift_start_h": rng.uniform(0, 23)}),
        (0.3, {"restoration.travel_km_h": 10, "restoration.depot": "B0"}),
        (0.2, {"restoration.teams": [{"pace": 2.0}, {"pace": 0.7, "shift_h": 9}]}),
        (0.3, {"restoration.mobilisation_h": rng.uniform(0, 8)}),
        (0.3, {"restoration.switch_during_event": True}),
        (0.25, {"restoration.repair_policy": str(rng.choice(POLICIES))}),
        (0.2, {"repair.recovery_failures": {"per_year": 40, "window_h": 48, "repair_h": 3}}),
        (0.3, {"risk.weight_by_priority": True}),
    ]
    for chance, feature in features:
        settings |= feature if rng.random() < chance else {}
    return settings


def check_crews(run, mobilisation_h):
    """Each job is done after its failure, outside the storms, by a crew that has no other at the time."""
    jobs, schedule = run.jobs, run.schedule
    real = schedule.crew != NONE
    assert set(jobs.asset[real]) == set(jobs.asset)
    earliest_h = np.maximum(jobs.fails_at_h, jobs.event_end_h + mobilisation_h)
    assert (schedule.start_h[real] >= earliest_h[real] - 1e-6).all()
    for stops_h, resumes_h in jobs.pauses_h:
        assert not (
            real & (schedule.finish_h > stops_h + 1e-6) & (schedule.finish_h < resumes_h - 1e-6)
        ).any()
    for crew in set(schedule.crew[real]):
        own = np.flatnonzero(schedule.crew == crew)
        own = own[np.argsort(schedule.start_h[own])]
        assert (schedule.leave_h[own][1:] >= schedule.finish_h[own][:-1] - 1e-6).all()
    for job in np.flatnonzero(~real):  # only an asset that is still broken may fail without a new job
        same, hour = real & (jobs.asset == jobs.asset[job]), jobs.fails_at_h[job]
        assert ((jobs.fails_at_h[same] <= hour) & (hour <= schedule.finish_h[same])).any()


def check_supply(run, case):
    """Load is served only at live buses, storage stays within its size, and the loss is the curve's area."""
    grid, served_mw = case.grid, run.demand_mw * run.share
    assert ((run.share >= -1e-9) & (run.share <= 1 + 1e-9)).all()
    assert not served_mw[~run.live[:, grid.loads.bus]].any()
    assert (np.diff(run.time_h) > 0).all()
    lost_mw = (run.demand_mw - served_mw).sum(axis=1)
    assert np.diff(run.time_h) @ lost_mw[:-1] == pytest.approx(run.ens_mwh, abs=1e-6)
    assert (run.stored_mwh >= -1e-9).all() and (run.stored_mwh <= grid.batteries.max_e_mwh + 1e-9).all()
    assert (run.battery_mw <= grid.batteries.discharge_mw + 1e-6).all()
    if case.settings.restoration.physics == "linear":
        assert (np.abs(run.flow_mw) <= grid.branches.rating_mva * (1 + 1e-3) + 1e-6).all()
    if not case.settings.restoration.ties:
        assert not run.conducting[:, ~grid.branches.closed].any()


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_study_keeps_the_invariants(seed, tmp_path):
    settings = random_study(seed, tmp_path)
    case = open_case(tmp_path, settings, {})
    simulator, scenarios = case.simulator, case.source.sample("report").batch(0, STORMS)
    plan = np.random.default_rng(seed).random(len(case.catalogue)) < 0.3
    ens_mwh, objective_mwh = simulator.run(scenarios, plan).ens_mwh, simulator.losses(scenarios, plan)
    assert np.isfinite(ens_mwh).all() and ens_mwh.any()
    for storm in range(STORMS):
        # One storm traced alone takes another way through the code than a batch does.
        run = trace(simulator, scenarios, storm, plan)
        assert run.ens_mwh == pytest.approx(ens_mwh[storm], rel=1e-6, abs=1e-6)
        assert run.objective_mwh == pytest.approx(objective_mwh[storm], rel=1e-6, abs=1e-6)
        assert len(run.jobs.asset) or run.ens_mwh < 1e-6
        check_crews(run, case.settings.restoration.mobilisation_h)
        check_supply(run, case)

    result = api.evaluate(tmp_path, overrides=settings, workers=1)
    figures, as_built_mwh = result.ens_mwh, simulator.run(scenarios, case.as_built).ens_mwh
    assert figures.mean.value == pytest.approx(as_built_mwh @ scenarios.weight)
    assert max(figures.mean.value, figures.var.value) <= figures.cvar.value + 1e-9
    assert figures.cvar.value <= as_built_mwh.max() + 1e-9
    assert result.critical_ens_mwh.mean.value <= figures.mean.value + 1e-9
    assert result.loads["mean_ens_mwh"].sum() == pytest.approx(figures.mean.value)
    assert result.loads["tail_ens_mwh"].sum() == pytest.approx(figures.cvar.value)


def test_the_demo_runs_with_a_later_storm():
    """Whether an asset has a second job depends on the order of repairs, which its ties put in doubt."""
    once, twice = (
        api.evaluate("ieee33-hurricane", scenarios=1000, workers=1, overrides={"hazard.later": later})
        for later in ([], [{"starts_h": 24}])
    )
    assert twice.ens_mwh.mean.value > once.ens_mwh.mean.value
