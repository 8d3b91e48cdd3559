"""Set plans side by side on the same storms."""

from collections.abc import Sequence
from dataclasses import replace

from planner.analysis.batches import Candidate, simulate
from planner.analysis.case import Case
from planner.analysis.evaluation import evaluation_of
from planner.analysis.in_sample import budget_of
from planner.analysis.plan_ranking import disagreements, rank
from planner.analysis.precision import count_for_precision
from planner.analysis.report_sample import report_sample
from planner.analysis.sample_memory import refuse_oversized_samples
from planner.execution.progress import Progress, silent
from planner.execution.time_limit import Clock
from planner.execution.workers import Workers
from planner.investment.catalogue import Plan
from planner.optimise.baselines import rules_of_thumb
from planner.optimise.optimiser import Request, planner_for
from planner.results.alternatives import Comparison
from planner.results.evaluation import AS_BUILT, OPTIMISED, Evaluation, count_projects

KEYWORDS = ("optimised", "mean", "rules", "nothing")
LEAST_MEAN = "Least mean loss"
_REPORT_S = 2.0


def compare(
    case: Case,
    wanted: Sequence[tuple[str, Plan | None]],
    workers: Workers,
    progress: Progress,
    started: float,
) -> Comparison:
    """Each of `wanted` is a name with its plan, or one of KEYWORDS without. As built is always included."""
    keywords = {name for name, plan in wanted if plan is None}
    budget = budget_of(case) if keywords - {"nothing"} else case.settings.investment.budget
    deadline = started + case.settings.optimiser.time_limit_s - _REPORT_S
    progress("Simulating", 0.0, "the first run compiles the simulator")
    count = count_for_precision(case, case.as_built, workers, silent)
    passes = 2 * (len(wanted) + 2 * ("rules" in keywords) + 1)
    sample, evaluation_s, warnings = report_sample(case, workers, deadline, passes, count)
    plans, cautions = _named_plans(case, wanted, Clock(deadline - evaluation_s), workers, progress)
    candidates = [Candidate(case.simulator, plan, case.tallier) for plan in plans.values()]
    runs = simulate(candidates, sample, case.settings.risk.alpha, workers, progress)
    evaluations = {
        name: evaluation_of(case, plan, sample, run, (), runs[-1])
        for (name, plan), run in zip(plans.items(), runs, strict=True)
    }
    return _comparison(evaluations, case.settings.risk.alpha, budget, warnings + cautions)


def _named_plans(
    case: Case, wanted: Sequence[tuple[str, Plan | None]], clock: Clock, workers: Workers, progress: Progress
) -> tuple[dict[str, Plan], tuple[str, ...]]:
    """Every plan under a name of its own, with as built last, and warnings of any that was cut short."""
    to_solve = len({name for name, plan in wanted if plan is None} & {"optimised", "mean"})
    warnings: tuple[str, ...] = ()
    plans: dict[str, Plan] = {}
    for name, plan in wanted:
        if plan is not None:
            found = {name: plan}
        elif name == "nothing":
            found = {}
        elif name == "rules":
            case.problem.choices(budget_of(case))
            found = rules_of_thumb(case.problem, budget_of(case))
        else:
            with clock.catching_interrupts():
                found, cautions = _optimised(case, name, clock.part(1 / to_solve), workers, progress)
            warnings, to_solve = warnings + cautions, to_solve - 1
        for label, each in found.items():
            while label in plans or label == AS_BUILT:
                label += " (2)"
            plans[label] = each
    plans[AS_BUILT] = case.as_built
    return plans, warnings


def _comparison(
    evaluations: dict[str, Evaluation], alpha: float, budget: float | None, warnings: tuple[str, ...]
) -> Comparison:
    table, differences = rank({name: one.losses for name, one in evaluations.items()}, alpha)
    table.insert(1, "cost", [each.cost for each in evaluations.values()])
    table.insert(2, "projects", [count_projects(each.investments) for each in evaluations.values()])
    warnings += tuple(
        f"“{name}” costs {each.cost:,.0f}, over the study's budget of {budget:,.0f}."
        for name, each in evaluations.items()
        if budget is not None and each.cost > budget * (1 + 1e-9)
    )
    warnings += tuple(warning for each in evaluations.values() for warning in each.warnings)
    notes = evaluations[AS_BUILT].notes
    return Comparison(
        evaluations, table, differences, disagreements(differences), notes, tuple(dict.fromkeys(warnings))
    )


def _optimised(
    case: Case, keyword: str, clock: Clock, workers: Workers, progress: Progress
) -> tuple[dict[str, Plan], tuple[str, ...]]:
    refuse_oversized_samples(case)
    name, problem = OPTIMISED, case.problem
    if keyword == "mean":
        neutral = case.settings.risk.model_copy(update={"mean_weight": 1.0})
        name, problem = (
            LEAST_MEAN,
            replace(problem, settings=case.settings.model_copy(update={"risk": neutral})),
        )
    with planner_for(problem, workers) as planner:
        solution = planner.solve(
            Request(budget_of(case)), clock, lambda stage, done, detail: progress(name, done, detail)
        )
    warning = f"“{name}” is the best plan found so far ({solution.stop}), with a gap of {solution.gap:.1%}."
    return {name: solution.plan}, (warning,) if solution.stop in ("time limit", "interrupted") else ()
