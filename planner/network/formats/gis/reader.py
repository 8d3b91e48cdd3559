"""Read a study's layers into the tables of a net."""

from typing import Any

import pandas as pd

from planner.errors import InputError
from planner.network.formats.gis.connectivity import connect
from planner.network.formats.gis.islands import report_connectivity
from planner.network.formats.gis.layers import Layers
from planner.network.formats.gis.net_tables import net_tables
from planner.network.formats.gis.node_numbers import has_node_ids
from planner.study.sections.gis import Role

_NAME_IT = "Add a layer called {0}, or name yours under [[network.gis.layers]]."


def load_layers(layers: Layers) -> dict[str, Any]:
    """Notes and warnings are left with the layers' findings."""
    if not layers.has("lines"):
        found = ", ".join(f"'{layer.name}'" for layer in layers.stored if layer.drawn) or "its files"
        raise InputError(f"{layers.label}: has no layer of lines among {found}. {_NAME_IT.format('lines')}")
    features = layers.read("lines", "sources", "loads", "devices", "buses")
    if not len(features["lines"]):
        raise InputError(f"{layers.label}: has no line that is in service. Check the layer of lines.")
    by_place = not has_node_ids(features["lines"])
    # With one voltage, such a layer holds the service transformers, which join no lines.
    features |= layers.read("transformers", skip=by_place and features["lines"]["kv"].nunique() < 2)
    features |= layers.read("regulators", skip=by_place)
    _report_missing(features, layers)
    network = connect(features, layers.settings, layers.findings)
    report_connectivity(network, layers.findings)
    return net_tables(network, layers.settings.snap_m, layers.findings)


def _report_missing(features: dict[Role, pd.DataFrame], layers: Layers) -> None:
    lacks, label, loads = layers.findings.lacks, layers.label, features["loads"]
    if not features["sources"]["forming"].any():
        lacks(f"{label}: has no source that can supply it. {_NAME_IT.format('sources')}", needed=True)
    if not len(loads):
        lacks(
            f"{label}: has no loads, which a run needs. {_NAME_IT.format('loads')}",
            needed=True,
        )
