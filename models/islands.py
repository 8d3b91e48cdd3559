"""Batteries and generators that serve load in islands. Numbers refer to docs/concepts/optimisation.md."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from pyomo.environ import Block, ConstraintList, NonNegativeReals, VarList, quicksum

from planner.models.event import NONE, ROOT, Event, Term, Terms


Received = dict[tuple[int, int], list[Term]]
"""By load and period: the energy that it gets from local sources, where any can reach it."""


def add_local_sources(
    model: Block, event: Event, linking: Sequence[Term], up: Terms, capacity: Terms, fed: Terms, live: Terms | None
) -> Received:
    """`fed` and `live` are by period and node."""
    batteries = event.batteries
    taken, given = add_storage(model, event, linking, up, fed, live)
    sources = list(zip(event.generators.node.tolist(), add_generation(model, event, live), strict=True))
    for node, site, charges, discharges in zip(batteries.node, batteries.site, taken, given, strict=True):
        pairs = zip(charges, discharges, strict=True)
        sources.append((node, [discharge - charge if site == NONE else -charge for charge, discharge in pairs]))
    received: Received = defaultdict(list)
    add_site_balance(model, event, given, received)
    add_island_balance(model, event, capacity, sources, received)
    return dict(received)


def add_storage(
    model: Block, event: Event, linking: Sequence[Term], up: Terms, fed: Terms, live: Terms | None
) -> tuple[Terms, Terms]:
    """Returns the energy that each battery takes from its island in each period, and what it gives."""
    batteries, periods = event.batteries, event.periods
    model.stored, model.charge, model.discharge, model.top_up = (VarList(bounds=(0, None)) for _ in range(4))
    model.storage_limit, model.state_of_charge = ConstraintList(), ConstraintList()
    hours, longest_h = np.diff(periods.edges_h).tolist(), periods.longest_h.tolist()
    early = np.flatnonzero(periods.edges_h[:-1] < event.last_failure_h).tolist()
    taken: Terms = []
    given: Terms = []
    for battery, node in enumerate(batteries.node.tolist()):
        owned = 1.0 if batteries.linking[battery] == NONE else linking[batteries.linking[battery]]
        charge_mw, discharge_mw = float(batteries.charge_mw[battery]), float(batteries.discharge_mw[battery])
        usable_mwh = float(batteries.usable_mwh[battery]) * owned
        # (S1) Charge from the grid is of use only if the battery can still be cut off afterwards.
        top_ups = {period: model.top_up.add() for period in early}
        for period, top_up in top_ups.items():
            model.storage_limit.add(top_up <= charge_mw * longest_h[period] * fed[period][node])
        stored: Term = float(batteries.start_mwh[battery]) * owned
        if event.once_dark and top_ups:
            stored += batteries.charge_efficiency * quicksum(top_ups.values())
            model.storage_limit.add(stored <= usable_mwh)
            top_ups = {}
        taken.append([])
        given.append([])
        element = batteries.element[battery]
        for period, length_h in enumerate(hours):
            discharge, after = model.discharge.add(), model.stored.add()
            charge: Term = 0.0
            if event.in_islands is not None and event.in_islands[period].place[node] != NONE:
                charge = model.charge.add()
                model.storage_limit.add(charge <= charge_mw * length_h * owned)  # (S2)
            model.storage_limit.add(discharge <= discharge_mw * length_h * owned)
            model.storage_limit.add(after <= usable_mwh)
            if live is not None:
                model.storage_limit.add(discharge <= discharge_mw * longest_h[period] * live[period][node])
            if element != NONE:
                model.storage_limit.add(discharge <= discharge_mw * longest_h[period] * up[element][period])
            gained = batteries.charge_efficiency * (charge + top_ups.get(period, 0.0))
            model.state_of_charge.add(
                after == stored + gained - discharge / batteries.discharge_efficiency
            )  # (S3)
            taken[-1].append(charge)
            given[-1].append(discharge)
            stored = after
    return taken, given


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
                model.needs_grid.add(energy <= most_mwh * live[period][node])  # (S4)
    return given


def add_site_balance(model: Block, event: Event, given: Terms, received: Received) -> None:
    """A battery with a site serves the loads there alone."""
    model.backed_up, model.site_balance = VarList(domain=NonNegativeReals), ConstraintList()
    for site in np.setdiff1d(event.batteries.site, [NONE]).tolist():
        batteries, loads = (np.flatnonzero(each.site == site).tolist() for each in (event.batteries, event.loads))
        for period in range(len(event.periods) if loads else 0):
            shares = [model.backed_up.add() for _ in loads]
            model.site_balance.add(quicksum(shares) <= quicksum(given[one][period] for one in batteries))  # (S7)
            for load, share in zip(loads, shares, strict=True):
                received[load, period].append(share)


def add_island_balance(
    model: Block, event: Event, capacity: Terms, sources: list[tuple[int, list[Term]]], received: Received
) -> None:
    """Energy moves over edges that conduct. `sources` are nodes, each with what it gives in each period."""
    batteries, feeding = event.batteries, event.batteries.site == NONE
    model.flow, model.received = VarList(domain=NonNegativeReals), VarList(domain=NonNegativeReals)
    model.flow_limit, model.balance = ConstraintList(), ConstraintList()
    power_mw = float(batteries.discharge_mw[feeding].sum() + event.generators.peak_mw.sum())
    finite = event.once_dark and len(event.generators.node) == 0
    energy_mwh = float(batteries.usable_mwh[feeding].sum()) * batteries.discharge_efficiency if finite else None
    for period, routes in enumerate(event.in_islands or ()):
        most_mwh, place = power_mw * float(event.periods.longest_h[period]), routes.place.tolist()
        surplus: Terms = [[] for _ in routes.needs]
        for node, energy in sources:
            if place[node] != NONE:
                surplus[place[node]].append(energy[period])
        flows: dict[int, Term] = {}
        arcs = zip(routes.tail.tolist(), routes.head.tolist(), routes.reverse.tolist(), strict=True)
        for arc, (tail, head, back) in enumerate(arcs):
            if tail == ROOT:
                continue
            flow = flows[arc] = model.flow.add()
            flow.setub(energy_mwh)
            surplus[tail].append(-flow)
            surplus[head].append(flow)
            for gates in routes.gates[arc] if arc > back else ():
                conducts = quicksum(capacity[gate][period] for gate in gates)
                model.flow_limit.add(flow + flows.get(back, 0.0) <= most_mwh * conducts)  # (S5)
        for load, node in enumerate(event.loads.node.tolist()):
            if place[node] != NONE:
                received[load, period].append(share := model.received.add())
                surplus[place[node]].append(-share)
        for terms in surplus:
            if terms:
                model.balance.add(quicksum(terms) >= 0)  # (S6)
