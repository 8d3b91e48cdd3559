"""Compare the simulator's energised buses, voltages and DC flows with pandapower's, on random damage."""

import json
import math
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import networkx as nx
import numpy as np
import pandapower as pp
import pandapower.networks
import pandapower.topology
import pandas as pd

from planner.api.case import open_case
from planner.dispatch.damage_table import read_damage
from planner.network.grid import Grid
from planner.simulate.replay import Replay, Trace
from planner.simulate.simulator import Simulator

_STUDY = """format = 1
[network]
source = "pandapower:{name}"
[hazard]
kind = "scenarios"
file = "calm.csv"
duration_h = 0
[restoration]
ties = true
switching_h = 1
physics = "linear"
"""
_LOOK_AT_H, _REPAIR_H = 2.0, 10.0  # after the switching, and before the first repair


def _damaged_states(
    name: str, net: Any, count: int, seed: int, buses: bool = True
) -> Iterator[tuple[Grid, Any, Trace, int]]:
    """Breaks 1 to 6 branches, and with `buses` in one state of four a bus, in `net` too."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "calm.csv").write_text("scenario,weight,asset,option,fails_at_h,repair_h\ncalm,1,,,,\n")
        Path(folder, "study.toml").write_text(_STUDY.format(name=name))
        case = open_case(folder, None, {}, net if len(net.switch) else None)
    grid, rng = case.grid, np.random.default_rng(seed)
    can_fail = buses | (np.array(grid.assets.kind) != "bus")
    simulator = Simulator(grid, case.catalogue, case.settings, can_fail)
    branches = [(table, row) for table in ("line", "trafo") for row in net[table].index]
    for _ in range(count):
        broken = [branches[at] for at in rng.choice(len(branches), rng.integers(1, 7), replace=False)]
        if buses and rng.random() < 0.25:
            broken.append(("bus", rng.choice(net.bus.index.difference(net.ext_grid.bus))))
        for table in ("line", "trafo", "bus"):
            net[table]["in_service"] = [(table, row) not in broken for row in net[table].index]
        damage = pd.DataFrame({"asset": [f"{table}:{row}" for table, row in broken], "repair_h": _REPAIR_H})
        trace = Replay(simulator, read_damage(damage, grid, 0.0, math.nan), 0, case.as_built).trace()
        point = int(np.searchsorted(trace.time_h, _LOOK_AT_H, side="right")) - 1
        net.load["scaling"] = 0.0
        rows = [int(label.split(":")[1]) for label in grid.loads.id]
        net.load.loc[rows, "scaling"] = trace.demand_mw[point] * trace.share[point] / grid.loads.p_mw
        yield grid, simulator, trace, point


def _by_id(grid: Grid, assets: Any, values: Any, table: str, net: Any) -> Any:
    """The simulator's values, in the order of a pandapower table."""
    found = pd.Series(values, [grid.assets.id[asset] for asset in assets])
    return found[[f"{table}:{row}" for row in net[table].index]].to_numpy()


def _supplied(net: Any, sources: Any) -> Any:
    dark = pandapower.topology.unsupplied_buses(net, slacks=set(sources))
    return net.bus["in_service"].to_numpy() & ~net.bus.index.isin(dark)


