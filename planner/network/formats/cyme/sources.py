"""Where each network is fed."""

from collections import defaultdict
from math import nan, sqrt
from statistics import fmean

from planner.network.formats.cyme.export import Export, Row
from planner.network.formats.cyme.lines import PLACEHOLDER
from planner.network.formats.cyme.sections import Sections
from planner.network.formats.feeder_model.parts import Model, Node
from planner.network.formats.feeder_model.supply import fed_nodes


def add_sources(export: Export, sections: Sections, model: Model) -> None:
    """Every head node has an equivalent source, which is idle where the network above it is there too."""

    def by_node(title: str) -> dict[Node, Row]:
        return {node: row for row in export.rows(title)[::-1] if (node := sections.known_node(row))}

    stated, equivalents, heads = by_node("SOURCE"), by_node("SOURCE EQUIVALENT"), by_node("HEADNODES")
    networks: dict[Node, set[tuple[str, str]]] = defaultdict(set)
    for section in sections.by_key.values():
        networks[section.tail].add(section.row.network)
        networks[section.head].add(section.row.network)

    def add(node: Node) -> None:
        rows = [table[node] for table in (stated, equivalents, heads) if node in table]
        _add_source(export, model, node, rows)

    fed_here = [node for node in model.nodes if node in stated or node in equivalents or node in heads]
    shared = {node for node in fed_here if node not in stated and len(networks[node]) > 1}
    for node in fed_here:
        if node not in shared:
            add(node)
    fed = fed_nodes(model) if shared else set()
    for node in fed_here:
        own = heads[node].key("NetworkID") if node in heads else ""
        below_substation = any(kind == "SUBSTATION" and name != own for kind, name in networks[node])
        if node in shared and node not in fed and not below_substation:
            add(node)
    own_networks = {name for section in sections.by_key.values() for name in section.row.network[1:]}
    for row in export.rows("LOAD EQUIVALENT"):
        at = sections.known_node(row)
        absent = at is not None and (at not in heads or heads[at].key("NetworkID") not in own_networks)
        if absent and any(row.number(f"Value1{phase}", default=0) for phase in "ABC"):
            subject = (
                "The equivalent loads at these nodes are left out. Export the networks that they stand for"
            )
            model.findings.warn(subject, row.text("NodeID"))


def _add_source(export: Export, model: Model, node: Node, rows: list[Row]) -> None:
    def first(*columns: str) -> float:
        return next(filter(None, (row.number(name, default=0) for name in columns for row in rows)), 0.0)

    equipment = export.equipment("SUBSTATION", rows[0].key("SourceID"))
    rows += [equipment] if equipment else []
    to_neutral = list(
        filter(None, (first(f"OperatingVoltage{a}", f"OperatingVoltage{b}") for a, b in ("A1", "B2", "C3")))
    )
    operating_kv = first("DesiredVoltage") or (sqrt(3) * fmean(to_neutral) if to_neutral else 0.0)
    chosen = equipment if equipment and equipment.key("ID") != PLACEHOLDER else None
    rated_kv = chosen.number("KVLL", default=0) if chosen else 0.0
    node.kv = rated_kv or first("Voltage", "NominalVoltage") or round(operating_kv, 3) or first("KVLL")
    vm_pu = round(operating_kv / node.kv, 5) if operating_kv and node.kv else 1.0
    if not 0.85 < vm_pu < 1.15:
        model.findings.warn(
            "Held at their nominal voltage, which their operating voltage is far from", node.name
        )
        vm_pu = 1.0
    limit_mw = chosen.number("MVA", default=0) or nan if chosen else nan
    name = rows[0].text("DeviceNumber", "NetworkID", "NodeID")
    model.add_unit("ext_grid", name, node, vm_pu=vm_pu, max_p_mw=limit_mw, in_service=True)
