"""A model's balanced equivalent, in pandapower's tables."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import isnan, nan
from statistics import fmean
from typing import Any, TypeVar

import pandas as pd

from planner.network.elements.branches import IMPLAUSIBLE_MVA
from planner.network.formats.feeder_model.parts import Branch, Line, Link, Model, Node, Switch, Transformer
from planner.network.formats.feeder_model.supply import between_phases, fits
from planner.network.formats.opendss.construction import CABLE
from planner.network.formats.plain_tables import NO_IMPEDANCE, points

_USUAL_OHM_PER_KM = 0.3 + 0.4j
_CABLE_MICROSIEMENS_PER_KM = 25.0  # a bare wire has about 4
_UNRATED_PERCENT = 0.1j  # on IMPLAUSIBLE_MVA, which is next to no impedance
_LIKE_A_CABLE = (
    "These lines have the capacitance of a cable, but are read as overhead unless `overhead` in "
    "network.assets says otherwise"
)
_BALANCED = "The model is read as a balanced equivalent, with taps as the file gives them and flat loads."

AnyBranch = TypeVar("AnyBranch", bound=Branch)
Rows = list[dict[str, Any]]


class _Groups:
    """Nodes that have been joined. The first of a group stands for it."""

    def __init__(self) -> None:
        self._above: dict[Node, Node] = {}

    def first(self, node: Node) -> Node:
        while (above := self._above.get(node)) is not None:
            self._above[node] = self._above.get(above, above)
            node = self._above[node]
        return node

    def join(self, one: Node, other: Node) -> bool:
        """Whether they were apart."""
        one, other = self.first(one), self.first(other)
        if one is not other:
            self._above[other] = one
        return one is not other


def net_of(model: Model) -> tuple[dict[str, Any], list[str]]:
    """The net and its notes. Every node must have its voltage."""
    tables = _Tables(model)
    rows: dict[str, Rows] = defaultdict(list)
    rows["line"], rows["switch"], rows["trafo"] = tables.lines(), tables.switches(), tables.transformers()
    rows["switch"] += [
        {"bus": row["hv_bus"], "element": index, "et": "t", "closed": False}
        for index, row in enumerate(rows["trafo"])
        if not row.pop("closed")
    ]
    for table, name, node, columns in model.units:
        rows[table].append({"name": name, "bus": tables.bus[node], **columns})
    _count_customers(model, rows["load"])
    # A load that exports becomes a generator, and its customers stay.
    exporting = [row for row in rows["load"] if row["p_mw"] < 0 and row["customers"]]
    rows["load"] += [
        row | {"name": f"{row['name']} customers", "p_mw": 0.0, "q_mvar": 0.0} for row in exporting
    ]
    model.findings.warn(
        "Taken to be able to run an island, unless `forming` in network.assets says otherwise",
        *(row["name"] for table in ("gen", "storage") for row in rows[table] if row["in_service"]),
    )
    net: dict[str, Any] = {table: pd.DataFrame(found) for table, found in rows.items() if found}
    net |= {"bus": tables.buses(), "routes": pd.DataFrame(tables.bends, columns=["line", "x", "y"])}
    net |= {"aliases": tables.aliases, "geographic": model.geographic, "warnings": model.findings.warnings()}
    return net, [*model.findings.notes(), _BALANCED]


def _count_customers(model: Model, loads: Rows) -> None:
    uncounted = [row["name"] for row in loads if not row["customers"] and row["p_mw"] > 0]
    if any(row["customers"] for row in loads):
        model.findings.warn("These loads have no customers, unless network.loads gives some", *uncounted)
        return
    for row in loads:
        row["customers"] = 1.0
    subject = "The model counts no customers, so each load is one, unless network.loads says otherwise"
    model.findings.warn(subject, *uncounted)


def _on_other_phases(one: Branch, other: Branch) -> bool:
    """The units of a bank in delta each share a phase with the next."""
    in_delta = isinstance(one, Transformer) and len(one.phases) == len(other.phases) == 2
    return one.phases != other.phases if in_delta else one.phases.isdisjoint(other.phases)


class _Tables:
    def __init__(self, model: Model) -> None:
        self._model, self._findings, self._joined = model, model.findings, _Groups()
        for link in model.branches:
            if isinstance(link, Link) and link.closed:
                self._joined.join(link.tail, link.head)
        self._buses = [node for node in model.nodes if self._joined.first(node) is node]
        number = {node: index for index, node in enumerate(self._buses)}
        self.bus = {node: number[self._joined.first(node)] for node in model.nodes}
        self.aliases = {node.name: f"bus:{bus}" for node, bus in self.bus.items() if node not in number}
        self.bends: list[tuple[int, float, float]] = []
        for node in model.nodes:
            self._buses[self.bus[node]].point = self._buses[self.bus[node]].point or node.point
        self._banks = {
            self._ends(one) for one in model.branches if isinstance(one, Transformer) and one.closed
        }
        self._radial, sources = _Groups(), model.sources()
        for source in sources:
            self._radial.join(self._joined.first(sources[0]), self._joined.first(source))

    def buses(self) -> pd.DataFrame:
        x, y = zip(*(node.point or (nan, nan) for node in self._buses), strict=True)
        names, kv = [node.name for node in self._buses], [node.kv for node in self._buses]
        return pd.DataFrame({"name": names, "vn_kv": kv, "geo": points(x, y)})

    def lines(self) -> Rows:
        rows = []
        for index, group in enumerate(self._side_by_side(Line, "line")):
            line = max(group, key=lambda one: (one.type != CABLE, one.length_km))
            phases, (ohm, amps, microsiemens) = sum(len(one.phases) for one in group), line.conductors
            if line.type != CABLE and microsiemens > _CABLE_MICROSIEMENS_PER_KM:
                self._findings.warn(_LIKE_A_CABLE, line.name)
            if ohm is None:
                self._findings.note(NO_IMPEDANCE.removesuffix("."), line.name)
            # A line of fewer phases carries all its power on them, so its equivalent is longer and weaker.
            ohm = _USUAL_OHM_PER_KM if ohm is None else ohm * 3 / phases
            if line.tail.point and line.head.point:
                self.bends += [(index, *bend) for bend in line.bends]
            rows.append(
                {"name": group[0].name, "from_bus": self.bus[line.tail], "to_bus": self.bus[line.head]}
                | {"in_service": line.closed, "type": line.type, "length_km": line.length_km}
                | {"r_ohm_per_km": ohm.real, "x_ohm_per_km": ohm.imag, "max_i_ka": amps / 1000 * phases / 3}
            )
        return rows

    def switches(self) -> Rows:
        rows = []
        for switch, *_ in self._side_by_side(Switch, "switch"):
            if (kind := switch.type) == "sectionaliser":
                kind = "recloser"
                self._findings.warn("Sectionalisers are taken to isolate a fault by themselves", switch.name)
            ends = {"bus": self.bus[switch.tail], "element": self.bus[switch.head], "et": "b"}
            rows.append({"name": switch.name, **ends, "closed": switch.closed, "type": kind})
        return rows

    def transformers(self) -> Rows:
        rows = []
        for bank in self._side_by_side(Transformer, "trafo"):
            first, mva = bank[0], sum(unit.mva for unit in bank)
            percent = sum(unit.percent for unit in bank) / len(bank) if mva > 0 else _UNRATED_PERCENT
            high_kv, low_kv = (fmean(self._tapped_kv(bank, node)) for node in (first.tail, first.head))
            rows.append(
                {"name": "+".join(dict.fromkeys(unit.name for unit in bank)), "closed": first.closed}
                | {"hv_bus": self.bus[first.tail], "lv_bus": self.bus[first.head]}
                | {"vn_hv_kv": high_kv, "vn_lv_kv": low_kv, "sn_mva": mva if mva > 0 else IMPLAUSIBLE_MVA}
                | {"vkr_percent": percent.real, "vk_percent": abs(percent)}
            )
        return rows

    def _tapped_kv(self, bank: Sequence[Transformer], node: Node) -> Iterator[float]:
        for unit in bank:
            side = self.bus[unit.tail] != self.bus[node]
            known = not isnan(unit.kv[side]) and fits(unit.kv[side], node.kv)
            if not known and not isnan(unit.kv[side]):
                subject = "A winding does not fit the voltage of its bus, which is used instead"
                self._findings.warn(subject, unit.name)
            yield (between_phases(unit.kv[side], node.kv) if known else node.kv) * unit.taps[side]

    def _ends(self, branch: Branch) -> frozenset[int]:
        return frozenset((self.bus[branch.tail], self.bus[branch.head]))

    def _side_by_side(self, kind: type[AnyBranch], table: str) -> list[list[AnyBranch]]:
        """Branches on different phases between the same buses are one."""
        groups: list[list[AnyBranch]] = []
        latest: dict[tuple[frozenset[int], bool], int] = {}
        for branch in self._model.branches:
            if not isinstance(branch, kind):
                continue
            ends = self._ends(branch)
            at = latest.get((ends, branch.closed))
            if len(ends) == 1:
                self._findings.warn("Left out, since both ends are at one bus", branch.name)
            elif isinstance(branch, Line) and len(branch.phases) == 1 and ends in self._banks:
                self._findings.note("Jumpers are taken as part of their regulator bank", branch.name)
            elif at is not None and all(_on_other_phases(branch, one) for one in groups[at]):
                groups[at].append(branch)
                self.aliases[branch.name] = f"{table}:{at}"
            else:
                latest[ends, branch.closed] = len(groups)
                groups.append([branch])
                if branch.closed and not self._radial.join(*(self._buses[end] for end in ends)):
                    subject = "These close a loop or join two sources, so check for a missing open point"
                    self._findings.warn(subject, branch.name)
        return groups
