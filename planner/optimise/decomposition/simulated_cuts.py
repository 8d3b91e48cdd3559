"""The integer cuts of Laporte and Louveaux (1993), with the simulator as the second stage."""

import numpy as np

from planner.arrays import Floats
from planner.optimise.decomposition.scenario_cut import Cut
from planner.optimise.model_inputs.events import Events
from planner.optimise.problem import Selection


def simulated_cuts(events: Events, selection: Selection, losses_mwh: Floats) -> list[tuple[int, Cut]]:
    """(M8): a scenario loses the same under any plan that agrees on the projects that touch it."""
    cuts = []
    for scenario in np.flatnonzero(losses_mwh > 1e-7).tolist():
        projects, loss_mwh = events.touching(scenario), float(losses_mwh[scenario])
        bought = selection[projects]
        slope = np.where(bought, loss_mwh, -loss_mwh)
        cuts.append((scenario, Cut(loss_mwh, loss_mwh * (1 - int(bought.sum())), projects, slope)))
    return cuts
