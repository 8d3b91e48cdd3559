"""Which nodes each piece of equipment joins, and on which phases."""

from collections import defaultdict
from collections.abc import Iterator

from planner.network.formats.cim.document import Document, Thing
from planner.network.formats.feeder_model.parts import THREE_PHASES, Model, Node, Phases

_NODES = ("ConnectivityNode", "TopologicalNode")


def phases_of(*words: str) -> Phases:
    """The legs of a split-phase service, s1 and s2, count as two phases."""
    return THREE_PHASES.intersection("".join(words).replace("1", "A").replace("2", "B")) or THREE_PHASES


def base_kv(thing: Thing) -> float:
    """0 if neither it nor its voltage level has one."""
    holders = (thing, *thing.related("VoltageLevel"))
    bases = (base for holder in holders for base in holder.related("BaseVoltage"))
    return next((base.number("nominalVoltage", default=0) / 1000 for base in bases), 0.0)


class Connections:
    def __init__(self, document: Document, model: Model) -> None:
        self._document, self._model = document, model
        self.nodes: dict[Thing, Node] = {}
        self._at: dict[Thing, Node] = {}  # by terminal
        self.terminals: dict[Thing, list[Thing]] = defaultdict(list)  # by equipment
        self._read: set[Thing] = set()
        for terminal in document.all("Terminal"):
            owners = (other for _, other in terminal.links if other.kind not in _NODES and other.kind)
            listed = (other for other in owners if other.one("Terminals"))
            if equipment := terminal.one("ConductingEquipment") or next(listed, None):
                self.terminals[equipment].append(terminal)
        for equipment, terminals in self.terminals.items():
            terminals.sort(key=lambda terminal: terminal.number("sequenceNumber", default=0))
            for terminal in terminals:
                self._connect(terminal, equipment)

    def node(self, terminal: Thing) -> Node | None:
        return self._at.get(terminal)

    def ends(self, equipment: Thing) -> list[Node]:
        return [self._at[terminal] for terminal in self.terminals.get(equipment, ()) if terminal in self._at]

    def each(self, count: int, *kinds: str) -> Iterator[tuple[Thing, list[Node]]]:
        """The equipment of these classes that has `count` nodes or more, with its nodes."""
        for equipment in self._document.all(*kinds):
            self._read.add(equipment)
            if len(ends := self.ends(equipment)) >= count:
                yield equipment, ends
            else:
                self._model.findings.warn("Left out, lacking a terminal at a node", equipment.name)

    def in_service(self, equipment: Thing) -> bool:
        connected = all(one.flag("connected", default=True) for one in self.terminals[equipment][:2])
        return connected and equipment.flag("normallyInService", "inService", default=True)

    def phases(self, equipment: Thing, words: list[str]) -> Phases:
        """From its parts by phase, or else from its terminal."""
        return phases_of(*(words or [self.terminals[equipment][0].word("phases")]))

    def unread(self) -> list[Thing]:
        return [equipment for equipment in self.terminals if equipment not in self._read]

    def _connect(self, terminal: Thing, equipment: Thing) -> None:
        """A tie may end on a node that only another feeder's file defines."""
        found = (terminal.one(kind) or next(iter(terminal.related(kind)), None) for kind in _NODES)
        if (thing := next(filter(None, found), None)) is None:
            return
        if thing not in self.nodes:
            self.nodes[thing] = self._model.add_node(thing.name)
        node = self._at[terminal] = self.nodes[thing]
        if not node.kv > 0:
            own = base_kv(equipment) if equipment.kind != "PowerTransformer" else 0.0
            node.kv = own or base_kv(thing) or node.kv
