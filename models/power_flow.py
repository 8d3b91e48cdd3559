"""Switching, ratings and linear power flow on the whole network. docs/concepts/dispatch.md has the model."""

from dataclasses import dataclass

import numpy as np
from pyomo.environ import Binary, Block, ConstraintList, VarList, quicksum

from planner.models.event import NONE, ROOT, Batteries, Bools, Edges, Floats, Ints, Term, Terms

_FACETS = [(np.cos(angle).round(12), np.sin(angle).round(12)) for angle in np.arange(8) * np.pi / 4]


@dataclass(frozen=True)
class Circuit:
    """Powers are means over a period. The level of a node is its squared voltage, or its angle."""

    edges: Edges
    tie: Bools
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
    unit_node: Ints
    unit_mw: Floats  # by period
    least_mvar: Floats  # by node: the limits of the reactive power that it gives
    most_mvar: Floats
    forming_mvar: Floats  # by node: what it can also give or take while it runs an island
    batteries: Batteries
    whole: bool  # whether every switch keeps its state throughout each period


def add_power_flow(model: Block, circuit: Circuit, capacity: Terms) -> tuple[list[Term], Terms, Terms]:
    """Returns each period's loss, and by period each battery's discharge and each edge's closure."""
    model.free, model.switch = VarList(), VarList(bounds=(0, 1))
    model.flow_limit, model.drop, model.balance = ConstraintList(), ConstraintList(), ConstraintList()
    model.radial, model.state_of_charge = ConstraintList(), ConstraintList()
    batteries, losses, discharges, closures = circuit.batteries, [], [], []
    stored: list[Term] = batteries.start_mwh.tolist()
    for period, hours in enumerate(circuit.hours.tolist()):
        p: Terms = [[] for _ in range(circuit.edges.nodes)]
        q: Terms = [[] for _ in range(circuit.edges.nodes)]
        lost = []
        for load, node in enumerate(circuit.load_node):
            served = _between(model, 0, demand_mw := float(circuit.load_mw[load, period]))
            p[node].append(-served)
            q[node].append(-float(circuit.load_q_per_p[load]) * served)
            lost.append(hours * float(circuit.load_weight[load]) * (demand_mw - served))
        for unit, node in enumerate(circuit.unit_node):
            p[node].append(_between(model, 0, circuit.unit_mw[unit, period]))
        discharges.append([_between(model, 0, mw) for mw in batteries.discharge_mw])
        for battery, (node, discharge) in enumerate(zip(batteries.node, discharges[-1], strict=True)):
            charge, after = (
                _between(model, 0, most[battery]) for most in (batteries.charge_mw, batteries.usable_mwh)
            )
            gained = batteries.charge_efficiency * charge - discharge / batteries.discharge_efficiency
            model.state_of_charge.add(after == stored[battery] + hours * gained)
            stored[battery] = after
            p[node].append(discharge - charge)
        for node in np.flatnonzero(circuit.least_mvar < circuit.most_mvar):
            q[node].append(_between(model, circuit.least_mvar[node], circuit.most_mvar[node]))
        closures.append(_add_edges(model, circuit, [shares[period] for shares in capacity], p, q))
        for terms in [*p[ROOT + 1 :], *(q[ROOT + 1 :] if circuit.feeder else [])]:
            if terms:
                model.balance.add(quicksum(terms) == 0)  # (P1)
        losses.append(quicksum(lost))
    return losses, discharges, closures


def _between(model: Block, low: float, high: float) -> Term:
    variable = model.free.add()
    variable.bounds = (float(low), float(high))
    return variable


def _add_edges(model: Block, circuit: Circuit, capacity: list[Term], p: Terms, q: Terms) -> list[Term]:
    edges, closures = circuit.edges, []
    level = [_between(model, low, high) for low, high in zip(circuit.lowest, circuit.highest, strict=True)]
    widest = float(circuit.highest.max() - circuit.lowest.min())
    parents: Terms = [[] for _ in level]
    supplied: set[int] = set()
    for edge, (tail, head) in enumerate(zip(edges.tail.tolist(), edges.head.tolist(), strict=True)):
        closed: Term = 1.0
        if circuit.tie[edge] or edges.element[edge] != NONE:
            closed = model.switch.add()
            closed.domain = Binary if circuit.whole else closed.domain
            model.radial.add(closed <= capacity[edge])
        closures.append(closed)
        active, reactive = model.free.add(), model.free.add() if circuit.feeder else 0.0
        for along, across in _FACETS[:: 1 if circuit.feeder else 4]:
            model.flow_limit.add(
                along * active + across * reactive <= float(circuit.rating_mva[edge]) * closed
            )  # (P2)
        for node, sign in ((tail, -1), (head, 1)):
            p[node].append(sign * active)
            q[node].append(sign * reactive)
        if circuit.obeys[edge]:
            drop = float(circuit.p_drop[edge]) * active + float(circuit.q_drop[edge]) * reactive
            for sign in (-1, 1):
                model.drop.add(sign * (level[tail] - level[head] - drop) <= widest * (1 - closed))  # (P3)
        # Several grid connections at one node are one parent.
        if circuit.feeder and (head not in supplied if tail == ROOT else circuit.obeys[edge]):
            if tail == ROOT:
                supplied.add(head)
            forwards = model.switch.add()
            model.radial.add(forwards <= closed)
            parents[head].append(forwards)
            parents[tail].append(closed - forwards)
    for node, terms in enumerate(parents):
        if terms:
            model.radial.add(quicksum(terms) <= int(node != ROOT))  # (P4)
        if circuit.feeder and circuit.forming_mvar[node] > 0:
            q[node].append(given := model.free.add())
            most = float(circuit.forming_mvar[node]) * (1 - quicksum(terms))
            for sign in (-1, 1):
                model.flow_limit.add(sign * given <= most)  # (P5)
    return closures
