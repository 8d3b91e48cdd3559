"""An OpenDSS circuit as its balanced equivalent, in pandapower's tables."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.network.drafting import some
from planner.network.opendss_script import Script, read_script
from planner.network.plain_tables import points
from planner.study.errors import InputError
from planner.tables.decoding import decode, read_bytes

_KM = (0.3048, 1.609344, 0.3048, 1.0, 1e-3, 0.3048e-3, 0.0254e-3, 1e-5, 1e-6)  # by the engine's unit code
_CABLE = re.compile(r"(^|[^a-z])(ug|urd|db|cn|cable|xlpe|epr|axnj)([^a-z]|$)")
_DEFAULT_AMPS = 400.0


def load_opendss(path: Path) -> tuple[Any, list[str]]:
    try:
        import opendssdirect
    except ImportError:
        raise InputError(
            f'{path.name}: reading OpenDSS needs an extra. Run: pip install ".[opendss]"'
        ) from None
    script, dss = read_script(path), opendssdirect.dss.NewContext()
    for forbid in (dss.Basic.AllowChangeDir, dss.Basic.AllowDOScmd, dss.Basic.AllowEditor):
        forbid(False)
    place = path.name
    try:
        for command, place in [*script.commands, ("makebuslist", path.name)]:  # noqa: B007 (names the failure)
            dss.Text.Command(command)
        place, notes = path.name, []
        if not any(command == "calcvoltagebases" for command, _ in script.commands):
            raise InputError(
                f"{path.name}: has no voltage bases. Add Set VoltageBases=[...] and CalcVoltageBases."
            )
        with suppress(opendssdirect.DSSException):  # only for the regulators' taps
            dss.Text.Command("set maxiterations=50 maxcontroliter=100")
            dss.Solution.Solve()
        if not dss.Solution.Converged():
            notes.append("OpenDSS found no load flow, so regulators keep the taps that they had reached.")
        net = _Circuit(dss, notes).tables()
    except opendssdirect.DSSException as error:
        raise InputError(
            f"{place}: OpenDSS says: {' '.join(str(error).split())[:200]}. Correct that line."
        ) from None
    net["bus"]["geo"], net["geographic"] = _coordinates(path, script, net["bus"]["name"], notes)
    notes.append(
        "The circuit is read as a balanced equivalent, with regulators at their solved taps and flat loads."
    )
    if script.skipped:
        skipped = ", ".join(f"{word} ({count:,})" for word, count in script.skipped.most_common(12))
        notes.append(f"Commands and classes that do not define the circuit were not run: {skipped}.")
    return net, notes


class _Circuit:
    def __init__(self, dss: Any, notes: list[str]) -> None:
        self._dss, self._notes, self._names = dss, notes, dss.Circuit.AllElementNames()
        self._bus = {name: number for number, name in enumerate(dss.Circuit.AllBusNames())}
        self._kv = []
        for name in self._bus:
            dss.Circuit.SetActiveBus(name)
            self._kv.append(dss.Bus.kVBase() * np.sqrt(3) or 1.0)
        self._rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
        self._listed: dict[str, list[str]] = defaultdict(list)

    def tables(self) -> dict[str, Any]:
        banks = self._transformers()
        self._lines(banks)
        self._injections()
        self._notes += [f"{what}: {some(names)}." for what, names in self._listed.items()]
        net = {table: pd.DataFrame(rows) for table, rows in self._rows.items()}
        return net | {"bus": pd.DataFrame({"name": list(self._bus), "vn_kv": self._kv})}

    def _each(self, kind: str, disabled_too: bool = False) -> Iterator[tuple[str, list[int]]]:
        """Makes each element of a class the active one, and gives its name and buses."""
        for full in self._names:
            if full.casefold().startswith(f"{kind}."):
                self._dss.Circuit.SetActiveElement(full)
                buses = [
                    self._bus.get(bus.partition(".")[0].casefold(), -1)
                    for bus in self._dss.CktElement.BusNames()
                ]
                control = kind in ("fuse", "recloser", "relay", "swtcontrol")
                if (self._dss.CktElement.Enabled() or disabled_too) and (
                    control or min(buses, default=0) >= 0
                ):
                    yield full.partition(".")[2], buses
                else:
                    self._listed["Left out, being disabled"].append(full)

    def _get(self, name: str) -> str:
        return str(self._dss.Properties.Value(name)).casefold()

    def _transformers(self) -> set[frozenset[int]]:
        unit, banks = self._dss.Transformers, defaultdict(list)
        for name, buses in self._each("transformer"):
            unit.Name(name)
            windings = []
            for number, bus in enumerate(buses, 1):
                unit.Wdg(number)
                pu = min(
                    (unit.kV() / self._kv[bus] * root for root in (1, np.sqrt(3))),
                    key=lambda one: abs(one - 1),
                )
                windings.append((pu * unit.Tap(), unit.R(), unit.kVA() / 1000))
            for number, x in zip(range(1, len(buses)), (unit.Xhl(), unit.Xht()), strict=False):
                if buses[number] not in buses[:number]:  # a centre tap is two windings on one bus
                    (high, r_high, mva), (low, r_low, _) = windings[0], windings[number]
                    banks[buses[0], buses[number]].append(
                        (name, mva, high, low, r_high + r_low / buses.count(buses[number]), x)
                    )
        for (high, low), units in banks.items():
            names, *figures = zip(*units, strict=True)
            high_pu, low_pu, r, x = np.mean(figures[1:], axis=1)
            kv = {"vn_hv_kv": high_pu * self._kv[high], "vn_lv_kv": low_pu * self._kv[low]}
            ends = {"name": "+".join(names), "hv_bus": high, "lv_bus": low, "sn_mva": sum(figures[0])}
            self._rows["trafo"].append({**ends, **kv, "vkr_percent": r, "vk_percent": np.hypot(r, x)})
        return set(map(frozenset, banks))

    def _lines(self, banks: set[frozenset[int]]) -> None:
        dss, devices, opened, bus_names = self._dss, {}, set(), list(self._bus)
        for kind in ("swtcontrol", "fuse", "recloser", "relay"):
            for _ in self._each(kind):
                target = self._get("switchedobj") or self._get("monitoredobj")
                devices[target] = "LBS" if kind == "swtcontrol" else kind
                opened |= {target} if kind == "swtcontrol" and self._get("state").startswith("o") else set()
        for name, (tail, head) in self._each("line", disabled_too=True):
            element, device = dss.CktElement, devices.get(f"line.{name}".casefold())
            closed = (
                element.Enabled()
                and not (element.IsOpen(1, 0) or element.IsOpen(2, 0))
                and f"line.{name}" not in opened
            )
            if bus_names[head].endswith("_open") and bus_names[head][:-5] in self._bus:
                head, closed = self._bus[bus_names[head][:-5]], False
                self._listed["Lines that end at a bus named X_open are taken as open ties to X"].append(name)
            dss.Lines.Name(name)
            phases, line = element.NumPhases(), dss.Lines
            if frozenset((tail, head)) in banks and phases == 1:
                self._listed["Jumpers are taken as part of their regulator bank"].append(name)
            elif line.IsSwitch() or (re.match(r"sw", name) and line.Length() <= 0.001):
                switch = {"name": name, "bus": tail, "element": head, "et": "b", "closed": closed}
                self._rows["switch"].append(switch | {"type": device or "LBS"})
            else:
                if device:
                    row = len(self._rows["line"])
                    self._rows["switch"].append(
                        {"bus": tail, "element": row, "et": "l", "closed": True, "type": device}
                    )
                self._rows["line"].append(
                    {"name": name, "from_bus": tail, "to_bus": head, "in_service": closed}
                    | self._line(name, phases)
                )
        for name, (tail, head) in self._each("reactor"):
            dss.Reactors.Name(name)
            if tail == head:
                self._rows["shunt"].append({"name": name, "bus": tail, "q_mvar": dss.Reactors.kvar() / 1000})
            else:
                pu = {
                    "rft_pu": dss.Reactors.R() / self._kv[tail] ** 2,
                    "xft_pu": dss.Reactors.X() / self._kv[tail] ** 2,
                }
                self._rows["impedance"].append(
                    {"name": name, "from_bus": tail, "to_bus": head, "sn_mva": 1.0, **pu}
                )

    def _line(self, name: str, phases: int) -> dict[str, Any]:
        """A line of fewer phases carries all its power on them, so its equivalent is longer and weaker."""
        line = self._dss.Lines
        matrix = np.array(line.RMatrix()) + 1j * np.array(line.XMatrix())
        matrix = matrix.reshape(size := round(len(matrix) ** 0.5), size)[:3, :3]
        own, count = np.trace(matrix) / len(matrix), len(matrix)
        ohm = (own - (matrix.sum() - np.trace(matrix)) / max(count * (count - 1), 1)) * 3 / min(phases, 3)
        km = _KM[int(line.Units())]
        self._listed["Lengths without a unit are taken as thousands of feet"] += [name] * (line.Units() == 0)
        rated = line.NormAmps() != _DEFAULT_AMPS and line.NormAmps() > 0
        cable = bool(_CABLE.search(f"{line.LineCode()} {line.Geometry()}".casefold())) or bool(
            self._get("cncables").strip("[] ")
        )
        self._listed["Taken as cable, from their line code"] += [name] * cable
        self._listed = defaultdict(list, {what: names for what, names in self._listed.items() if names})
        figures = {
            "length_km": line.Length() * km,
            "r_ohm_per_km": ohm.real / km,
            "x_ohm_per_km": ohm.imag / km,
        }
        return figures | {
            "max_i_ka": line.NormAmps() / 1000 * min(phases, 3) / 3 if rated else np.nan,
            "type": "cs" if cable else "",
        }

    def _injections(self) -> None:
        dss, rows = self._dss, self._rows

        def mega(name: str) -> float:
            return float(self._get(name)) / 1000

        for name, buses in self._each("vsource"):
            rows["ext_grid"].append({"name": name, "bus": buses[0], "vm_pu": float(self._get("pu"))})
        for name, buses in self._each("load"):
            dss.Loads.Name(name)
            power = {
                "p_mw": dss.Loads.kW() / 1000,
                "q_mvar": dss.Loads.kvar() / 1000,
                "scaling": dss.Solution.LoadMult(),
            }
            rows["load"].append({"name": name, "bus": buses[0], **power})
        for name, buses in self._each("capacitor"):
            dss.Capacitors.Name(name)
            if buses[0] == buses[-1]:
                rows["shunt"].append({"name": name, "bus": buses[0], "q_mvar": -dss.Capacitors.kvar() / 1000})
            else:
                rows["switch"].append(
                    {"name": name, "bus": buses[0], "element": buses[1], "et": "b", "closed": True}
                )
                self._listed["Series capacitors are taken as closed switches"].append(name)
        for name, buses in self._each("generator"):
            rows["gen"].append({"name": name, "bus": buses[0], "p_mw": mega("kw"), "max_p_mw": mega("kw")})
        for name, buses in self._each("pvsystem"):
            rows["sgen"].append(
                {"name": name, "bus": buses[0], "p_mw": min(mega("pmpp"), mega("kva")), "type": "PV"}
            )
        for name, buses in self._each("storage"):
            energy = {"max_e_mwh": mega("kwhrated"), "min_e_mwh": mega("kwhrated") * 10 * mega("%reserve")}
            power = {
                "max_p_mw": mega("kwrated"),
                "min_p_mw": -mega("kwrated"),
                "soc_percent": 1000 * mega("%stored"),
            }
            rows["storage"].append({"name": name, "bus": buses[0], **energy, **power})


def _coordinates(path: Path, script: Script, buses: Any, notes: list[str]) -> tuple[list[str | None], bool]:
    files, found = script.coordinate_files, {}
    nearby = [
        one for one in sorted(path.parent.iterdir()) if re.search(r"buscoords|busxy", one.name.casefold())
    ]
    if not files and len(nearby) == 1:
        files = [(nearby[0], False)]
        notes.append(f"The script names no coordinates, so those in {nearby[0].name} are used.")
    for file, latitude_first in files:
        for line in decode(read_bytes(file), file.name)[0].splitlines():
            with suppress(ValueError):  # a comment or a heading
                name, one, other = line.replace(",", " ").split()[:3]
                found[name.casefold()] = (
                    (float(other), float(one)) if latitude_first else (float(one), float(other))
                )
    return points(*np.array([found.get(name, (np.nan, np.nan)) for name in buses]).T), any(
        first for _, first in files
    )
