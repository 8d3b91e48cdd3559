"""Greedy and exchange search on the simulator. It finds good plans, and proves nothing."""

import heapq
from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.execution.time_limit import Clock
from planner.investment.limits import Limits
from planner.optimise.projects import Selection
from planner.optimise.search.plan_scorer import PlanScorer, ScoredPlan

_AT_ONCE = 4  # trials simulated together; fixed, so that the plan does not depend on the number of cores
_PATIENCE = 24  # promising exchanges that may disappoint before the search gives up


class Search:
    def __init__(self, scorer: PlanScorer, budget: float, among: Selection | None = None) -> None:
        self._scorer, self._budget, self._projects = scorer, budget, scorer.problem.projects
        self._open = ~scorer.problem.choices(budget).forbidden & ~self._projects.forced
        self.whole = among is None
        if among is not None:
            self._open &= among
        self._settled: dict[bytes, ScoredPlan] = {}

    def fill(self, start: ScoredPlan, clock: Clock, barred: int = -1) -> ScoredPlan:
        """Keep buying what gains most for its cost. A gain is measured again only when it reaches the top."""
        best, bought = start, 0
        queue = [(-np.inf, int(project), -1) for project in np.flatnonzero(self._open) if project != barred]
        measured: dict[int, ScoredPlan] = {}
        while queue and not clock.over():
            if queue[0][2] == bought:
                negated, project, _ = heapq.heappop(queue)
                if negated >= 0:
                    break
                best, bought, measured = measured[project], bought + 1, {}
                continue
            stale: dict[int, Selection] = {}
            while queue and queue[0][2] != bought and (len(stale) < _AT_ONCE or queue[0][0] == -np.inf):
                project = heapq.heappop(queue)[1]
                selection = self._projects.flipped(best.selection, project)
                if selection[project] and self._projects.allow(selection, self._budget):
                    stale[project] = selection
            for project, trial in zip(stale, self._scorer.trials(stale.values(), best, clock), strict=True):
                gain = best.score - trial.score if trial.beats(best) else 0.0
                measured[project] = trial
                heapq.heappush(queue, (-gain / max(trial.cost - best.cost, 1e-9), project, bought))
        return best

    def polish(self, start: ScoredPlan, clock: Clock, work: float) -> ScoredPlan:
        """Exchange projects until nothing helps, or until about so much work is spent."""
        best, limit, visited = start, self._scorer.work + work, []
        if not self._open.any():
            return start
        while best.selection.tobytes() not in self._settled:
            if self._scorer.work >= limit or clock.over():
                return best
            visited.append(best.selection.tobytes())
            better = self._exchange(best, clock)
            if better is best:
                self._settled[visited[-1]] = best
            best = better
        best = self._settled[best.selection.tobytes()]
        self._settled.update(dict.fromkeys(visited, best))
        return best

    def shake(self, start: ScoredPlan, clock: Clock, work: float) -> ScoredPlan:
        """Leave a local optimum: do without each project in turn, dearest first, or start from another."""
        best, limit, projects = start, self._scorer.work + work, self._projects
        dearest = np.lexsort((-projects.cost, ~start.selection))
        for project in dearest[self._open[dearest]]:
            if self._scorer.work >= limit or clock.over():
                break
            if best.selection[project]:
                without = self._completed(projects.flipped(best.selection, project), project)
                seed = self.fill(self._scorer.trial(without, best), clock, project)
            elif projects.affordable(alone := projects.flipped(projects.least, project), self._budget):
                seed = self.fill(self._scorer.trial(self._completed(alone, project)), clock)
            else:
                continue
            trial = self.polish(seed, clock, limit - self._scorer.work)
            best = trial if trial.beats(best) else best
        return best

    def _completed(self, selection: Selection, besides: int) -> Selection:
        """With the cheapest other projects that the limits demand."""
        projects = self._projects
        if projects.keep_limits(selection):
            return selection
        spare = np.argsort(projects.extra_cost, kind="stable")
        return projects.bought_in_order(np.flatnonzero(selection), self._budget, spare[spare != besides])

    def trim(self, start: ScoredPlan, clock: Clock) -> ScoredPlan:
        """Drop what buys nothing."""
        held, best = np.flatnonzero(start.selection & self._open), start
        without = self._scorer.trials(
            (self._projects.flipped(start.selection, one) for one in held), start, clock
        )
        for project, alone in zip(held, without, strict=True):
            if alone is not start and not start.beats(alone):
                trial = self._scorer.trial(self._projects.flipped(best.selection, project), best)
                best = best if best.beats(trial) else trial
        return best

    def _exchange(self, start: ScoredPlan, clock: Clock) -> ScoredPlan:
        """Measure each single change, add those up to guess at exchanges, and simulate the best guesses."""
        projects, scorer = self._projects, self._scorer
        movable = np.flatnonzero(self._open)
        singles = scorer.trials(
            (projects.flipped(start.selection, project) for project in movable), start, clock
        )
        change: dict[int, Floats] = {}
        gain, spend, charge = np.zeros((3, len(projects)))
        limits, uses = projects.limits, dict[int, Floats]()
        for project, trial in zip(movable, singles, strict=True):
            change[int(project)] = trial.losses - start.losses
            gain[project], spend[project] = start.score - trial.score, trial.cost - start.cost
            charge[project] = trial.charge - start.charge
            uses[int(project)] = limits.used(trial.selection.astype(np.float64) - start.selection)
        best, free = start, self._open.copy()
        while not clock.over():
            slack = _Slack(limits, limits.used(best.selection), uses)
            moves = set(filter(slack.kept_by, self._moves(best, movable[free[movable]], gain, spend, slack)))
            guess = {
                move: scorer.score(best.losses + sum(change[one] for one in move)) + charge[list(move)].sum()
                for move in moves
            }
            ranked = iter(sorted(moves, key=lambda move: (guess[move], move))[:_PATIENCE])
            winner = best
            while winner is best and (batch := list(islice(ranked, _AT_ONCE))):
                for trial in scorer.trials(self._applied(best, batch), best, clock):
                    winner = trial if trial.beats(winner) else winner
            if winner is best:
                break
            for project in np.flatnonzero(winner.selection != best.selection):
                free[project] = free[projects.mutually_exclusive[project]] = (
                    False  # what was measured of them is void
                )
            best = winner
        return best

    def _applied(self, start: ScoredPlan, moves: list[tuple[int, ...]]) -> Iterator[Selection]:
        for move in moves:
            selection = self._projects.changed(start.selection, move)
            if self._projects.allow(selection, self._budget):
                yield selection

    def _moves(
        self, start: ScoredPlan, free: Ints, gain: Floats, spend: Floats, slack: "_Slack"
    ) -> Iterator[tuple[int, ...]]:
        """Sets of single changes that fit the budget: some that free money, then some that spend it."""
        worth = gain / np.maximum(np.abs(spend), 1e-9)
        savings = free[(spend[free] < 0) | start.selection[free]]
        savings = savings[np.argsort(-worth[savings], kind="stable")].tolist()
        buys = free[(spend[free] >= 0) & ~start.selection[free] & (gain[free] > 0)]
        by_worth, by_gain = (buys[np.argsort(-key[buys], kind="stable")] for key in (worth, gain))
        others = free[~start.selection[free]]
        others = others[np.argsort(-gain[others], kind="stable")]
        sales = [(), *combinations(savings[:30], 1), *combinations(savings[:8], 2)]
        sales += [tuple(savings[:count]) for count in (3, 4, 6, 9, 14, 20, 30) if count <= len(savings)]
        excluded = self._projects.mutually_exclusive
        for sale in sales:
            taken = {int(other) for project in sale for other in excluded[project]}
            if taken.intersection(sale):
                continue
            room = self._budget * (1 + 1e-12) - start.cost - spend[list(sale)].sum()
            if sale:
                yield sale
            fitting, largest = (slack.fitting(sale, one[spend[one] <= room]) for one in (by_worth, by_gain))
            needed = slack.making_up(sale, others[spend[others] <= room])
            for first in dict.fromkeys([*fitting[:2], *largest[:3], *needed[:3]]):
                move, left, blocked = list(sale), room, set(taken)
                for project in [first, *fitting[:60]] if first not in taken and first not in sale else []:
                    if project not in blocked and spend[project] <= left and slack.fits([*move, project]):
                        move.append(project)
                        left -= spend[project]
                        blocked.update([project, *excluded[project].tolist()])
                        if project == first:
                            yield tuple(move)
                if move:
                    yield tuple(move)


