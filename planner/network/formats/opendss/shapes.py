"""The shapes that loads, generators and PV systems follow, as shares of the power that is read for each."""

from collections import defaultdict
from math import inf
from typing import Any, NamedTuple

import numpy as np

from planner.arrays import Floats
from planner.network.elements.draft import some
from planner.network.elements.shapes import SUSPICIOUS_PEAK, without_fine_steps
from planner.network.formats.opendss.findings import Findings
from planner.network.formats.opendss.shape_data import ShapeData
from planner.network.grid import Shape

_MOST_SAMPLES = 1_000_000  # of a shape that is given at hours of its own


class _Points(NamedTuple):
    value: Floats
    step_h: float
    actual: bool  # whether the values are kW, and not multipliers
    fault: str = ""


class _Follower(NamedTuple):
    label: str
    shape: str
    kw: float


class Shapes:
    """Each method is for the engine's active element, and returns its row of the profiles."""

    def __init__(self, engine: Any, findings: Findings, data: ShapeData) -> None:
        self._engine, self._findings, self._data = engine, findings, data
        self._points: dict[str, _Points] = {}
        self._rows: dict[tuple[str, float, float], int] = {}
        self._lost: dict[tuple[bool, bool], list[_Follower]] = defaultdict(list)
        self._flat_loads: list[str] = []
        self.found: list[Shape] = []  # rows from 1

    def of_load(self, label: str, scaling: float, *, fixed: bool) -> int:
        load = self._engine.Loads
        name = "" if fixed else self._choose(label, load.Yearly(), load.Daily(), load.Duty())
        row = self._of_power(label, name, load.kW() * scaling) if name else 0
        if not row:
            self._flat_loads.append(label)
        return row

    def of_generator(self, label: str, kw: float) -> int:
        fixed = self._engine.Properties.Value("status").lower() == "fixed"
        if fixed or not (name := self._stated(label)):
            return 0
        if row := self._of_power(label, name, kw):
            self._findings.note(
                "These generators can give no more than their shapes, also in an island. For one that can be "
                "dispatched, set its profile to flat in network.assets",
                label,
            )
        return row

    def of_pv(self, label: str, kw: float) -> int:
        """The shape is that of the sunlight, and the inverter cuts off its top."""
        if not (name := self._stated(label)) or not self._usable(label, name, kw) or kw <= 0:
            return 0
        pmpp, sun, percent = (
            float(self._engine.Properties.Value(key)) for key in ("pmpp", "irradiance", "%pmpp")
        )
        return self._row(name, pmpp * sun / kw, min(pmpp * percent / 100 / kw, 1.0))

    def report(self) -> None:
        for (loads, actual), followers in self._lost.items():
            subject = _without_shape(sum(one.kw for one in followers), loads=loads, actual=actual)
            self._findings.warn(subject, *self._why(followers))
        self._findings.note(
            "Power follows these shapes, unless the study gives other profiles. An event may start in any "
            "season of a yearly shape, unless hazard.start_hour is set",
            *(one.name for one in self.found),
        )
        self._findings.note(
            "These loads draw their full kW at all hours, unless the study gives them profiles",
            *self._flat_loads,
        )

    def _why(self, followers: list[_Follower]) -> list[str]:
        by_shape = defaultdict(list)
        for one in followers:
            by_shape[one.shape].append(one.label)
        return [
            f"loadshape.{name} ({self._points[name].fault}; used by {some(labels)})"
            for name, labels in by_shape.items()
        ]

    def _stated(self, label: str) -> str:
        return self._choose(label, *map(self._engine.Properties.Value, ("yearly", "daily", "duty")))

    def _choose(self, label: str, yearly: str, daily: str, duty: str) -> str:
        if duty and not (yearly or daily):
            self._findings.warn(
                "These have only a duty shape, which is taken to repeat all year. If it is a short test, "
                "remove it or give them a daily shape",
                label,
            )
        return yearly or daily or duty

    def _of_power(self, label: str, name: str, kw: float) -> int:
        if not self._usable(label, name, kw):
            return 0
        points = self._points[name]
        if points.actual and not kw and points.value.any():
            self._findings.warn(
                "These have a kW of 0, so the actual values of their shapes are not counted. Give each its "
                "shape's peak as kW",
                label,
            )
        return self._row(name, 1 / kw if points.actual else 1.0, inf) if kw else 0

    def _usable(self, label: str, name: str, kw: float) -> bool:
        if name not in self._points:
            self._points[name] = self._read(name)
        points = self._points[name]
        if points.fault:
            self._lost[label.startswith("load."), points.actual].append(_Follower(label, name, kw))
        return not points.fault

    def _row(self, name: str, scale: float, ceiling: float) -> int:
        if (key := (name, scale, ceiling)) not in self._rows:
            points, label = self._points[name], f"loadshape.{name}"
            value = np.clip(points.value * scale, 0, ceiling)
            self._doubt(label, points.value * scale, value, actual=points.actual)
            if (value == 1).all():
                self._rows[key] = 0
            else:
                self.found.append(without_fine_steps(Shape(label, value, points.step_h, from_model=True)))
                self._rows[key] = len(self.found)
        return self._rows[key]

    def _doubt(self, label: str, given: Floats, used: Floats, *, actual: bool) -> None:
        warn = self._findings.warn
        if given.min() < 0:
            warn("These shapes reverse the power at times, which is read as no power at those times", label)
        elif not used.any():
            warn(
                "These shapes are 0 at all times, so what follows them has no power. Check their data", label
            )
        if used.max() > SUSPICIOUS_PEAK and not actual:
            warn(
                f"These shapes multiply kW by over {SUSPICIOUS_PEAK:g}, and the risk with it. If their "
                "values are kW, add UseActual=yes, and if they are percentages, add Action=Normalize",
                label,
            )
        if self._data.is_short(label.removeprefix("loadshape.")):
            warn(
                "These shapes have fewer values than their npts, which changes their mean. As in OpenDSS, a "
                "short file repeats sooner and a short list ends in zeros. Check their data",
                label,
            )

    def _read(self, name: str) -> _Points:
        shape, active = self._engine.LoadShape, self._engine.CktElement.Name()
        shape.Name(name)
        value, step_h = np.array(shape.PMult(), np.float64), float(shape.HrInterval())
        actual, fault = bool(shape.UseActual()), self._data.fault(name)
        if not fault and not 0 < shape.Npts() == len(value):
            fault = "it has no values, or no npts before them"
        elif not fault and not (np.isfinite(value).all() and np.isfinite(step_h)):
            fault = "some of its values are not numbers"
        elif not fault and step_h <= 0 and len(value) > 1:
            hours = np.array(shape.TimeArray(), np.float64)
            if len(hours) == len(value) and 0 <= hours[0] < hours[-1] < inf and (np.diff(hours) >= 0).all():
                held = self._engine.Properties.Value("interpolation").lower() == "edge"
                value, step_h = _in_equal_steps(hours, value, held=held)
            else:
                fault = "it has no interval, and no rising hours"
        self._engine.Circuit.SetActiveElement(active)
        return _Points(value, step_h if step_h > 0 else 1.0, actual, fault)


