"""The storms in a utility's outage records."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from planner.calibration.history.outage_mapping import with_outage_mapping
from planner.calibration.history.reading import search_records
from planner.results.outage_history import OutageHistory
from planner.tables.mapping import AS_WRITTEN

_NO_STORM = (
    "No storm stands out in these records. Export a longer period, with ordinary weeks as well as storms, "
    "or give each storm's start in the storms table."
)


def list_storms(
    records: str | Path | pd.DataFrame, time_zone: str | None, mapping: Mapping[str, Any] | None
) -> OutageHistory:
    reading = with_outage_mapping(AS_WRITTEN, records, mapping)
    history = search_records(records, time_zone=time_zone, reading=reading)
    return history if history.storms else replace(history, warnings=(*history.warnings, _NO_STORM))
