"""Everything that a study's files hold, read once."""

import time
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from planner.case.drawing import drawing_of
from planner.case.identity import provenance_of, run_id
from planner.case.offer_warnings import offer_warnings
from planner.case.size_limits import refuse_absurd_sizes
from planner.damage.scenarios import Sample, Scenarios, ScenarioSource
from planner.damage.source import scenario_source
from planner.damage.supplied.scenarios import SuppliedScenarios
from planner.economics.checks import check_prices
from planner.economics.loss_function import LossFunction, loss_function_of
from planner.economics.measures import ENERGY, MEASURES, RiskMeasure
from planner.indices.intervals import Design
from planner.indices.tallies import Tallier
from planner.investment.catalogue import Catalogue, Plan
from planner.investment.offers import read_catalogue, with_all_on_offer
from planner.network.feeders import Feeders, find_feeders
from planner.network.formats.gis.findings import IncompleteNetwork
from planner.network.grid import Grid
from planner.network.reading import read_network
from planner.network.supply import limit_warnings
from planner.optimise.problem import Problem
from planner.reliability.fault_rates import FaultRates
from planner.reliability.ordinary_faults import OrdinaryFaultModel
from planner.results.evaluation import Drawing
from planner.results.provenance import Provenance
from planner.simulate.ac.simulator import AcSimulator
from planner.simulate.simulator import Simulator
from planner.study.loading import StudyFile
from planner.study.schema import Study
from planner.study.sections.objective import LEAST_RISK, NET_BENEFIT, Goal
from planner.tables.files_read import FilesRead, noting_files


@dataclass(frozen=True, eq=False)
class Case:
    study: StudyFile
    grid: Grid
    catalogue: Catalogue
    source: ScenarioSource
    simulator: Simulator
    provenance: Provenance
    quick: Simulator  # the same, but with linear physics in place of AC
    files: FilesRead  # all that were read for it, but for the study file itself
    build_s: float = 0.0  # what building a simulator took
    reported_in: str | None = None  # the measure of the reported risk, if not the one that is minimised

    @property
    def settings(self) -> Study:
        return self.study.settings

    @cached_property
    def problem(self) -> Problem:
        """For the study's own goal."""
        return self.problem_for(self.settings.optimiser.goal)

    def problem_for(self, goal: Goal) -> Problem:
        problem = Problem(self.settings, self.grid, self.catalogue, self.source, self.quick)
        return problem if goal == LEAST_RISK else problem.for_net_benefit(self.events_per_year or 0.0)

    @property
    def other_goal(self) -> Goal | None:
        """None where the study has too few prices for a net benefit."""
        if not (self.settings.economics.prices_lost_load and self.events_per_year):
            return None
        return NET_BENEFIT if self.settings.optimiser.goal == LEAST_RISK else LEAST_RISK

    def with_problem(self, problem: Problem) -> "Case":
        case = self.with_provenance()
        vars(case)["problem"] = problem
        return case

    @cached_property
    def loss_function(self) -> LossFunction:
        """That of the reported risk."""
        return self.loss_function_of(MEASURES[self.reported_in or self.settings.risk.measure])

    @cached_property
    def twin_losses(self) -> tuple[LossFunction, LossFunction]:
        """Every risk is reported as energy not supplied, and in the study's measure."""
        return self.loss_function_of(ENERGY), self.loss_function

    def loss_function_of(self, measure: RiskMeasure) -> LossFunction:
        return loss_function_of(measure, self.grid, self.settings)

    @cached_property
    def reliability(self) -> OrdinaryFaultModel:
        """The study must have a `[reliability]` section."""
        return OrdinaryFaultModel(self.settings, self.quick)

    @property
    def events_per_year(self) -> float | None:
        return self.settings.economics.events_per_year or self.source.annual_rate or None

    @cached_property
    def draws_storms(self) -> bool:
        """Otherwise the scenarios are a table, which is used whole, whatever count is asked of it."""
        return len(self.source.sample("report", 100).weight) != len(self.source.sample("report", 200).weight)

    def design_of(self, sample: Sample | Scenarios) -> Design:
        return Design(sample.weight, sample.stratum, self.settings.risk.alpha)

    @cached_property
    def tallier(self) -> Tallier:
        return Tallier(self.grid, self.settings, self.simulator, self.source.can_fail, self.loss_function)

    @cached_property
    def feeders(self) -> Feeders:
        return find_feeders(self.grid)

    @cached_property
    def drawing(self) -> Drawing:
        return drawing_of(self.grid)

    def for_command(self, command: str, *arguments: object) -> "Case":
        """With the identifier of this run. `arguments` are whatever decides its result besides the study."""
        return self.with_provenance(run_id=run_id(self.provenance.input_hash, command, *arguments))

    def with_provenance(self, **changes: Any) -> "Case":
        case = replace(self, provenance=replace(self.provenance, **changes))
        vars(case).update(vars(self) | vars(case))  # keeps what has been worked out
        return case

    def with_linear_physics(self) -> "Case":
        """For a study that asks for AC physics. What has been drawn for the optimiser is kept."""
        study = self.study.with_overrides({"restoration.physics": "linear"})
        linear = replace(self, study=study, simulator=self.quick)
        vars(linear)["problem"] = self.problem
        return linear

    @property
    def as_built(self) -> Plan:
        return self.catalogue.nothing

    @property
    def notes(self) -> tuple[str, ...]:
        parts = (self.study.notes, self.grid.notes, self.catalogue.notes, self.source.notes)
        return tuple(dict.fromkeys(note for part in parts for note in part))

    def warnings(self) -> tuple[str, ...]:
        """Why any figure of this study may mislead, as known after the runs so far."""
        return (*self._input_warnings, *self.simulator.warnings())

    @cached_property
    def _input_warnings(self) -> tuple[str, ...]:
        guessed = self.source.warnings if isinstance(self.source, SuppliedScenarios) else ()
        offers = offer_warnings(self.grid, self.catalogue, self.settings, self.source.can_fail)
        return (*self.grid.warnings, *limit_warnings(self.grid), *self.catalogue.warnings, *guessed, *offers)


def read_case(study: StudyFile, net: Any = None) -> Case:
    """`net` is a pandapower network to use in place of the study's own."""
    study = study.with_relative_names()
    with noting_files() as files:
        try:
            grid = with_all_on_offer(study, read_network(study, net))
        except IncompleteNetwork as error:
            error.files = files
            raise
        catalogue = read_catalogue(study, grid)
        refuse_absurd_sizes(grid, catalogue)
        source = scenario_source(study, grid, catalogue)
    settings = study.settings
    check_prices(grid, catalogue, settings, source.annual_rate)
    if settings.reliability is not None:  # so that a bad rate is refused before the run, and not after it
        FaultRates(grid, catalogue, settings)
    provenance = provenance_of(study, grid, files)
    started = time.monotonic()
    quick = Simulator(grid, catalogue, settings, source.can_fail)
    build_s = time.monotonic() - started
    simulator = AcSimulator(quick, grid) if settings.restoration.physics == "ac" else quick
    return Case(study, grid, catalogue, source, simulator, provenance, quick, files, build_s)
