"""Turn a scenario into the numbers of its restoration model. Every simplification errs towards less loss."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_matrix, vstack

from planner.arrays import Floats, Ints
from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.models import event as model
from planner.models.investment import Linked
from planner.network.grid import NO_SWITCH, REMOTE_SWITCH
from planner.optimise.model_inputs.finishes import RepairWindows, finishes_of
from planner.optimise.model_inputs.least_losses import with_least_losses
from planner.optimise.model_inputs.loads_and_sources import ratings_of, supply_of
from planner.optimise.model_inputs.mutual_aid import AidCrews, aid_crews, arrived
from planner.optimise.model_inputs.periods import (
    Weighting,
    delayed_h,
    distinct,
    horizon_h,
    likely_end_h,
    weigh,
)
from planner.optimise.model_inputs.plan_links import AsBuilt, EquipmentLinks
from planner.optimise.model_inputs.work_clocks import crew_classes, work_clock
from planner.optimise.projects import Projects
from planner.simulate.crews.jobs import crews_start_h as starts_of_crews_h
from planner.simulate.crews.roster import daily_rates
from planner.simulate.rows import only
from planner.simulate.simulator import Simulator, damage_of
from planner.simulate.system import NONE, SUPPLY, Rules
from planner.simulate.topology.graph import contract
from planner.simulate.topology.zones import components

_HARDLY_BOUGHT = 0.02


@dataclass(frozen=True, eq=False)
class ScenarioFailures:
    """One scenario's failures under every option that could be bought: the first of each, and any second."""

    asset: Ints
    item: Ints
    fails_at_h: Floats
    repair_h: Floats
    isolated_at_h: Floats
    again_at_h: Floats  # inf where it does not fail again
    again_repair_h: Floats
    event_end_h: float
    crews_start_h: float
    aid: AidCrews
    pauses_h: Floats  # a (start, end) for each spell in which a later storm keeps the crews in
    breaks_h: Floats  # when some crew stops or resumes, in order
    likely_end_h: float  # about when the repairs would be over
    horizon_h: float
    start_hour: float
    start_charge: float
    once_dark: bool
    ties_h: float  # the first switching by hand
    remote_h: float  # the first by remote control, which is never later
    first_failure_h: float  # of the whole storm, like the last, even where these are a part of it
    last_failure_h: float

    def only(self, rows: Ints) -> "ScenarioFailures":
        """Some of the failures, on the whole scenario's timetable."""
        return replace(self, **{name: getattr(self, name)[rows] for name in _BY_FAILURE})


_BY_FAILURE = ("asset", "item", "fails_at_h", "repair_h", "isolated_at_h", "again_at_h", "again_repair_h")

Timing = Callable[[ScenarioFailures], Floats]
"""Gives the times at which a storm's periods should be cut."""


