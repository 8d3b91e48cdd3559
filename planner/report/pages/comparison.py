"""The report that sets plans side by side."""

from typing import Any

from planner.phrases import count
from planner.report import wording
from planner.report.figures import charts
from planner.report.page import (
    Block,
    Bullets,
    Figure,
    Page,
    Paragraph,
    Section,
    Table,
    risk_headline,
)
from planner.report.sections.assumptions import assumptions_section
from planner.report.sections.plan import effect_sections, plan_sections
from planner.report.sections.risk import exceedance_section
from planner.report.wording import interval, number
from planner.results.alternatives import RANKINGS, Comparison, rankings
from planner.results.evaluation import AS_BUILT

_DRAWN = 3  # more curves than these, in the tail and on average, could not be told apart


def comparison_page(result: Comparison) -> Page:
    measure, money = result.provenance.measure, result.provenance.units.money
    order = [row["plan"] for row in _by_cvar(result)]
    best, built = result.plans[order[0]], result.plans[AS_BUILT]
    names = [*[name for name in order if name != AS_BUILT][: _DRAWN - 1], AS_BUILT]
    drawn = {name: result.plans[name] for name in dict.fromkeys([order[0], *names])}
    return Page(
        title=result.provenance.study,
        stamp=wording.run_stamp(result.provenance),
        subtitle="Comparison of plans",
        description=result.provenance.settings.get("description", ""),
        answer=comparison_answer(result),
        headlines=[
            risk_headline(
                name, number(each.risk.cvar.value), f"CVaR per event, for {money(each.cost)}", measure
            )
            for name, each in drawn.items()
        ],
        warnings=result.warnings,
        sections=[
            _side_by_side(result),
            _ranks(result),
            *_differences(result),
            *plan_sections(f"The plan with the least CVaR: {order[0]}", best, built),
            exceedance_section(result.plans),
            *effect_sections(drawn)[1:],
            assumptions_section(result.provenance, result.notes),
        ],
    )


def _by_cvar(result: Comparison) -> list[dict[Any, Any]]:
    return result.table.sort_values(["cvar_rank", "cost"]).to_dict("records")


def comparison_answer(result: Comparison) -> list[str]:
    measure, money = result.provenance.measure, result.provenance.units.money
    best, *others = _by_cvar(result)
    evaluation = result.plans[best["plan"]]
    if not others:
        return wording.evaluation_answer(evaluation)
    second, pairs = others[0], result.differences
    names = [best["plan"], second["plan"]]
    pair = pairs[(pairs["index"] == "cvar") & pairs["plan"].isin(names) & pairs["other"].isin(names)]
    lead = {
        "the same": "the two do equally well",
        "within noise": "the difference is within sampling noise",
        "too few scenarios to tell": "the scenarios are too few to tell the two apart",
    }.get(pair["verdict"].iloc[0], "the difference is larger than sampling noise")
    split, firm = len(result.disagreements), int(result.disagreements["beyond_noise"].sum())
    return [
        f"“{best['plan']}” loses least in the {wording.tail(evaluation.alpha)}: {number(best['cvar'])} "
        f"{measure.units} per event on average, for a cost of {money(best['cost'])}."
        f"{wording.purchases(evaluation)}",
        f"Next is “{second['plan']}” with {number(second['cvar'])} {measure.units} for "
        f"{money(second['cost'])}, and {lead}.",
        f"The four indices disagree on {count(split, 'pair')} of plans, {firm or 'none'} of them beyond "
        "noise."
        if split
        else "No two indices put any plans in opposite orders.",
    ]


def _side_by_side(result: Comparison) -> Section:
    measure, money = result.provenance.measure, result.provenance.units.money
    first, rows = result.plans[AS_BUILT], []
    critical = bool(first.loads["critical"].any())
    priced = any(each.economics and each.economics.benefit_cost_ratio for each in result.plans.values())
    for row in _by_cvar(result):
        plan = result.plans[row["plan"]]
        figures = [
            number(plan.risk.mean.value),
            number(row["cvar"]),
            interval(row["cvar_low"], row["cvar_high"]),
        ]
        figures += [number(plan.critical_ens_mwh.cvar.value)] * critical
        avoided: Any = {} if plan.economics is None else plan.economics.per_event.set_index("key")["avoided"]
        figures.append(number(avoided.get("customer_outage_h", 0.0)))
        ratio = plan.economics.benefit_cost_ratio if plan.economics else None
        figures += [number(ratio.value) if ratio else ""] * priced
        rows.append([row["plan"], money(row["cost"]), f"{row['projects']:,}", *figures])
    headings = [
        "Plan",
        "Cost",
        "Projects",
        f"Mean ({measure.unit})",
        f"CVaR ({measure.unit})",
        "95% interval",
    ]
    headings += ["CVaR of critical load (MWh)"] * critical + ["Mean outage avoided (customer-hours)"]
    headings += ["Benefit-cost ratio"] * priced
    basis = f"on the same {wording.sample(first)}"
    figure = Figure(
        f"CVaR with 95% intervals, {basis}. Lower is better.", charts.comparison_chart(result.table, measure)
    )
    return Section("The plans side by side", [figure, Table(f"Per event, {basis}.", headings, rows)])


def _ranks(result: Comparison) -> Section:
    measure = result.provenance.measure
    rows = [
        [row["plan"], *(f"{number(row[key])} (rank {row[f'{key}_rank']})" for key in RANKINGS)]
        for row in _by_cvar(result)
    ]
    text = (
        "CVaR looks only at the worst events. The other three are averages over all events: the triangle "
        "counts the loss during recovery, the trapezoid the whole loss, and the weighted sum blends the "
        "share of energy served with the speed of recovery. More is better for the weighted sum, and less "
        "for the rest."
    )
    headings = ["Plan", *(f"{label} ({unit})" for _, label, unit, _ in rankings(measure).values())]
    blocks: list[Block] = [Paragraph(text), Table("Rank 1 is best.", headings, rows)]
    splits = [
        f"“{row['plan']}” leads on {row['for_plan']}, but “{row['other']}” on {row['for_other']}. "
        + ("Each has a lead beyond noise." if row["beyond_noise"] else "Sampling noise could explain that.")
        for row in result.disagreements.to_dict("records")
    ]
    return Section("Ranks under four indices", [*blocks, Bullets(splits)] if splits else blocks)


def _differences(result: Comparison) -> list[Section]:
    """The first plan against each other, and every pair that cannot be told apart."""
    measure = result.provenance.measure
    pairs, first = result.differences, next(iter(result.plans))
    if pairs.empty:
        return []
    rows = [
        [
            row["other"],
            "{} ({})".format(*rankings(measure)[row["index"]][1:3]),
            row["verdict"],
            number(row["difference"]),
            interval(row["low"], row["high"]),
        ]
        for row in pairs[pairs["plan"] == first].to_dict("records")
    ]
    caption = f"“{first}” less each other plan, per event. Intervals are paired scenario by scenario."
    headings = ["Against", "Index", f"“{first}” is", "Difference", "95% interval"]
    blocks: list[Block] = [Table(caption, headings, rows, 3)]
    close = [
        f"“{plan}” and “{other}”: {', '.join(RANKINGS[index][1] for index in pair['index'])}."
        for (plan, other), pair in pairs[pairs["verdict"] == "within noise"].groupby(
            ["plan", "other"], sort=False
        )
    ]
    if close:
        blocks += [
            Paragraph("These pairs are within sampling noise, so their order may be chance:"),
            Bullets(close),
        ]
    return [Section("Are the differences real?", blocks)]
