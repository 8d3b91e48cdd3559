"""The report of a calibration: the fitted values, and observed against simulated curves."""

from typing import Any

import numpy as np
import pandas as pd

from planner.phrases import count
from planner.report.figures.style import BLUE, GREEN, GREY, INK, Chart, Trace, axis, chart, points
from planner.report.page import Block, Bullets, Figure, Headline, Page, Paragraph, Section, Table
from planner.report.sections.assumptions import assumptions_section
from planner.report.wording import interval, known, number, percent, run_stamp
from planner.results.calibration import FORECASTS, Calibration

_NAMES = dict(zip(FORECASTS, ("Fitted", "Left out of the fit", "Naive", "Uncalibrated"), strict=True))
_LEFT_OUT = {
    "each storm": "storms that were left out of the fit in turn",
    "areas": "areas that were left out of the fit in turn",
    "named": "the curves that were held out of the fit",
}
_MOST_CHARTS = 12
_BAND = "rgba(0,114,178,0.16)"


def calibration_page(result: Calibration) -> Page:
    used = result.curves[result.curves["in_fit"]]
    areas = f" in {count(used['area'].nunique(), 'area')}" * (used["area"].nunique() > 1)
    return Page(
        title=result.provenance.study,
        stamp=run_stamp(result.provenance),
        subtitle=f"Calibrated to {count(used['storm'].nunique(), 'storm')}{areas}",
        description=result.provenance.settings.get("description", ""),
        answer=_answer(result),
        headlines=_headlines(result),
        warnings=result.warnings,
        sections=[
            _values(result),
            _errors(result),
            _curves(result),
            *_left_out(result),
            assumptions_section(result.provenance, result.notes),
        ],
    )


def _share(value: float | None) -> str:
    return percent(value) if value is not None and known(value) else ""


def _figure(value: float) -> str:
    return number(value) if known(value) else ""


def _answer(result: Calibration) -> list[str]:
    fitted, held_out, naive, before = (_share(result.error_of(name)) for name in FORECASTS)
    cvar, measure = result.cvar, result.measure
    ends = f"95% interval {interval(cvar.low, cvar.high)}" if known(cvar.low) else "with no interval"
    done, curves = int(result.curves["held_out_error"].notna().sum()), len(result.curves)
    part = f" ({done} of the {curves} curves)" * (done < curves)
    tested = (
        f"On {_LEFT_OUT[result.held_out]}{part}, the error is {held_out}, against {naive} for a naive "
        f"forecast and {before} for the uncalibrated study."
        if held_out
        else f"The uncalibrated study's error is {before}. No curve was left out, so the fit is untested."
    )
    unfitted = result.parameters.loc[~result.parameters["fitted"], "title"].tolist()
    return [
        f"The fitted study follows the observed outages within {fitted} of customers, root mean square.",
        tested,
        f"As built, its CVaR of the {measure.loss} is {number(cvar.value)} {measure.units} per event "
        f"({ends}), against about {number(result.uncalibrated_cvar)} before.",
        *[f"The data cannot tell these, which stay as they were: {'; '.join(unfitted)}."] * bool(unfitted),
    ]


def _headlines(result: Calibration) -> list[Headline]:
    cvar, units = result.cvar, result.measure.units
    fitted, held_out, naive, before = (_share(result.error_of(name)) for name in FORECASTS)
    ends = f"; {interval(cvar.low, cvar.high)}" * known(cvar.low)
    return [
        Headline("Worst events as built (CVaR)", number(cvar.value), f"{units} per event{ends}"),
        Headline("Error of the fit", fitted, f"of customers; {before} uncalibrated"),
        *[Headline("Error when left out", held_out, f"of customers; {naive} naive")] * bool(held_out),
    ]


def _values(result: Calibration) -> Section:
    rows = [
        [
            row["title"].removeprefix("the ").capitalize(),
            row["key"] or ("restoration.teams" if row["parameter"] == "crews" else "a factor on the curves"),
            _value(row["before"]),
            _value(row["value"]) if row["fitted"] else "not fitted",
            f"{_value(row['low'])} to {_value(row['high'])}",
        ]
        for row in result.parameters.to_dict("records")
    ]
    caption = "Each interval allows for every other value being uncertain too, whether it was fitted or not."
    remarks = result.parameters.sort_values("fitted", kind="stable")["remark"]
    blocks: list[Block] = [
        Table(caption, ["Value", "In the study", "Before", "Fitted", "95% interval"], rows, 2)
    ]
    return Section("Fitted values", blocks + [Bullets(remarks[remarks != ""].tolist())] * any(remarks))


def _value(value: float) -> str:
    return "none" if not known(value) else f"{value:,.0f}" if value == round(value) else number(value)


