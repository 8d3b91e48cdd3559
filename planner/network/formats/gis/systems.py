"""The voltage and the circuit of each line, which decide what its geometry may join it to."""

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components, dijkstra
from scipy.spatial import KDTree

from planner.arrays import Bools, Floats, Ints
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.paths import Paths
from planner.network.formats.gis.topology import graph_of
from planner.study.sections.gis import Gis

_ROOT_THREE_WITHIN = 0.02  # 6.6 and 11 kV are 3.8% from it, and are two systems


def voltage_levels(kv: Floats) -> Floats:
    """12.47 and 12.5 kV are one level. An unknown voltage is level 0."""
    values, row = np.unique(np.nan_to_num(kv), return_inverse=True)
    return np.array([float(f"{value:.3g}") for value in values])[row]


def with_systems(
    lines: pd.DataFrame, paths: Paths, transformers: Floats, settings: Gis, findings: Findings
) -> pd.DataFrame:
    """With `kv` filled in, its `level`, and a number for each `system` of one level and one circuit.

    `transformers` are the places, in degrees, of those that no node ids place.
    """
    kv, circuit = lines["kv"].to_numpy(np.float64), lines["circuit"].str.casefold().to_numpy(object)
    if len(np.unique(voltage_levels(kv))) > 1 or len(set(circuit)) > 1:
        meetings = _meetings(paths, lines[["start_id", "end_id"]].to_numpy().ravel(), settings.snap_m)
        unstated = np.isnan(kv) & (lines["link"] == "").to_numpy()
        kv, circuit = (
            own[_donors(meetings, known)] for own, known in ((kv, np.isfinite(kv)), (circuit, circuit != ""))
        )
        if count := int((unstated & np.isfinite(kv)).sum()):
            findings.notes.append(f"{count:,} lines have no kv, and take that of the lines that they meet.")
        drawn = paths.map.metres(transformers[np.isfinite(transformers).all(axis=1)])
        bare = KDTree(drawn).query(paths.ends[meetings["end"]])[0] > settings.attach_device_m
        kv = _as_their_mains(kv, meetings[bare | meetings["by_id"]], meetings, lines, paths, findings)
    level = voltage_levels(kv)
    system = pd.MultiIndex.from_arrays([level, circuit]).factorize(sort=True)[0]
    return lines.assign(kv=kv, level=level, circuit=circuit, system=system)


def _meetings(paths: Paths, ids: Ints, snap_m: float) -> pd.DataFrame:
    """Each `end` of `one` line, and an `other` line that it meets, `by_id` or else by its place."""
    free, named = np.flatnonzero(ids < 0), np.flatnonzero(ids >= 0)
    near = paths.near_ends(free, snap_m)
    named = named[np.argsort(ids[named], kind="stable")]
    same = np.flatnonzero(np.diff(ids[named]) == 0)
    end, other = np.append(near["point"], named[same]), np.append(near["line"], named[same + 1] // 2)
    return pd.DataFrame(
        {"end": end, "one": end // 2, "other": other, "by_id": np.arange(len(end)) >= len(near)}
    )


def _donors(meetings: pd.DataFrame, known: Bools) -> Ints:
    """For each line, the nearest connected one that is known, or else itself."""
    own = np.arange(len(known))
    if known.all() or not known.any():
        return own
    graph = graph_of(meetings["one"].to_numpy(), meetings["other"].to_numpy(), len(known))
    nearest = dijkstra(graph, False, own[known], True, unweighted=True, min_only=True)[2]
    return np.where(nearest >= 0, nearest, own)


def _as_their_mains(
    kv: Floats,
    direct: pd.DataFrame,
    meetings: pd.DataFrame,
    lines: pd.DataFrame,
    paths: Paths,
    findings: Findings,
) -> Floats:
    """A single-phase lateral often has its voltage to ground. `direct` meetings have no transformer."""
    level, names = voltage_levels(kv), lines["asset"].to_numpy()
    alike = meetings[level[meetings["one"]] == level[meetings["other"]]]
    graph = graph_of(alike["one"].to_numpy(), alike["other"].to_numpy(), len(kv))
    count, part = connected_components(graph, directed=False)
    one, other = direct["one"].to_numpy(), direct["other"].to_numpy()
    low, high = np.where(kv[one] < kv[other], [one, other], [other, one])
    lateral = np.abs(kv[high] / kv[low] / np.sqrt(3) - 1) < _ROOT_THREE_WITHIN
    main_kv = np.full(count, np.nan)
    np.fmax.at(main_kv, part[low[lateral]], kv[high[lateral]])
    result = np.fmax(kv, main_kv[part])
    by_id, level = direct["by_id"].to_numpy(), voltage_levels(result)
    for kind, rows, words in (
        ("single_phase", np.flatnonzero(lateral & ~by_id), "meets"),
        ("joined_voltages", np.flatnonzero(by_id & (level[low] != level[high])), "shares a node with"),
    ):
        rows = rows[~pd.Series(part[low[rows]]).duplicated().to_numpy()]
        details = [
            f"{names[a]} ({kv[a]:g} kV) {words} {names[b]} ({kv[b]:g} kV)."
            for a, b in zip(low[rows], high[rows], strict=True)
        ]
        findings.add(
            kind, paths.map.degrees(paths.ends[direct["end"].to_numpy()[rows]]), names[low[rows]], details
        )
    return np.asarray(result)
