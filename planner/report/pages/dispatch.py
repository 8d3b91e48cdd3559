"""The report of one event's restoration."""

import pandas as pd

from planner.economics.measures import ENERGY
from planner.phrases import count
from planner.report.figures.style import (
    BLUE,
    COLOURS,
    DASHES,
    GREY,
    VERMILION,
    Chart,
    axis,
    chart,
    literal,
    points,
)
from planner.report.page import Block, Figure, Headline, Page, Paragraph, Section, Table
from planner.report.sections.assumptions import assumptions_section
from planner.report.wording import number, run_stamp
from planner.results.dispatch import Dispatch
from planner.results.estimates import at_most
from planner.results.evaluation import GENERATOR

_HOURS = "Time after the damage (h)"


def dispatch_page(result: Dispatch) -> Page:
    repairs, restored_h = result.repairs, result.buses.query("load_mw > 0")["restored_h"].max()
    last_h = repairs["finish_h"].max() if len(repairs) else 0.0
    scored_in = "MWh" if result.provenance.measure == ENERGY else "weighted MWh"
    return Page(
        title=result.provenance.study,
        stamp=run_stamp(result.provenance),
        subtitle="Restoration schedule",
        description="",
        answer=[
            f"Make {count(len(repairs), 'repair')} in {number(last_h)} h; all load is back after "
            f"{number(restored_h)} h.",
            f"Replayed in the simulator, this schedule leaves {number(result.total_ens_mwh)} MWh unsupplied."
            f"{in_the_measure(result)}",
            f"It scores {number(result.objective_mwh)} {scored_in}, against "
            f"{number(result.simulator_mwh)} for the study's usual policies, and no "
            f"schedule can beat {number(result.bound_mwh)}.",
        ],
        headlines=[
            Headline("Energy not supplied", f"{number(result.total_ens_mwh)} MWh", "as replayed"),
            Headline("All load back", f"{number(restored_h)} h", f"last repair at {number(last_h)} h"),
            Headline("Optimality gap", at_most(result.gap), result.stop),
        ],
        warnings=result.warnings,
        sections=[
            _crews_section(repairs),
            Section("Supply", [Figure("Demand, and what is served.", _supply(result.supply))]),
            _switching_section(result.switching),
            *_battery_sections(result.batteries),
            _buses_section(result.buses),
            assumptions_section(result.provenance, result.notes),
        ],
    )


def in_the_measure(result: Dispatch) -> str:
    """A further sentence after a space, unless the measure is energy."""
    measure = result.provenance.measure
    return "" if measure == ENERGY else f" The {measure.loss} is {number(result.loss)} {measure.units}."


def _crews_section(repairs: pd.DataFrame) -> Section:
    figures = [Figure("Each crew's travel and repairs.", gantt(repairs))] if len(repairs) else []
    table = _table(
        "Repairs, by crew.",
        repairs,
        {"crew_name": "Crew", "asset": "Asset", "name": "Name"},
        {"leave_h": "Leave (h)", "start_h": "Start (h)", "finish_h": "Finish (h)"},
    )
    return Section("Crews", [*figures, table])


def _switching_section(switching: pd.DataFrame) -> Section:
    table = _table(
        "Ties and switches, in order. Open a tie before a mended line is switched back in.",
        switching,
        {"action": "Action", "asset": "Tie or switch", "name": "Name"},
        {"time_h": "Time (h)"},
    )
    return Section("Switching", [table])


def _battery_sections(batteries: pd.DataFrame) -> list[Section]:
    fuelled = batteries["kind"] == GENERATOR if "kind" in batteries else pd.Series(False, batteries.index)
    return [
        Section(title, [Figure(caption, _stored(rows))])
        for title, caption, rows in (
            ("Batteries", "Energy in store.", batteries[~fuelled]),
            ("Backup generators", "Energy that the fuel in the tank can still give.", batteries[fuelled]),
        )
        if len(rows)
    ]


def _buses_section(buses: pd.DataFrame) -> Section:
    table = _table(
        "Buses that lose load, latest first.",
        buses.query("ens_mwh > 0").sort_values("restored_h", ascending=False),
        {"bus": "Bus", "name": "Name"},
        {"load_mw": "Load (MW)", "restored_h": "Restored (h)", "ens_mwh": "Lost (MWh)"},
    )
    return Section("When each bus is back", [table])


def _table(caption: str, table: pd.DataFrame, texts: dict[str, str], figures: dict[str, str]) -> Block:
    rows = [
        [*(str(row[key]) for key in texts), *(f"{row[key]:,.2f}" for key in figures)]
        for row in table.to_dict("records")
    ]
    return (
        Table(caption, [*texts.values(), *figures.values()], rows, len(texts)) if rows else Paragraph("None.")
    )


def gantt(repairs: pd.DataFrame) -> Chart:
    shared = {
        "type": "bar",
        "orientation": "h",
        "y": [literal(f"Crew {name}") for name in repairs["crew_name"]],
    }
    labels = [literal(name or asset) for asset, name in zip(repairs["asset"], repairs["name"], strict=True)]
    traces = [
        shared
        | {
            "name": name,
            "base": points(repairs[begin]),
            "x": points(repairs[end] - repairs[begin]),
            "marker": {"color": colour, "line": {"color": "white", "width": 1}},
            "hovertext": labels,
            "hoverinfo": "text",
        }
        | more
        for name, begin, end, colour, more in (
            ("Travel", "leave_h", "start_h", GREY, {}),
            (
                "Repair",
                "start_h",
                "finish_h",
                BLUE,
                {"text": labels, "insidetextanchor": "middle", "textposition": "inside"},
            ),
        )
        if (repairs[end] > repairs[begin]).any()
    ]
    y = axis("", type="category", autorange="reversed", ticksuffix="  ")
    return chart(
        traces, axis(_HOURS, rangemode="tozero"), y, 110 + 60 * repairs["crew"].nunique(), barmode="overlay"
    )


def _supply(supply: pd.DataFrame) -> Chart:
    traces = [
        {
            "x": points(supply["time_h"]),
            "y": points(supply[column]),
            "name": name,
            "mode": "lines",
            "line": {"shape": "hv", "color": colour, "dash": dash},
        }
        for column, name, colour, dash in (
            ("demand_mw", "Demand", VERMILION, "dot"),
            ("served_mw", "Served", BLUE, "solid"),
        )
    ]
    return chart(traces, axis(_HOURS), axis("Power (MW)", rangemode="tozero"))


def _stored(batteries: pd.DataFrame) -> Chart:
    traces = [
        {
            "x": points(rows["time_h"]),
            "y": points(rows["stored_mwh"]),
            "name": literal(rows["name"].iloc[0] or battery),
            "mode": "lines",
            "line": {"color": COLOURS[at % len(COLOURS)], "dash": DASHES[at % len(DASHES)]},
        }
        for at, (battery, rows) in enumerate(batteries.groupby("battery", sort=False))
    ]
    return chart(traces, axis(_HOURS), axis("Stored energy (MWh)", rangemode="tozero"))
