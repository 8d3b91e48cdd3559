"""Which of a layer's columns may be ours, judged by their values first and by their headings second."""

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations

import numpy as np
import pandas as pd
import shapely

from planner.arrays import Floats
from planner.network.formats.gis.attributes import column_of
from planner.network.formats.gis.columns import COLUMNS, yearly_energy
from planner.network.formats.gis.line_checks import drawn_lengths_m
from planner.network.formats.gis.proposal.entries import Entry, Sketch
from planner.network.formats.gis.table_joins import key_columns, keys_of
from planner.study.writing import toml_value
from planner.tables.flags import STATES
from planner.tables.headings import heading_words, squeezed

_NEARLY_ALL = 0.9
_MEETING_DEG = 2e-4  # about 20 m
_MOST_ROWS = 20_000  # on which node ids are tried
_MOST_WORDS = 12
_USUAL_KV = np.array([0.12, 0.208, 0.24, 0.4, 0.42, 0.48, 2.4, 3.3, 4.16, 4.8, 6.6, 7.2, 7.62, 7.97, 10, 11])
_USUAL_KV = np.append(
    _USUAL_KV, [12, 12.47, 13.2, 13.8, 14.4, 15, 20, 22, 23, 25, 27.6, 33, 34.5, 46, 66, 69]
)
_METRES = {"m": 1.0, "km": 1000.0, "ft": 0.3048, "mi": 1609.344}
_KINDS = ("recloser", "breaker", "fuse", "switch")


def guess_columns(entries: list[Entry], lines: Sequence[Entry] = ()) -> None:
    """Adds to each entry what it lacks. Customers are compared with the loads, and others with `lines`."""
    for entry in sorted(entries, key=lambda one: one.holds == "customers"):
        if not entry.is_ready and len(entry.sketch.table):
            for guess in _GUESSES.get(entry.holds, ()):
                guess(entry, entries if entry.holds == "customers" else list(lines))


def _headed(entry: Entry, pattern: str, but: str = "") -> list[str]:
    """The columns that are still free, hold something, and have such a heading."""
    taken = [entry.column(ours) for ours in COLUMNS[entry.holds].names if ours != but]
    return [
        heading
        for heading in map(str, entry.sketch.table)
        if heading not in taken
        and re.search(pattern, "_".join(heading_words(heading)))
        and _texts(entry, heading)
    ]


def _texts(entry: Entry, heading: str) -> list[str]:
    return column_of(entry.sketch.table[heading]).filled_texts()


def _numbers(entry: Entry, heading: str) -> Floats:
    return pd.to_numeric(entry.sketch.table[heading].map(str), errors="coerce").to_numpy(np.float64)


def _take(entry: Entry, ours: str, found: list[str], what: str) -> None:
    """The first of the columns that were found, with a word on the others."""
    if found:
        others = f", and not {' or '.join(found[1:3])}" * (len(found) > 1)
        entry.assume(f"{found[0]} is {what}{others}", columns={ours: found[0]})


def _name(entry: Entry, _: list[Entry]) -> None:
    table = entry.sketch.table
    found = [
        one for one in _headed(entry, r"(^|_)(cod|name|nome)|^nom$|id$") if table[one].map(str).is_unique
    ]
    if entry.lacks("name") and (found := [one for one in found if squeezed(one) not in ("objectid", "fid")]):
        entry.assume(columns={"name": found[0]})


def _line_nodes(entry: Entry, _: list[Entry]) -> None:
    """Two columns are node ids if the lines that share a value of theirs do meet."""
    sketch = entry.sketch
    if not entry.lacks("from_node") or shapely.is_missing(sketch.degrees).all():
        return
    rows = np.flatnonzero(~shapely.is_missing(sketch.degrees))[:_MOST_ROWS]
    keys = {heading: keys_of(sketch.table[heading].iloc[rows]) for heading in _headed(entry, "")}
    values = {heading: set(one) - {""} for heading, one in keys.items()}
    ends, found = shapely.boundary(sketch.degrees[rows]), []
    for one, other in combinations([heading for heading in keys if len(values[heading]) > len(rows) / 5], 2):
        if values[one] & values[other] and (keys[one] != keys[other]).mean() >= _NEARLY_ALL:
            ids = np.append(keys[one], keys[other])
            order = np.argsort(ids, kind="stable")
            same = np.flatnonzero((ids[order][1:] == ids[order][:-1]) & (ids[order][1:] != ""))
            apart = shapely.distance(ends[order[same] % len(rows)], ends[order[same + 1] % len(rows)])
            if len(same) >= len(rows) / 2 and (apart < _MEETING_DEG).mean() >= _NEARLY_ALL:
                found.append((len(values[one] | values[other]), one, other))
    if found:
        # Poles have ids too, but several nodes can share a pole.
        (_count, one, other), *rest = sorted(found, reverse=True)
        others = "".join(f", and not {a} and {b}" for _count, a, b in rest[:1])
        entry.assume(f"{one} and {other} are node ids{others}", columns={"from_node": one, "to_node": other})


