"""Several rows of one outage: its updates, or the steps in which it was restored."""

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats
from planner.calibration.history import heading_words as said
from planner.calibration.history.cell_kinds import Holds
from planner.calibration.history.clock_times import HOUR_S
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.findings import Findings
from planner.phrases import count
from planner.tables.columns import Texts

_UPDATE = "replaced by a later update"


def settle_updates(
    table: HistoryTable,
    start_s: Floats,
    end_s: Floats,
    customers: Floats,
    updated_s: Floats,
    kept: Bools,
    findings: Findings,
) -> Floats:
    """Clear the rows that others replace in `kept`, and return the customers that each row adds."""
    ids, asset = _ids(table, start_s, customers, kept), table.text("asset")
    lon, lat = table.text("lon"), table.text("lat")
    place = np.where(asset != "", asset, np.where(lon != "", lon + " " + lat, ""))
    columns = {"id": ids, "asset": asset, "place": place, "start_s": start_s, "end_s": end_s}
    rows = pd.DataFrame(columns | {"customers": customers, "updated_s": updated_s})[kept]
    # The last word on an outage is a row with an end, then the latest update, then the lowest row.
    rows = rows.assign(closed=rows["end_s"].notna()).sort_values(
        ["closed", "updated_s"], kind="stable", na_position="first"
    )
    rows["outage"] = _outage_numbers(rows)
    left = rows["customers"].copy()
    stamped = rows["updated_s"].notna().groupby(rows["outage"]).transform("all")
    several = rows.duplicated("outage", keep=False)
    for _, updates in rows[several & stamped].groupby("outage"):
        left[updates.index] = _restored_by_each(updates["end_s"].to_numpy(), updates["customers"].to_numpy())
    replaced = (left == 0) | (~rows["closed"] & rows.duplicated("outage", keep="last"))
    replaced |= ~stamped & rows.duplicated(["outage", "customers"], keep="last")
    # A system may reopen an outage under a new id.
    located = rows[~replaced & (rows["place"] != "") & (stamped | (rows["id"] == ""))]
    replaced[located.index[located.duplicated(["place", "start_s", "customers"], keep="last")]] = True
    findings.leave_out(kept, np.isin(np.arange(len(kept)), rows.index[replaced]), _UPDATE)
    if steps := int(rows[~replaced & (rows["id"] != "")].duplicated("outage").sum()):
        findings.notes.append(
            f"{table.label}: read {count(steps, 'row')} with another row's id as steps of its restoration."
        )
    customers = customers.copy()
    customers[left.index] = left
    return customers


def _ids(table: HistoryTable, start_s: Floats, customers: Floats, kept: Bools) -> Texts:
    """Each outage's id. A step of its restoration that has a number is an outage of its own."""
    free = table.free(Holds.TEXT, Holds.NUMBERS)
    if not table.has("step"):
        steps = [key for key in free if table.words(key) & said.STEP and table.holds(key) is Holds.NUMBERS]
        # It changes a count only where it keeps apart rows that would be read as updates.
        rows = pd.DataFrame({"id": table.text("id"), "out": 0 if table.has("updated") else customers})
        table.choose("step", steps[:1], guessed=bool(rows[kept & (rows["id"] != "")].duplicated().any()))
    step = table.text("step")
    numbers = said.NUMBER - {"count"} | {"id", "ref", "reference"}
    worded = [key for key in free if table.words(key) & said.OUTAGE and table.words(key) & numbers]
    worded = [
        key for key in worded if not table.words(key) & (said.CUSTOMER | said.SORT | said.CAUSE | {"of"})
    ]
    if worded and not table.has("id") and not table.is_denied("id"):
        rows = pd.DataFrame(
            {"id": table.cells(worded[0]), "step": step, "start_s": start_s, "out": customers}
        )
        rows = rows[kept & (rows["id"] != "")]
        if table.has("updated") and rows.duplicated(["id", "step", "start_s"]).any():
            table.choose("id", worded[:1])
        elif twins := int(rows.duplicated().sum()):
            table.warnings.append(
                f"{table.label}: has {count(twins, 'row')} with the '{table.heading(worded[0])}', start and "
                "customers of another, and each is counted. If they are updates of one outage, write "
                f"{table.how_to_map({'id': table.heading(worded[0])})}."
            )
    ids = table.text("id")
    return np.where(ids != "", ids + "\n" + step, "")


def _outage_numbers(rows: pd.DataFrame) -> "pd.Series[int]":
    """Rows of one outage share an id and asset and start within an hour, or share a place and a start."""
    named = rows["id"] != ""
    keys = rows.assign(where=rows["asset"].where(named, rows["place"])).sort_values(
        ["id", "where", "start_s"]
    )
    same = (keys["id"] == keys["id"].shift()) & (keys["where"] == keys["where"].shift())
    leeway_s = np.where(keys["id"] != "", HOUR_S, np.where(keys["where"] != "", 0, -1))
    return (~(same & (keys["start_s"].diff() <= leeway_s))).astype(int).cumsum()


def _restored_by_each(end_s: Floats, customers: Floats) -> Floats:
    """An update with more customers and an earlier end than those after it tells of a part restored."""
    restored = np.zeros(len(customers))
    restored[-1] = still_out = customers[-1]
    until_s = end_s[-1]
    for at in reversed(range(len(customers) - 1)):
        if customers[at] > still_out and end_s[at] < until_s:
            restored[at], still_out, until_s = customers[at] - still_out, customers[at], end_s[at]
    return restored