def feeder(states: int, seed: int = 0) -> dict[str, float]:
    """Supply is judged with every sound tie closed, whichever the simulator chose.

    Every second line gets a switch and each tie a rating of 0.9 MVA, so that dark parts have to be split.
    """
    net = pandapower.networks.case33bw()
    net.line.loc[~net.line["in_service"], "max_i_ka"] = 0.9 / (12.66 * 3**0.5)
    for line in net.line.index[net.line["in_service"]][1::2]:
        pp.create_switch(net, net.line.at[line, "from_bus"], line, "l")
    tie, rows = ~net.line["in_service"].to_numpy(), []
    for grid, _, trace, point in _damaged_states("case33bw", net, states, seed):
        live, vm_pu = (
            _by_id(grid, grid.buses.asset, one[point], "bus", net) for one in (trace.live, trace.vm_pu)
        )
        reachable = _supplied(net, net.ext_grid.bus)
        closed = _by_id(grid, grid.branches.asset, trace.conducting[point], "line", net)
        opened = _by_id(grid, grid.branches.asset, trace.opened[point], "line", net)
        net.line["in_service"] &= (~tie | closed) & ~opened
        pp.runpp(net, numba=False)
        ac_pu = net.res_bus["vm_pu"].to_numpy()
        rows.append(
            {
                "differs": (live != reachable).any() or (live != np.isfinite(ac_pu)).any(),
                "loop": not nx.is_forest(pandapower.topology.create_nxgraph(net)),
                "split": opened.any(),
                "tie": (closed & tie).any(),
                "dark": not live.all(),
                "shed": (net.load["scaling"].to_numpy()[live[net.load["bus"]]] < 1 - 1e-6).any(),
                "error_pu": np.abs(vm_pu - ac_pu)[live].max(),
                "lowest_pu": np.nanmin(ac_pu),
            }
        )
    table = pd.DataFrame(rows)
    return {
        "states": len(table),
        "with_a_feeder_split": int(table["split"].sum()),
        "with_a_tie_closed": int(table["tie"].sum()),
        "with_dark_buses": int(table["dark"].sum()),
        "with_load_shed": int(table["shed"].sum()),
        "with_a_loop": int(table["loop"].sum()),
        "energised_buses_differ": int(table["differs"].sum()),
        "largest_voltage_error_pu": float(table["error_pu"].max(skipna=False)),
        "lowest_ac_voltage_pu": float(table["lowest_pu"].min()),
    }


def meshed(name: str, states: int, seed: int = 0, buses: bool = True) -> dict[str, float]:
    """pandapower gets the simulator's generation and served load, and one slack in each island."""
    net, rows = getattr(pandapower.networks, name)(), []
    for grid, simulator, trace, point in _damaged_states(name, net, states, seed, buses):
        output_mw = np.zeros(len(grid.sources))
        output_mw[simulator.wiring.generator_source] = trace.generator_mw[point]
        output = pd.Series(output_mw, grid.sources.bus).groupby(level=0).sum()
        net.gen["p_mw"], net.gen["slack"] = output[net.gen["bus"]].to_numpy(), False
        able = net.gen[net.gen["max_p_mw"] > 0]
        live = _by_id(grid, grid.buses.asset, trace.live[point], "bus", net)
        reachable = _supplied(net, [*net.ext_grid["bus"], *able["bus"]])
        islands = list(nx.connected_components(pandapower.topology.create_nxgraph(net)))
        for island in islands:
            if island.isdisjoint(net.ext_grid["bus"]):
                net.gen.loc[able.index[able["bus"].isin(island)][:1], "slack"] = True
        pp.rundcpp(net, numba=False)
        error_mw = [
            _by_id(grid, grid.branches.asset, trace.flow_mw[point], table, net)
            - net[f"res_{table}"][column].fillna(0.0).to_numpy()
            for table, column in (("line", "p_from_mw"), ("trafo", "p_hv_mw"))
        ]
        rows.append(
            {
                "differs": (live != reachable).any(),
                "split": len(islands) > 1,
                "dark": not live.all(),
                "error_mw": np.abs(np.concatenate(error_mw)).max(),
            }
        )
    table = pd.DataFrame(rows)
    return {
        "states": len(table),
        "off_nominal_taps": int((np.abs(grid.branches.ratio - 1) > 1e-9).sum()),
        "split_into_islands": int(table["split"].sum()),
        "with_dark_buses": int(table["dark"].sum()),
        "energised_buses_differ": int(table["differs"].sum()),
        "largest_flow_error_mw": float(table["error_mw"].max(skipna=False)),
    }


def run(states: int = 300) -> dict[str, dict[str, float]]:
    return {
        "case33bw": feeder(states),
        "case39": meshed("case39", states),
        "case39_branches_only": meshed("case39", states, buses=False),
    }


if __name__ == "__main__":
    print(json.dumps(run(), indent=2))