def _node_headings(lines: list[Entry]) -> Iterator[tuple[Sketch, str, str]]:
    for entry in lines:
        if (one := entry.column("from_node")) and (other := entry.column("to_node")):
            yield entry.sketch, one, other


def shared_node_columns(sketch: Sketch, lines: list[Entry]) -> dict[str, str]:
    """The layer's two columns that are headed as the node ids of lines are."""
    written = {squeezed(heading): str(heading) for heading in sketch.table}
    for _, one, other in _node_headings(lines):
        if squeezed(one) in written and squeezed(other) in written:
            return {"from_node": written[squeezed(one)], "to_node": written[squeezed(other)]}
    return {}


def _two_nodes(entry: Entry, lines: list[Entry]) -> None:
    if entry.lacks("from_node"):
        entry.assume(columns=shared_node_columns(entry.sketch, lines))


def _one_node(entry: Entry, lines: list[Entry]) -> None:
    """A column names nodes if the features stand on the lines that have its values."""
    drawn = {
        key: shape
        for sketch, *headings in _node_headings([one for one in lines if not one.is_ready])
        for heading in headings
        for key, shape in zip(keys_of(sketch.table[heading]), sketch.degrees, strict=True)
    }
    if not drawn or not entry.lacks("node") or (entry.holds == "devices" and not entry.lacks("from_node")):
        return
    table, found = entry.sketch.table, []
    for heading in key_columns(table[_headed(entry, "", but="name")], drawn):
        shapes = np.array([drawn.get(key) for key in keys_of(table[heading])], object)
        if (shapely.distance(shapes, entry.sketch.degrees) < _MEETING_DEG).mean() >= _NEARLY_ALL:
            found.append(heading)
    _take(entry, "node", found, "the node")


def _voltage(entry: Entry, _: list[Entry]) -> None:
    for heading in _headed(entry, r"volt|kv($|_)|tens|spann|nom_?v|v_?nom") if entry.lacks("kv") else ():
        values = np.unique(_numbers(entry, heading))
        values = values[values > 0]
        for ours, per_kv in (("kv", 1), ("voltage_v", 1000)):
            off = np.abs(values[:, None] / per_kv / _USUAL_KV - 1).min(axis=1)
            if len(values) and (off < 0.03).all() and (values / per_kv).max() > 1:
                return _take(entry, ours, [heading], f"the voltage in {'kV' if per_kv == 1 else 'volts'}")
    return None


def _state_in_words(entry: Entry, ours: str, words: dict[str, str]) -> bool:
    """Maps the first column in all of whose values one of the words stands, as UG does in `3P_UG_AL`."""
    for heading in _headed(entry, ""):
        if len(texts := _texts(entry, heading)) > 1000 and ours != "kind":
            continue
        codes: dict[str, str] = {}
        for text in texts:
            found = {words[word]: word for word in reversed(heading_words(text)) if word in words}
            if len(found) > 1 and ours == "kind":
                found = {kind: found[kind] for kind in _KINDS if kind in found}
            elif len(found) != 1:
                break
            meant, word = next(iter(found.items()))
            if len(texts) <= _MOST_WORDS and max(map(len, texts)) < 25:
                codes[text] = meant
            else:  # two letters alone could be part of any word
                marked = re.search(rf"(?i)(^|[\W_]){word}($|[\W_])", text) if len(word) < 4 else None
                codes[
                    f"{'*' * bool(marked[1])}{marked[0]}{'*' * bool(marked[2])}" if marked else f"*{word}*"
                ] = meant
        else:
            order = sorted(codes, key=lambda code: _KINDS.index(codes[code]) if ours == "kind" else 0)
            guess = f"the words in {heading} give `{ours}`"
            entry.assume(guess, columns={ours: heading}, values={ours: {code: codes[code] for code in order}})
            return True
    return False


def _construction(entry: Entry, _: list[Entry]) -> None:
    words = {word: "OH" if is_up else "UG" for word, is_up in STATES["overhead"].items()}
    if entry.lacks("overhead"):
        _state_in_words(
            entry, "overhead", {word: words[word] for word in words if word not in ("ol", "cs", "cable")}
        )


def _kind(entry: Entry, _: list[Entry]) -> None:
    if entry.lacks("kind"):
        _state_in_words(entry, "kind", dict(zip(_KINDS, _KINDS, strict=True)))


