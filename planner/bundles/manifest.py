"""What a bundle says of itself. A stranger may have written it, so each entry has a checked type."""

import json
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeInt,
    TypeAdapter,
    ValidationError,
    model_validator,
)

from planner.errors import InputError
from planner.execution.cut_short import Record
from planner.results.alternatives import Frontier
from planner.results.calibration import Calibration
from planner.results.evaluation import Evaluation
from planner.results.filing import Filing
from planner.results.optimisation import Optimisation
from planner.results.programme import Programme

FORMAT = 1
MANIFEST, RESULT, INPUTS = "bundle.json", "result.npz", "inputs"
ASK_AGAIN = "Ask for a new bundle, made with `planner bundle`."
COMMANDS: dict[type, str] = {
    Optimisation: "optimise",
    Evaluation: "evaluate",
    Frontier: "sweep",
    Programme: "programme",
    Filing: "filing",
    Calibration: "calibrate",
}

_RECORD = TypeAdapter(dict[str, list[Annotated[list[NonNegativeInt], Field(min_length=2)]]])


class _Checked(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Arguments(_Checked):
    """Only those that decide a result: a bundle cannot name a scheduler or a folder to write in."""

    scenarios: int | None = None
    budgets: list[float] = []
    target: float | None = None
    nested: bool = False
    first_year: int = 1
    plan: list[tuple[str, str]] = []  # asset and option
    hold_out: list[str] = []
    time_zone: str | None = None
    mapping: dict[str, Any] | None = None
    seed: int | None = None


class Manifest(_Checked):
    """Files go by their names in the zip."""

    format: int = FORMAT
    study: str
    overrides: dict[str, Any]
    arguments: Arguments
    file_arguments: dict[Literal["plan", "storms", "outages"], str]
    files: dict[str, str]  # the SHA-256 of each input

    @model_validator(mode="after")
    def _names_its_own_files(self) -> Self:
        if not {self.study, *self.file_arguments.values()} <= set(self.files):
            raise ValueError("it names a file that is not among its inputs")
        return self


def read_manifest(data: bytes) -> Manifest:
    try:
        document = json.loads(data)
        if not document["format"] > FORMAT:
            return Manifest.model_validate(document)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        raise InputError(f"{MANIFEST}: {place}{': ' * bool(place)}{first['msg']}. {ASK_AGAIN}") from None
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputError(f"{MANIFEST}: is damaged. {ASK_AGAIN}") from None
    raise InputError(
        f"{MANIFEST}: is in format {document['format']}, and this version reads up to format {FORMAT}. "
        "Upgrade resilience-planner."
    )


def record_of(result: Any) -> Record:
    """Where time cut the run short. An evaluation has no time limit, and so no record."""
    try:
        return _RECORD.validate_python(getattr(result, "cut_short", {}), strict=True)
    except ValidationError:
        raise InputError(f"{RESULT}: its record of where time ran out is damaged. {ASK_AGAIN}") from None
