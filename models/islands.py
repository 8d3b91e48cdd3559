"""Batteries and generators that serve load in islands. Numbers refer to docs/concepts/optimisation.md."""

from collections.abc import Sequence

import numpy as np
from pyomo.environ import Block, ConstraintList, VarList, quicksum

from planner.models.event import NONE, ROOT, Event, Term, Terms


def add_storage(model: Block, event: Event, linking: Sequence[Term], fed: Terms, live: Terms | None) -> Terms:
    """Returns the energy that each battery gives to its island in each period."""
    batteries, periods = event.batteries, event.periods
    model.stored, model.charge, model.discharge, model.top_up = (VarList(bounds=(0, None)) for _ in range(4))
    model.storage_limit, model.state_of_charge = ConstraintList(), ConstraintList()
    hours, longest_h = np.diff(periods.edges_h).tolist(), periods.longest_h.tolist()
    early = np.flatnonzero(periods.edges_h[:-1] < event.last_failure_h).tolist()
    given: Terms = []
    for battery, node in enumerate(batteries.node.tolist()):
        owned = 1.0 if batteries.linking[battery] == NONE else linking[batteries.linking[battery]]
        charge_mw, discharge_mw = float(batteries.charge_mw[battery]), float(batteries.discharge_mw[battery])
        usable_mwh = float(batteries.usable_mwh[battery]) * owned
        # (S1) Charge from the grid is of use only if the battery can still be cut off afterwards.
        top_ups = {period: model.top_up.add() for period in early}
        for period, top_up in top_ups.items():
            model.storage_limit.add(top_up <= charge_mw * longest_h[period] * fed[node][period])
        stored: Term = float(batteries.start_mwh[battery]) * owned
        if event.once_dark and top_ups:
            stored += batteries.charge_efficiency * quicksum(top_ups.values())
            model.storage_limit.add(stored <= usable_mwh)
            top_ups = {}
        given.append([])
        for period, length_h in enumerate(hours):
            charge, discharge, after = model.charge.add(), model.discharge.add(), model.stored.add()
            model.storage_limit.add(charge <= charge_mw * length_h * owned)  # (S2)
            model.storage_limit.add(discharge <= discharge_mw * length_h * owned)
            model.storage_limit.add(after <= usable_mwh)
            if live is not None:
                model.storage_limit.add(discharge <= discharge_mw * longest_h[period] * live[node][period])
            gained = batteries.charge_efficiency * (charge + top_ups.get(period, 0.0))
            model.state_of_charge.add(
                after == stored + gained - discharge / batteries.discharge_efficiency
            )  # (S3)
            given[-1].append(discharge - charge)
            stored = after
    return given


def add_generation(model: Block, event: Event, live: Terms | None) -> Terms:
    """Returns each generator's energy in each period."""
    generators = event.generators
    model.generated, model.needs_grid = VarList(bounds=(0, None)), ConstraintList()
    given: Terms = []
    for unit, node in enumerate(generators.node.tolist()):
        given.append([model.generated.add() for _ in range(len(event.periods))])
        for period, energy in enumerate(given[-1]):
            energy.setub(float(generators.available_mwh[unit, period]))
            if live is not None:
                most_mwh = float(generators.peak_mw[unit] * event.periods.longest_h[period])
                model.needs_grid.add(energy <= most_mwh * live[node][period])  # (S4)
    return given


def add_island_balance(model: Block, event: Event, capacity: Terms, stored: Terms, generated: Terms) -> Terms:
    """Energy moves over edges that conduct. Returns what each load receives in this way."""
    edges, loads, batteries = event.edges, event.loads, event.batteries
    model.flow, model.received = VarList(), VarList(bounds=(0, None))
    model.flow_limit, model.balance = ConstraintList(), ConstraintList()
    power_mw = float(batteries.discharge_mw.sum() + event.generators.peak_mw.sum())
    finite = event.once_dark and len(generated) == 0
    energy_mwh = float(batteries.usable_mwh.sum()) * batteries.discharge_efficiency if finite else np.inf
    received: Terms = [[] for _ in loads.node]
    for period, longest_h in enumerate(event.periods.longest_h.tolist()):
        surplus: Terms = [[] for _ in range(edges.nodes)]
        for nodes, given in ((batteries.node, stored), (event.generators.node, generated)):
            for node, energy in zip(nodes, given, strict=True):
                surplus[node].append(energy[period])
        for edge, (tail, head) in enumerate(zip(edges.tail.tolist(), edges.head.tolist(), strict=True)):
            if ROOT not in (tail, head):  # whatever is joined to the grid needs no island's help
                flow = model.flow.add()
                flow.bounds = (None, None) if energy_mwh == np.inf else (-energy_mwh, energy_mwh)
                for direction in (flow, -flow):
                    model.flow_limit.add(direction <= power_mw * longest_h * capacity[edge][period])  # (S5)
                surplus[tail].append(-flow)
                surplus[head].append(flow)
        for load, node in enumerate(loads.node.tolist()):
            received[load].append(model.received.add())
            surplus[node].append(-received[load][period])
        for terms in surplus:
            if terms:
                model.balance.add(quicksum(terms) >= 0)  # (S6)
    return received
