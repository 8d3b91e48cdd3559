"""Loads, sources, generators, batteries and capacitors."""

from math import nan

from planner.network.formats.cim.connections import Connections
from planner.network.formats.cim.document import Document, Thing
from planner.network.formats.feeder_model.parts import Model, Node
from planner.network.formats.feeder_model.supply import fed_nodes

_LOADS = ("EnergyConsumer", "ConformLoad", "NonConformLoad", "StationSupply")
_INVERTERS = {"PhotovoltaicUnit": "PV", "PhotoVoltaicUnit": "PV", "PowerElectronicsWindUnit": "wind"}
_MACHINES = {"WindGeneratingUnit": "wind", "SolarGeneratingUnit": "PV"} | dict.fromkeys(
    ("GeneratingUnit", "ThermalGeneratingUnit", "HydroGeneratingUnit"), "generator"
)


def add_sources(document: Document, connections: Connections, model: Model) -> None:
    for source, (node, *_) in connections.each(1, "EnergySource", "ExternalNetworkInjection"):
        node.kv = node.kv if node.kv > 0 else source.number("nominalVoltage", default=nan) / 1000 or nan
        vm_pu = source.number("voltageMagnitude", default=nan) / 1000 / node.kv
        figures = {
            "vm_pu": vm_pu if 0.85 < vm_pu < 1.15 else 1.0,
            "max_p_mw": source.number("maxP", default=0) / 1e6 or nan,
        }
        model.add_unit("ext_grid", source.name, node, in_service=connections.in_service(source), **figures)
    fed = fed_nodes(model)
    for feeder in document.all("Feeder", "Circuit"):
        for head in filter(None, map(connections.node, feeder.related("Terminal")[:1])):
            if head not in fed:
                fed.add(head)
                model.add_unit("ext_grid", feeder.name, head, vm_pu=1.0, in_service=True)
                model.findings.warn(
                    "No source reaches these feeders, so each is fed at its head", feeder.name
                )


def add_loads(connections: Connections, model: Model) -> None:
    for load, (node, *_) in connections.each(1, *_LOADS):
        parts = load.related("EnergyConsumerPhase")
        p_mw, q_mvar = (_demand(load, parts, name) / 1e6 for name in "pq")
        if not any(name in one.values for one in (load, *parts) for name in ("p", "pfixed")):
            model.findings.warn("These loads have no p, and are read as no demand", load.name)
        figures = {"p_mw": p_mw, "q_mvar": q_mvar, "customers": load.number("customerCount", default=0)}
        model.add_unit("load", load.name, node, in_service=connections.in_service(load), **figures)
    loads = [float(unit.columns["p_mw"]) for unit in model.units if unit.table == "load"]
    # One home may draw a few hundred watts, but a whole feeder draws more than ten kilowatts.
    if 0 < sum(loads) < max(2e-4 * len(loads), 0.01):
        subject = f"Loads are read as watts, and add up to only {1000 * sum(loads):.3g} kW. Check their unit"
        model.findings.warn(subject, model.label)


def _demand(load: Thing, parts: list[Thing], name: str) -> float:
    def of(thing: Thing) -> float:
        return thing.number(name, default=0) or thing.number(f"{name}fixed", default=0)

    return of(load) or sum(map(of, parts))


def add_units(connections: Connections, model: Model) -> None:
    for inverter, (node, *_) in connections.each(1, "PowerElectronicsConnection"):
        live, rated_w = connections.in_service(inverter), inverter.number("ratedS", default=0)
        for unit in inverter.related("BatteryUnit", *_INVERTERS) or [inverter]:
            watts = unit.number("maxP", default=0) or rated_w or abs(inverter.number("p", default=0))
            mw = min(watts, rated_w or watts) / 1e6
            if unit.kind == "BatteryUnit":
                _add_battery(model, unit, node, mw, live)
            elif unit is inverter:
                model.findings.warn(
                    "These inverters are left out, having no PV, wind or battery unit", unit.name
                )
            else:
                model.add_unit("sgen", unit.name, node, p_mw=mw, type=_INVERTERS[unit.kind], in_service=live)
    for machine, (node, *_) in connections.each(1, "SynchronousMachine", "AsynchronousMachine"):
        _add_machine(model, machine, node, connections.in_service(machine))
    for bank, (node, *_) in connections.each(1, "LinearShuntCompensator"):
        steps = bank.number("sections", "normalSections", default=1)
        siemens, kv = bank.number("bPerSection", default=0) * steps, bank.number("nomU", default=0) / 1000
        q_mvar = -siemens * (kv or node.kv) ** 2
        model.add_unit("shunt", bank.name, node, q_mvar=q_mvar, in_service=connections.in_service(bank))


def _add_battery(model: Model, unit: Thing, node: Node, mw: float, live: bool) -> None:
    wh = unit.number("ratedE", default=0) or nan
    energy = {"max_e_mwh": wh / 1e6, "soc_percent": min(100 * unit.number("storedE", default=nan) / wh, 100)}
    charge_mw = min(abs(unit.number("minP", default=0)) / 1e6 or mw, mw)
    model.add_unit("storage", unit.name, node, max_p_mw=charge_mw, min_p_mw=-mw, in_service=live, **energy)


def _add_machine(model: Model, machine: Thing, node: Node, live: bool) -> None:
    mw, units = abs(machine.number("p", default=0)) / 1e6, machine.related(*_MACHINES)
    role = machine.word("operatingMode") or machine.word("asynchronousMachineType")
    if role == "motor" or (machine.kind == "AsynchronousMachine" and not role and not units):
        q_mvar = machine.number("q", default=0) / 1e6
        model.add_unit("load", machine.name, node, p_mw=mw, q_mvar=q_mvar, customers=0.0, in_service=live)
        return
    limit_mw = sum(unit.number("maxOperatingP", default=0) for unit in units) / 1e6 or mw
    kind = _MACHINES[units[0].kind] if units else "generator"
    table = "gen" if machine.kind == "SynchronousMachine" and kind == "generator" else "sgen"
    if not limit_mw:
        model.findings.warn("These generators produce nothing, having no p or maxOperatingP", machine.name)
    model.add_unit(
        table, machine.name, node, p_mw=mw or limit_mw, max_p_mw=limit_mw, type=kind, in_service=live
    )
