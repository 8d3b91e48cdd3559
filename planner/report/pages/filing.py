"""The page that goes with a filing's workbook."""

from collections.abc import Callable
from functools import partial

import pandas as pd

from planner.phrases import count
from planner.report.page import Bullets, Headline, Page, Section, Table
from planner.report.sections.assumptions import assumptions_section
from planner.report.sections.filing_units import in_display_units
from planner.report.sections.projects import MOST_LISTED
from planner.report.wording import UNDEFINED, interval, known, number, run_stamp
from planner.results.filing import Filing

WORKBOOK_HOLDS = "filing.xlsx has a row for each project, and every assumption with its source."


def filing_page(result: Filing) -> Page:
    money = result.provenance.units.money
    total, projects = result.totals.set_index("key")["value"], count(len(result.projects), "project")
    minutes, ratio = number(total["storm_minutes_per_event"]), total["benefit_cost_ratio"]
    return Page(
        title=result.provenance.study,
        stamp=run_stamp(result.provenance),
        subtitle="Workbook for a filing",
        description=result.provenance.settings.get("description", ""),
        answer=[
            f"The plan has {projects}, with a first cost of {money(total['first_cost'])}.",
            f"It avoids {minutes} customer minutes in an average event.",
            WORKBOOK_HOLDS,
        ],
        headlines=[
            Headline("First cost", money(total["first_cost"]), projects),
            Headline("Customer minutes avoided", minutes, "per event"),
            *[Headline("Benefit-cost ratio", number(ratio), "of the whole plan")] * known(ratio),
        ],
        warnings=result.warnings,
        sections=[
            Section("The whole plan", [_totals(in_display_units(result).totals)]),
            projects_section("The projects", result),
            assumptions_section(result.provenance, result.notes),
        ],
    )


def _totals(totals: pd.DataFrame) -> Table:
    rows = [
        [
            row["label"],
            row["unit"],
            f"{row['value']:,.0f}" if row["key"] in ("projects", "customers") else number(row["value"]),
            interval(row["low"], row["high"]) if known(row["low"]) else "",
        ]
        for row in totals.to_dict("records")
    ]
    caption = "Against the network as built."
    if totals["value"].isna().any():
        caption += f" The workbook says what the study lacks for those marked {UNDEFINED}."
    return Table(caption, ["Figure", "Unit", "Value", "95% interval"], rows, 2)


def projects_section(title: str, result: Filing) -> Section:
    """The dearest projects, by year where there are years."""
    projects, dated = result.projects, bool(result.projects["year"].notna().any())
    shown = projects.nlargest(MOST_LISTED, "first_cost").sort_values("year", kind="stable")
    figures = {
        "first_cost": "First cost",
        "customers_served": "Customers served",
        "storm_minutes_per_event": "Minutes avoided per event",
        "ordinary_minutes_per_year": "Minutes avoided in ordinary faults a year",
        "benefit_cost_ratio": "Benefit-cost ratio",
    }
    figures = {key: heading for key, heading in figures.items() if projects[key].notna().any()}
    firm, rows = bool(projects["firmness"].notna().any()), []
    exact: dict[str, Callable[[float], str]] = {
        "first_cost": partial(result.provenance.units.money, beside=projects["first_cost"].sum()),
        "customers_served": "{:,.0f}".format,
    }
    several = projects["feeder"].nunique() > 1
    for row in shown.to_dict("records"):
        where = (row["name"] or row["asset"]) + f" and {row['assets'] - 1:,} more" * (row["assets"] > 1)
        cells = [f"{row['year']:.0f}"] * dated + [where] + [row["feeder"]] * several + [row["option"]]
        cells += [exact.get(key, number)(row[key]) if known(row[key]) else UNDEFINED for key in figures]
        rows.append(cells + [row["firmness_class"]] * firm)
    listed = (
        "Every project" if len(shown) == len(projects) else f"The dearest {len(shown)} of {len(projects):,}"
    )
    headings = (
        ["Year"] * dated + ["Where", *["Feeder"] * several, "Option", *figures.values()] + ["Firmness"] * firm
    )
    table = Table(
        f"{listed}. Minutes are customer minutes. {WORKBOOK_HOLDS}", headings, rows, 2 + several + dated
    )
    return Section(title, [*[table] * bool(rows), Bullets(result.method)])
