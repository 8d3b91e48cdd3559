"""How the figures settle as storms are added, and how many a wanted precision takes."""

import math

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.case import Case
from planner.damage.sampling.strata import reweighted
from planner.evaluate.batch_work import Candidate
from planner.evaluate.batches import simulate
from planner.execution.cut_short import granted
from planner.execution.progress import Progress
from planner.execution.workers import Workers
from planner.indices.intervals import Design
from planner.investment.catalogue import Plan
from planner.results.risk_columns import risk_columns

_FEWEST, _PILOT, _MOST = 100, 1000, 2_000_000


def reached(design: Design, losses: Floats) -> float:
    """The longer side of the CVaR's interval, as a share of the CVaR."""
    value, low, high = design.cvar(losses)
    if low is None or high is None:
        return math.inf
    return max(value - low, high - value) / value if value > 0 else 0.0


def count_for_precision(
    case: Case, plan: Plan, workers: Workers, progress: Progress, most_simulated: int = _MOST
) -> int | None:
    """Enough storms for `risk.precision`, going by a pilot. None where the study asks for none."""
    wanted, alpha = case.settings.risk.precision, case.settings.risk.alpha
    if wanted is None:
        return None
    if (count := granted(_PILOT, most_simulated)) < _FEWEST:  # then nor would the storms that it asks for fit
        return None
    while True:
        sample = case.source.sample("report", count)
        pilot = Candidate(case.simulator, plan, measured=case.twin_losses)
        [run] = simulate([pilot], sample, alpha, workers, progress)
        found = reached(case.design_of(sample), run.measured)
        if found <= wanted or count == _MOST or len(sample.weight) != count:
            return len(sample.weight)
        count = int(min(count * min(1.15 * (found / wanted) ** 2, 30), _MOST))
        if granted(count, most_simulated) < count:
            return count


def convergence(design: Design, losses: Floats) -> pd.DataFrame:
    """The figures that the first so many scenarios give. Storms are drawn from the strata in turn."""
    mass, rows = np.bincount(design.stratum, design.weight), []
    first = min(max(5 * len(mass), 50), len(design.weight))
    for count in np.unique(np.geomspace(first, len(design.weight), 14).round().astype(int)).tolist():
        stratum = design.stratum[:count]
        if (np.bincount(stratum, design.weight[:count], len(mass))[mass > 0] > 0).all():
            part = Design(reweighted(design.stratum, design.weight, slice(count)), stratum, design.alpha)
            rows.append({"scenarios": count} | risk_columns(part, losses[:, :count]))
    return pd.DataFrame(rows)
