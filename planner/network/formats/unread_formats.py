"""Formats that are not read, each with the export that would be."""

import re
from pathlib import Path
from typing import NamedTuple

from planner.network.formats.opening import opening_text


class Format(NamedTuple):
    name: str
    remedy: str
    suffixes: str = ""
    opening: str = ""  # a pattern, for files whose suffix does not tell

    def refusal(self, label: str) -> str:
        return f"{label}: is {self.name}, which is not read. {self.remedy}."


_CYME = "In CYME, export the network, equipment and loads as text (ASCII) files into one folder"
_TABLES = "plain tables of buses, lines, loads and sources"
_MODEL = f"Export it as an OpenDSS script, a CIM100 feeder file, GIS layers, or {_TABLES}"
_LAYERS = "Save its layers as a GeoPackage or shapefiles, which QGIS or ogr2ogr can do"
_JSON = "and save the result with pandapower.to_json"

CGMES = Format("a CGMES model", f"Convert it with pandapower's from_cim, {_JSON}")
_FORMATS = (
    Format("a CYME study", _CYME, ".sxst .xst", r"<Cyme\b"),
    Format(
        "an Access database, as Synergi, CYME and older ArcGIS keep",
        f"{_CYME}. From Synergi or ArcGIS, export GIS layers or {_TABLES}",
        ".mdb .accdb",
    ),
    Format("a Milsoft WindMil model", _MODEL, ".wm .std .eqdb"),
    Format("a PSS/E case", "Convert it to a MATPOWER case with MATPOWER's psse2mpc", ".raw .rawx .sav .seq"),
    Format(
        "a PowerFactory project",
        f"Convert it with pandapower's PowerFactory converter, {_JSON}",
        ".pfd .dgs .dz",
        r"^\$\$General;",
    ),
    Format("a PSS Sincal model", _MODEL, ".sin"),
    Format("a NEPLAN project", _MODEL, ".nepprj .nep360"),
    Format("an ETAP project", _MODEL, ".oti"),
    Format(
        "a PowerWorld or PSLF case",
        "Save it as a PSS/E .raw file, and convert that with MATPOWER's psse2mpc",
        ".pwb .epc",
    ),
    Format("a GridLAB-D model", "Convert it to an OpenDSS script, which NREL's DiTTo can do", ".glm"),
    Format("a MultiSpeak file", _MODEL, "", r"multispeak\.org"),
    Format("a MATLAB data file", "Save the case as a .m file with MATPOWER's savecase", ".mat"),
    Format(
        "a Python pickle",
        "Load it in pandapower if you trust it, and save it with pandapower.to_json",
        ".p .pkl .pickle",
    ),
    Format("a CAD drawing", _LAYERS, ".dwg .dxf .dgn"),
    Format("a Google Earth file", _LAYERS, ".kml .kmz"),
    Format("a MapInfo layer", _LAYERS, ".tab .mif .mid"),
    Format("a GIS file of another kind", _LAYERS, ".gml .osm .pbf .fgb .sqlite .geodatabase"),
    Format("a map project without the data", _LAYERS, ".qgs .qgz .mxd .aprx .lyr .lyrx"),
    Format("a workbook in another format than .xlsx", "Save it as .xlsx", ".xls .xlsb .xlsm .ods"),
    Format(
        "an archive",
        "Unpack it, and name the folder or the model's file",
        ".zip .7z .rar .tar .gz .tgz .xz .bz2",
    ),
)
_BY_SUFFIX = {suffix: one for one in _FORMATS for suffix in one.suffixes.split()}


def unread_format(path: Path) -> Format | None:
    if found := _BY_SUFFIX.get(path.suffix.casefold()):
        return found
    text = opening_text(path) if path.suffix.casefold() in (".xml", ".txt") else ""
    return next((one for one in _FORMATS if one.opening and re.search(one.opening, text, re.MULTILINE)), None)
