"""Batteries and generators that serve load in islands. Numbers refer to docs/concepts/optimisation.md."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

import numpy as np
from pyomo.environ import Block, ConstraintList, NonNegativeReals, VarList, quicksum

from planner.models.event import NONE, ROOT, Event, Routes, Term, Terms
from planner.models.families import family, variables

Received = dict[tuple[int, int], list[Term]]
"""By load and period: the energy that it gets from local sources, where any can reach it."""


def add_local_sources(
    model: Block,
    event: Event,
    linking: Sequence[Term],
    up: Terms,
    capacity: Terms,
    fed: Terms,
    live: Terms | None,
) -> tuple[Received, list[Term]]:
    """`fed` and `live` are by period and node. Also returns what each period saves of the pooled loads."""
    batteries = event.batteries
    taken, given = add_storage(model, event, linking, up, fed, live)
    sources = list(zip(event.generators.node.tolist(), add_generation(model, event, live), strict=True))
    for node, site, charges, discharges in zip(batteries.node, batteries.site, taken, given, strict=True):
        pairs = zip(charges, discharges, strict=True)
        sources.append(
            (node, [discharge - charge if site == NONE else -charge for charge, discharge in pairs])
        )
    received: Received = defaultdict(list)
    add_site_balance(model, event, given, received)
    saved = add_island_balance(model, event, capacity, sources, received)
    return dict(received), saved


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
        batteries, loads = (
            np.flatnonzero(each.site == site).tolist() for each in (event.batteries, event.loads)
        )
        for period in range(len(event.periods) if loads else 0):
            shares = [model.backed_up.add() for _ in loads]
            model.site_balance.add(
                quicksum(shares) <= quicksum(given[one][period] for one in batteries)
            )  # (S7)
            for load, share in zip(loads, shares, strict=True):
                received[load, period].append(share)


def add_island_balance(
    model: Block, event: Event, capacity: Terms, sources: list[tuple[int, list[Term]]], received: Received
) -> list[Term]:
    """`sources` are nodes, each with what it gives in each period. Returns what the pooled loads save."""
    loads, by_period = event.loads, event.in_islands
    if by_period is None:
        return [0.0] * len(event.periods)
    shares = variables(model, "received", loads.demand_mwh.size, NonNegativeReals)
    by_load = list(zip(loads.node.tolist(), loads.weight.tolist(), loads.pooled.tolist(), strict=True))
    saved, balance = [], []
    for period, surplus in enumerate(_add_flows(model, event, by_period, capacity)):
        place = by_period[period].place.tolist()
        for node, energy in sources:
            if place[node] != NONE:
                surplus[place[node]].append(energy[period])
        greatest: dict[int, float] = {}
        for load, (node, weight, pooled) in enumerate(by_load):
            if place[node] != NONE and pooled:
                greatest[place[node]] = max(greatest.get(place[node], 0.0), weight)
            elif place[node] != NONE:
                received[load, period].append(share := next(shares))
                surplus[place[node]].append(-share)
        pools = {one: next(shares) for one in greatest}
        for one, pool in pools.items():
            surplus[one].append(-pool)
        saved.append(quicksum(greatest[one] * pool for one, pool in pools.items()))  # (S8)
        balance += [quicksum(terms) >= 0 for terms in surplus if terms]  # (S6)
    model.balance = family(balance)
    return saved


def _add_flows(model: Block, event: Event, by_period: list[Routes], capacity: Terms) -> list[Terms]:
    """Energy moves over edges that conduct. Returns, by period and place, what arrives and leaves."""
    batteries, feeding = event.batteries, event.batteries.site == NONE
    energy = variables(model, "flow", sum(len(routes.tail) for routes in by_period), NonNegativeReals)
    if event.once_dark and len(event.generators.node) == 0:
        model.flow.setub(float(batteries.usable_mwh[feeding].sum()) * batteries.discharge_efficiency)
    power_mw = float(batteries.discharge_mw[feeding].sum() + event.generators.peak_mw.sum())
    surpluses: list[Terms] = [[[] for _ in routes.needs] for routes in by_period]
    limits = []
    for period, (routes, surplus) in enumerate(zip(by_period, surpluses, strict=True)):
        most_mwh, flows = (
            power_mw * float(event.periods.longest_h[period]),
            list(islice(energy, len(routes.tail))),
        )
        arcs = zip(routes.tail.tolist(), routes.head.tolist(), routes.reverse.tolist(), strict=True)
        for arc, (tail, head, back) in enumerate(arcs):
            if tail == ROOT:
                continue
            surplus[tail].append(-flows[arc])
            surplus[head].append(flows[arc])
            for gates in routes.gates[arc] if arc > back else ():
                moved = flows[arc] if back == NONE else flows[arc] + flows[back]
                limits.append(moved <= most_mwh * sum(capacity[gate][period] for gate in gates))  # (S5)
    model.flow_limit = family(limits)
    return surpluses
