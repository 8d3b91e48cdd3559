"""The public interface. Whatever is named here keeps working in later releases."""

from planner.api.alternatives import compare, sweep, vary
from planner.api.calibration import calibrate
from planner.api.curves import indices
from planner.api.display import show_in_notebooks
from planner.api.events import dispatch
from planner.api.files import copy_instance, instances, load, save
from planner.api.first_study import init
from planner.api.outage_records import outages
from planner.api.programmes import filing, programme
from planner.api.studies import check, evaluate, optimise
from planner.api.verification import bundle, verify
from planner.errors import InputError, SolverError
from planner.results.alternatives import Comparison, Frontier, Sensitivity
from planner.results.calibration import Calibration
from planner.results.curve_indices import CurveIndices
from planner.results.dispatch import Dispatch
from planner.results.evaluation import Evaluation
from planner.results.filing import Filing
from planner.results.optimisation import Optimisation
from planner.results.outage_history import OutageHistory
from planner.results.programme import Programme
from planner.results.study_check import StudyCheck
from planner.results.verification import Verification

show_in_notebooks(
    Calibration, Comparison, Dispatch, Evaluation, Filing, Frontier, Optimisation, Programme, Sensitivity
)

__all__ = [
    "Calibration",
    "Comparison",
    "CurveIndices",
    "Dispatch",
    "Evaluation",
    "Filing",
    "Frontier",
    "InputError",
    "Optimisation",
    "OutageHistory",
    "Programme",
    "Sensitivity",
    "SolverError",
    "StudyCheck",
    "Verification",
    "bundle",
    "calibrate",
    "check",
    "compare",
    "copy_instance",
    "dispatch",
    "evaluate",
    "filing",
    "indices",
    "init",
    "instances",
    "load",
    "optimise",
    "outages",
    "programme",
    "save",
    "sweep",
    "vary",
    "verify",
]
