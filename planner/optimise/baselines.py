"""Rules of thumb: what a planner might buy without an optimiser."""

from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np

from planner.arrays import Floats, Ints
from planner.damage.scenarios import AS_BUILT
from planner.execution.time_limit import Clock
from planner.execution.workers import Threads
from planner.investment.catalogue import Plan
from planner.network.trees import rooted_tree
from planner.optimise.pricing.radial_cuts import RadialCuts
from planner.optimise.pricing.rounds import TailCutter
from planner.optimise.problem import Problem
from planner.optimise.search.plan_scorer import STAGE_WORK, PlanScorer, ScoredPlan
from planner.optimise.search.probes import probed_slopes, probes_for
from planner.simulate.system import NONE, SUPPLY

MOST_LOAD, BEST_BENEFIT = "Most load behind it first", "Best benefit for its cost first"
_EFFORT = 0.2  # of the search for devices, which the rule gets to try each alone
_ESTIMATED = (
    f"For the rule '{BEST_BENEFIT}', simulating every project alone would have taken too long. So the "
    "benefit of hardening was worked out from the load and the crew-hours that it saves in the same storms."
)
_UNTRIED = (
    f"Time ran out before the rule '{BEST_BENEFIT}' had tried every battery, crew and device, so it may "
    f"look worse "
    "than it is. Raise optimiser.time_limit_s."
)


def rules_of_thumb(problem: Problem, budget: float) -> dict[str, Plan]:
    cutter = TailCutter(problem, RadialCuts(problem.simulator), Threads(1))
    with ThreadPoolExecutor(1) as pool:
        scorer = PlanScorer(problem, problem.scenarios, pool)
        return RulesOfThumb(problem, cutter).plans(
            budget, scorer, scorer.trial(problem.projects.least), Clock(np.inf)
        )


class RulesOfThumb:
    """Each rule goes down its own list and buys whatever it still can. The lists serve every budget."""

    def __init__(self, problem: Problem, cutter: TailCutter) -> None:
        self._problem, self._cutter = problem, cutter
        self._by_benefit: Ints | None = None
        self.notes: tuple[str, ...] = ()

    def simple(self, budget: float) -> dict[str, Plan]:
        """The rules that rank assets, and buy the standard option for each."""
        return {name: self._buy(order, budget) for name, order in self._lists.items()}

    def plans(self, budget: float, scorer: PlanScorer, bare: ScoredPlan, clock: Clock) -> dict[str, Plan]:
        """Also the rule that ranks every project by what it does alone, where `bare` buys nothing."""
        projects = self._problem.projects
        if self._by_benefit is None:
            benefit = self._simulated_benefit(scorer, bare, clock.share(0.75))
            if benefit is None:
                benefit, self.notes = (
                    self._estimated_benefit(scorer, bare, probing := clock.part(1.0)),
                    (_ESTIMATED,),
                )
                self.notes += (_UNTRIED,) * probing.cut_short.is_set()
            useful = np.flatnonzero((benefit > 1e-12 * bare.score) & projects.single_steps)
            worth = benefit[useful] / np.maximum(projects.extra_cost[useful], 1e-9)
            self._by_benefit = useful[np.argsort(-worth, kind="stable")]
        return self.simple(budget) | {BEST_BENEFIT: self._buy(self._by_benefit, budget)}

    @cached_property
    def _lists(self) -> dict[str, Ints]:
        problem, items = self._problem, _standard_items(self._problem)
        asset = problem.catalogue.asset[items]
        fragility, behind_mw = _failure_probability(problem)[asset], _load_behind_mw(problem)[asset]
        orders = {
            "Random lines": np.random.default_rng(problem.settings.seed).permutation(len(items)),
            "Most fragile first": np.argsort(-fragility, kind="stable"),
            MOST_LOAD: np.lexsort((-fragility, -behind_mw)),
        }
        return {name: problem.projects.of_item[items[order]] for name, order in orders.items()}

    def _buy(self, order: Ints, budget: float) -> Plan:
        return self._problem.projects.plan(self._problem.projects.bought_in_order(order, budget, adding=True))

    def _simulated_benefit(self, scorer: PlanScorer, bare: ScoredPlan, clock: Clock) -> Floats | None:
        projects = self._problem.projects
        work = scorer.project_work[projects.single_steps].sum()
        if max(work, scorer.trial_work) > STAGE_WORK or not clock.allows(work * scorer.work_s):
            return None
        free = np.flatnonzero(projects.single_steps)
        benefit = np.zeros(len(projects))
        trials = scorer.trials((projects.flipped(bare.selection, one) for one in free), bare, clock)
        benefit[free] = [bare.score - trial.score for trial in trials]
        return None if any(trial is bare for trial in trials) else benefit

    def _estimated_benefit(self, scorer: PlanScorer, bare: ScoredPlan, clock: Clock) -> Floats:
        """From crew-hours at fixed prices, which takes about as long as simulating a few plans."""
        catalogue, projects, cutter = self._problem.catalogue, self._problem.projects, self._cutter
        probed = probed_slopes(
            scorer, bare, projects.open_with(~catalogue.hardening & ~catalogue.equipment), clock
        )
        equipment = projects.open_with(catalogue.equipment)
        if len(equipment):
            moves = [(one,) for one in equipment.tolist()]
            probes = probes_for(scorer, bare, moves, _EFFORT, clock.share(0.15))
            probed[equipment] = -np.nan_to_num(probes.gains(bare.selection, moves, clock))
            cutter = cutter.equipped(bare.selection)
        worked_out = (
            cutter.changes_mwh(bare.selection, bare.losses) + self._problem.charges(bare.selection).slope
        )
        return -np.where(np.isnan(probed), worked_out, probed)


def _standard_items(problem: Problem) -> Ints:
    """Stronger poles where they are on offer, and otherwise each asset's cheapest option."""
    catalogue = problem.catalogue
    items = np.flatnonzero(catalogue.hardening & ~catalogue.forbidden & ~catalogue.forced)
    other = np.array([catalogue.option[item] != "poles" for item in items], np.bool_)
    items = items[np.lexsort((catalogue.cost[items], other))]
    return items[np.unique(catalogue.asset[items], return_index=True)[1]]


def _failure_probability(problem: Problem) -> Floats:
    scenarios = problem.scenarios
    weight = np.repeat(scenarios.weight, np.diff(scenarios.first_row)) * (scenarios.item == AS_BUILT)
    return np.bincount(scenarios.asset, weight, len(problem.grid.assets)).astype(np.float64)


def _load_behind_mw(problem: Problem) -> Floats:
    """For each asset, the load whose shortest path from a source runs through it."""
    system = problem.simulator.system
    graph, generators = system.graph, system.generators
    closed = np.flatnonzero(~graph.tie)
    has_grid = SUPPLY in graph.tail[closed] or SUPPLY in graph.head[closed]
    roots = np.array([SUPPLY]) if has_grid else generators.node[generators.forming]
    tree = rooted_tree(graph.nodes, graph.tail, graph.head, ~graph.tie, roots)
    behind_mw = tree.behind(np.bincount(system.demand.node, system.demand.mw, graph.nodes).astype(np.float64))
    element_mw = np.zeros(system.assets.elements)
    closed = closed[graph.element[closed] != NONE]
    for upper, lower in ((graph.tail[closed], graph.head[closed]), (graph.head[closed], graph.tail[closed])):
        np.maximum.at(
            element_mw, graph.element[closed], np.where(tree.parent[lower] == upper, behind_mw[lower], 0.0)
        )
    return element_mw[system.assets.element]
