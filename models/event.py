"""One scenario's restoration problem, as numbers.

A quantity "by period" is a mean over the period, weighted by the system's demand. Whatever holds at every
moment holds for such means too, so a few long periods lose little (docs/concepts/optimisation.md).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Term = Any  # a number, a Pyomo variable or a linear expression
Terms = list[list[Term]]  # by something, then by period

NONE = -1
ROOT = 0


@dataclass(frozen=True)
class Periods:
    edges_h: Floats
    longest_h: Floats  # a state with a mean of 1 lasts the period; one with a mean of s, at most s times this

    def __len__(self) -> int:
        return len(self.longest_h)


@dataclass(frozen=True)
class Failures:
    """Each way in which an asset fails: as built, or under one of its options. Arrays are by failure."""

    job: Ints  # the asset, numbered from 0
    fastest_h: Floats  # with the fastest crew
    release_h: Floats  # when work could start
    broken: Floats  # by period: the share after the failure
    tripped: Floats  # by period: the share in which the fault surely keeps its protection zone dark
    job_element: Ints  # by job
    job_zone: Ints  # by job; NONE without zones
    exposed: Bools  # elements by periods: whether it can be down
    cost_mwh: Floats  # what its repair adds to the loss, where that is counted in money
    couplings: Ints  # rows of two elements, and the linking variable without which they are one


@dataclass(frozen=True)
class Workforce:
    crews: int
    starts_h: float


@dataclass(frozen=True)
class Repairs:
    """Failures of one asset that take the same work from the same time are of one kind.

    A kind has one repair. If its asset fails again it has three: before that, after, and the second.
    """

    kind_of_failure: Ints
    kind: Ints  # by repair
    job: Ints
    follows: Ints  # for a second repair, the one that must have finished before the second failure; or NONE


@dataclass(frozen=True)
class Finishes:
    """Ways to do a repair. Whenever it really ends, some mix of them works the same and restores no less.

    A slot is a class of crews and the step from one period to the next.
    """

    repair: Ints
    mends: Any  # sparse, by period: the rise in the share in which the asset is sound
    work_h: Any  # sparse, by slot
    capacity_h: Floats  # by slot
    extra_capacity_h: Floats  # the same for one extra crew
    aid_capacity_h: Floats  # and for each that mutual aid sends, given how they arrive


@dataclass(frozen=True)
class Edges:
    nodes: int
    tail: Ints
    head: Ints
    element: Ints  # NONE for an edge that cannot fail
    closable: Floats  # by period: 1, or for a tie the share after the first switching
    rating_mw: Floats | None = None  # only where that of some tie may bind
    linking: Ints | None = None  # the linking variable that builds it, or NONE where it exists


@dataclass(frozen=True)
class Routes:
    """The directions in which supply can travel from ROOT in a period, among places that stand for nodes.

    A gate is what some edges need in order to conduct, and has the number of one of them.
    """

    place: Ints  # by node; NONE where no supply arrives, or nothing takes any
    needs: tuple[tuple[int, ...], ...]  # by place: gates without any one of which it is dark
    tail: Ints  # by arc
    head: Ints
    reverse: Ints  # the opposite arc, or NONE
    gates: tuple[tuple[tuple[int, ...], ...], ...]  # by arc: sets in series, each of gates in parallel
    rings: tuple[tuple[int, ...], ...]  # sets of places that could otherwise feed each other in a circle


@dataclass(frozen=True)
class Loads:
    """Loads that are always fed together count as one, unless something may serve one before another."""

    node: Ints
    site: Ints  # where some battery serves it alone; otherwise NONE
    pooled: Bools  # whether what an island gives it counts in a pool, at the pool's greatest weight
    weight: Floats
    demand_mwh: Floats  # by period
    least_mwh: Floats  # by period: being dark for a share s loses at least s times this
    most_mwh: Floats  # by period: being fed for a share s serves at most s times this


@dataclass(frozen=True)
class Generators:
    node: Ints
    available_mwh: Floats  # by period
    peak_mw: Floats


@dataclass(frozen=True)
class Batteries:
    node: Ints
    linking: Ints  # the linking variable that buys it, or NONE where it exists
    site: Ints  # that of the only loads that it serves, or NONE
    element: Ints  # for one with a site: its own, if that can fail. Otherwise NONE
    charge_mw: Floats
    discharge_mw: Floats
    usable_mwh: Floats
    start_mwh: Floats
    charge_efficiency: float
    discharge_efficiency: float


@dataclass(frozen=True)
class Event:
    """The plan acts through linking variables: failures that happen, then batteries, crews and equipment."""

    linking_count: int
    crew_linking: int  # the number of extra crews, or NONE
    aid_linking: int  # the number that mutual aid sends, or NONE
    periods: Periods
    failures: Failures
    workforce: Workforce
    repairs: Repairs
    finishes: Finishes
    edges: Edges
    from_grid: list[Routes]  # by period
    from_any_source: list[Routes] | None  # only with generators, or batteries that cannot form a grid
    in_islands: list[Routes] | None  # only where local sources feed the network; ROOT stands for them all
    loads: Loads
    generators: Generators
    batteries: Batteries
    last_failure_h: float
    once_dark: bool  # whether every failure comes before every repair and switching
