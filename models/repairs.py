"""Crews, relaxed or whole, and what they bring back. Numbers refer to docs/concepts/optimisation.md."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.environ import (
    Binary,
    Block,
    ConstraintList,
    NonNegativeReals,
    UnitInterval,
    Var,
    VarList,
    quicksum,
)
from scipy.sparse import coo_matrix, csr_matrix, eye, kron

from planner.models.event import NONE, Event, Failures, Ints, Term, Terms
from planner.models.families import at_most, equal_to, family, ones_at, sums, variables

_SLIVER = 1e-9


def add_relaxed_repairs(model: Block, event: Event, linking: Sequence[Term], up: Terms) -> None:
    """Each repair is a mix of unbroken ones."""
    model.finish = Var(range(len(event.finishes.repair)), domain=NonNegativeReals)
    finish = list(model.finish.values())
    _add_one_finish(model, event, linking, finish)
    _add_crew_capacity(model, event, linking, finish)
    _add_soundness(model, event, linking, finish, up)


def _add_one_finish(model: Block, event: Event, linking: Sequence[Term], finish: list[Term]) -> None:
    repairs, kinds = event.repairs, int(event.repairs.kind.max()) + 1
    ways, second = ones_at(event.finishes.repair, len(repairs.kind)), repairs.follows != NONE
    first = ones_at(repairs.kind[~second], kinds) @ ways[~second]
    happens = ones_at(repairs.kind_of_failure, kinds)
    model.once = at_most(sums((first, finish), (-happens, linking[: happens.shape[1]])), 0.0)  # (R1)
    model.in_turn = at_most(sums((ways[second] - ways[repairs.follows[second]], finish)), 0.0)  # (R4)


def _add_crew_capacity(model: Block, event: Event, linking: Sequence[Term], finish: list[Term]) -> None:
    finishes = event.finishes
    model.work_h, model.crew_capacity = Var(range(len(finishes.capacity_h))), ConstraintList()
    extra, aid = _further_crews(event, linking)
    for slot, taken_h in enumerate(sums((finishes.work_h.T, finish))):
        capacity_h = float(finishes.capacity_h[slot]) + float(finishes.extra_capacity_h[slot]) * extra
        capacity_h = capacity_h + float(finishes.aid_capacity_h[slot]) * aid
        model.crew_capacity.add(model.work_h[slot] == taken_h)
        model.crew_capacity.add(model.work_h[slot] <= capacity_h)  # (R2)


def _further_crews(event: Event, linking: Sequence[Term]) -> list[Term]:
    return [0 if one == NONE else linking[one] for one in (event.crew_linking, event.aid_linking)]


def _add_soundness(
    model: Block, event: Event, linking: Sequence[Term], finish: list[Term], up: Terms
) -> None:
    """An asset is sound while its element is up, and for a spare share besides. So (R5) needs no row.

    Each row is the change from the period before, which keeps it short.
    """
    failures, periods, jobs = event.failures, len(event.periods), len(event.failures.job_element)

    def by_job_and_period(job: Ints, by_period: Any) -> Any:
        entries = coo_matrix(by_period)
        rows = job[entries.row] * periods + entries.col
        return csr_matrix((entries.data, (rows, entries.row)), shape=(jobs * periods, len(job)))

    model.spare = Var(range(jobs * periods), domain=NonNegativeReals)
    change = kron(eye(jobs), eye(periods) - eye(periods, k=-1), format="csr")
    breaks = by_job_and_period(failures.job, np.diff(failures.broken, axis=1, prepend=0.0))
    changes = sums(
        (change, [share for element in failures.job_element.tolist() for share in up[element]]),
        (change, list(model.spare.values())),
        (breaks, linking[: len(failures.job)]),
        (-by_job_and_period(event.repairs.job[event.finishes.repair], event.finishes.mends), finish),
    )
    model.mended = equal_to(changes, np.arange(jobs * periods) % periods == 0)  # (R3)


def add_integer_repairs(model: Block, event: Event, linking: Sequence[Term], step_h: float) -> Terms:
    """Whole crews that start on a grid of equal steps and never pause.

    Times that lie off the grid are rounded down, so that the model never overstates the loss. Returns the
    share in which each job's asset is sound.
    """
    failures, periods, workforce = event.failures, event.periods, event.workforce
    model.start, model.sound = VarList(domain=Binary), VarList(bounds=(0, 1))
    model.once, model.mended, model.crew_capacity = ConstraintList(), ConstraintList(), ConstraintList()
    step_of = np.floor((periods.edges_h[:-1] - workforce.starts_h) / step_h + _SLIVER).astype(int).tolist()
    steps = max(step_of[-1] + 1, 0)
    busy: Terms = [[] for _ in range(steps)]
    finishing: Terms = []
    for failure in range(len(failures.job)):
        lasts = int(failures.fastest_h[failure] / step_h + _SLIVER)
        first = int((failures.release_h[failure] - workforce.starts_h) / step_h + _SLIVER)
        starts = {step: model.start.add() for step in range(first, steps - lasts)}
        for step, start in starts.items():
            for during in range(step, step + lasts):
                busy[during].append(start)
        if starts:
            model.once.add(quicksum(starts.values()) <= linking[failure])  # (I1)
        finishing.append([(step + lasts, start) for step, start in starts.items()])
    extra = sum(_further_crews(event, linking))
    for terms in busy:
        if terms:
            model.crew_capacity.add(quicksum(terms) <= workforce.crews + extra)  # (I2)
    sound: Terms = []
    for own_failures in failures_by_job(failures):
        sound.append([model.sound.add() for _ in step_of])
        for period, step in enumerate(step_of):
            out = quicksum(
                float(failures.broken[failure, period]) * linking[failure] for failure in own_failures
            )
            done = quicksum(
                start for failure in own_failures for finish, start in finishing[failure] if finish <= step
            )
            model.mended.add(sound[-1][period] + out - done <= 1)  # (I3)
    return sound


def add_elements(model: Block, event: Event, linking: Sequence[Term]) -> Terms:
    """Returns the share in which each element is up. A protection zone is up until a fault trips it."""
    failures = event.failures
    shares = variables(model, "element_up", int(failures.exposed.sum()), UnitInterval)
    up = [[next(shares) if may else 1.0 for may in own] for own in failures.exposed.tolist()]
    tripped, isolated, coupled = failures.tripped.tolist(), [], []
    for zone, own_failures in zip(failures.job_zone.tolist(), failures_by_job(failures), strict=True):
        for period in range(0 if zone == NONE else len(event.periods)):
            if dark := [tripped[one][period] * linking[one] for one in own_failures if tripped[one][period]]:
                isolated.append(quicksum([up[zone][period], *dark]) <= 1)  # (R6)
    for one, other, device in failures.couplings.tolist():
        for period in np.flatnonzero(failures.exposed[one]).tolist():
            for near, far in ((one, other), (other, one)):
                coupled.append(up[near][period] <= up[far][period] + linking[device])  # (R7)
    model.isolated, model.coupled = family(isolated), family(coupled)
    return up


def add_element_needs(model: Block, event: Event, up: Terms, sound: Terms) -> None:
    """An element is up only while all its assets are sound."""
    model.needs = ConstraintList()
    for element, own in zip(event.failures.job_element.tolist(), sound, strict=True):
        for element_up, asset_sound in zip(up[element], own, strict=True):
            model.needs.add(element_up <= asset_sound)  # (R5)


def failures_by_job(failures: Failures) -> list[list[int]]:
    """Each job's failures. The plan lets at most one of them happen."""
    own_failures: list[list[int]] = [[] for _ in failures.job_element]
    job: Ints = failures.job
    for failure, owner in enumerate(job.tolist()):
        own_failures[owner].append(failure)
    return own_failures
