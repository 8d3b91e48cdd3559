"""The section on spend and risk by substation and feeder."""

import pandas as pd

from planner.economics.measures import ENERGY
from planner.phrases import count
from planner.report import wording
from planner.report.figures.style import BLUE, VERMILION, Chart, axis, chart, literal, points
from planner.report.page import Block, Figure, Paragraph, Section, Table
from planner.report.wording import number, percent
from planner.results.evaluation import Evaluation
from planner.study.display_units import DisplayUnits

_CHARTED, _LISTED = 15, 20
_BEFORE = "as_built_tail_ens_mwh"


def feeder_sections(evaluation: Evaluation) -> list[Section]:
    """Nothing for a single feeder, whose figures are the totals."""
    table, substations, units = evaluation.feeders, evaluation.substations, evaluation.provenance.units
    if table.empty or len(feeders := table[table["asset"] != ""]) < 2:
        return []
    stations, worst = int((substations["bus"] != "").sum()), feeders.head(max(len(feeders) // 10, 1))
    text = f"The network has {count(len(feeders), 'feeder')} from {count(stations, 'substation')}."
    if (cvar_mwh := evaluation.ens_mwh.cvar.value) > 0:
        loss = "loss" if evaluation.measure == ENERGY else ENERGY.loss
        which = f", {worst['feeder'].iloc[0]}, bears" if len(worst) == 1 else f" {len(worst):,} bear"
        text += (
            f" The worst{which} {percent(worst['tail_ens_mwh'].sum() / cvar_mwh)} of the {loss} in the "
            f"{wording.tail(evaluation.alpha)}{' with the plan' * bool(len(evaluation.investments))}."
        )
    text += " Each figure is a part of the whole network's loss in those events, so the parts add up."
    blocks: list[Block] = [
        Paragraph(text),
        Figure("The feeders that lose most in the worst events.", _chart(feeders.head(_CHARTED))),
        _table(table, "feeders", {"feeder": "Feeder", "substation": "Substation"}, units),
    ]
    if stations > 1:
        blocks.append(
            _table(substations, "substations", {"substation": "Substation", "feeders": "Feeders"}, units)
        )
    return [Section("Substations and feeders", blocks)]


def _table(table: pd.DataFrame, noun: str, names: dict[str, str], units: DisplayUnits) -> Table:
    risks = {
        "as_built_mean_ens_mwh": "Average event, as built (MWh)",
        "mean_ens_mwh": "Average event (MWh)",
        _BEFORE: "Worst events, as built (MWh)",
        "tail_ens_mwh": "Worst events (MWh)",
    }
    risks = {key: heading for key, heading in risks.items() if key in table}

    spend = table["cost"].sum()

    def figures(row: pd.Series) -> list[str]:
        about = [f"{row['customers']:,.0f}", number(row["load_mw"]), units.money(row["cost"], spend)]
        return [*about, *(number(row[key]) for key in risks)]

    rows = [[*(str(row[key]) for key in names), *figures(row)] for _, row in table.head(_LISTED).iterrows()]
    if len(rest := table.iloc[_LISTED:]):
        rows.append([f"{len(rest):,} others", "", *figures(rest.sum(numeric_only=True))])
    caption = f"Spend, and energy not supplied per event, with the worst {noun} first."
    return Table(
        caption + f" table-{noun}.csv lists them all." * bool(len(rest)),
        [*names.values(), "Customers", "Load (MW)", "Spend", *risks.values()],
        rows,
        2 if "feeder" in names else 1,
        ["Total", "", *figures(table.sum(numeric_only=True))],
    )


def _chart(feeders: pd.DataFrame) -> Chart:
    both = _BEFORE in feeders
    series = [(_BEFORE, "As built", VERMILION)] * both + [("tail_ens_mwh", "With the plan", BLUE)]
    places = list(range(len(feeders)))  # not the names, which two feeders may share
    shared = {
        "type": "bar",
        "orientation": "h",
        "y": places,
        "hovertemplate": "%{x:,.4~r} MWh<extra></extra>",
    }
    bars = [
        shared | {"x": points(feeders[column]), "name": name, "marker": {"color": colour}}
        for column, name, colour in series
    ]
    names = [f"{literal(name)}  " for name in feeders["feeder"]]
    y = axis("", tickvals=places, ticktext=names, autorange="reversed", showgrid=False)
    x = axis("Energy not supplied in the worst events (MWh per event)", rangemode="nonnegative")
    return chart(bars, x, y, height=110 + 28 * len(feeders), showlegend=both)
