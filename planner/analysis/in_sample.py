"""A solution on the scenarios that it was optimised on, and why it may mislead."""

import numpy as np

from planner.analysis.batches import batch_size
from planner.analysis.case import Case
from planner.analysis.evaluation import FEW_IN_TAIL, tail_scenarios
from planner.analysis.measured_loss import paired_losses, reported_measure
from planner.arrays import Floats
from planner.damage.scenarios import Scenarios
from planner.errors import InputError
from planner.execution.cut_short import record_so_far
from planner.indices import risk
from planner.indices.intervals import Design
from planner.optimise.solution import Solution
from planner.results.estimates import at_most
from planner.results.optimisation import InSample


def budget_of(case: Case) -> float:
    budget = case.settings.investment.budget
    if budget is None:
        raise InputError(
            f"{case.study.path.name}: there is no budget. Set investment.budget, or give --budget."
        )
    return budget


def scenarios_of(case: Case, solution: Solution) -> Scenarios:
    """Those that `solution.losses_mwh` belong to."""
    return case.problem.scenarios if solution.scenarios is None else solution.scenarios


def in_sample_of(case: Case, solution: Solution) -> InSample:
    scenarios, measure, alpha = scenarios_of(case, solution), case.quick.measure, case.settings.risk.alpha
    weight, (ens_mwh, measured) = scenarios.weight, _unweighted_losses(case, scenarios, solution)
    return InSample(
        len(weight),
        risk.mean(ens_mwh, weight),
        risk.cvar(ens_mwh, weight, alpha),
        measure.per_mwh * solution.objective_mwh,
        measure.per_mwh * solution.bound_mwh,
        solution.gap,
        measure.name,
        measure.unit,
        risk.mean(measured, weight),
        risk.cvar(measured, weight, alpha),
    )


def _unweighted_losses(case: Case, scenarios: Scenarios, solution: Solution) -> Floats:
    """In batches, since it takes a figure for each load in each scenario."""
    if case.quick.counts_plain_energy:
        return np.tile(solution.losses_mwh, (2, 1))
    measure = reported_measure(case.grid, case.settings, case.settings.risk.measure)
    batches = np.array_split(np.arange(len(scenarios)), -(-len(scenarios) // batch_size(case.quick)))
    return np.hstack(
        [paired_losses(case.quick, scenarios.take(rows), solution.plan, measure) for rows in batches]
    )


def stop_of(solution: Solution) -> str:
    """Of the whole run, in which time may have cut short a step after the optimiser."""
    return "time limit" if record_so_far() and solution.stop != "interrupted" else solution.stop


def solution_warnings(case: Case, solution: Solution, stop: bool = True) -> tuple[str, ...]:
    warnings, scenarios = [], scenarios_of(case, solution)
    if stop and solution.stop in ("time limit", "interrupted"):
        cause = "The time limit was reached" if solution.stop == "time limit" else "The run was interrupted"
        warnings.append(
            f"{cause}, so this is the best plan found so far, with a gap of {at_most(solution.gap)}."
        )
    if len(case.catalogue) == 0:
        warnings.append("The study offers nothing to buy. Add options under [investment].")
    in_tail = tail_scenarios(
        Design(scenarios.weight, scenarios.stratum, case.settings.risk.alpha), solution.losses_mwh
    )
    if in_tail < FEW_IN_TAIL and solution.losses_mwh.any() and case.source.sample("report").fresh:
        warnings.append(
            f"The plan was optimised on a tail of only about {in_tail:.0f} of {len(scenarios)} scenarios, "
            "so it may suit those and no others. Optimise on more, or lower risk.alpha."
        )
    return tuple(warnings)
