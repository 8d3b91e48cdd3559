"""One load flow of the intact circuit, and the devices that can open it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from planner.network.opendss.findings import Findings

_ITERATIONS, _CONTROL_ITERATIONS, _MOST_ITERATIONS = 50, 100, 1000
_MOST_TRIPS_IN_SERIES = 20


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
        self._tripped: list[Device] = []
        self.converged = False

    def devices(self) -> list[Device]:
        return [*self._enabled("swtcontrol", "fuse", "recloser", "relay"), *self._tripped]

    def solve(self) -> None:
        """A device that trips under normal load has a wrong setting, and is no open point. It is held closed."""
        self._clear_faults()
        closed = [device for device in self._enabled("fuse", "recloser", "relay") if self._is_closed(device)]
        for _ in range(_MOST_TRIPS_IN_SERIES):
            self._solve_once()
            if not (tripped := [device for device in closed if not self._is_closed(device)]):
                break
            for device in tripped:
                self._hold_closed(device)

    def _solve_once(self) -> None:
        from opendssdirect import DSSException

        solution, self.converged = self._engine.Solution, False
        solution.MaxIterations(min(max(solution.MaxIterations(), _ITERATIONS), _MOST_ITERATIONS))
        solution.MaxControlIterations(
            min(max(solution.MaxControlIterations(), _CONTROL_ITERATIONS), _MOST_ITERATIONS)
        )
        with suppress(DSSException):  # controls that hunt still leave a load flow
            solution.Solve()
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
        self._tripped.append(device)
        self._findings.warn(
            "These devices trip under normal load in OpenDSS, and are read as closed. Check their settings",
            f"{device.kind}.{device.name}",
        )
