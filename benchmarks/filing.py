"""How long it takes to value a thousand projects, and how near it comes to dropping each alone."""

import math
from typing import Any

import numpy as np

from benchmarks.studies import case_of, cpu_s
from benchmarks.territories import ZONES_AND_TIES, territory, with_equipment
from planner.arrays import Floats
from planner.case import Case
from planner.economics.measures import MEASURES
from planner.evidence.project_values import ProjectDrops, StormValues
from planner.execution.progress import silent
from planner.execution.time_limit import Clock
from planner.execution.workers import Threads
from planner.indices import risk
from planner.investment.catalogue import Plan

_PROJECTS, _CHECKED = 1_000, 40


def _random_plan(case: Case) -> Plan:
    rng, projects = np.random.default_rng(0), case.problem.projects
    selection = projects.bought_in_order(rng.permutation(len(projects)), math.inf)
    selection[rng.permutation(np.flatnonzero(selection))[_PROJECTS:]] = False
    return projects.plan(selection)


def _errors(case: Case, plan: Plan, found: StormValues) -> str:
    assert found.storms is not None
    storms, items = found.storms, case.problem.projects.items_held(plan)

    def figures(dropped: Any) -> list[float]:
        ens_mwh = case.quick.ens_mwh(storms, plan & ~np.isin(np.arange(len(plan)), dropped))
        return [
            risk.mean(ens_mwh, storms.weight),
            risk.cvar(ens_mwh, storms.weight, case.settings.risk.alpha),
        ]

    checked = np.random.default_rng(1).permutation(np.flatnonzero(found.shared))[:_CHECKED]
    exact = np.array([figures(items[number]) for number in checked]).T - np.array(figures([]))[:, None]
    errors = np.array([found.mean[checked, 0, 0], found.cvar[checked, 0, 0]]) - exact
    return "; ".join(
        f"{name}: errors of {np.abs(error).sum() / np.abs(own).sum():.1%}, bias "
        f"{error.sum() / own.sum():+.1%}"
        for name, error, own in zip(("mean", "CVaR"), errors, exact, strict=True)
    )


def _reach(figures: Floats) -> float:
    value, low, high = figures[:, 0].T
    return float(np.nanmedian((high - low)[value != 0] / 2 / np.abs(value[value != 0])))


def measure(label: str, case: Case) -> None:
    plan = _random_plan(case)
    functions = [case.loss_function_of(measure) for measure in MEASURES.values()]
    found, seconds = cpu_s(
        lambda: ProjectDrops(case, plan).in_storms(functions, Threads(1), Clock(math.inf), silent, tail=True)
    )
    mean = found.mean
    print(
        f"{label}: {len(mean) - len(found.unknown):,} of {len(mean):,} projects on "
        f"{len(found.storms or ()):,} storms in {seconds:.0f} s of one core; median intervals "
        f"±{_reach(found.mean):.0%} and, of the CVaR, ±{_reach(found.cvar):.0%}; "
        f"{_errors(case, plan, found)}",
        flush=True,
    )


def run() -> None:
    folder, settings = territory(20), ZONES_AND_TIES | {"investment.group_by": "lateral"}
    measure("20 feeders, hardening", case_of(folder, settings))
    measure("20 feeders, with devices and ties", case_of(with_equipment(folder), settings))


if __name__ == "__main__":
    run()
