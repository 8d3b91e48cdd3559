"""The exact model of one event; docs/concepts/dispatch.md states it in full."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pyomo.environ import Block, ConcreteModel, ConstraintList, Objective, Var, quicksum

from planner.models.connectivity import edge_capacity
from planner.models.event import Event, Terms
from planner.models.power_flow import Circuit, add_power_flow
from planner.models.repairs import add_element_needs, add_elements
from planner.models.restoration import add_supply
from planner.models.routing import Moves, add_routes


def build_dispatch(
    event: Event, linking: Sequence[float], moves: Moves, circuit: Circuit | None
) -> tuple[ConcreteModel, Terms, Terms]:
    """Also returns, by period, each battery's discharge in MW and, with a circuit, each edge's closure."""
    model, periods = ConcreteModel(), range(len(event.periods))
    if circuit is not None:
        # (W1) and (W3) switch in whatever is up, and a zone may be dark for longer than it surely is.
        exposed = np.ones_like(event.failures.exposed)
        event = replace(event, failures=replace(event.failures, exposed=exposed))
    up = add_elements(model, event, linking)
    add_element_needs(model, event, up, add_routes(model, event, moves))
    losses = add_supply(model, event, linking, up, exact=True)
    model.period_loss, model.at_least = Var(periods, bounds=(0, None)), ConstraintList()
    limits = [losses]
    closures: Terms = []
    if circuit is None:
        by_battery = list(model.discharge.values()) if len(event.batteries.node) else []
        hours = (event.periods.edges_h[1:] - event.periods.edges_h[:-1]).tolist()
        discharges = [
            [energy / hours[period] for energy in by_battery[period :: len(periods)]] for period in periods
        ]
    else:
        model.physics = Block()
        flowing, discharges, closures = add_power_flow(
            model.physics, circuit, edge_capacity(circuit.edges, up)
        )
        limits.append(flowing)
    for limit in limits:
        for period in periods:
            model.at_least.add(model.period_loss[period] >= limit[period])
    model.objective = Objective(expr=quicksum(model.period_loss.values()))
    return model, discharges, closures
