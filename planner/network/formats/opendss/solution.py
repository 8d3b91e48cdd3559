"""One load flow of the intact circuit, and the devices that can open it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from planner.network.formats.opendss.findings import Findings

_ITERATIONS, _CONTROL_ITERATIONS, _MOST_ITERATIONS = 50, 100, 1000
_MOST_TRIPS_IN_SERIES = 20
_ADMITTANCE = 2  # the engine's code for that model of the loads

# The property that names what each kind of control measures.
_MEASURED = {
    **dict.fromkeys(("fuse", "recloser", "relay"), "monitoredobj"),
    **dict.fromkeys(("capcontrol", "energymeter", "sensor", "storagecontroller", "gendispatcher"), "element"),
    "regcontrol": "transformer",
}


class Device(NamedTuple):
    kind: str  # the engine's class
    name: str
    target: str  # as class.name
    terminal: int


def each(engine: Any, kind: str) -> Iterator[str]:
    """Makes each object of a class the active one, disabled ones too, and gives its name."""
    engine.Circuit.SetActiveClass(kind)
    more = engine.ActiveClass.First()
    while more:
        yield engine.ActiveClass.Name()
        more = engine.ActiveClass.Next()


class LoadFlow:
    def __init__(self, engine: Any, findings: Findings) -> None:
        self._engine, self._findings = engine, findings
        self._disabled: list[Device] = []  # here, and not by the script
        self.converged = False
        self._as_impedances = False  # whether it converged only with loads of fixed impedance

    def devices(self) -> list[Device]:
        return [*self._enabled("swtcontrol", "fuse", "recloser", "relay"), *self._disabled]

    def solve(self) -> None:
        """A device that trips under normal load has a wrong setting and is no open point, so it is held."""
        self._clear_faults()
        self.disable_idle_controls(*_MEASURED)
        closed = [device for device in self._enabled("fuse", "recloser", "relay") if self._is_closed(device)]
        for _ in range(_MOST_TRIPS_IN_SERIES):
            self._solve_once()
            if not (tripped := [device for device in closed if not self._is_closed(device)]):
                break
            for device in tripped:
                self._hold_closed(device)

    def warn_of_divergence(self, label: str) -> None:
        if not self.converged:
            self._findings.warn(
                "OpenDSS finds no load flow, so the loads and open points are unchecked, and regulators keep "
                "the taps that they had reached",
                label,
            )
        elif self._as_impedances:
            self._findings.warn(
                "The load flow of OpenDSS does not converge, so taps and supply are taken from a solution "
                "with loads of fixed impedance. Check the model's loads and units",
                label,
            )

    def disable_idle_controls(self, *kinds: str) -> None:
        """The engine crashes on a control that measures a disabled element, such as a relay on a tie."""
        engine, devices = self._engine, self._enabled("fuse", "recloser", "relay")
        measured = {
            f"{kind}.{name}": "transformer." * (kind == "regcontrol")
            + engine.Properties.Value(_MEASURED[kind])
            for kind in kinds
            for name in each(engine, kind)
            if engine.CktElement.Enabled()
        }
        idle = set()
        for control, target in measured.items():
            exists = bool(target.partition(".")[2]) and engine.Circuit.SetActiveElement(target) >= 0
            if not exists:
                self._findings.warn("Left out, since they are attached to no element", control)
            if not (exists and engine.CktElement.Enabled()):
                engine.Circuit.SetActiveElement(control)
                engine.CktElement.Enabled(False)
                idle.add(control)
        self._disabled += [device for device in devices if f"{device.kind}.{device.name}" in idle]

    def _solve_once(self) -> None:
        """Loads of fixed impedance always have a solution, which still shows what is supplied."""
        solution = self._engine.Solution
        self._iterate()
        self._as_impedances = not self.converged
        if self._as_impedances:
            model = solution.LoadModel()
            solution.LoadModel(_ADMITTANCE)
            self._iterate()
            solution.LoadModel(model)

    def _iterate(self) -> None:
        from opendssdirect import DSSException

        solution, self.converged = self._engine.Solution, False
        solution.MaxIterations(min(max(solution.MaxIterations(), _ITERATIONS), _MOST_ITERATIONS))
        solution.MaxControlIterations(
            min(max(solution.MaxControlIterations(), _CONTROL_ITERATIONS), _MOST_ITERATIONS)
        )
        try:
            solution.Solve()
        except DSSException as error:
            self._findings.warn(
                "The controls of OpenDSS fail, so regulators and capacitors stay as they were. OpenDSS says",
                " ".join(str(error).split())[:150].rstrip("."),
            )
            try:
                self._engine.Text.Command("set controlmode=off")
                solution.Solve()
            except DSSException:
                return
        self.converged = bool(solution.Converged())

    def _clear_faults(self) -> None:
        for name in each(self._engine, "fault"):
            self._engine.CktElement.Enabled(False)
            self._findings.note("Short circuits are left out, since the intact network is read", name)

    def _enabled(self, *kinds: str) -> list[Device]:
        value = self._engine.Properties.Value
        return [
            Device(kind, name, target.casefold(), int(value("switchedterm")))
            for kind in kinds
            for name in each(self._engine, kind)
            if self._engine.CktElement.Enabled() and (target := value("switchedobj"))
        ]

    def _is_closed(self, device: Device) -> bool:
        found = self._engine.Circuit.SetActiveElement(device.target) >= 0
        return found and not self._engine.CktElement.IsOpen(device.terminal, 0)

    def _hold_closed(self, device: Device) -> None:
        engine = self._engine
        engine.Circuit.SetActiveElement(f"{device.kind}.{device.name}")
        engine.CktElement.Enabled(False)
        engine.Circuit.SetActiveElement(device.target)
        engine.CktElement.Close(device.terminal, 0)
        self._disabled.append(device)
        self._findings.warn(
            "These devices trip under normal load in OpenDSS, and are read as closed. Check their settings",
            f"{device.kind}.{device.name}",
        )
