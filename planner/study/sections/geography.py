"""Study sections on hazards with a place on the map. docs/concepts/geographic-hazards.md gives the maths."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from planner.study.sections.base import MOST_EVENT_H, MOST_NUMBER, FileName, Section
from planner.study.sections.curves import Intensities
from planner.study.sections.events import Averaging, Event, Measure

Severity = Annotated[float, Field(ge=0, le=10)]


class Located(Event):
    """A hazard that needs to know where on earth the network is."""

    network_crs: str | None = Field(default=None, min_length=1)
    """The coordinate system of a network that has `x, y` and not `lon, lat`, such as `"EPSG:28992"`."""
    network_centre: (
        tuple[Annotated[float, Field(ge=-180, le=360)], Annotated[float, Field(ge=-85, le=85)]] | None
    ) = None
    """Longitude and latitude at which to put a network that has no place of its own, with north up."""

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if self.network_crs and self.network_centre:
            raise ValueError("give network_crs or network_centre, not both")
        return self


class Cyclone(Located):
    """A tropical cyclone that moves along a best track."""

    kind: Literal["cyclone"]
    """Follow a best track."""
    track: FileName
    """An ATCF, HURDAT2 or IBTrACS file, or a table of `time, lon, lat, wind_kt`."""
    storm: str | None = Field(default=None, min_length=1)
    """The storm's id, its name, or its name and year, where the file holds several."""
    agency: str | None = Field(default=None, min_length=1)
    """Whose IBTrACS columns to read, such as `TOKYO`. Left out, `USA`, or else the one with most fixes."""
    strength_factor: float = Field(default=1.0, gt=0, le=3)
    """Multiplies every wind. Below 1 and without `terrain`, it counts towards the shelter of the land."""
    terrain: Literal["map", "open", "rough", "none"] | None = None
    """What slows the wind. `open` land and `rough` land, of woods and towns, hold for the whole network.
    With `map`, or left out, a built-in map tells open land from sea. With `none`, nothing does."""
    wind_radii: bool = True
    """Whether the profile follows the track's radii of 34, 50 and 64 kt winds, where it has them."""
    strength_log_sd: float = Field(default=0.0, ge=0, le=0.5)
    """Standard deviation of the logarithm of the wind from one event to the next."""
    shift_sd_km: float = Field(default=0.0, ge=0, le=500)
    """Standard deviation of the track's sideways shift from one event to the next."""
    holland_b: float | None = Field(default=None, ge=0.5, le=3)
    """The peakedness of the profile where no wind radii set it. Left out, it follows from the pressure."""
    step_h: float = Field(default=0.25, ge=0.02, le=1)
    """The time between positions of the storm."""


class ReturnPeriodMap(Section):
    """The intensity that is reached once in so many years."""

    return_period_years: float = Field(ge=0.0001, le=MOST_NUMBER)
    """The mean time between events that are at least this strong."""
    file: FileName
    """A GeoTIFF or an ASCII grid."""


class RasterMaps(Located):
    """Maps of flood depth, wind or ground acceleration, by return period."""

    kind: Literal["raster"]
    """Sample intensity maps."""
    maps: tuple[ReturnPeriodMap, ...] = Field(min_length=1)
    """One for each return period."""
    unit: Literal["m", "cm", "ft", "m/s", "mph", "km/h", "kt", "g", "m/s2"]
    """The unit of the cells, which says what the hazard is."""
    averaging: Averaging = "3s"
    """The time over which a wind speed is averaged. `3s` is a gust."""
    crs: str | None = Field(default=None, min_length=1)
    """The maps' coordinate system. It replaces what the files say."""
    no_data: float | None = None
    """A value that marks an empty cell, besides the one that the file declares."""
    allow_gaps: bool = False
    """Whether assets that the maps do not cover are taken to be safe. Otherwise they are refused."""
    duration_h: float = Field(default=0.0, ge=0, le=MOST_EVENT_H)
    """Hours that the event lasts, before which no repair starts."""

    @property
    def measure(self) -> Measure:
        return Intensities(unit=self.unit).measure

    @model_validator(mode="after")
    def _maps_fit(self) -> Self:
        if len({one.return_period_years for one in self.maps}) < len(self.maps):
            raise ValueError("two maps have the same return period. Give one for each")
        least = 1 / min(one.return_period_years for one in self.maps)
        if self.annual_rate is not None and self.annual_rate < least * (1 - 1e-9):
            raise ValueError(
                f"annual_rate is below the {least:.10g} of the most frequent map, so damaging events would "
                "be missed. Raise it, or leave it out"
            )
        if self.measure != "gust" and self.averaging != "3s":
            raise ValueError(f"'{self.unit}' is not a wind speed, so leave averaging out")
        return self


class TerrainEvent(Located):
    """Miller's (2021) events. Their intensity, in the unit `severity`, is a chance of impact from 0 to 1."""

    kind: Literal["terrain-flood", "terrain-tornado", "terrain-windstorm", "terrain-wildfire"]
    """What happens on the terrain."""
    severity: Severity | None = None
    """The severity of every event, from 0 to 10."""
    severities: tuple[tuple[Severity, Annotated[float, Field(gt=0, le=MOST_NUMBER)]], ...] = ()
    """In its place, pairs of a severity and how often it comes. The shares are scaled to sum to 1."""
    elevation: FileName | None = None
    """A GeoTIFF or an ASCII grid of heights in metres. Left out, a terrain is generated."""
    crs: str | None = Field(default=None, min_length=1)
    """That file's coordinate system. It replaces what the file says."""
    relief_m: float = Field(default=50.0, gt=0, le=9_000)
    """The height of a generated terrain's highest point above its lowest."""
    terrain_seed: int = Field(default=0, ge=0, lt=2**63)
    """Picks the generated terrain, which is the same in every event."""
    duration_h: float = Field(default=0.0, ge=0, le=MOST_EVENT_H)
    """Hours that the event lasts, before which no repair starts."""

    @property
    def measure(self) -> Measure:
        return "severity"

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        if (self.severity is None) == (not self.severities):
            raise ValueError("give either severity or severities")
        return self
