"""The report of a budget study."""

from planner.economics.measures import ENERGY
from planner.phrases import count
from planner.report import wording
from planner.report.figures.charts import upright_title
from planner.report.figures.style import BLUE, GREEN, GREY, VERMILION, Chart, Trace, axis, chart, points
from planner.report.page import Block, Figure, Headline, Page, Paragraph, Section, Table, risk_headline
from planner.report.sections.assumptions import assumptions_section
from planner.report.sections.plan import effect_sections, plan_sections
from planner.report.sections.projects import MOST_LISTED
from planner.report.wording import interval, known, number
from planner.results.alternatives import Frontier
from planner.results.estimates import at_most
from planner.results.evaluation import AS_BUILT, count_projects

_MOST_COLUMNS = 10


def frontier_page(result: Frontier) -> Page:
    measure, money = result.provenance.measure, result.provenance.units.money
    after, before = result.evaluation, result.as_built
    plans = {AS_BUILT: before} if after.investments.empty else {"With the plan": after, AS_BUILT: before}
    chosen = "At the target" if result.target else "At the knee" if result.knee_budget else "Largest budget"
    return Page(
        title=result.provenance.study,
        stamp=wording.run_stamp(result.provenance),
        subtitle="Programme of nested plans" if result.nested else "Budget study",
        description=result.provenance.settings.get("description", ""),
        answer=frontier_answer(result),
        headlines=[
            risk_headline("As built", number(before.risk.cvar.value), "CVaR per event", measure),
            risk_headline(chosen, number(after.risk.cvar.value), "CVaR per event", measure),
            Headline(
                "That plan costs", money(after.cost), count(count_projects(after.investments), "project")
            ),
        ],
        warnings=result.warnings,
        sections=[
            _frontier(result),
            *_membership(result),
            *plan_sections(f"The plan for {money(after.cost)}", after, before, result.projects),
            *effect_sections(plans),
            assumptions_section(result.provenance, result.notes),
        ],
    )


def frontier_answer(result: Frontier) -> list[str]:
    measure, money = result.provenance.measure, result.provenance.units.money
    chosen, last, target = result.evaluation, result.points[-1], result.target
    before, after = result.as_built.risk.cvar.value, chosen.risk.cvar.value
    effect = (
        f"In the {wording.tail(chosen.alpha)}, spending {money(chosen.cost)} takes the average "
        f"{measure.loss} from {number(before)} to {number(after)} {measure.units} per event, "
        f"measured on {wording.sample(chosen)}.{wording.purchases(chosen)}"
    )
    if target is not None:
        goal, reached = f"{target.target:,.10g} {measure.units}", target.point.in_sample
        assert reached is not None
        return [
            f"The least spend found that meets {goal} is {money(chosen.cost)}."
            if target.met
            else f"No plan was found that meets {goal}, at any price.",
            effect,
            "On the scenarios optimised on, where the target applies, it scores "
            f"{number(reached.objective)} {measure.units}.",
        ]
    if not len(result.membership):
        return [
            f"No project was found that {wording.aim(result.provenance)} at any of these budgets.",
            *wording.evaluation_answer(chosen)[:2],
        ]
    if result.knee_budget is None:
        always = int(result.membership["always"].sum())
        return [
            f"These budgets, up to {money(last.budget or 0)}, show no point at which returns diminish.",
            effect,
            f"Every plan that buys anything holds the same {count(always, 'project')}."
            if always
            else "No project is in every plan.",
        ]
    return [
        f"Returns diminish beyond a budget of {money(result.knee_budget)}.",
        effect,
        f"A further {money(last.cost - chosen.cost)} takes it to "
        f"{number(last.risk.cvar.value)} {measure.units}.",
    ]


def _frontier(result: Frontier) -> Section:
    measure, money = result.provenance.measure, result.provenance.units.money
    for_worth, rows, steps = "net_benefit" in result.table, [], []
    proof = ("net_benefit", "net_benefit_bound") if for_worth else ("objective", "bound")
    for row in result.table.to_dict("records"):
        cvar = [number(row["cvar"]), interval(row["cvar_low"], row["cvar_high"])]
        bound = [*(number(row[key]) for key in proof), at_most(row["gap"])]
        spend = [money(row["budget"]), money(row["cost"]), f"{row['projects']:,}"]
        rows.append([*spend, *cvar, number(row["mean"]), *bound])
        gain = [number(row["gain"]), interval(row["gain_low"], row["gain_high"])]
        steps.append([money(row["budget"]), *gain, number(row["gain_per_million"])])
    headings = [
        "Budget",
        f"CVaR removed by this step ({measure.unit})",
        "95% interval",
        f"Per million spent ({measure.unit})",
    ]
    extras = {
        "first_cost": "First cost",
        "net_present_value": "Net present value",
        "benefit_cost_ratio": "Benefit-cost ratio",
    }
    if result.evaluation.loads["critical"].any():
        extras = {"critical_cvar_mwh": "CVaR of critical load (MWh)"} | extras
    for key in (key for key in extras if key in result.table):
        headings.append(extras[key])
        for step, value in zip(steps, result.table[key], strict=True):
            step.append(
                money(value) if key in ("first_cost", "net_present_value") and known(value) else number(value)
            )
    basis = f"on the same {wording.sample(result.evaluation)}"
    # A longer unit would not fit in so many headings, so it goes in the caption.
    unit, each = (" (MWh)", "Per event") if measure == ENERGY else ("", f"In {measure.units} per event")
    proven = (
        [result.provenance.net_benefit_name.capitalize(), "Its bound"]
        if for_worth
        else [f"Objective{unit}", f"Bound{unit}"]
    )
    figures = [f"CVaR{unit}", "95% interval", f"Mean{unit}", *proven, "Gap"]
    reading = (
        f"Each plan is chosen for its {result.provenance.net_benefit_name}, and may leave money unspent."
        if for_worth
        else "No plan within a budget beats the bound on the scenarios optimised on, so compare it with the "
        "dashed line and not with the band."
    )
    blocks: list[Block] = [
        Figure(
            f"CVaR with its 95% band, {basis}. {reading} Lines only join the points.",
            _frontier_chart(result),
        ),
        Table(
            f"{each}, {basis}. The last three columns are on the scenarios optimised on.",
            ["Budget", "Cost", "Projects", *figures],
            rows,
            0,
        ),
        Table(
            "Each step from the budget before, with a paired interval. Other columns are for the whole plan.",
            headings,
            steps,
            0,
        ),
    ]
    return Section("Risk against spend", blocks)


