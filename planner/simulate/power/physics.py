"""The electrical data of linear physics, by the graph's nodes and the grid's branches."""

from typing import Any

import numpy as np

from planner.arrays import Bools, Ints
from planner.network.grid import Grid
from planner.simulate.system import SUPPLY, Graph, Physics
from planner.simulate.topology.zones import components


def no_physics() -> Physics:
    empty: dict[str, Any] = dict.fromkeys(Physics._fields[2:], np.zeros(0))
    empty |= {"converter": np.zeros(0, np.bool_), "shunt_node": np.zeros(0, np.int64)}
    return Physics(False, False, **empty)


def physics_of(grid: Grid, graph: Graph, source_node: Ints) -> Physics:
    """For a graph in which bus b is node b + 1."""
    branches, buses, loads, sources = grid.branches, grid.buses, grid.loads, grid.sources
    converter = np.array([grid.assets.kind[asset] == "converter" for asset in branches.asset], np.bool_)
    feeder = _is_radial(grid, converter)
    min_v2, max_v2, set_v2 = np.full(graph.nodes, -np.inf), np.full(graph.nodes, np.inf), np.ones(graph.nodes)
    at_bus = slice(1, len(buses) + 1)
    min_v2[at_bus], max_v2[at_bus] = buses.min_vm_pu**2, buses.max_vm_pu**2
    set_v2[source_node[sources.forming]] = sources.vm_pu[sources.forming] ** 2
    return Physics(
        True,
        feeder,
        branches.r_pu.copy(),
        branches.x_pu.copy(),
        np.hypot(branches.r_pu, branches.x_pu) if feeder else branches.x_pu * branches.ratio,
        branches.ratio.copy(),
        np.zeros(len(branches)) if feeder else branches.shift_rad.copy(),
        branches.rating_mva.copy(),
        converter,
        min_v2,
        max_v2,
        set_v2,
        np.divide(loads.q_mvar, loads.p_mw, out=np.zeros(len(loads)), where=loads.p_mw > 0),
        grid.shunts.bus + 1,
        grid.shunts.q_mvar.copy(),
    )


def _is_radial(grid: Grid, converter: Bools) -> bool:
    """Whether the normally closed network has no loop but parallel circuits, nor a path between two grids."""
    branches, nodes = grid.branches, len(grid.buses) + 1
    closed = branches.closed & ~converter
    tail, head = branches.from_bus[closed] + 1, branches.to_bus[closed] + 1
    external = [bus + 1 for bus, asset in zip(grid.sources.bus, grid.sources.asset, strict=True)
                if grid.assets.kind[asset] == "grid"]  # fmt: skip
    pairs = np.concatenate(
        [np.stack([tail, head], axis=1), np.array([[SUPPLY, node] for node in external]).reshape(-1, 2)]
    )
    pairs = np.unique(np.sort(pairs[pairs[:, 0] != pairs[:, 1]], axis=1), axis=0).astype(np.int64)
    return bool(len(pairs) + components(nodes, pairs[:, 0], pairs[:, 1]).max() + 1 == nodes)
