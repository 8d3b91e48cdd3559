"""Spot and distributed loads, and their customers."""

from collections import defaultdict
from math import copysign, sqrt

from planner.network.formats.cyme.export import Export, Row
from planner.network.formats.cyme.sections import Sections, device_name, is_connected, phases_of
from planner.network.formats.feeder_model.parts import Model, Node
from planner.network.formats.opendss.findings import Findings

_VALUE_TYPES = {"0": "KW_KVAR", "1": "KVA_PF", "2": "KW_PF", "3": "AMP_PF"}
_HALVES = ("LoadValue1N1", "LoadValue1N2")  # of a centre-tapped service

Key = tuple[str, str, str]


def add_loads(export: Export, sections: Sections, model: Model, rank: dict[Node, int]) -> str:
    """One load for each of CYME's devices. Returns the name of the load model that was read."""
    devices = {_key(row): row for row in export.rows("LOADS")}
    numbered = {key[:2]: row for key, row in devices.items()}  # for rows that do not repeat their type
    is_short_layout = bool(export.rows("LINE CONFIGURATION"))
    chosen, rows = _one_load_model(export, model.findings)
    if not rows:
        model.findings.warn("No [CUSTOMER LOADS] table was found. Export the load file too", model.label)
    by_device: dict[Key, list[Row]] = defaultdict(list)
    for row in _latest_years(_without_copies(rows), model.findings):
        by_device[_key(row)].append(row)
    if rows:
        present = {key[:2] for key in by_device}
        absent = (device_name(row) for key, row in numbered.items() if key not in present)
        model.findings.warn(f"Left out, having no customer loads in the load model {chosen}", *absent)
    for key, own in by_device.items():
        device, name = devices.get(key) or numbered.get(key[:2], own[0]), device_name(own[0])
        if (section := sections.of(own[0])) is None:
            continue
        if len(live := list(filter(is_connected, own))) < len(own):
            model.findings.note("Disconnected customers are left out", name)
        if not live:
            continue
        if doubtful := is_short_layout and device.key("Location") == "1":
            subject = "Location 1 may be either end in this layout, so these loads are put beyond their lines"
            model.findings.warn(subject, name)
        node = section.node_for(device, rank, spread=bool(_key(device)[2]) or doubtful)
        kva = sum(_kva(row, node.kv, len(section.phases), model.findings) for row in live)
        if not kva.real and any(
            row.number(one, default=0) for row in live for one in ("ConnectedKVA", "KWH")
        ):
            subject = "These loads have a capacity or energy, but no demand. Allocate the load in CYME"
            model.findings.warn(subject, name)
        customers = sum(row.number("NumberOfCustomer", "NumberOfCustomers", default=0) for row in live)
        model.add_unit("load", name, node, p_mw=kva.real / 1000, q_mvar=kva.imag / 1000, customers=customers)
    return chosen


def _key(row: Row) -> Key:
    """A section's spot load and its distributed load may have the same number."""
    return row.key("SectionID"), row.key("DeviceNumber"), "spread" * row.key("LoadType").startswith("DIST")


def _one_load_model(export: Export, findings: Findings) -> tuple[str, list[Row]]:
    """Load models are alternatives, such as summer and winter, so their sum would mean nothing."""
    names = {row.key("ID"): row.key("Name") for row in export.rows("LOAD MODEL INFORMATION")}
    models: dict[str, list[Row]] = defaultdict(list)
    for row in export.rows("CUSTOMER LOADS"):
        number = row.key("LoadModelID") or "1"
        models[names.get(number) or ("DEFAULT" if number == "1" else number)].append(row)

    def preference(name: str) -> tuple[bool, bool, str]:
        return not any(row.number("Value1", default=0) for row in models[name]), name != "DEFAULT", name

    chosen = min(models, key=preference, default="DEFAULT")
    subject = f"The load model {chosen} is read. To study one of these others, export it alone"
    findings.warn(subject, *(name for name in models if name != chosen))
    return chosen, models[chosen]


def _without_copies(rows: list[Row]) -> list[Row]:
    """A load that is in two files counts once, if they agree."""
    files: dict[Key, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in rows:
        files[_key(row)][row.file.name].append(row)
    kept = []
    for first, *others in map(dict.values, files.values()):
        kept += first
        for other in others:
            if sorted(row.cells for row in other) != sorted(row.cells for row in first):
                place = f"{first[0].file.name}, line {first[0].line}"
                raise other[0].error(f"{device_name(other[0])} has another load in {place}. Keep one file")
    return kept


def _latest_years(rows: list[Row], findings: Findings) -> list[Row]:
    years: dict[tuple[str, ...], list[Row]] = defaultdict(list)
    for row in rows:
        years[(*_key(row), row.key("CustomerNumber"), row.key("LoadPhase", "Phase"))].append(row)
    kept = []
    for same in years.values():
        latest = max(row.number("Year", default=0) for row in same)
        kept += (current := [row for row in same if row.number("Year", default=0) == latest])
        if len(current) < len(same):
            findings.warn(
                "These loads are given for several years, and the latest is read", device_name(same[0])
            )
        if len(current) > 1:
            findings.warn(
                "These loads have a customer's phase twice, and both rows count", device_name(same[0])
            )
    return kept


def _kva(row: Row, kv: float, section_phases: int, findings: Findings) -> complex:
    kind, name = _VALUE_TYPES.get(row.key("ValueType"), row.key("ValueType")), device_name(row)
    if not (row.has("Value1") and row.has("ValueType")) or len(row.cells) <= row.columns["value1"]:
        raise row.error("a load needs its ValueType and Value1. Export the file again")
    first, second = row.number("Value1", default=0), row.number("Value2", default=0)
    if sum(row.number(half, default=0) for half in _HALVES) > 1.001 * abs(first):
        findings.warn("Only Value1 of these centre-tapped loads is read, though their halves are more", name)
    if not first and kind != "KW_KVAR":
        return 0j
    if kind not in _VALUE_TYPES.values():
        raise row.error(
            f"ValueType is '{kind[:60]}'. Give 0, 1, 2 or 3 for {', '.join(_VALUE_TYPES.values())}"
        )
    if kind == "KW_KVAR":
        return complex(first, second)
    if abs(second) > 100:
        raise row.error(f"the power factor in Value2 is {second:g}. Give it in percent")
    if abs(second) <= 1:
        findings.warn("Power factors up to 1 are taken as fractions, not percent, and 0 as 1", name)
    factor = abs(second) / 100 if abs(second) > 1 else abs(second) or 1.0
    phasor = complex(factor, copysign(sqrt(1 - factor**2), second))  # a leading factor is negative
    if kind == "AMP_PF":
        findings.warn("Loads in amps are taken as line currents at nominal voltage", name)
        first *= kv / sqrt(3) * (len(phases_of(row.key("LoadPhase", "Phase"))) or section_phases)
    return first * phasor / (factor if kind == "KW_PF" else 1)
