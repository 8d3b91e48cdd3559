import numpy as np
import pytest

from planner.hazards.exposure import Sites
from planner.hazards.registry import HAZARDS
from planner.network.reading import read_network
from planner.study.loading import load_study


@pytest.fixture
def hazard_at(tmp_path):
    """A hazard whose sites are a chain of buses at the given points, or the lines between them."""

    def build(points, hazard, axes="lon,lat", length_km=1.1, kind="bus"):
        tables = {
            "buses": f"name,kv,{axes}\n" + "".join(f"b{n},11,{x},{y}\n" for n, (x, y) in enumerate(points)),
            "lines": "from_bus,to_bus,length_km\n"
            + "".join(f"b{n},b{n + 1},{length_km}\n" for n in range(len(points) - 1)),
            "loads": "bus,p_mw\nb1,1\n",
            "sources": "bus\nb0\n",
        }
        for name, text in tables.items():
            (tmp_path / f"{name}.csv").write_text(text)
        (tmp_path / "study.toml").write_text('[network]\nsource = "."\n')
        study = load_study(tmp_path, {"hazard": hazard})
        grid = read_network(study)
        sites = Sites.of(grid, np.flatnonzero(np.array(grid.assets.kind) == kind))
        return HAZARDS[hazard["kind"]](study.settings.hazard, sites, grid, study)

    return build
