"""Simulate a plan on a study's storms, and put the figures together."""

from dataclasses import replace

from planner.case import Case
from planner.evaluate.appraisal import appraise
from planner.evaluate.batch_work import Candidate
from planner.evaluate.batches import simulate
from planner.evaluate.evaluation import evaluation_of
from planner.evaluate.precision import count_for_precision
from planner.evidence.across_fit import across_fit, across_fit_warnings
from planner.execution.progress import Progress
from planner.execution.workers import Workers
from planner.investment.catalogue import Plan
from planner.results.evaluation import Evaluation


def candidates_for(case: Case, plan: Plan) -> list[Candidate]:
    """The plan, and the network as built where the study asks what the plan is worth."""
    candidates = [Candidate(case.simulator, plan, case.tallier)]
    if plan.any() and (case.settings.counts_life_cycles or case.settings.reliability is not None):
        candidates.append(Candidate(case.simulator, case.as_built, case.tallier, brief=True))
    return candidates


def evaluate(
    case: Case, plan: Plan, workers: Workers, progress: Progress, count: int | None = None
) -> Evaluation:
    case = case.for_command("evaluate", plan, count)
    progress("Simulating", 0.0, "")
    sample = case.source.sample("report", count or count_for_precision(case, plan, workers, progress))
    candidates = candidates_for(case, plan)
    simulated, *before = simulate(candidates, sample, case.settings.risk.alpha, workers, progress)
    unused = count is not None and count != len(sample.weight)
    whole = (
        f"The study's table of {len(sample.weight):,} scenarios is used whole, and not the {count} asked for."
    )
    found = evaluation_of(case, plan, sample, simulated, (whole,) if unused else (), *before)
    fits = across_fit(case, plan, workers.local)
    found = replace(found, across_fit=fits, warnings=found.warnings + across_fit_warnings(case, plan, fits))
    if found.economics is None and case.settings.reliability is not None:
        as_built = appraise(case, case.design_of(sample), plan, simulated, simulated)
        return replace(found, economics=as_built, warnings=found.warnings + as_built.warnings)
    return found
