"""Choose devices and ties on the simulator.

Each must save more than its money would if spent on hardening.
"""

from collections.abc import Callable, Iterator

import numpy as np

from planner.arrays import Bools, Floats
from planner.execution.time_limit import Clock
from planner.network.feeders import supply_tree
from planner.network.grid import REMOTE_SWITCH
from planner.optimise.problem import Problem
from planner.optimise.projects import Selection
from planner.optimise.search.plan_scorer import PlanScorer, ScoredPlan
from planner.optimise.search.probes import Move, probes_for
from planner.simulate.feeder_parts import side_by_side

_NEAR_TO_PAYING = 0.6
_SWEEPS, _BATCHES_A_PASS, _PARTNERS = 3, 4, 12
_NEAR_THE_BEST = (
    0.25  # of the best worth anywhere, so that a tight budget is not spent on the first feeders' second best
)

MoneyPrice = Callable[[float], float]
"""Given what is spent on equipment: the MWh that a unit of money would save elsewhere."""


class EquipmentSearch:
    """A lazy greedy search, on all feeders at once. The rest of the plan stays as it is meanwhile."""

    def __init__(
        self, scorer: PlanScorer, start: ScoredPlan, budget: float, effort: float, clock: Clock
    ) -> None:
        problem = self._problem = scorer.problem
        projects, self._selection = problem.projects, start.selection
        self._open = problem.projects.open_with(problem.catalogue.equipment)
        self._room = budget * (1 + 1e-12) - projects.cost[projects.least].sum()
        moves = [*((one,) for one in self._open.tolist()), *_pairs(problem)]
        self._moves = [move for move in moves if projects.cost[list(move)].sum() <= self._room]
        self._probes = probes_for(scorer, start, self._moves, effort, clock.share(0.5))
        self._sweeps, self._least = max(round(_SWEEPS * effort), 1), 1e-9 * start.objective

    def run(self, price: MoneyPrice, clock: Clock) -> Selection:
        """A sweep measures many moves, and after each purchase again those that still promised to pay."""
        moves = self._moves
        for _ in range(self._sweeps):
            moves, before = [move for move in moves if self._is_open(move)], self._selection
            gain = self._probes.gains(before, moves, clock.share(0.7))
            fresh = np.ones(len(moves), np.bool_)
            while self._take(moves, gain, fresh, price(self._spent), clock):
                pass
            if np.array_equal(before, self._selection):
                break
            moves = self._worth_another_look(dict(zip(moves, gain, strict=True)), before, price(self._spent))
        return self._selection

    def _worth_another_look(self, gain: dict[Move, float], before: Selection, price: float) -> list[Move]:
        """What was bought, what came near to paying, and all that a tie bought since may have helped."""
        projects, held = self._problem.projects, self._selection
        ties = [
            (one,)
            for one in self._problem.projects.open_with(self._problem.catalogue.ties).tolist()
            if held[one] != before[one]
        ]
        helped = frozenset[int]().union(*self._probes.reaches(held, ties))
        return [
            move
            for move, reach in zip(self._moves, self._probes.reaches(held, self._moves), strict=True)
            if held[move[0]]
            or not helped.isdisjoint(reach)
            or not gain.get(move, 0.0) <= _NEAR_TO_PAYING * price * projects.cost[list(move)].sum()
        ]

    @property
    def _spent(self) -> float:
        return float(self._problem.projects.cost[self._open[self._selection[self._open]]].sum())

    def _is_open(self, move: Move) -> bool:
        return len(move) == 1 or not self._selection[list(move)].any()

    def _keeps_limits(self, move: Move) -> bool:
        """Hardening is chosen anew afterwards, so it takes up no cap meanwhile."""
        projects, limits = self._problem.projects, self._problem.projects.limits
        if len(limits) == 0:
            return True
        changed, equipment = projects.changed(self._selection, move), projects.least.copy()
        equipment[self._open] = changed[self._open]
        return bool(
            (limits.used(equipment) <= limits.ceiling).all() and (limits.used(changed) >= limits.floor).all()
        )

    def _spend(self, move: Move) -> float:
        projects, held = self._problem.projects, self._selection
        if held[move[0]]:
            return -float(projects.cost[move[0]])
        replaced = [
            rival for one in move for rival in projects.mutually_exclusive[one].tolist() if held[rival]
        ]
        return float(projects.cost[list(move)].sum() - projects.cost[replaced].sum())

    def _take(self, moves: list[Move], gain: Floats, fresh: Bools, price: float, clock: Clock) -> bool:
        """Make each move that is the best within its reach, and measure again those that it outdates."""
        gain[[not self._is_open(move) for move in moves]] = np.nan
        spend, left = np.array([self._spend(move) for move in moves]), self._room - self._spent
        paying = np.flatnonzero((gain - price * spend > self._least) & (spend <= left))
        paying = paying[[self._keeps_limits(moves[number]) for number in paying]] if len(paying) else paying
        worth = np.where(spend > 0, gain / np.maximum(spend, 1e-9), np.inf)
        paying = paying[np.argsort(-worth[paying], kind="stable")]
        least = _NEAR_THE_BEST * worth[paying][np.isfinite(worth[paying])].max(initial=0.0)
        reaches = dict(
            zip(
                paying.tolist(),
                self._probes.reaches(self._selection, (moves[n] for n in paying)),
                strict=True,
            )
        )
        blocked, changed = set[int](), set[int]()
        for number, reach in reaches.items():
            if (
                fresh[number]
                and blocked.isdisjoint(reach)
                and spend[number] <= left
                and worth[number] >= least
                and self._keeps_limits(moves[number])
            ):
                self._selection = self._problem.projects.changed(self._selection, moves[number])
                left, gain[number] = left - spend[number], np.nan
                changed |= reach
            blocked |= reach
        fresh[[not changed.isdisjoint(reach) for reach in self._probes.reaches(self._selection, moves)]] = (
            False
        )
        stale = [n for n in reaches if not fresh[n] and not np.isnan(gain[n]) and self._is_open(moves[n])]
        again = [
            stale[at] for batch in side_by_side([reaches[n] for n in stale])[:_BATCHES_A_PASS] for at in batch
        ]
        gain[again], fresh[again] = (
            self._probes.gains(self._selection, [moves[n] for n in again], clock),
            True,
        )
        return bool(changed or again) and not clock.over()


