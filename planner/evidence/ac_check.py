"""Check a sample of a plan's tail states with AC power flow."""

import numpy as np

from planner.case import Case
from planner.evaluate.in_sample import scenarios_of
from planner.execution.cut_short import stage
from planner.execution.time_limit import Clock
from planner.indices import risk
from planner.investment.catalogue import equip
from planner.optimise.solution import Solution
from planner.results.optimisation import AcCheck
from planner.simulate.ac.power_flow import AcModel, Check
from planner.simulate.ac.states import state_at
from planner.simulate.replay import Replay

_STATES, _MOST_BUSES = 30, 600
# What linear physics is expected to miss by. Anything within it would make every run warn.
_VOLTAGE_PU, _LOADING = 0.01, 1.03


def checking_s(case: Case) -> float:
    """The time to set aside for `check_tail`."""
    return 2.0 if len(case.grid.buses) <= _MOST_BUSES else 0.0


@stage("the check with AC power flow")
def check_tail(case: Case, solution: Solution, deadline: float) -> AcCheck | None:
    """None where there is no loss to look at, no time, or the network is too large."""
    grid, clock = case.grid, Clock(deadline)
    if len(grid.buses) > _MOST_BUSES or not solution.losses.any() or clock.over():
        return None
    checks = _check_states(case, solution, clock)
    if not checks:
        return None
    solved = [check for check in checks if check is not None]
    rated = np.isfinite(grid.branches.rating_mva[equip(grid, case.catalogue, solution.plan).built]).any()
    return AcCheck(
        states=len(checks),
        not_converged=len(checks) - len(solved),
        voltage_violations=sum(max(check.under_pu, check.over_pu) > _VOLTAGE_PU for check in solved),
        overloads=sum(check.loading > _LOADING for check in solved),
        lowest_vm_pu=min((check.lowest_vm_pu for check in solved), default=None),
        highest_loading=max((check.loading for check in solved if rated), default=None),
    )


def _check_states(case: Case, solution: Solution, clock: Clock) -> list[Check | None]:
    """A check for each state drawn. A short tail gives the same state many times, which is solved once."""
    scenarios, grid = scenarios_of(case, solution), case.grid
    model, rng = AcModel(grid, case.quick.physics.feeder), np.random.default_rng(case.settings.seed)
    share = risk.tail_weights(solution.losses, scenarios.weight, case.settings.risk.alpha)
    checks: list[Check | None] = []
    known: dict[tuple[int, int], Check | None] = {}
    for scenario in rng.choice(len(share), _STATES, p=share).tolist():
        if clock.over():
            break
        replay = Replay(case.problem.simulator, scenarios, scenario, solution.plan)
        run = replay.trace()
        serving = np.flatnonzero((run.share * run.demand_mw).any(axis=1))
        if len(serving) and not clock.over():
            step = int(rng.choice(serving[:-1] if len(serving) > 1 else serving))
            if (scenario, step) not in known:
                known[scenario, step] = model.check(state_at(grid, replay, run, step))
            checks.append(known[scenario, step])
    return checks


def ac_warnings(check: AcCheck | None) -> tuple[str, ...]:
    if check is None or not (check.not_converged or check.voltage_violations or check.overloads):
        return ()
    return (
        f"Of {check.states} tail states checked with AC power flow, {check.voltage_violations} break a "
        f"voltage limit, {check.overloads} overload a branch and {check.not_converged} do not converge, so "
        "the loss may be understated. Use a higher level of restoration.physics.",
    )