def _errors(result: Calibration) -> Section:
    errors = [
        [
            _NAMES[row["forecast"]],
            str(row["curves"]),
            _share(row["curve_error"]),
            _share(row["peak_error"]),
            _figure(row["restored_error_h"]),
        ]
        for row in result.errors.to_dict("records")
    ]
    naive = "The naive forecast is the mean of the curves that the fit saw, from the wind's arrival."
    blocks: list[Block] = [
        Table(
            "Errors: root mean square for curves and mean absolute for the others. Shares are of customers.",
            ["Forecast", "Curves", "Whole curve", "Peak", "Time to 90% restored (h)"],
            errors,
        ),
        *[Paragraph(naive)] * (result.error_of("naive") is not None),
        _by_curve(result, "peak", "The highest share of customers out.", _share),
        _by_curve(
            result, "restored_h", "Hours from the wind's arrival until 90% of the peak is restored.", _figure
        ),
    ]
    return Section("How well it predicts", blocks)


def _label(row: dict[Any, Any]) -> str:
    return f"{row['storm']} in {row['area']}" if row["area"] else str(row["storm"])


def _by_curve(result: Calibration, figure: str, caption: str, show: Any) -> Table:
    made, units = result.errors["forecast"].tolist(), result.provenance.units
    rows = [
        [
            _label(row),
            number(units.value(row["gust_m_s"], "m/s")),
            show(row[f"observed_{figure}"]),
            *(show(row[f"{name}_{figure}"]) if row["in_fit"] or name != "fitted" else "" for name in made),
        ]
        for row in result.curves.to_dict("records")
    ]
    return Table(
        caption, ["Storm", units.heading("Gust", "m/s"), "Observed", *(_NAMES[name] for name in made)], rows
    )


def _curves(result: Calibration) -> Section:
    readings = result.readings
    blocks: list[Block] = [
        Paragraph(
            "Each line is the mean of many simulated events. The band holds 95% of single events under the "
            "fitted values, and leaves out the uncertainty of those values and of the wind."
        )
    ]
    shown = result.curves
    if len(shown) > _MOST_CHARTS:
        ranks = np.linspace(0, len(shown) - 1, _MOST_CHARTS).round()
        shown = shown.sort_values("fitted_error").iloc[ranks.astype(int)]
    for row in shown.to_dict("records"):
        own = readings[(readings["storm"] == row["storm"]) & (readings["area"] == row["area"])]
        caption = (
            f"{_label(row)}: gusts of {result.provenance.units.text(row['gust_m_s'], 'm/s')}, "
            f"and {row['customers']:,.0f} customers. "
            f"The fitted study's error is {_share(row['fitted_error'])}."
            + " The fit did not see this curve." * (not row["in_fit"])
            + " The readings began late, so the peak may have been higher." * bool(row["began_late"])
        )
        blocks.append(Figure(caption, _chart(own, row["arrival_h"], row["in_fit"])))
    if len(result.curves) > _MOST_CHARTS:
        blocks.append(
            Paragraph("These run from the best fit to the worst. table-readings.csv holds every curve.")
        )
    return Section("Observed and simulated outages", blocks)


def _chart(readings: pd.DataFrame, arrival_h: float, in_fit: bool) -> Chart:
    hours = points(readings["time_h"] - arrival_h)

    def trace(column: str, **style: Any) -> Trace:
        return {
            "x": hours,
            "y": points(100 * readings[column]),
            "mode": "lines",
            **style,
        }

    edge = {"line": {"width": 0}, "hoverinfo": "skip"}
    lines = {"uncalibrated": (GREY, "dot"), "held_out": (GREEN, "dash"), "fitted": (BLUE, "solid")}
    traces = [
        trace("low", showlegend=False, **edge),
        trace("high", name="95% of events", fill="tonexty", fillcolor=_BAND, **edge),
        *(
            trace(name, name=_NAMES[name], line={"color": colour, "dash": dash})
            for name, (colour, dash) in lines.items()
            if readings[name].notna().any() and (in_fit or name != "held_out")
        ),
        trace("observed", name="Observed", mode="markers", marker={"color": INK, "size": 5}),
    ]
    up = axis("Customers out (%)", rangemode="tozero", hoverformat=".1f")
    return chart(traces, axis("Hours from the wind's arrival"), up, height=300)


def _left_out(result: Calibration) -> list[Section]:
    rows = [
        [reason[:1].upper() + reason[1:], f"{rows:,}"] for reason, rows in result.left_out.items() if rows
    ]
    table = Table("Rows of the outages table that the fit did not use.", ["Reason", "Rows"], rows)
    return [Section("What was left out", [table])] * bool(rows)
