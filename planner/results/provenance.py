"""What every result says of the run that made it."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any

from planner.results.measures import MEASURES, RiskMeasure
from planner.results.origin import Origin
from planner.study.display_units import DisplayUnits

FORMAT_VERSION = 1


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
    def measure(self) -> RiskMeasure:
        measure = MEASURES[self.settings.get("risk", {}).get("measure", "energy")]
        return replace(measure, currency=self.units.currency)

    @property
    def units(self) -> DisplayUnits:
        return DisplayUnits.of(self.settings.get("report", {}))
