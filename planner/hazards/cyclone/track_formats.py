"""The rows of ATCF, HURDAT2 and IBTrACS files, and of a plain table, as fixes of a storm."""

import csv
import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.tables.dates import Order, day_order, read_time
from planner.tables.mapping import AS_WRITTEN, Reading
from planner.tables.numerals import read_numeral
from planner.tables.table import InputTable, read_table

KM_PER_NMI = 1.852
RADII_KT = (34, 50, 64)
QUADRANTS = ("NE", "SE", "SW", "NW")
RADII_NAMES = tuple(f"R{wind_kt}_{quadrant}" for wind_kt in RADII_KT for quadrant in QUADRANTS)
_NO_RADII = (math.nan,) * len(RADII_NAMES)
_ATCF_ISOTACH = {34: 0, 35: 0, 50: 1, 64: 2, 65: 2}  # older decks round the winds to 5 kt
_ATCF_FIRST_QUADRANT = {f"{quadrant}Q": at for at, quadrant in enumerate(QUADRANTS)}
_CLOCK = re.compile(r"\d\d?:\d\d.*")
# The minutes over which each agency averages its winds, from the IBTrACS v04 documentation.
AGENCY_MINUTES = {"USA": 1, "CMA": 2, "NEWDELHI": 3}
AGENCY_MINUTES |= dict.fromkeys(("TOKYO", "HKO", "KMA", "REUNION", "BOM", "NADI", "WELLINGTON"), 10)
AGENCY_MINUTES |= dict.fromkeys(("DS824", "TD9636", "TD9635", "NEUMANN", "MLC"), 1)
# WMO_WIND is that of whichever agency is responsible there, which WMO_AGENCY or else the basin tells.
WMO = "WMO"
_WMO_MINUTES = AGENCY_MINUTES | dict.fromkeys(("HURDAT_ATL", "HURDAT_EPA", "CPHC", "ATCF"), 1)
_BASIN_MINUTES = {"NA": 1, "EP": 1, "SA": 1, "NI": 3, "WP": 10, "SI": 10, "SP": 10}


class Fix(NamedTuple):
    """What is missing is NaN."""

    time: datetime
    lon: float
    lat: float
    wind_kt: float
    pressure_hpa: float
    radius_km: float  # of maximum wind
    wind_radii_km: tuple[float, ...]  # as in RADII_NAMES; 0 where a quadrant has no such wind


@dataclass
class Storm:
    """Rows are parsed only for the storm that is chosen, since an archive holds thousands."""

    id: str
    year: str
    name: str = ""
    other_ids: set[str] = field(default_factory=set)
    rows: dict[str, list[tuple[int, Callable[[], Fix]]]] = field(default_factory=dict)  # by agency
    problems: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    wmo_minutes: dict[int, int | None] = field(default_factory=dict)  # by line, for the rows of WMO

    def add(self, line: int, parse: Callable[[], Fix], agency: str = "USA") -> None:
        self.rows.setdefault(agency, []).append((line, parse))


def read_storms(text: str, path: Path, reading: Reading = AS_WRITTEN) -> list[Storm]:
    opening = text[:20_000]
    if re.search(r"\bISO[_ ]TIME\b", opening, re.IGNORECASE):
        return _ibtracs(text, path.name)
    if re.search(r'^[ "]*[A-Z]{2}[",;\t ]+\d{1,2}[",;\t ]+\d{10}\b', opening, re.MULTILINE | re.IGNORECASE):
        return _atcf(text, path.name)
    if re.search(r'^[ "]*[A-Z]{2}\d{6}[ "]*[,;\t]', opening, re.MULTILINE | re.IGNORECASE):
        return _hurdat2(text, path.name)
    if re.search(r"wind|vmax", opening, re.IGNORECASE) and re.search(r"lat", opening, re.IGNORECASE):
        return plain_table(path, reading)
    raise InputError(
        f"{path.name}: is not a best track. Give an ATCF b-deck, a HURDAT2 file, an IBTrACS CSV file, "
        "or a table of time, lon, lat and wind_kt."
    )


