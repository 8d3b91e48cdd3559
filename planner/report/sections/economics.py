"""The sections on what a plan avoids, what that is worth, and reliability outside storms."""

from planner.report import wording
from planner.report.page import Block, Headline, Paragraph, Section, Table
from planner.report.wording import interval, number
from planner.results.appraisal import Appraisal
from planner.results.estimates import Estimate
from planner.results.evaluation import Evaluation
from planner.study.display_units import DisplayUnits
from planner.study.sections.objective import LEAST_RISK

_PRICES = {"lost_load_cost": "lost load", "restoration_cost": "repairs"}


def benefit_sections(evaluation: Evaluation) -> list[Section]:
    if (found := evaluation.economics) is None:
        return []
    units = evaluation.provenance.units
    ordinary = _ordinary_sections(
        found, units, evaluation.provenance.goal, planned=not evaluation.investments.empty
    )
    if evaluation.investments.empty:
        return ordinary
    blocks: list[Block] = [_event_table(evaluation, found)]
    priced = [name for key, name in _PRICES.items() if key in set(found.per_event["key"])]
    if found.net_present_value is None:
        rated = found.events_per_year or found.ordinary_faults is not None
        needs = ["an event rate"] * (not rated) + ["a value of lost load or a repair cost"] * (not priced)
        text = f"A net present value needs {' and '.join(needs)}, under [economics] in the study."
        return [
            Section("What the plan avoids", [*blocks, *_cost_tables(found, units), Paragraph(text)]),
            *ordinary,
        ]
    blocks += [*_cost_tables(found, units), _worth_table(found, priced, units)]
    return [Section("Benefit against cost", blocks), *ordinary]


def _event_table(evaluation: Evaluation, found: Appraisal) -> Table:
    rate, rows = found.events_per_year, []
    for row in found.per_event.to_dict("records"):
        figures = [number(row[key]) for key in ("as_built", "with_plan", "avoided")]
        yearly = [number(row["avoided_per_year"])] if rate else []
        unit = evaluation.provenance.units.name(row["unit"])
        rows.append(
            [row["label"], unit, *figures, interval(row["avoided_low"], row["avoided_high"]), *yearly]
        )
    headings = ["Loss", "Unit", "As built", "With the plan", "Avoided", "95% interval"]
    caption = f"In the average event, on {wording.sample(evaluation)}. Intervals are paired."
    if rate:
        headings.append("Avoided a year")
        caption += f" The last column is for {rate:.4g} events a year."
    return Table(caption, headings, rows, text_columns=2)


def _cost_tables(found: Appraisal, units: DisplayUnits) -> list[Table]:
    costs = {
        "First cost": found.first_cost,
        "Upkeep a year": found.upkeep_per_year,
        "Present cost, with any renewals and upkeep": found.present_cost,
    }
    rows = [
        [label, units.money(cost, found.present_cost or 0)]
        for label, cost in costs.items()
        if cost is not None
    ]
    if not rows:
        return []
    rate = 100 * (found.discount_rate or 0)
    caption = f"What the plan costs over {found.life_years:g} years, at a real discount rate of {rate:.4g}%."
    caption += " Present values count each project from the year in which it is built." * bool(
        found.build_years
    )
    return [Table(caption, ["Cost", "Value"], rows)]


def _worth_table(found: Appraisal, priced: list[str], units: DisplayUnits) -> Table:
    worth: dict[str, Estimate | float | None] = {
        "Avoided annual loss in storms": found.storm_avoided_annual_loss,
        "Avoided annual loss in ordinary faults": found.ordinary_avoided_annual_loss,
        "Avoided annual loss": found.avoided_annual_loss,
        "Net present value": found.net_present_value,
        "Benefit-cost ratio from storms": found.storm_benefit_cost_ratio,
        "Benefit-cost ratio from ordinary faults": found.ordinary_benefit_cost_ratio,
        "Benefit-cost ratio": found.benefit_cost_ratio,
    }
    where = "in these events only."
    if found.ordinary_faults is not None and found.events_per_year:
        where = "in storms and in ordinary faults. The intervals are those of the storms' sample."
    elif found.ordinary_faults is not None:
        where = "in ordinary faults only. To count storms too, give economics.events_per_year."
        worth = {label: one for label, one in worth.items() if isinstance(one, Estimate)}
    rows = [
        [label, number(one.value), interval(one.low, one.high)]
        if isinstance(one, Estimate)
        else [label, number(one), ""]
        for label, one in worth.items()
        if one is not None
    ]
    caption = f"What it is worth over those years, counting {' and '.join(priced)} {where}"
    caption += f" Money is in {units.currency}." * bool(units.currency)
    return Table(caption, ["Figure", "Value", "95% interval"], rows)


def _ordinary_sections(found: Appraisal, units: DisplayUnits, goal: str, planned: bool) -> list[Section]:
    if found.ordinary_faults is None:
        return []
    columns = {"as_built": "As built"} | (
        {"with_plan": "With the plan", "avoided": "Avoided"} if planned else {}
    )
    rows = [
        [row["label"], units.name(row["unit"]), *(number(row[key]) for key in columns)]
        for row in found.ordinary_faults.to_dict("records")
    ]
    caption = (
        "In an average year, from permanent faults of lines. As in IEEE 1366, an interruption of five "
        "minutes or less is momentary, and is not in SAIFI, SAIDI or CAIDI. Temporary faults are not counted."
        + " The goal of least risk chooses for storms alone."
        * (planned and goal == LEAST_RISK)
    )
    table = Table(caption, ["Figure", "Unit", *columns.values()], rows, text_columns=2)
    return [Section("Reliability outside storms", [table, *map(Paragraph, found.notes)])]


def benefit_headlines(evaluation: Evaluation) -> list[Headline]:
    found = evaluation.economics
    if found is None or found.benefit_cost_ratio is None or found.net_present_value is None:
        return []
    worth = evaluation.provenance.units.with_currency(number(found.net_present_value.value))
    detail = f"net present value {worth}"
    detail += "" if found.events_per_year else ", from ordinary faults only"
    return [Headline("Benefit-cost ratio", number(found.benefit_cost_ratio.value), detail)]
