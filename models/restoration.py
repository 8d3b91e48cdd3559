"""One scenario's restoration problem; docs/concepts/optimisation.md states it in full."""

from collections.abc import Sequence

from pyomo.core.expr import LinearExpression
from pyomo.environ import Block, ConcreteModel, Expression, NonNegativeReals, Objective, Var, quicksum

from planner.models.connectivity import add_connectivity, edge_capacity
from planner.models.event import Event, Term, Terms
from planner.models.families import family, variables
from planner.models.islands import Received, add_local_sources
from planner.models.ratings import add_ratings
from planner.models.repairs import add_element_needs, add_elements, add_integer_repairs, add_relaxed_repairs


def build_subproblem(event: Event) -> ConcreteModel:
    """The linear programme that bounds a scenario's loss from below, once the plan is fixed."""
    model = ConcreteModel()
    model.linking = Var(range(event.linking_count))
    linking = list(model.linking.values())
    up = add_elements(model, event, linking)
    add_relaxed_repairs(model, event, linking, up)
    add_supply(model, event, linking, up, exact=False)
    model.objective = Objective(expr=model.loss_mwh.expr)
    return model


def add_exact_restoration(model: Block, event: Event, linking: Sequence[Term], step_h: float) -> None:
    """The same with whole crews. Sets `model.loss_mwh`."""
    up = add_elements(model, event, linking)
    add_element_needs(model, event, up, add_integer_repairs(model, event, linking, step_h))
    add_supply(model, event, linking, up, exact=True)


def add_supply(model: Block, event: Event, linking: Sequence[Term], up: Terms, exact: bool) -> list[Term]:
    """From the elements that are up to each period's loss, which it returns. Sets `model.loss_mwh`."""
    periods, capacity = len(event.periods), edge_capacity(event.edges, up, linking)
    model.from_grid = Block()
    fed, live = add_connectivity(model.from_grid, event.from_grid, capacity, exact), None
    if event.from_any_source is not None:
        model.from_any_source = Block()
        live = add_connectivity(model.from_any_source, event.from_any_source, capacity, exact)
    received: Received = {}
    saved: list[Term] = [0.0] * periods
    if len(event.batteries.node) or len(event.generators.node):
        received, saved = add_local_sources(model, event, linking, up, capacity, fed, live)
    rating_mw = None if exact else event.edges.rating_mw
    lost = add_energy_not_supplied(model, event, fed, live, received, rating_mw is not None)
    if rating_mw is not None:
        add_ratings(model, event, rating_mw, capacity, lost)
    weighted = list(zip(event.loads.weight.tolist(), lost, strict=True))
    losses = [
        quicksum(weight * own[period] for weight, own in weighted) - saved[period]
        for period in range(periods)
    ]
    repairs = [
        cost * linking[failure] for failure, cost in enumerate(event.failures.cost_mwh.tolist()) if cost
    ]
    model.loss_mwh = Expression(expr=quicksum([*losses, *repairs]))
    return losses


def add_energy_not_supplied(
    model: Block, event: Event, fed: Terms, live: Terms | None, received: Received, rated: bool
) -> Terms:
    """Returns what each load loses in each period."""
    loads = event.loads
    energy, unserved = variables(model, "lost", loads.demand_mwh.size, NonNegativeReals), []
    losses: Terms = [[] for _ in loads.node]
    for load, node in enumerate(loads.node.tolist()):
        energies = zip(
            *(mwh[load].tolist() for mwh in (loads.demand_mwh, loads.least_mwh, loads.most_mwh)), strict=True
        )
        for period, (demand_mwh, least_mwh, most_mwh) in enumerate(energies):
            follows_system = most_mwh - least_mwh <= 1e-9 * demand_mwh
            share, local = fed[period][node], received.get((load, period), [])
            if not (local or rated):
                lost = least_mwh * (1 - share)
                if not follows_system:  # one row then gives the greater of (E1) and (E2)
                    more = next(energy)
                    unserved.append(more + (most_mwh - least_mwh) * share >= demand_mwh - least_mwh)
                    lost += more
                losses[load].append(lost)
                continue
            losses[load].append(lost := next(energy))
            covered = LinearExpression([lost, *local])
            unserved.append(covered >= least_mwh * (1 - share))  # (E1)
            if not follows_system:
                unserved.append(covered >= demand_mwh - most_mwh * share)  # (E2)
            if live is not None:
                unserved.append(lost >= least_mwh * (1 - live[period][node]))  # (E3)
    model.unserved = family(unserved)
    return losses
