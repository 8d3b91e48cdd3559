"""The pages of one plan, optimised or given."""

from planner.economics.measures import RiskMeasure
from planner.phrases import count
from planner.report import wording
from planner.report.page import Headline, Page, risk_headline
from planner.report.sections.assumptions import assumptions_section
from planner.report.sections.calibration_status import (
    across_fit_sections,
    calibration_sentence,
    holding_sentence,
)
from planner.report.sections.economics import benefit_headlines
from planner.report.sections.first_page.assembly import first_page
from planner.report.sections.goals import goal_sections
from planner.report.sections.limits import limit_sections
from planner.report.sections.operation import operation_sections
from planner.report.sections.optimality import gap_section, rules_of_thumb_section
from planner.report.sections.plan import effect_sections, plan_sections
from planner.report.sections.risk import convergence_sections
from planner.report.wording import number
from planner.results.estimates import Estimate, at_most
from planner.results.evaluation import AS_BUILT, OPTIMISED, Evaluation, count_projects
from planner.results.optimisation import Optimisation


def optimisation_page(result: Optimisation) -> Page:
    money = result.provenance.units.money
    after, before, measure = result.evaluation, result.as_built, result.measure
    plans = {AS_BUILT: before} if result.investments.empty else {OPTIMISED: after, AS_BUILT: before}
    warnings = list(result.warnings)
    said = any(result.stop in warning.lower() for warning in warnings)
    if result.stop in ("time limit", "interrupted") and not said:
        warnings.insert(0, wording.STOPS[result.stop])
    return Page(
        title=result.provenance.study,
        stamp=wording.run_stamp(result.provenance),
        subtitle="Resilience investment plan",
        description=result.provenance.settings.get("description", ""),
        answer=[*wording.optimisation_answer(result), _trust(after)],
        headlines=[
            Headline("Cost", money(result.cost), f"of a budget of {money(result.budget)}"),
            _change("Worst events (CVaR)", before.risk.cvar, after.risk.cvar, measure),
            _change("Average event", before.risk.mean, after.risk.mean, measure),
            Headline("Optimality gap", at_most(result.in_sample.gap), "in-sample"),
            *benefit_headlines(after),
        ],
        warnings=warnings,
        sections=[
            *plan_sections("What to build", after, before, result.projects),
            *goal_sections(result),
            *limit_sections(result),
            rules_of_thumb_section(result),
            *operation_sections(result),
            gap_section(result),
            *across_fit_sections(after),
            *effect_sections(plans),
            *convergence_sections(after),
            assumptions_section(result.provenance, result.notes),
        ],
        first=first_page(result, warnings),
    )


def evaluation_page(result: Evaluation) -> Page:
    measure, money = result.measure, result.provenance.units.money
    plans = {AS_BUILT if result.investments.empty else "With the plan": result}
    return Page(
        title=result.provenance.study,
        stamp=wording.run_stamp(result.provenance),
        subtitle="Resilience evaluation",
        description=result.provenance.settings.get("description", ""),
        answer=[*wording.evaluation_answer(result), _trust(result)],
        headlines=[
            Headline("Cost", money(result.cost), count(count_projects(result.investments), "project")),
            risk_headline("Worst events (CVaR)", number(result.risk.cvar.value), "lost per event", measure),
            risk_headline("Average event", number(result.risk.mean.value), "lost per event", measure),
        ],
        warnings=result.warnings,
        sections=[
            *plan_sections("What was evaluated", result),
            *across_fit_sections(result),
            *effect_sections(plans),
            *convergence_sections(result),
            assumptions_section(result.provenance, result.notes),
        ],
        first=None if result.investments.empty else first_page(result, result.warnings),
    )


def _trust(result: Evaluation) -> str:
    return f"{calibration_sentence(result.provenance)} {holding_sentence(result)}".strip()


def _change(label: str, before: Estimate, after: Estimate, measure: RiskMeasure) -> Headline:
    return risk_headline(label, number(after.value), f"per event; {number(before.value)} as built", measure)