def plain_table(path: Path, reading: Reading = AS_WRITTEN) -> list[Storm]:
    radii = [f"{name.lower()}_km" for name in (*RADII_NAMES, *(f"R{wind_kt}" for wind_kt in RADII_KT))]
    required, optional = ["time", "lon", "lat", "wind_kt"], ["pressure_hpa", "radius_km"]
    table = read_table(path, required, optional, ["date", *radii], reading=reading)
    columns = [table.numbers("lon"), table.numbers("lat"), table.numbers("wind_kt", minimum=0)]
    columns += [table.numbers(name, default=math.nan, minimum=1) for name in ("pressure_hpa", "radius_km")]
    columns += [_table_radius_km(table, name.lower()) for name in RADII_NAMES]
    times = [
        f"{date} {time}" if date and _CLOCK.fullmatch(time) else time
        for date, time in zip(table.text("date"), table.text("time"), strict=True)
    ]
    table.raise_problems()
    unused = ["date"] if times == table.text("time").tolist() else []
    storm, order = (
        Storm(path.stem, "", notes=[*table.warnings, *table.all_notes(unused=unused)]),
        day_order(times),
    )
    if order:
        storm.notes.append(f"{path.name}: its dates are read with the {order}, as a day above 12 shows.")
    for row, (time, *numbers) in enumerate(zip(times, *columns, strict=True)):
        storm.add(table.row_number(row), partial(_table_fix, time, order, numbers))
    return [storm]


def _table_radius_km(table: InputTable, name: str) -> Floats:
    """A quadrant's own column, or else the one for the whole circle. -99 and -999 are the archives' gaps."""
    own, circle = (table.numbers(f"{stem}_km", default=math.nan) for stem in (name, name.partition("_")[0]))
    radius_km = np.where(own >= 0, own, circle)
    return np.where(radius_km >= 0, radius_km, math.nan)


def _table_fix(time: str, order: Order, numbers: list[float]) -> Fix:
    lon, lat, wind_kt, pressure_hpa, radius_km, *radii_km = numbers
    return Fix(read_time(time, order), lon, lat, wind_kt, pressure_hpa, radius_km, tuple(radii_km))


def _rows(text: str, label: str) -> Iterator[tuple[int, list[str]]]:
    separator = max(",;\t", key=text[:20_000].count)
    for number, line in enumerate(text.split("\n"), 1):
        try:
            cells = next(csv.reader([line], delimiter=separator)) if '"' in line else line.split(separator)
        except csv.Error as error:
            raise InputError(f"{label}, line {number}: {error}. Download the file again.") from None
        cells = [cell.strip().upper() for cell in cells]
        if any(cells) and not cells[0].startswith(("#", "SEP=")):
            yield number, cells


def _atcf(text: str, label: str) -> list[Storm]:
    storms: list[Storm] = []
    latest: dict[str, tuple[Storm, int]] = {}
    for line, cells in _rows(text, label):
        if len(cells) < 9 or not re.fullmatch(r"\d{10}", cells[2]):
            raise InputError(f"{label}, line {line}: is not an ATCF row of basin, number, time and wind.")
        if re.fullmatch(r"[A-Z0-9]{3,4}", cells[4]) and cells[4] != "BEST" and not storms:
            raise InputError(
                f"{label}, line {line}: is a forecast ({cells[4]}). Give the b-deck, of BEST rows."
            )
        number, month = cells[0] + cells[1].zfill(2), 12 * int(cells[2][:4]) + int(cells[2][4:6])
        # Numbers come round again each season, while one storm can outlast the new year.
        if number not in latest or abs(month - latest[number][1]) > 2:
            storms.append(Storm(number + cells[2][:4], cells[2][:4]))
            latest[number] = storms[-1], month
        storm = latest[number][0]
        cells += [""] * (28 - len(cells))
        storm.name = cells[27] if cells[27] not in ("", "INVEST") else storm.name
        storm.add(line, partial(_atcf_fix, cells))
        if cells[12] not in ("AAA", *_ATCF_FIRST_QUADRANT) and set(cells[13:17]) - {"", "0"}:
            storm.notes.append(f"{label}: wind radii with the code '{cells[12]}' are not read.")
    return storms


