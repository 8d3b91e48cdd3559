"""Where the nodes are and how the lines run, from the points of the equipment at them."""

import re
from collections import Counter, defaultdict
from itertools import pairwise

from planner.network.formats.cim.connections import Connections
from planner.network.formats.cim.document import Document, Thing
from planner.network.formats.feeder_model.parts import Model, Node, Point

_EPSG = re.compile(r"EPSG\D+(?:[\d.]+[:/])?(\d{4,6})\b", re.IGNORECASE)
_DEGREES = re.compile(r"CRS:?84|WGS[ _-]?84$", re.IGNORECASE)
_MARGIN_DEG = 10.0  # systems are often used somewhat beyond the area that they are meant for

Paths = dict[Thing, list[Point]]


def place_nodes(document: Document, connections: Connections, model: Model) -> Paths:
    """Returns each piece of equipment's points, in order from its first terminal."""
    paths = _paths(document, [*connections.terminals, *connections.nodes], model)
    seen: dict[Node, Counter[Point]] = defaultdict(Counter)
    spans = [
        (paths[one], ends)
        for one in connections.terminals
        if one in paths and (ends := connections.ends(one))
    ]
    for path, ends in spans:
        for node in ends[:2]:
            seen[node].update({path[0], path[-1]})
    for thing, node in connections.nodes.items():
        node.point = paths[thing][0] if thing in paths else None
    for path, ends in sorted(spans, key=lambda span: len(span[1]) != 2 or len(span[0]) < 2):
        if len(ends) == 2:  # a line may be drawn from either end
            tail, head = seen[ends[0]], seen[ends[1]]
            if tail[path[-1]] + head[path[0]] > tail[path[0]] + head[path[-1]]:
                path.reverse()
        for at, node in enumerate(ends):
            node.point = node.point or path[at if len(path) == len(ends) else -bool(at)]
    return paths


def drawn_km(path: list[Point]) -> float:
    from pyproj import Geod

    earth = Geod(ellps="WGS84")
    return float(sum(earth.inv(*one, *other)[2] for one, other in pairwise(path))) / 1000


def _paths(document: Document, things: list[Thing], model: Model) -> Paths:
    """On the earth if any are, and otherwise as drawn."""
    systems, by_system = document.all("CoordinateSystem"), defaultdict[str, Paths](dict)
    for thing in things:
        for location in thing.related("Location")[:1]:
            if path := _points(location.related("PositionPoint")):
                stated = location.related("CoordinateSystem") or (systems if len(systems) == 1 else [])
                by_system[stated[0].values.get("crsUrn", stated[0].name) if stated else ""][thing] = path
    on_earth: Paths = {}
    for system, paths in by_system.items():
        on_earth |= _in_degrees(paths, system, model)
    model.geographic = bool(on_earth)
    if by_system:
        return on_earth or max(by_system.values(), key=len)
    symbols = {thing: symbol for thing in things for symbol in thing.related("DiagramObject")[:1]}
    return {
        thing: path for thing, one in symbols.items() if (path := _points(one.related("DiagramObjectPoint")))
    }


def _points(points: list[Thing]) -> list[Point]:
    ordered = sorted(points, key=lambda point: point.number("sequenceNumber", default=0))
    placed = (one for one in ordered if "xPosition" in one.values and "yPosition" in one.values)
    return [(one.number("xPosition"), one.number("yPosition")) for one in placed]


def _in_degrees(paths: Paths, system: str, model: Model) -> Paths:
    """Empty for a drawing. Only a code is passed on, since a system's full text can name files."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    if not ((code := _EPSG.search(system)) or _DEGREES.search(system)):
        return {}
    # Exports write (0, 0) for what has no position.
    paths = {thing: path for thing, path in paths.items() if (0, 0) not in path}
    x, y = ([point[axis] for path in paths.values() for point in path] for axis in (0, 1))
    try:
        crs = CRS.from_epsg(int(code[1]) if code else 4326)
        if crs.is_geographic and max(map(abs, x), default=0) <= 90 < max(map(abs, y), default=0) <= 180:
            x, y = y, x
            model.findings.warn("xPosition is read as the latitude, since yPosition cannot be", system)
        lon, lat = Transformer.from_crs(crs, "OGC:CRS84", always_xy=True).transform(x, y)
        south, north = (area.south, area.north) if (area := crs.area_of_use) else (-90, 90)
        south, north = max(south - _MARGIN_DEG, -90), min(north + _MARGIN_DEG, 90)
        speck = crs.is_projected and max(map(abs, x + y), default=0) <= 180
        if not speck and all(abs(a) <= 360 and south <= b <= north for a, b in zip(lon, lat, strict=True)):
            degrees = zip(lon, lat, strict=True)
            return {thing: [next(degrees) for _ in path] for thing, path in paths.items()}
    except ProjError:
        pass
    model.findings.warn(
        "The points are read as a drawing, as they do not fit their coordinate system", system
    )
    return {}
