"""A scenario's cut in closed form: a lower limit on its loss that is linear in the projects, for any plan."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Floats, Ints
from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.investment.catalogue import Plan
from planner.optimise.model_inputs.least_losses import with_least_losses
from planner.optimise.model_inputs.mutual_aid import AidCrews
from planner.optimise.model_inputs.plan_links import NO_COUPLINGS, AsBuilt, EquipmentLinks
from planner.optimise.pricing.crew_prices import crew_prices
from planner.optimise.pricing.failure_forest import NEVER_H, Failures
from planner.optimise.pricing.load_swing import PeriodLoads, period_loads, steady
from planner.optimise.pricing.repair_losses import Prices, add_repair_losses
from planner.optimise.pricing.single_changes import add_single_changes
from planner.optimise.pricing.store_relief import StoreRelief
from planner.optimise.pricing.storm_parts import parts_of
from planner.optimise.pricing.supply_trees import SupplyTrees
from planner.optimise.pricing.timetable import Timetable
from planner.optimise.pricing.waiting_losses import add_waiting_losses
from planner.optimise.projects import projects_of
from planner.simulate.simulator import Simulator

_MISSING = AS_BUILT - 1  # the item of a tie that is not built


class Point(NamedTuple):
    """A plan that may hold parts of projects, in the terms that a cut needs."""

    by_item: Floats  # by build
    as_built: Floats  # by asset
    extra_crews: float
    buy: Floats
    parted: Floats  # by coupling


class Terms(NamedTuple):
    """What a storm's cuts keep from one point to the next."""

    crews: Prices
    aid: AidCrews
    waiting_h: Floats  # the edges of the periods until the crews start
    waiting: PeriodLoads
    repairing: PeriodLoads
    left_out: tuple[int, ...] = ()  # sites with a store, whose load is not counted


@dataclass(frozen=True, eq=False)
class DenseCut:
    """Under any plan, the loss is at least `constant + slope @ buy`."""

    constant: float
    slope: Floats

    def at(self, buy: Floats) -> float:
        return self.constant + float((self.slope * buy).sum())  # BLAS would round by its thread count

    def towards(self, other: "DenseCut", share: float) -> "DenseCut":
        """A mixture of two cuts is a cut."""
        constant = self.constant + share * (other.constant - self.constant)
        return DenseCut(constant, self.slope + share * (other.slope - self.slope))


