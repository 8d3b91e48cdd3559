"""A layer's attributes as a table like any other, with what a GIS calls its columns."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd
import shapely

from planner.arrays import Ints
from planner.errors import InputError
from planner.network.formats.gis import shapefiles
from planner.network.formats.gis.columns import COLUMNS, yearly_energy
from planner.network.formats.gis.files import Features, StoredLayer
from planner.study.sections.gis import GisLayer, Role
from planner.tables.cells import Cells
from planner.tables.columns import Column, Described, code_of
from planner.tables.headings import Columns, Header, squeezed, unit_only
from planner.tables.mapped_columns import Headed
from planner.tables.mapping import TableMapping
from planner.tables.table import InputTable

_SHAPE = "remarks"  # a column that nothing reads, by which features in different places are no repeats
_LONG_HEADINGS = (
    *("r_ohm_per_km", "x_ohm_per_km", "strength_factor", "faults_per_km_year", "install_year"),
    *("underground", "normally_open", "construction", "normal_state", "facility_id"),
)
# What GIS layers call a column, in order of preference, where they lack ours.
_OTHER_HEADINGS = {
    "name": ("facility_id", "asset_id", "id"),
    "kind": ("device", "device_type"),
    "class": ("customer_class",),
    "pole_class": ("class",),
    "age_years": ("age",),
    "install_year": ("year_installed", "installed"),
}
_MOST_TRIED = 2_000
# A voltage as a coded domain describes it: to ground and between phases, with the winding after it.
_VOLTAGES = re.compile(r"(?i)([0-9.]+) ?(?:k?v|(?:grd)?y)?(?: ?/ ?([0-9.]+))? ?(kv|v)(?:olts?)?\b.*")
_IDS = ("from_node", "to_node", "node", "key")
_NEVER_ALL_ZERO = ("strength_factor", "customers", "priority", "max_p_mw", "vm_pu")


def is_wanted(mapping: GisLayer, referred: Collection[str]) -> Callable[[str], bool]:
    """Whether a heading could be read, so that a large table's other columns need not be loaded."""
    joining = [heading for join in mapping.joins for heading in (join.by, join.key)]
    others = (one for headings in _OTHER_HEADINGS.values() for one in headings)
    names = (*mapping.headings(), *mapping.values, *mapping.scale, *joining, *referred, *others, "type")
    wanted = {*map(squeezed, names), *COLUMNS[mapping.holds].spellings}
    return lambda heading: squeezed(heading) in wanted or bool(yearly_energy(heading))


def means(layer: StoredLayer, attributes: pd.DataFrame, role: Role, ours: str) -> str | None:
    """The heading that is read as one of our columns without any mapping."""
    written = {squeezed(heading): str(heading) for heading in attributes}
    known, others = COLUMNS[role], _other_headings(role).get(ours, ())
    for spelling, heading in written.items():
        if known.spellings.get(spelling) == ours and ours not in _only_if_mapped(layer, role):
            cells = column_of(attributes[heading].iloc[:_MOST_TRIED]).filled_texts()
            if Header([heading], known, lambda _, cells=cells: cells, [False]).keys == [ours]:  # type: ignore[misc]
                return None if unit_only(heading, ours) and ours == "length_km" else heading
    return next((written[squeezed(one)] for one in others if squeezed(one) in written), None)


def _only_if_mapped(layer: StoredLayer, role: Role) -> list[str]:
    """Many layers have such a column with another meaning, or beside loads that state their own demand."""
    demand = ["p_mw", *["yearly_energy_mwh"] * layer.drawn]
    return ["circuit", "key", *demand * (role == "customers")]


def _other_headings(role: Role) -> dict[str, tuple[str, ...]]:
    others = _OTHER_HEADINGS | {"kind": (*_OTHER_HEADINGS["kind"], *["type"] * (role == "devices"))}
    return {ours: headings for ours, headings in others.items() if ours in COLUMNS[role].names}


