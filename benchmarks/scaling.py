"""How an evaluation grows with scenarios, feeders and workers."""

from typing import Any

import pandapower as pp
import pandapower.networks

from benchmarks.memory import peak_gb
from benchmarks.studies import BENCHMARK, started, timed
from planner import api


def _feeders(count: int) -> Any:
    """So many copies of the 33-bus feeder, each with its own supply."""
    one, net = pandapower.networks.case33bw(), pp.create_empty_network()
    for copy in range(count):
        first = 33 * copy
        pp.create_buses(net, 33, 12.66)
        pp.create_ext_grid(net, first)
        pp.create_loads(net, one.load["bus"] + first, one.load["p_mw"].to_numpy())
        ends = (one.line[end][:32].to_numpy() + first for end in ("from_bus", "to_bus"))
        pp.create_lines_from_parameters(net, *ends, 0.8, 0.3, 0.3, 0.0, 1.0)
    return net


def _seconds(feeders: int, scenarios: int, workers: int) -> float:
    study, net = started(BENCHMARK.parents[1] / "data" / "matpower" / "case33bw.m"), _feeders(feeders)
    bare = {"network": {}, "investment": {}, "restoration.crews": 3 * feeders}
    return timed(
        lambda: api.evaluate(study, scenarios=scenarios, network=net, overrides=bare, workers=workers)
    )[1]


def run() -> None:
    _seconds(1, 100, 1)
    tenth_s, whole_s = _seconds(1, 100_000, 2), _seconds(1, 1_000_000, 2)
    print(
        f"A million scenarios: {whole_s:.0f} s, {whole_s / tenth_s:.1f} times 100,000, within "
        f"{peak_gb():.2f} GB",
        flush=True,
    )
    few_s, many_s, shared_s = _seconds(4, 10_000, 1), _seconds(40, 10_000, 1), _seconds(40, 10_000, 2)
    print(f"40 feeders against 4: {many_s:.1f} s against {few_s:.1f} s, {many_s / few_s:.1f} times")
    print(
        f"Two workers against one, 40 feeders: {shared_s:.1f} s against {many_s:.1f} s, "
        f"{many_s / shared_s:.2f} times as fast"
    )


if __name__ == "__main__":
    run()
