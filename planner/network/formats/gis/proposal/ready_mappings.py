"""The mappings that ship for well-known exports, or a user's own, fitted to the layers that are there."""

import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict, ValidationError

from planner.errors import InputError
from planner.network.formats.gis.proposal.entries import Entry, Sketch
from planner.network.formats.gis.shapefiles import LETTERS
from planner.study.sections.gis import Gis, GisLayer
from planner.tables.columns import Described
from planner.tables.decoding import decode, read_bytes
from planner.tables.headings import squeezed
from planner.tables.mapping import as_cut, one_or_more

FOLDER = Path(__file__).parents[1] / "mappings"
_ENTRY = re.compile(r"((?:^#.*\n)*)^\[\[network\.gis\.layers\]\]", re.MULTILINE)
_SAMPLE_ROWS = 200


class _About(BaseModel):
    """The table `[mapping]` of such a file; docs/reference/gis.md describes it."""

    model_config = ConfigDict(extra="forbid")

    title: str = ""
    known_by: tuple[str, ...] = ()
    also_called: dict[str, tuple[str, ...]] = {}
    energy_year_from: tuple[str, str] | None = None
    domains_first: bool = False


@dataclass(frozen=True, eq=False)
class ReadyMapping:
    about: _About
    gis: Gis
    remarks: list[str]  # the comment above each entry

    def fits(self, sketches: list[Sketch]) -> bool:
        return any(self.find(name, sketches) for name in self.about.known_by)

    def find(self, name: str, sketches: list[Sketch]) -> Sketch | None:
        """A database puts its schema before a layer's name, as in `ELEC.Fuse` or `ELEC_Fuse`."""
        for spelling in self._spellings(name):
            whole = [one for one in sketches if one.own_name == squeezed(spelling)]
            ending = rf"(?i)[._]{re.escape(spelling)}$"
            if found := whole or [one for one in sketches if re.search(ending, one.layer.name)]:
                return found[0]
        return None

    def entries(self, sketches: list[Sketch]) -> list[Entry]:
        """For the layers that are there, without the columns that they lack."""
        entries = []
        for layer, remark in zip(self.gis.layers, self.remarks, strict=True):
            if sketch := self.find(layer.layer or layer.holds, sketches):
                keys, lacking = self._fitted(layer, sketch, sketches)
                lack = [f"The mapping also names {', '.join(lacking)}, which are not here."] * bool(lacking)
                entries.append(Entry(sketch, layer.holds, keys, [remark, *lack], is_ready=not lacking))
        keyed = {one.layer for one in self.gis.layers if one.holds == "loads" and "key" in one.columns}
        if keyed and not any(one.holds == "loads" and "key" in one.keys["columns"] for one in entries):
            # The customers' keys would otherwise be compared with the loads' names.
            for entry in (one for one in entries if one.holds == "customers"):
                entry.keys["columns"]["key"] = ""
                entry.assume("each belongs to the nearest load, as the loads lack the column of its key")
        return entries

    def settings(self, sketches: list[Sketch]) -> dict[str, Any]:
        """Its keys of `[network.gis]`."""
        keys = self.gis.model_dump(mode="json", exclude_unset=True, exclude={"layers"})
        keys["unused"] = [found.name for name in self.gis.unused if (found := self.find(name, sketches))]
        if self.about.energy_year_from and (sketch := self.find(self.about.energy_year_from[0], sketches)):
            dates = sketch.table.get(self.about.energy_year_from[1], ())
            if year := re.search(r"(?:19|20)\d\d", " ".join(map(str, dates))):
                keys["energy_year"] = int(year[0])
        return keys

    def _spellings(self, name: str) -> tuple[str, ...]:
        return name, *self.about.also_called.get(name, ())

    def _fitted(
        self, layer: GisLayer, sketch: Sketch, sketches: list[Sketch]
    ) -> tuple[dict[str, Any], list[str]]:
        keys = layer.model_dump(mode="json", exclude_unset=True, exclude={"holds", "layer", "joins"})
        table, lacking = sketch.read(_SAMPLE_ROWS).attributes, list[str]()
        written = {squeezed(heading): str(heading) for heading in table}

        letters = LETTERS if sketch.layer.suffix in (".shp", ".dbf") else None

        def heading(name: str, cut: str = "") -> str | None:
            others = (short for one in self._spellings(name)[1:] for short in (one, one[:letters]))
            spellings = map(squeezed, (name, cut or name[:letters], *others))
            found = next(filter(None, map(written.get, spellings)), None)
            lacking.extend([name] * (found is None and name not in lacking))
            return found

        for join in layer.joins:
            if (other := self.find(join.table, sketches)) and (by := heading(join.by)):
                keys["joins"] = [*keys.get("joins", ()), {"table": other.name, "key": join.key, "by": by}]
                columns = other.read(1).attributes
                written |= {squeezed(f"{join.table}.{one}"): f"{other.name}.{one}" for one in columns}
        found = {
            ours: list(filter(None, map(heading, one_or_more(theirs), as_cut(one_or_more(theirs), letters))))
            for ours, theirs in layer.columns.items()
        }
        keys["columns"] = {ours: one[0] if len(one) == 1 else one for ours, one in found.items() if one}
        for key in ("where", "where_not"):
            keys[key] = {at: words for name, words in keys.get(key, {}).items() if (at := heading(name))}
        for key in ("values", "scale"):
            keys[key] = {ours: one for ours, one in keys.get(key, {}).items() if found.get(ours, True)}
        for ours, words in keys["values"].items():
            cells = (cell for theirs in found.get(ours, ()) for cell in table.get(theirs, ()))
            if self.about.domains_first and any(isinstance(cell, Described) for cell in cells):
                keys["values"][ours] = {word: one for word, one in words.items() if word.strip("*0123456789")}
                if any(guess.startswith(ours) for guess in keys.get("assumed", ())):
                    keys["assumed"] = [guess for guess in keys["assumed"] if not guess.startswith(ours)]
        keys["values"] = {ours: words for ours, words in keys["values"].items() if words}
        return keys, lacking


def ready_mapping(chosen: str | Path | None, sketches: list[Sketch]) -> ReadyMapping | None:
    """The one that is chosen by its name or its file, or else the first of ours that fits the layers."""
    ours = {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}
    if chosen is None:
        return next((one for one in map(_load, ours.values()) if one.fits(sketches)), None)
    if str(chosen) == "none":
        return None
    if not (path := ours.get(str(chosen), Path(chosen))).is_file():
        raise InputError(f"{chosen}: is no mapping. Give a file, or one of: {', '.join(ours)}, none.")
    return _load(path)


def _load(path: Path) -> ReadyMapping:
    text = decode(read_bytes(path), path.name)[0]
    try:
        document = tomllib.loads(text)
        about = _About.model_validate({"title": path.name} | document.get("mapping", {}))
        gis = Gis.model_validate(document["network"]["gis"])
    except ValidationError as error:
        raise InputError(
            f"{path.name}: {'.'.join(map(str, one['loc']))}: {one['msg']}. Correct the key."
            for one in error.errors()
        ) from None
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(
            f"{path.name}: is not a mapping ({error}). Write it as the [network.gis] of a study, in TOML."
        ) from None
    remarks = [" ".join(line.lstrip("# ") for line in block.splitlines()) for block in _ENTRY.findall(text)]
    return ReadyMapping(about, gis, remarks if len(remarks) == len(gis.layers) else [""] * len(gis.layers))
