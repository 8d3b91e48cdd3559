"""The study section on the network and the tables that add to it."""

from typing import Literal

from pydantic import Field

from planner.study.sections.base import FileName, Section
from planner.study.sections.gis import Gis

BUNDLED_CASE = "pandapower:"


class Network(Section):
    """The grid, and tables that add what its model lacks."""

    source: FileName | None = None
    """`pandapower:NAME`, a .json, .xlsx, .m, .dss, CIM .xml or .gpkg file, a .gdb, a zip or folder of GIS
    layers, or a folder of tables or of CYME text exports."""
    assets: FileName | None = None
    """A table of `asset` and columns such as `name, length_km, overhead, poles, pole_class, age_years`."""
    loads: FileName | None = None
    """A table of `load` or `bus`, and any of `priority, critical, customers, class, profile`."""
    profiles: FileName | None = None
    """A table of `hour` and a column for each shape. A shape multiplies a load or a source's capacity."""
    load_profile: str | None = Field(default=None, min_length=1)
    """The shape of every load that names none of its own. Left out, the model's own, or else flat."""
    batteries: FileName | None = None
    """A table of existing batteries that the model lacks: `bus, power_mw, energy_mwh` and optionally more."""
    coordinates: FileName | None = None
    """A table of `bus` with `x, y` or `lon, lat`. It replaces the model's coordinates."""
    row_order: Literal["by name", "as written"] = "by name"
    """The order of the rows of plain tables and of `batteries`. By name, sorting them changes no result."""
    gis: Gis | None = None
    """How GIS layers are read, and which are joined to a network of another format."""
