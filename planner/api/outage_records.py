"""A utility's outage records."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from planner.results.outage_history import OutageHistory
from planner.workflows.outages import list_storms


def outages(
    records: str | Path | pd.DataFrame,
    *,
    time_zone: str | None = None,
    mapping: Mapping[str, Any] | None = None,
) -> OutageHistory:
    """Find the storms in a table of `start, end, customers`, or of `time, customers_out`.

    `time_zone`, such as `America/Chicago`, is that of the times that do not give their own. `mapping` says
    what the table's own columns and codes mean, with the keys of a study's `[tables.FILE]`:
    `{"columns": {"start": "Time off"}, "where": {"state": "Texas"}}`.
    """
    return list_storms(records, time_zone, mapping)
