"""Each bus's nominal voltage, and where it is."""

import json
import re
from collections import defaultdict
from contextlib import suppress
from math import isfinite, sqrt
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from planner.network.formats.opendss.circuit import PHASE_NODES, Circuit
from planner.network.formats.opendss.files import find_file
from planner.network.formats.opendss.script import Script
from planner.network.formats.opendss.transformers import Transformer
from planner.tables.decoding import decode, read_bytes
from planner.tables.files_read import note_all, noting_files

_AGREEMENT = 1.25  # wider than any taps, and narrower than the root of 3
_SMART_DS_DEGREES = "Long_lat_buscoords.txt"

Points = dict[str, tuple[float, float]]


def nominal_voltages(circuit: Circuit, transformers: list[Transformer]) -> dict[str, float]:
    """Line-to-line kV by bus name."""
    engine, level = circuit.engine, _voltage_levels(circuit)
    rated: dict[int, dict[float, None]] = defaultdict(dict)
    for source in circuit.elements["vsource"]:
        if source.enabled:
            engine.Vsources.Idx(source.position)
            kv = engine.Vsources.BasekV() * (sqrt(3) if source.phases == 1 else 1)
            rated[level[source.buses[0]]][kv] = None
    for element, windings in transformers:
        for bus, nodes, winding in zip(element.buses, element.nodes, windings, strict=True):
            to_neutral = element.phases == 1 and not PHASE_NODES.issuperset(nodes[:2])
            rated[level[bus]][winding.kv * (sqrt(3) if to_neutral else 1)] = None
    found = {}
    for index, name in enumerate(map(str.casefold, engine.Circuit.AllBusNames())):
        if name not in level:
            continue
        engine.Circuit.SetActiveBusi(index)
        base, ratings = engine.Bus.kVBase() * sqrt(3), [kv for kv in rated[level[name]] if kv > 0]
        if ratings and not any(1 / _AGREEMENT < base / kv < _AGREEMENT for kv in ratings):
            base = float(f"{ratings[0]:.4g}")
            circuit.findings.note(
                "No voltage base fits these buses, so they have their transformer's or source's voltage",
                name,
            )
        found[name] = base or 1.0
    return found


def _voltage_levels(circuit: Circuit) -> dict[str, int]:
    """Buses that are joined without a transformer, by open lines too, share a label."""
    position = {name: index for index, name in enumerate(circuit.bus)}
    pairs = [
        (position[one.buses[0]], position[one.buses[-1]])
        for kind in ("line", "reactor", "capacitor")
        for one in circuit.elements[kind]
        if one.buses[0] in position and one.buses[-1] in position
    ]
    tails, heads = np.array(pairs, dtype=np.int64).reshape(-1, 2).T
    graph = coo_array((np.ones(len(tails)), (tails, heads)), shape=(len(position),) * 2)
    return dict(zip(position, connected_components(graph, directed=False)[1].tolist(), strict=True))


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
    with noting_files() as tried:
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