def _state(entry: Entry, _: list[Entry]) -> None:
    if not entry.lacks("closed") or _state_in_words(entry, "closed", {"open": "open", "closed": "closed"}):
        return
    for heading in _headed(entry, r"status|state|position|normal|estado|etat"):
        numbers = _numbers(entry, heading)
        if np.isin(numbers, (0, 1)).all() and numbers.mean() > 0.5:
            values = {"closed": {"0": "open", "1": "closed"}}
            return entry.assume(f"{heading} 0 is normally open", columns={"closed": heading}, values=values)
        if entry.holds == "devices" and len(_texts(entry, heading)) > 1:
            entry.assume(f"all are closed, though {heading} may say otherwise")
            entry.offers.append(
                f"Add to `columns`: closed = {toml_value(heading)}, and then what its codes mean:"
            )
            return entry.offers.append(
                f"values.closed = {toml_value(dict.fromkeys(_texts(entry, heading)[:6], '?'))}"
            )
    return None


def _circuit(entry: Entry, lines: list[Entry]) -> None:
    """It is needed only where lines of two circuits are drawn on each other, and no ids keep them apart."""
    if entry.holds != "lines":
        headings = {one.keys.get("columns", {}).get("circuit") for one in lines}
        found = [str(one) for one in entry.sketch.table if one in headings]
        return entry.assume(columns={"circuit": found[0]} if found else {})
    if entry.lacks("from_node") and (found := _headed(entry, r"feeder|circuit|aliment|depart|abgang")):
        drawn, circuit = entry.sketch.degrees, keys_of(entry.sketch.table[found[0]])
        middles = shapely.line_interpolate_point(
            np.where(shapely.get_dimensions(drawn) == 1, drawn, np.array(None)), 0.5, normalized=True
        )
        one, other = shapely.STRtree(drawn).query(middles, "dwithin", _MEETING_DEG / 20)
        if (circuit[one] != circuit[other]).sum() > 1:
            _take(entry, "circuit", found, "the circuit, and circuits meet only at open points")
    return None


def _length(entry: Entry, _: list[Entry]) -> None:
    drawn_m = drawn_lengths_m(entry.sketch.degrees)
    for heading in _headed(entry, r"^(?!shape|st_)") if entry.lacks("length_km") and drawn_m.any() else ():
        for unit, metres in _METRES.items():
            if (
                np.abs(_numbers(entry, heading) * metres - drawn_m) <= 0.15 * drawn_m + 2
            ).mean() >= _NEARLY_ALL:
                entry.offers.append(
                    f"To use stated lengths, add to `columns`: length_{unit} = {toml_value(heading)}"
                )
                return


def _demand(entry: Entry, _: list[Entry]) -> None:
    def given(pattern: str) -> list[str]:
        return [one for one in _headed(entry, pattern) if np.nansum(_numbers(entry, one)) > 0]

    if entry.lacks("customers") and entry.holds == "loads":
        _take(
            entry, "customers", given(r"cust|client|consum(er|idor)|meters|kunden"), "the count of customers"
        )
    if not (entry.lacks("p_mw") and entry.lacks("yearly_energy_mwh")):
        return
    if energies := [one for one in given("") if yearly_energy(one)]:
        return _take(entry, yearly_energy(energies[0]), energies, "the yearly energy")
    for unit in ("kw", "mw") if entry.holds == "loads" else ():
        if found := given(rf"(^|_){unit[0]}_?w($|_)"):
            found.sort(key=lambda heading: not re.search(r"(?i)dem|load|peak|avg|mean", heading))
            return _take(entry, f"p_{unit}", found, f"the load in {unit[:-1].replace('m', 'M')}W, all year")
    for heading in given(r"k_?va($|_)")[:1]:
        entry.offers += [
            f"{heading} is a rating. Demand is best taken from a table of customers, or else from the "
            "loading:",
            f"columns = {{ p_kw = {toml_value(heading)} }}",
            "scale = { p_kw = 0.25 }",
        ]
    return None


def _key(entry: Entry, entries: list[Entry]) -> None:
    """A table of customers names its loads by their names, or by another column that tells them apart."""
    for loads in (one for one in entries if one.holds == "loads" and entry.lacks("key")):
        name, table = loads.column("name"), loads.sketch.table
        for heading in sorted(map(str, table), key=lambda one: one != name):
            keys = pd.Series(keys_of(table[heading]))
            is_id = keys.is_unique and (heading == name or re.search(r"(?i)id|num|no$|cod", heading))
            found = key_columns(entry.sketch.table, set(keys)) if is_id else []
            if found := [one for one in found if one != entry.column("name") or not entry.sketch.layer.drawn]:
                loads.assume(columns={} if heading == name else {"key": heading})
                return _take(entry, "key", found, f"the {heading} of {loads.sketch.layer.name}")
    return None


_GUESSES: dict[str, tuple[Callable[[Entry, list[Entry]], None], ...]] = {
    "lines": (_line_nodes, _name, _voltage, _construction, _state, _circuit, _length),
    "devices": (_two_nodes, _one_node, _kind, _state, _name, _circuit),
    "transformers": (_two_nodes, _name),
    "regulators": (_two_nodes,),
    "sources": (_name, _one_node),
    "loads": (_name, _one_node, _demand, _circuit),
    "customers": (_key, _demand),
}
