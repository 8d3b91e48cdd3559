"""How sure the figures are, and the warnings that bear on the decision."""

import math
import re
from collections.abc import Iterator, Sequence

from planner.phrases import count
from planner.report.page import Headline, Point
from planner.report.sections.first_page.proposal import Proposal, whole_percent
from planner.report.wording import clipped, known, rounded, widened
from planner.results.calibration_status import CalibrationStatus, plan_holds
from planner.results.evaluation import AS_BUILT
from planner.results.optimisation import spend_by_firmness

_WIDE_GAP = 0.1
_MOST_WARNINGS, _WARNING_CHARACTERS = 3, 210
# Warnings by their opening: in plain words, or empty where the page already says it. Others are quoted.
_RESTATED = {
    r"To keep the time limit, the figures rest on": "",
    r"The (time limit was reached|run was interrupted), so this is the best plan": "",
    r"The time limit cut short .*Another run": (
        "The run reached its time limit, so another run may give a somewhat different plan and figures."
    ),
    r"The plan with a first cost of .{1,40} loses money": "",
    r"The plan does not hold across": "",
    r"There was no time to try the plan across": "",
    r"The study gives no numbers of customers": "",
    r"The plan was optimised on a tail of only about (\d+)": (
        r"The plan was chosen on only about \1 bad {event}s, so it may suit those better than others."
    ),
    r"The reported CVaR rests on a tail of only about (\d+)": (
        r"The figures for a bad {event} rest on only about \1 of those simulated, and are unreliable."
    ),
    r"The CVaR is known to within ([\d.]+%)": (
        r"The loss in a bad {event} is known to within \1, which is less precise than the study asks."
    ),
    r"With renewals and upkeep over .* which is over the study's budget": (
        "The budget counts the first cost only. With upkeep and renewals the plan costs more than the budget."
    ),
    r"A remote tie could feed back to a fuse": (
        "Where a remote-controlled tie backs up a fused line, power may return later than was simulated."
    ),
    r"Each ordinary fault takes out its own line alone": (
        "Everyday outages are understated, as the study leaves out how faults trip the lines around them."
    ),
}


def _own_damage(proposal: Proposal) -> bool:
    return bool(proposal.after.provenance.settings.get("hazard", {}).get("kind") == "scenarios")


def trust_headline(proposal: Proposal) -> Headline:
    status, label = (
        CalibrationStatus.of(proposal.after.provenance.settings),
        f"Based on your past {proposal.event}s?",
    )
    if _own_damage(proposal):
        return Headline(label, "Not here", "the study supplies its own damage")
    if not status.storms:
        return Headline(label, "No", "take the gains as indicative")
    holds = {True: "; the plan holds", False: "; the plan does not hold", None: ""}
    detail = count(len(status.storms), "past storm") + holds[plan_holds(proposal.after.across_fit)]
    return Headline(label, "In part" if status.changed else "Yes", detail)


def confidence_points(proposal: Proposal) -> list[Point]:
    points = [Point("Realism", _calibration(proposal)), Point("Chance", _chance(proposal))]
    return points + list(_choice(proposal) if proposal.builds else ())


def _calibration(proposal: Proposal) -> str:
    after = proposal.after
    status = CalibrationStatus.of(after.provenance.settings)
    if _own_damage(proposal):
        return "The damage comes from the study's own table, and the figures are only as good as that."
    if not status.storms:
        return (
            f"Damage and repair times are not calibrated (fitted to the utility's past {proposal.event}s). "
            "Real losses, and so the benefit, could be several times larger or smaller."
        )
    text = f"The model is calibrated (fitted) to {count(len(status.storms), 'past storm')}"
    text += ", but fitted values were changed since." if status.changed else "."
    if status.held_out_error is None:
        text += " The fit could not be tested."
    else:
        text += (
            f" On outages kept out of the fit, it errs by {whole_percent(status.held_out_error)} of customers"
        )
        naive = status.naive_error
        text += "." if naive is None else f" (a simple forecast: {whole_percent(naive)})."
    return (
        text
        + proposal.builds
        * {
            True: " The plan still helps under other likely fits.",
            False: " Under some other likely fits its saving is in doubt, or a rule of thumb does better.",
            None: " The plan was not judged under other likely fits.",
        }[plan_holds(after.across_fit)]
    )


