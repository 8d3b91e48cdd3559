"""Run timelines from Python."""

from dataclasses import dataclass

import numpy as np

from planner.arrays import Floats
from planner.errors import SolverError
from planner.simulate.records import BATTERY, CURVE_COLUMNS, OBJECTIVE, SPLIT, Records
from planner.simulate.system import Orders, Rules, System
from planner.simulate.timeline.changes import Changes
from planner.simulate.timeline.event_loop import NO_ROOM, NOT_SOLVED, Batch, Output, run_timelines
from planner.simulate.timeline.horizon import profile_steps
from planner.simulate.timeline.openings import Openings, no_openings
from planner.simulate.timeline.states import state_widths
from planner.simulate.timeline.workspace import IntactTopology, new_workspace
from planner.simulate.topology.areas import Scope


def no_orders() -> Orders:
    return Orders(np.zeros(0, np.bool_), np.zeros(0), np.zeros((0, 0)), np.zeros((0, 0), np.bool_))


@dataclass(frozen=True, eq=False)
class Timeline:
    """A network with one plan's batteries, and the rules by which it is run."""

    system: System
    survey: IntactTopology
    rules: Rules
    orders: Orders
    by_sections: bool = False
    every_moment: bool = False  # whether the curves have the same points as a trace
    opens_by_risk: bool = False  # whether it may be run with openings

    def run(
        self, changes: Changes, records: Records, states: bool = False, openings: Openings | None = None
    ) -> tuple[Floats, Floats]:
        """Fill in the records. Returns the curves' points and, if asked, the whole state at each."""
        system, detail, width = self.system, len(records.loads) > 0, sum(state_widths(self.system))
        openings = no_openings(len(changes.end_h)) if openings is None else openings
        steps = profile_steps(system.profiles, changes.end_h, CURVE_COLUMNS * detail + width * states)
        room = (
            int(len(changes.time_h) + steps + (4 + 4 * len(system.batteries.node)) * len(changes.end_h)) + 1
        )
        while True:
            curves, kept = np.empty((room * detail, CURVE_COLUMNS)), np.empty((room * states, width))
            points = self._run_into(
                changes, openings, Output(records, curves, kept, states or self.every_moment)
            )
            if points == NOT_SOLVED:
                raise SolverError(
                    "The load to shed could not be found for a damaged state, so there is no result. "
                    "Check the network's impedances, ratings and voltage limits."
                )
            if points != NO_ROOM:
                return curves[:points], kept[:points]
            room *= 2
            records.totals[:, [OBJECTIVE, BATTERY, SPLIT]] = records.loads[:] = 0.0

    def _run_into(self, changes: Changes, openings: Openings, output: Output) -> int:
        scope, states = self._scope(output.every_moment), len(output.states) > 0
        kept = len(output.curves) > 0, states
        work = new_workspace(self.system, self.survey, scope, self.rules.reserve, self.by_sections, *kept)
        batch = Batch(
            work.network, work.accounts, self.rules, self.orders, changes, openings, output, np.zeros((0, 0))
        )
        return run_timelines(work.operation, work.power, work.sections, batch)

    def _scope(self, every_moment: bool) -> Scope:
        """Trips and orders can open an edge anywhere, so then the whole network stays in view."""
        orders, linear = self.orders, self.survey.physics.linear
        whole = bool(self.rules.trip_loading < np.inf or orders.held_open.any() or len(orders.time_h))
        whole = whole or self.opens_by_risk
        everything = whole or (every_moment and linear)
        return Scope(self.survey.near_a_limit | everything, linear or whole, whole)
