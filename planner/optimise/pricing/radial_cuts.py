"""A scenario's cut in closed form: a lower limit on its loss that is linear in the projects, for any plan."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from planner.arrays import Bools, Floats, Ints
from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.investment.catalogue import Plan
from planner.optimise.model_inputs.least_losses import with_least_losses
from planner.optimise.model_inputs.mutual_aid import AidCrews, aid_crews, arrived
from planner.optimise.model_inputs.periods import work_done_h
from planner.optimise.model_inputs.plan_links import NO_COUPLINGS, AsBuilt, EquipmentLinks
from planner.optimise.pricing.failure_forest import Failures, Forest
from planner.optimise.pricing.load_swing import PeriodLoads, period_loads, steady
from planner.optimise.pricing.repair_losses import (
    Prices,
    add_repair_losses,
    caps_mw,
    priced_loss_mw,
    prices_of,
)
from planner.optimise.pricing.single_changes import Changes, add_changes
from planner.optimise.pricing.supply_trees import SupplyTrees
from planner.optimise.pricing.waiting_losses import add_waiting_losses
from planner.optimise.projects import projects_of
from planner.simulate.crews.jobs import crews_start_h
from planner.simulate.crews.roster import daily_rates
from planner.simulate.rows import only
from planner.simulate.simulator import Simulator, damage_of
from planner.simulate.system import NONE, System

_STORM_PERIODS, _PRICE_STEPS, _SLICES = 8, 24, 8
_PRICE_SCALES, _MANY_FAILURES = (1.0, 0.8, 0.6, 0.35, 0.0), 500
_LOOKING_AHEAD = 1.4  # work behind a long job must start before that job ends
_ANCHORS = (0.1, 0.2, 0.35, 0.6)  # the shares of the periods at which jobs that are too long are ruled out
_MISSING, _NEVER_H = AS_BUILT - 1, 1e9  # the item and the repair time of a tie that is not built
_GRADING = 1.7  # periods lengthen with time, since most load returns early


class Point(NamedTuple):
    """A plan that may hold parts of projects, in the terms that a cut needs."""

    by_item: Floats  # by build
    as_built: Floats  # by asset
    extra_crews: float
    buy: Floats
    parted: Floats  # by coupling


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
        if equipped is None and len(catalogue.fitted):
            projects = projects_of(catalogue)
            links, equipped = EquipmentLinks(simulator, projects), ~projects.forbidden[catalogue.project]
            couplings, self._parted_by = links.couplings, links.parted_by
        self._parting = self._parted_by.T.tocsr()
        equipped = ~catalogue.forbidden if equipped is None else equipped
        simulator, ties = simulator.equipped(equipped), equipped & catalogue.ties & ~catalogue.forced
        self._new_ties = catalogue.asset[ties]
        system, self._loss_function = (
            with_least_losses(simulator.system, simulator.loss_function),
            simulator.loss_function,
        )
        self.trees, self._rules, self._project = (
            SupplyTrees(simulator, system, couplings.pairs),
            simulator.rules,
            project,
        )
        self._assets = len(system.assets.kind)
        self._switched_after_h = self._rules.switching_wait_h + self._rules.switching_h
        self._as_built = AsBuilt(simulator)
        self._crews, every = (
            simulator.crews_with(catalogue.nothing),
            simulator.crews_with(catalogue.crews, min(simulator.rules.most_aid, 1)),
        )
        self._extra_crew = only(every, np.arange(len(self._crews.pace), len(every.pace))[:1])
        self._pace = float(every.pace.max(initial=0.0)) or 1.0
        self._crews_of = np.bincount(catalogue.project, catalogue.extra_crews, self._projects)
        stores = system.batteries
        self._relief_mwh = (
            stores.usable_mwh * stores.discharge_efficiency * _most(system, system.demand.weight)
        )
        self._steep_relief_mwh = stores.discharge_mw * sum(
            _most(system, one) for one in self.trees.first_hours.per_mw
        )
        self._owned = len(simulator.battery_rows(catalogue.nothing))
        self._store_project = catalogue.project[catalogue.stores]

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
    ) -> Prices:
        """Prices at which the work that pays is, at each hour, about what the crews can have done by then."""
        jobs, item = self._failures(scenarios, scenario, point)
        failures = self._with_missing_ties(jobs, item, point)[0] if proving else jobs
        forest = self.trees.after(failures, proving, point.parted)
        each, called = (
            float(daily_rates(self._extra_crew).sum()),
            self._aid(scenarios, scenario, point).at(point.buy),
        )
        rate = float(daily_rates(self._crews).sum()) + point.extra_crews * each or 1.0
        work_h, longest_h = float(jobs.chance @ jobs.repair_h), jobs.repair_h.max(initial=0.0)
        late_h = (self._rules.first_aid_h + self._rules.last_aid_h) / 2
        lasts_h = min(work_h / rate, (work_h + called * each * late_h) / (rate + called * each))
        edges_h = (lasts_h + longest_h / self._pace + 1e-3) * np.linspace(0, 1, periods + 1) ** _GRADING
        by_crews_h = self._work_h(scenarios, scenario, edges_h)
        done_h = by_crews_h @ [1.0, point.extra_crews, called]
        waiting_h = self._waiting_h(failures, scenarios, scenario)
        loads = _between(self._loads(scenarios, scenario, waiting_h, edges_h, proving), len(waiting_h) - 1)
        mw = _price_for(forest, failures, loads, done_h, self._pace * edges_h[1:] * _LOOKING_AHEAD)
        crew_h = done_h * np.diff(edges_h)
        # That price takes work as divisible. Where single jobs hold things up, a lower one proves more.
        best, best_mwh = prices_of(edges_h, mw, self._pace, by_crews_h), -np.inf
        for scale in _PRICE_SCALES if len(failures.asset) <= _MANY_FAILURES else ():
            prices, slope = (
                prices_of(edges_h, scale * mw, self._pace, by_crews_h),
                np.zeros(len(failures.asset)),
            )
            spared_mwh = np.zeros(len(point.parted))
            again_mwh = add_repair_losses(forest, failures, prices, loads, slope, spared_mwh)
            again_mwh += float((spared_mwh * point.parted).sum())
            if (
                value := float((slope * failures.chance).sum() - (prices.mw * crew_h).sum()) - again_mwh
            ) <= best_mwh:
                break
            best, best_mwh = prices, value
        return best

    def cut(
        self, scenarios: Scenarios, scenario: int, point: Point, prices: Prices, proving: bool = True
    ) -> DenseCut:
        """It is tight near the point."""
        failures, item = self._failures(scenarios, scenario, point)
        if proving:
            failures, item = self._with_missing_ties(failures, item, point)
        missing = item == _MISSING
        slope, again_mwh = self._loss_function.of_repairs(1.0, failures.repair_h) * ~missing, 0.0
        spared_mwh = np.zeros(len(point.parted))
        if len(item):
            before, after = (
                each(failures, proving, point.parted) for each in (self.trees.before, self.trees.after)
            )
            waiting_h = self._waiting_h(failures, scenarios, scenario)
            loads, last = (
                self._loads(scenarios, scenario, waiting_h, prices.edges_h, proving),
                len(waiting_h) - 1,
            )
            again_mwh = (
                add_waiting_losses(before, failures, waiting_h[:-1], loads, slope, spared_mwh)
                + add_waiting_losses(
                    after, failures, waiting_h[-2:], _between(loads, last - 1, last), slope, spared_mwh
                )
                + add_repair_losses(after, failures, prices, _between(loads, last), slope, spared_mwh)
            )
        built, bought = item == AS_BUILT, item >= 0
        by_option = np.bincount(self._project[item[bought]], slope[bought], self._projects)
        by_asset = np.bincount(failures.asset, slope * built - slope * missing, self._assets).astype(
            np.float64
        )
        by_project = by_option - self._as_built.replaced_by_project(by_asset)
        own_mwh, extra_mwh, aid_mwh = prices.crews_mwh
        discharges = self._discharges(failures, scenarios.event_end_h[scenario]) if proving else 0
        aid = self._aid(scenarios, scenario, point)
        own_mwh += aid_mwh * aid.constant
        stores = discharges * self._relief_mwh + bool(discharges) * self._steep_relief_mwh
        by_project -= extra_mwh * self._crews_of + aid_mwh * aid.slope + self._parting @ spared_mwh
        np.subtract.at(by_project, self._store_project, stores[self._owned :])
        unplanned_mwh = (slope[built] * self._as_built.without_a_plan[failures.asset[built]]).sum() + slope[
            missing
        ].sum()
        return DenseCut(
            float(unplanned_mwh - own_mwh - again_mwh) - float(stores[: self._owned].sum()), by_project
        )

    def changes_mwh(self, scenarios: Scenarios, scenario: int, selection: Bools) -> Floats:
        """By project: about what buying it, or dropping it, adds to the plan's loss. For hardening only."""
        point, change_mwh = self.point(selection.astype(np.float64)), np.zeros(self._projects)
        failures, item = self._failures(scenarios, scenario, point)
        if len(item) == 0:
            return change_mwh
        forest, prices = (
            self.trees.after(failures, False, point.parted),
            self.prices(scenarios, scenario, point, False),
        )
        offers = self._as_built.replaced[failures.asset].tocoo()
        row, project = offers.row.astype(np.int64), offers.col.astype(np.int64)
        happens = np.where(
            item[row] == AS_BUILT,
            selection[project],
            (self._project[item[row]] == project) & ~selection[project],
        )
        sign = happens - failures.chance[row]
        order = np.flatnonzero(sign)[np.argsort(project[sign != 0], kind="stable")]
        changes = Changes(project[order], row[order], sign[order])
        np.add.at(change_mwh, project, sign * self._loss_function.of_repairs(1.0, failures.repair_h[row]))
        add_changes(
            forest, caps_mw(failures, prices), np.diff(prices.edges_h), failures.chance, changes, change_mwh
        )
        waiting_h, zoned = (
            self._waiting_h(failures, scenarios, scenario),
            self.trees.before(failures, False, point.parted),
        )
        for waiting, edges_h in ((zoned, waiting_h[:-1]), (forest, waiting_h[-2:])):
            broken = failures.fails_at_h[:, None] <= (edges_h[:-1] + edges_h[1:]) / 2
            add_changes(
                waiting, np.where(broken, np.inf, 0.0), np.diff(edges_h), failures.chance, changes, change_mwh
            )
        return change_mwh

    def _loads(
        self, scenarios: Scenarios, scenario: int, waiting_h: Floats, repairs_h: Floats, proving: bool
    ) -> PeriodLoads:
        """For the periods of waiting and then those of the repairs, which count from the crews' start."""
        edges_h, first_hours = np.append(waiting_h, waiting_h[-1] + repairs_h[1:]), self.trees.first_hours
        if not proving or self.trees.radial:
            return steady(len(edges_h) - 1)
        loads = period_loads(self.trees.swing, scenarios.start_hour[scenario] + edges_h)
        if len(first_hours) == 0:
            return loads
        return loads._replace(
            factor=np.vstack([loads.factor, first_hours.factors(np.diff(edges_h), _STORM_PERIODS)])
        )

    def _failures(self, scenarios: Scenarios, scenario: int, point: Point) -> tuple[Failures, Ints]:
        """Each asset's first failure under each item, if it comes before the crews start, and those items."""
        rows = slice(scenarios.first_row[scenario], scenarios.first_row[scenario + 1])
        asset, item, fails_at_h = scenarios.asset[rows], scenarios.item[rows], scenarios.fails_at_h[rows]
        kept = fails_at_h <= self._start_h(scenarios, scenario)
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
            each * _NEVER_H,
        )
        order = np.argsort(np.append(failures.asset, ties), kind="stable")
        columns: list[Any] = [np.append(*both)[order] for both in zip(failures, missing, strict=True)]
        return Failures(*columns), np.append(item, np.full(len(ties), _MISSING))[order]

    def _discharges(self, failures: Failures, end_h: float) -> int:
        """How often a battery can give its whole energy to load that the cut counts as dark.

        The first switching may bring the grid back to it, and a later failure then finds it full again.
        """
        if self.trees.batteries_bypass:
            return 0
        late = bool((failures.fails_at_h > end_h + self._switched_after_h).any())
        return 2 if late and self.trees.switching_restores else 1

    def _waiting_h(self, failures: Failures, scenarios: Scenarios, scenario: int) -> Floats:
        """The edges of the periods until the crews start. Only in the last is the first switching done."""
        end_h, starts_h = scenarios.event_end_h[scenario], self._start_h(scenarios, scenario)
        switched_h = min(end_h + self._switched_after_h, starts_h)
        first_h = failures.fails_at_h.min(initial=switched_h)
        last_h = min(failures.fails_at_h.max(initial=first_h), switched_h)
        return np.append(np.linspace(first_h, last_h, _STORM_PERIODS + 1), [switched_h, starts_h])

    def _start_h(self, scenarios: Scenarios, scenario: int) -> float:
        """When the crews begin."""
        if not self._rules.assessment_h:
            return float(scenarios.event_end_h[scenario]) + self._rules.mobilisation_h
        return crews_start_h(damage_of(scenarios), scenario, self._rules)

    def _aid(self, scenarios: Scenarios, scenario: int, point: Point) -> AidCrews:
        if not self._rules.most_aid:
            return AidCrews(0.0, np.zeros(self._projects))
        starts_h = self._start_h(scenarios, scenario)
        return aid_crews(scenarios, scenario, starts_h, self._rules, self._as_built, self._project, point.buy)

    def _work_h(self, scenarios: Scenarios, scenario: int, edges_h: Floats) -> Floats:
        """By period: at least the mean work done so far by the crews, an extra one, and one of mutual aid."""
        starts_h, hour = self._start_h(scenarios, scenario), float(scenarios.start_hour[scenario])
        ends_h = starts_h + np.linspace(edges_h[:-1], edges_h[1:], _SLICES + 1, axis=1)[:, 1:].ravel()

        def mean_h(done_h: Floats) -> Floats:
            """Work never falls, so its value at the end of each slice overstates its mean."""
            return np.asarray(done_h.reshape(-1, _SLICES).mean(axis=1))

        columns = [
            crews.pace.sum() * (edges_h[:-1] + edges_h[1:]) / 2
            if (crews.shift_h == 24).all() and crews.night_pace == 1
            else mean_h(work_done_h(crews, starts_h, ends_h, hour).sum(axis=0))
            for crews in (self._crews, self._extra_crew)
        ]
        aid_h = np.zeros(len(edges_h) - 1)
        if self._rules.most_aid:
            added_h = np.diff(work_done_h(self._extra_crew, starts_h, ends_h, hour)[0], prepend=0.0)
            aid_h = mean_h(
                np.cumsum(added_h * arrived(self._rules, ends_h - scenarios.event_end_h[scenario]))
            )
        return np.stack([*columns, aid_h], axis=1)


