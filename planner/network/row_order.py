"""One order for the rows of plain tables, however the user has sorted them.

Ties in repair order, the layout, the order of sums and the random draws all follow the order of the elements.
So the elements are taken by name, while each keeps the id of its row.
"""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from planner.tables.table import natural_key

# A feeder is usually listed by the bus that each line leads to.
_BUS_COLUMNS = ("bus", "to_bus", "lv_bus", "from_bus", "hv_bus")
_SORTED = ("line", "trafo", "dcline", "load", "ext_grid", "gen", "storage")


def in_name_order(net: dict[str, Any]) -> dict[str, Any]:
    """The tables in order of name, then of their buses, then of their other values."""
    buses = net["bus"].iloc[name_order(net["bus"])]
    rank = pd.Series(range(len(buses)), buses.index)
    ordered = {"bus": buses, "keep_order": True}
    for name in filter(net.__contains__, _SORTED):
        table = net[name]
        ends = {end: table[end].map(rank) for end in _BUS_COLUMNS if end in table}
        keys = pd.DataFrame(ends).join(table.drop(columns=list(ends)))
        if name == "line":
            keys["device"] = net["switch"].set_index("element")["type"]
        ordered[name] = table.iloc[name_order(keys)]
    return net | ordered


def name_order(table: pd.DataFrame) -> list[int]:
    """Row positions by the column `name`, with `L2` before `L10`, and then by the other columns."""
    table = table.reset_index(drop=True)
    names = table["name"].tolist()
    by_values = table.sort_values(list(table.columns.drop("name"))).index
    return sorted(by_values, key=lambda row: natural_key(names[row]))


def draw_ids(ids: Sequence[str]) -> list[str]:
    """What names each asset's random draws: the id that it would have if its rows were in order already."""
    positions: dict[str, list[int]] = {}
    for position, label in enumerate(ids):
        table, _, number = label.partition(":")
        if number.isdecimal():
            positions.setdefault(table, []).append(position)
    result = list(ids)
    for table, members in positions.items():
        labels = sorted((ids[at] for at in members), key=lambda label: int(label[len(table) + 1 :]))
        for position, label in zip(members, labels, strict=True):
            result[position] = label
    return result
