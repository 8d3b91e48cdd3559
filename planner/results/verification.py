"""The result of `verify`."""

from dataclasses import asdict, dataclass
from typing import Any

from planner.results.strict_json import strict_json

IDENTICAL, WITHIN_ROUNDING, DIFFERENT = "identical", "the same to within 1e-6", "different"


@dataclass(frozen=True)
class Difference:
    kind: str  # input, plan, figure or version
    name: str  # of a file, a library, or a figure as Python reaches it: `evaluation.ens_mwh.cvar.value`
    saved: Any
    repeated: Any
    count: int = 1  # of the entries that differ in this column or array, of which this is the first


@dataclass(frozen=True)
class Verification:
    """A bundle's saved run beside the same work done again."""

    study: str
    """The study's name."""
    command: str
    """The command whose work was done again."""
    run_id: str
    """The saved run's identifier."""
    verdict: str
    """``identical``, ``the same to within 1e-6`` or ``different``."""
    figures: int
    """How many numbers were compared."""
    cut_short: tuple[str, ...]
    """The stages that time cut short in the saved run, and that were stopped at the same points."""
    differences: tuple[Difference, ...]
    """Changed inputs, then the plan, then figures. Each has ``kind``, ``name``, ``saved``, ``repeated`` and
    ``count``, which is how many entries of that column differ."""
    version_differences: tuple[Difference, ...]
    """Of the product, Python, the numerical libraries and the platform. They do not decide ``same``."""
    notes: tuple[str, ...] = ()
    """What was not compared, and what else may explain a difference."""

    @property
    def same(self) -> bool:
        """Whether the inputs and the plan are the same, and every figure is to within 1e-6."""
        return self.verdict != DIFFERENT

    def summary(self) -> dict[str, Any]:
        """The findings as strict JSON; docs/guides/verifying.md lists the keys."""
        return strict_json({"same": self.same, **asdict(self)})
