"""Lines and switches. Sections on different phases between the same buses are one."""

from collections import Counter, defaultdict
from itertools import chain
from math import isnan, nan

from planner.network.formats.opendss.circuit import Circuit
from planner.network.formats.opendss.construction import CABLE, OVERHEAD
from planner.network.formats.opendss.devices import by_rank
from planner.network.formats.opendss.sections import Section

Line = list[Section]  # its first section gives it its name and id


def number_sections(circuit: Circuit, sections: list[Section], banks: set[frozenset[str]]) -> list[Section]:
    """Each takes a number before any is merged, so that a merge moves no other's."""
    kept = []
    for section in sections:
        if section.element.phases == 1 and frozenset((section.tail, section.head)) in banks:
            circuit.findings.note("Jumpers are taken as part of their regulator bank", section.element.name)
            continue
        table = "switch" if section.is_switch else "line"
        section.id = f"{table}:{circuit.reserve(table)}"
        if section.devices and not section.is_switch:
            section.switch_row = circuit.reserve("switch")
        kept.append(section)
    return kept


def merge_phases(circuit: Circuit, sections: list[Section]) -> list[Line]:
    lines: list[Line] = []
    between: dict[tuple[str, str, bool], list[Line]] = defaultdict(list)
    for section in sections:
        others = between[min(section.tail, section.head), max(section.tail, section.head), section.closed]
        if line := next((line for line in others if _on_other_nodes(section, line)), None):
            line.append(section)
        else:
            others.append([section])
            lines.append(others[-1])
    for line in lines:
        if len(line) > 1:
            line.sort(key=lambda section: (section.is_switch, section.is_neutral))
            names = "+".join(section.element.name for section in line)
            circuit.findings.note("Lines on different phases between the same buses are one line", names)
    return lines


def _nodes(line: Line) -> list[tuple[str, int]]:
    return [
        (bus, node)
        for section in line
        for bus, nodes in zip(section.element.buses, section.element.nodes, strict=True)
        for node in nodes
        if node
    ]


def _on_other_nodes(section: Section, line: Line) -> bool:
    phases = sum(one.phases for one in (section, *line) if not one.is_neutral)
    return phases <= 3 and set(_nodes([section])).isdisjoint(_nodes(line))


def open_loose_ends(circuit: Circuit, lines: list[Line]) -> None:
    """A line that ends on nodes of a bus that nothing else there uses carries nothing to that bus."""
    users: Counter[tuple[str, int]] = Counter()
    at_bus: Counter[str] = Counter()  # of closed elements, so that a stub beside an open switch stays closed
    for element in chain.from_iterable(circuit.elements.values()):
        for bus, nodes in zip(element.buses, element.nodes, strict=True):
            used = [(bus, node) for node in nodes if node]
            users.update(used)
            at_bus[bus] += len(used) * element.closed
    for line in lines:
        for bus in (line[0].tail, line[0].head) if line[0].closed else ():
            own = [node for node in _nodes(line) if node[0] == bus]
            if at_bus[bus] > len(own) and all(users[node] == 1 for node in own):
                line[0].closed = False
                circuit.findings.note(
                    "Taken as open, since they end on nodes to which nothing else is connected",
                    line[0].element.name,
                )


def add_lines(circuit: Circuit, lines: list[Line]) -> dict[str, str]:
    """Returns the id that now stands for each id, and for each name, that has no row of its own."""
    aliases: dict[str, str] = {}
    for line in lines:
        first = line[0]
        survivor = first.id
        if first.is_switched_line:
            survivor = f"line:{circuit.reserve('line')}"
            circuit.findings.note("Switches with a real length are lines with a switch", first.element.name)
        table, _, number = survivor.partition(":")
        (_add_switch if table == "switch" else _add_line)(circuit, line, int(number))
        aliases |= {section.id: survivor for section in line if section.id != survivor}
        aliases |= {section.element.name: survivor for section in line[1:]}
    return aliases


def _devices(circuit: Circuit, line: Line) -> list[tuple[str, int]]:
    """With terminals as the first section counts them."""
    found = [
        (kind, terminal if section.tail == line[0].tail else 3 - terminal)
        for section in line
        for kind, terminal in section.devices
    ]
    if not found and (kind := line[0].named_device):
        circuit.findings.note(f"Taken as a {kind}, from their name or line code", line[0].element.name)
        return [(kind, 1)]
    return by_rank(found) or [("switch", 1)] * any(section.is_switch for section in line)


def _add_switch(circuit: Circuit, line: Line, number: int) -> None:
    first = line[0]
    circuit.rows["switch"][number] = {
        "name": first.element.name,
        "bus": circuit.bus[first.tail],
        "element": circuit.bus[first.head],
        "et": "b",
        "closed": first.closed,
        "type": _devices(circuit, line)[0][0],
    }


def _add_line(circuit: Circuit, line: Line, number: int) -> None:
    first, ends = line[0], (circuit.bus[line[0].tail], circuit.bus[line[0].head])
    conductors = [section for section in line if not section.is_neutral] or line
    types = {section.construction.type for section in conductors}
    kind = OVERHEAD if OVERHEAD in types else CABLE if types == {CABLE} else ""
    for section in conductors:
        if kind and section.construction.type == kind:
            circuit.findings.note(section.construction.note, section.element.name)
        if section.unit_note and not section.is_switch:
            circuit.findings.note(section.unit_note, section.element.name)
    row = {"name": first.element.name, "from_bus": ends[0], "to_bus": ends[1], "in_service": first.closed}
    circuit.rows["line"][number] = {**row, "type": kind, **_equivalent(conductors)}
    for index, (device, terminal) in enumerate(_devices(circuit, line)):
        place = circuit.reserve("switch") if index or first.switch_row is None else first.switch_row
        switch = {"bus": ends[terminal == 2], "element": number, "et": "l", "closed": True, "type": device}
        circuit.rows["switch"][place] = switch


def _equivalent(conductors: Line) -> dict[str, float]:
    """A line of fewer phases carries all its power on them, so its equivalent is longer and weaker."""
    phases = sum(section.phases for section in conductors)
    length_km = max(section.length_km for section in conductors)
    ohm = sum(section.ohm * section.phases for section in conductors) / phases * 3 / phases
    ohm_per_km = ohm / length_km if length_km else 0j
    amps = min((section.amps for section in conductors if not isnan(section.amps)), default=nan)
    return {
        "length_km": length_km,
        "r_ohm_per_km": ohm_per_km.real,
        "x_ohm_per_km": ohm_per_km.imag,
        "max_i_ka": amps / 1000 * phases / 3,
    }
