"""Crews, relaxed or whole, and what they bring back. Numbers refer to docs/concepts/optimisation.md."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core.expr import LinearExpression, MonomialTermExpression
from pyomo.environ import Binary, Block, ConstraintList, NonNegativeReals, UnitInterval, Var, VarList, quicksum
from scipy.sparse import csr_matrix

from planner.models.event import NONE, Event, Failures, Ints, Term, Terms

_SLIVER = 1e-9


def add_relaxed_repairs(model: Block, event: Event, linking: Sequence[Term], up: Terms) -> None:
    """Each repair is a mix of unbroken ones."""
    model.finish = Var(range(len(event.finishes.repair)), domain=NonNegativeReals)
    finish = list(model.finish.values())
    _add_one_finish(model, event, linking, finish)
    _add_crew_capacity(model, event, linking, finish)
    _add_soundness(model, event, linking, finish, up)


def _add_one_finish(model: Block, event: Event, linking: Sequence[Term], finish: list[Term]) -> None:
    repairs, repair = event.repairs, event.finishes.repair
    model.once = ConstraintList()
    happens: Terms = [[] for _ in range(repairs.kind.max() + 1)]
    for failure, kind in enumerate(repairs.kind_of_failure.tolist()):
        happens[kind].append(linking[failure])
    first: Terms = [[] for _ in happens]
    ways: Terms = [[] for _ in repairs.kind]
    for own, way in zip(repair.tolist(), finish, strict=True):
        ways[own].append(way)
    for own, kind, earlier in zip(ways, repairs.kind.tolist(), repairs.follows.tolist(), strict=True):
        if earlier == NONE:
            first[kind] += own
        elif own:
            model.once.add(LinearExpression(own) <= LinearExpression(ways[earlier]))  # (R4)
    for own, failures in zip(first, happens, strict=True):
        if own:
            model.once.add(LinearExpression(own) <= LinearExpression(failures))  # (R1)


def _add_crew_capacity(model: Block, event: Event, linking: Sequence[Term], finish: list[Term]) -> None:
    finishes = event.finishes
    model.work_h, model.crew_capacity = Var(range(len(finishes.capacity_h))), ConstraintList()
    extra, aid = _further_crews(event, linking)
    for slot, taken_h in enumerate(_sums(finishes.work_h.T, finish)):
        capacity_h = float(finishes.capacity_h[slot]) + float(finishes.extra_capacity_h[slot]) * extra
        capacity_h = capacity_h + float(finishes.aid_capacity_h[slot]) * aid
        model.crew_capacity.add(model.work_h[slot] == taken_h)
        model.crew_capacity.add(model.work_h[slot] <= capacity_h)  # (R2)


def _further_crews(event: Event, linking: Sequence[Term]) -> list[Term]:
    return [0 if one == NONE else linking[one] for one in (event.crew_linking, event.aid_linking)]


def _add_soundness(
    model: Block, event: Event, linking: Sequence[Term], finish: list[Term], up: Terms
) -> None:
    """An asset is sound while its element is up, and for a spare share besides. So (R5) needs no row."""
    failures, periods, mends = event.failures, len(event.periods), event.finishes.mends.tocoo()
    job = event.repairs.job[event.finishes.repair[mends.row]]
    shape = len(failures.job_element) * periods, len(finish)
    model.spare, model.mended = Var(range(shape[0]), domain=NonNegativeReals), ConstraintList()
    spare = iter(model.spare.values())
    mended = iter(_sums(csr_matrix((mends.data, (job * periods + mends.col, mends.row)), shape), finish))
    breaks = np.diff(failures.broken, axis=1, prepend=0.0).tolist()
    for element, own_failures in zip(failures.job_element.tolist(), failures_by_job(failures), strict=True):
        before: Term = 1.0
        for period in range(periods):
            sound = up[element][period] + next(spare)
            out = (breaks[one][period] * linking[one] for one in own_failures if breaks[one][period])
            model.mended.add(quicksum([sound, *out]) == before + next(mended))  # (R3)
            before = sound


def _sums(matrix: Any, variables: list[Term]) -> list[Term]:
    """A sparse matrix times the variables. Pyomo's operators would take several times as long."""
    rows = matrix.tocsr()
    entries = zip(rows.data.tolist(), rows.indices.tolist(), strict=True)
    terms = [MonomialTermExpression((factor, variables[column])) for factor, column in entries]
    return [LinearExpression(terms[low:high]) if high > low else 0.0 for low, high in pairwise(rows.indptr)]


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
    """Returns the share in which each element is up. A protection zone is up while no fault has tripped it."""
    failures = event.failures
    model.element_up, model.needs = VarList(domain=UnitInterval), ConstraintList()
    up = [[model.element_up.add() if may else 1.0 for may in own] for own in failures.exposed.tolist()]
    tripped = failures.tripped.tolist()
    for zone, own_failures in zip(failures.job_zone.tolist(), failures_by_job(failures), strict=True):
        for period in np.flatnonzero(failures.tripped[own_failures].any(axis=0) & (zone != NONE)).tolist():
            dark = quicksum(tripped[failure][period] * linking[failure] for failure in own_failures)
            model.needs.add(up[zone][period] + dark <= 1)  # (R6)
    for one, other, device in failures.couplings.tolist():
        for period in np.flatnonzero(failures.exposed[one]).tolist():
            for near, far in ((one, other), (other, one)):
                model.needs.add(up[near][period] <= up[far][period] + linking[device])  # (R7)
    return up


def add_element_needs(model: Block, event: Event, up: Terms, sound: Terms) -> None:
    """An element is up only while all its assets are sound."""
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
