"""Refuse sizes in a network or its tables that no sampler or solver could work with."""

from collections.abc import Iterator, Sequence

import numpy as np

from planner.arrays import Floats
from planner.errors import InputError
from planner.investment.catalogue import Catalogue
from planner.network.grid import Grid

_LISTED = 5


def refuse_absurd_sizes(grid: Grid, catalogue: Catalogue) -> None:
    assets, loads, batteries = grid.assets, grid.loads, grid.batteries
    battery_ids = [assets.id[asset] for asset in batteries.asset]
    problems = [
        *_beyond(20_000, "length_km", assets.length_km, assets.id, assets.name),
        *_beyond(1e9, "p_mw", loads.p_mw, loads.id, loads.name),
        *_beyond(1e12, "priority", loads.priority, loads.id, loads.name),
        *_beyond(1e12, "customers", loads.customers, loads.id, loads.name),
        *_beyond(1e12, "energy_mwh", batteries.max_e_mwh, battery_ids),
        *_beyond(1e12, "a value in network.profiles", grid.profiles.value.max(axis=1), grid.profiles.name),
        *_beyond(1e18, "cost", catalogue.cost, catalogue.asset_id, catalogue.option),
    ]
    if problems:
        raise InputError(problems)


def _beyond(
    most: float, what: str, values: Floats, ids: Sequence[str], names: Sequence[str] = ()
) -> Iterator[str]:
    """Infinity passes, since that is how a reader says that there is no limit."""
    for row in np.flatnonzero(np.isfinite(values) & (np.abs(values) > most))[:_LISTED]:
        label = f"{ids[row]} {names[row] if names else ''}".strip()
        yield f"{label}: {what} is {values[row]:.3g}, and can be at most {most:g}. Check it and its unit."