def _between(loads: PeriodLoads, first: int, end: int | None = None) -> PeriodLoads:
    return PeriodLoads(*(np.ascontiguousarray(each[..., first:end]) for each in loads))


def _price_for(
    forest: Forest, failures: Failures, loads: PeriodLoads, done_h: Floats, most_h: Floats
) -> Floats:
    """By period, from the work that the crews can have done and the longest job that counts.

    The work that pays at a price is the slope of the priced loss there, and this inverts that.
    """
    work_h = float((failures.chance * failures.repair_h)[failures.repair_h < _NEVER_H].sum())
    dark_mw = forest.behind_mw[forest.parent < 0].sum()
    if work_h <= 0 or dark_mw <= 0:
        return np.zeros(len(done_h))
    steps = dark_mw / work_h * np.geomspace(50, 0.01, _PRICE_STEPS)
    anchors = np.unique((len(done_h) * np.array(_ANCHORS)).astype(np.int64))
    factor = np.repeat(loads.factor[:, anchors], len(steps), axis=1)
    factor[:1] = 0.0  # the swing is gone again before a price could follow it
    loss_mw = priced_loss_mw(
        forest,
        failures,
        steady(factor.shape[1])._replace(factor=factor),
        np.tile(steps, len(anchors)),
        np.repeat(most_h[anchors], len(steps)),
    )
    paying_h = np.maximum.accumulate(np.diff(loss_mw.reshape(len(anchors), -1)) / np.diff(steps), axis=1)
    price = np.zeros(len(done_h))
    for anchor, each_h in zip(anchors, paying_h, strict=True):
        share = np.interp(np.arange(len(done_h)), anchors, anchors == anchor) * (done_h < each_h[-1])
        price += share * np.exp(np.interp(done_h, each_h, np.log(steps[:-1] * steps[1:]) / 2))
    return price


def _most(system: System, by_load: Floats) -> Floats:
    """By store: the greatest among the loads that it can serve."""
    demand, site = system.demand, system.batteries.site
    by_site = np.zeros(max(demand.site.max(initial=0), site.max(initial=0)) + 1)
    np.maximum.at(by_site, demand.site, by_load)
    return np.where(site == NONE, by_site.max(), by_site[site])
