"""Whole crews on routes through time. docs/concepts/dispatch.md states the model."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from pyomo.environ import Binary, Block, ConstraintList, Var, VarList, quicksum

from planner.models.event import Event, Ints, Term, Terms


@dataclass(frozen=True)
class Moves:
    """In a move, a crew of a team leaves a place at a step and mends a job. Every team starts at place 0."""

    team: Ints
    origin: Ints
    destination: Ints
    job: Ints
    leaves: Ints
    finishes: Ints
    crews: Ints  # by team
    step_h: float


def add_routes(model: Block, event: Event, moves: Moves) -> Terms:
    """Returns whether each job's asset is sound in each period."""
    model.move = Var(range(len(moves.job)), domain=Binary)
    model.waiting, model.sound = VarList(bounds=(0, None)), VarList(bounds=(0, 1))
    model.crew_flow, model.mended = ConstraintList(), ConstraintList()
    change: dict[tuple[int, int], dict[int, list[Term]]] = defaultdict(lambda: defaultdict(list))
    finishing: dict[int, dict[int, list[Term]]] = defaultdict(lambda: defaultdict(list))
    columns = (moves.team, moves.origin, moves.destination, moves.job, moves.leaves, moves.finishes)
    for move, (team, origin, destination, job, leaves, finishes) in zip(
        model.move.values(), np.stack(columns, axis=1).tolist(), strict=True
    ):
        change[team, origin][leaves].append(-move)
        change[team, destination][finishes].append(move)
        finishing[job][finishes].append(move)
    for (team, place), by_step in change.items():
        there: Term = int(moves.crews[team]) if place == 0 else 0
        for step in sorted(by_step):
            before, there = there, model.waiting.add()
            model.crew_flow.add(there == before + quicksum(by_step[step]))  # (D1)
    step_of = np.floor((event.periods.edges_h[:-1] - event.workforce.starts_h) / moves.step_h + 1e-9)
    sound: Terms = []
    for job in range(len(event.failures.job)):
        steps, done = sorted(finishing[job]), 0
        if steps:
            model.mended.add(quicksum(move for step in steps for move in finishing[job][step]) <= 1)
        sound.append([])
        for step in step_of:
            newly = []
            while steps and steps[0] <= step:
                newly += finishing[job][steps.pop(0)]
            before, done = done, model.sound.add()
            model.mended.add(done == before + quicksum(newly))  # (D2)
            sound[-1].append(done)
    return sound
