"""The sections on the mean, VaR and CVaR, and on the chance of a large loss."""

from planner.economics.measures import ENERGY, RiskMeasure
from planner.report import wording
from planner.report.figures import charts
from planner.report.figures.charts import Plans, upright_title
from planner.report.figures.style import BLUE, VERMILION, Trace, axis, chart, points
from planner.report.page import Block, Figure, Paragraph, Section, Table
from planner.report.wording import interval, number
from planner.results.estimates import Estimate
from planner.results.evaluation import Evaluation


def _risk_table(evaluation: Evaluation, as_built: Evaluation | None, measure: RiskMeasure) -> Table:
    shown = [evaluation] if as_built is None else [as_built, evaluation]
    rows, unit = [], measure.unit
    losses = {"ens_mwh": "All load", "critical_ens_mwh": "Critical load"}
    for loss, load in (losses if measure == ENERGY else {"risk": "All load"}).items():
        if loss == "critical_ens_mwh" and not evaluation.loads["critical"].any():
            continue
        for key, label in (("mean", "Mean"), ("var", "VaR"), ("cvar", "CVaR")):
            estimates: list[Estimate] = [getattr(getattr(each, loss), key) for each in shown]
            cells = [text for e in estimates for text in (number(e.value), interval(e.low, e.high))]
            change = [wording.reduction(estimates[0].value, estimates[1].value)] if as_built else []
            rows.append([load, label, *cells, *change])
    headings = [unit, "95% interval"]
    if as_built:
        headings = [f"As built ({unit})", "95% interval", f"With the plan ({unit})", "95% interval", "Change"]
    caption = f"{measure.title} per event, not per year, on {wording.sample(evaluation)}."
    return Table(caption, ["Load", "Measure", *headings], rows, text_columns=2)


def risk_section(evaluation: Evaluation, as_built: Evaluation | None = None) -> Section:
    blocks: list[Block] = [_risk_table(evaluation, as_built, evaluation.measure)]
    if evaluation.measure != ENERGY:
        text = (
            f"Plans are judged on the {evaluation.measure.loss}. The table below gives the energy not "
            "supplied. In the maps, the curves, the indices and the tables of feeders and loads, the worst "
            "events are those that lose most energy."
        )
        blocks += [Paragraph(text), _risk_table(evaluation, as_built, ENERGY)]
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
            *blocks,
        ],
    )


def exceedance_section(plans: Plans) -> Section:
    first = next(iter(plans.values()))
    block: Block = Paragraph(
        f"{'No energy' if first.measure == ENERGY else 'Nothing'} is lost in any scenario."
    )
    if any(each.risk.mean.value > 0 for each in plans.values()):
        caption = (
            f"Loss exceedance, given that an event occurs, on {wording.sample(first)}. The scale of chance "
            "is logarithmic, and the far end of each curve rests on few scenarios."
        )
        block = Figure(caption, charts.exceedance_chart(plans, first.alpha))
    return Section("The chance of a large loss", [block])


def convergence_sections(evaluation: Evaluation) -> list[Section]:
    table, measure = evaluation.convergence, evaluation.measure
    if len(table) < 2:
        return []
    traces: list[Trace] = []
    for figure, name, colour, symbol in (
        ("cvar", "CVaR", BLUE, "circle"),
        ("mean", "Mean", VERMILION, "square"),
    ):
        value = table[f"{figure}"]
        above, below = table[f"{figure}_high"] - value, value - table[f"{figure}_low"]
        line = {"line": {"color": colour}, "marker": {"symbol": symbol}, "mode": "lines+markers"}
        bars = {"array": points(above), "arrayminus": points(below), "color": colour, "thickness": 1}
        traces.append(
            {"x": points(table["scenarios"]), "y": points(value), "name": name, "error_y": bars} | line
        )
    x = axis("Storms simulated (number)", type="log", dtick=1, tickformat=",d")
    y = axis(upright_title(measure), rangemode="tozero")
    caption = "The plan's figures from the first so many storms, with 95% intervals."
    return [Section("Were there enough storms?", [Figure(caption, chart(traces, x, y))])]
