"""Simulate a plan on a study's storms, and put the figures together."""

from dataclasses import replace

from planner.analysis.across_fit import across_fit, across_fit_warnings
from planner.analysis.appraisal import appraise
from planner.analysis.batches import Candidate, simulate
from planner.analysis.case import Case
from planner.analysis.evaluation import design_of, evaluation_of
from planner.analysis.precision import count_for_precision
from planner.execution.progress import Progress
from planner.execution.workers import Workers
from planner.investment.catalogue import Plan
from planner.results.evaluation import Evaluation


def candidates_for(case: Case, plan: Plan) -> list[Candidate]:
    """The plan, and the network as built where the study asks what the plan is worth."""
    candidates = [Candidate(case.simulator, plan, case.tallier)]
    settings = case.settings
    asked = "economics" in settings.model_fields_set or settings.investment.basis == "life-cycle"
    if plan.any() and (asked or settings.reliability is not None):
        candidates.append(Candidate(case.simulator, case.as_built, case.tallier, brief=True))
    return candidates


def evaluate(
    case: Case, plan: Plan, workers: Workers, progress: Progress, count: int | None = None
) -> Evaluation:
    case = case.for_command("evaluate", plan, count)
    progress("Simulating", 0.0, "the first run compiles the simulator")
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
        as_built = appraise(case, design_of(case, sample), plan, simulated, simulated)
        return replace(found, economics=as_built, warnings=found.warnings + as_built.warnings)
    return found
