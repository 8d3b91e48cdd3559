"""Turn a scenario into the numbers of its restoration model. Every simplification errs towards less loss."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Floats, Ints
from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.investment.catalogue import BATTERY, CREWS, HARDENING
from planner.models import event as model
from planner.models.investment import Linked
from planner.network.grid import NO_SWITCH, REMOTE_SWITCH
from planner.optimise.model_inputs.periods import Weighting, distinct, horizon_h, weigh, work_done_h
from planner.optimise.model_inputs.supply_paths import routes_of
from planner.optimise.problem import Projects
from planner.simulate.rows import only
from planner.simulate.simulator import Simulator
from planner.simulate.system import NONE, SUPPLY, Crews, System
from planner.simulate.topology.graph import contract


@dataclass(frozen=True, eq=False)
class ScenarioFailures:
    """One scenario's failures under every option that could be bought: the first of each, if it repeats."""

    asset: Ints
    item: Ints
    fails_at_h: Floats
    repair_h: Floats
    isolated_at_h: Floats
    crews_start_h: float
    horizon_h: float
    start_hour: float
    start_charge: float
    once_dark: bool
    ties_h: float  # the first switching by hand
    remote_h: float  # the first by remote control, which is never later
    last_failure_h: float


Timing = Callable[[ScenarioFailures], Floats]
"""Gives the times at which a storm's periods should be cut."""


class Events:
    """Makes the models' input for the scenarios of one problem."""

    def __init__(self, simulator: Simulator, projects: Projects, scenarios: Scenarios) -> None:
        self._simulator, self._scenarios = simulator, scenarios
        catalogue = simulator.catalogue
        self._open = ~projects.forbidden[catalogue.project]
        nothing = np.zeros(len(catalogue), np.bool_)
        extra = (catalogue.kind == CREWS) & self._open
        self._crews = simulator.crews_with(nothing)
        every = self._every_crew = simulator.crews_with(extra)
        self._extra_crew = only(every, np.arange(len(self._crews.pace), len(every.pace))[:1])  # all alike
        self.fastest = float(every.pace.max(initial=0.0)) or 1.0
        self._crew_items = np.flatnonzero(extra)
        self._battery_items = np.flatnonzero((catalogue.kind == BATTERY) & self._open)
        self._system = simulator.system_with((catalogue.kind == BATTERY) & self._open)
        items = np.flatnonzero(catalogue.kind == HARDENING)
        self._upgrades = csr_matrix(
            (np.ones(len(items)), (catalogue.target[items], catalogue.project[items])),
            shape=(len(simulator.system.assets.kind), len(projects)),
        )

    def storm(self, scenario: int) -> ScenarioFailures | None:
        """None where nothing can fail."""
        scenarios, rules = self._scenarios, self._simulator.rules
        every = np.arange(scenarios.first_row[scenario], scenarios.first_row[scenario + 1])
        every = every[np.append(self._open, True)[scenarios.item[every]]]
        if len(every) == 0:
            return None
        every = every[np.argsort(scenarios.fails_at_h[every], kind="stable")]
        pairs = np.stack([scenarios.asset[every], scenarios.item[every]], axis=1)
        rows = every[np.unique(pairs, axis=0, return_index=True)[1]]
        asset, fails_at_h, repair_h = (
            scenarios.asset[rows],
            scenarios.fails_at_h[rows],
            scenarios.repair_h[rows],
        )
        end_h = float(scenarios.event_end_h[scenario])
        isolated_at_h = (
            fails_at_h if rules.switch_during_event else np.maximum(fails_at_h, end_h)
        ) + rules.switching_h
        crews_start_h, last_h = end_h + rules.mobilisation_h, float(fails_at_h.max())
        ties_h = remote_h = float(isolated_at_h.min())
        if self._simulator.switches_remotely:
            remote_h = min(ties_h, float(fails_at_h.min()) + rules.remote_h)
        most_h = np.maximum.reduceat(repair_h, np.unique(asset, return_index=True)[1])
        crews = self._crews if len(self._crews.pace) else self._extra_crew
        return ScenarioFailures(
            asset,
            scenarios.item[rows],
            fails_at_h,
            repair_h,
            isolated_at_h,
            crews_start_h,
            horizon_h(crews, max(crews_start_h, last_h), most_h.sum(), most_h.max()) + 1e-3,
            float(scenarios.start_hour[scenario]),
            float(scenarios.start_charge[scenario]),
            once_dark=last_h <= min(crews_start_h, remote_h),
            ties_h=ties_h,
            remote_h=remote_h,
            last_failure_h=last_h,
        )

    def linked(self, storm: ScenarioFailures, timing: Timing) -> Linked:
        system, catalogue = self._system, self._simulator.catalogue
        fixed_h = [
            0.0,
            storm.crews_start_h,
            storm.horizon_h,
            *([storm.ties_h, storm.remote_h] if system.graph.tie.any() else []),
        ]
        cuts_h = np.concatenate([fixed_h, timing(storm)])
        edges_h = distinct(cuts_h[cuts_h <= storm.horizon_h])
        weighting = weigh(system, self._every_crew, edges_h, storm.start_hour)
        failures, renumbered = self._failures(storm, weighting)
        graph, block = contract(system.graph, renumbered)
        remote = np.append(self._simulator.wiring.device, NO_SWITCH)[graph.branch] == REMOTE_SWITCH
        by_device = weighting.after(np.array([storm.ties_h, storm.remote_h]))[remote.astype(np.int64)]
        closable = np.where(graph.tie[:, None], by_device, 1.0)
        edges = model.Edges(graph.nodes, graph.tail, graph.head, graph.element, closable)
        linking_count = len(storm.asset) + len(self._battery_items)
        event = model.Event(
            linking_count + bool(len(self._crew_items)),
            linking_count if len(self._crew_items) else NONE,
            weighting.periods(),
            failures,
            self._workforce(storm, weighting),
            edges,
            routes_of(edges),
            _island_routes(system, edges, block),
            _loads(system, block, weighting),
            _generators(system, block, weighting),
            self._batteries(storm, block),
            storm.last_failure_h,
            storm.once_dark,
        )
        as_built = np.flatnonzero(storm.item == AS_BUILT)
        upgraded = np.flatnonzero(storm.item != AS_BUILT)
        replaced = self._upgrades[storm.asset[as_built]].tocoo()
        linking = [as_built[replaced.row], upgraded, np.arange(len(storm.asset), linking_count)]
        linking.append(np.full(len(self._crew_items), linking_count))
        items = np.concatenate([storm.item[upgraded], self._battery_items, self._crew_items])
        value = [
            -replaced.data,
            np.ones(len(items) - len(self._crew_items)),
            catalogue.target[self._crew_items],
        ]
        matrix = csr_matrix(
            (
                np.concatenate(value),
                (np.concatenate(linking), np.concatenate([replaced.col, catalogue.project[items]])),
            ),
            shape=(event.linking_count, self._upgrades.shape[1]),
        )
        constant = np.zeros(event.linking_count)
        constant[as_built] = 1.0
        return Linked(event, constant, matrix)

    def _failures(self, storm: ScenarioFailures, weighting: Weighting) -> tuple[model.Failures, Ints]:
        asset_table = self._system.assets
        assets, job = np.unique(storm.asset, return_inverse=True)
        elements = np.setdiff1d(
            np.concatenate([asset_table.element[assets], asset_table.zone[assets]]), [NONE]
        )
        renumbered = np.full(asset_table.elements, NONE, np.int64)
        renumbered[elements] = np.arange(len(elements))
        release_h, fastest_h = (
            np.maximum(storm.fails_at_h, storm.crews_start_h),
            storm.repair_h / self.fastest,
        )
        broken = weighting.after(storm.fails_at_h)
        failures = model.Failures(
            job,
            storm.repair_h,
            fastest_h,
            release_h,
            broken,
            weighting.ramp(release_h, fastest_h),
            weighting.after(release_h + fastest_h),
            broken - weighting.after(np.minimum(storm.isolated_at_h, release_h + fastest_h)),
            renumbered[asset_table.element[assets]],
            np.where(asset_table.zone[assets] == NONE, NONE, renumbered[asset_table.zone[assets]]),
            len(elements),
        )
        return failures, renumbered

    def _workforce(self, storm: ScenarioFailures, weighting: Weighting) -> model.Workforce:
        middle_h = (weighting.cuts_h[:-1] + weighting.cuts_h[1:]) / 2

        def mean_work_h(crews: Crews) -> Floats:
            work_h = work_done_h(crews, storm.crews_start_h, middle_h, storm.start_hour).sum(axis=0)
            return weighting.total(work_h * weighting.density) / weighting.mass

        own, extra = mean_work_h(self._crews), mean_work_h(self._extra_crew)
        return model.Workforce(len(self._crews.pace), own, extra, storm.crews_start_h)

    def _batteries(self, storm: ScenarioFailures, block: Ints) -> model.Batteries:
        storage, candidates = self._system.batteries, len(self._battery_items)
        linking = np.append(
            np.full(len(storage.node) - candidates, NONE), len(storm.asset) + np.arange(candidates)
        )
        start_mwh = storage.usable_mwh * storm.start_charge if storm.start_charge >= 0 else storage.start_mwh
        kept = block[storage.node] != SUPPLY
        return model.Batteries(
            block[storage.node][kept],
            linking[kept],
            storage.charge_mw[kept],
            storage.discharge_mw[kept],
            storage.usable_mwh[kept],
            start_mwh[kept],
            storage.charge_efficiency,
            storage.discharge_efficiency,
        )


