"""What every result says of the run that made it."""

import platform
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from functools import cache
from importlib import metadata
from typing import Any

from planner import __version__
from planner.economics.measures import MEASURES, RiskMeasure
from planner.study.display_units import DisplayUnits
from planner.study.sections.objective import LEAST_RISK

_LIBRARIES = ("numpy", "scipy", "numba", "highspy", "pyomo", "pandas", "pandapower")
FORMAT_VERSION = 1


@dataclass(frozen=True)
class Origin:
    study: str
    """The study file's full path, or a bundled study's name. On disk, the path leads from the results."""
    study_sha256: str
    overrides: dict[str, Any]  # with the arguments that stand for study keys
    arguments: dict[str, Any] = field(default_factory=dict)  # the others that decide the result, as JSON
    file_arguments: dict[str, str] = field(default_factory=dict)
    """The arguments that are files, with their paths from the study file's folder."""
    further_files: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of those files and of all that they name, by the same paths."""
    python_objects: tuple[str, ...] = ()  # the arguments that no file holds

    @property
    def is_bundled_study(self) -> bool:
        return "/" not in self.study


def with_study_path(result: Any, renamed: Callable[[str], str]) -> Any:
    """The result with another path for the study in each `Origin` that it holds."""
    if isinstance(result, Origin):
        return result if result.is_bundled_study else replace(result, study=renamed(result.study))
    if type(result) is dict:
        entries = {key: with_study_path(one, renamed) for key, one in result.items()}
        return result if all(entries[key] is one for key, one in result.items()) else entries
    if not is_dataclass(result) or isinstance(result, type):
        return result
    parts = {one.name: getattr(result, one.name) for one in fields(result)}
    changed = with_study_path(parts, renamed)
    return result if changed is parts else replace(result, **changed)


@cache
def versions() -> dict[str, str]:
    """Of all that can change a figure, as installed here."""
    found = {"resilience-planner": __version__, "Python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            found[name] = "unknown"
    return found | {"platform": f"{platform.system()} {platform.machine()}"}


@dataclass(frozen=True)
class Provenance:
    """What is needed to repeat a run."""

    study: str  # the study's name
    format_version: int
    product_version: str
    seed: int
    input_hash: str
    settings: dict[str, Any] = field(repr=False)  # the whole study, with defaults and overrides, as JSON
    input_files: dict[str, str] = field(default_factory=dict, repr=False)
    """The SHA-256 of each file that was read for the study, by its path from the study file's folder."""
    run_id: str = ""
    """The same for the same inputs, command, arguments and version. Empty in results of earlier releases."""
    date: str = field(default="", compare=False)
    """When the run began, in UTC as ISO 8601. Empty in results of earlier releases."""
    versions: dict[str, str] = field(default_factory=dict, repr=False, compare=False)
    """Of the product, Python, the numerical libraries and the platform. Empty in earlier releases."""
    origin: Origin | None = field(default=None, repr=False, compare=False)
    """Where the study was and how the run was asked for, for `bundle`. None in earlier releases."""

    def summary(self) -> dict[str, Any]:
        """Without when, where and on what it ran, so that a run that is repeated gives the same JSON."""
        return {
            key: value for key, value in asdict(self).items() if key not in ("date", "versions", "origin")
        }

    @property
    def goal(self) -> str:
        return str(self.settings.get("optimiser", {}).get("goal", LEAST_RISK))

    @property
    def net_benefit_name(self) -> str:
        """With a weight on the tail or on groups, it is not the net present value."""
        groups, tail = (
            self.settings.get("risk", {}).get("weight_by_group"),
            self.settings.get("optimiser", {}).get("tail_weight"),
        )
        return f"{'weighted ' * bool(groups or tail)}net benefit"

    @property
    def measure(self) -> RiskMeasure:
        measure = MEASURES[self.settings.get("risk", {}).get("measure", "energy")]
        return replace(measure, currency=self.units.currency)

    @property
    def units(self) -> DisplayUnits:
        return DisplayUnits.of(self.settings.get("report", {}))
