"""The report of a programme over several years."""

from typing import Any

from planner.economics.measures import ENERGY
from planner.phrases import count
from planner.report import wording
from planner.report.figures.style import BLUE, GREY, Chart, Trace, axis, chart, points
from planner.report.page import Block, Bullets, Figure, Headline, Page, Section, Table
from planner.report.pages.filing import WORKBOOK_HOLDS, projects_section
from planner.report.sections.assumptions import assumptions_section
from planner.report.sections.calibration_status import across_fit_sections
from planner.report.sections.first_page.assembly import first_page
from planner.report.sections.limits import limit_sections
from planner.report.sections.plan import effect_sections, plan_sections
from planner.report.wording import interval, known, number
from planner.results.estimates import at_most
from planner.results.evaluation import AS_BUILT, count_projects
from planner.results.programme import Programme


def programme_page(result: Programme) -> Page:
    money = result.provenance.units.money
    after, before, units = result.evaluation, result.as_built, result.measure.units
    plans = {AS_BUILT: before} if after.investments.empty else {"With the plan": after, AS_BUILT: before}
    built = f"{units} per event; {number(before.risk.cvar.value)} as built"
    return Page(
        title=result.provenance.study,
        stamp=wording.run_stamp(result.provenance),
        subtitle=f"Programme over {count(len(result.years) - 1, 'year')}",
        description=result.provenance.settings.get("description", ""),
        answer=_answer(result),
        headlines=[
            Headline("Cost", money(result.cost), f"of budgets of {money(result.budget)}"),
            Headline("Worst events at the end (CVaR)", number(after.risk.cvar.value), built),
            Headline("Gap of the final plan", at_most(result.in_sample.gap), "in-sample"),
        ],
        warnings=result.warnings,
        sections=[
            _year_by_year(result),
            Section("What is optimised, and what is only ordered", [Bullets(result.scope)]),
            *[projects_section("What to build when", result.filing)] * bool(len(result.projects)),
            *plan_sections("The final plan", after, before),
            *limit_sections(result),
            *across_fit_sections(after),
            *effect_sections(plans),
            assumptions_section(result.provenance, [one for one in result.notes if one not in result.scope]),
        ],
        first=first_page(result, result.warnings),
    )


def _answer(result: Programme) -> list[str]:
    money = result.provenance.units.money
    after, measure, cvar = result.evaluation, result.measure, result.years["cvar"].tolist()
    if after.investments.empty:
        return [
            f"Build nothing: no project was found that {wording.aim(result.provenance)} within "
            f"{money(result.budget)}.",
            *wording.evaluation_answer(after)[:2],
        ]
    first = f" to {number(cvar[1])} after the first year and" * (len(cvar) > 2)
    return [
        f"Build {count(count_projects(after.investments), 'project')} for {money(result.cost)} over "
        f"{count(len(cvar) - 1, 'year')}, out of {money(result.budget)}. Unspent money carries over.",
        f"In the {wording.tail(after.alpha)}, the average {measure.loss} goes from {number(cvar[0])} "
        f"{measure.units} per event{first} to {number(cvar[-1])} at the end, measured on "
        f"{wording.sample(after)}.",
        f"The final plan is optimised for the total, with a gap of {at_most(result.in_sample.gap)} "
        "on the scenarios optimised on. The years are only ordered, and have no such guarantee.",
        WORKBOOK_HOLDS,
    ]


def _year_by_year(result: Programme) -> Section:
    years, measure, money = result.years.to_dict("records"), result.measure, result.provenance.units.money
    basis, units = f"on the same {wording.sample(result.evaluation)}", measure.units
    amounts = {key: heading for key, heading in _MONEY.items() if key in result.years}
    spending = [
        [
            _label(row),
            *(money(row[key], result.budget) if known(row[key]) else "" for key in amounts),
            f"{row['projects']:,.0f}" if known(row["projects"]) else "",
            *_figure(row, "cvar"),
        ]
        for row in years
    ]
    figures = {("gain", ""): f"CVaR removed ({units})", ("mean", ""): f"Mean ({units})"}
    if measure != ENERGY:
        figures |= {("cvar", "_mwh"): "CVaR of energy (MWh)", ("mean", "_mwh"): "Mean energy (MWh)"}
    more = [[_label(row), *(cell for key in figures for cell in _figure(row, *key))] for row in years]
    blocks: list[Block] = [
        Figure(f"The risk once each year's projects stand, with 95% intervals, {basis}.", _chart(result)),
        Table(
            f"Each year's money, and the CVaR of the {measure.loss} per event once its projects stand.",
            [
                "Year",
                *amounts.values(),
                "Projects",
                f"CVaR ({units})",
                "95% interval",
            ],
            spending,
        ),
        Table(
            f"Per event, {basis}. What a year removes has a paired interval.",
            ["Year", *(each for heading in figures.values() for each in (heading, "95% interval"))],
            more,
        ),
    ]
    return Section("Year by year", blocks)


_MONEY = {
    "budget": "Budget",
    "available": "Available",
    "spend": "Spend",
    "first_cost": "Of which first cost",
    "carried_over": "Carried over",
}


def _label(row: dict[Any, Any]) -> str:
    return f"{row['year']:.0f}" if known(row["year"]) else AS_BUILT


def _figure(row: dict[Any, Any], name: str, unit: str = "") -> list[str]:
    value, low, high = (row[f"{name}{end}{unit}"] for end in ("", "_low", "_high"))
    return [number(value), interval(low, high)] if known(value) else ["", ""]


def _chart(result: Programme) -> Chart:
    years, measure = result.years, result.measure
    traces: list[Trace] = [
        {
            "type": "bar",
            "x": [_label(row) for row in years.to_dict("records")],
            "y": points(years[key]),
            "name": name,
            "marker": {"color": colour},
            "error_y": {
                "array": points(years[f"{key}_high"] - years[key]),
                "arrayminus": points(years[key] - years[f"{key}_low"]),
            },
        }
        for key, name, colour in (("cvar", "Worst events (CVaR)", BLUE), ("mean", "Average event", GREY))
    ]
    up = axis(f"{measure.title}<br>({measure.units} per event)", rangemode="tozero", hoverformat=",.4~r")
    return chart(traces, axis("After the year", type="category"), up, height=380)
