"""The simulator against a plain loop over pandapower, on the same scenarios and repair schedules."""

import itertools

import numpy as np
import pandapower as pp
import pandapower.networks
import pandapower.topology

from benchmarks.studies import BENCHMARK, case_of, timed
from planner.case import Case
from planner.simulate.replay import Replay


def _plain_losses(case: Case, replays: list[Replay], power_flow: bool) -> list[float]:
    net, losses = pandapower.networks.case33bw(), []
    usual = net.line["in_service"].copy()
    for replay in replays:
        finish_h, loss_mwh = replay.own_schedule().finish_h, 0.0
        lines = np.array([int(case.grid.assets.id[asset].split(":")[1]) for asset in replay.jobs.asset])
        for from_h, to_h in itertools.pairwise(np.unique([0.0, *finish_h])):
            net.line["in_service"] = usual & ~net.line.index.isin(lines[finish_h > from_h])
            if power_flow:
                pp.runpp(net, numba=False)
                loss_mwh += (net.load["p_mw"].sum() - net.res_load["p_mw"].sum()) * (to_h - from_h)
            else:
                dark = pandapower.topology.unsupplied_buses(net)
                loss_mwh += net.load["p_mw"][net.load["bus"].isin(dark)].sum() * (to_h - from_h)
        losses.append(loss_mwh)
    return losses


def run() -> None:
    for physics, every in (("connectivity", 3), ("linear", 13)):
        case = case_of(BENCHMARK, {"restoration.physics": physics})
        scenarios, simulator = case.problem.scenarios, case.simulator
        rows = np.arange(0, len(scenarios), every)
        replays = [Replay(simulator, scenarios, int(row), case.as_built) for row in rows]
        ours, many = simulator.losses(scenarios, case.as_built, rows), np.tile(rows, 300)
        replays[0].own_schedule()
        plain, plain_s = timed(lambda: _plain_losses(case, replays, physics == "linear"))  # noqa: B023
        _, own_s = timed(lambda: simulator.losses(scenarios, case.as_built, many))  # noqa: B023
        rate, plain_rate = len(many) / own_s, len(rows) / plain_s
        print(
            f"Simulator, {physics}: {rate:,.0f} scenarios/s against {plain_rate:,.1f}, "
            f"{rate / plain_rate:,.0f} times; losses differ by at most {np.abs(ours - plain).max():.1e} MWh"
        )


if __name__ == "__main__":
    run()
