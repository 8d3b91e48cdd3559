"""The sections from which reports are put together."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from planner.report import wording
from planner.report.figures import charts
from planner.report.figures.charts import Plans
from planner.report.figures.network_map import network_map
from planner.report.page import Block, Bullets, Figure, Paragraph, Section, Table
from planner.report.sections.economics import project_table
from planner.report.wording import interval, length, money, number
from planner.results.evaluation import OPTIMISED, Estimate, Evaluation, count_projects
from planner.results.optimisation import Optimisation
from planner.results.provenance import Provenance

INDICATORS = {
    "load": "Operational indices, from the load served",
    "lines": "Infrastructure indices, from the lines",
    "assets": "Infrastructure indices, from all kinds of asset at risk",
    "generation": "Indices of the generating capacity that is sound",
    "service": "Recovery, supply and customers",
}
COORDINATES = {
    "schematic": "The positions come from a schematic drawing, not a map.",
    "laid out": "The network has no usable coordinates, so this layout is automatic.",
}


def projects(evaluation: Evaluation, title: str, valued: pd.DataFrame | None = None) -> Section:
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


def risk(evaluation: Evaluation, as_built: Evaluation | None = None) -> Section:
    shown = [evaluation] if as_built is None else [as_built, evaluation]
    rows = []
    for loss, load in (("ens_mwh", "All load"), ("critical_ens_mwh", "Critical load")):
        if loss == "critical_ens_mwh" and not evaluation.loads["critical"].any():
            continue
        for key, label in (("mean", "Mean"), ("var", "VaR"), ("cvar", "CVaR")):
            estimates: list[Estimate] = [getattr(getattr(each, loss), key) for each in shown]
            cells = [text for e in estimates for text in (number(e.value), interval(e.low, e.high))]
            change = [wording.reduction(estimates[0].value, estimates[1].value)] if as_built else []
            rows.append([load, label, *cells, *change])
    headings = ["MWh", "95% interval"]
    if as_built:
        headings = ["As built (MWh)", "95% interval", "With the plan (MWh)", "95% interval", "Change"]
    basis = (
        "Fresh scenarios played no part in choosing the plan."
        if evaluation.fresh
        else "In-sample figures flatter a plan that was chosen on the same scenarios."
    )
    return Section(
        "Risk before and after" if as_built else "Risk",
        [
            Paragraph(
                f"The average loss in the {wording.tail(evaluation.alpha)} is the conditional value at risk "
                f"(CVaR). The loss at which those begin is the value at risk (VaR). {basis} The intervals "
                "cover sampling error only, not error in the storm, fragility or repair assumptions."
            ),
            Table(
                f"Energy not supplied per event, not per year, on {wording.sample(evaluation)}.",
                ["Load", "Measure", *headings],
                rows,
                text_columns=2,
            ),
        ],
    )


def gap(result: Optimisation) -> Section:
    figures = result.in_sample
    rows = [
        ["The plan's mean loss (MWh)", number(figures.mean_mwh)],
        ["The plan's CVaR (MWh)", number(figures.cvar_mwh)],
        ["The plan's objective, which was minimised (MWh)", number(figures.objective_mwh)],
        ["Bound: no plan within the budget has a lower objective (MWh)", number(figures.bound_mwh)],
        ["Gap, as a share of the objective", wording.at_most(figures.gap)],
    ]
    text = (
        f"{wording.gap_meaning(result)} The gap lies between the plan's simulated loss and a bound from a "
        "model that never overstates a loss. It is the most that could be gained on those scenarios, and a "
        f"better plan need not exist. {wording.STOPS.get(result.stop, '')}"
    )
    caption = f"In-sample, per event, on the {wording.count(figures.scenarios, 'scenario')} optimised on."
    return Section("Could a plan do better?", [Paragraph(text), Table(caption, ["Figure", "Value"], rows)])


def alternatives(result: Optimisation) -> Section:
    rows = []
    for row in result.comparison.to_dict("records"):
        excess = row["cvar_excess_low_mwh"], row["cvar_excess_high_mwh"]
        against = [number(row["cvar_excess_mwh"]), interval(*excess), wording.verdict(*excess)]
        figures = [money(row["cost"]), number(row["mean_mwh"]), number(row["cvar_mwh"])]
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
                charts.comparison_chart(result.comparison),
            ),
            Table(
                f"Energy not supplied per event, {basis}. The excess is a plan's CVaR less the "
                "optimised plan's, and its interval is paired scenario by scenario.",
                ["Plan", "Cost", "Mean (MWh)", "CVaR (MWh)", "Excess (MWh)", "95% interval", "Verdict"],
                rows,
            ),
        ],
    )


def resilience_curves(plans: Plans) -> Section:
    first = next(iter(plans.values()))
    title = "Through the event"
    if not any(each.ens_mwh.mean.value > 0 or each.curves["mean_lines_out"].any() for each in plans.values()):
        return Section(
            title, [Paragraph("No load and no line is lost in any scenario, so the curves are flat.")]
        )
    text = (
        f"Each curve is an average at every hour, over all events or over that plan's "
        f"{wording.tail(first.alpha)}, on {wording.sample(first)}. It is not the course of any one event. "
        "The shading marks the phases of the thick curve: I, the event; II, the degraded state, until the "
        "loss eases; and III, the recovery."
    )
    lines = int((first.network.branches["kind"] == "line").sum())
    served = charts.resilience_chart(plans, "served_share", "Load served (% of demand)", scale=100)
    standing = charts.resilience_chart(plans, "lines_out", "Lines intact (number)", scale=-1, offset=lines)
    return Section(
        title,
        [
            Paragraph(text),
            Figure("Operational resilience: the share of demand that is served.", served),
            Figure(
                f"Infrastructure resilience: how many of the {lines:,} lines are undamaged or mended.",
                standing,
            ),
        ],
    )


def exceedance(plans: Plans) -> Section:
    first = next(iter(plans.values()))
    block: Block = Paragraph("No energy is lost in any scenario.")
    if any(each.ens_mwh.mean.value > 0 for each in plans.values()):
        caption = (
            f"Loss exceedance, given that an event occurs, on {wording.sample(first)}. The scale of chance "
            "is logarithmic, and the far end of each curve rests on few scenarios."
        )
        block = Figure(caption, charts.exceedance_chart(plans, first.alpha))
    return Section("The chance of a large loss", [block])


def indices(plans: Plans) -> Section:
    first = next(iter(plans.values()))
    tables = [each.indices.set_index(["indicator", "key"]).to_dict("index") for each in plans.values()]
    headings = [f"{name}, {events} events" for events in ("all", "worst") for name in plans]
    text = (
        "Each index is taken from each scenario's own curve, then averaged over all events or over that "
        f"plan's {wording.tail(first.alpha)}, on {wording.sample(first)}. An asterisk marks an index that is "
        "undefined in some scenarios, such as a rate of recovery where nothing was lost. The averages leave "
        "those scenarios out."
    )
    blocks: list[Block] = [Paragraph(text)]
    for indicator, listed in first.indices.groupby("indicator", sort=False):
        rows = []
        for index in listed.to_dict("records"):
            found = [table[indicator, index["key"]] for table in tables]
            label = index["label"] + ("*" if any(each["undefined"] for each in found) else "")
            rows.append(
                [label, index["unit"], *(number(each[key]) for key in ("mean", "tail") for each in found)]
            )
        caption = f"{INDICATORS.get(str(indicator), str(indicator))}."
        blocks.append(Table(caption, ["Index", "Unit", *headings], rows, text_columns=2))
    return Section("Resilience indices", blocks)


def assumptions(provenance: Provenance, notes: Sequence[str]) -> Section:
    run = [
        ["Product", f"resilience-planner {provenance.product_version}"],
        ["Result format", str(provenance.format_version)],
        ["Seed", str(provenance.seed)],
        ["Hash of the inputs", provenance.input_hash],
    ]
    settings = [[key, ";  ".join(_settings(value))] for key, value in provenance.settings.items()]
    return Section(
        "Assumptions and provenance",
        [
            *([Bullets(notes)] if notes else []),
            Table("What identifies this run.", ["Item", "Value"], run, text_columns=2),
            Table(
                "The study as it was run, defaults included.",
                ["Section", "Settings"],
                [row for row in settings if row[1]],
                text_columns=2,
            ),
        ],
    )


def _settings(value: Any, key: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for name, entry in value.items():
            yield from _settings(entry, f"{key}.{name}" if key else name)
    elif isinstance(value, list | tuple) and all(isinstance(entry, dict) for entry in value):
        for position, entry in enumerate(value, start=1):
            yield from _settings(entry, f"{key}[{position}]")
    elif value is not None and value != "":
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
        yield f"{key}\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{text}" if key else text
