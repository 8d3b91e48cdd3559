"""What edges can carry. Numbers refer to docs/concepts/optimisation.md."""

import numpy as np
from pyomo.environ import Block, ConstraintList, VarList, quicksum

from planner.models.event import ROOT, Event, Floats, Terms


def add_ratings(model: Block, event: Event, rating_mw: Floats, capacity: Terms, lost: Terms) -> None:
    """What the loads get must reach them within the ratings, though by any path and from any source."""
    edges, loads = event.edges, event.loads
    model.carried, model.rating, model.delivery = VarList(), ConstraintList(), ConstraintList()
    most_mwh = np.minimum(np.outer(rating_mw, event.periods.longest_h), loads.most_mwh.sum(axis=0)).tolist()
    short_mwh = _shortfall_mwh(event).tolist()
    for period in range(len(event.periods)):
        arriving: Terms = [[] for _ in range(edges.nodes)]
        for edge, (tail, head) in enumerate(zip(edges.tail.tolist(), edges.head.tolist(), strict=True)):
            flow = model.carried.add()
            for direction in (flow, -flow):
                model.rating.add(direction <= most_mwh[edge][period] * capacity[edge][period])  # (T1)
            arriving[tail].append(-flow)
            arriving[head].append(flow)
        for load, node in enumerate(loads.node.tolist()):
            arriving[node].append(lost[load][period])
        for node, terms in enumerate(arriving):
            if terms and node != ROOT:
                model.delivery.add(quicksum(terms) >= short_mwh[node][period])  # (T2)


def _shortfall_mwh(event: Event) -> Floats:
    """Nodes by periods: demand, less what every generator and battery there could give at full power."""
    short_mwh, hours = np.zeros((event.edges.nodes, len(event.periods))), np.diff(event.periods.edges_h)
    np.add.at(short_mwh, event.loads.node, event.loads.demand_mwh)
    np.subtract.at(short_mwh, event.generators.node, event.generators.available_mwh)
    np.subtract.at(short_mwh, event.batteries.node, np.outer(event.batteries.discharge_mw, hours))
    return short_mwh