class _Slack(NamedTuple):
    """What a plan leaves of the limits, and what each single change would use of them."""

    limits: Limits
    used: Floats
    uses: dict[int, Floats]

    def fits(self, move: Sequence[int]) -> bool:
        """Whether it keeps the caps."""
        return len(self.used) == 0 or bool((self._after(move) <= self.limits.ceiling).all())

    def kept_by(self, move: Sequence[int]) -> bool:
        return len(self.used) == 0 or (
            self.fits(move) and bool((self._after(move) >= self.limits.floor).all())
        )

    def fitting(self, sale: Sequence[int], projects: Ints) -> list[int]:
        """Those that keep the caps after the sale."""
        if len(self.used) == 0 or len(projects) == 0:
            return [*projects.tolist()]
        return [*projects[(self._each(sale, projects) <= self.limits.ceiling).all(axis=1)].tolist()]

    def making_up(self, sale: Sequence[int], projects: Ints) -> list[int]:
        """Those that meet again all the demands that the sale leaves unmet."""
        if len(projects) == 0 or self.kept_by(sale):
            return []
        each = self._each(sale, projects)
        return [*projects[((self.limits.floor <= each) & (each <= self.limits.ceiling)).all(axis=1)].tolist()]

    def _after(self, move: Sequence[int]) -> Floats:
        return sum((self.uses[one] for one in move), self.used)

    def _each(self, sale: Sequence[int], projects: Ints) -> Floats:
        return np.asarray(self._after(sale) + np.array([self.uses[one] for one in projects.tolist()]))