def _island_routes(system: System, edges: model.Edges, block: Ints) -> model.Routes | None:
    generators, storage = system.generators, system.batteries
    if len(generators.node) == 0 and storage.forming.all():
        return None
    return routes_of(
        edges,
        block[np.concatenate([generators.node[generators.forming], storage.node[storage.forming]])].tolist(),
    )


def _loads(system: System, block: Ints, weighting: Weighting) -> model.Loads:
    demand = system.demand
    at_risk = np.flatnonzero((block[demand.node] != SUPPLY) & (demand.mw > 0))
    kinds = np.stack([block[demand.node[at_risk]], demand.weight[at_risk]], axis=1)
    kinds, group = np.unique(kinds, axis=0, return_inverse=True)
    by_profile = (demand.mw[at_risk], (group.ravel(), demand.profile[at_risk]))
    mw = csr_matrix(by_profile, shape=(len(kinds), len(weighting.shape))) @ weighting.shape
    least, most = (
        f.reduceat(mw / weighting.density, weighting.first, axis=1) for f in (np.minimum, np.maximum)
    )
    mass = weighting.mass
    return model.Loads(
        kinds[:, 0].astype(np.int64), kinds[:, 1], weighting.total(mw), least * mass, most * mass
    )


def _generators(system: System, block: Ints, weighting: Weighting) -> model.Generators:
    generators = system.generators
    kept = block[generators.node] != SUPPLY
    peak_mw = system.demand.mw @ system.profiles.value.max(axis=1)[system.demand.profile]
    useful_mw = peak_mw + system.batteries.charge_mw.sum()
    mw = np.minimum(generators.mw[kept, None] * weighting.shape[generators.profile[kept]], useful_mw)
    return model.Generators(block[generators.node][kept], weighting.total(mw), mw.max(axis=1, initial=0.0))
