"""Read a study's network, join its tables and check the result."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from difflib import get_close_matches
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from planner.errors import InputError
from planner.network.conversion import convert_net
from planner.network.coordinates import adjacency, place
from planner.network.elements.draft import some
from planner.network.elements.like_shapes import with_like_shapes_grouped
from planner.network.formats.gis.catalogue import holds_layers, require_extra
from planner.network.formats.gis.findings import IncompleteNetwork
from planner.network.formats.gis.grid_attributes import with_layer_attributes
from planner.network.formats.pandapower_json import load_case
from planner.network.formats.readers import load_model
from planner.network.grid import JUMPER_KM, Grid
from planner.network.row_order import in_name_order
from planner.network.stray_buses import stray_warnings
from planner.network.study_tables.assets import with_asset_table
from planner.network.study_tables.batteries import with_battery_table
from planner.network.study_tables.coordinates import with_coordinate_table
from planner.network.study_tables.loads import with_load_table
from planner.network.study_tables.profiles import find_profile, with_profiles
from planner.study.loading import StudyFile
from planner.study.schema import Study
from planner.study.sections.network import BUNDLED_CASE
from planner.tables.mapping import AS_WRITTEN

if TYPE_CHECKING:
    from planner.network.formats.gis.layers import Layers


def read_network(study: StudyFile, net: Any = None) -> Grid:
    """The study's grid. A pandapower `net` takes the place of `network.source`, and is left unchanged."""
    settings = study.settings.network
    layers = _open_layers(study, own_network=net is not None)
    net, label, notes = _load(study, net, layers)
    if settings.row_order == "by name" and "bus_rows" in net:  # only plain tables have no order of their own
        net = in_name_order(net)
    if study.reading != AS_WRITTEN:
        net["reading"] = study.reading
    grid = convert_net(net, label)
    warnings = (*net.get("warnings", ()), *grid.warnings)
    grid = replace(grid, notes=(*study.notes, *notes, *grid.notes), warnings=warnings)
    grid, problems = _with_study_tables(grid, study)
    geographic = net.get("geographic") is True
    if settings.coordinates:
        try:
            grid, geographic = with_coordinate_table(grid, study.resolve(settings.coordinates))
        except InputError as error:
            problems += error.problems
    else:
        grid = _with_stray_warnings(grid, net, label, geographic)
    supplied = len(grid.sources) and (grid.sources.forming.any() or grid.batteries.forming.any())
    if not supplied and (layers is None or layers.findings.runnable):
        problems.append(f"{label}: has no source that can supply it. Put an ext_grid or a gen in service.")
    if problems:
        raise InputError(problems)
    grid = place(grid, geographic=geographic) if layers is None else _with_layers(grid, layers, geographic)
    grid = with_like_shapes_grouped(grid)  # once billing has settled each load's power
    notes, guesses = _guesses(grid, study.settings, drawn=bool(layers and layers.source))
    grid = replace(
        grid,
        notes=(*_supply_notes(grid), *notes, *_profile_notes(grid), *grid.notes),
        warnings=(*grid.warnings, *guesses, *_idle_mappings(study)),
    )
    if layers and not layers.findings.runnable:
        incomplete = IncompleteNetwork(
            [*layers.findings.missing, "`planner check` maps what the layers do hold."]
        )
        incomplete.grid = grid
        raise incomplete
    return grid


def _open_layers(study: StudyFile, own_network: bool) -> "Layers | None":
    """The GIS layers that are the network, or that are joined to it."""
    settings = study.settings.network
    named = settings.source and not own_network and not settings.source.startswith(BUNDLED_CASE)
    source = study.resolve(settings.source) if settings.source and named else None
    source = source if source and holds_layers(source, settings.gis) else None
    if source is None and not (settings.gis and (settings.gis.layers or settings.gis.network_crs)):
        return None
    require_extra((source or study.path).name)
    from planner.network.formats.gis.layers import Layers

    return Layers(study, source, sorted(_referred_attributes(study.settings)))


