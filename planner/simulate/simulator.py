"""The judge of every plan: what an operator could do in each scenario, and what is lost meanwhile."""

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.investment.catalogue import BATTERY, CREWS, HARDENING, Catalogue, Plan
from planner.network.grid import Grid
from planner.simulate import batches, recording
from planner.simulate.blocks import OPTIMISED
from planner.simulate.layout import Crews, Damage, Rules, System
from planner.simulate.outcomes import Curves, Outcomes
from planner.simulate.rows import only
from planner.simulate.standing import set_aside_standing_loss
from planner.simulate.wiring import wire
from planner.study.errors import InputError
from planner.study.schema import Study

_EFFORT = 1200


class Simulator:
    """Holds no state between calls, so threads can share it and it can be sent to other machines."""

    def __init__(self, grid: Grid, catalogue: Catalogue, settings: Study, can_fail: Bools) -> None:
        restoration = settings.restoration
        self.catalogue = catalogue
        self.wiring = wire(grid, catalogue.batteries, settings, can_fail)
        standing = set_aside_standing_loss(self.wiring.system)
        self.system = standing.system
        self.standing_loss_mw = standing.unserved_mw
        self.rules = Rules(
            restoration.mobilisation_h, restoration.switching_h, False, OPTIMISED, False, 1.0, _EFFORT
        )
        self._crews = restoration.crews
        self._existing_batteries = len(grid.batteries)
        self.notes = _standing_notes(grid, standing.unserved_mw)

    @property
    def burden(self) -> int:
        """About how many times longer a scenario takes than in the simplest study."""
        return 3 if len(self.system.units.mw) + len(self.system.stores.node) else 1

    def losses(self, scenarios: Scenarios, plan: Plan, rows: Ints | None = None) -> Floats:
        """The objective's loss in MWh for each scenario, or for those in `rows`."""
        rows = np.arange(len(scenarios)) if rows is None else rows
        sheets = batches.Sheets(np.zeros((len(rows), 5)), np.zeros((0, 3, 0)), np.zeros(1, np.int64))
        self._run(scenarios, plan, rows, sheets)
        return sheets.totals[:, batches.OBJECTIVE].copy()

    def run(self, scenarios: Scenarios, plan: Plan) -> Outcomes:
        """Everything that the indices need, for each scenario."""
        count, demand = len(scenarios), self.system.demand
        sheets = batches.Sheets(
            np.zeros((count, 5)), np.zeros((count, 3, len(demand.mw))), np.zeros(count + 1, np.int64)
        )
        points = self._run(scenarios, plan, np.arange(count), sheets)
        totals, ens_mwh = sheets.totals.T.copy(), sheets.loads[:, recording.ENS]
        return Outcomes(
            ens_mwh=ens_mwh.sum(axis=1),
            weighted_mwh=(ens_mwh * demand.priority).sum(axis=1),
            critical_mwh=(ens_mwh * demand.critical).sum(axis=1),
            repairs=totals[batches.REPAIRS].astype(np.int64),
            repair_work_h=totals[batches.WORK],
            last_repair_h=totals[batches.LAST_REPAIR],
            battery_mwh=totals[batches.BATTERY],
            load_ens_mwh=ens_mwh,
            load_outage_h=sheets.loads[:, recording.OUTAGE],
            load_interrupted=sheets.loads[:, recording.INTERRUPTED],
            curves=Curves(sheets.first_point, *points.reshape(-1, recording.CURVE_COLUMNS).T.copy()),
        )

    def chosen(self, plan: Plan) -> Ints:
        """Each asset's item under the plan."""
        items = np.flatnonzero(plan & (self.catalogue.kind == HARDENING))
        chosen = np.full(len(self.system.parts.kind), AS_BUILT, np.int64)
        chosen[self.catalogue.target[items]] = items
        return chosen

    def system_with(self, plan: Plan) -> System:
        """The system with only the batteries that exist or are bought."""
        bought = self.catalogue.target[plan & (self.catalogue.kind == BATTERY)]
        rows = np.concatenate([np.arange(self._existing_batteries), self._existing_batteries + bought])
        return self.system._replace(stores=only(self.system.stores, rows))

    def crews_with(self, plan: Plan) -> Crews:
        count = self._crews + int(self.catalogue.target[plan & (self.catalogue.kind == CREWS)].sum())
        nowhere, kinds = np.full(count, np.nan), np.full(count, -1, np.int64)
        return Crews(
            nowhere, nowhere, np.ones(count), kinds, np.zeros(count), np.full(count, 24.0), 0.0, True
        )

    def _run(self, scenarios: Scenarios, plan: Plan, rows: Ints, sheets: batches.Sheets) -> Floats:
        system, crews, chosen = self.system_with(plan), self.crews_with(plan), self.chosen(plan)
        if len(crews.pace) == 0 and (scenarios.item == chosen[scenarios.asset]).any():
            raise InputError(
                "restoration.crews is 0, so nobody would mend the assets that fail. Give at least one crew."
            )
        short = len(system.units.mw) + len(system.stores.node) == 0 and not _fails_late(scenarios)
        kernel = batches.run_outages if short else batches.run_timelines
        return kernel(
            system, crews, self.rules, damage_of(scenarios), chosen, np.array(rows, np.int64), sheets
        )


def damage_of(scenarios: Scenarios) -> Damage:
    columns = [np.ascontiguousarray(getattr(scenarios, name)).view() for name in Damage._fields]
    for column in columns:
        column.flags.writeable = False  # numba would compile anew for each mix of writable arrays
    return Damage(*columns)


def _fails_late(scenarios: Scenarios) -> bool:
    return bool((scenarios.fails_at_h > np.repeat(scenarios.event_end_h, np.diff(scenarios.first_row))).any())


def _standing_notes(grid: Grid, unserved_mw: Floats) -> tuple[str, ...]:
    short = np.flatnonzero(unserved_mw > 1e-9)
    if len(short) == 0:
        return ()
    names = ", ".join(grid.loads.name[load] or grid.loads.id[load] for load in short[:5])
    more = f" and {len(short) - 5} more" if len(short) > 5 else ""
    return (
        f"Even intact, the network leaves {unserved_mw.sum():.4g} MW unserved on average, batteries aside "
        f"({names}{more}). That loss is not the storm's, so it is left out of every figure.",
    )
