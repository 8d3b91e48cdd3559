"""A solution on the scenarios that it was optimised on: its figures, and what its bound covers."""

from planner.case import Case
from planner.damage.scenarios import Scenarios
from planner.economics.measures import ENERGY
from planner.errors import InputError
from planner.evaluate.evaluation import FEW_IN_TAIL, tail_scenarios
from planner.execution.cut_short import record_so_far
from planner.indices import risk
from planner.optimise.enumeration import EVERY_PLAN
from planner.optimise.solution import Solution
from planner.results.estimates import at_most
from planner.results.optimisation import InSample
from planner.study.sections.objective import NET_BENEFIT

_FEW_IN_TAIL = (
    "The plan was optimised on a tail of only about {:.0f} of {} scenarios, so it may suit those and "
    "no others. Optimise on more, or lower risk.alpha."
)
_FEW_IN_MEAN = (
    "The mean loss that the plan was optimised for rests on only about {:.0f} of {} scenarios, so it "
    "may suit those and no others. Raise sampling.optimise."
)
_ONE_YEAR = (
    "A limit with per_year was kept as if the whole plan were built in one year. Run planner programme to "
    "spread the plan over several."
)
_NO_PRIORITY = (
    "Net benefit counts each load at its price. So risk.weight_by_priority sets the order of repairs, but "
    "does not favour any project. To do that, price the load higher, or give it a group and "
    "risk.weight_by_group."
)
_FREE_IN_FAULTS = (
    "For ordinary faults, the bound takes every device, tie and store on offer as built and without "
    "limits. It still holds, but the gap may then be far more than any plan could gain."
)
_STEEP_COSTS = (
    "Of a cost that depends on an outage's duration, the bound counts the lowest hourly rate and the steep "
    "first hours. The simulator scores every plan at the full cost, so the rest is part of the gap."
)


def budget_of(case: Case) -> float:
    budget = case.settings.investment.budget
    if budget is None:
        raise InputError(
            f"{case.study.path.name}: there is no budget. Set investment.budget, or give --budget."
        )
    return budget


def scenarios_of(case: Case, solution: Solution) -> Scenarios:
    """Those that `solution.losses` belong to."""
    return case.problem.scenarios if solution.scenarios is None else solution.scenarios


def in_sample_of(case: Case, solution: Solution) -> InSample:
    scenarios, own, alpha = scenarios_of(case, solution), case.quick.loss_function, case.settings.risk.alpha
    functions = case.loss_function_of(ENERGY), case.loss_function_of(own.measure)
    losses = (
        [solution.losses] * 2
        if own.is_plain_energy and solution.unplanned is None
        else case.quick.measured(functions, scenarios, solution.plan)
    )
    levels = (
        (risk.mean(each, scenarios.weight), risk.cvar(each, scenarios.weight, alpha)) for each in losses
    )
    return InSample.of(solution, own.measure, len(scenarios), *levels)


def stop_of(solution: Solution) -> str:
    """Of the whole run, in which time may have cut short a step after the optimiser."""
    return "time limit" if record_so_far() and solution.stop != "interrupted" else solution.stop


def solution_warnings(
    case: Case, solution: Solution, stop: bool = True, years: bool = False
) -> tuple[str, ...]:
    warnings, scenarios = [], scenarios_of(case, solution)
    if stop and solution.stop in ("time limit", "interrupted"):
        cause = "The time limit was reached" if solution.stop == "time limit" else "The run was interrupted"
        warnings.append(
            f"{cause}, so this is the best plan found so far, with a gap of {at_most(solution.gap)}."
        )
    if len(case.catalogue) == 0:
        warnings.append("The study offers nothing to buy. Add options under [investment].")
    settings, limits = case.settings, case.catalogue.limits
    for_worth = settings.optimiser.goal == NET_BENEFIT
    warnings += [_ONE_YEAR] * bool(limits.per_year.any() and not years)
    warnings += [_NO_PRIORITY] * (for_worth and settings.risk.weight_by_priority)
    count, few = tail_scenarios(case.design_of(scenarios), solution.losses), _FEW_IN_TAIL
    if for_worth and settings.optimiser.tail_weight == 0 and solution.losses.any():
        share = scenarios.weight * solution.losses
        count, few = risk.effective_count(share / share.sum()), _FEW_IN_MEAN
    if count < FEW_IN_TAIL and solution.losses.any() and case.source.sample("report").fresh:
        warnings.append(few.format(count, len(scenarios)))
    return tuple(warnings)


def bound_notes(case: Case, solution_notes: tuple[str, ...] = ()) -> tuple[str, ...]:
    restoration, scenarios, notes = case.settings.restoration, case.problem.scenarios, []
    exact = case.settings.optimiser.method == "exact"
    allowed, for_worth = ~case.catalogue.forbidden, case.settings.optimiser.goal == NET_BENEFIT
    fullest = case.quick.equipped(allowed)
    left_out = {
        "ratings and voltage limits": restoration.physics != "connectivity",
        "shedding by whole sections": fullest.wiring.by_sections,
        "the minutes that remote switches take to isolate a fault": (
            fullest.system.assets.trip_zone >= 0
        ).any(),
        "overload cascades": restoration.cascades,
        "travel": restoration.travel_km_h is not None,
        "which crew can mend what": exact and any(team.mends for team in restoration.teams),
        "nights, and the wait for mutual aid": exact and bool(restoration.night or restoration.mutual_aid),
        "the pause for later storms": exact and scenarios.later_storms_h is not None,
        "the study's fixed repair policy": restoration.repair_policy != "optimised",
    }
    if not case.problem.projects.leave_a_choice(case.settings.investment.budget or 0.0):
        notes.append(
            "The budget allows only one plan, so the bound is that plan's simulated risk under the study's "
            "own policies. Better operation, such as another repair order, may lose less."
        )
    elif EVERY_PLAN not in solution_notes:
        if omitted := [name for name, applies in left_out.items() if applies]:
            notes.append(
                f"The bound leaves out {'; '.join(omitted)}. It still holds, and the simulator scores every "
                "plan with them, so their effect is part of the gap."
            )
        notes += [_STEEP_COSTS] * case.problem.simulator.loss_function.depends_on_duration
        operated = (case.catalogue.equipment | case.catalogue.stores) & allowed & ~case.catalogue.forced
        notes += [_FREE_IN_FAULTS] * bool(for_worth and case.settings.reliability and operated.any())
    if restoration.physics == "ac":
        notes.append(
            "The plan was chosen, and its gap measured, with linear physics. The reported risk uses AC."
        )
    if for_worth and case.provenance.net_benefit_name.startswith("weighted"):
        notes.append(
            "The weighted net benefit counts storms by optimiser.tail_weight, and lost load by "
            "risk.weight_by_group. The net present value and the benefit-cost ratio have no such weights."
        )
    elif case.settings.risk.weight_by_group:
        notes.append(
            "The objective and its bound count each load's loss times its group's weight. Other figures do "
            "not."
        )
    if case.settings.risk.weight_by_priority and not for_worth:
        each = "MWh" if case.quick.loss_function.measure == ENERGY else "loss"
        notes.append(
            f"The objective and its bound count each {each} times its load's priority. Other figures do not."
        )
    return tuple(notes)
