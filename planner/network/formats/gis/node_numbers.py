"""The layers' node ids as numbers, in `from_id`, `to_id` and `node_id`. A feature without one has NO_NODE."""

import re

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import connected_components

from planner.arrays import Ints
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.line_ends import NO_NODE
from planner.network.formats.gis.table_joins import keys_of
from planner.network.formats.gis.topology import graph_of
from planner.study.sections.gis import Role
from planner.tables.columns import Texts

ENDS = ["from_id", "to_id"]
_NUMBERS = {"from_node": "from_id", "to_node": "to_id", "node": "node_id"}
_PLACEHOLDER = re.compile(r"0+|-1|-9+")
_ONE_PLACE_DEG = 0.001  # about 100 m

ByRole = dict[Role, pd.DataFrame]


def has_node_ids(lines: pd.DataFrame) -> bool:
    return bool((lines[["from_node", "to_node"]] != "").any(axis=None))


def with_node_numbers(features: ByRole, findings: Findings) -> tuple[ByRole, Ints, Texts]:
    """The features, and for each id its number and its text. Ids count only if the lines have some."""
    features, names = _numbered(features, findings)
    features = _with_shapeless_devices(features)
    features, number = _with_plain_joins_merged(features, len(names))
    return features, number, names


def _numbered(features: ByRole, findings: Findings) -> tuple[ByRole, Texts]:
    columns = [(role, column) for role, frame in features.items() for column in _NUMBERS if column in frame]
    parts = [
        features[role][[column, "geometry"]].set_axis(["written", "geometry"], axis=1).assign(role=role)
        for role, column in columns
    ]
    uses = pd.concat([part for part in parts if len(part)], ignore_index=True)
    keys = _keys(uses, findings) if has_node_ids(features["lines"]) else pd.Series("", uses.index)
    numbers = pd.factorize(keys.mask(keys == ""))[0]
    names = uses["written"][numbers >= 0].groupby(numbers[numbers >= 0]).first().to_numpy(object)
    result, start = {role: frame.copy() for role, frame in features.items()}, 0
    for role, column in columns:
        result[role][_NUMBERS[column]] = numbers[start : (start := start + len(result[role]))]
    for frame in (one for one in result.values() if "from_id" in one):
        alone = frame["from_id"].eq(frame["to_id"])
        if "node_id" in frame:  # a device with one id stands at that node
            alone |= frame[ENDS].min(axis=1) < 0
            frame["node_id"] = frame["node_id"].mask(alone & (frame["node_id"] < 0), frame[ENDS].max(axis=1))
        frame.loc[alone, ENDS] = NO_NODE
    return result, names


def _keys(uses: pd.DataFrame, findings: Findings) -> "pd.Series[str]":
    """What each id is compared by, which is "" for a 0 or the like that stands for no node."""
    keys, plain, of_lines = (
        pd.Series(keys_of(uses["written"])),
        uses["written"].str.casefold(),
        uses["role"] == "lines",
    )
    if plain[of_lines].nunique() > keys[of_lines].nunique():  # the lines have both 7 and 7.0
        keys = plain
    for key in filter(_PLACEHOLDER.fullmatch, keys.unique()):
        own = uses[keys == key]
        shapes = own["geometry"][~own["role"].isin(["loads", "sources"])].dropna().to_numpy()
        is_scattered = len(shapes) > 1 and shapely.distance(shapes[0], shapes).max() > _ONE_PLACE_DEG
        if is_scattered or not (len(shapes) > 1 or own["role"].isin(["lines", "sources"]).any()):
            keys = keys.mask(keys == key, "")
            findings.warnings.append(
                f"The node id {key} does not name one place, so it is read as no id, {len(own):,} times. To "
                f'confirm that, map it: values.to_node = {{ {key} = "" }}, and likewise for from_node and '
                "node."
            )
    return keys


def _with_shapeless_devices(features: ByRole) -> ByRole:
    """A section without a shape that is open, or has a device, is a device between its two nodes."""
    lines, devices = features["lines"], features["devices"]
    switches = lines["geometry"].isna() & ((lines["device"] != "none") | ~lines["closed"])
    if not switches.any():
        return features
    added = lines[switches].assign(kind=lines["device"].replace("none", "switch"), line="", node="")
    added = added.assign(node_id=NO_NODE)[devices.columns]
    devices = pd.concat([devices, added], ignore_index=True) if len(devices) else added
    return features | {"lines": lines[~switches], "devices": devices}


def _with_plain_joins_merged(features: ByRole, count: int) -> tuple[ByRole, Ints]:
    """A regulator, a line without a shape and a transformer with nothing beyond it make one node of two."""
    lines, transformers, regulators = features["lines"], features["transformers"], features["regulators"]
    shapeless, ends = lines["geometry"].isna(), transformers[ENDS].to_numpy(np.int64)
    wired = np.concatenate([one[ENDS].to_numpy().ravel() for one in (lines, features["devices"], regulators)])
    is_wired = np.isin(ends, wired)
    serving = np.asarray((ends >= 0).all(axis=1) & ~is_wired.all(axis=1))
    # Two transformers may share their far node, which must not join the lines that supply them.
    far = pd.Series(np.where(is_wired[:, 1], *ends.T)[serving])
    joins = [regulators, lines[shapeless], transformers.loc[serving][~far.duplicated().to_numpy()]]
    pairs = np.concatenate([one[ENDS].to_numpy(np.int64) for one in joins])
    pairs = pairs[(pairs >= 0).all(axis=1)]
    group = connected_components(graph_of(pairs[:, 0], pairs[:, 1], count), directed=False)[1]
    first = np.append(np.unique(group, return_index=True)[1][group], NO_NODE)
    kept: ByRole = features | {
        "lines": lines[~shapeless].reset_index(drop=True),
        "transformers": transformers.loc[~serving],
        "regulators": pd.concat([one[[*ENDS, "geometry"]] for one in joins]),
    }
    for role, frame in kept.items():
        numbers = [column for column in _NUMBERS.values() if column in frame]
        kept[role] = frame.assign(**{one: first[frame[one].to_numpy(np.int64)] for one in numbers})
    return kept, first[:-1]
