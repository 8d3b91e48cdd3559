"""Follow the branches out from the sources, to find what is fed and at which voltage."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from math import isnan, log, sqrt

from planner.errors import InputError
from planner.network.formats.feeder_model.parts import Branch, Model, Node, Transformer

_SAME_VOLTAGE = log(1.2)


class Walk:
    """Breadth first, and to each node only once however often it is continued."""

    def __init__(self, model: Model) -> None:
        self.rank: dict[Node, int] = {}  # a node comes after the one that feeds it
        self._branches: dict[Node, list[tuple[Branch, Node]]] = defaultdict(list)
        for branch in model.branches:
            self._branches[branch.tail].append((branch, branch.head))
            self._branches[branch.head].append((branch, branch.tail))

    def steps(self, starts: Iterable[Node], cross_open: bool = False) -> Iterator[tuple[Node, Branch, Node]]:
        queue = deque(starts)
        for node in queue:
            self.rank.setdefault(node, len(self.rank))
        while queue:
            near = queue.popleft()
            for branch, far in self._branches[near]:
                if far not in self.rank and (branch.closed or cross_open):
                    self.rank[far] = len(self.rank)
                    queue.append(far)
                    yield near, branch, far


def fed_nodes(model: Model) -> set[Node]:
    sources = model.sources()
    return {*sources, *(far for _, _, far in Walk(model).steps(sources))}


def spread_voltages(model: Model) -> dict[Node, int]:
    """Give every node its voltage. Returns each node's rank in the order of supply."""
    sources, walk = model.sources(), Walk(model)
    if not sources:
        raise InputError(f"{model.label}: has no source that can supply it. Export it with its source.")
    if unknown := [node.name for node in sources if not node.kv > 0]:
        raise InputError(f"{model.label}: the source at {unknown[0]} has no voltage. Give it one.")

    def spread(starts: list[Node], cross_open: bool) -> None:
        for near, branch, far in walk.steps(starts, cross_open):
            if not isinstance(branch, Transformer) or isnan(branch.kv[0]):
                far.kv = near.kv
            elif not far.kv > 0:
                far.kv = _beyond(branch, near)

    spread(sources, False)
    spread(list(walk.rank), True)
    for node in sorted(model.nodes, key=lambda node: not node.kv > 0):
        if node not in walk.rank:
            node.kv = node.kv if node.kv > 0 else sources[0].kv
            spread([node], True)
    return walk.rank


def between_phases(winding_kv: float, bus_kv: float) -> float:
    """A winding's voltage between phases, whether it is rated so or to neutral."""
    return min(winding_kv, winding_kv * sqrt(3), key=lambda kv: abs(log(kv / bus_kv)))


def fits(winding_kv: float, bus_kv: float) -> bool:
    return abs(log(between_phases(winding_kv, bus_kv) / bus_kv)) < _SAME_VOLTAGE


def _beyond(transformer: Transformer, near: Node) -> float:
    """The voltage on the far side. Files do not always say which way round a transformer stands."""
    here, there = transformer.kv if near is transformer.tail else transformer.kv[::-1]
    misfit = [abs(log(kv / near.kv)) for kv in (here, there)]
    if misfit[0] > _SAME_VOLTAGE > misfit[1] or (fits(there, near.kv) and not fits(here, near.kv)):
        transformer.kv, transformer.taps = transformer.kv[::-1], transformer.taps[::-1]
        here, there = there, here
    return there * between_phases(here, near.kv) / here if fits(here, near.kv) else there
