"""The study section on resilience indices."""

from pydantic import Field, field_validator

from planner.study.sections.base import Section


class Indices(Section):
    """Choices in the resilience indices."""

    weights: tuple[float, float] = (0.5, 0.5)
    """The weighted sum's weights on energy served and on speed of recovery. They add up to 1."""
    window_h: float | None = Field(default=None, gt=0)
    """A fixed window for the energy served. Left out, the window ends with each scenario's recovery."""
    risk_by_level: bool = False
    """Also give VaR and CVaR as Hegazy et al. do: of the loss before repairs, averaged within each
    stratum."""

    @field_validator("weights")
    @classmethod
    def _shares(cls, weights: tuple[float, float]) -> tuple[float, float]:
        if min(weights) < 0 or abs(sum(weights) - 1) > 1e-9:
            raise ValueError("the weights must not be negative and must add up to 1, like [0.7, 0.3].")
        return weights
