"""The section on the limits that a plan keeps: which of them bind, and what each costs."""

from typing import Any

import pandas as pd

from planner.phrases import count, listed
from planner.report.page import Paragraph, Section, Table
from planner.report.wording import clipped, known, number
from planner.results.optimisation import Optimisation
from planner.results.programme import Programme
from planner.study.sections.objective import NET_BENEFIT

_MOST_ROWS = 40


def limit_findings(result: Optimisation | Programme) -> list[str]:
    """A sentence for each of the study's limits."""
    return (
        [] if result.limits.empty else [_finding(result, rows) for _, rows in result.limits.groupby("limit")]
    )


def _finding(result: Optimisation | Programme, rows: pd.DataFrame) -> str:
    first = rows.iloc[0]
    name = f"Limit {first['limit']}, on {clipped(first['of'], 80)},"
    if not known(first["cost"]):
        return f"{name} is kept. Whether it binds was not found."
    if not rows["binds"].any() and known(first.get("year")):
        return f"{name} may put work off, but no better final plan was found without it."
    if not rows["binds"].any():
        return f"{name} does not bind: no better plan was found without it."
    places, binding = rows["place"].unique(), rows.loc[rows["binds"], "place"].unique().tolist()
    where = (
        f" for {listed(binding)}"
        if len(binding) <= 3
        else f" in {len(binding):,} of {count(len(places), 'place')}"
    )
    if result.in_sample.goal == NET_BENEFIT:
        amount = result.provenance.units.with_currency(number(first["cost"]))
        cost = f"{amount} of {result.provenance.net_benefit_name}"
    else:
        cost = f"{number(first['cost'])} {result.measure.units} of the objective"
    return f"{name} binds{where * (len(places) > 1)}, and costs {cost}."


def limit_sections(result: Optimisation | Programme) -> list[Section]:
    if (table := result.limits).empty:
        return []
    shown = table.sort_values("binds", ascending=False, kind="stable").head(_MOST_ROWS).sort_index()
    rows = [
        [
            str(row["limit"]),
            row["of"],
            _scope(row),
            *(_amount(row[key]) for key in ("least", "most", "used")),
            "yes" if row["binds"] else "no" if known(row["cost"]) else "not known",
        ]
        for row in shown.to_dict("records")
    ]
    caption = (
        "A limit's cost comes from choosing the plan again without it, on the scenarios optimised on. That "
        "search is short, so the true cost may be higher. Costs of several limits do not add up."
    ) + f" table-limits.csv has all {len(table):,} rows." * (len(shown) < len(table))
    headings = ["Limit", "On", "For", "At least", "At most", "The plan", "Binds"]
    return [
        Section("Limits", [Paragraph(" ".join(limit_findings(result))), Table(caption, headings, rows, 3)])
    ]


def _scope(row: dict[Any, Any]) -> str:
    year = f"year {row['year']:.0f}" if known(row.get("year")) else ""
    return ", ".join(filter(None, [row["place"], year])) or "the whole plan"


def _amount(value: float) -> str:
    return "" if not known(value) else f"{value:,.0f}" if value == round(value) else number(value)
