"""Run the script, solve it, make the tables, and check them against the solution."""

from pathlib import Path
from typing import Any

from planner.network.opendss import equipment, guard, lines, reconcile, transformers
from planner.network.opendss.circuit import Circuit
from planner.network.opendss.coordinates import read_coordinates
from planner.network.opendss.devices import Devices
from planner.network.opendss.loads import add_loads
from planner.network.opendss.script import Script, engine_says
from planner.network.opendss.sections import read_sections
from planner.network.opendss.voltages import nominal_voltages
from planner.study.errors import InputError


def load_opendss(path: Path) -> tuple[Any, list[str]]:
    """Beside its tables, the net has `aliases` and `name_aliases`: the ids that stand for merged lines."""
    try:
        from opendssdirect import DSSException
    except ImportError:
        raise InputError(
            f'{path.name}: reading OpenDSS needs an extra. Run: pip install ".[opendss]"'
        ) from None
    script = Script(guard.new_engine())
    try:
        script.run(path)
        if not script.engine.Basic.NumCircuits():
            raise InputError(f"{path.name}: defines no circuit. Give the master file, which has New Circuit.")
        script.engine.Text.Command("makebuslist")
        script.load_flow.solve()
        net = _tables(script, path)
    except DSSException as error:
        raise InputError(f"{path.name}: {engine_says(error)}. Correct the script.") from None
    finally:
        script.engine.Text.Command("clear")  # the engine's memory is not Python's to collect
    net["bus"]["geo"], net["geographic"], placing = read_coordinates(path, script, list(net["bus"]["name"]))
    net["warnings"] = script.findings.warnings()
    notes = [
        *script.findings.notes(),
        *placing,
        "The circuit is read as a balanced equivalent, with regulators at their solved taps and flat loads.",
    ]
    if script.skipped:
        skipped = ", ".join(f"{word} ({count:,})" for word, count in script.skipped.most_common(12))
        notes.append(f"Commands and options that do not define the circuit were not run: {skipped}.")
    return net, notes


def _tables(script: Script, path: Path) -> dict[str, Any]:
    circuit, devices = Circuit(script), Devices(script.load_flow.devices())
    if not any(source.enabled for source in circuit.elements["vsource"]):
        raise InputError(f"{path.name}: has no source that can supply it. Enable a Vsource.")
    units = transformers.read_transformers(circuit)
    circuit.kv = nominal_voltages(circuit, units)
    banks = set(map(frozenset, transformers.group_banks(units)))
    sections = list(read_sections(circuit, script.definitions.lines, devices))
    merged = lines.merge_phases(circuit, lines.number_sections(circuit, sections, banks))
    lines.open_loose_ends(circuit, merged)
    # Series capacitors take the switch numbers straight after the sections', as saved studies have them.
    equipment.add_capacitors(circuit)
    aliases, name_aliases = lines.add_lines(circuit, merged)
    transformers.add_banks(circuit, units, devices)
    equipment.add_reactors(circuit)
    equipment.add_sources(circuit)
    loads = add_loads(circuit)
    if script.load_flow.converged:
        reconcile.reconcile_loads(circuit, loads)
        reconcile.reconcile_open_points(circuit, merged)
    else:
        circuit.findings.warn(
            "OpenDSS finds no load flow, so the loads and open points are unchecked, and regulators keep the "
            "taps that they had reached",
            path.name,
        )
    reconcile.warn_of_false_loops(circuit, merged)
    return circuit.tables() | {"aliases": aliases, "name_aliases": name_aliases}