class Events:
    """Makes the models' input for the scenarios of one problem."""

    def __init__(self, simulator: Simulator, projects: Projects, scenarios: Scenarios) -> None:
        catalogue = simulator.catalogue
        self._open = ~projects.forbidden[catalogue.project]
        self._may_happen = np.append(~projects.forbidden[catalogue.project_of_build], True)  # by build
        self.simulator, self.scenarios = simulator.equipped(self._open), scenarios
        extra = catalogue.crews & self._open
        self._crews = simulator.crews_with(catalogue.nothing)
        every = self._every_crew = simulator.crews_with(extra, min(simulator.rules.most_aid, 1))
        self._extra_crew = only(every, np.arange(len(self._crews.pace), len(every.pace))[:1])  # all alike
        self.crew_classes = crew_classes(self._crews, self._extra_crew)
        self.fastest = float(every.pace.max(initial=0.0)) or 1.0
        self._crew_items, self._damage = np.flatnonzero(extra), damage_of(scenarios)
        self.extra_crews = np.bincount(
            catalogue.project, catalogue.extra_crews * extra, len(projects)
        ).astype(np.float64)
        self._battery_items = np.flatnonzero((catalogue.stores) & self._open)
        offered = simulator.system_with(self._open)
        self.system = with_least_losses(offered, simulator.loss_function)
        self._as_built, self.equipment = (
            AsBuilt(simulator),
            EquipmentLinks(simulator, projects),
        )

    def storm(self, scenario: int, near: Floats | None = None) -> ScenarioFailures | None:
        """None where nothing can fail. The periods will suit plans like `near`, or else no plan."""
        scenarios, rules = self.scenarios, self.simulator.rules
        every = np.arange(scenarios.first_row[scenario], scenarios.first_row[scenario + 1])
        every = every[self._may_happen[scenarios.item[every]]]
        if len(every) == 0:
            return None
        rows, again = _first_and_second(scenarios, every)
        asset = scenarios.asset[rows]
        fails_at_h, repair_h = scenarios.fails_at_h[rows], scenarios.repair_h[rows]
        end_h, start_hour = float(scenarios.event_end_h[scenario]), float(scenarios.start_hour[scenario])
        storms_h = (
            np.zeros((0, 2)) if scenarios.later_storms_h is None else scenarios.later_storms_h[scenario]
        )
        crews_start_h = starts_of_crews_h(self._damage, scenario, rules)
        pauses_h, project = (
            storms_h + np.array([0, rules.mobilisation_h]),
            self.simulator.catalogue.project_of_build,
        )
        buy = np.zeros(len(self.extra_crews)) if near is None else near
        aid = aid_crews(scenarios, scenario, crews_start_h, rules, self._as_built, project, buy)
        helping = (
            aid.at(buy) * daily_rates(self._extra_crew).sum(),
            end_h + (rules.first_aid_h + rules.last_aid_h) / 2,
        )
        # A failure before the crews start finds its asset still broken.
        repeats = (again != NONE) & (scenarios.fails_at_h[again] > crews_start_h)
        again_at_h = np.where(repeats, scenarios.fails_at_h[again], np.inf)
        last_h = float(np.where(repeats, again_at_h, fails_at_h).max())
        isolated_at_h = _isolated_at_h(rules, fails_at_h, end_h, storms_h)
        ties_h = remote_h = float(_isolated_at_h(rules, fails_at_h, end_h, storms_h[:0]).min())
        if self.simulator.switches_remotely:
            remote_h = min(ties_h, float(fails_at_h.min()) + rules.remote_h)
        most_h = np.maximum.reduceat(repair_h, np.unique(asset, return_index=True)[1])
        crews = self._crews if len(self._crews.pace) else self._extra_crew
        from_h = max(crews_start_h, last_h)
        until_h = delayed_h(from_h, horizon_h(crews, from_h, most_h.sum(), most_h.max()), pauses_h) + 1e-3
        clocks = [
            work_clock(each, crews_start_h, until_h, start_hour, pauses_h) for each in self.crew_classes
        ]
        chance = self._chance(asset, scenarios.item[rows], near)
        return ScenarioFailures(
            asset,
            scenarios.item[rows],
            fails_at_h,
            repair_h,
            isolated_at_h,
            again_at_h,
            scenarios.repair_h[again],
            end_h,
            crews_start_h,
            aid,
            pauses_h,
            distinct(np.concatenate([np.zeros(0), *(clock.spells_h.ravel()[1:-1] for clock in clocks)])),
            min(
                delayed_h(from_h, likely_end_h(crews, from_h, repair_h, chance, *helping), pauses_h), until_h
            ),
            until_h,
            start_hour,
            float(scenarios.start_charge[scenario]),
            once_dark=last_h <= min(crews_start_h, remote_h),
            ties_h=ties_h,
            remote_h=remote_h,
            first_failure_h=float(scenarios.fails_at_h[every].min()),
            last_failure_h=last_h,
        )

    def _chance(self, asset: Ints, item: Ints, buy: Floats | None) -> Floats:
        if buy is None:
            return np.asarray(item == AS_BUILT, np.float64)
        by_item = np.append(buy[self.simulator.catalogue.project_of_build], 0.0)
        return np.where(item == AS_BUILT, self._as_built.share(buy)[asset], by_item[item])

    def touching(self, scenario: int) -> Ints:
        """The projects on which the scenario's loss can depend."""
        catalogue, first_row = self.simulator.catalogue, self.scenarios.first_row
        damaged = np.isin(
            catalogue.asset_of_build, self.scenarios.asset[first_row[scenario] : first_row[scenario + 1]]
        )
        return np.union1d(catalogue.project_of_build[damaged], catalogue.project[~catalogue.hardening])

    def linked(self, storm: ScenarioFailures, timing: Timing, near: Floats | None = None) -> Linked:
        """With `near`, a battery behind the meter serves its own site alone, and one on a feeder that
        `near` hardly buys may serve any load there. Neither then needs flows.
        """
        system = self.system
        fixed_h = [
            0.0,
            storm.crews_start_h,
            storm.horizon_h,
            *([storm.ties_h, storm.remote_h] if system.graph.tie.any() else []),
        ]
        cuts_h = np.concatenate([fixed_h, timing(storm)])
        edges_h = distinct(cuts_h[cuts_h <= storm.horizon_h])
        weighting = weigh(system, self._every_crew, edges_h, storm.start_hour)
        linking_count = len(storm.asset) + len(self._battery_items)
        first_device = linking_count + bool(len(self._crew_items))
        failures, renumbered, coupled = self._failures(storm, weighting, first_device)
        graph, block = contract(system.graph, renumbered)
        remote = np.append(self.simulator.wiring.device, NO_SWITCH)[graph.branch] == REMOTE_SWITCH
        by_device = weighting.after(np.array([storm.ties_h, storm.remote_h]))[remote.astype(np.int64)]
        closable = np.where(graph.tie[:, None], by_device, 1.0)
        rating_mw = ratings_of(self.simulator.physics, graph, system, block, weighting)
        ties, builds = self.equipment.ties_among(graph.branch, first_device + len(coupled))
        edges = model.Edges(graph.nodes, graph.tail, graph.head, graph.element, closable, rating_mw, builds)
        aided = bool(self.simulator.rules.most_aid)
        rows = [self.equipment.parted_by[coupled], ties, *[csr_matrix(storm.aid.slope[None])] * aided]
        constant, matrix = self._links(storm, vstack(rows, format="csr"))
        constant[len(constant) - aided :] = storm.aid.constant
        batteries = self._batteries(storm, block, renumbered, by_site=near is not None)
        bought = np.ones(len(constant)) if near is None else constant + matrix @ near
        unlikely = np.append(bought, 1.0)[batteries.linking] < _HARDLY_BOUGHT
        repairs, finishes = self._repairs(storm, weighting)
        event = model.Event(
            len(constant),
            linking_count if len(self._crew_items) else NONE,
            len(constant) - 1 if aided else NONE,
            weighting.periods(),
            failures,
            model.Workforce(len(self._crews.pace), storm.crews_start_h),
            repairs,
            finishes,
            edges,
            *supply_of(system, block, weighting, edges, failures.exposed, batteries, unlikely),
            storm.last_failure_h,
            storm.once_dark,
        )
        return Linked(event, constant, matrix)

    def _links(self, storm: ScenarioFailures, equipment: csr_matrix) -> tuple[Floats, csr_matrix]:
        """The linking variables as a constant, and a matrix over the projects."""
        catalogue, built = self.simulator.catalogue, storm.item == AS_BUILT
        items = np.append(storm.item, self._battery_items)
        own = np.flatnonzero(items != AS_BUILT)
        replaced = self._as_built.replaced[storm.asset[built]].tocoo()
        row = np.concatenate(
            [np.flatnonzero(built)[replaced.row], own, np.full(len(self._crew_items), len(items))]
        )
        project = np.concatenate(
            [replaced.col, catalogue.project_of_build[np.append(items[own], self._crew_items)]]
        )
        value = np.concatenate([-replaced.data, np.ones(len(own)), catalogue.extra_crews[self._crew_items]])
        shape = len(items) + bool(len(self._crew_items)), equipment.shape[1]
        matrix = vstack([csr_matrix((value, (row, project)), shape=shape), equipment], format="csr")
        constant = np.zeros(matrix.shape[0])
        constant[np.flatnonzero(built)] = self._as_built.without_a_plan[storm.asset[built]]
        return constant, matrix

    def _failures(
        self, storm: ScenarioFailures, weighting: Weighting, first_device: int
    ) -> tuple[model.Failures, Ints, Ints]:
        """Also each element's number in the model, and the couplings among those elements."""
        asset_table = self.system.assets
        assets, job = np.unique(storm.asset, return_inverse=True)
        couplings = self.equipment.couplings
        elements = couplings.reached(np.concatenate([asset_table.element[assets], asset_table.zone[assets]]))
        coupled = couplings.among(elements)
        renumbered = np.full(asset_table.elements, NONE, np.int64)
        renumbered[elements] = np.arange(len(elements))
        release_h, fastest_h = (
            np.maximum(storm.fails_at_h, storm.crews_start_h),
            storm.repair_h / self.fastest,
        )
        broken = weighting.after(storm.fails_at_h)
        # Once switching has begun, a fault may find its line dead, and then it darkens no zone.
        trips, simulator = storm.fails_at_h < storm.ties_h, self.simulator
        if simulator.opens_sections_early:  # then only the first faults surely meet a live line
            intact = not (simulator.catalogue.islanding.any() or simulator.standing_loss_mw.any())
            trips &= intact & (storm.fails_at_h == storm.first_failure_h)
        tripped = broken - weighting.after(np.minimum(storm.isolated_at_h, release_h + fastest_h))
        tripped *= trips[:, None]
        job_element, pairs = renumbered[asset_table.element[assets]], renumbered[couplings.pairs[coupled]]
        group = components(len(elements), *pairs.T.copy())
        failures = model.Failures(
            job,
            fastest_h,
            release_h,
            broken,
            tripped,
            job_element,
            np.where(asset_table.zone[assets] == NONE, NONE, renumbered[asset_table.zone[assets]]),
            np.isin(group, group[job_element])[:, None] | tripped.any(axis=0),  # the rest are zones
            self.simulator.loss_function.of_repairs(1.0, storm.repair_h),
            np.column_stack([pairs, first_device + np.arange(len(coupled))]),
        )
        return failures, renumbered, coupled

    def _repairs(self, storm: ScenarioFailures, weighting: Weighting) -> tuple[model.Repairs, model.Finishes]:
        job, kind_of_failure, storm = _by_kind(storm)
        every, twice = np.arange(len(storm.asset)), np.flatnonzero(storm.again_at_h < np.inf)
        kind, again_h = np.concatenate([every, twice, twice]), storm.again_at_h[twice]
        windows = RepairWindows(
            self.system.assets.kind[storm.asset[kind]],
            np.concatenate([storm.repair_h, storm.repair_h[twice], storm.again_repair_h[twice]]),
            np.concatenate([storm.fails_at_h, storm.fails_at_h[twice], again_h]),
            np.concatenate([storm.fails_at_h, again_h, again_h]),
            np.append(storm.again_at_h, np.full(2 * len(twice), np.inf)),
        )
        timetable = storm.crews_start_h, storm.horizon_h, storm.start_hour, storm.pauses_h
        crews = [(each, work_clock(each, *timetable)) for each in self.crew_classes]
        follows = np.append(np.full(len(every) + len(twice), NONE), twice)
        return model.Repairs(kind_of_failure, kind, job[kind], follows), finishes_of(
            windows,
            crews,
            weighting,
            lambda time_h: arrived(self.simulator.rules, time_h - storm.event_end_h),
        )

    def _batteries(
        self, storm: ScenarioFailures, block: Ints, renumbered: Ints, by_site: bool
    ) -> model.Batteries:
        storage, candidates = self.system.batteries, len(self._battery_items)
        linking = np.append(
            np.full(len(storage.node) - candidates, NONE), len(storm.asset) + np.arange(candidates)
        )
        drawn = (storm.start_charge >= 0) & ~storage.fuelled
        start_mwh = np.where(drawn, storage.usable_mwh * storm.start_charge, storage.start_mwh)
        kept = block[storage.node] != SUPPLY
        site = np.where(by_site, storage.site, NONE)
        return model.Batteries(
            block[storage.node][kept],
            linking[kept],
            site[kept],
            np.where(site == NONE, NONE, np.append(renumbered, NONE)[storage.element])[kept],
            storage.charge_mw[kept],
            storage.discharge_mw[kept],
            storage.usable_mwh[kept],
            start_mwh[kept],
            storage.charge_efficiency,
            storage.discharge_efficiency,
        )