def _with_layers(grid: Grid, layers: "Layers", geographic: bool) -> Grid:
    """The grid in its place, with the layers' poles and customers and with all that was found in them."""
    from planner.network.formats.gis.joins import with_network_crs, with_poles_and_customers

    if (crs := layers.settings.network_crs) and geographic:
        layers.findings.notes.append("network.gis.network_crs is not used, as the network is in degrees.")
    elif crs:
        grid, geographic = with_network_crs(grid, crs, layers.findings), True
    grid = with_poles_and_customers(place(grid, geographic=geographic), layers)
    layers.report_open_questions()
    notes, warnings = layers.findings.remarks()
    grid.net["gis_findings"] = layers.findings
    grid.net["unread_files"] = [*grid.net.get("unread_files", ()), *layers.findings.unread_files]
    return replace(grid, notes=(*notes, *grid.notes), warnings=(*grid.warnings, *warnings))


def _with_study_tables(grid: Grid, study: StudyFile) -> tuple[Grid, list[str]]:
    """The grid with its profiles, batteries, assets and loads, and the problems found in them."""
    settings = study.settings.network
    by_name = settings.row_order == "by name"
    if settings.profiles:
        grid = with_profiles(grid, study.resolve(settings.profiles))
    problems: list[str] = []
    if settings.load_profile:
        try:
            shape = np.full(len(grid.loads), find_profile(grid.profiles, settings.load_profile), np.int64)
            grid = replace(grid, loads=replace(grid.loads, profile=shape))
        except InputError as error:
            problems.append(f"{study.path.name}: network.load_profile: {error}")
    if "line_attributes" in grid.net:
        grid = with_layer_attributes(grid)
    for name, join in (
        (settings.batteries, partial(with_battery_table, by_name=by_name)),
        (settings.assets, partial(with_asset_table, referred=_referred_attributes(study.settings))),
        (settings.loads, with_load_table),
    ):
        try:
            grid = join(grid, study.resolve(name)) if name else grid
        except InputError as error:
            problems += error.problems
    return grid, problems


def _with_stray_warnings(grid: Grid, net: Any, label: str, geographic: bool) -> Grid:
    places = {
        at: net.get("bus_rows", {}).get(grid.assets.id[asset], label)
        for at, asset in enumerate(grid.buses.asset)
    }
    return replace(grid, warnings=(*grid.warnings, *stray_warnings(grid, geographic, places)))


def _referred_attributes(settings: Study) -> set[str]:
    """The columns of the assets table that the limits, and the models of damage and faults, will read."""
    referred = set() if settings.reliability is None else {"faults_per_km_year"}
    referred |= {name for one in settings.investment.limits for name in (*one.where, one.each) if name}
    if settings.hazard.kind == "scenarios":
        return referred
    fragility = settings.fragility
    referred |= {
        "tree_cover",
        "strength_factor",
        "can_fail",
        *(name for part in fragility.parts for name in part.where),
    }
    referred |= {"age_years"} if fragility.ageing else set()
    return referred | ({"category"} if getattr(settings.hazard, "threshold", None) else set())


def _load(study: StudyFile, net: Any, layers: "Layers | None") -> tuple[Any, str, list[str]]:
    source = study.settings.network.source
    if net is not None:
        if not isinstance(net, dict) or "bus" not in net:
            raise InputError(f"The network is a {type(net).__name__}. Pass a pandapower network.")
        return copy.deepcopy(net), "the network", []
    if source is None:
        raise InputError(
            f"{study.path.name}: 'network.source' is missing. Name a file or pandapower:case33bw."
        )
    if source.startswith(BUNDLED_CASE):
        return load_case(source.removeprefix(BUNDLED_CASE)), source, []
    path = study.resolve(source)
    if layers and layers.source:
        from planner.network.formats.gis.reader import load_layers

        return load_layers(layers), path.name, []
    net, notes = load_model(path, study)
    return net, path.name, notes


