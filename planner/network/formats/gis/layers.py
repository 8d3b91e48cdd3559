"""The layers that a study uses, each kind as one table of features."""

from collections.abc import Callable, Collection
from difflib import get_close_matches
from pathlib import Path

import pandas as pd
import shapely

from planner.errors import InputError
from planner.network.formats.gis.attributes import is_wanted
from planner.network.formats.gis.columns import COLUMNS
from planner.network.formats.gis.features import AttributeProblems, feature_table, no_features
from planner.network.formats.gis.files import Features, StoredLayer, read_features, stored_layers
from planner.network.formats.gis.findings import Findings
from planner.network.formats.gis.layer_names import is_billing, suggested_role
from planner.network.formats.gis.table_joins import joined, key_columns
from planner.phrases import count, listed
from planner.study.loading import StudyFile
from planner.study.sections.gis import Gis, GisLayer, Role
from planner.tables.headings import squeezed
from planner.tables.mapping import sample_values

_MAPPING = "Mend the layer, or map its `columns`, `values` and `defaults` under [[network.gis.layers]]."


class Layers:
    def __init__(self, study: StudyFile, source: Path | None, referred: Collection[str] = ()) -> None:
        """`source` holds the layers that name no file. `referred` are the study's own attributes of lines."""
        self.settings = study.settings.network.gis or Gis()
        self.findings = Findings(units=study.settings.units)
        self.label = source.name if source else study.path.name
        self.source, self._study, self._referred = source, study, referred
        self._unopened: dict[Path, InputError] = {}
        self.stored = stored_layers(source, unopened=self._unopened) if source else []
        mappings = list(self.settings.layers)
        if source is None and (
            others := [one.holds for one in mappings if one.holds not in ("poles", "customers")]
        ):
            raise InputError(
                f"{self.label}: network.gis.layers: {others[0]} cannot be joined to a network of another "
                "format. Only poles and customers can."
            )
        self._chosen = [
            (mapping, self._find(mapping.layer, mapping.file, mapping.holds)) for mapping in mappings
        ]
        for role in COLUMNS:
            free = [one for one in self._unclaimed() if one.drawn]
            if all(mapping.holds != role for mapping in mappings) and (named := _called(role, free)):
                self._chosen.append((GisLayer(holds=role), _only(named, role)))
        self._read: set[StoredLayer] = set()
        for path, error in self._unopened.items():
            if not self.has("lines") or self._may_be_needed(path):
                raise error

    def _may_be_needed(self, path: Path) -> bool:
        """Whether the name of a file that cannot be opened is that of a part of a network."""
        return suggested_role(path.stem) is not None and not self._is_called_unused(path)

    def _is_called_unused(self, path: Path) -> bool:
        return not {squeezed(path.stem), squeezed(path.name)}.isdisjoint(map(squeezed, self.settings.unused))

    def has(self, role: Role) -> bool:
        return any(mapping.holds == role for mapping, _ in self._chosen)

    def read(self, *roles: Role, skip: bool = False, keys: Collection[str] = ()) -> dict[Role, pd.DataFrame]:
        """Features are sorted by place, so that their order in the file changes nothing.

        With `skip`, the tables are empty. `keys` are those of the loads, which customers may name.
        """
        parts: dict[Role, list[pd.DataFrame]] = {role: [] for role in roles}
        problems: list[InputError] = []
        for mapping, layer in self._chosen:
            try:
                if mapping.holds in roles and not skip:
                    parts[mapping.holds].append(self._features(mapping, layer, keys))
            except InputError as error:
                problems.append(error)
        if problems:
            mappable = all(isinstance(error, AttributeProblems) for error in problems)
            lines = [line for error in problems for line in error.problems]
            raise AttributeProblems([*lines, _MAPPING]) if mappable else InputError(lines)
        return {role: _sorted(frames or [no_features(role)]) for role, frames in parts.items()}

    def report_open_questions(self) -> None:
        """The layers that were not read, and what the study only assumes of the others."""
        findings = self.findings
        unread = [one for one in self.stored if one not in self._read and not one.is_spreadsheet]
        used = {one.holder for one in self._read}
        for notes, in_used_file in ((findings.notes, True), (findings.unread_files, False)):
            if names := ", ".join(f"'{one.name}'" for one in unread if (one.holder in used) == in_used_file):
                notes.append(f"{self.label}: these layers were not read: {names}.")
        unopened = {path: error for path, error in self._unopened.items() if not self._is_called_unused(path)}
        findings.unread_files += [problem for error in unopened.values() for problem in error.problems]
        if unopened:
            findings.warnings.append(
                f"{self.label}: {count(len(unopened), 'file')} that may hold layers could not be opened, and "
                "`planner check` says why. Mend what is part of the network, and list the rest in "
                "network.gis.unused."
            )
        bills = (
            one for one in self._unclaimed() if one.is_spreadsheet and one.path not in self._study.files()
        )
        findings.warnings += [
            f"{one.label} was not read. If it lists the customers, name it under [[network.gis.layers]]. If "
            "not, list it in network.gis.unused."
            for one in bills
            if one not in self._read and not self.has("customers") and is_billing(one.name)
        ]
        absent, unclaimed = [role for role in COLUMNS if not self.has(role)], self._unclaimed()
        for layer in (one for one in unread if one.drawn and one in unclaimed):
            if near := get_close_matches(squeezed(layer.name), absent, 1, 0.8):
                remedy = f"Call it '{near[0]}', or name it under [[network.gis.layers]]"
            elif (role := suggested_role(layer.name)) in ("lines", "devices"):
                remedy = f"By its name it may hold {role}. Name it under [[network.gis.layers]]"
            else:
                continue
            findings.warnings.append(
                f"{layer.label} was not read. {remedy}, or list it in network.gis.unused."
            )
        if guesses := [
            f"{layer.name}: {'; '.join(one.assumed)}." for one, layer in self._chosen if one.assumed
        ]:
            findings.warnings.append(
                f"The study only assumes this of its layers. {' '.join(guesses)} Check each under "
                "[[network.gis.layers]], and then delete its `assumed`."
            )

    def _unclaimed(self) -> list[StoredLayer]:
        claimed = [layer for _, layer in self._chosen]
        claimed += [layer for name in self.settings.unused for layer in _called(name, self.stored)]
        return [one for one in self.stored if one not in claimed]

    def _find(self, layer: str | None, file: str | None, otherwise: str = "") -> StoredLayer:
        stored = stored_layers(self._study.resolve(file)) if file else self.stored
        if file and not layer and len(single := [one for one in stored if one.drawn] or stored) == 1:
            return single[0]
        name = layer or otherwise
        if named := _called(name, stored):
            return _only(named, name)
        if self._unopened and not file:
            raise InputError(problem for error in self._unopened.values() for problem in error.problems)
        remedy = f"Use one of: {', '.join(one.name for one in stored)}." if stored else "Give its `file`."
        raise InputError(f"{self._study.path.name}: network.gis.layers: there is no layer '{name}'. {remedy}")

    def _features(self, mapping: GisLayer, layer: StoredLayer, keys: Collection[str]) -> pd.DataFrame:
        referred, encoding = self._referred if mapping.holds == "lines" else (), self._study.encoding
        lacks_key = mapping.holds == "customers" and not layer.drawn and "key" not in mapping.columns
        wanted = None if lacks_key else is_wanted(mapping, referred)
        named = [*mapping.headings(), *(join.by for join in mapping.joins)]
        features = read_features(layer, encoding, wanted=wanted, named=named)
        for join in mapping.joins:
            table = self._find(None if join.file else join.table, join.file or None, join.table)
            used = [join.key, *(one.removeprefix(f"{join.table}.") for one in named)]
            rows = read_features(table, encoding, wanted=_among(used), named=used)
            try:
                features, warnings = joined(features, layer.label, rows, join)
            except InputError as error:
                raise AttributeProblems(error.problems) from None
            self.findings.warnings += warnings
            self._read.add(table)
        if lacks_key:
            mapping = self._with_key(mapping, layer, features, keys)
        self._read.add(layer)
        return feature_table(layer, features, mapping, self.settings.crs, referred, self.findings)

    def _with_key(
        self, mapping: GisLayer, layer: StoredLayer, table: Features, keys: Collection[str]
    ) -> GisLayer:
        """A table of customers is joined by the one column whose values are the names of loads."""
        own = [str(heading) for heading in table.attributes if squeezed(heading) == "key"]
        if len(found := own or key_columns(table.attributes, keys)) != 1:
            columns = "; ".join(f"{one} ({sample_values(table.attributes[one])})" for one in table.attributes)
            cause = f"{listed(found)} could each name" if found else "none of its columns names"
            raise AttributeProblems(
                f"{layer.label}: has no geometry, and {cause} the loads, such as "
                f'{sample_values(sorted(keys))}. Give columns = {{ key = "..." }}. Its columns are '
                f"{columns}."
            )
        if not own:
            self.findings.warnings.append(
                f"{layer.label}: is joined to the loads by '{found[0]}', which holds their names. To confirm "
                f'that: columns = {{ key = "{found[0]}" }}.'
            )
        return mapping.model_copy(update={"columns": mapping.columns | {"key": found[0]}})


