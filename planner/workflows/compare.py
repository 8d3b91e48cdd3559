"""Set plans side by side on the same storms."""

from collections.abc import Sequence
from dataclasses import replace

from planner.case import Case
from planner.case.size_limits import refuse_oversized_samples
from planner.evaluate.batch_work import Candidate
from planner.evaluate.comparisons import disagreements, rank
from planner.evaluate.evaluation import evaluation_of
from planner.evaluate.in_sample import budget_of
from planner.evaluate.time_budget import TimeBudget, closing_deadline
from planner.execution.cut_short import cut_short_warnings, recording
from planner.execution.progress import Progress
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.investment.catalogue import Plan
from planner.optimise.baselines import rules_of_thumb
from planner.optimise.optimiser import Request, planner_for
from planner.optimise.solution import Solution
from planner.results.alternatives import Comparison
from planner.results.estimates import at_most
from planner.results.evaluation import AS_BUILT, OPTIMISED, Evaluation, count_projects
from planner.study.sections.objective import LEAST_RISK

KEYWORDS = ("optimised", "mean", "rules", "nothing")
LEAST_MEAN = "Least mean loss"
_SOLVED = {"optimised": OPTIMISED, "mean": LEAST_MEAN}
_RULES = 4


@recording()
def compare(
    case: Case,
    wanted: Sequence[tuple[str, Plan | None]],
    workers: Workers,
    progress: Progress,
    started: float,
) -> Comparison:
    """Each of `wanted` is a name with its plan, or one of KEYWORDS without. As built is always included."""
    case = case.for_command("compare", [name if plan is None else plan for name, plan in wanted])
    keywords = {name for name, plan in wanted if plan is None}
    budget = budget_of(case) if keywords - {"nothing"} else case.settings.investment.budget
    progress("Simulating", 0.0, "")
    shown = len(wanted) + (_RULES - 1) * ("rules" in keywords) + ("nothing" not in keywords)
    timing = TimeBudget(case, workers, closing_deadline(case, started, shown))
    timing.seek_precision(case.as_built)
    solving = bool(keywords & {"optimised", "mean"})
    clock = Clock(timing.solve_by(shown, 0, solving=solving))
    plans, cautions = _named_plans(case, wanted, clock, workers, progress)
    candidates = [Candidate(timing.case.simulator, plan, timing.case.tallier) for plan in plans.values()]
    sample, runs = timing.simulate(candidates, progress)
    case, warnings = timing.case, timing.warnings(len(sample.weight))
    warnings += cut_short_warnings(clock.interrupted.is_set())
    evaluations = {
        name: evaluation_of(case, plan, sample, run, (), runs[-1])
        for (name, plan), run in zip(plans.items(), runs, strict=True)
    }
    return _comparison(evaluations, case.settings.risk.alpha, budget, warnings + cautions)


def _named_plans(
    case: Case, wanted: Sequence[tuple[str, Plan | None]], clock: Clock, workers: Workers, progress: Progress
) -> tuple[dict[str, Plan], tuple[str, ...]]:
    """Every plan under a name of its own, with as built last, and warnings of any that was cut short."""
    to_solve = list(dict.fromkeys(name for name, plan in wanted if plan is None and name in _SOLVED))
    solutions: dict[str, Solution] = {}
    with clock.catching_interrupts():
        for done, name in enumerate(to_solve):
            solutions[name] = _optimised(
                case, name, clock.part(1 / (len(to_solve) - done)), workers, progress
            )
    warnings = tuple(
        f"“{_SOLVED[name]}” is the best plan found so far ({one.stop}), with a gap of {at_most(one.gap)}."
        for name, one in solutions.items()
        if one.stop in ("time limit", "interrupted")
    )
    plans: dict[str, Plan] = {}
    for name, plan in wanted:
        if plan is not None:
            found = {name: plan}
        elif name == "nothing":
            found = {}
        elif name == "rules":
            case.problem.choices(budget_of(case))
            known = solutions["optimised"].baselines if "optimised" in solutions else None
            found = known or rules_of_thumb(case.problem, budget_of(case))
        else:
            found = {_SOLVED[name]: solutions[name].plan}
        for label, each in found.items():
            while label in plans or label == AS_BUILT:
                label += " (2)"
            plans[label] = each
    plans[AS_BUILT] = case.as_built
    return plans, warnings


def _comparison(
    evaluations: dict[str, Evaluation], alpha: float, budget: float | None, warnings: tuple[str, ...]
) -> Comparison:
    losses = {name: one.losses for name, one in evaluations.items()}
    table, differences = rank(losses, alpha, evaluations[AS_BUILT].measure)
    table.insert(1, "cost", [each.cost for each in evaluations.values()])
    table.insert(2, "projects", [count_projects(each.investments) for each in evaluations.values()])
    money = evaluations[AS_BUILT].provenance.units.money
    warnings += tuple(
        f"“{name}” costs {money(each.cost)}, over the study's budget of {money(budget)}."
        for name, each in evaluations.items()
        if budget is not None and each.cost > budget * (1 + 1e-9)
    )
    warnings += tuple(warning for each in evaluations.values() for warning in each.warnings)
    notes = evaluations[AS_BUILT].notes
    return Comparison(
        evaluations, table, differences, disagreements(differences), notes, tuple(dict.fromkeys(warnings))
    )


def _optimised(case: Case, keyword: str, clock: Clock, workers: Workers, progress: Progress) -> Solution:
    refuse_oversized_samples(case.problem)
    problem = case.problem
    if keyword == "mean":
        neutral = case.settings.risk.model_copy(update={"mean_weight": 1.0})
        problem = replace(
            case.problem_for(LEAST_RISK), settings=case.settings.model_copy(update={"risk": neutral})
        )
    with planner_for(problem, workers) as planner:
        return planner.solve(
            Request(budget_of(case)), clock, lambda _, done, detail: progress(_SOLVED[keyword], done, detail)
        )
