"""Scores every plan: what an operator could do in each scenario, and what is lost meanwhile."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.damage.sampling.hourly_risk import refuse_without_hourly_risk
from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.economics.loss_function import LossFunction, minimised_loss
from planner.errors import InputError
from planner.investment.catalogue import Catalogue, Plan, equip
from planner.network.grid import REMOTE_SWITCH, Grid
from planner.simulate import records as column
from planner.simulate.crews.order_search import improve_orders, searches_orders
from planner.simulate.crews.roster import Roster
from planner.simulate.feeder_parts import FeederParts
from planner.simulate.islanding import held_open, risk_islanding
from planner.simulate.outcomes import Curves, Outcomes
from planner.simulate.recent import Recent
from planner.simulate.records import Records, new_records
from planner.simulate.restoration import Restoration
from planner.simulate.rows import only
from planner.simulate.standing_loss import set_aside_standing_loss
from planner.simulate.system import NONE, Crews, Damage, Orders, Rules, System
from planner.simulate.timeline.horizon import profile_steps, refuse_endless_repairs, surely_fits
from planner.simulate.timeline.run import Timeline, no_orders
from planner.simulate.timeline.workspace import survey_of
from planner.simulate.topology import blocks
from planner.simulate.topology.wiring import wire
from planner.study.schema import Study
from planner.study.sections.restoration import Restoration as RestorationSettings

_UNBUILT = AS_BUILT - 1  # an item that no failure has
_KEPT_WIRINGS, _LOADS_AT_ONCE = 8, 2_000_000
_EFFORT = 1200  # the search for a better order then takes about as long as all the rest
_TIE_CREDIT = 0.7  # voltage and ratings seldom let a tie carry everything behind it
_POLICIES = {
    "optimised": blocks.OPTIMISED,
    "critical-first": blocks.CRITICAL_FIRST,
    "most-customers-first": blocks.MOST_CUSTOMERS_FIRST,
    "shortest-first": blocks.SHORTEST_FIRST,
    "random": blocks.RANDOM,
}


class Simulator:
    """Threads can share it, and it can be sent to other machines.

    Its attributes describe the network as built. Those of `equipped(plan)` have the plan's devices and ties.
    """

    def __init__(
        self,
        grid: Grid,
        catalogue: Catalogue,
        settings: Study,
        can_fail: Bools,
        loss_function: LossFunction | None = None,
    ) -> None:
        """`loss_function` stands in for the study's own."""
        _refuse_misfits(grid, catalogue, settings)
        self.grid, self.catalogue, self.asset_ids = replace(grid, net=None), catalogue, grid.assets.id
        self._settings, self._can_fail = settings, can_fail
        self.loss_function = loss_function or minimised_loss(grid, settings)
        self._operated_for = self.loss_function.weight
        self._equipment, self._equipped = np.zeros(len(catalogue), np.bool_), Recent[Simulator](_KEPT_WIRINGS)
        self.standing_loss_mw = self._wire(grid)
        self.roster = Roster(grid, settings.restoration, can_fail)
        self._existing_batteries, self._for_ac = len(grid.batteries), settings.restoration.physics == "ac"
        self.notes = _standing_notes(grid, self.standing_loss_mw) + self.roster.notes
        self._goes_by_energy = _goes_by_energy(self.loss_function, self.system)

    def _wire(self, grid: Grid) -> Floats:
        """Returns the standing loss."""
        settings, restoration = self._settings, self._settings.restoration
        self.wiring = wire(grid, self.catalogue.batteries, settings, self._can_fail, self._operated_for)
        self.physics, self._existing = self.wiring.physics, grid.existing
        self.survey = survey_of(self.wiring)
        standing = set_aside_standing_loss(self.wiring.system, self.survey)
        self.system = standing.system
        meshed = restoration.ties and not grid.branches.closed[grid.built].all()
        self.rules = Rules(
            restoration.mobilisation_h,
            restoration.switching_h,
            restoration.remote_switching_h,
            restoration.switch_during_event,
            _POLICIES[restoration.repair_policy],
            settings.storage.policy == "reserve",
            _TIE_CREDIT if meshed and self.physics.linear else 1.0,
            _EFFORT,
            restoration.trip_loading if restoration.cascades else np.inf,
            restoration.trip_h,
            **_workforce_rules(restoration, int(self.grid.existing.sum())),
        )
        remote_tie = self.system.graph.tie & (self.survey.connections.device == REMOTE_SWITCH)
        self.switches_remotely = bool(remote_tie.any() or (self.system.assets.trip_zone != NONE).any())
        return standing.unserved_mw

    def equipped(self, plan: Plan) -> "Simulator":
        """The simulator of the network with the plan's devices and ties, and no others."""
        equipment = plan & self.catalogue.equipment
        if np.array_equal(equipment, self._equipment):
            return self

        def rewired() -> Simulator:
            other = copy.copy(self)
            other._equipment = equipment
            other._wire(equip(self.grid, self.catalogue, equipment))
            return other

        return self._equipped.get(np.flatnonzero(equipment).tobytes(), rewired)

    @property
    def opens_sections_early(self) -> bool:
        """Whether a section can be dead in a live zone before anyone has switched by hand."""
        return bool(
            self.catalogue.islanding.any() or self.wiring.by_sections or self._settings.restoration.cascades
        )

    def scoring(self, loss_function: LossFunction) -> "Simulator":
        """The same operation, with its losses counted in another way."""
        other, alike = copy.copy(self), np.array_equal(loss_function.weight, self._operated_for)
        other.loss_function, other._equipped = loss_function, Recent[Simulator](_KEPT_WIRINGS)
        other._goes_by_energy = alike and _goes_by_energy(loss_function, self.system)
        return other

    @cached_property
    def feeder_parts(self) -> FeederParts:
        return FeederParts(
            self.grid, self.catalogue, self.system.assets.zone, self._settings.restoration.ties
        )

    @property
    def relative_runtime(self) -> int:
        """About how many times longer a scenario takes than in the simplest study."""
        local = 3 if len(self.system.generators.mw) + len(self.system.batteries.node) else 1
        if not self.physics.linear:
            return local
        graph = self.system.graph
        loops = max(int((~graph.tie).sum()) - graph.nodes + 1, 0)  # each makes every power flow dearer
        return 4 * local + 2 * loops

    def warnings(self) -> tuple[str, ...]:
        """Why a figure may mislead, as known after the runs so far."""
        return self.notes

    def losses(self, scenarios: Scenarios, plan: Plan, rows: Ints | None = None) -> Floats:
        """The objective's loss in equivalent MWh for each scenario, or for those in `rows`."""
        rows = np.arange(len(scenarios)) if rows is None else rows
        if self._goes_by_energy:
            totals = self._run(scenarios, plan, rows, detail=False)[0].totals
            return totals[:, column.OBJECTIVE] + self._of_repairs(totals)
        parts = (self._run(scenarios, plan, part, True)[0] for part in self.in_parts(rows))
        return np.concatenate(
            [self._by_load(part).sum(axis=1) + self._of_repairs(part.totals) for part in parts]
        )

    def measured(self, functions: Sequence[LossFunction], scenarios: Scenarios, plan: Plan) -> Floats:
        """Functions by scenarios, each in its measure's own unit."""
        own = self.loss_function
        if all(one is own or (one.is_plain_energy and own.is_plain_energy) for one in functions):
            return np.tile(own.per_mwh * self.losses(scenarios, plan), (len(functions), 1))
        runs = (self.run(scenarios.take(part), plan) for part in self.in_parts(np.arange(len(scenarios))))
        return np.hstack([[outcomes.measured(one) for one in functions] for outcomes in runs])

    def in_parts(self, rows: Ints) -> list[Ints]:
        """Few enough scenarios at a time to hold a figure for each load in each."""
        step = max(_LOADS_AT_ONCE // max(len(self.system.demand.mw), 1), 1)
        return np.split(rows, range(step, len(rows), step))

    def _by_load(self, records: Records) -> Floats:
        return self.loss_function.by_load(*np.swapaxes(records.loads, 0, 1))

    def _of_repairs(self, totals: Floats) -> Floats:
        return self.loss_function.of_repairs(totals[:, column.REPAIRS], totals[:, column.WORK])

    def ens_mwh(self, scenarios: Scenarios, plan: Plan) -> Floats:
        """Energy not supplied, whatever the objective makes of it."""
        plain = self.loss_function.is_plain_energy
        return self.losses(scenarios, plan) if plain else self.run(scenarios, plan).ens_mwh

    def run(self, scenarios: Scenarios, plan: Plan) -> Outcomes:
        """Everything that the indices need, for each scenario."""
        demand = self.system.demand
        records, points = self._run(scenarios, plan, np.arange(len(scenarios)), detail=True)
        totals, ens_mwh = records.totals.T.copy(), records.loads[:, column.ENS]
        return Outcomes(
            ens_mwh=ens_mwh.sum(axis=1),
            weighted_mwh=(ens_mwh * demand.priority).sum(axis=1),
            critical_mwh=(ens_mwh * demand.critical).sum(axis=1),
            repairs=totals[column.REPAIRS].astype(np.int64),
            repair_work_h=totals[column.WORK],
            last_repair_h=totals[column.LAST_REPAIR],
            battery_mwh=totals[column.BATTERY],
            split_mwh=totals[column.SPLIT],
            load_ens_mwh=ens_mwh,
            load_outage_h=records.loads[:, column.OUTAGE],
            load_interrupted=records.loads[:, column.INTERRUPTED],
            curves=Curves(records.first_point, *points.T.copy()),
        )

    def chosen(self, plan: Plan) -> Ints:
        """Each asset's build under the plan."""
        builds = self.catalogue.builds_of(plan)
        chosen = np.where(self.equipped(plan)._existing, AS_BUILT, _UNBUILT)
        chosen[self.catalogue.asset_of_build[builds]] = builds
        return chosen

    def system_with(self, plan: Plan) -> System:
        """The system with only the batteries, devices and ties that exist or are bought."""
        system = self.equipped(plan).system
        return system._replace(batteries=only(system.batteries, self.battery_rows(plan)))

    def battery_rows(self, plan: Plan) -> Ints:
        """The rows of `wiring.batteries` that exist or are bought."""
        bought = np.flatnonzero(plan[self.catalogue.stores])
        return np.concatenate([np.arange(self._existing_batteries), self._existing_batteries + bought])

    def crews_with(self, plan: Plan, helping: int = 0) -> Crews:
        bought = int(self.catalogue.extra_crews[plan].sum())
        return self.roster.crews(bought + helping)

    def orders_with(self, plan: Plan) -> Orders:
        """No instructions but the plan's own."""
        schemes = self._settings.investment.islanding
        return no_orders()._replace(held_open=held_open(schemes, self.catalogue, plan, self.wiring))

    def require_crews(self, crews: Crews, damaged: bool | np.bool_) -> None:
        if damaged and len(crews.pace) == 0:
            raise InputError(
                "restoration.crews is 0, so nobody would mend the assets that fail. Give at least one crew."
                + " Mutual aid is not called for a small storm, so it does not count."
                * bool(self.rules.most_aid)
            )

    def restoration(self, scenarios: Scenarios, plan: Plan) -> Restoration:
        crews, chosen = self.crews_with(plan), self.chosen(plan)
        self.require_crews(crews, len(crews.pace) == 0 and (scenarios.item == chosen[scenarios.asset]).any())
        own, orders = self.equipped(plan), self.orders_with(plan)
        schemes, system = self._settings.investment.islanding, own.system_with(plan)
        by_risk = risk_islanding(schemes, self.catalogue, plan, own.wiring, scenarios.risky_spells)
        timeline = Timeline(
            system, own.survey, own.rules, orders, own.wiring.by_sections, self._for_ac, by_risk is not None
        )
        crews = self.crews_with(plan, self.rules.most_aid) if self.rules.most_aid else crews
        return Restoration(timeline, crews, damage_of(scenarios), chosen, by_risk)

    def scheduled(self, restoration: Restoration, rows: Ints, records: Records) -> Floats:
        """The jobs of these scenarios, in the order that the crews follow."""
        jobs = restoration.schedule(rows, records)
        self._refuse_endless(restoration, rows, records)
        if searches_orders(restoration.timeline.rules):
            jobs = improve_orders(restoration, jobs, rows)
            done, totals = jobs[jobs[:, column.CREW] != NONE], records.totals
            row, totals[:, column.LAST_REPAIR] = done[:, column.ROW].astype(np.int64), 0.0
            np.maximum.at(totals[:, column.LAST_REPAIR], row, done[:, column.FINISH])
            totals[:, column.REPAIRS] = np.bincount(row, minlength=len(rows))
            totals[:, column.WORK] = np.bincount(row, done[:, column.REPAIR], len(rows))
        return jobs

    def _run(self, scenarios: Scenarios, plan: Plan, rows: Ints, detail: bool) -> tuple[Records, Floats]:
        restoration, rows = self.restoration(scenarios, plan), np.array(rows, np.int64)
        records = new_records(len(rows), len(self.system.demand.mw), detail)
        if not self.equipped(plan).short_path_holds(restoration.timeline.system, scenarios):
            return records, restoration.follow(self.scheduled(restoration, rows, records), rows, records)[0]
        system, damage = restoration.timeline.system, restoration.damage
        if detail and not surely_fits(system, restoration.crews, self.rules, damage, rows):
            # The short path lays out its curves as it schedules, so their length is found first without them.
            last_h = self._run(scenarios, plan, rows, detail=False)[0].totals[:, column.LAST_REPAIR]
            profile_steps(system.profiles, np.maximum(last_h, damage.event_end_h[rows]), column.CURVE_COLUMNS)
        curves = restoration.run_short(rows, records)
        self._refuse_endless(restoration, rows, records)
        return records, curves

    def short_path_holds(self, system: System, scenarios: Scenarios) -> bool:
        """Whether each load goes dark at most once, and nothing but an ample grid ever feeds it."""
        local = system.generators.forming.any() or len(system.batteries.node) > 0
        if local or self.physics.linear or self.rules.switch_during_event or self.switches_remotely:
            return False
        return not (
            scenarios.fails_at_h > np.repeat(scenarios.event_end_h, np.diff(scenarios.first_row))
        ).any()

    def _refuse_endless(self, restoration: Restoration, rows: Ints, records: Records) -> None:
        last_h = records.totals[:, column.LAST_REPAIR]
        refuse_endless_repairs(last_h, restoration.damage, rows, restoration.chosen, self.asset_ids)


def damage_of(scenarios: Scenarios) -> Damage:
    storms_h = (
        np.zeros((len(scenarios), 0, 2)) if scenarios.later_storms_h is None else scenarios.later_storms_h
    )
    columns: list[Any] = [*(getattr(scenarios, name) for name in Damage._fields[:-1]), storms_h]
    columns = [np.ascontiguousarray(each).view() for each in columns]
    for each in columns:
        each.flags.writeable = False  # numba would compile anew for each mix of writable arrays
    return Damage(*columns)


def _refuse_misfits(grid: Grid, catalogue: Catalogue, settings: Study) -> None:
    restoration, branches = settings.restoration, grid.branches
    devices = np.maximum(branches.from_switch, branches.to_switch)[grid.built].any() or catalogue.fitted.any()
    if restoration.isolation == "zone" and not devices:
        raise InputError(
            "restoration.isolation is 'zone', but the network has no switches or protective devices. "
            "Add them to the network, or set it to 'element'."
        )
    if restoration.physics == "connectivity" and catalogue.islanding.any():
        raise InputError("Defensive islanding needs power flow. Set restoration.physics to 'linear'.")
    refuse_without_hourly_risk(settings)


def _workforce_rules(restoration: RestorationSettings, existing_assets: int) -> dict[str, Any]:
    rules: dict[str, Any] = {
        "existing_assets": existing_assets,
        "switching_wait_h": restoration.switching_wait_h,
    }
    if assessment := restoration.assessment:
        rules |= {"assessment_h": assessment.hours, "assessed_faults": assessment.faults}
    if aid := restoration.mutual_aid:
        rules |= {"most_aid": aid.most, "aid_work_h": aid.work_h_per_crew}
        rules |= {"first_aid_h": aid.first_arrival_h, "last_aid_h": aid.last_arrival_h}
    return rules


def _goes_by_energy(loss_function: LossFunction, system: System) -> bool:
    """Whether each load's loss is its energy not supplied times its weight, which the kernels add up."""
    demand, shapes = system.demand, system.profiles.value
    by_hours = demand.profile[(loss_function.least.per_h > 0) & (demand.mw > 0)]
    return not loss_function.depends_on_duration and bool((shapes == 1).all(axis=1)[by_hours].all())


def _standing_notes(grid: Grid, unserved_mw: Floats) -> tuple[str, ...]:
    short = np.flatnonzero(unserved_mw > 1e-9)
    if len(short) == 0:
        return ()
    names = ", ".join(grid.loads.name[load] or grid.loads.id[load] for load in short[:5])
    more = f" and {len(short) - 5} more" if len(short) > 5 else ""
    return (
        f"Even intact, the network leaves {unserved_mw.sum():.4g} MW unserved on average, batteries aside "
        f"({names}{more}). That loss is not the storm's, so it is left out of every figure.",
    )