def _pairs(problem: Problem) -> Iterator[Move]:
    """A tie, or its automation, with a device between one of its ends and the source.

    Without that device, the fault may lie in the very section that the tie would feed.
    """
    grid, catalogue, projects = problem.grid, problem.catalogue, problem.projects
    branches, devices, project = grid.branches, catalogue.devices, catalogue.project[catalogue.fitted]
    offered = ~(projects.forbidden | projects.forced)
    remote = np.maximum(devices.from_switch, devices.to_switch) == REMOTE_SWITCH
    cheapest: dict[tuple[int, bool], int] = {}
    for one in np.argsort(-projects.cost[project], kind="stable").tolist():
        if offered[project[one]]:
            for wanted in {False, bool(remote[one])}:
                cheapest[int(devices.branch[one]), wanted] = int(project[one])
    automation = ~branches.closed[devices.branch]
    ties = [
        *zip(grid.unbuilt, catalogue.project[catalogue.ties].tolist(), strict=True),
        *zip(devices.branch[automation].tolist(), project[automation].tolist(), strict=True),
    ]
    tree = supply_tree(grid)
    for branch, tie in (one for one in ties if offered[one[1]]):
        by_hand = branch in grid.unbuilt and branches.from_switch[branch] != REMOTE_SWITCH
        ends = branches.from_bus[branch], branches.to_bus[branch]
        above = (one for bus in ends for one in tree.edges_above(bus))
        partners = [cheapest.get((one, wanted)) for one in above for wanted in (False, not by_hand)]
        found = [one for one in dict.fromkeys(partners) if one is not None]
        yield from ((tie, partner) for partner in found[:: (len(found) - 1) // _PARTNERS + 1 or 1])
