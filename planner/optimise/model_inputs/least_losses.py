"""The models count weighted energy.

This gives them loads whose energy never overstates the study's measure.
"""

import numpy as np

from planner.economics.loss_function import LossFunction
from planner.simulate.system import System

_LOWEST_FLAT = 0.1  # of its peak; a flat load below this would take a weight too large for the solver


def with_least_losses(system: System, loss_function: LossFunction) -> System:
    """A load that counts by the hour is held at its lowest demand, at which it is never harder to serve.

    One that falls almost to nothing keeps its profile, and counts in full only at its peak.
    """
    demand, shapes = system.demand, system.profiles.value
    lowest, peak = shapes.min(axis=1)[demand.profile], shapes.max(axis=1)[demand.profile]
    flat = (loss_function.least.per_h > 0) & (lowest >= _LOWEST_FLAT * peak)
    counted_mw = demand.mw * np.where(flat, lowest, peak)
    hourly = np.divide(loss_function.least.per_h, counted_mw, out=np.zeros(len(flat)), where=counted_mw > 0)
    return system._replace(
        demand=demand._replace(
            mw=np.where(flat, counted_mw, demand.mw),
            mean_mw=np.where(flat, counted_mw, demand.mean_mw),
            profile=np.where(flat, 0, demand.profile),
            weight=loss_function.least.per_mwh + hourly,
        )
    )
