"""Which branches a plan's islanding schemes open, and when."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.damage.scenarios import FROM_H, SCHEME, UNTIL_H
from planner.investment.catalogue import Catalogue, Plan
from planner.simulate.system import NONE
from planner.simulate.timeline.openings import Openings
from planner.simulate.topology.wiring import Wiring
from planner.study.sections.investment import Islanding


@dataclass(frozen=True, eq=False)
class RiskIslanding:
    """A plan's schemes that open by the risk, in some scenarios."""

    edges: Bools  # the study's schemes by edges
    spells: Floats  # `Scenarios.risky_spells`

    def openings(self, scenarios: Ints) -> Openings:
        spells = self.spells[scenarios]
        row, place = np.nonzero(spells[..., UNTIL_H] > spells[..., FROM_H])
        order = np.lexsort((spells[row, place, FROM_H], row))
        row, spells = row[order], spells[row[order], place[order]]
        spell, edge = np.nonzero(self.edges[spells[:, SCHEME].astype(np.int64)])
        first = np.searchsorted(row[spell], np.arange(len(scenarios) + 1))
        return Openings(first, edge.copy(), spells[spell, FROM_H], spells[spell, UNTIL_H])


def held_open(schemes: tuple[Islanding, ...], catalogue: Catalogue, plan: Plan, wiring: Wiring) -> Bools:
    """By branch: open for the whole event. Empty for none."""
    by_risk = {scheme.name for scheme in schemes if scheme.open_at_risk is not None}
    items = [item for item in _bought(catalogue, plan) if catalogue.option[item] not in by_risk]
    return np.isin(wiring.branches.asset, catalogue.asset[items]) if items else np.zeros(0, np.bool_)


def risk_islanding(
    schemes: tuple[Islanding, ...], catalogue: Catalogue, plan: Plan, wiring: Wiring, spells: Floats | None
) -> RiskIslanding | None:
    """None where the plan holds no such scheme, or the scenarios are no storms, such as ordinary faults."""
    if spells is None:
        return None
    branch, bought = wiring.system.graph.branch, _bought(catalogue, plan)
    asset = np.where(branch == NONE, NONE, wiring.branches.asset[branch])
    edges = np.zeros((len(schemes), len(branch)), np.bool_)
    for number, scheme in enumerate(schemes):
        if scheme.open_at_risk is not None:
            items = [item for item in bought if catalogue.option[item] == scheme.name]
            edges[number] = np.isin(asset, catalogue.asset[items])
    return RiskIslanding(edges, spells) if edges.any() else None


def _bought(catalogue: Catalogue, plan: Plan) -> Ints:
    return np.flatnonzero(plan & catalogue.islanding)