def _by_kind(storm: ScenarioFailures) -> tuple[Ints, Ints, ScenarioFailures]:
    """Each kind's job, each failure's kind, and the earliest failure of each kind."""
    order, again = np.argsort(storm.fails_at_h, kind="stable"), storm.again_at_h < np.inf
    release_h = np.maximum(storm.fails_at_h, storm.crews_start_h)
    traits = (
        storm.asset,
        storm.repair_h,
        release_h,
        storm.again_at_h,
        np.where(again, storm.again_repair_h, 0),
    )
    _, first, kind = np.unique(np.column_stack(traits)[order], axis=0, return_index=True, return_inverse=True)
    kinds = storm.only(order[first])
    return np.unique(kinds.asset, return_inverse=True)[1], kind.ravel()[np.argsort(order)], kinds


def _first_and_second(scenarios: Scenarios, rows: Ints) -> tuple[Ints, Ints]:
    """The row of each asset's first failure under each item, and of its second or NONE."""
    rows = rows[np.lexsort((scenarios.fails_at_h[rows], scenarios.item[rows], scenarios.asset[rows]))]
    again = (np.diff(scenarios.asset[rows]) == 0) & (np.diff(scenarios.item[rows]) == 0)
    first = np.append(True, ~again)
    return rows[first], np.append(np.where(again, rows[1:], NONE), NONE)[first]


def _isolated_at_h(rules: Rules, fails_at_h: Floats, end_h: float, later_storms_h: Floats) -> Floats:
    out_h = np.maximum(fails_at_h, end_h + rules.switching_wait_h)
    for starts_h, back_h in (later_storms_h + np.array([0, rules.switching_wait_h])).tolist():
        out_h = np.where((starts_h <= out_h) & (out_h < back_h), back_h, out_h)
    return (fails_at_h if rules.switch_during_event else out_h) + rules.switching_h