def _atcf_fix(cells: list[str]) -> Fix:
    if cells[4] != "BEST":
        raise ValueError(f"'{cells[4]}' stands where a best track has BEST")
    time = _digits_time(cells[2] + cells[3].zfill(2))
    lon, lat = _angle(cells[7], "EW", r"\d+") / 10, _angle(cells[6], "NS", r"\d+") / 10
    radius_km = _size(cells[19]) * KM_PER_NMI
    return Fix(time, lon, lat, _size(cells[8]), _pressure(cells[9]), radius_km, _atcf_radii_km(cells))


def _atcf_radii_km(cells: list[str]) -> tuple[float, ...]:
    """A row has one wind's radii: a full circle, or quadrants clockwise from the one that its code names."""
    isotach, code = _ATCF_ISOTACH.get(int(_number(cells[11] or "0"))), cells[12]
    if isotach is None or code not in ("AAA", *_ATCF_FIRST_QUADRANT):
        return _NO_RADII
    given = [cells[13]] * 4 if code == "AAA" else cells[13:17]
    own = [_wind_radius_km(given[(at - _ATCF_FIRST_QUADRANT.get(code, 0)) % 4]) for at in range(4)]
    return (*_NO_RADII[: 4 * isotach], *own, *_NO_RADII[4 * isotach + 4 :])


def _hurdat2(text: str, label: str) -> list[Storm]:
    storms: list[Storm] = []
    promised = []
    for line, cells in _rows(text, label):
        if re.fullmatch(r"[A-Z]{2}\d{6}", cells[0]) and len(cells) > 2:
            storms.append(Storm(cells[0], cells[0][4:], cells[1]))
            promised.append(cells[2])
        elif storms:
            storms[-1].add(line, partial(_hurdat2_fix, cells))
        else:
            raise InputError(f"{label}, line {line}: comes before a storm's heading. Remove it.")
    for storm, count in zip(storms, promised, strict=True):
        if (found := len(storm.rows.get("USA", ()))) != (int(count) if count.isdecimal() else None):
            storm.problems.append(f"{label}: {storm.id} has {found} rows of {count}. Download it again.")
    return storms


def _hurdat2_fix(cells: list[str]) -> Fix:
    if len(cells) < 8:
        raise ValueError("the row ends before its pressure")
    lon, lat = (_angle(cells[at], sides, r"\d+(\.\d+)?") for at, sides in ((5, "EW"), (4, "NS")))
    radius_km = _size(cells[20]) * KM_PER_NMI if len(cells) > 20 else math.nan
    time = _digits_time(cells[0] + cells[1].zfill(4))
    radii_km = (*map(_wind_radius_km, cells[8:20]), *_NO_RADII)[: len(_NO_RADII)]
    return Fix(time, lon, lat, _size(cells[6]), _pressure(cells[7]), radius_km, radii_km)


