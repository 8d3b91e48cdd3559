"""The study file as a whole. docs/reference/study-file.md is generated from these classes."""

from typing import ClassVar, Self

from pydantic import Field, ValidationError, model_validator
from pydantic_core import InitErrorDetails

from planner.study.combinations import absurd_combinations
from planner.study.display_units import DisplayUnits
from planner.study.sections.calibration import Calibration
from planner.study.sections.economics import Economics
from planner.study.sections.indices import Indices
from planner.study.sections.investment import Investment
from planner.study.sections.network import Network
from planner.study.sections.objective import Optimiser, Risk
from planner.study.sections.reliability import Reliability
from planner.study.sections.report import Report
from planner.study.sections.restoration import Restoration, Storage
from planner.study.sections.storms import StormSections
from planner.tables.mapping import TableMapping

FORMAT = 1


class Study(StormSections):
    """Everything that a run depends on."""

    ADDED_KEYS: ClassVar[tuple[str, ...]] = ("tables",)

    format: int = Field(FORMAT, ge=1, le=FORMAT)
    """The version of the file's layout."""
    name: str = ""
    """The title of reports. Left out, it is the name of the study's file or folder."""
    description: str = ""
    """A few words on what is studied."""
    seed: int = Field(0, ge=0, lt=2**63)
    """Fixes every random draw: the same seed gives the same storms."""
    network: Network = Network()
    """The grid."""
    restoration: Restoration = Restoration.model_validate({})
    """Crews, switching and physics."""
    storage: Storage = Storage.model_validate({})
    """Batteries."""
    risk: Risk = Risk.model_validate({})
    """The objective."""
    indices: Indices = Indices()
    """Choices in the resilience indices."""
    optimiser: Optimiser = Optimiser.model_validate({})
    """What the optimiser aims at, and when it stops."""
    investment: Investment = Investment()
    """The money, and what it can buy."""
    economics: Economics = Economics()
    """What outages and repairs cost, and how often events come."""
    reliability: Reliability | None = None
    """Ordinary faults. Left out, only storms count."""
    calibration: Calibration | None = None
    """The record of a fit to past storms."""
    report: Report = Report()
    """The currency, the units and today's practice."""
    tables: dict[str, TableMapping] = Field(default_factory=dict)
    """By the name of a table's file or sheet, what its own columns, codes and units mean."""

    @property
    def units(self) -> DisplayUnits:
        return DisplayUnits.of(vars(self.report))

    @property
    def counts_life_cycles(self) -> bool:
        """A study that says nothing of money over the years is not told of assumed lives and upkeep."""
        return "economics" in self.model_fields_set or self.investment.basis == "life-cycle"

    @model_validator(mode="after")
    def _numbers_fit_together(self) -> Self:
        # A plain ValueError from here would belong to no key.
        if errors := [
            InitErrorDetails(type="value_error", loc=(key,), input=None, ctx={"error": ValueError(problem)})
            for key, problem in absurd_combinations(self, self.restoration, self.indices)
        ]:
            raise ValidationError.from_exception_data("Study", errors)
        return self
