"""The hazard models, by the `kind` that a study gives."""

from collections.abc import Callable
from typing import Any

from planner.hazards.exposure import Hazard, Sites
from planner.hazards.hurricane import HurricaneHazard

# Each is built from its own section of the study and the sites.
HAZARDS: dict[str, Callable[[Any, Sites], Hazard]] = {
    "hurricane": HurricaneHazard,
}
