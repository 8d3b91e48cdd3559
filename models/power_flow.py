"""Switching, ratings and linear power flow on the whole network. docs/concepts/dispatch.md has the model."""

from dataclasses import dataclass

import numpy as np
from pyomo.environ import Block, ConstraintList, VarList, quicksum

from planner.models.event import ROOT, Batteries, Bools, Edges, Floats, Ints, Term, Terms
from planner.models.switching import Switchgear, add_closures, add_own_supply, add_sections, declare_switching

_FACETS = [(np.cos(angle).round(12), np.sin(angle).round(12)) for angle in np.arange(8) * np.pi / 4]


@dataclass(frozen=True)
class Circuit:
    """Powers are means over a period. The level of a node is its squared voltage, or its angle."""

    edges: Edges
    switchgear: Switchgear
    feeder: bool
    obeys: Bools  # by edge: whether its drop is modelled
    p_drop: Floats  # by edge: the drop for each MW
    q_drop: Floats
    rating_mva: Floats
    lowest: Floats  # by node: the limits of its level
    highest: Floats
    hours: Floats  # by period
    load_node: Ints
    load_mw: Floats  # by period
    load_weight: Floats
    load_q_per_p: Floats
    load_guarded: Bools  # whether no load behind a tie outranks it
    generator_node: Ints
    generator_mw: Floats  # by period
    least_mvar: Floats  # by node: the limits of the reactive power that it gives
    most_mvar: Floats
    forming_mvar: Floats  # by node: what it can also give or take while it runs an island
    batteries: Batteries


def add_power_flow(model: Block, circuit: Circuit, capacity: Terms) -> tuple[list[Term], Terms, Terms]:
    """Returns each period's loss, and by period each battery's discharge and each edge's closure."""
    model.free, model.flow_limit, model.drop = VarList(), ConstraintList(), ConstraintList()
    model.balance, model.radial, model.state_of_charge = ConstraintList(), ConstraintList(), ConstraintList()
    declare_switching(model)
    losses, discharges, closures = [], [], []
    stored: list[Term] = circuit.batteries.start_mwh.tolist()
    for period in range(len(circuit.hours)):
        p: Terms = [[] for _ in range(circuit.edges.nodes)]
        q: Terms = [[] for _ in range(circuit.edges.nodes)]
        conducts = [shares[period] for shares in capacity]
        own = add_own_supply(model, circuit.edges, circuit.switchgear, conducts)
        closures.append(add_closures(model, circuit.edges, circuit.switchgear, period, conducts, own))
        losses.append(_add_loads(model, circuit, period, own, closures[-1], p, q))
        _add_sources(model, circuit, period, p, q)
        discharges.append(_add_batteries(model, circuit, period, stored, p))
        _add_flows(model, circuit, closures[-1], p, q)
        if circuit.feeder:
            _add_radiality(model, circuit, closures[-1], q)
        for terms in filter(None, [*p[ROOT + 1 :], *(q[ROOT + 1 :] if circuit.feeder else [])]):
            model.balance.add(quicksum(terms) == 0)  # (P1)
    return losses, discharges, closures


def _between(model: Block, low: float, high: float) -> Term:
    variable = model.free.add()
    variable.bounds = (float(low), float(high))
    return variable


def _add_loads(
    model: Block, circuit: Circuit, period: int, own: list[Term], closures: list[Term], p: Terms, q: Terms
) -> Term:
    """Returns the period's loss."""
    gear, lost = circuit.switchgear, []
    on = add_sections(model, circuit.edges, gear, closures) if gear.by_sections else None
    for load, node in enumerate(circuit.load_node):
        served = _between(model, 0, demand_mw := float(circuit.load_mw[load, period]))
        if circuit.load_guarded[load] and not (isinstance(own[node], float) and own[node] == 0):
            model.switching.add(served >= demand_mw * own[node])  # (W5)
        if on is not None:
            model.switching.add(served == demand_mw * on[node])  # (W4)
        p[node].append(-served)
        q[node].append(-float(circuit.load_q_per_p[load]) * served)
        lost.append(float(circuit.hours[period] * circuit.load_weight[load]) * (demand_mw - served))
    return quicksum(lost)


def _add_sources(model: Block, circuit: Circuit, period: int, p: Terms, q: Terms) -> None:
    for generator, node in enumerate(circuit.generator_node):
        p[node].append(_between(model, 0, circuit.generator_mw[generator, period]))
    for node in np.flatnonzero(circuit.least_mvar < circuit.most_mvar):
        q[node].append(_between(model, circuit.least_mvar[node], circuit.most_mvar[node]))


def _add_batteries(model: Block, circuit: Circuit, period: int, stored: list[Term], p: Terms) -> list[Term]:
    """Moves `stored` on to the period's end, and returns the discharges."""
    batteries = circuit.batteries
    discharges = [_between(model, 0, mw) for mw in batteries.discharge_mw]
    for battery, (node, discharge) in enumerate(zip(batteries.node, discharges, strict=True)):
        charge, after = (
            _between(model, 0, most[battery]) for most in (batteries.charge_mw, batteries.usable_mwh)
        )
        gained = batteries.charge_efficiency * charge - discharge / batteries.discharge_efficiency
        model.state_of_charge.add(after == stored[battery] + float(circuit.hours[period]) * gained)
        stored[battery] = after
        p[node].append(discharge - charge)
    return discharges


def _add_flows(model: Block, circuit: Circuit, closures: list[Term], p: Terms, q: Terms) -> None:
    level = [_between(model, low, high) for low, high in zip(circuit.lowest, circuit.highest, strict=True)]
    widest, edges = float(circuit.highest.max() - circuit.lowest.min()), circuit.edges
    for edge, (tail, head, closed) in enumerate(
        zip(edges.tail.tolist(), edges.head.tolist(), closures, strict=True)
    ):
        active, reactive = model.free.add(), model.free.add() if circuit.feeder else 0.0
        for along, across in _FACETS[:: 1 if circuit.feeder else 4]:
            flow = along * active + across * reactive
            model.flow_limit.add(flow <= float(circuit.rating_mva[edge]) * closed)  # (P2)
        for node, sign in ((tail, -1), (head, 1)):
            p[node].append(sign * active)
            q[node].append(sign * reactive)
        drop = float(circuit.p_drop[edge]) * active + float(circuit.q_drop[edge]) * reactive
        for sign in (-1, 1) if circuit.obeys[edge] else ():
            model.drop.add(sign * (level[tail] - level[head] - drop) <= widest * (1 - closed))  # (P3)


def _add_radiality(model: Block, circuit: Circuit, closures: list[Term], q: Terms) -> None:
    edges = circuit.edges
    parents: Terms = [[] for _ in range(edges.nodes)]
    supplied: set[int] = set()  # several grid connections at one node are one parent
    for edge, (tail, head, closed) in enumerate(
        zip(edges.tail.tolist(), edges.head.tolist(), closures, strict=True)
    ):
        if head not in supplied if tail == ROOT else circuit.obeys[edge]:
            supplied |= {head} if tail == ROOT else set()
            forwards = model.switch.add()
            model.radial.add(forwards <= closed)
            parents[head].append(forwards)
            parents[tail].append(closed - forwards)
    for node, terms in enumerate(parents):
        if terms:
            model.radial.add(quicksum(terms) <= int(node != ROOT))  # (P4)
        if circuit.forming_mvar[node] > 0:
            q[node].append(given := model.free.add())
            for sign in (-1, 1):
                most = float(circuit.forming_mvar[node]) * (1 - quicksum(terms))
                model.flow_limit.add(sign * given <= most)  # (P5)
