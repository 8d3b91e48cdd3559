"""The study section on reading a network, or its poles and customers, from GIS layers."""

from typing import ClassVar, Literal

from pydantic import Field

from planner.study.sections.base import FileName, Section
from planner.tables.mapping import TableMapping

Role = Literal[
    "lines", "sources", "loads", "devices", "poles", "customers", "transformers", "regulators", "buses"
]


class Join(Section):
    """A table that has one row for each value of a layer's column, such as a list of conductors."""

    table: str = Field(min_length=1)
    """Its name. The layer gains its columns, each as `TABLE.COLUMN`."""
    file: FileName | None = None
    """The file that is the table, if `network.source` does not hold it."""
    key: str = Field(min_length=1)
    """The table's column that names its rows."""
    by: str = Field(min_length=1)
    """The layer's column that names one of them."""


class _Layer(Section):
    holds: Role
    """What its features are."""
    layer: str | None = Field(default=None, min_length=1)
    """Its name in the database, or its file's name. Left out, it is named after what it holds."""
    file: FileName | None = None
    """A file of layers, a geodatabase or a table that holds it, if `network.source` does not."""
    crs: str | None = Field(default=None, min_length=1)
    """Its coordinate system, in place of any that the file states."""


class GisLayer(TableMapping, _Layer):
    """One layer or table, and what its names and words mean. Several may hold the same thing."""

    ADDED_KEYS: ClassVar[tuple[str, ...]] = (*TableMapping.ADDED_KEYS, "joins", "assumed")

    joins: tuple[Join, ...] = ()
    """Tables whose columns are added to the layer's, by a key."""
    assumed: tuple[str, ...] = ()
    """What `planner init` only guessed. Every run warns of it until the key is deleted."""


class Gis(Section):
    """How GIS layers become a network. Distances are on the ground, whatever the layers' unit."""

    ADDED_KEYS: ClassVar[tuple[str, ...]] = ("ties_by_place", "energy_year", "unused")

    crs: str | None = Field(default=None, min_length=1)
    """The coordinate system of layers that state none, such as `EPSG:2236`."""
    network_crs: str | None = Field(default=None, min_length=1)
    """That of the `x, y` of a network in another format, so that poles and customers can be joined to it."""
    snap_m: float = Field(default=1.0, ge=0.001, le=1000)
    """Line ends this close to each other are joined, and so is an end this close to another line."""
    attach_load_m: float = Field(default=150.0, ge=0.001, le=100_000)
    """How far a load may be from its line, and a customer from its load."""
    attach_source_m: float = Field(default=100.0, ge=0.001, le=100_000)
    """How far a source may be from its line."""
    attach_device_m: float = Field(default=15.0, ge=0.001, le=1000)
    """How far a device, a transformer or a named bus may be from its line."""
    attach_pole_m: float = Field(default=15.0, ge=0.001, le=1000)
    """How far a pole may be from its line."""
    load_spacing_m: float = Field(default=100.0, ge=0.01, le=1e6)
    """Loads split a line only at multiples of this distance, and each goes to the nearest bus."""
    mixed_poles: Literal["weakest", "commonest"] = "weakest"
    """The class of a line whose poles differ. The weakest has the highest number."""
    year: int | None = Field(default=None, ge=1900, le=2200)
    """The year up to which ages are counted, for poles that give `install_year`."""
    energy_year: int | None = Field(default=None, ge=1900, le=2200)
    """The year in which yearly energy was billed, if it was a leap year. Left out, a year has 8,760 hours."""
    ties_by_place: bool = False
    """Whether an open device whose node ids lead nowhere is a tie to the loose end at which it stands."""
    unused: tuple[str, ...] = ()
    """The layers that are left out on purpose, whatever their names suggest."""
    layers: tuple[GisLayer, ...] = ()
    """The layers that are not named after what they hold, or whose columns or words need a mapping."""
