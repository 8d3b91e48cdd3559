"""Solve a state with pandapower, and shed load by optimal power flow where it breaks a limit."""

import contextlib
import logging
import warnings
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.network.formats.pandapower_json import empty_net
from planner.network.grid import Branches, Grid
from planner.simulate.ac.states import State
from planner.simulate.topology.zones import components

_HUGE = 1e5  # stands for no limit, in MW
_LEAST_PU = 1e-6  # on the base of the model; below it, rounding keeps the mismatch from vanishing
_COLLAPSED_PU = 0.3  # the equations also have solutions near 0 V, which no network can run at


@dataclass(frozen=True)
class Check:
    lowest_vm_pu: float
    under_pu: float  # the furthest that a voltage lies below its limit
    over_pu: float
    loading: float  # the highest, as a share of the rating
    overdrawn_mw: float  # what sources give beyond their limits

    @property
    def holds(self) -> bool:
        """A high voltage is no reason to shed load, which would only raise it."""
        return self.under_pu <= 1e-4 and self.loading <= 1.001 and self.overdrawn_mw <= 1e-4


class AcModel:
    """The grid's branches, taps and shunts. Not safe across threads."""

    def __init__(self, grid: Grid, feeder: bool) -> None:
        import pandapower as pp

        logging.getLogger("pandapower").setLevel(logging.ERROR)
        self._grid, buses, branches = grid, grid.buses, grid.branches
        # Generators regulate voltage on a meshed grid. On a feeder they follow it.
        self._regulates = (buses.vn_kv >= 60) | (not feeder)
        self._net = net = empty_net()
        net["sn_mva"] = max(float(grid.loads.p_mw.sum()) / 10, 0.1)
        every, tail, head = np.arange(len(buses)), branches.from_bus, branches.to_bus
        pp.create_buses(net, len(buses), buses.vn_kv, min_vm_pu=buses.min_vm_pu, max_vm_pu=buses.max_vm_pu)
        self._converter = np.array(
            [grid.assets.kind[asset] == "converter" for asset in branches.asset], np.bool_
        )
        plain = (branches.ratio == 1) & (branches.shift_rad == 0) & (buses.vn_kv[tail] == buses.vn_kv[head])
        self._line, self._trafo = (np.flatnonzero(~self._converter & which) for which in (plain, ~plain))
        r_pu, rating = branches.r_pu, np.minimum(branches.rating_mva, _HUGE)
        least_pu = _LEAST_PU / net.sn_mva
        x_pu = np.where(np.abs(branches.x_pu) < least_pu, least_pu, branches.x_pu)
        if len(at := self._line):
            kv = buses.vn_kv[tail[at]]
            ohm, ka = (r_pu[at] * kv**2, x_pu[at] * kv**2), rating[at] / kv / np.sqrt(3)
            nano_f = branches.charging_mvar[at] / kv**2 / (2 * np.pi * net.f_hz) * 1e9
            pp.create_lines_from_parameters(
                net, tail[at], head[at], 1.0, *ohm, nano_f, ka, max_loading_percent=100.0
            )
        if len(at := self._trafo):
            kv_pair = buses.vn_kv[tail[at]] * branches.ratio[at], buses.vn_kv[head[at]]
            percent = (
                100 * r_pu[at] * rating[at],
                100 * np.hypot(r_pu, x_pu)[at] * np.sign(x_pu[at]) * rating[at],
            )
            more = {"shift_degree": np.degrees(branches.shift_rad[at]), "max_loading_percent": 100.0}
            pp.create_transformers_from_parameters(
                net, tail[at], head[at], rating[at], *kv_pair, *percent, 0, 0, **more
            )
        if len(grid.shunts):
            pp.create_shunts(net, grid.shunts.bus, -grid.shunts.q_mvar)
        pp.create_loads(net, grid.loads.bus, 0.0, min_p_mw=0.0, max_p_mw=0.0, controllable=True)
        pp.create_gens(net, every, 0.0, min_q_mvar=-_HUGE, max_q_mvar=_HUGE, controllable=True)
        pp.create_sgens(net, every, 0.0, min_q_mvar=0.0, max_q_mvar=0.0, controllable=True)
        worth = grid.loads.priority / grid.loads.priority.min() * np.where(grid.loads.critical, 100.0, 1.0)
        pp.create_poly_costs(net, net.load.index, "load", -worth)
        self._start: dict[str, Any] = {}
        self._q_per_p = grid.loads.q_mvar / np.where(grid.loads.p_mw > 0, grid.loads.p_mw, np.inf)

    def check(self, state: State) -> Check | None:
        """None where the power flow does not converge."""
        self._set(state)
        return self._flow(state.load_mw)

    def serve(self, state: State) -> Floats | None:
        """What each load can have, confirmed by a power flow. None where nothing could be confirmed."""
        if not state.load_mw.any() or ((found := self.check(state)) is not None and found.holds):
            return state.load_mw
        served_mw = state.load_mw
        # The optimal flow cannot tie reactive power to what it sheds, so the two take turns.
        for _ in range(3):
            if (optimal_mw := self._optimal(state.load_mw, served_mw)) is None:
                break
            served_mw = optimal_mw
            for margin in (1.0, 0.998, 0.99):
                if (found := self._flow(served_mw * margin)) is not None and found.holds:
                    return served_mw * margin
        low, high, output_mw = 0.0, 1.0, {name: self._net[name]["p_mw"].copy() for name in ("gen", "sgen")}
        for _ in range(8):
            middle = (low + high) / 2
            for name, whole_mw in output_mw.items():
                self._net[name]["p_mw"] = whole_mw * middle
            found = self._flow(served_mw * middle)
            low, high = (middle, high) if found is not None and found.holds else (low, middle)
        return served_mw * low if low > 0 else None

    def _set(self, state: State) -> None:
        net, branches, buses = self._net, self._grid.branches, self._grid.buses
        count, forming = len(buses), state.forming
        net.bus["in_service"] = state.live
        net.line["in_service"], net.trafo["in_service"] = (
            state.conducting[self._line],
            state.conducting[self._trafo],
        )
        wired, links = state.conducting & ~self._converter, np.flatnonzero(state.conducting & self._converter)
        part = components(count, branches.from_bus[wired], branches.to_bus[wired])
        holds = np.isin(np.arange(count), state.bus[forming])
        # A converter holds the voltage of whatever hangs on it alone, and otherwise moves a set power.
        ends = np.append(branches.from_bus[links], branches.to_bus[links])
        holds[ends[~np.isin(part[ends], part[holds])]] = True
        moved_mw = np.bincount(ends, np.append(-state.flow_mw[links], state.flow_mw[links]), count)
        spare_mw = np.bincount(ends, np.abs(np.tile(state.flow_mw[links], 2)) * 0.1, count) * holds
        by_bus = {
            "p_mw": np.bincount(state.bus, state.output_mw, count) + moved_mw,
            "min_p_mw": np.bincount(state.bus, np.maximum(state.least_mw, -_HUGE), count)
            + moved_mw
            - 10 * spare_mw,
            "max_p_mw": np.bincount(state.bus, np.minimum(state.most_mw, _HUGE), count) + moved_mw + spare_mw,
        }
        vm_pu, slack = np.ones(count), np.zeros(count, np.bool_)
        rising = np.flatnonzero(forming)[np.argsort(state.most_mw[forming], kind="stable")]
        vm_pu[state.bus[rising]] = state.vm_pu[rising]  # the strongest at a bus has the last word
        strongest = np.flatnonzero(holds)[np.argsort(-by_bus["max_p_mw"][holds], kind="stable")]
        slack[strongest[np.unique(part[strongest], return_index=True)[1]]] = True
        slack |= holds & (by_bus["max_p_mw"] >= _HUGE / 2)
        self._start = _no_load_voltages(branches, wired, np.flatnonzero(slack), vm_pu)
        for table in (net.gen, net.sgen):
            for name, values in by_bus.items():
                table[name] = values.astype(np.float64)
        held = slack | (holds & self._regulates)
        net.gen["in_service"], net.gen["slack"], net.gen["vm_pu"] = held, slack, vm_pu
        # A set point is the user's own word on what its bus can take.
        net.bus["min_vm_pu"] = np.where(held, np.minimum(buses.min_vm_pu, vm_pu), buses.min_vm_pu)
        net.bus["max_vm_pu"] = np.where(held, np.maximum(buses.max_vm_pu, vm_pu), buses.max_vm_pu)
        free = self._regulates & (by_bus["max_p_mw"] < _HUGE / 2)
        net.gen["min_vm_pu"] = np.where(free, net.bus["min_vm_pu"], vm_pu - 1e-6)
        net.gen["max_vm_pu"] = np.where(free, net.bus["max_vm_pu"], vm_pu + 1e-6)
        net.sgen["in_service"] = ~held & ((by_bus["max_p_mw"] != 0) | (by_bus["min_p_mw"] != 0))

    def _run(self, solver: str, load_mw: Floats, **options: Any) -> bool:
        import pandapower as pp

        load = self._net.load
        load["p_mw"], load["q_mvar"] = load_mw, load_mw * self._q_per_p
        load["min_q_mvar"] = load["max_q_mvar"] = load["q_mvar"]
        with warnings.catch_warnings(), contextlib.suppress(pp.auxiliary.ppException, np.linalg.LinAlgError):
            warnings.simplefilter("ignore")
            getattr(pp, solver)(self._net, numba=False, **options)
            return True
        return False

    def _flow(self, load_mw: Floats) -> Check | None:
        net = self._net
        for start in (self._start, {"init": "dc"}):
            if self._run("runpp", load_mw, max_iteration=25, tolerance_mva=1e-6, **start):
                vm_pu = net.res_bus["vm_pu"].to_numpy()
                if not (
                    np.isnan(vm_pu[self._grid.loads.bus[load_mw > 0]]).any() or (vm_pu < _COLLAPSED_PU).any()
                ):
                    break
        else:
            return None
        low, high = net.bus[["min_vm_pu", "max_vm_pu"]].to_numpy().T
        under, over = (float(np.nanmax(each, initial=0.0)) for each in (low - vm_pu, vm_pu - high))
        loading = np.nanmax(
            np.append(net.res_line["loading_percent"], net.res_trafo["loading_percent"]), initial=0.0
        )
        overdrawn = (net.res_gen["p_mw"] - net.gen["max_p_mw"])[net.gen["in_service"]].clip(lower=0).sum()
        return Check(float(np.nanmin(vm_pu)), under, over, float(loading) / 100, float(overdrawn))

    def _optimal(self, wanted_mw: Floats, last_mw: Floats) -> Floats | None:
        net = self._net
        net.load["max_p_mw"] = wanted_mw
        if not any(self._run("runopp", last_mw, init=start) for start in ("flat", "results", "pf")):
            return None
        for table in ("gen", "sgen"):
            net[table]["p_mw"] = net[f"res_{table}"]["p_mw"].fillna(0.0)
        net.gen["vm_pu"] = net.res_gen["vm_pu"].where(net.gen["in_service"], 1.0)
        return np.asarray(np.clip(net.res_load["p_mw"].fillna(0.0).to_numpy(), 0.0, wanted_mw))


def _no_load_voltages(branches: Branches, wired: Bools, slacks: Ints, vm_pu: Floats) -> dict[str, Any]:
    """Where Newton's method starts. A flat start fails on regulators, which have a tap and no impedance."""
    graph = nx.DiGraph()
    for row in np.flatnonzero(wired):
        turns = branches.ratio[row] * np.exp(1j * branches.shift_rad[row])
        graph.add_edge(branches.from_bus[row], branches.to_bus[row], gain=1 / turns)
        graph.add_edge(branches.to_bus[row], branches.from_bus[row], gain=turns)
    voltage = vm_pu.astype(np.complex128)
    graph.add_edges_from((-1, slack) for slack in slacks)
    for near, far in nx.bfs_edges(graph, -1) if len(slacks) else ():
        if near >= 0:
            voltage[far] = voltage[near] * graph[near][far]["gain"]
    return {"init_vm_pu": np.abs(voltage), "init_va_degree": np.degrees(np.angle(voltage))}
