"""Run the script, solve it, make the tables, and check them against the solution."""

import ctypes
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from planner.errors import InputError
from planner.network.formats.opendss import equipment, guard, lines, reconcile, transformers
from planner.network.formats.opendss.buses import nominal_voltages, read_coordinates
from planner.network.formats.opendss.circuit import Circuit
from planner.network.formats.opendss.devices import Devices
from planner.network.formats.opendss.findings import engine_says
from planner.network.formats.opendss.geometries import FaultyGeometry
from planner.network.formats.opendss.loads import add_loads
from planner.network.formats.opendss.script import Script
from planner.network.formats.opendss.sections import bridge_unlisted_buses, read_sections
from planner.network.formats.opendss.solution import each


def read_circuit(path: Path, on_line: Callable[[str], None] | None = None) -> tuple[Any, list[str]]:
    """`on_line` is told each place in the script before it is run."""
    from opendssdirect import DSSException

    script = Script(guard.new_engine(), on_line)
    try:
        script.run(path)
        if not script.engine.Basic.NumCircuits():
            raise InputError(f"{path.name}: defines no circuit. Give the master file, which has New Circuit.")
        _leave_out_faulty_geometries(script, path)
        if on_line:
            on_line(f"{path.name}, in its load flow")
        script.load_flow.disable_idle_controls("energymeter")
        script.engine.Text.Command("makebuslist")
        script.load_flow.solve()
        net = _tables(script, path)
    except DSSException as error:
        raise InputError(f"{path.name}: {engine_says(error)}. Correct the script.") from None
    finally:
        _release_memory(script.engine)
    net["bus"]["geo"], net["geographic"], placing = read_coordinates(path, script, list(net["bus"]["name"]))
    net["warnings"] = script.findings.warnings()
    notes = [
        *script.findings.notes(),
        *placing,
        "The circuit is read as a balanced equivalent, with regulators at their solved taps.",
    ]
    if script.skipped:
        skipped = ", ".join(f"{word} ({count:,})" for word, count in script.skipped.most_common(12))
        notes.append(f"Commands and options that do not define the circuit were not run: {skipped}.")
    return net, notes


def _leave_out_faulty_geometries(script: Script, path: Path) -> None:
    """A line cannot be given a faulty geometry, but one that it has can be spoilt by a later edit."""
    faults = script.definitions.geometries.faults()
    for line in each(script.engine, "line") if faults else ():
        if (name := script.engine.Properties.Value("geometry").casefold()) in faults:
            raise InputError(f"{path.name}: {FaultyGeometry(line, name, faults[name])}")
    named = (f"{name} ({fault})" for name, fault in faults.items())
    script.findings.warn("These line geometries are faulty, and are left out since no line has them", *named)


def _release_memory(engine: Any) -> None:
    """A city takes a gigabyte in the engine, which the GNU C library keeps until it is asked for it."""
    engine.Text.Command("clear")
    with suppress(OSError, AttributeError, TypeError):  # other systems have no such call
        ctypes.CDLL(None).malloc_trim(0)


def _tables(script: Script, path: Path) -> dict[str, Any]:
    circuit, devices = Circuit(script), Devices(script.load_flow.devices())
    if not any(source.enabled for source in circuit.elements["vsource"]):
        raise InputError(f"{path.name}: has no source that can supply it. Enable a Vsource.")
    units = transformers.read_transformers(circuit)
    circuit.kv = nominal_voltages(circuit, units)
    merged = _lines(circuit, script, devices, set(map(frozenset, transformers.group_banks(units))))
    equipment.add_reactors(circuit)
    equipment.add_sources(circuit)
    loads = add_loads(circuit)
    circuit.shapes.report()
    drawn_mw = reconcile.drawn_mw(circuit, loads) if script.load_flow.converged else None
    if drawn_mw is not None:
        reconcile.reconcile_open_points(circuit, merged)
    _release_memory(script.engine)  # the rest needs no engine, and would otherwise raise the peak
    aliases = lines.add_lines(circuit, merged)
    transformers.add_banks(circuit, units, devices)
    if drawn_mw is not None:
        reconcile.reconcile_loads(circuit, drawn_mw)
    reconcile.warn_of_false_loops(circuit, merged)
    script.load_flow.warn_of_divergence(path.name)
    return circuit.tables() | {"aliases": aliases}


def _lines(
    circuit: Circuit, script: Script, devices: Devices, banks: set[frozenset[str]]
) -> list[lines.Line]:
    """Saved studies number the sections between the engine's buses, and then the series capacitors."""
    sections = list(read_sections(circuit, script.definitions.lines, devices))
    listed = [one for one in sections if all(bus in circuit.bus for bus in one.element.buses)]
    unlisted = [one for one in sections if not all(bus in circuit.bus for bus in one.element.buses)]
    numbered = lines.number_sections(circuit, listed, banks)
    equipment.add_capacitors(circuit)
    numbered += lines.number_sections(circuit, bridge_unlisted_buses(circuit, unlisted), banks)
    merged = lines.merge_phases(circuit, numbered)
    lines.open_loose_ends(circuit, merged)
    return merged
