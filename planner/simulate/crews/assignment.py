"""Hand a list of jobs to crews that travel, keep hours and differ in skill."""

import math
from typing import NamedTuple

import numpy as np

from planner.arrays import Floats, Ints
from planner.compiling import compiled, in_place
from planner.simulate.system import INSTANT_H, NONE, AssetTable, Crews, Jobs, Schedule

DAY_H = 24.0
FREE_H, X_KM, Y_KM = 0, 1, 2  # the columns of a table of where the crews stand
_MANY_CREWS = 64  # beyond which looking at each costs more than a heap


class JobSites(NamedTuple):
    """What a crew needs to know of each job."""

    repair_h: Floats
    kind: Ints
    x_km: Floats
    y_km: Floats
    start_hour: float
    pauses_h: Floats


@compiled
def sites_of(jobs: Jobs, asset_table: AssetTable) -> JobSites:
    count = len(jobs.asset)
    kind, x_km, y_km = np.empty(count, np.int64), np.empty(count), np.empty(count)
    for job, asset in enumerate(jobs.asset):
        kind[job], x_km[job], y_km[job] = (
            asset_table.kind[asset],
            asset_table.x_km[asset],
            asset_table.y_km[asset],
        )
    return JobSites(jobs.repair_h, kind, x_km, y_km, jobs.start_hour, jobs.pauses_h)


@in_place
def _after_shifts(from_h: float, work_h: float, shift_opens_h: float, shift_h: float) -> float:
    """When so many hours of work end, in daily shifts of which one opens at the given hour."""
    if shift_h >= DAY_H:
        return from_h + work_h
    into_h = (from_h - shift_opens_h + INSTANT_H) % DAY_H - INSTANT_H
    opened_h = from_h - into_h
    if into_h >= shift_h - INSTANT_H:
        opened_h, into_h = opened_h + DAY_H, 0.0
    days = max(math.ceil((into_h + work_h - INSTANT_H) / shift_h) - 1, 0)
    return opened_h + days * (DAY_H - shift_h) + into_h + work_h


@in_place
def _on_shift_h(time_h: float, shift_opens_h: float, shift_h: float) -> float:
    days = math.floor((time_h - shift_opens_h) / DAY_H)
    return days * shift_h + min(time_h - shift_opens_h - days * DAY_H, shift_h)


@in_place
def after_work(from_h: float, work_h: float, shift_opens_h: float, shift_h: float, pauses_h: Floats) -> float:
    """The same, where work also stops for each pause and carries on afterwards."""
    for pause in range(len(pauses_h)):
        stops_h, resumes_h = pauses_h[pause, 0], pauses_h[pause, 1]
        if from_h < resumes_h and stops_h < resumes_h:
            done_h = _after_shifts(from_h, work_h, shift_opens_h, shift_h)
            if done_h < stops_h + (INSTANT_H if work_h > 0 else 0.0):
                return done_h
            before_h = _on_shift_h(stops_h, shift_opens_h, shift_h) - _on_shift_h(
                from_h, shift_opens_h, shift_h
            )
            from_h, work_h = resumes_h, max(work_h - max(before_h, 0.0), 0.0)
    return _after_shifts(from_h, work_h, shift_opens_h, shift_h)


@in_place
def visit(
    crews: Crews, crew: int, positions: Floats, sites: JobSites, job: int
) -> tuple[float, float, float]:
    """When the crew would leave for the job, start it and finish it. Travel is done in working hours."""
    opens_h, shift_h = crews.shift_start_h[crew] - sites.start_hour, crews.shift_h[crew]
    distance_km = math.hypot(sites.x_km[job] - positions[crew, X_KM], sites.y_km[job] - positions[crew, Y_KM])
    travel_h = 0.0 if math.isnan(distance_km) else distance_km * crews.travel_h_per_km
    pauses_h, work_h = sites.pauses_h, sites.repair_h[job] / crews.pace[crew]
    leave_h = after_work(positions[crew, FREE_H], 0.0, opens_h, shift_h, pauses_h)
    arrive_h = after_work(leave_h, travel_h, opens_h, shift_h, pauses_h)
    start_h = after_work(arrive_h, 0.0, opens_h, shift_h, pauses_h)
    return leave_h, start_h, after_work(start_h, work_h, opens_h, shift_h, pauses_h)


