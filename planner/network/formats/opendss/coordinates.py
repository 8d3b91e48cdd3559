"""Where the buses are."""

import json
import re
from contextlib import suppress
from math import isfinite
from pathlib import Path

from planner.network.formats.opendss.files import find_file
from planner.network.formats.opendss.script import Script
from planner.tables.decoding import decode, read_bytes
from planner.tables.files_read import note_all, recording

_SMART_DS_DEGREES = "Long_lat_buscoords.txt"

Points = dict[str, tuple[float, float]]


def read_coordinates(
    path: Path, script: Script, buses: list[str]
) -> tuple[list[str | None], bool, list[str]]:
    """Each bus's point as pandapower keeps it, whether the points are known to be degrees, and notes."""
    files, notes = script.coordinate_files, []
    nearby = [
        one
        for one in sorted(path.parent.iterdir())
        if re.search(r"buscoords|busxy", one.name.casefold())
        and one.is_file()
        and one.name.casefold() != _SMART_DS_DEGREES.casefold()
    ]
    if not files and not script.points and len(nearby) == 1:
        files = [(nearby[0], False)]
        notes = [f"The script names no coordinates, so those in {nearby[0].name} are used."]
    points: Points = {}
    for file, latitude_first in files:
        points |= _read_points(file, latitude_first)
    points |= script.points
    geographic = any(latitude_first for _, latitude_first in files)
    beside = find_file((path.parent, *(file.parent for file, _ in files)), _SMART_DS_DEGREES)
    with recording() as tried:
        degrees = _read_points(beside, False) if beside and not geographic else {}
    if beside and _can_replace(degrees, points, buses):
        note_all(tried)
        points, geographic = degrees, True
        notes = [f"Buses are placed by the longitudes and latitudes in {beside.name}, beside the script."]
    geo = [json.dumps({"coordinates": points[name]}) if name in points else None for name in buses]
    return geo, geographic, notes


def _can_replace(degrees: Points, points: Points, buses: list[str]) -> bool:
    placed = [degrees[name] for name in buses if name in degrees]
    as_many = len(placed) >= max(0.9 * sum(name in points for name in buses), 1)
    return as_many and all(abs(lon) <= 360 and abs(lat) <= 90 for lon, lat in placed)


def _read_points(file: Path, latitude_first: bool) -> Points:
    points = {}
    for line in decode(read_bytes(file), file.name)[0].splitlines():
        with suppress(ValueError):  # a comment or a heading
            name, one, other = line.replace(",", " ").split()[:3]
            x, y = (float(other), float(one)) if latitude_first else (float(one), float(other))
            if isfinite(x + y):
                points[name.strip("\"'").casefold()] = (x, y)
    return points
