"""The sections on what a plan avoids, what that is worth, and what each project does."""

from dataclasses import astuple

import pandas as pd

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


def project_table(projects: pd.DataFrame, cost: float) -> Table:
    """Those without which most risk returns come first."""
    projects = projects.sort_values(["cvar_returns_mwh", "project"], ascending=False)
    rows = []
    for _, items in projects.groupby("project", sort=False):
        row, others = items.iloc[0], f" and {len(items) - 1:,} more" * (len(items) > 1)
        ends = interval(row["cvar_returns_low_mwh"], row["cvar_returns_high_mwh"])
        about = [row["asset"] + others, row["name"], row["option"], wording.length(items["length_km"].sum())]
        rows.append([*about, money(items["cost"].sum()), number(row["cvar_returns_mwh"]), ends])
    caption = (
        f"Every project: {len(rows):,} in all. The CVaR that returns if one alone is dropped "
        f"is per event, on {wording.count(int(projects['scenarios'].max()), 'scenario')}. Projects help each "
        "other, so these do not add up."
    )
    if len(rows) < len(projects):
        caption += " plan.csv lists every line of each."
    if projects["cvar_returns_mwh"].isna().any():
        caption += " Those marked n/a were not reached in the time, or supply the only crews."
    headings = ["Asset", "Name", "Option", "Length (km)", "Cost", "CVaR that returns (MWh)", "95% interval"]
    total = ["Total", "", "", wording.length(projects["length_km"].sum()), money(cost), "", ""]
    return Table(caption, headings, rows, 3, total)