class AttributeTable(InputTable):
    """Rows are numbered as in a GIS or a spreadsheet. `referred` are other columns that the study uses."""

    noun = "layer"

    def __init__(
        self, layer: StoredLayer, features: Features, mapping: GisLayer, referred: Collection[str] = ()
    ) -> None:
        self._layer, self._features, self._mapping = layer, features, mapping
        self.heading_letters = shapefiles.LETTERS if layer.suffix in (".shp", ".dbf") else None
        self.other_uses = list(referred)
        self.bare_lengths: list[str] = []  # the headings that are only a unit of length, and are not read
        cells = Cells(pd.DataFrame(), 0, features.separator, features.notes)
        super().__init__(layer.label, cells, COLUMNS[mapping.holds], mapping)

    @property
    def positions(self) -> Ints:
        """Of the rows that were read, among the layer's features."""
        return self._rows - self._features.first_row

    def _header_place(self, cells: Cells) -> str:
        return self.label

    def _ends_with_total(self) -> bool:
        return self._layer.is_spreadsheet and super()._ends_with_total()

    def _body(self, cells: Cells, known: Columns, mapping: TableMapping) -> list[Headed]:
        attributes, geometry = self._features.attributes, self._features.geometry
        columns = [Headed(str(name), str(name), column_of(attributes[name])) for name in attributes]
        self._rows = np.arange(len(attributes)) + self._features.first_row
        if self._layer.is_spreadsheet and columns:
            filled = np.any([(one.cells.values != "")[one.cells.codes] for one in columns], axis=0)
            self._rows = self._rows[filled]
            for one in columns:
                one.cells = one.cells.rows(filled)
        if self._layer.drawn:
            shapes = pd.factorize(shapely.to_wkb(geometry), use_na_sentinel=False)[0]
            columns.append(Headed(_SHAPE, "", Column(shapes, np.arange(len(shapes)).astype(object))))
        return columns

    def _recognise(self, columns: list[Headed]) -> None:
        if self.heading_letters:
            self._restore_headings(columns)
        self._adopt_headings(columns, COLUMNS[self._mapping.holds])

    def _chosen(self, columns: list[Headed]) -> list[Headed]:
        """A layer's other columns may be called anything, and must disturb nothing."""
        known = COLUMNS[self._mapping.holds]
        only_if_mapped = _only_if_mapped(self._layer, self._mapping.holds)
        referred = {squeezed(name) for name in self.other_uses or ()}
        read, idle = [], list(self._features.passed_over)
        for one in columns:
            name = known.spellings.get(squeezed(one.heading))
            is_usual = name not in (None, *only_if_mapped) and not _is_bare_length(one)
            if name in _IDS and any(isinstance(cell, float) and cell >= 2**53 for cell in one.cells.values):
                raise InputError(
                    f"{self.label}: the ids in '{one.written}' are too long to be read exactly as numbers. "
                    "Export the column as text."
                )
            if name == "kv":
                one.cells = Column(one.cells.codes, np.array(list(map(_voltage, one.cells.values)), object))
            if name == "length_km" and not one.stated and unit_only(one.heading, name):
                self.bare_lengths.append(one.written)
                idle.append(one.written)
            elif name in _NEVER_ALL_ZERO and not one.stated and _is_all_zero(one):
                self.warnings.append(
                    f"{self.label}: '{one.written}' is 0 in every row, as exports write an empty number, so "
                    f'it is not read. Fill it in, or confirm that with columns = {{ {name} = "" }}.'
                )
            elif one.stated or is_usual or squeezed(one.heading) in referred or not one.written:
                read.append(one)
            else:
                idle.append(one.written)
        used = {*self._mapping.headings(), *(join.by for join in self._mapping.joins)}
        if idle := [f"'{heading}'" for heading in idle if heading not in used]:
            self.notes.append(f"{self.label}: these columns are not used: {', '.join(idle)}.")
        return read

    def _restore_headings(self, columns: list[Headed]) -> None:
        headings = {one.heading for one in columns}
        for whole in (*_LONG_HEADINGS, *(self.other_uses or ())):
            cut = [one for one in columns if one.heading.casefold() == whole[: shapefiles.LETTERS] != whole]
            if cut and whole not in headings:
                cut[0].heading = whole
                self.notes.append(
                    f"{self.label}: '{cut[0].written}' is read as {whole}, since a shapefile keeps ten "
                    "letters."
                )

    def _adopt_headings(self, columns: list[Headed], known: Columns) -> None:
        others = _other_headings(self._mapping.holds)

        def is_settled(name: str) -> bool:
            meant = {known.spellings.get(squeezed(one.heading)) for one in columns}
            return name not in known.names or name in (*meant, *self.absent, *self._mapping.defaults)

        for ours in others:
            present = {squeezed(one.heading): one for one in columns}
            theirs = next((present[squeezed(one)] for one in others[ours] if squeezed(one) in present), None)
            if theirs and not is_settled(ours):
                theirs.heading = ours
                self.notes.append(f"{self.label}: '{theirs.written}' is read as {ours}.")
        energies = [(one, ours) for one in columns if (ours := yearly_energy(one.heading))]
        lacks_power = not is_settled("p_mw") if self._mapping.holds == "loads" else not self._layer.drawn
        if energies and lacks_power and not is_settled("yearly_energy_mwh"):
            theirs, ours = energies[0]
            advice = f'columns = {{ {ours} = "{theirs.written}" }}'
            if len(energies) > 1:
                both = " and ".join(f"'{one.written}'" for one, _ in energies)
                self.warnings.append(
                    f"{self.label}: {both} could each be the yearly energy. Choose: {advice}."
                )
            else:
                theirs.heading = ours
                self.warnings.append(
                    f"{self.label}: '{theirs.written}' is guessed to be {ours}. To confirm that: {advice}."
                )


def column_of(column: "pd.Series[Any]") -> Column:
    if column.dtype == np.float32:  # 12.47 would become 12.470000267
        column = column.astype(str).astype(np.float64)
    if column.dtype.kind in "if":
        codes, values = pd.factorize(column.to_numpy(), use_na_sentinel=False)
        return Column(codes, np.array([_cell(value) for value in values.tolist()], object))
    cells = [_cell(value) for value in column.tolist()]
    if not any(isinstance(cell, Described) for cell in cells):
        return Column.of(cells)
    # Two codes may share a description.
    codes = pd.factorize(np.array([repr((getattr(cell, "code", ""), cell)) for cell in cells], object))[0]
    return Column(codes, np.array(cells, object)[np.unique(codes, return_index=True)[1]])


def _cell(value: Any) -> Any:
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        value if isinstance(value, str | float) or (type(value) is int and abs(value) < 2**53) else str(value)
    )


def _voltage(cell: Any) -> Any:
    """`7.2/12.5 kV Grounded Y` is 12.5 kV."""
    if not (isinstance(cell, str) and (found := _VOLTAGES.fullmatch(cell))):
        return cell
    return f"{max(found[1], found[2] or '', key=lambda one: (len(one.partition('.')[0]), one))} {found[3]}"


def _is_all_zero(column: Headed) -> bool:
    texts = column.cells.filled_texts()
    return bool(texts) and all(code_of(text) == "0" for text in texts)


def _is_bare_length(column: Headed) -> bool:
    """A GIS adds such a column by itself, in the unit of whatever system it then had."""
    bare = squeezed(column.heading).endswith(("length", "len"))
    return bare and not any(isinstance(cell, str) and cell[-1:].isalpha() for cell in column.cells.values)