def _frontier_chart(result: Frontier) -> Chart:
    measure = result.provenance.measure
    table, built = result.table, result.as_built.risk.cvar
    budget = points(table["budget"])
    x, value, low, high = (
        points([first, *table[column]])  # type: ignore[list-item]
        for first, column in (
            (0, "budget"),
            (built.value, "cvar"),
            (built.low, "cvar_low"),
            (built.high, "cvar_high"),
        )
    )
    edge = {"x": x, "mode": "lines", "line": {"width": 0}, "hoverinfo": "skip", "showlegend": False}
    traces: list[Trace] = [
        edge | {"y": low},
        edge | {"y": high, "fill": "tonexty", "fillcolor": "rgba(0,114,178,0.2)"},
        {"x": x, "y": value, "name": "CVaR", "mode": "lines+markers", "line": {"color": BLUE, "width": 3}},
    ]
    for column, name, colour, dash, symbol in (
        ("objective", "Objective, in sample", GREY, "dash", "square-open"),
        ("bound", "Bound, in sample", GREEN, "dot", "triangle-up-open"),
    ) * ("net_benefit" not in table):
        style = {
            "mode": "lines+markers",
            "line": {"color": colour, "dash": dash},
            "marker": {"symbol": symbol},
        }
        traces.append({"x": budget, "y": points(table[column]), "name": name} | style)
    marked = [
        ("Returns diminish", "circle-open", one) for one in result.points if one.budget == result.knee_budget
    ]
    shapes = []
    if result.target is not None:
        marked.append(("Least spend" if result.target.met else "Best found", "star", result.target.point))
        level, label = (
            result.target.target,
            {"text": "Target", "textposition": "start", "yanchor": "bottom"},
        )
        line = {"type": "line", "xref": "paper", "x0": 0, "x1": 1, "y0": level, "y1": level, "label": label}
        shapes.append(line | {"line": {"color": VERMILION, "width": 1}})
    for name, symbol, point in marked:
        marker = {"symbol": symbol, "size": 18, "color": VERMILION, "line": {"width": 2, "color": VERMILION}}
        place = {"x": [point.budget], "y": [point.risk.cvar.value]}
        traces.append(place | {"name": name, "mode": "markers", "marker": marker})
    currency = result.provenance.units.currency or "currency of the study's costs"
    across = axis(f"Budget ({currency})", tickformat=",~r")
    up = axis(upright_title(measure), rangemode="tozero", hoverformat=",.4~r")
    return chart(traces, across, up, height=420, shapes=shapes)


def _membership(result: Frontier) -> list[Section]:
    money = result.provenance.units.money
    table = result.membership
    if len(result.points) < 2 or table.empty:
        return []
    shown = result.points if len(result.points) <= _MOST_COLUMNS else ()
    held = [set(zip(one.investments["asset"], one.investments["option"], strict=True)) for one in shown]
    rows, dearest = [], table["cost"].max()
    for row in table.head(MOST_LISTED).to_dict("records"):
        marks = ["●" if (row["asset"], row["option"]) in plan else "" for plan in held]
        stays = money(row["stays_from"]) if known(row["stays_from"]) else "drops out"
        rows.append(
            [
                f"{row['asset']} {row['name']}".strip(),
                row["option"],
                money(row["cost"], dearest),
                stays,
                *marks,
            ]
        )
    text = (
        f"Of {count(len(table), 'project')} chosen at some budget, every plan that buys anything holds "
        f"{table['always'].sum():,}, and {table['stays_from'].isna().sum():,} drop out at a larger one."
    )
    if result.nested:
        text += " Each plan contains the one before, so each step is one stage of a programme."
    headings = [
        "Asset",
        "Option",
        "Cost",
        "Stays in from",
        *(result.provenance.units.with_currency(wording.short(one.budget or 0)) for one in shown),
    ]
    caption = "Projects by budget."
    if len(rows) < len(table):
        caption += f" These are the first {len(rows):,}, and table-membership.csv lists them all."
    return [Section("Which projects stay in", [Paragraph(text), Table(caption, headings, rows, 2)])]