class RadialCuts:
    """With `proving` false the cuts follow ties and mean loads: a better guide, but no bound.

    They take the network to have the devices and ties of `equipped`, or else all that may be bought. So they
    hold for any plan that has no others. A tie that is not bought is as good as broken, and a device that is
    not bought lets faults reach across it. Only the devices of `equipped` come free.
    """

    def __init__(self, simulator: Simulator, equipped: Plan | None = None) -> None:
        catalogue, project = simulator.catalogue, simulator.catalogue.project_of_build
        self._projects, couplings = int(project.max(initial=-1)) + 1, NO_COUPLINGS
        self._parted_by = csr_matrix((0, self._projects))
        if equipped is None and catalogue.fitted.any():
            projects = projects_of(catalogue)
            links, equipped = EquipmentLinks(simulator, projects), ~projects.forbidden[catalogue.project]
            couplings, self._parted_by = links.couplings, links.parted_by
        self._parting = self._parted_by.T.tocsr()
        equipped = ~catalogue.forbidden if equipped is None else equipped
        simulator, ties = simulator.equipped(equipped), equipped & catalogue.ties & ~catalogue.forced
        self._new_ties = catalogue.asset[ties]
        self._loss_function, self._project = simulator.loss_function, project
        system = with_least_losses(simulator.system, simulator.loss_function)
        self.trees, self._as_built = SupplyTrees(simulator, system, couplings.pairs), AsBuilt(simulator)
        self._timetable = Timetable(simulator, self._as_built)
        self._stores = StoreRelief(simulator, system, self.trees)
        self._crews_of = np.bincount(catalogue.project, catalogue.extra_crews, self._projects)

    def point(self, buy: Floats) -> Point:
        return Point(
            buy[self._project],
            np.maximum(self._as_built.share(buy), 0.0),
            float(self._crews_of @ buy),
            buy,
            self._parted_by @ buy,
        )

    def prices(
        self, scenarios: Scenarios, scenario: int, point: Point, proving: bool = True, periods: int = 32
    ) -> Terms:
        """Prices at which the work that pays is, at each hour, about what the crews can have done by then."""
        timetable, (jobs, item) = self._timetable, self._failures(scenarios, scenario, point)
        failures = self._with_missing_ties(jobs, item, point)[0] if proving else jobs
        aid = timetable.aid(scenarios, scenario, point.buy)
        called = aid.at(point.buy)
        waiting_h = timetable.waiting_h(scenarios, scenario, jobs)
        edges_h = timetable.repairs_h(jobs, point.extra_crews, called, periods)
        waiting, repairing = self._loads(
            jobs, float(scenarios.start_hour[scenario]), waiting_h, edges_h, proving
        )
        crews = crew_prices(
            parts_of(failures, self.trees.after(failures, proving, point.parted)),
            repairing,
            edges_h,
            timetable.work_h(scenarios, scenario, edges_h),
            np.array([1.0, point.extra_crews, called]),
            timetable.pace,
            point.parted,
        )
        terms = Terms(crews, aid, waiting_h, waiting, repairing)
        return self._leaving_out_sites(scenarios, scenario, point, terms) if proving else terms

    def _leaving_out_sites(self, scenarios: Scenarios, scenario: int, point: Point, terms: Terms) -> Terms:
        """Those whose load adds less to the cut than their stores would take off it."""
        if not (sites := self._stores.sites(point.buy)):
            return terms
        whole, *others = (
            self._without_stores(scenarios, scenario, point, terms._replace(left_out=left_out), True).at(
                point.buy
            )
            for left_out in [(), *((site,) for site, _ in sites)]
        )
        return terms._replace(
            left_out=tuple(
                site for (site, mwh), rest in zip(sites, others, strict=True) if whole - rest < mwh
            )
        )

    def cut(
        self, scenarios: Scenarios, scenario: int, point: Point, terms: Terms, proving: bool = True
    ) -> DenseCut:
        """It is tight near the point."""
        cut = self._without_stores(scenarios, scenario, point, terms, proving)
        if not proving:
            return cut
        # The first switching may bring the grid back to a battery, and a later failure then finds it full.
        fails_at_h = scenarios.fails_at_h[scenarios.first_row[scenario] : scenarios.first_row[scenario + 1]]
        late = (fails_at_h > self._timetable.switched_h(scenarios, scenario)) & (
            fails_at_h <= terms.waiting_h[-1]
        )
        discharges = 2 if self.trees.switching_restores and late.any() else 1
        return DenseCut(
            cut.constant - self._stores.take_off(cut.slope, discharges, terms.left_out), cut.slope
        )

    def _without_stores(
        self, scenarios: Scenarios, scenario: int, point: Point, terms: Terms, proving: bool
    ) -> DenseCut:
        failures, item = self._failures(scenarios, scenario, point)
        if proving:
            failures, item = self._with_missing_ties(failures, item, point)
        missing, spared_mwh, again_mwh = item == _MISSING, np.zeros(len(point.parted)), 0.0
        slope = self._loss_function.of_repairs(1.0, failures.repair_h) * ~missing
        if len(item):
            forests = self.trees.forests(failures, proving, point.parted, terms.left_out)
            for rows, own, its in parts_of(failures, *forests):
                added = np.zeros(len(own.asset))
                again_mwh += add_waiting_losses(
                    its[0], its[-1], own, terms.waiting_h, terms.waiting, added, spared_mwh
                )
                again_mwh += add_repair_losses(its[-1], own, terms.crews, terms.repairing, added, spared_mwh)
                slope[rows] += added
        built, bought, unplanned = item == AS_BUILT, item >= 0, self._as_built.without_a_plan
        by_asset = np.bincount(failures.asset, slope * built - slope * missing, len(unplanned))
        by_project = np.bincount(self._project[item[bought]], slope[bought], self._projects).astype(
            np.float64
        )
        by_project -= self._as_built.replaced_by_project(by_asset.astype(np.float64))
        own_mwh, extra_mwh, aid_mwh = terms.crews.crews_mwh
        by_project -= extra_mwh * self._crews_of + aid_mwh * terms.aid.slope
        if len(spared_mwh):
            by_project -= self._parting @ spared_mwh
        unplanned_mwh = (slope * (built * unplanned[failures.asset] + missing)).sum()
        return DenseCut(float(unplanned_mwh - own_mwh - aid_mwh * terms.aid.constant - again_mwh), by_project)

    def changes_mwh(self, scenarios: Scenarios, scenario: int, point: Point) -> Floats:
        """By hardening project: about what buying it, or dropping it, adds to a whole plan's loss."""
        selection, change_mwh = point.buy > 0.5, np.zeros(self._projects)
        failures, item = self._failures(scenarios, scenario, point)
        if len(item) == 0:
            return change_mwh
        forests = self.trees.forests(failures, False, point.parted)
        terms = self.prices(scenarios, scenario, point, False)
        offers = self._as_built.replaced[failures.asset].tocoo()
        row, project = offers.row.astype(np.int64), offers.col.astype(np.int64)
        happens = np.where(
            item[row] == AS_BUILT,
            selection[project],
            (self._project[item[row]] == project) & ~selection[project],
        )
        sign = happens - failures.chance[row]
        np.add.at(change_mwh, project, sign * self._loss_function.of_repairs(1.0, failures.repair_h[row]))
        signs = csr_matrix(
            (sign[sign != 0], (row[sign != 0], project[sign != 0])), (len(item), self._projects)
        )
        for part in parts_of(failures, *forests):
            add_single_changes(part, signs[part.rows], terms.waiting_h, terms.crews, change_mwh)
        return change_mwh

    def _loads(
        self, jobs: Failures, start_hour: float, waiting_h: Floats, repairs_h: Floats, proving: bool
    ) -> tuple[PeriodLoads, PeriodLoads]:
        """For the periods of waiting, and for those of the repairs, which count from the crews' start."""
        waits, first_hours = len(waiting_h) - 1, self.trees.first_hours
        if not proving or self.trees.radial:
            return steady(waits), steady(len(repairs_h) - 1)
        edges_h = np.append(waiting_h, waiting_h[-1] + repairs_h[1:])
        loads = period_loads(self.trees.swing, start_hour + edges_h)
        if len(first_hours):
            steep = first_hours.factors(edges_h, waiting_h[-1], jobs)
            loads = loads._replace(factor=np.vstack([loads.factor, steep]))
        return loads.part(slice(waits)), loads.part(slice(waits, None))

    def _failures(self, scenarios: Scenarios, scenario: int, point: Point) -> tuple[Failures, Ints]:
        """Each asset's first failure under each item, if it comes before the crews start, and those items."""
        rows = slice(scenarios.first_row[scenario], scenarios.first_row[scenario + 1])
        asset, item, fails_at_h = scenarios.asset[rows], scenarios.item[rows], scenarios.fails_at_h[rows]
        kept = fails_at_h <= self._timetable.start_h(scenarios, scenario)
        again = (asset[1:] == asset[:-1]) & (item[1:] == item[:-1])
        if (again & (fails_at_h[1:] <= fails_at_h[:-1])).any():  # which of them the crews mend is not plain
            kept &= ~np.isin(asset, asset[1:][again])
        kept[1:] &= ~again
        asset, item = asset[kept], item[kept]
        chance = point.as_built[asset]
        chance[item != AS_BUILT] = point.by_item[item[item != AS_BUILT]]
        return Failures(asset, chance, fails_at_h[kept], scenarios.repair_h[rows][kept]), item

    def _with_missing_ties(self, failures: Failures, item: Ints, point: Point) -> tuple[Failures, Ints]:
        """A further failure for each new tie: it happens unless the tie is bought, and is never mended."""
        if len(self._new_ties) == 0 or len(item) == 0:
            return failures, item
        ties, each = self._new_ties, np.ones(len(self._new_ties))
        missing = (
            ties,
            np.maximum(1 - point.as_built[ties], 0.0),
            each * failures.fails_at_h.min(),
            each * NEVER_H,
        )
        order = np.argsort(np.append(failures.asset, ties), kind="stable")
        columns: list[Any] = [np.append(*both)[order] for both in zip(failures, missing, strict=True)]
        return Failures(*columns), np.append(item, np.full(len(ties), _MISSING))[order]
