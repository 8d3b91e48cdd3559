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
    """Find the storms in a utility's outage records or curves.

    Args:
        records: A file or table of ``start, end, customers``, or of ``time, customers_out``.
        time_zone: The zone of clock times that state none, such as ``"America/Chicago"``.
        mapping: What the table's own columns and codes mean, with the keys of a study's ``[tables.FILE]``,
            such as ``{"columns": {"start": "Time off"}}``.

    Returns:
        The ``storms``, also as a ``table``, each with its ``start``, ``duration_h``, ``peak_customers_out``
        and ``customer_hours``. ``left_out`` counts the unused rows by reason.

    Example:
        >>> from planner import api
        >>> study = api.copy_instance("coastal-town", "town")
        >>> len(api.outages("town/history/outages.csv").storms)
        6
    """
    return list_storms(records, time_zone, mapping)
