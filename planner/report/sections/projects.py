"""The section on what a plan builds, and where."""

import pandas as pd

from planner.report.figures.network_map import network_map
from planner.report.page import Figure, Paragraph, Section, Table
from planner.report.sections.economics import project_table
from planner.report.wording import length, money
from planner.results.evaluation import Evaluation, count_projects

COORDINATES = {
    "schematic": "The positions come from a schematic drawing, not a map.",
    "laid out": "The network has no usable coordinates, so this layout is automatic.",
}


def projects_section(evaluation: Evaluation, title: str, valued: pd.DataFrame | None = None) -> Section:
    place = COORDINATES.get(evaluation.network.coordinates, "")
    drawing = Figure(f"The network and the projects on it. {place}", network_map(evaluation))
    if evaluation.investments.empty:
        return Section(
            title, [Paragraph("The plan holds no projects: this is the network as built."), drawing]
        )
    plan = evaluation.investments
    plan = plan.reindex(columns=plan.columns.union(["name", "length_km"]))
    plan = plan.assign(name=plan["name"].astype(object).where(plan["name"].notna(), ""))
    total = [length(plan["length_km"].sum()), money(evaluation.cost)]
    by_option = [
        [str(option), f"{count_projects(rows):,}", length(rows["length_km"].sum()), money(rows["cost"].sum())]
        for option, rows in plan.groupby("option")
    ]
    each = [
        [row["asset"], row["name"], row["option"], length(row["length_km"]), money(row["cost"])]
        for row in plan.to_dict("records")
    ]
    figures = ["Length (km)", "Cost"]
    return Section(
        title,
        [
            Table(
                "Spending by option, in the currency of the study's costs.",
                ["Option", "Projects", *figures],
                by_option,
                total=["Total", f"{count_projects(plan):,}", *total],
            ),
            drawing,
            project_table(valued, evaluation.cost)
            if valued is not None and len(valued)
            else Table(
                f"Every project: {count_projects(plan):,} in all.",
                ["Asset", "Name", "Option", *figures],
                each,
                3,
                ["Total", "", "", *total],
            ),
        ],
    )
