"""For tests that only pass through a calibration: one step of the search, on very few storms."""

from planner.calibration import search
from planner.evidence import across_fit

# For a study that `init` makes of the demo's layers: few storms, and money for only a few of its zones.
SMALL_TOWN = {
    "sampling.optimise": 10,
    "sampling.select": 10,
    "sampling.report": 60,
    "optimiser.gap": 0.9,
    "investment.group_by": "zone",
    "investment.budget": 40_000,
    "investment.rules.2.cost_per_km": 1_000_000,
}


def shorten(patch):
    """`patch` works like `setattr`."""
    small = search.Effort(design=24, anchor=200, draws=60, risk_draws=4, risk_storms=20, rounds=0, folds=2)
    patch(search.Effort, "for_network", lambda *_: small)
    patch(search, "_MOST_STEPS", 1)
    patch(search.Search, "_try_mutual_aid", lambda _, best: best)
    patch(across_fit, "_USUAL", 40)
