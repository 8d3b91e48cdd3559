"""What every result says of the run that made it."""

from dataclasses import dataclass, field
from typing import Any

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