def _ibtracs(text: str, label: str) -> list[Storm]:
    rows = _rows(text, label)
    header = next(
        (keys for _, cells in rows if "ISO_TIME" in (keys := [cell.replace(" ", "_") for cell in cells])), []
    )
    if missing := [name for name in ("SID", "ISO_TIME", "LAT", "LON") if name not in header]:
        raise InputError(f"{label}: lacks the IBTrACS columns {', '.join(missing)}. Download it again.")
    agencies = [agency for agency in (*AGENCY_MINUTES, WMO) if f"{agency}_WIND" in header]
    if not agencies:
        raise InputError(f"{label}: has no column of winds. Export it with USA_WIND or WMO_WIND, or both.")
    storms: dict[str, Storm] = {}
    order = (
        day_order(set(re.findall(r"\b\d\d?[/.]\d\d?[/.]\d{2,4}\b", text)))
        if not re.search(r"\d{4}-\d\d-\d\d", text[:20_000])
        else None
    )
    for line, cells in rows:
        row = dict(zip(header, cells, strict=False))
        if row.get("LAT") == "DEGREES_NORTH" or "SPUR" in row.get("TRACK_TYPE", ""):
            continue
        if len(cells) < len(header) or any(cells[len(header) :]) or not row["SID"]:
            raise InputError(f"{label}, line {line}: does not fit the header. Download the file again.")
        storm = storms.setdefault(row["SID"], Storm(row["SID"], _year(row["ISO_TIME"]), row.get("NAME", "")))
        storm.other_ids.add(row.get("USA_ATCF_ID", ""))
        if row.get("WMO_WIND"):
            by_basin = _BASIN_MINUTES.get(row.get("BASIN", ""))
            storm.wmo_minutes[line] = _WMO_MINUTES.get(row.get("WMO_AGENCY", ""), by_basin)
        for agency in agencies:
            if wind := row.get(f"{agency}_WIND"):
                place = [row.get(f"{agency}_{axis}") or row[axis] for axis in ("LON", "LAT")]
                sizes = [wind, row.get(f"{agency}_PRES", ""), row.get(f"{agency}_RMW", "")]
                radii = [row.get(f"{agency}_{name}") for name in RADII_NAMES]
                storm.add(line, partial(_ibtracs_fix, row["ISO_TIME"], order, place, sizes, radii), agency)
    return list(storms.values())


def _year(time: str) -> str:
    """An archive that went through a spreadsheet has the year last."""
    return found[0] if (found := re.search(r"\d{4}", time)) else ""


def _ibtracs_fix(time: str, order: Order, place: list[str], sizes: list[str], radii: list[str | None]) -> Fix:
    wind, pressure, radius = _size(sizes[0]), _pressure(sizes[1]), _size(sizes[2])
    # IBTrACS leaves a quadrant without such a wind blank. None stands for a column that was not exported.
    measured = [any(radii[at - at % 4 :][:4]) for at in range(len(radii))]
    radii_km = tuple(
        _wind_radius_km(cell or "0") if some and cell is not None else math.nan
        for cell, some in zip(radii, measured, strict=True)
    )
    lon, lat = map(_number, place)
    return Fix(read_time(time, order), lon, lat, wind, pressure, radius * KM_PER_NMI, radii_km)


def _number(cell: str) -> float:
    if re.fullmatch(r"[-+]?\d+(\.\d*)?", cell):
        return float(cell)
    if (number := read_numeral(cell).value(None)) is None or not math.isfinite(number):
        raise ValueError(f"'{cell}' is not a plain number")
    return number


def _size(cell: str, nines: tuple[int, ...] = (999, 9999)) -> float:
    """The archives write a missing value as nothing, as 0, as a negative number or as a row of nines."""
    return value if cell and (value := _number(cell)) > 0 and value not in nines else math.nan


def _wind_radius_km(cell: str) -> float:
    """Unlike other sizes, 0 is a value."""
    return 0.0 if cell and _number(cell) == 0 else _size(cell) * KM_PER_NMI


def _pressure(cell: str) -> float:
    """999 hPa is a real pressure."""
    return _size(cell, nines=(9999,))


def _angle(cell: str, sides: str, digits: str) -> float:
    if not re.fullmatch(f"{digits}[{sides}]", cell):
        raise ValueError(f"'{cell}' is not a position that ends in {sides[0]} or {sides[1]}")
    return float(cell[:-1]) * (1 if cell[-1] == sides[0] else -1)


def _digits_time(digits: str) -> datetime:
    if not re.fullmatch(r"\d{12}", digits):
        raise ValueError(f"'{digits}' is not a date and time")
    return read_time(f"{digits[:8]}T{digits[8:]}")
