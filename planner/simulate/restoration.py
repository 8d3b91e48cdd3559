"""Many scenarios under one plan: schedule the repairs, and follow the supply through them."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats, Ints
from planner.simulate import records as column
from planner.simulate.crews.batches import run_repairs
from planner.simulate.islanding import RiskIslanding
from planner.simulate.records import Records, new_records
from planner.simulate.system import Crews, Damage
from planner.simulate.timeline.changes import changes_of
from planner.simulate.timeline.run import Timeline

_NO_KEYS = np.zeros(0)


@dataclass(frozen=True, eq=False)
class Restoration:
    """Methods take `scenarios` as rows of `damage`, and jobs as a table with the JOB_COLUMNS."""

    timeline: Timeline
    crews: Crews
    damage: Damage
    chosen: Ints  # each asset's item under the plan
    islanding: RiskIslanding | None = None

    def schedule(self, scenarios: Ints, records: Records, first_keys: Floats = _NO_KEYS) -> Floats:
        """The jobs, as the study's repair policy orders them. The records get the counts of repairs."""
        table = np.empty((self._most_jobs(scenarios), column.JOB_COLUMNS))
        return table[: self._repair(scenarios, records, table, False, first_keys)]

    def run_short(self, scenarios: Ints, records: Records) -> Floats:
        """Fill in the records by the short path, and return the curves."""
        room = (3 * self._most_jobs(scenarios) + 2 * len(scenarios)) * (len(records.loads) > 0)
        while (
            rows := self._repair(scenarios, records, table := np.empty((room, column.CURVE_COLUMNS)), True)
        ) > room:
            room, records.totals[:] = rows, 0.0  # the steps of the profiles took more
        return table[:rows]

    def follow(
        self, jobs: Floats, scenarios: Ints, records: Records, states: bool = False
    ) -> tuple[Floats, Floats]:
        """Fill in the records by the general path. Returns the curves and, if asked, the states."""
        timeline = self.timeline
        changes = changes_of(timeline.system.assets, jobs, self.damage, scenarios, timeline.rules.remote_h)
        if self.islanding is None:
            return timeline.run(changes, records, states)
        openings = self.islanding.openings(scenarios)
        # A later storm may open the lines when all has long been mended.
        row = np.repeat(np.arange(len(scenarios)), np.diff(openings.first))
        np.maximum.at(changes.end_h, row, openings.until_h)
        return timeline.run(changes, records, states, openings)

    def objective_mwh(self, jobs: Floats, scenarios: Ints) -> Floats:
        records = new_records(len(scenarios), 0, detail=False)
        self.follow(jobs, scenarios, records)
        return records.totals[:, column.OBJECTIVE]

    def _most_jobs(self, scenarios: Ints) -> int:
        return int((self.damage.first_row[scenarios + 1] - self.damage.first_row[scenarios]).sum())

    def _repair(
        self, scenarios: Ints, records: Records, table: Floats, short: bool, keys: Floats = _NO_KEYS
    ) -> int:
        system, rules = self.timeline.system, self.timeline.rules
        return run_repairs(
            system, self.crews, rules, self.damage, self.chosen, scenarios, records, table, short, keys
        )
