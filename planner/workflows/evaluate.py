"""Simulate a plan on a study's storms, and put the figures together."""

from planner.analysis.batches import Candidate, simulate
from planner.analysis.case import Case
from planner.analysis.evaluation import evaluation_of
from planner.analysis.precision import count_for_precision
from planner.execution.progress import Progress
from planner.execution.workers import Workers
from planner.investment.catalogue import Plan
from planner.results.evaluation import Evaluation


def candidates_for(case: Case, plan: Plan) -> list[Candidate]:
    """The plan, and the network as built where the study asks what the plan is worth."""
    candidates = [Candidate(case.simulator, plan, case.tallier)]
    if plan.any() and "economics" in case.settings.model_fields_set:
        candidates.append(Candidate(case.simulator, case.as_built, case.tallier, brief=True))
    return candidates


def evaluate(
    case: Case, plan: Plan, workers: Workers, progress: Progress, count: int | None = None
) -> Evaluation:
    progress("Simulating", 0.0, "the first run compiles the simulator")
    sample = case.source.sample("report", count or count_for_precision(case, plan, workers, progress))
    candidates = candidates_for(case, plan)
    simulated, *before = simulate(candidates, sample, case.settings.risk.alpha, workers, progress)
    unused = count is not None and count != len(sample.weight)
    whole = (
        f"The study's table of {len(sample.weight):,} scenarios is used whole, and not the {count} asked for."
    )
    return evaluation_of(case, plan, sample, simulated, (whole,) if unused else (), *before)
