"""What can be bought. A plan is one flag for each item of the catalogue."""

from dataclasses import dataclass

from planner.arrays import Bools, Floats, Ints
from planner.network.grid import Batteries, Table

HARDENING, BATTERY, CREWS, ISLANDING = 0, 1, 2, 3

Plan = Bools


@dataclass(frozen=True, eq=False)
class Catalogue(Table):
    """An item is one row of a plan: an option for an asset, a battery, crews, or a line to hold open."""

    asset_id: tuple[str, ...]  # as a plan names it: `line:4`, `bus:17` for a battery, `crews`
    option: tuple[str, ...]
    cost: Floats
    kind: Ints  # HARDENING, BATTERY, CREWS or ISLANDING
    target: Ints  # by kind: the asset, the row of `batteries`, the number of crews added, or the asset
    slot: Ints  # a plan holds at most one item of a slot
    project: Ints  # numbered from 0; the optimiser buys a project's items together
    forced: Bools
    forbidden: Bools
    batteries: Batteries  # the candidates
    notes: tuple[str, ...] = ()  # what was assumed or left out, in words for the user

    def cost_of(self, plan: Plan) -> float:
        return float(self.cost[plan].sum())
