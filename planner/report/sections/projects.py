"""The section on what a plan builds, and where."""

import pandas as pd

from planner.phrases import count
from planner.report.figures.network_map import network_map
from planner.report.page import Block, Figure, Paragraph, Section, Table
from planner.report.wording import interval, length, number, percent
from planner.results.evaluation import Evaluation, count_projects, first_cost
from planner.results.optimisation import firmness_class, spend_by_firmness
from planner.results.provenance import Provenance
from planner.study.display_units import DisplayUnits

MOST_LISTED = 200
_OWN_CURRENCY = "the currency of the study's costs"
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
    plan, units = evaluation.investments, evaluation.provenance.units
    plan = plan.reindex(columns=plan.columns.union(["name", "length_km"]))
    plan = plan.assign(name=plan["name"].astype(object).where(plan["name"].notna(), ""))
    total = _sums(plan, units, evaluation.cost)
    by_option = [
        [str(option), f"{count_projects(rows):,}", *_sums(rows, units, evaluation.cost).values()]
        for option, rows in plan.groupby("option")
    ]
    return Section(
        title,
        [
            Table(
                f"Spending by option, in {units.currency or _OWN_CURRENCY}.",
                ["Option", "Projects", *total],
                by_option,
                total=["Total", f"{count_projects(plan):,}", *total.values()],
            ),
            drawing,
            *_firmness(valued, units),
            project_table(valued if valued is not None and len(valued) else plan, evaluation.provenance),
        ],
    )


def _sums(items: pd.DataFrame, units: DisplayUnits, spend: float) -> dict[str, str]:
    """Length and costs, by heading. `spend` is the whole plan's."""
    cost, first = items["cost"].sum(), first_cost(items)
    costs = {"Cost": cost} if first is None else {"Life-cycle cost": cost, "First cost": first}
    sums = {units.heading("Length", "km"): length(items["length_km"].sum(), units)}
    return sums | {heading: units.money(amount, spend) for heading, amount in costs.items()}


def _firmness(projects: pd.DataFrame | None, units: DisplayUnits) -> list[Block]:
    if projects is None or (spend := spend_by_firmness(projects)).empty:
        return []
    total = spend["cost"].sum()
    meanings = {"core": "At least 80%", "likely": "60% to 80%", "toss-up": "Under 60%"}
    rows = [
        [
            name.capitalize(),
            meanings[name],
            f"{held:,}",
            units.money(cost, total),
            percent(share) if cost else "0%",
        ]
        for name, held, cost, share in spend.itertuples(index=False)
    ]
    text = (
        "The plan was chosen again on independent samples of storms. Its core is what nearly all of them "
        "choose. A toss-up has rivals that do about as well, so other grounds can decide it."
    )
    headings = ["Firmness", "Samples that choose it", "Projects", "Cost", "Share of spend"]
    return [Paragraph(text), Table("How firmly the projects are chosen.", headings, rows, 2)]


def project_table(items: pd.DataFrame, provenance: Provenance) -> Table:
    """Those without which most risk returns come first, and then the dearest."""
    measure, units, spend = provenance.measure, provenance.units, items["cost"].sum()
    projects, sums = _by_project(items), _sums(items, units, spend)
    valued, firm = projects["cvar_returns"].notna().any(), "firmness" in items
    shown, rows = projects.head(MOST_LISTED), []
    for row in shown.to_dict("records"):
        asset = row["asset"] + f" and {row['items'] - 1:,} more" * (row["items"] > 1)
        option = ", ".join(filter(None, [row["option"], row.get("detail")]))
        cells = [asset, row["name"], option, length(row["length_km"], units)]
        cells += [units.money(row[key], spend) for key in ("cost", "first_cost") if key in row]
        if firm:
            cells.append(f"{row['firmness']:.0%}, {firmness_class(row['firmness'])}")
        if valued:
            ends = interval(row["cvar_returns_low"], row["cvar_returns_high"])
            cells += [number(row["cvar_returns"]), ends]
        rows.append(cells)
    caption = f"Every project: {len(projects):,} in all."
    if len(shown) < len(projects):
        caption = f"The first {len(shown):,} of {len(projects):,} projects."
    if valued:
        caption += (
            " The CVaR that returns if one alone is dropped is per event, on "
            f"{count(int(items['scenarios'].max()), 'scenario')}. Projects help each other, so these do not "
            "add up."
        )
    if len(rows) < len(items):
        caption += " plan.csv lists every line of every project."
    if valued and shown["cvar_returns"].isna().any():
        caption += (
            " Those marked n/a met no damage in these scenarios, were not reached in time, or supply the "
            "only crews. A filing says which."
        )
    more = ["Firmness"] * firm + [f"CVaR that returns ({measure.unit})", "95% interval"] * int(valued)
    total = ["Total", "", "", *sums.values(), *[""] * len(more)]
    return Table(caption, ["Asset", "Name", "Option", *sums, *more], rows, 3, total)


def _by_project(items: pd.DataFrame) -> pd.DataFrame:
    """Each project's first row, with its count of rows and their whole length and cost."""
    items = items.reindex(columns=items.columns.union(["cvar_returns"]))
    project = items["project"] if "project" in items else pd.Series(range(len(items)), items.index)
    groups = items.groupby(project.to_numpy())
    sums = {
        column: groups[column].transform("sum")
        for column in ("length_km", "cost", "first_cost")
        if column in items
    }
    first = items.assign(items=groups["asset"].transform("size"), **sums)[~project.duplicated()]
    return first.sort_values(["cvar_returns", "cost"], ascending=False, kind="stable")
