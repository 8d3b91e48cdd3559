"""The plan of least risk beside the plan of most net benefit."""

from collections.abc import Callable

import pandas as pd

from planner.report import wording
from planner.report.page import Paragraph, Section, Table
from planner.report.wording import interval, number
from planner.results.optimisation import Optimisation
from planner.results.risk_columns import ENDS
from planner.study.sections.objective import LEAST_RISK, NET_BENEFIT

GOAL_NAMES = {LEAST_RISK: "Least risk", NET_BENEFIT: "Most net benefit"}
Words = Callable[[float], str]


def other_goal_sentence(goals: pd.DataFrame, money: Words, risk: Words, tail: str) -> str:
    """What the other plan would change. `tail` names the CVaR, as in "the loss in a bad storm"."""
    own, other = goals.to_dict("records")
    aim = "for net benefit" if other["goal"] == NET_BENEFIT else "for the least risk"
    worth, more = other["net_present_value_excess"], other["cvar_excess"]
    if worth == more == 0:
        return f"Choosing {aim} instead found no better plan."
    start = f"A plan chosen {aim} would " + (
        f"spend {money(other['cost'])}" if other["projects"] else "build nothing"
    )
    gain = f"worth {money(abs(worth))} {'more' if worth > 0 else 'less'}"
    change = f"{tail} would be {risk(abs(more))} {'higher' if more > 0 else 'lower'}"
    link = "but" if worth * more > 0 else "and"
    premium = " That is what insurance against the worst events costs." * (
        worth * more > 0 and own["cost"] != other["cost"]
    )
    return f"{start} and be {gain}, {link} {change}.{premium}"


def goal_finding(result: Optimisation) -> str:
    units, measure = result.provenance.units, result.measure
    return other_goal_sentence(
        result.goals,
        lambda one: units.with_currency(number(one)),
        lambda one: f"{number(one)} {measure.units}",
        "the CVaR",
    )


def goal_sections(result: Optimisation) -> list[Section]:
    if result.goals.empty:
        return []
    plans, unit, money = result.goals.to_dict("records"), result.measure.unit, result.provenance.units.money
    rows = [
        [label, *(money(one[key], result.budget) for one in plans), "", ""]
        for key, label in (("cost", "Cost"), ("present_cost", "Present cost, with renewals and upkeep"))
    ]
    rows.append(["Projects", *(f"{one['projects']:,}" for one in plans), "", ""])
    figures = {
        "mean": f"Mean loss ({unit})",
        "cvar": f"CVaR ({unit})",
        "net_present_value": "Net present value",
        "benefit_cost_ratio": "Benefit-cost ratio",
    }
    for key, label in figures.items():
        excess = [plans[1].get(f"{key}_excess{end}") for end in ENDS]
        paired = ["", ""] if excess[0] is None else [number(excess[0]), interval(*excess[1:])]
        rows.append([label, *(number(one[key]) for one in plans), *paired])
    own, other = (GOAL_NAMES[one["goal"]] for one in plans)
    caption = (
        f"Both plans keep the same budget and limits, and met the same {wording.sample(result.evaluation)}. "
        "The other plan had a shorter search and has no bound. table-other_plan.csv lists it, and "
        f'optimiser.goal = "{plans[1]["goal"]}" gives it a report of its own.'
    )
    headings = ["Figure", f"{own} (this plan)", other, "Difference", "95% interval"]
    return [
        Section(
            "Least risk or most net benefit?",
            [Paragraph(goal_finding(result)), Table(caption, headings, rows)],
        )
    ]
