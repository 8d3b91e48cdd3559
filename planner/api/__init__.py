"""The public interface. Whatever is named here keeps working in later releases."""

from planner.api.curves import indices
from planner.api.events import dispatch
from planner.api.files import copy_instance, instances, save
from planner.api.studies import check, evaluate, optimise
from planner.study.errors import InputError, SolverError
from planner.workflows.results import CurveIndices, Dispatch, Evaluation, Optimisation, StudyCheck

__all__ = [
    "CurveIndices",
    "Dispatch",
    "Evaluation",
    "InputError",
    "Optimisation",
    "SolverError",
    "StudyCheck",
    "check",
    "copy_instance",
    "dispatch",
    "evaluate",
    "indices",
    "instances",
    "optimise",
    "save",
]
