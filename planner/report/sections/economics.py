"""The sections on what a plan avoids, what that is worth, and what each project does."""

from dataclasses import astuple

from planner.report import wording
from planner.report.page import Block, Headline, Paragraph, Section, Table
from planner.report.wording import interval, money, number
from planner.results.evaluation import Evaluation

_PRICES = {"lost_load_cost": "lost load", "restoration_cost": "repairs"}


def benefit_sections(evaluation: Evaluation) -> list[Section]:
    if (found := evaluation.economics) is None:
        return []
    rate, rows = found.events_per_year, []
    for row in found.per_event.to_dict("records"):
        figures = [number(row[key]) for key in ("as_built", "with_plan", "avoided")]
        yearly = [number(row["avoided_per_year"])] if rate else []
        rows.append(
            [row["label"], row["unit"], *figures, interval(row["avoided_low"], row["avoided_high"]), *yearly]
        )
    headings = ["Loss", "Unit", "As built", "With the plan", "Avoided", "95% interval"]
    caption = f"In the average event, on {wording.sample(evaluation)}. Intervals are paired."
    if rate:
        headings.append("Avoided a year")
        caption += f" The last column is for {rate:.4g} events a year."
    blocks: list[Block] = [Table(caption, headings, rows, text_columns=2)]
    priced = [name for key, name in _PRICES.items() if key in set(found.per_event["key"])]
    if found.net_present_value is None or found.present_cost is None:
        needs = ["an event rate"] * (not rate) + ["a value of lost load or a repair cost"] * (not priced)
        text = f"A net present value needs {' and '.join(needs)}, under [economics] in the study."
        return [Section("What the plan avoids", [*blocks, Paragraph(text)])]
    worth = {
        "Avoided annual loss": found.avoided_annual_loss,
        "Net present value": found.net_present_value,
        "Benefit-cost ratio": found.benefit_cost_ratio,
    }
    rows = [[label, number(one.value), interval(*astuple(one)[1:])] for label, one in worth.items() if one]
    rows.insert(1, ["Present cost, with any renewals", money(found.present_cost), ""])
    caption = (
        f"Over {found.life_years:g} years at a real discount rate of "
        f"{100 * (found.discount_rate or 0):.4g}%, counting {' and '.join(priced)} in these events only."
    )
    return [
        Section("Benefit against cost", [*blocks, Table(caption, ["Figure", "Value", "95% interval"], rows)])
    ]


def benefit_headlines(evaluation: Evaluation) -> list[Headline]:
    found = evaluation.economics
    if found is None or found.benefit_cost_ratio is None or found.net_present_value is None:
        return []
    detail = f"net present value {number(found.net_present_value.value)}"
    return [Headline("Benefit-cost ratio", number(found.benefit_cost_ratio.value), detail)]