def _among(headings: Collection[str]) -> Callable[[str], bool]:
    wanted = set(map(squeezed, headings))
    return lambda heading: squeezed(heading) in wanted


def _called(name: str, layers: list[StoredLayer]) -> list[StoredLayer]:
    """ArcGIS puts `main.` before the names of a GeoPackage's layers. A layer comes before a table."""
    exact = [one for one in layers if name in (one.name, one.path.name, one.label)]
    named = exact or [one for one in layers if squeezed(one.name.removeprefix("main.")) == squeezed(name)]
    drawn = [
        one for one in layers if one.drawn and squeezed(one.name.removeprefix("main.")) == squeezed(name)
    ]
    return [one for one in named if one.drawn] or drawn or named


def _only(named: list[StoredLayer], name: str) -> StoredLayer:
    if len(named) > 1:
        raise InputError(
            f"{' and '.join(one.label for one in named)} could each be the layer '{name}'. Keep one, or give "
            "the right one as `file` and `layer` under [[network.gis.layers]]."
        )
    return named[0]


def _sorted(frames: list[pd.DataFrame]) -> pd.DataFrame:
    frame = pd.concat([one for one in frames if len(one)] or frames[:1], ignore_index=True)
    geometry = frame["geometry"].to_numpy()
    keys = pd.DataFrame(shapely.bounds(geometry)).assign(length=shapely.length(geometry))
    keys = keys.join(frame.drop(columns=["geometry", "place", "feature"]))
    return frame.loc[keys.sort_values(list(keys.columns)).index].reset_index(drop=True)
