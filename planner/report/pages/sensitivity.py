"""The report of a sensitivity study."""

import pandas as pd

from planner.report import wording
from planner.report.figures.style import BLUE, GREEN, VERMILION, Chart, Trace, axis, chart, literal, points
from planner.report.page import Block, Figure, Page, Section, Table, risk_headline
from planner.report.sections.assumptions import assumptions_section
from planner.report.sections.projects import projects_section
from planner.report.wording import interval, number
from planner.results.alternatives import FIXED, REOPTIMISED, Sensitivity
from planner.results.evaluation import AS_BUILT

_STYLES = {
    AS_BUILT: (VERMILION, "square", "dash"),
    FIXED: (BLUE, "circle", "solid"),
    REOPTIMISED: (GREEN, "diamond-open", "dot"),
}


def sensitivity_page(result: Sensitivity) -> Page:
    measure = result.provenance.measure
    return Page(
        title=result.provenance.study,
        stamp=wording.run_stamp(result.provenance),
        subtitle=f"Sensitivity to {result.key}",
        description=result.provenance.settings.get("description", ""),
        answer=sensitivity_answer(result),
        headlines=[
            risk_headline(str(plan), _span(rows), "CVaR per event, over the values", measure)
            for plan, rows in result.table.groupby("plan", sort=False)
        ],
        warnings=result.warnings,
        sections=[
            _risk(result),
            *_choosing_again(result),
            projects_section(result.evaluation, "The fixed plan"),
            assumptions_section(result.provenance, result.notes),
        ],
    )


def _span(rows: pd.DataFrame) -> str:
    low, high = number(rows["cvar"].min()), number(rows["cvar"].max())
    return low if low == high else f"{low} to {high}"


def sensitivity_answer(result: Sensitivity) -> list[str]:
    measure = result.provenance.measure
    table = result.table
    plans = dict(list(table.groupby("plan", sort=False)))
    plan = next(name for name in (FIXED, REOPTIMISED, AS_BUILT) if name in plans)
    subject = {FIXED: "the fixed plan", REOPTIMISED: "the best plan found", AS_BUILT: "the network as built"}[
        plan
    ]
    rows = plans[plan].sort_values("cvar", kind="stable").to_dict("records")
    answer = [
        f"At every value of {result.key} tried, the CVaR of {subject} is "
        f"{_span(plans[plan])} {measure.units} per event."
    ]
    if number(rows[0]["cvar"]) != number(rows[-1]["cvar"]):
        least, most = (
            f"{number(row['cvar'])} {measure.units} per event at {row['value']}"
            for row in (rows[0], rows[-1])
        )
        answer = [f"As {result.key} varies, the CVaR of {subject} runs from {least} to {most}."]
    if plan != AS_BUILT:
        answer.append(f"As built it is {_span(plans[AS_BUILT])} {measure.units}.")
    if "gain" in table:
        best = max(plans[REOPTIMISED].to_dict("records"), key=lambda row: row["gain"])
        doubt = "" if best["gain_low"] > 0 else ", which sampling noise could explain"
        answer.append(
            f"Choosing the plan again removes up to {number(best['gain'])} {measure.units} more, "
            f"at {best['value']}{doubt}."
            if best["gain"] > 1e-9
            else "Choosing the plan again found no better one at any value."
        )
    return answer


def _risk(result: Sensitivity) -> Section:
    measure, money = result.provenance.measure, result.provenance.units.money
    money_columns = {"net_present_value": "Net present value", "benefit_cost_ratio": "Benefit-cost ratio"}
    if currency := result.provenance.units.currency:
        money_columns["net_present_value"] += f" ({currency})"
    extras = {key: label for key, label in money_columns.items() if key in result.table}
    rows = [
        [
            row["value"],
            row["plan"],
            money(row["cost"]),
            number(row["mean"]),
            number(row["cvar"]),
            interval(row["cvar_low"], row["cvar_high"]),
            *("" if row["plan"] == AS_BUILT else number(row[key]) for key in extras),
        ]
        for row in result.table.to_dict("records")
    ]
    counts = " or ".join(f"{count:,}" for count in sorted({point.scenarios for point in result.points}))
    basis = f"on {counts} {'fresh' if result.evaluation.fresh else 'in-sample'} scenarios at each value"
    if len({point.alpha for point in result.points}) == 1:
        basis += f". CVaR is the average loss in the {wording.tail(result.points[0].alpha)}"
    headings = [
        "Value",
        "Plan",
        "Cost",
        f"Mean ({measure.unit})",
        f"CVaR ({measure.unit})",
        "95% interval",
        *extras.values(),
    ]
    blocks: list[Block] = [
        Figure(f"CVaR with 95% intervals, {basis}.", _chart(result)),
        Table(f"{measure.title} per event, by the value of {result.key}.", headings, rows, 2),
    ]
    return Section("Risk at each value", blocks)


def _chart(result: Sensitivity) -> Chart:
    measure = result.provenance.measure
    numeric = pd.to_numeric(result.table["value"], errors="coerce").notna().all()
    traces: list[Trace] = []
    for plan, rows in result.table.groupby("plan", sort=False):
        colour, symbol, dash = _STYLES[str(plan)]
        rows = rows.sort_values("value", key=pd.to_numeric) if numeric else rows
        above, below = rows["cvar_high"] - rows["cvar"], rows["cvar"] - rows["cvar_low"]
        traces.append(
            {
                "x": points(pd.to_numeric(rows["value"]))
                if numeric
                else [literal(each) for each in rows["value"]],
                "y": points(rows["cvar"]),
                "name": plan,
                "mode": "lines+markers" if numeric else "markers",
                "line": {"color": colour, "dash": dash},
                "marker": {"symbol": symbol, "size": 10, "color": colour},
                "error_y": {"array": points(above), "arrayminus": points(below), "thickness": 1},
            }
        )
    x = axis(f"{literal(result.key)} (in the study's units)", type="linear" if numeric else "category")
    if numeric:
        x["tickvals"] = traces[0]["x"]
    return chart(traces, x, axis(f"CVaR ({measure.unit} per event)", rangemode="tozero"), height=380)


def _choosing_again(result: Sensitivity) -> list[Section]:
    measure = result.provenance.measure
    if "gain" not in result.table:
        return []
    rows = [
        [
            row["value"],
            f"{row['projects']:,}",
            f"{row['projects_kept']:,.0f}",
            number(row["gain"]),
            interval(row["gain_low"], row["gain_high"]),
            wording.verdict(row["gain_low"], row["gain_high"]),
        ]
        for row in result.table[result.table["plan"] == REOPTIMISED].to_dict("records")
    ]
    headings = [
        "Projects",
        "Also in the fixed plan",
        f"CVaR removed ({measure.unit})",
        "95% interval",
        "The fixed plan is",
    ]
    caption = "The re-optimised plan against the fixed one, per event, with a paired interval."
    return [Section("Would the plan change?", [Table(caption, ["Value", *headings], rows)])]
