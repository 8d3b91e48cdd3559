"""Combined treatments, net benefit and limits, on whole studies. Name some runs, or do them all."""

import math
import sys
from collections.abc import Callable
from typing import Any

from benchmarks.studies import SHARED, case_of, started, timed
from benchmarks.territories import territory
from planner import api
from planner.execution.time_limit import Clock
from planner.optimise.budget_run import Request
from planner.optimise.optimiser import planner_for

DEMO, FOR_WORTH = "coastal-town", {"optimiser.goal": "net-benefit"}
_GREEDY = SHARED / "faults" / "money" / "demo-buys-below-cost" / "plan-net-benefit-greedy.csv"
# From the most on offer to the least: each step also takes away what those before it did.
_WITHOUT: dict[str, dict[str, Any]] = {
    "nothing": {},
    "stores": {"investment.batteries": [], "investment.generators": []},
    "ties": {"investment.ties": []},
    "devices": {"investment.devices": []},
}
_LIMITS = [
    {"of": "length_km", "option": "underground", "most": 3},
    {"of": "cost", "each": "feeder", "least": 400_000},
]
_PRICES = {"economics.events_per_year": 0.5, "economics.lost_load_per_mwh": 5_000, "reliability": {}}


def offers() -> None:
    keys: dict[str, Any] = {}
    for name, fewer in _WITHOUT.items():
        keys |= fewer
        _plan_the_demo(f"Also without {name}", keys)
    _plan_the_demo("With everything, but one treatment a line", {"investment.combine": False})


def _plan_the_demo(name: str, overrides: dict[str, Any]) -> None:
    problem = case_of(DEMO, overrides).problem
    with planner_for(problem, 2) as planner:
        found = planner.solve(Request(2e6), Clock(math.inf))
    fresh = problem.draw("report", 2_000)
    cvar = problem.unit * problem.objective(problem.simulator.losses(fresh, found.plan), fresh.weight)
    print(f"{name}: {found.objective:,.0f} in sample, and {cvar:,.0f} on fresh storms", flush=True)


def net_benefit() -> None:
    for name, plan in (
        ("Optimised", api.optimise(DEMO, overrides=FOR_WORTH).investments),
        ("Greedy", _GREEDY),
    ):
        result = api.evaluate(DEMO, plan, scenarios=3_000, seed=202)
        assert result.economics is not None and result.economics.net_present_value is not None
        print(
            f"{name}: costs {result.cost:,.0f}, and is worth {result.economics.net_present_value.value:,.0f}"
        )


def _against_the_rules(study: Any, overrides: dict[str, Any]) -> None:
    result, seconds = timed(lambda: api.optimise(study, overrides=overrides, time_limit_s=300))
    print(f"{seconds:.0f} s, gap {result.in_sample.gap:.1%} ({result.stop})")
    print(
        result.comparison.filter(
            regex="^(plan|cost|cvar|cvar_excess_low|net_benefit|shortfall_low)$"
        ).to_string()
    )
    if len(result.limits):
        print(result.limits.groupby("limit").agg({"used": ["min", "max"], "binds": "sum", "cost": "first"}))


RUNS: dict[str, Callable[[], None]] = {
    "offers": offers,
    "net-benefit": net_benefit,
    "limits": lambda: _against_the_rules(
        territory(20, "operated"), {"investment.combine": True, "investment.limits": _LIMITS}
    ),
    "mux": lambda: _against_the_rules(
        started(SHARED / "data" / "gis" / "mux_energia_2024.gdb.zip"), _PRICES | FOR_WORTH
    ),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or RUNS:
        RUNS[name]()