def _supply_notes(grid: Grid) -> Iterator[str]:
    """What is short before any storm."""
    loads, sources = grid.loads, grid.sources
    islands, island = connected_components(adjacency(grid, grid.branches.closed), directed=False)
    forming_buses = np.append(sources.bus[sources.forming], grid.batteries.bus[grid.batteries.forming])
    fed = np.isin(island[loads.bus], np.intersect1d(island[forming_buses], island[sources.bus]))
    if len(dark := np.flatnonzero(~fed & (loads.p_mw > 0))):
        yield (
            f"{loads.p_mw[dark].sum():.4g} MW of load has no path to a source even in the intact network: "
            f"{some([loads.id[load] for load in dark])}."
        )
    demand_mw = np.bincount(island[loads.bus[fed]], loads.p_mw[fed], islands)
    short_mw = np.maximum(demand_mw - np.bincount(island[sources.bus], sources.max_p_mw, islands), 0).sum()
    if short_mw > 1e-9:
        yield f"The sources' limits are {short_mw:.4g} MW short of the load even in the intact network."
    if not loads.p_mw.any():
        yield "The network has no load, so no storm can cause a loss."


def _guesses(grid: Grid, settings: Study, drawn: bool) -> tuple[list[str], list[str]]:
    """Notes and warnings on lengths and construction. `drawn` says that the network is GIS layers."""
    assets, notes, warnings = grid.assets, list[str](), list[str]()
    names = np.array([name or label for name, label in zip(assets.name, assets.id, strict=True)], object)
    if len(lines := names[assets.attributes["placeholder_length"].to_numpy(bool)]):
        each = settings.units.text(1, "km")
        warnings.append(
            f"These lengths are placeholders of {each}, so give length_km in network.assets: {some(lines)}."
        )
    if len(lines := names[assets.attributes["assumed_overhead"].to_numpy(bool)]):
        # A model that names no cable anywhere is an overhead one by convention, which a map is not.
        has_cables = (~assets.overhead & (np.array(assets.kind) == "line")).any()
        matters = (assets.length_km[assets.attributes["assumed_overhead"].to_numpy(bool)] > JUMPER_KM).any()
        (warnings if matters and (drawn or has_cables) else notes).append(
            f"Taken as overhead, since neither the network nor network.assets says: {some(lines)}."
            + " Map their column `overhead`, or give defaults = { overhead = true }." * drawn
        )
    return notes, warnings


def _idle_mappings(study: StudyFile) -> Iterator[str]:
    """A mapping may be for a file that only a command names, so only a near miss is a slip."""
    files = [one for path in study.files() for one in (path.iterdir() if path.is_dir() else [path])]
    names = [name for path in files for name in (path.name, path.stem)]
    for key, mapping in study.settings.tables.items():
        is_used = any(study.reading.mapping(name) is mapping for name in names)
        if not is_used and (near := get_close_matches(key, names, 1, 0.8)):
            yield f"{study.path.name}: [tables] maps '{key}', which is not read. Did you mean '{near[0]}'?"


def _profile_notes(grid: Grid) -> Iterator[str]:
    assets, sources = grid.assets, grid.sources
    ids = np.array(assets.id, dtype=object)
    weather = np.isin(np.array(assets.kind, dtype=object)[sources.asset], ["pv", "wind"])
    if len(steady := ids[sources.asset[weather & (sources.profile == 0) & (sources.max_p_mw > 0)]]):
        yield f"PV and wind without a profile in network.assets produce day and night: {some(steady)}."
    used = {0, *grid.loads.profile.tolist(), *sources.profile.tolist()}
    if unused := [name for row, name in enumerate(grid.profiles.name) if row not in used]:
        yield f"These profiles are unused until network.load_profile or a table names them: {some(unused)}."
