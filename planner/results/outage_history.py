"""The storms that are found in a utility's outage records."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from datetime import datetime
from typing import Any

import pandas as pd

from planner.results.strict_json import strict_json


@dataclass(frozen=True)
class FoundStorm:
    """Times are in UTC."""

    name: str
    start: datetime
    peak_time: datetime
    duration_h: float  # of the outages, not of the wind
    peak_customers_out: float
    customers_interrupted: float | None  # one who is interrupted twice counts twice; curves do not tell
    customer_hours: float
    outages: int | None
    main_cause: str  # by customer hours; empty where the records give none


@dataclass(frozen=True, eq=False)
class OutageHistory:
    """The result of `outages`."""

    storms: tuple[FoundStorm, ...]  # in order of time
    rows: int
    outages: int  # the rows that were not left out
    first_start: datetime
    last_start: datetime
    in_utc: bool  # False where no time had a zone, so that all are still on the records' own clock
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    left_out: Mapping[str, int]  # rows, by reason
    kind: str = "records"  # or "curves", whose rows are readings

    @property
    def table(self) -> pd.DataFrame:
        """A row for each storm."""
        return pd.DataFrame(map(asdict, self.storms), columns=[field.name for field in fields(FoundStorm)])

    def summary(self) -> dict[str, Any]:
        """The figures as strict JSON; docs/reference/outage-history.md lists the keys."""

        def written(values: dict[str, Any]) -> dict[str, Any]:
            return {
                key: time_text(value, self.in_utc) if isinstance(value, datetime) else value
                for key, value in values.items()
            }

        return strict_json(written(asdict(self)) | {"storms": [written(asdict(one)) for one in self.storms]})


def time_text(time: datetime, in_utc: bool) -> str:
    return f"{time:%Y-%m-%dT%H:%M}{'Z' * in_utc}"


def _cell(text: str) -> str:
    return '"' + text.replace('"', '""') + '"' if set(text) & set(',"') else text


def storms_table_rows(storms: Sequence[FoundStorm], in_utc: bool) -> list[str]:
    """The lines of a storms table, whose wind is left for the user to fill in."""
    return [
        "storm,start,gust_m_s,duration_h,remarks",
        *(
            f"{_cell(one.name)},{time_text(one.start, in_utc)},,,"
            f"peak of {one.peak_customers_out:.0f} customers out; over after {one.duration_h:.0f} h"
            for one in storms
        ),
    ]
