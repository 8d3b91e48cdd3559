"""A result's tables as CSV and as a workbook, and its map as GeoJSON."""

import io
import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

import pandas as pd

from planner.economics.measures import ENERGY
from planner.report.files.map_layers import OUTAGES, branch_parts, wrapped
from planner.results.alternatives import Comparison, Frontier, Sensitivity
from planner.results.evaluation import AS_BUILT, Evaluation
from planner.results.optimisation import Optimisation
from planner.results.programme import Programme

Tables = dict[str, pd.DataFrame]

_PER_PLAN = ("substations", "feeders", "groups", "indices", "loads", "buses", "curves", "exceedance")
_MOST_ROWS = 10_000  # in a sheet; a workbook is slow to write, and to open
_WITH_PLAN = "With the plan"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """CSV that Excel opens as UTF-8, with an apostrophe before any text that it would take for a formula."""

    def as_text(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(tuple("=+-@")) else cell

    texts = {str(name): table[name].map(as_text) for name in table.select_dtypes(exclude=["number", "bool"])}
    text = table.assign(**texts).to_csv(index=False, lineterminator="\r\n", float_format="%.15g")
    # Only where it is needed, since the mark spoils the first heading for a script that does not expect it.
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")


def evaluations_of(result: object) -> dict[str, Evaluation]:
    """By name, with the subject of the report first."""
    if isinstance(result, Comparison):
        return {name: result.plans[name] for name in result.table.sort_values(["cvar_rank", "cost"])["plan"]}
    if isinstance(result, Optimisation | Frontier | Programme):
        return {_WITH_PLAN: result.evaluation, AS_BUILT: result.as_built}
    one = result.evaluation if isinstance(result, Sensitivity) else result
    if isinstance(one, Evaluation):
        return {AS_BUILT if one.investments.empty else _WITH_PLAN: one}
    return {}


def tables_of(result: object) -> Tables:
    """The result's own tables, then those of its evaluations, with the plan's name in the first column."""
    tables: Tables = {}
    if not isinstance(result, Evaluation):
        tables = {key: each for key, each in vars(result).items() if isinstance(each, pd.DataFrame)}
    if "table" in tables:
        tables = {type(result).__name__.lower(): tables.pop("table"), **tables}
    if isinstance(result, Frontier):
        tables["plans"] = _stacked("budget", [(one.budget, one.investments) for one in result.points])
    elif isinstance(result, Programme):
        tables = {"years": result.years, "projects": result.projects, **tables}
    elif isinstance(result, Sensitivity):
        chosen = [(one.value, one.reoptimised.investments) for one in result.points if one.reoptimised]
        tables["plans"] = _stacked("value", chosen)
    elif isinstance(result, Comparison):
        tables["plans"] = _stacked("plan", [(name, one.investments) for name, one in result.plans.items()])
    plans = evaluations_of(result).items()
    tables["risk"] = _stacked("plan", [(name, _risk(one)) for name, one in plans])
    appraised = [(name, one.economics) for name, one in plans if one.economics]
    tables["avoided"] = _stacked("plan", [(name, one.per_event) for name, one in appraised])
    yearly = [(name, one.ordinary_faults) for name, one in appraised if one.ordinary_faults is not None]
    tables["ordinary_faults"] = _stacked("plan", yearly)
    tables["economics"] = _stacked("plan", [(name, _worth(one.summary())) for name, one in appraised])
    for key in _PER_PLAN if plans else ():
        tables[key] = _stacked("plan", [(name, getattr(one, key)) for name, one in plans])
    return {name: table for name, table in tables.items() if len(table.columns)}


def _stacked(column: str, parts: Sequence[tuple[Any, pd.DataFrame]]) -> pd.DataFrame:
    named = [table.assign(**{column: name})[[column, *table]] for name, table in parts if len(table)]
    return pd.concat(named, ignore_index=True) if named else pd.DataFrame()


def _risk(evaluation: Evaluation) -> pd.DataFrame:
    rows = [
        {"loss": loss, "measure": measure, **estimate}
        for loss in ("ens_mwh", "critical_ens_mwh", *["risk"] * (evaluation.measure != ENERGY))
        for measure, estimate in asdict(getattr(evaluation, loss)).items()
    ]
    return pd.DataFrame(rows).astype({"low": float, "high": float})


def _worth(summary: Mapping[str, Any]) -> pd.DataFrame:
    figures = {key: each if isinstance(each, dict) else {"value": each} for key, each in summary.items()}
    rows = [
        {"figure": key, **each}
        for key, each in figures.items()
        if key not in ("per_event", "ordinary_faults")
    ]
    return pd.DataFrame(rows, columns=["figure", "value", "low", "high"]).astype(
        {"low": float, "high": float}
    )


def _shortened(name: str, table: pd.DataFrame) -> pd.DataFrame:
    if len(table) <= _MOST_ROWS:
        return table
    file = "plan.csv" if name == "plan" else f"table-{name}.csv"
    return pd.DataFrame({"note": [f"This table has {len(table):,} rows, and is in {file}."]})


def workbook_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table. Text is stored as text, so `=1+1` is no formula."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, WriteOnlyCell
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    def cell(sheet: Any, value: Any, bold: bool = False) -> Any:
        if not isinstance(value, str):
            return None if isinstance(value, float) and not math.isfinite(value) else value
        text = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", value.encode(errors="replace").decode()))
        text.data_type = "s"
        if value.startswith(tuple("=+-@")):
            text.quotePrefix = True  # so that it is still text after the cell is edited
        if bold:
            text.font = Font(bold=True)
        return text

    book, file = Workbook(write_only=True), io.BytesIO()
    for name, whole in tables.items():
        table = _shortened(name, whole)
        sheet = book.create_sheet(name[:31])
        sheet.freeze_panes = "A2"
        for number, (heading, column) in enumerate(table.items(), start=1):
            widest = max(len(each) for each in [str(heading), *column.head(200)] if isinstance(each, str))
            sheet.column_dimensions[get_column_letter(number)].width = min(max(widest + 2, 12), 120)
        sheet.append([cell(sheet, str(heading), bold=True) for heading in table])
        for row in table.itertuples(index=False, name=None):
            sheet.append([cell(sheet, value) for value in row])
    book.save(file)
    return file.getvalue()


def geojson_bytes(result: object) -> bytes | None:
    """Buses with their outages and branches with their projects, where the coordinates are geographic."""
    plans = evaluations_of(result)
    after = next(iter(plans.values()), None)
    if after is None or after.network.coordinates != "geographic":
        return None
    buses = after.network.buses
    points = map(_point, wrapped(buses[["lon", "lat"]].to_numpy(dtype=float)).tolist())
    routes = map(_line, branch_parts(after.network, after.network.branches))
    buses = buses[["bus", "name", "load_mw", "critical", "source", "battery"]].join(after.buses[OUTAGES])
    if AS_BUILT in plans:
        buses = buses.join(plans[AS_BUILT].buses[OUTAGES].add_prefix("as_built_"))
    bought = after.investments.groupby("asset").agg(option=("option", ", ".join), cost=("cost", "sum"))
    branches = after.network.branches[["asset", "name", "kind", "from_bus", "to_bus", "length_km", "closed"]]
    features = []
    for table, shapes in ((buses.rename(columns={"bus": "asset"}), points), (branches, routes)):
        joined = table.merge(bought, how="left", left_on="asset", right_index=True)
        rows = joined.to_json(orient="records", lines=True, double_precision=15).split("\n")
        for geometry, row in zip(map(json.dumps, shapes), rows, strict=False):
            features.append(f'{{"type":"Feature","geometry":{geometry},"properties":{row}}}'.encode())
    return b'{"type":"FeatureCollection","features":[' + b",".join(features) + b"]}"


def _point(place: list[float]) -> dict[str, Any] | None:
    return {"type": "Point", "coordinates": place} if all(map(math.isfinite, place)) else None


def _line(parts: list[list[list[float]]]) -> dict[str, Any] | None:
    if not all(math.isfinite(lon + lat) for part in parts for lon, lat in part):
        return None
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