def _chance(proposal: Proposal) -> str:
    after, event = proposal.after, proposal.event
    sample = count(after.scenarios, f"simulated {event}")
    if not after.fresh:
        chosen = ", which also chose the plan and so flatter it" * (
            proposal.in_sample is not None and proposal.builds
        )
        return f"The figures rest on {sample}{chosen}."
    what, low, high = f"the loss left in a bad {event}", after.risk.cvar.low, after.risk.cvar.high
    for row in proposal.comparison.to_dict("records"):
        if row["plan"] == AS_BUILT and proposal.builds:
            what, low, high = f"the saving in a bad {event}", row["cvar_excess_low"], row["cvar_excess_high"]
    if low is None or high is None or not (known(low) and known(high)):
        return f"The figures rest on {sample}, too few to give a range."
    text = f"On {sample}, {what} is {' to '.join(map(proposal.in_measure, widened(low, high)))}"
    ratio = after.economics and after.economics.benefit_cost_ratio
    if ratio and ratio.low is not None and ratio.high is not None:
        text += (
            f", and the benefit {' to '.join(map(rounded, widened(ratio.low, ratio.high)))} times the cost"
        )
    return f"{text}. That range covers only the luck of the sample (95% confidence), and not wrong inputs."


def _choice(proposal: Proposal) -> Iterator[Point]:
    if (figures := proposal.in_sample) is None:
        yield Point("Best plan?", "The plan was given, and no better one was looked for.")
        return
    basis = f"On the {proposal.event}s used to choose it, no plan within the budget"
    gap, most = figures.gap, math.ceil(100 * figures.gap - 1e-6)
    text = f"{basis} can do more than {most}% better."
    if gap > _WIDE_GAP:
        text = (
            f"It is the best that the search found. A better one may exist, but none is over {most}% better."
        )
    if gap < 1e-9 or gap >= 0.99:
        text = (
            f"{basis} does better." if gap < 1e-9 else "The search could not prove how near the best it is."
        )
    if gap >= 1e-9 and figures.net_benefit is not None and figures.net_benefit_bound is not None:
        own, bound = (
            proposal.money(one, 2) for one in widened(figures.net_benefit, figures.net_benefit_bound)
        )
        name = proposal.after.provenance.net_benefit_name
        text = f"On the {proposal.event}s used to choose it, its {name} is {own}. None can be over {bound}."
    text += {"time limit": " The run was short of time.", "interrupted": " The search was interrupted."}.get(
        proposal.stop, ""
    )
    yield Point("Best plan?", text + " The order of the years has no such proof." * (len(proposal.years) > 1))
    spend = spend_by_firmness(proposal.projects)
    if spend.empty or spend["share_of_cost"].isna().any():
        yield Point(
            "Firmness", f"It was not tested whether other {proposal.event}s would choose the same work."
        )
        return
    core = spend["share_of_cost"].iloc[0]
    yield Point(
        "Firmness",
        f"Planning again on other {proposal.event}s nearly always picks {whole_percent(core)} of this spend"
        + (". Other work could take the place of the rest." if core < 1 - 1e-9 else "."),
    )


def plain_warnings(proposal: Proposal, warnings: Sequence[str]) -> list[str]:
    """Those about the inputs come first. The next page has every one in full."""
    quoted, restated = [], []
    for warning in warnings:
        found = next((match for opening in _RESTATED if (match := re.match(opening, warning))), None)
        if found is None:
            quoted.append(_opening(warning))
        elif plain := _RESTATED[found.re.pattern]:
            restated.append(found.expand(plain.format(event=proposal.event)))
    shown = list(dict.fromkeys(quoted + restated))
    if len(shown) <= _MOST_WARNINGS + 1:
        return shown
    return [
        *shown[:_MOST_WARNINGS],
        f"{len(shown) - _MOST_WARNINGS:,} more warnings follow on the next page.",
    ]


def _opening(warning: str) -> str:
    """As many whole sentences as fit."""
    end = warning.rfind(". ", 0, _WARNING_CHARACTERS) if len(warning) > _WARNING_CHARACTERS else -1
    return warning[: end + 1] if end > 40 else clipped(warning, _WARNING_CHARACTERS)
