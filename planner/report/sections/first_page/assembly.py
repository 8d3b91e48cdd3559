"""The first page as a whole, with the decision that opens it."""

from collections.abc import Sequence

from planner.phrases import count
from planner.report.page import FirstPage, Headline
from planner.report.sections.first_page.confidence import confidence_points, plain_warnings, trust_headline
from planner.report.sections.first_page.gains import Change, customer_hours, gains_table
from planner.report.sections.first_page.inputs import input_points
from planner.report.sections.first_page.proposal import Proposal
from planner.report.sections.first_page.purchases import purchases_and_map, where_and_when
from planner.report.sections.first_page.worth import (
    bars_caption,
    other_goal,
    practice_bars,
    practice_text,
    worth_headline,
    worth_sentences,
)
from planner.report.wording import aim, clipped, known, rounded
from planner.results.evaluation import Evaluation, count_projects, first_cost
from planner.results.optimisation import Optimisation
from planner.results.programme import Programme
from planner.study.sections.objective import NET_BENEFIT


def first_page(result: Optimisation | Programme | Evaluation, warnings: Sequence[str]) -> FirstPage:
    proposal, provenance = Proposal.of(result), result.provenance
    (purchases, sketch), builds = purchases_and_map(proposal), proposal.builds
    return FirstPage(
        title=clipped(provenance.study, 90),
        description=clipped(provenance.settings.get("description", ""), 240),
        decision=_decision(proposal),
        reason=_reason(proposal),
        headlines=[
            _cost_headline(proposal),
            *_hours_headline(proposal),
            *[worth_headline(proposal)] * builds,
            trust_headline(proposal),
        ],
        purchases=purchases,
        where=where_and_when(proposal),
        sketch=sketch,
        gains=gains_table(proposal),
        worth=(worth_sentences(proposal) if builds else []) + other_goal(proposal),
        practice=practice_text(proposal) if builds else "",
        bars_caption=bars_caption(proposal),
        bars=practice_bars(proposal) if builds else [],
        confidence=confidence_points(proposal),
        inputs=input_points(proposal),
        warnings=plain_warnings(proposal, warnings),
    )


def _decision(proposal: Proposal) -> str:
    after = proposal.after
    if not proposal.builds:
        why = f"No project was found that {aim(after.provenance)} within the budget."
        return f"Build nothing. {'The budget is zero.' if proposal.budget == 0 else why}"
    cost, projects = proposal.money(after.cost), count(count_projects(after.investments), "project")
    if proposal.budget is None:
        return f"This plan spends {cost} on {projects}."
    years = f", built over {count(len(proposal.years), 'year')}" * (len(proposal.years) > 1)
    return f"The proposal: spend {cost} on {projects}{years}."


def _reason(proposal: Proposal) -> str:
    after, event = proposal.after.risk.cvar.value, proposal.event
    worth = proposal.after.economics and proposal.after.economics.net_present_value
    loses = " The benefits counted do not cover the cost." if worth and worth.value < 0 else ""
    if proposal.before is None or not proposal.builds:
        state = "With it" if proposal.builds else "Today"
        return f"{state}, a bad {event} brings {proposal.in_measure(after)} in {proposal.loss}.{loses}"
    change = Change(proposal.before.risk.cvar.value, after)
    today, planned = (proposal.in_measure(each, change.digits) for each in change)
    rarity = f" ({proposal.rarity})" * bool(proposal.rarity)
    takes = f"takes the {proposal.loss} from {today} to {planned} ({change.words})"
    chosen = f" It is chosen for its {proposal.after.provenance.net_benefit_name}." * (
        proposal.budget is not None and proposal.after.provenance.goal == NET_BENEFIT
    )
    return f"In a bad {event}{rarity}, that {takes}.{chosen}{loses}"


def _cost_headline(proposal: Proposal) -> Headline:
    after, first = proposal.after, first_cost(proposal.after.investments)
    details = [] if proposal.budget is None else [f"of a {proposal.money(proposal.budget)} budget"]
    if first is not None and proposal.builds:
        details.append(f"{proposal.money(first)} is paid up front")
        return Headline("Cost, with upkeep", proposal.money(after.cost), "; ".join(details))
    return Headline("Cost to build", proposal.money(after.cost), "; ".join(details))


def _hours_headline(proposal: Proposal) -> list[Headline]:
    change, who = (
        customer_hours(proposal, "tail"),
        "customer" if proposal.counts_customers else "site",
    )
    if not known(change.after):
        return []
    before, after = (rounded(each, change.digits) for each in change)
    today = f", against {before} today" * (known(change.before) and proposal.builds)
    return [
        Headline(f"Power out in a bad {proposal.event}", f"{after} hours", f"for the average {who}{today}")
    ]