def _in_equal_steps(hours: Floats, value: Floats, *, held: bool) -> tuple[Floats, float]:
    """The engine's value at the end of each step. It is 0 at hour 0, and repeats at the last hour."""
    steps = np.diff(hours)
    days = (hours[-1] + steps[0]) / 24
    if hours[0] == 0 and np.allclose(steps, steps[0], rtol=1e-3) and abs(days - round(days)) < 1e-4:
        return value, round(days) * 24 / len(value)  # hours 0 to 23 mean a day, and not a cycle of 23 hours
    seconds = np.round(hours * 3600).astype(np.int64)
    step_s = max(int(np.gcd.reduce(np.append(seconds, 3600))), -(-int(seconds[-1]) // _MOST_SAMPLES))
    ends = np.arange(1, max(seconds[-1] // step_s, 1) + 1) * step_s
    seconds, value = np.append(0, seconds), np.append(0.0, value)
    sampled = value[np.searchsorted(seconds, ends, "right") - 1] if held else np.interp(ends, seconds, value)
    return np.asarray(sampled, np.float64), step_s / 3600


def _without_shape(kw: float, *, loads: bool, actual: bool) -> str:
    if actual:
        effect = "Their shapes hold their actual kW, so that figure and the risk may be far too low"
    elif loads:
        effect = (
            "That is usually their peak, so the risk is too high by the ratio of peak to mean, often 2 to 6"
        )
    else:
        effect = "That overstates what they supply, so the risk may be too low"
    what = "Loads" if loads else "Generators and PV systems"
    return (
        f"{what} of {kw / 1000:.4g} MW have that power at all hours, unless the study gives them "
        f"profiles, since their shapes cannot be read. {effect}. Supply or correct these shapes"
    )
