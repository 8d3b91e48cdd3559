"""The sections on how good an optimised plan is: its gap, and the rules of thumb beside it."""

from planner.phrases import count
from planner.report import wording
from planner.report.figures import charts
from planner.report.page import Figure, Paragraph, Section, Table
from planner.report.wording import interval, number
from planner.results.estimates import at_most
from planner.results.evaluation import OPTIMISED
from planner.results.optimisation import Optimisation
from planner.study.sections.objective import NET_BENEFIT


def gap_section(result: Optimisation) -> Section:
    figures, measure = result.in_sample, result.measure
    rows = [
        [f"The plan's mean loss ({measure.unit})", number(figures.mean)],
        [f"The plan's CVaR ({measure.unit})", number(figures.cvar)],
        [f"The plan's objective, which was minimised ({measure.unit})", number(figures.objective)],
        [f"Bound: no plan within the budget has a lower objective ({measure.unit})", number(figures.bound)],
        ["Gap, as a share of the objective", at_most(figures.gap)],
    ]
    if figures.goal == NET_BENEFIT:
        rows[2:] = [
            [
                f"The plan's {result.provenance.net_benefit_name}, which was maximised (present value)",
                number(figures.net_benefit),
            ],
            ["Bound: no plan within the budget has more (present value)", number(figures.net_benefit_bound)],
            ["Gap, as a share of the bound", at_most(figures.gap)],
        ]
    text = (
        f"{wording.gap_meaning(result)} The gap lies between the plan's simulated loss and a bound from a "
        "model that never overstates a loss. It is the most that could be gained on those scenarios, and a "
        f"better plan need not exist. {wording.STOPS.get(result.stop, '')}"
    )
    caption = f"In-sample, on the {count(figures.scenarios, 'scenario')} optimised on. Losses are per event."
    return Section("Could a plan do better?", [Paragraph(text), Table(caption, ["Figure", "Value"], rows)])


def rules_of_thumb_section(result: Optimisation) -> Section:
    rows, measure, money = [], result.measure, result.provenance.units.money
    key, behind = "cvar_excess", [f"Excess ({measure.unit})"]
    meaning = "The excess is a plan's CVaR less the optimised plan's"
    if "shortfall" in result.comparison:
        key, behind = "shortfall", [result.provenance.net_benefit_name.capitalize(), "Shortfall"]
        meaning = "The shortfall is how far a plan's present value lies below the optimised plan's"
    for row in result.comparison.to_dict("records"):
        against = [
            number(row[key]),
            interval(row[f"{key}_low"], row[f"{key}_high"]),
            wording.rule_verdict(row),
        ]
        figures = [
            money(row["cost"]),
            *(number(row[one]) for one in ("mean", "cvar", "net_benefit") if one in row),
        ]
        rows.append([row["plan"], *figures, *(["", "", ""] if row["plan"] == OPTIMISED else against)])
    basis = f"on the same {wording.sample(result.evaluation)}"
    return Section(
        "Rules of thumb",
        [
            Paragraph(
                f"Each rule has the same budget of {money(result.budget)}. {wording.rules_finding(result)}"
            ),
            Figure(
                f"CVaR with 95% intervals, {basis}. Lower is better.",
                charts.comparison_chart(result.comparison, measure),
            ),
            Table(
                f"{measure.title} per event, {basis}. {meaning}, and its interval is paired scenario by "
                "scenario.",
                [
                    "Plan",
                    "Cost",
                    f"Mean ({measure.unit})",
                    f"CVaR ({measure.unit})",
                    *behind,
                    "95% interval",
                    "Verdict",
                ],
                rows,
            ),
        ],
    )