@in_place
def assign_jobs(order: Ints, sites: JobSites, crews: Crews, positions: Floats, schedule: Schedule) -> None:
    """Give each job in turn to the crew that would finish it first, and move that crew on."""
    if crews.alike and len(sites.pauses_h) == 0 and len(positions) > _MANY_CREWS:
        _assign_from_heap(order, sites.repair_h, positions, schedule)
        return
    for job in order:
        chosen, leave_h, start_h, finish_h = NONE, 0.0, np.inf, np.inf
        if crews.alike and len(sites.pauses_h) == 0:
            for crew in range(len(positions)):
                if positions[crew, FREE_H] < start_h:
                    chosen, start_h = crew, positions[crew, FREE_H]
            leave_h, finish_h = start_h, start_h + sites.repair_h[job]
        else:
            for crew in range(len(positions)):
                if crews.kinds[crew] >> sites.kind[job] & 1:
                    leaves_h, starts_h, finishes_h = visit(crews, crew, positions, sites, job)
                    if finishes_h < finish_h:
                        chosen, leave_h, start_h, finish_h = crew, leaves_h, starts_h, finishes_h
        positions[chosen, FREE_H], positions[chosen, X_KM], positions[chosen, Y_KM] = (
            finish_h,
            sites.x_km[job],
            sites.y_km[job],
        )
        schedule.crew[job], schedule.leave_h[job] = chosen, leave_h
        schedule.start_h[job], schedule.finish_h[job] = start_h, finish_h


@in_place
def _assign_from_heap(order: Ints, repair_h: Floats, positions: Floats, schedule: Schedule) -> None:
    """The same for many crews that are alike. They never travel, so two columns are free to hold a heap."""
    free_h, crew_of = positions[:, X_KM], positions[:, Y_KM]
    for crew in range(len(positions) - 1, -1, -1):
        _sink(free_h, crew_of, crew, positions[crew, FREE_H], float(crew))
    for job in order:
        start_h, crew = free_h[0], int(crew_of[0])
        schedule.crew[job], schedule.leave_h[job], schedule.start_h[job] = crew, start_h, start_h
        schedule.finish_h[job] = positions[crew, FREE_H] = start_h + repair_h[job]
        _sink(free_h, crew_of, 0, positions[crew, FREE_H], float(crew))


@in_place
def _sink(free_h: Floats, crew_of: Floats, place: int, time_h: float, crew: float) -> None:
    """Put a crew into the heap at or below a place. Of two that are free at once, the lower number leads."""
    while 2 * place + 1 < len(free_h):
        child = 2 * place + 1
        if child + 1 < len(free_h) and (free_h[child + 1], crew_of[child + 1]) < (
            free_h[child],
            crew_of[child],
        ):
            child += 1
        if (time_h, crew) < (free_h[child], crew_of[child]):
            break
        free_h[place], crew_of[place], place = free_h[child], crew_of[child], child
    free_h[place], crew_of[place] = time_h, crew


@in_place
def finish_in_turn(
    order: Ints, repair_h: Floats, positions: Floats, free_h: Floats, finish_h: Floats
) -> None:
    """The finishing times of `assign_jobs` for crews that are alike, which is all that trying an order needs.

    `free_h` is scratch. It is kept sorted without a branch, since the next free crew cannot be predicted.
    """
    for crew in range(len(positions)):
        time_h = positions[crew, FREE_H]
        for earlier in range(crew):
            free_h[earlier], time_h = min(free_h[earlier], time_h), max(free_h[earlier], time_h)
        free_h[crew] = time_h
    for job in order:
        finish_h[job] = time_h = free_h[0] + repair_h[job]
        for crew in range(1, len(free_h)):
            free_h[crew - 1], time_h = min(free_h[crew], time_h), max(free_h[crew], time_h)
        free_h[len(free_h) - 1] = time_h


@in_place
def copy_positions(source: Floats, target: Floats) -> None:
    for crew in range(len(source)):
        for column in range(3):
            target[crew, column] = source[crew, column]
